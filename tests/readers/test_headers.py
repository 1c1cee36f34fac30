"""Which of windrate's columns a header names, and what is said of one that is not known."""

import pytest

from tests.readers.support import COLLECTOR_HEADER, LOG_HEADER, TITLES, A, as_text, read_case, read_one
from tests.support import read, said


def test_an_intercept_and_a_negative_slope_are_read_by_their_certificate_names():
    assert read_one("id,kind,standard,area,FR(τα),FRUL", "a,glazed,ashrae93,2,0.7,-4.5").a1 == 4.5


def test_b1_is_the_loss_coefficient_beside_bu_and_b2():
    record = read_one("id,kind,standard,area,eta0,bu,b1,b2", "a,unglazed,iso9806:1995,2,0.9,0.04,11,5")
    assert (record.a1, record.a3, record.a6) == pytest.approx((11, 5, 0.036))


def test_b1_is_the_modifiers_second_term_beside_a1():
    assert read_one(f"{COLLECTOR_HEADER},b0,b1", "a,glazed,ashrae93,2,0.7,4,0.1,0.02").iam_b1 == 0.02


def test_a_certificates_number_is_an_id_where_there_is_no_name():
    assert read_one("Cert No.,kind,standard,area,eta0,a1", "011-7S1,glazed,ashrae93,2,0.7,4").collector_id == "011-7S1"


@pytest.mark.parametrize(
    ("header", "cell", "field", "value"),
    [
        ("Aperture area (Aa) [ft²]", "20", "aperture_area_m2", 1.858),
        ("Aperture area, Aa", "1.9 m²", "aperture_area_m2", 1.9),
        ("Area (aperture)", "1.9", "aperture_area_m2", 1.9),
        ("Second-order heat loss coefficient a2 (W/(m²K²))", "0.01", "a2", 0.01),
        ("Effective thermal capacity (a5) [kJ/(m²K)]", "10.6", "a5", 10600),
        ("Incidence angle modifier Kd [--]", "0.9", "kd", 0.9),
        ("Uncertainty of a2", "0.01", "a2", None),
    ],
)
def test_a_data_sheets_words_name_the_column(header, cell, field, value):
    [record] = read(as_text([[*TITLES, header], ["A", "Evacuated tube collector", *A[2:], cell]], "\t")).records
    assert record.kind == "tubular"
    assert getattr(record, field) == (value and pytest.approx(value, rel=1e-3))


@pytest.mark.parametrize("name", ["a7_unit", "area_symbol", "kind", "thousands"])
def test_a_keymark_data_sheet_gives_its_figures(name):
    [record] = read_case(f"keymark/{name}.csv").records
    assert (record.kind, record.gross_area_m2) == ("glazed", 2.02)
    assert (record.eta0, record.a1, record.a2) == (0.739, 3.51, 0.017)
    assert record.a5 == (10620 if name == "thousands" else None)


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        (COLLECTOR_HEADER.replace("a1", "a1 [kg]"), "a1: the unit 'kg' cannot be converted"),
        (COLLECTOR_HEADER + ",A1", "both name this figure"),
        (COLLECTOR_HEADER.replace("kind", "sort"), "kind: this column is required"),
    ],
)
def test_bad_header_is_refused(header, expected):
    contents = read(f"{header}\na,glazed,ashrae93,2,0.7,4\n")
    assert not contents.records
    assert expected in said(contents.findings, "refused")


def test_unknown_column_near_a_known_one_gets_a_warning_and_a_suggestion():
    found = read(f"{COLLECTOR_HEADER},coatng,price,a1 error\na,glazed,ashrae93,2,0.7,4,x,900,0.1\n").findings
    assert said(found, "warning").endswith("unknown column 'coatng' is not used; did you mean coating?")
    assert [finding.field for finding in found if finding.severity == "note"] == ["price", "a1 error"]


def test_each_misspelt_header_of_a_workbook_gets_its_suggestion():
    warnings = said(read_case("workbooks/typo_header.xlsx").findings, "warning")
    for name in ("a2", "iam_b0", "test_wind_m_s"):
        assert f"did you mean {name}?" in warnings


@pytest.mark.parametrize(
    ("content", "suggestion"),
    [
        (as_text([[*TITLES, "Referred to"], [*A, "aperture"]]), "did you mean area_basis"),
        (as_text([[*TITLES, "Heat transfer fluid"], [*A, "Tyfocor"]]), "did you mean test_fluid"),
        (LOG_HEADER.replace("\n", ",Flag\n") + "x,1,900,20,20,0.7,bad\n", "did you mean exclude"),
        (LOG_HEADER.replace("\n", ",Valid\n") + "x,1,900,20,20,0.7,1\n", "the opposite of exclude"),
    ],
    ids=["area", "fluid", "flag", "valid"],
)
def test_an_unknown_column_that_bears_on_a_rating_is_a_warning(content, suggestion):
    assert suggestion in said(read(content).findings, "warning")
