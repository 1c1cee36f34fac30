"""However a table is laid out, it gives the records of its plain form; and figures that are not read are named."""

import io

import pytest
import xlsxwriter

from tests.support import ROOT, figures, read, said
from tests.warehouse.test_archives import zipped
from tests.warehouse.test_tables import workbook
from warehouse.readers.config import load_config
from warehouse.readers.layout import Layout
from warehouse.readers.options import ReadOptions

CASES = ROOT / "tests" / "cases"
TITLES = ["collector_id", "kind", "standard", "gross_area_m2", "eta0", "a1", "iam_50"]
A = ["A", "glazed", "ashrae93", 2.5, 0.7, 4.5, 0.92]
B = ["B", "unglazed", "ashrae96", 3.5, 0.8, 20.5, 0.97]
UNITS = ["", "", "", "m²", "-", "W/(m²K)", "--"]
SYSTEM = [["system_id", "collector_id", "tank_l", "flow_kg_s"], ["s", "A", 300, 0.05]]


def as_text(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def turned(*rows):
    return [list(column) for column in zip(*rows, strict=True)]


def beside(left, right, gap=1):
    left = left + [[""] * len(left[0])] * (len(right) - len(left))
    return [[*row, *[""] * gap, *(right[i] if i < len(right) else [])] for i, row in enumerate(left)]


def case(name):
    return read((CASES / name).read_bytes(), name.rpartition("/")[2])


def codes(contents):
    return [(finding.severity, finding.code) for finding in contents.findings]


PLAIN = figures(read(as_text([TITLES, A, B])))
GROUPS = ["Collector", "Type", "Test", "Area", "Curve", "", "IAM"]
UNDER = ["", "", "standard", "Gross", "eta0", "a1", "50°"]
WORDS = ["Name", "Type", "Standard", "Gross area", "Peak efficiency", "Heat loss coefficient", "Modifier"]
LAYOUTS = {
    "two-row header": [GROUPS, UNDER, A, B],
    "two-row header with units and a title": [["Directory"], GROUPS, UNDER, UNITS, A, B],
    "groups over a whole header": [["Identity", "", "", "Curve"], TITLES, A, B],
    "in columns": turned(TITLES, A, B),
    "in columns with units": [["Panels"], ["Quantity", "Unit", "1st", "2nd"], *turned(TITLES, UNITS, A, B)],
    "in columns under their ids": turned(["Parameter", *TITLES[1:]], A, B),
    "words and symbols": turned(WORDS, ["", "", "", "AG", "η0", "a1", "K50"], UNITS, A, B),
    "forms under one another": [*turned(TITLES, A, UNITS), [], ["Second"], *turned(TITLES, B, UNITS)],
    "forms side by side": beside(turned(TITLES, A), turned(TITLES, B)),
    "labels on the right": turned(A, B, TITLES),
    "in columns with remarks": turned(TITLES, A, B, ["Notes", *["checked"] * 6]),
    "a form under a table": [TITLES, A, [], *turned(TITLES, B)],
    "stacked": [TITLES, A, [], ["Pool panels"], TITLES[::-1], B[::-1]],
    "stacked with no gap": [TITLES, A, TITLES[::-1], B[::-1]],
    "stacked two-row headers": [GROUPS, UNDER, A, [], GROUPS, UNDER, B],
    "side by side": beside([TITLES, A], [TITLES[::-1], B[::-1]]),
    "side by side and staggered": beside([TITLES, A], [[], [], TITLES, B]),
    "side by side and touching": beside([TITLES, A], [TITLES, B], gap=0),
    "a spacer column": [[*row[:6], "", row[6]] for row in (TITLES, A, B)],
    "totals": [TITLES, A, ["Subtotal", "", "", 2.5], B, ["Average of 2", "", "", 3, 0.75, 12], ["", "Max", "", 3.5]],
}


@pytest.mark.parametrize("saved_as", [as_text, lambda rows: workbook(data=rows)], ids=["text", "workbook"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout_reads_as_the_plain_table(layout, saved_as):
    contents = read(saved_as(LAYOUTS[layout]))
    assert figures(contents) == PLAIN and {finding.severity for finding in contents.findings} <= {"note"}


@pytest.mark.parametrize(
    "rows", [[TITLES, A, B, [], *SYSTEM], beside([TITLES, A, B], SYSTEM), beside([TITLES, A, B], SYSTEM, gap=0)]
)
def test_tables_of_different_kinds_share_a_sheet(rows):
    for data in (as_text(rows), workbook(data=rows)):
        assert figures(read(data)) == PLAIN + figures(read(as_text(SYSTEM))) and not read(data).findings


def test_forms_of_different_kinds_share_a_sheet():
    contents = read(workbook(data=[*turned(TITLES, A), [], *turned(*SYSTEM)]))
    assert figures(contents) == PLAIN[:1] + figures(read(as_text(SYSTEM))) and not contents.findings


def test_a_list_in_a_form_is_not_read_as_one_figure():
    contents = read(workbook(data=[*turned(TITLES, A), ["Angle", 10, 20, 30], ["IAM", 1, 0.99, 0.98]]))
    assert figures(contents) == [PLAIN[0] | {"iam_10": 1, "iam_20": 0.99, "iam_30": 0.98}]
    contents = read(workbook(data=[*turned(TITLES, A), ["IAM", 1, 0.99, 0.98]]))
    assert not contents.records and codes(contents) == [("refused", "too_many_cells")]
    for rows in ([*turned(TITLES, A), ["K", 1, 0.99, 0.98]], beside([TITLES, A], [["Ref", "Size", "Gain"], B[3:6]])):
        assert ("warning", "figures_not_read") in codes(read(workbook(data=rows)))


def test_an_unfinished_column_is_refused_and_not_dropped():
    assert ", B, " in said(read(as_text(turned(TITLES, A, ["B", "glazed", "", "", "tbd", "", ""]))).findings, "refused")


def test_a_form_over_its_test_points():
    points = [["collector_id", "g", "t_in_c", "t_amb_c", "efficiency"], ["A", 800, 20, 20, 0.7]]
    contents = read(workbook(data=[*turned(TITLES, A), [], *points]))
    assert figures(contents) == PLAIN[:1] + figures(read(as_text(points)))


def test_a_form_in_two_blocks_is_one_record():
    assert figures(read(workbook(data=beside(turned(TITLES, A)[:3], turned(TITLES, A)[3:])))) == PLAIN[:1]


def test_one_form_to_a_sheet_takes_the_sheets_name_if_it_has_no_id():
    contents = read(workbook(A=turned(TITLES, A)[1:], other=turned(TITLES, B)))
    assert figures(contents) == PLAIN and codes(contents) == [("note", "id_assumed")]


def test_a_forms_finding_names_the_row_of_its_label():
    rows = turned(TITLES, [*A[:5], "four", A[6]], B)
    assert said(read(as_text(rows)).findings, "refused") == "in.csv, row 6, A, a1: 'four' is not a number"


@pytest.mark.parametrize(
    ("text", "code"),
    [
        (as_text(turned(TITLES, A, B))[:-7], "cut_short"),
        (as_text(turned(TITLES, A, B)).replace("4.5", "4,5"), "too_many_cells"),
        (as_text(turned(TITLES, A)).replace("4.5", "4,5"), "too_many_cells"),
    ],
)
def test_a_broken_line_of_records_in_columns_refuses_them_all(text, code):
    assert not read(text).records and codes(read(text)) == [("refused", code)]


def test_a_repeated_header_keeps_the_units_and_a_new_row_of_units_replaces_them():
    feet = ["", "", "", "ft²", "", "", ""]
    areas = [r.gross_area_m2 for r in read(as_text([TITLES, feet, A, TITLES, B, TITLES, UNITS, B])).records]
    assert areas == pytest.approx([0.2323, 0.3252, 3.5], abs=1e-4)


def test_a_collector_may_be_named_like_a_total():
    assert read(as_text([TITLES, ["Average", *A[1:]]])).records[0].collector_id == "Average"


@pytest.mark.parametrize(
    ("rows", "code"),
    [
        ([TITLES, A, [], ["Ref", "Family", "Method", "Size", "Gain", "Drop", "Angle"], B], "figures_not_read"),
        ([["Ref", "Family", "Method", "Size", "Gain", "Drop", "Angle"], B, [], TITLES, A], "figures_not_read"),
        ([TITLES, A, ["Ref", "Family", "Method", "Size", "Gain", "Drop", "Angle"], B], "figures_not_read"),
        ([TITLES, A, [], ["collector_id", "a2", "kd"], ["A", 0.01, 0.9]], "figures_not_read"),
        ([[*TITLES, ""], [*A, 0.01]], "figures_not_read"),
        ([["", "", "", "", "Aperture basis"], TITLES, A], "title_not_read"),
        ([*turned(TITLES, A), ["iam_bo", 0.1]], "unknown_column"),
    ],
)
def test_what_is_dropped_is_a_warning(rows, code):
    contents = read(workbook(data=rows))
    assert figures(contents) == PLAIN[:1] and codes(contents) == [("warning", code)]


def test_merges_across():
    with xlsxwriter.Workbook(sink := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.merge_range("A1:H1", "Directory")
        for number, row in ((1, [*TITLES, "iam_40"]), (2, A), (4, B)):
            sheet.write_row(number, 0, row)
        sheet.merge_range("G3:H3", 0.92)
        sheet.merge_range("A4:H4", "Unglazed")
    contents = read(sink.getvalue())
    assert figures(contents) == [PLAIN[0] | {"iam_40": 0.92}, PLAIN[1]] and codes(contents) == [
        ("note", "row_not_used")
    ]


def test_merges_of_an_open_document():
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


@pytest.mark.parametrize(("saved", "expected"), [(0, []), (0.01, [0.01])])
def test_the_zero_that_a_library_writes_for_a_formula_is_no_value(saved, expected):
    with xlsxwriter.Workbook(sink := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, [*TITLES, "a2"])
        sheet.write_row(1, 0, A)
        sheet.write_formula("H2", "=1/100", None, saved)
    contents = read(sink.getvalue())
    assert [r.a2 for r in contents.records] == expected and ("H2" in said(contents.findings, "refused")) != bool(saved)


def test_a_mapping_translates_values():
    mapping = Layout(columns={"Bauart": "kind"}, translate={"kind": {"FK": "glazed", "2": "unglazed"}})
    rows = [["collector_id", "Bauart", *TITLES[2:]], ["A", "fk", *A[2:]], ["B", 2, *B[2:]]]
    for data in (as_text(rows), workbook(data=rows), as_text(turned(*rows))):
        assert figures(read(data, options=ReadOptions(mapping=(mapping,)))) == PLAIN
    with pytest.raises(ValueError, match="'Bauart' is not one of"):
        Layout(translate={"Bauart": {}})
    assert "translate" not in Layout().model_dump()


@pytest.mark.parametrize("name", ["transposed", "merged_vertical", "totals", "hidden_sheet"])
def test_workbook_reads_as_the_plain_one(name):
    contents = case(f"workbooks/{name}.xlsx")
    assert figures(contents) == figures(case("workbooks/plain.xlsx"))
    assert [finding.severity for finding in contents.findings] == ["note"] * (name in ("totals", "hidden_sheet"))


def test_workbooks_that_were_misread():
    contents = case("workbooks/formula_no_value.xlsx")
    assert len(contents.records) == 2 and "row 2, G-1, a2: the formula in G2" in said(contents.findings, "refused")
    merged = case("workbooks/merged_down.xlsx").records
    assert [(r.a2, r.test_wind_m_s) for r in merged] == [(0.0221, 3), (0.0221, 3), (0, 1.2)]
    stacked = case("workbooks/stacked_reordered.xlsx").records
    assert [(r.iam_b0, r.test_wind_m_s) for r in stacked] == [(0.09, 3), (0.05, 0.3)]
    [form] = case("workbooks/form_units.xlsx").records
    assert (form.gross_area_m2, form.a1, form.a2) == pytest.approx((2.996, 3.2, 0.0221), rel=1e-4)
    warnings = said(case("workbooks/typo_header.xlsx").findings, "warning")
    assert all(f"did you mean {name}?" in warnings for name in ("a2", "iam_b0", "test_wind_m_s"))
    assert "intercept for 'Y int'" in said(case("workbooks/sheet_id_header_unknown.xlsx").findings, "warning")
    assert len(case("workbooks/inputs.zip").records) == 3


@pytest.mark.parametrize("name", ["a7_unit", "area_symbol", "kind", "thousands"])
def test_keymark_case(name):
    [record] = case(f"keymark/{name}.csv").records
    assert (record.kind, record.gross_area_m2, record.eta0, record.a1, record.a2) == (
        "glazed",
        2.02,
        0.739,
        3.51,
        0.017,
    )
    assert record.a5 == (10620 if name == "thousands" else None)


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
def test_a_data_sheets_words(header, cell, field, value):
    [record] = read(as_text([[*TITLES, header], ["A", "Evacuated tube collector", *A[2:], cell]], "\t")).records
    assert record.kind == "tubular" and getattr(record, field) == (value and pytest.approx(value, rel=1e-3))


def test_settings_take_any_letter_case(tmp_path):
    (path := tmp_path / "windrate.toml").write_text(
        'energy_unit = "KBTU"\nsky_model = "Perez"\ncorrelations = ["McAdams"]\n'
        '[site_wind]\nmodel = "Sherman_Grimsrud"\nterrain = "iv"\nshielding = "ii"\n'
    )
    found = load_config(path).settings
    assert (found.energy_unit, found.correlations, found.site_wind.terrain) == ("kBtu", ("mcadams",), "IV")
