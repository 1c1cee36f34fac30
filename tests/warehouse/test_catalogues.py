import numpy as np
import pytest

from flows import api
from tests.support import ROOT, figures, read, real_data, said

ENERGYPLUS = ROOT / "tests" / "cases" / "energyplus"

IDF = """\
Version, 9.0;
! Optical Type: Unglazed Flat-Plate
SolarCollectorPerformance:FlatPlate, Pool, 4, Water, 0.00028, Inlet, 0.85, -16, -0.01;
solarcollectorperformance:flatplate,
  Roof,   !- Name; with a comma, too
  2, Water, 0.00004, Average, 0.75, -3.5, 0.002, -0.1, -0.02;
"""
SAM = """\
Name,SRCC Number,Type,Test Fluid,Test Flow Rate,Area,FRta,FRUL,IAM
Units,,,,kg/s,m2,,W/m2-C,
[0],srcc_num,srcc_type,srcc_test_fluid,srcc_test_flow,srcc_area,srcc_FRta,srcc_FRUL,srcc_iam
Flat,2000001A ,Glazed Flat-Plate,1,0.04,2,0.7,4,0.1
Tubes,2000002Ai ,Tubular,0,0,3,0.3,2,-1.8
Nameless,None,Glazed Flat-Plate,0,0.04,2,0.7,4,0.1
"""


def test_idf_objects_with_their_signs_kinds_and_flows():
    pool, roof = read(IDF).records
    assert (pool.kind, pool.standard, pool.a1, pool.a2, pool.iam_b0, pool.row) == (
        "unglazed",
        "ashrae96",
        16,
        0.01,
        0,
        3,
    )
    assert (roof.kind, roof.temperature_basis, roof.a2, roof.iam_b0, roof.iam_b1) == (
        "glazed",
        "mean",
        -0.002,
        0.1,
        0.02,
    )
    assert pool.test_flow_kg_s_m2 == pytest.approx(0.07, rel=0.005)


def test_an_unclosed_idf_object_costs_only_itself():
    contents = read(IDF.replace("-0.01;", "-0.01"))
    assert [c.collector_id for c in contents.records] == ["Roof"] and "semicolon" in said(contents.findings, "refused")


def test_sam_library_and_its_placeholders():
    contents = read(SAM)
    assert [(c.collector_id, c.kind, c.test_flow_kg_s_m2) for c in contents.records] == [
        ("2000001A", "glazed", 0.02),
        ("2000002Ai", "tubular", None),
        ("Nameless", "glazed", 0.02),
    ]
    assert "interim" in said(contents.findings, "warning") and "flow is zero" in said(contents.findings, "warning")


def test_both_real_catalogues_are_rated_with_finite_figures(server, tmp_path):
    result = api.run(real_data("catalogues"), warehouse=tmp_path)
    kinds, ratings = result.table("collectors").set_index("collector_id").kind, result.table("og100_ratings")
    assert (
        kinds.value_counts().to_dict() == {"glazed": 416, "tubular": 180, "unglazed": 11}
        and not result.counts["refused"]
    )
    assert np.isfinite(ratings[["uncorrected_kwh", "corrected_kwh", "corrected_low_kwh", "corrected_high_kwh"]]).all(
        axis=None
    )
    pool = ratings[(ratings.category == "B") & (ratings.day == "clear")].set_index("collector_id")
    unglazed = pool[kinds == "unglazed"]
    assert (unglazed.change_pct < -3).all() and (unglazed.corrected_high_kwh > unglazed.corrected_low_kwh).all()
    assert (pool[kinds == "tubular"].change_pct == 0).all()
    water = ratings[(ratings.category == "C") & (ratings.day == "clear")].set_index("collector_id")
    assert (water[kinds == "glazed"].change_pct > 0).all()
    assert (~ratings.supported & (ratings.category == "D") & (ratings.day == "clear")).sum() == 438 + 2
    warnings = said(result.findings, "warning")
    assert (warnings.count("interim"), warnings.count("flow is zero")) == (32, 25)
    assert sum("SRCC" in line and "sign" in line for line in warnings.splitlines()) >= 35
    assert api.run(real_data("catalogues"), warehouse=tmp_path).counts["new_findings"] == 0
    assert api.report(tmp_path.with_suffix(".html"), warehouse=tmp_path).stat().st_size < 15e6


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
    assert "row 16, pvt, t_in_c: test point 15 left out" in said(result.findings, "warning") and len(result.table) == 15


def test_a_curve_on_outlet_temperature_is_brought_to_the_inlet():
    """By Duffie and Beckman's factor, 1/(1 + 3.396·2.9646/162) = 0.941."""
    text = (ENERGYPLUS / "outlet.idf").read_text()
    [record] = read(text).records
    assert (record.temperature_basis, round(record.eta0, 3), round(record.a1, 2)) == ("inlet", 0.651, 3.2)
    assert "needs its test flow" in said(read(text.replace("0.0000388", "")).findings, "refused")


def test_epjson_reads_as_the_same_object_in_an_idf():
    text = (ENERGYPLUS / "model.epJSON").read_text()
    idf = (ENERGYPLUS / "outlet.idf").read_text().replace("Outlet", "Inlet").replace("outlet", "json")
    assert figures(read(text)) == figures(read(idf)) != []
    assert [finding.code for finding in read(text[:-30]).findings] == ["cut_short"]
    assert "'gros_area' is not a field" in said(read(text.replace("gross_", "gros_")).findings, "refused")


def test_an_ics_object_is_told_what_it_is():
    text = (ENERGYPLUS / "ics.idf").read_text()
    assert "integral collector-storage" in said(read(text).findings, "refused")
    assert "integral collector-storage" in said(read(text + IDF).findings, "warning")


def test_without_its_comments_an_unglazed_curve_is_not_taken_as_glazed():
    contents = read(IDF.replace("! Optical Type: Unglazed Flat-Plate", ""))
    assert [record.kind for record in contents.records] == ["unglazed", "glazed"]
    assert "Pool, kind: none is stated; taken as unglazed" in said(contents.findings, "warning")
