"""A plain table: its encodings and delimiters, its cells, and its bad rows."""

import io
from datetime import date

import pandas as pd
import pytest

from flows import api
from tests.readers.support import (
    COLLECTOR_HEADER,
    EXAMPLE_FIGURES,
    EXAMPLE_FRAME,
    PLAIN,
    READING,
    SAVED_AS,
    TITLES,
    A,
    B,
    as_text,
    codes,
    uncorrected_kwh,
    workbook_from_a1,
)
from tests.support import SYSTEMS, figures, read, said


@pytest.mark.parametrize("how", SAVED_AS)
def test_a_table_reads_the_same_however_it_was_saved(how):
    contents = read(SAVED_AS[how], "no-telling-suffix")
    assert figures(contents) == EXAMPLE_FIGURES
    assert not said(contents.findings, "refused")


def test_windows_code_page_is_read_and_noted():
    contents = read(f"{COLLECTOR_HEADER},model\na,glazed,ashrae93,2,0.7,4,Süd-Kollektor\n".encode("cp1252"))
    assert contents.records[0].model == "Süd-Kollektor"
    assert "cp1252" in said(contents.findings, "note")


def test_one_stray_byte_does_not_garble_a_unicode_file():
    contents = read(f"{COLLECTOR_HEADER},model\nSüd-Öst,glazed,ashrae93,2,0.7,4,".encode() + b"x\xff\n")
    assert contents.records[0].collector_id == "Süd-Öst"
    assert "row 2: the file is UTF-8 except" in said(contents.findings, "warning")


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        (
            "b,glazed,ashrae93,2,0.7,-4",
            "row 3, b, a1: -4 W/m²K must be greater than or equal to 0.1. Losses are positive",
        ),
        ("b,glazed,ashrae93,2,70,4", "eta0: 70 must be less than or equal to 1.2. If it is a percentage"),
        ("b,glased,ashrae93,2,0.7,4", "kind: 'glased' is not one of"),
        ("b,glazed,,2,0.7,4", "standard: a value is required"),
        ("b,glazed,ashrae93,2,0.7,inf", "a1: 'inf' is not a number"),
        ("b,glazed,ashrae93,2,0,7,4", "7 cells under 6 headers"),
        ('"b,glazed,ashrae93,2,0.7,4', "row 3: a quote is opened and not closed"),
    ],
)
def test_bad_row_is_refused_with_its_place_and_cause_and_the_rest_go_on(row, expected):
    contents = read(f"{COLLECTOR_HEADER}\na,glazed,ashrae93,2,0.7,4\n{row}\nc,glazed,ashrae93,2,0.7,4\n")
    assert [record.collector_id for record in contents.records] == ["a", "c"]
    assert expected in said(contents.findings, "refused")
    assert contents.findings[0].source == "in.csv"


def test_a_dotted_number_among_decimal_commas_is_not_guessed():
    text = COLLECTOR_HEADER.replace(",", ";") + "\na;glazed;ashrae93;2.996;0,7;4\n"
    assert "2.996 could be a decimal or thousands" in said(read(text).findings, "refused")


def test_a_number_that_could_be_thousands_is_refused_with_both_spellings():
    text = "system_id;collector_id;tank_l;flow_kg_s\ns;c;1.200;1\n"
    assert "write it as 1.2000 or 1200" in said(read(text).findings, "refused")


def test_a_footnotes_mark_is_no_digit():
    def raised(book, sheet):
        sheet.write_rich_string("D2", "2.5", book.add_format({"font_script": 1}), "3")

    for content in (as_text([TITLES, [*A[:3], "2.5³", *A[4:]], B]), workbook_from_a1([TITLES, A, B], then=raised)):
        contents = read(content)
        assert figures(contents) == PLAIN[1:]
        assert "'2.5³' has a raised digit" in said(contents.findings, "refused")


def test_two_stray_quotes_swallow_no_row():
    contents = read(as_text([[*TITLES, "Remarks"], ["C", *A[1:], '"3/4 inch'], [*A, ""], [*B, 'pipe 1"']]))
    assert figures(contents) == PLAIN
    assert ("refused", "open_quote") in codes(contents)


def test_quoted_prose_may_hold_commas_and_a_line_break():
    prose = '"At 20, 40, 60, 80, 90 C.\nWind 1, 2, 3, 4 m/s"'
    assert figures(read(as_text([[*TITLES, "Remarks"], [*A, prose], [*B, ""]]))) == PLAIN


def test_a_slash_is_a_figure_that_is_not_given():
    assert uncorrected_kwh("slash_for_not_given")["p2"] == pytest.approx(7.76, abs=0.01)


@pytest.mark.parametrize(
    ("header", "cell", "text"),
    [("revision", date(2026, 12, 20), "2026-12-20"), ("Rev", 2, "2"), ("Version", 2.5, "2.5")],
)
def test_a_revision_is_text_however_it_is_held(header, cell, text):
    for table in (EXAMPLE_FRAME, pd.read_csv(io.StringIO(SYSTEMS))):
        table = table.head(1).assign(**{header: pd.Timestamp(cell) if isinstance(cell, date) else float(cell)})
        sink = io.BytesIO()
        table.to_excel(sink, index=False, engine="xlsxwriter")
        for data in (sink.getvalue(), table.to_parquet()):
            assert [record.revision for record in read(data).records] == [text]


def test_hours_that_count_up_are_the_time_of_day():
    folder = READING / "clock_hours_as_duration"
    result = api.predict(folder / "collectors.csv", folder / "day.csv")
    assert result.table.heat_kwh.sum() == pytest.approx(8.1, abs=0.1)
    assert "time of day" in said(result.findings, "note")
