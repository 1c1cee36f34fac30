"""Collectors in EnergyPlus's IDF and epJSON files."""

import pytest

from tests.readers.support import IDF
from tests.support import CASES, figures, read, said

ENERGYPLUS = CASES / "energyplus"


def test_an_objects_losses_become_positive():
    pool, roof = read(IDF).records
    assert (pool.a1, pool.a2, pool.iam_b0) == (16, 0.01, 0)
    assert (roof.a2, roof.iam_b0, roof.iam_b1) == (-0.002, 0.1, 0.02)


def test_an_objects_kind_comes_from_the_comment_above_it():
    pool, roof = read(IDF).records
    assert (pool.kind, pool.standard) == ("unglazed", "ashrae96")
    assert roof.kind == "glazed"


def test_an_objects_line_flow_and_temperature_basis_are_read():
    pool, roof = read(IDF).records
    assert pool.row == 3
    assert pool.test_flow_kg_s_m2 == pytest.approx(0.07, rel=0.005)
    assert roof.temperature_basis == "mean"


def test_without_its_comments_an_unglazed_curve_is_not_taken_as_glazed():
    contents = read(IDF.replace("! Optical Type: Unglazed Flat-Plate", ""))
    assert [record.kind for record in contents.records] == ["unglazed", "glazed"]
    assert "Pool, kind: the object states no kind, so unglazed is assumed" in said(contents.findings, "warning")


def test_a_curve_like_a_tubes_with_no_stated_kind_is_a_warning():
    contents = read("SolarCollectorPerformance:FlatPlate,x,2,Water,3.88D-05,Inlet,0.5,-1.2,0,0.6,-0.3;")
    assert "like a tube's" in said(contents.findings, "warning")


def test_an_unclosed_idf_object_costs_only_itself():
    contents = read(IDF.replace("-0.01;", "-0.01"))
    assert [c.collector_id for c in contents.records] == ["Roof"]
    assert "semicolon" in said(contents.findings, "refused")


def test_a_curve_on_outlet_temperature_is_brought_to_the_inlet():
    """By Duffie and Beckman's factor, 1/(1 + 3.396·2.9646/162) = 0.941."""
    [record] = read((ENERGYPLUS / "outlet.idf").read_text()).records
    assert (record.temperature_basis, round(record.eta0, 3), round(record.a1, 2)) == ("inlet", 0.651, 3.2)


def test_a_curve_on_outlet_temperature_is_refused_without_its_test_flow():
    text = (ENERGYPLUS / "outlet.idf").read_text()
    assert "needs its test flow" in said(read(text.replace("0.0000388", "")).findings, "refused")


def test_an_ics_object_is_told_what_it_is():
    text = (ENERGYPLUS / "ics.idf").read_text()
    assert "integral collector-storage" in said(read(text).findings, "refused")
    assert "integral collector-storage" in said(read(text + IDF).findings, "warning")


def test_epjson_reads_as_the_same_object_in_an_idf():
    text = (ENERGYPLUS / "model.epJSON").read_text()
    idf = (ENERGYPLUS / "outlet.idf").read_text().replace("Outlet", "Inlet").replace("outlet", "json")
    assert figures(read(text)) == figures(read(idf)) != []


def test_epjson_without_its_end_is_refused_as_cut_short():
    text = (ENERGYPLUS / "model.epJSON").read_text()
    assert [finding.code for finding in read(text[:-30]).findings] == ["cut_short"]


def test_a_misspelt_epjson_field_is_refused_by_name():
    text = (ENERGYPLUS / "model.epJSON").read_text()
    assert "'gros_area' is not a field" in said(read(text.replace("gross_", "gros_")).findings, "refused")
