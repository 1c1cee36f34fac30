"""Files as other people keep them, against the ratings that their figures give in a plain table."""

import io
import zipfile

import pytest

from flows import api
from tests.support import CASES, figures, read, real_data, said
from warehouse.readers.sources.files import example_weather
from warehouse.readers.values.units import conversion

READING = CASES / "reading"


def uncorrected_c(path, config=None):
    table = api.rate(READING / path, config=config).table.query("category == 'C' and day == 'clear'")
    return dict(zip(table.collector_id, table.uncorrected_kwh, strict=True))


@pytest.mark.parametrize(
    ("path", "expected"),
    [
        ("area_basis_in_header/aperture.csv", {"a": 8.18}),
        ("area_basis_in_header/gross.csv", {"g": 8.21}),
        ("modifier_by_angle", {"t-24": 7.99}),
        ("name_and_licence", {"big-5": 18.86, "big-10": 2 * 18.86}),
        ("unit_spellings", {"k": 7.18}),
        ("several_loops_one_log", {"east": 7.13, "west": 5.95}),
    ],
)
def test_a_case_gives_its_ratings(path, expected):
    assert uncorrected_c(path) == pytest.approx(expected, rel=0.001)


def test_a_mapping_does_not_hide_the_basis_in_a_header():
    config = READING / "area_basis_in_header" / "with-mapping.toml"
    assert uncorrected_c("area_basis_in_header/aperture.csv", config) == pytest.approx({"a": 8.18}, abs=0.01)


def test_a_slash_is_a_figure_that_is_not_given():
    assert uncorrected_c("slash_for_not_given")["p2"] == pytest.approx(7.76, abs=0.01)


def test_working_under_a_mean_is_not_read_as_collectors_and_is_reported():
    ratings = uncorrected_c("working_under_the_mean")
    assert list(ratings) == ["k1", "k2", "k3"]
    assert ratings["k1"] == pytest.approx(6.09, abs=0.01)
    assert "the figures in D9, E9" in said(api.check(READING / "working_under_the_mean").findings, "warning")


def test_a_certificates_number_is_an_id_where_there_is_no_name():
    assert (
        read("Cert No.,kind,standard,area,eta0,a1\n011-7S1,glazed,ashrae93,2,0.7,4\n").records[0].collector_id
        == "011-7S1"
    )


def test_degrees_rankine():
    assert conversion("°R", "°C")(671.67) == pytest.approx(100)
    assert conversion("Btu/h ft2 °R", "W/m²K") == conversion("Btu/h ft2 F", "W/m²K")


def test_hours_that_count_up_are_the_time_of_day():
    folder = READING / "clock_hours_as_duration"
    result = api.predict(folder / "collectors.csv", folder / "day.csv")
    assert result.table.heat_kwh.sum() == pytest.approx(8.1, abs=0.1)
    assert "time of day" in said(result.findings, "note")


def test_a_workbook_is_read_by_its_namespaces_and_its_size_is_limited():
    plain, prefixed = (read((READING / "xlsx_prefix" / name).read_bytes()) for name in ("plain.xlsx", "prefixed.xlsx"))
    assert (figures(prefixed), prefixed.findings) == (figures(plain), plain.findings)
    far = b'<x:row r="400000"><x:c r="XFD400000"><x:v>1</x:v></x:c></x:row></x:sheetData>'
    with (
        zipfile.ZipFile(READING / "xlsx_prefix" / "prefixed.xlsx") as old,
        zipfile.ZipFile(sink := io.BytesIO(), "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"</x:sheetData>", far))
    assert "cells is over the limit" in said(read(sink.getvalue()).findings, "refused")


def test_a_field_is_rated_from_its_test_data(server, tmp_path):
    [fit] = api.run(READING / "field_area_limit", warehouse=tmp_path).table("test_fits").itertuples()
    assert (fit.eta0, fit.a1, fit.temperature_basis) == (
        pytest.approx(0.79, abs=0.005),
        pytest.approx(3.4, abs=0.1),
        "mean",
    )


def test_a_further_field_on_the_first_line_of_tmy3_changes_nothing():
    text = example_weather()[0].path.read_text()
    [plain], [longer] = (read(its).weathers.values() for its in (text, text.replace("\n", ',"Release 2"\n', 1)))
    assert (longer.latitude, longer.utc_offset_h, longer.ghi.sum()) == (plain.latitude, -5, plain.ghi.sum())


@pytest.mark.parametrize(
    ("path", "advice"),
    [
        ("advice_for_wrong_table", "test points, but no header names collector_id, t_in_c, t_out_c"),
        ("one_inlet_log_misdiagnosed", "the inlet hardly varies"),
        ("pdf_advised_to_map", "not an OG-100 sheet"),
    ],
)
def test_the_advice_suits_the_file(path, advice):
    refusal = said(api.check(READING / path).findings, "refused")
    assert advice in refusal
    assert ("windrate layout" in refusal) == (path == "advice_for_wrong_table")


@pytest.mark.parametrize(
    ("name", "kind", "count", "first"),
    [
        ("flat_plate_datasheet.csv", "glazed", 28, {"collector_id": "FK basic", "eta0": 0.694, "a2": 0.0047}),
        (
            "evacuated_tube_datasheet.csv",
            "tubular",
            25,
            {"collector_id": "NMT VHP", "iam_50": 1.47, "iam_long_50": 0.96},
        ),
    ],
)
def test_a_real_list_is_read_after_three_lines_of_its_draft_are_filled_in(tmp_path, name, kind, count, first):
    path = real_data(f"lists/{name}")
    text = api.layout(path)
    for column, value in {"kind": kind, "standard": "iso9806:2013", "temperature_basis": "mean"}.items():
        text = text.replace(f'# {column} = ""', f'{column} = "{value}"')
    (tmp_path / "windrate.toml").write_text(text, encoding="utf-8")
    table = api.check(path, config=tmp_path / "windrate.toml").table
    assert len(table) == count
    assert table.set_index("row").loc[2, list(first)].to_dict() == first
