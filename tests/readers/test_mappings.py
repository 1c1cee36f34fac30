"""A `[[mapping]]` without `at`, which names headers, supplies values and translates words."""

import pytest

from flows import api
from tests.readers.support import (
    LOG_HEADER,
    PLAIN,
    READING,
    TITLES,
    A,
    B,
    as_text,
    log_rows,
    transposed,
    uncorrected_kwh,
    workbook,
)
from tests.support import figures, read, real_data, said
from warehouse.readers.layout import Layout
from warehouse.readers.options import ReadOptions

LABORATORY_LOG = "Pyr 1,TT-1,TT-2,Room,FT\n900,68,77,21,3\n"
LABORATORY_COLUMNS = {
    "Pyr 1": "irradiance_w_m2",
    "TT-1": "t_in_c [F]",
    "TT-2": "t_out_c [F]",
    "Room": "t_amb_c",
    "FT": "flow_kg_s [L/min]",
}
LABORATORY = ReadOptions(mapping=(Layout(files="rig*", columns=LABORATORY_COLUMNS, values={"collector_id": "s1"}),))


def test_a_mapping_serves_a_laboratorys_own_headers():
    [log] = read(LABORATORY_LOG, "in/rig 4.csv", LABORATORY).records
    assert log.collector_id == "s1"
    assert log.rows.loc[0, ["t_in_c", "t_out_c", "flow_l_s"]].tolist() == pytest.approx([20, 25, 0.05])


def test_a_mapping_applies_only_to_the_files_that_it_names():
    assert "not recognised" in said(read(LABORATORY_LOG, "other.csv", LABORATORY).findings, "refused")


def test_a_mapped_header_keeps_its_own_unit():
    options = ReadOptions(mapping=(Layout(columns={"Ch 2 (F)": "t_in_c"}),))
    text = LOG_HEADER.replace("t_in_c", "Ch 2 (F)") + ",,PYR-1,TT-2,TT-3,calc\na,12:00,800,68,20,0.7\n"
    assert log_rows(text, options=options).t_in_c.tolist() == [pytest.approx(20)]


def test_a_mapping_does_not_hide_the_basis_in_a_header():
    config = READING / "area_basis_in_header" / "with-mapping.toml"
    assert uncorrected_kwh("area_basis_in_header/aperture.csv", config) == pytest.approx({"a": 8.18}, abs=0.01)


def test_a_mapping_translates_values():
    mapping = Layout(columns={"Bauart": "kind"}, translate={"kind": {"FK": "glazed", "2": "unglazed"}})
    rows = [["collector_id", "Bauart", *TITLES[2:]], ["A", "fk", *A[2:]], ["B", 2, *B[2:]]]
    for data in (as_text(rows), workbook(data=rows), as_text(transposed(*rows))):
        assert figures(read(data, options=ReadOptions(mapping=(mapping,)))) == PLAIN


def test_translate_takes_windrates_name_for_a_column():
    with pytest.raises(ValueError, match="'Bauart' is not one of"):
        Layout(translate={"Bauart": {}})


def test_a_key_that_is_not_stated_is_not_stored():
    assert "translate" not in Layout().model_dump()


PVT_MAPPING = """
[[mapping]]
files = "glazed_pvt_*.csv"
values = { collector_id = "pvt" }  # for a column that the file lacks
[mapping.columns]
average_bulk_water_temperature = "t_mean_c"
collector_input_temperature = "t_in_c"
collector_temperature_gain = "t_rise_k"
mass_flow_rate = "flow_kg_s [L/min]"
thermal_efficiency = "efficiency"
[mapping.translate]  # their words in the cells, in any letter case, by our column
kind = { FK = "glazed", VRK = "tubular" }
"""


def test_real_steady_test_through_a_mapping_has_its_row_15_flagged(tmp_path):
    (tmp_path / "pvt.csv").write_text("collector_id,kind,standard,gross_area_m2\npvt,glazed,EN 12975,1.40\n")
    (tmp_path / "windrate.toml").write_text(PVT_MAPPING)
    result = api.rate([tmp_path, real_data("measured/glazed_pvt_steady.csv")])
    assert "row 16, pvt, t_in_c: test point 15 left out" in said(result.findings, "warning")
    assert len(result.table) == 15
