"""What only a workbook has: worksheets, formulas, number formats and merged cells."""

import io

import pytest
import xlsxwriter

from tests.readers.support import (
    COLLECTOR_HEADER,
    PLAIN,
    READING,
    TITLES,
    A,
    B,
    codes,
    read_case,
    workbook,
    workbook_from_a1,
    zipped,
)
from tests.support import SYSTEMS, figures, read, said


def test_each_worksheet_is_a_table_and_findings_name_it():
    rows = [line.split(",") for line in SYSTEMS.splitlines()]
    contents = read(
        workbook(panels=[COLLECTOR_HEADER.split(","), [123, "glazed", "ashrae93", 2, 0.7, "four"]], systems=rows),
        "book.xlsx",
    )
    assert len(contents.records) == 6
    assert said(contents.findings, "refused") == "book.xlsx[panels], row 3, 123, a1: 'four' is not a number"


@pytest.mark.parametrize("name", ["transposed", "merged_vertical", "totals", "hidden_sheet"])
def test_a_saved_workbook_reads_as_the_plain_one(name):
    contents = read_case(f"workbooks/{name}.xlsx")
    assert figures(contents) == figures(read_case("workbooks/plain.xlsx"))
    assert [finding.severity for finding in contents.findings] == ["note"] * (name in ("totals", "hidden_sheet"))


def test_a_workbook_reads_the_same_under_an_xml_prefix():
    plain, prefixed = (read((READING / "xlsx_prefix" / name).read_bytes()) for name in ("plain.xlsx", "prefixed.xlsx"))
    assert (figures(prefixed), prefixed.findings) == (figures(plain), plain.findings)


def test_a_spreadsheet_error_does_not_pass_as_an_empty_cell():
    with xlsxwriter.Workbook(sink := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, [*COLLECTOR_HEADER.split(","), "a2"])
        sheet.write_row(1, 0, ["a", "glazed", "ashrae93", 2, 0.7, 4])
        sheet.write_formula("G2", "=1/0", None, "#DIV/0!")
    assert "read as empty: G2" in said(read(sink.getvalue()).findings, "warning")


def test_a_formula_with_no_saved_value_costs_only_its_row():
    contents = read_case("workbooks/formula_no_value.xlsx")
    assert len(contents.records) == 2
    assert "row 2, G-1, a2: the formula in G2" in said(contents.findings, "refused")


@pytest.mark.parametrize(("saved", "expected"), [(0, []), (0.01, [0.01])])
def test_the_zero_that_a_library_writes_for_a_formula_is_no_value(saved, expected):
    with xlsxwriter.Workbook(sink := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, [*TITLES, "a2"])
        sheet.write_row(1, 0, A)
        sheet.write_formula("H2", "=1/100", None, saved)
    contents = read(sink.getvalue())
    assert [r.a2 for r in contents.records] == expected
    assert ("H2" in said(contents.findings, "refused")) != bool(saved)


@pytest.mark.parametrize(("value", "shown_as"), [(0.92, "0.0%"), (0.92, 9), (92, '0"%"'), (92, "0_%"), (92, "0")])
def test_a_percentage_is_read_as_the_sheet_shows_it(value, shown_as):
    def formatted(book, sheet):
        sheet.write("G2", value, book.add_format({"num_format": shown_as}))

    [record] = read(workbook_from_a1([[*TITLES[:-1], "iam_50 [%]"], A], then=formatted)).records
    assert record.iam_50 == pytest.approx(0.92)


def test_a_figure_merged_down_holds_for_each_row():
    merged = read_case("workbooks/merged_down.xlsx").records
    assert [(r.a2, r.test_wind_m_s) for r in merged] == [(0.0221, 3), (0.0221, 3), (0, 1.2)]


def test_a_figure_merged_across_holds_for_each_column_and_merged_text_is_a_heading():
    with xlsxwriter.Workbook(sink := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.merge_range("A1:H1", "Directory")
        for number, row in ((1, [*TITLES, "iam_40"]), (2, A), (4, B)):
            sheet.write_row(number, 0, row)
        sheet.merge_range("G3:H3", 0.92)
        sheet.merge_range("A4:H4", "Unglazed")
    contents = read(sink.getvalue())
    assert figures(contents) == [PLAIN[0] | {"iam_40": 0.92}, PLAIN[1]]
    assert codes(contents) == [("note", "row_not_used")]


def test_a_merged_figure_of_an_open_document_holds_for_each_row():
    def row(values):
        spanned = {4.5: ' table:number-rows-spanned="2"'}
        return "".join(
            f'<table:table-cell office:value-type="string"{spanned.get(v, "")}><text:p>{v}</text:p></table:table-cell>'
            if v
            else "<table:covered-table-cell/>"
            for v in values
        )

    rows = "".join(f"<table:table-row>{row(r)}</table:table-row>" for r in (TITLES, A, [*B[:5], None, B[6]]))
    content = (
        '<office:document-content xmlns:office="o" xmlns:table="t" xmlns:text="x"><office:body><office:spreadsheet>'
        f'<table:table table:name="C">{rows}</table:table></office:spreadsheet></office:body></office:document-content>'
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    data = zipped({"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content})
    assert [record.a1 for record in read(data).records] == [4.5, 4.5]


def open_document(last_cell):
    """The table of A, with this in place of its last cell."""

    def cell(text):
        return f'<table:table-cell office:value-type="string"><text:p>{text}</text:p></table:table-cell>'

    spaces = (
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text", "style")
    )
    rows = ("".join(map(cell, [*TITLES[:-1], "iam_50 [%]"])), "".join(map(cell, A[:-1])) + last_cell)
    content = (
        f'<office:document-content {" ".join(spaces)}><office:automatic-styles><style:style style:name="T1">'
        '<style:text-properties style:text-position="super 58%"/></style:style></office:automatic-styles>'
        '<office:body><office:spreadsheet><table:table table:name="S">'
        + "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
        + "</table:table></office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content})


@pytest.mark.parametrize(
    ("attributes", "inside", "found"),
    [
        ('office:value-type="percentage" office:value="0.92"', "<text:p>92%</text:p>", []),
        ('table:formula="of:=1+1"', "", [("refused", "unsaved_formula")]),
        ('table:formula="of:=1/0"', "<text:p>#DIV/0!</text:p>", [("warning", "spreadsheet_errors")]),
        (
            'office:value-type="string"',
            '<text:p>9<text:span text:style-name="T1">2</text:span></text:p>',
            [("refused", "not_a_number")],
        ),
    ],
)
def test_an_open_documents_percentages_formulas_and_footnotes_are_seen(attributes, inside, found):
    contents = read(open_document(f"<table:table-cell {attributes}>{inside}</table:table-cell>"), "in.ods")
    assert codes(contents) == found
    assert found or figures(contents) == PLAIN[:1]
