"""However a table is laid out, it gives the records of its plain form; and figures that are not read are named."""

import pytest

from flows import api
from tests.readers.support import (
    LAYOUTS,
    PLAIN,
    READING,
    SYSTEM,
    TITLES,
    A,
    B,
    as_text,
    beside,
    codes,
    read_case,
    transposed,
    uncorrected_kwh,
    workbook,
)
from tests.support import figures, read, said


@pytest.mark.parametrize("saved_as", [as_text, lambda rows: workbook(data=rows)], ids=["text", "workbook"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout_reads_as_the_plain_table(layout, saved_as):
    contents = read(saved_as(LAYOUTS[layout]))
    assert figures(contents) == PLAIN
    assert {finding.severity for finding in contents.findings} <= {"note"}


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        ("area_basis_in_header/aperture.csv", {"a": 8.18}),
        ("area_basis_in_header/gross.csv", {"g": 8.21}),
        ("modifier_by_angle", {"t-24": 7.99}),
        ("name_and_licence", {"big-5": 18.86, "big-10": 2 * 18.86}),
        ("unit_spellings", {"k": 7.18}),
        ("several_loops_one_log", {"east": 7.13, "west": 5.95}),
    ],
)
def test_a_file_as_other_people_keep_it_gives_the_ratings_of_its_plain_table(case, expected):
    assert uncorrected_kwh(case) == pytest.approx(expected, rel=0.001)


@pytest.mark.parametrize(
    "rows", [[TITLES, A, B, [], *SYSTEM], beside([TITLES, A, B], SYSTEM), beside([TITLES, A, B], SYSTEM, gap=0)]
)
def test_tables_of_different_kinds_share_a_sheet(rows):
    for data in (as_text(rows), workbook(data=rows)):
        assert figures(read(data)) == PLAIN + figures(read(as_text(SYSTEM)))
        assert not read(data).findings


def test_stacked_tables_may_order_their_columns_differently():
    stacked = read_case("workbooks/stacked_reordered.xlsx").records
    assert [(r.iam_b0, r.test_wind_m_s) for r in stacked] == [(0.09, 3), (0.05, 0.3)]


def test_a_collector_may_be_named_like_a_total():
    assert read(as_text([TITLES, ["Average", *A[1:]]])).records[0].collector_id == "Average"


def test_a_row_of_averages_is_known_by_its_arithmetic():
    mean = ["Average", *A[1:3], 3, 0.75, 12.5, 0.945]
    assert figures(read(as_text([TITLES, A, B, mean]))) == PLAIN


def test_a_collector_whose_figures_happen_to_be_the_average_is_kept():
    named = ["Solar Max", *A[1:3], 3, 0.75, 12.5, 0.945]
    assert len(read(as_text([TITLES, A, B, named])).records) == 3


def test_working_under_a_mean_is_not_read_as_collectors():
    ratings = uncorrected_kwh("working_under_the_mean")
    assert list(ratings) == ["k1", "k2", "k3"]
    assert ratings["k1"] == pytest.approx(6.09, abs=0.01)


def test_working_under_a_mean_is_reported():
    assert "the figures in D9, E9" in said(api.check(READING / "working_under_the_mean").findings, "warning")


@pytest.mark.parametrize(
    ("rows", "code"),
    [
        ([TITLES, A, [], ["Ref", "Family", "Method", "Size", "Gain", "Drop", "Angle"], B], "figures_not_read"),
        ([["Ref", "Family", "Method", "Size", "Gain", "Drop", "Angle"], B, [], TITLES, A], "figures_not_read"),
        ([TITLES, A, ["Ref", "Family", "Method", "Size", "Gain", "Drop", "Angle"], B], "figures_not_read"),
        ([TITLES, A, [], ["collector_id", "a2", "kd"], ["A", 0.01, 0.9]], "figures_not_read"),
        ([[*TITLES, ""], [*A, 0.01]], "figures_not_read"),
        ([["", "", "", "", "Aperture basis"], TITLES, A], "title_not_read"),
        ([*transposed(TITLES, A), ["iam_bo", 0.1]], "unknown_column"),
    ],
)
def test_what_is_dropped_is_a_warning(rows, code):
    contents = read(workbook(data=rows))
    assert figures(contents) == PLAIN[:1]
    assert codes(contents) == [("warning", code)]


def test_an_unknown_table_beside_a_known_one_is_a_warning():
    rows = beside([TITLES, A], [["Ref", "Size", "Gain"], B[3:6]])
    assert ("warning", "figures_not_read") in codes(read(workbook(data=rows)))


def test_a_remark_that_names_an_area_is_a_warning():
    text = as_text([TITLES, A, [], ["* based on aperture area"]])
    assert "state `area_basis`" in said(read(text).findings, "warning")
