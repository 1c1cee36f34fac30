"""Records that run down the columns: label-and-value forms, and transposed tables."""

import pytest

from tests.readers.support import (
    PLAIN,
    SYSTEM,
    TITLES,
    A,
    B,
    as_text,
    beside,
    codes,
    read_case,
    transposed,
    workbook,
    workbook_from_a1,
)
from tests.support import figures, read, said
from warehouse.readers.layout import Layout
from warehouse.readers.options import ReadOptions


def test_forms_of_different_kinds_share_a_sheet():
    contents = read(workbook(data=[*transposed(TITLES, A), [], *transposed(*SYSTEM)]))
    assert figures(contents) == PLAIN[:1] + figures(read(as_text(SYSTEM)))
    assert not contents.findings


def test_a_forms_modifier_may_stand_under_its_angles():
    contents = read(workbook(data=[*transposed(TITLES, A), ["Angle", 10, 20, 30], ["IAM", 1, 0.99, 0.98]]))
    assert figures(contents) == [PLAIN[0] | {"iam_10": 1, "iam_20": 0.99, "iam_30": 0.98}]


def test_a_list_beside_a_known_label_is_not_read_as_one_figure():
    contents = read(workbook(data=[*transposed(TITLES, A), ["IAM", 1, 0.99, 0.98]]))
    assert not contents.records
    assert codes(contents) == [("refused", "too_many_cells")]


def test_a_list_beside_an_unknown_label_is_a_warning():
    rows = [*transposed(TITLES, A), ["K", 1, 0.99, 0.98]]
    assert ("warning", "figures_not_read") in codes(read(workbook(data=rows)))


def test_a_figure_on_another_worksheet_is_a_warning():
    data = workbook_from_a1(transposed(TITLES, A), [["a2", 0.017]])
    assert "the figures in B1 are not read" in said(read(data).findings, "warning")


def test_a_forms_column_of_units_is_heeded():
    [form] = read_case("workbooks/form_units.xlsx").records
    assert (form.gross_area_m2, form.a1, form.a2) == pytest.approx((2.996, 3.2, 0.0221), rel=1e-4)


def test_an_unfinished_column_is_refused_and_not_dropped():
    assert ", B, " in said(
        read(as_text(transposed(TITLES, A, ["B", "glazed", "", "", "tbd", "", ""]))).findings, "refused"
    )


def test_a_form_may_stand_over_its_test_points():
    points = [["collector_id", "g", "t_in_c", "t_amb_c", "efficiency"], ["A", 800, 20, 20, 0.7]]
    contents = read(workbook(data=[*transposed(TITLES, A), [], *points]))
    assert figures(contents) == PLAIN[:1] + figures(read(as_text(points)))


def test_a_form_in_two_blocks_is_one_record():
    assert figures(read(workbook(data=beside(transposed(TITLES, A)[:3], transposed(TITLES, A)[3:])))) == PLAIN[:1]


def test_one_form_to_a_sheet_takes_the_sheets_name_if_it_has_no_id():
    contents = read(workbook(A=transposed(TITLES, A)[1:], other=transposed(TITLES, B)))
    assert figures(contents) == PLAIN
    assert codes(contents) == [("note", "id_assumed")]


def test_a_forms_finding_names_the_row_of_its_label():
    rows = transposed(TITLES, [*A[:5], "four", A[6]], B)
    assert said(read(as_text(rows)).findings, "refused") == "in.csv, row 6, A, a1: 'four' is not a number"


@pytest.mark.parametrize(
    ("text", "code"),
    [
        (as_text(transposed(TITLES, A, B))[:-7], "cut_short"),
        (as_text(transposed(TITLES, A, B)).replace("4.5", "4,5"), "too_many_cells"),
        (as_text(transposed(TITLES, A)).replace("4.5", "4,5"), "too_many_cells"),
    ],
)
def test_a_broken_line_of_records_in_columns_refuses_them_all(text, code):
    assert not read(text).records
    assert codes(read(text)) == [("refused", code)]


@pytest.mark.parametrize(
    ("blank_rows", "options"),
    [([["eta0hem", "", ""]], None), ([], ReadOptions(mapping=(Layout(table="collectors"),)))],
    ids=["over a blank row", "with the table stated"],
)
def test_ids_that_look_like_coefficients_are_not_taken_for_a_header(blank_rows, options):
    ids, *others = transposed(TITLES, ["c1", *A[1:]], ["c2", *B[1:]])
    contents = read(as_text([ids, *blank_rows, *others]), options=options)
    assert figures(contents) == [PLAIN[0] | {"collector_id": "c1"}, PLAIN[1] | {"collector_id": "c2"}]
    assert not contents.findings
