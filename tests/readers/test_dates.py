"""The dates of certificates, and the makers of systems."""

import io
import zipfile
from datetime import date, datetime

import pandas as pd
import pytest
import xlsxwriter

from calib.records.collector import Collector
from calib.records.system import System
from tests.readers.support import COLLECTOR_HEADER, as_text, codes, read_case, transposed, workbook
from tests.support import CASES, invoke, read, said
from warehouse.entry_workbook import entry_workbook
from warehouse.export.workbook import _Book
from warehouse.readers.grids.workbooks import open_workbook
from warehouse.readers.layout import Layout
from warehouse.readers.options import ReadOptions

HOLDERS = CASES / "register" / "holders"
TITLES = COLLECTOR_HEADER.split(",")
CURVE = ["glazed", "ashrae93", 2.5, 0.7, 4.5]
MARCH_1 = date(2027, 3, 1)


def rows_with(*cells, title="expires"):
    return [[*TITLES, title], *([f"c{number}", *CURVE, cell] for number, cell in enumerate(cells))]


def read_dates(*cells, title="expires", **mapping):
    options = ReadOptions(mapping=(Layout(**mapping),)) if mapping else None
    return read(as_text(rows_with(*cells, title=title), "\t"), options=options)


def expiries(contents):
    return [record.expires for record in contents.records]


def test_the_holders_have_their_dates_and_makers():
    collectors, systems = (read_case(f"register/holders/{name}.csv") for name in ("collectors", "systems"))
    assert expiries(collectors) == [MARCH_1, date(2025, 3, 1), date(2028, 1, 1)]
    assert collectors.records[0].test_date == date(2013, 6, 1)
    assert [(its.manufacturer, its.model) for its in systems.of(System)][2] == ("PoolPro Inc.", "HotPro 200")
    assert not collectors.findings + systems.findings


@pytest.mark.parametrize(
    ("title", "field"),
    [
        *((title, "expires") for title in ("Expiry date", "Valid until", "Certificate expiration date", "Exp. date")),
        *((title, "test_date") for title in ("Test Date", "Date of test", "Tested on")),
    ],
)
def test_a_date_is_read_under_its_usual_headers(title, field):
    assert getattr(read_dates("2027-03-01", title=title).records[0], field) == MARCH_1


@pytest.mark.parametrize("title", ["date", "time", "issue date"])
def test_a_bare_date_is_neither_of_them(title):
    contents = read_dates("2027-03-01", title=title)
    assert (contents.records[0].expires, contents.records[0].test_date) == (None, None)
    assert codes(contents) == [("note", "unknown_column")]


def test_tested_as_is_read_in_words():
    assert read_dates("other", title="Tested as").records[0].tested_as == "other"


def test_a_system_has_a_maker_and_an_expiry_under_their_usual_headers():
    [system] = read(
        "id,maker,model,collector,tank volume,flow rate,valid until\ns,Acme,X,c,300,0.05,1.3.2027\n"
    ).records
    assert (system.system_id, system.manufacturer, system.model, system.expires) == ("s", "Acme", "X", MARCH_1)


@pytest.mark.parametrize(
    "cell",
    [
        *("2027-03-01", "2027/3/1", "2027.03.01", "20270301", "01.03.2027", "1. 3. 2027", "1 March 2027"),
        *("Mar 1, 2027", "1st March 2027", "Monday, March 1, 2027", "01-MAR-2027", "2027-03-01T23:30:00-05:00"),
        *("2027-03-01 00:00:00", "01.03.2027 12:00 AM", "20270301T0000", "20270301.0", "2027-03-01T00:00:00.000Z"),
    ],
)
def test_a_whole_date_is_read_with_no_finding(cell):
    contents = read_dates(cell)
    assert (expiries(contents), contents.findings) == ([MARCH_1], [])


@pytest.mark.parametrize(
    ("cell", "tested", "expires"),
    [
        ("01.03.27", "2027-03-01", "2027-03-01"),
        ("1-Mar-27", "2027-03-01", "2027-03-01"),
        ("1-Mar-75", "1975-03-01", "1975-03-01"),
        ("46447", "2027-03-01", "2027-03-01"),
        ("2027", "2027-01-01", "2027-12-31"),
        *((cell, "2028-02-01", "2028-02-29") for cell in ("Feb 2028", "2028-02", "2/2028", "02.2028", "202802")),
    ],
)
def test_a_date_that_lacks_a_part_gets_a_note_with_its_value(cell, tested, expires):
    for field, day in (("test_date", tested), ("expires", expires)):
        contents = read_dates(cell, title=field)
        assert str(getattr(contents.records[0], field)) == day
        assert [(f.severity, f.code, f.value_text) for f in contents.findings] == [("note", "dates_assumed", day)]


@pytest.mark.parametrize(
    ("others", "day", "is_open"),
    [
        (["3/25/2027"], MARCH_1, False),
        (["25/3/2027"], date(2027, 1, 3), False),
        ([], date(2027, 1, 3), True),
        (["3/25/2027", "25/3/2027"], date(2027, 1, 3), True),
        (["25.3.2027", "2027-03-25", "4/4/2027"], date(2027, 1, 3), True),
    ],
)
def test_the_other_dates_settle_the_order_or_the_earlier_day_is_taken(others, day, is_open):
    contents = read_dates("Mon 3/1/2027", *others)
    assert expiries(contents)[0] == day
    assert None not in expiries(contents)
    assert codes(contents) == [("warning", "dates_assumed")] * is_open


def test_one_column_of_dates_settles_the_order_of_the_other():
    [record] = read(as_text([[*TITLES, "expires", "test date"], ["a", *CURVE, "3/1/2027", "6/25/2013"]])).records
    assert record.expires == MARCH_1


@pytest.mark.parametrize("stated", [{"title": "Expires (MM/DD/YYYY)"}, {"time_format": "%m/%d/%Y"}])
def test_the_order_may_be_stated(stated):
    contents = read_dates("3/1/2027", **stated)
    assert (expiries(contents), contents.findings) == ([MARCH_1], [])


@pytest.mark.parametrize(
    "cell",
    [
        *("pending", "31.02.2027", "2027-13-01", "March", "1 March", "3/1", "12", "45", "0", "5 years", "2013/14"),
        *("2013-2014", "2013-06-01 - 2013-06-15", "9999-12-31", "1e999", "12:30", "270301", "32/01/27"),
        "on 3/1/2027",
    ],
)
def test_a_cell_that_is_no_date_is_named_and_its_record_is_kept(cell):
    contents = read_dates(cell)
    assert expiries(contents) == [None]
    assert codes(contents) == [("warning", "not_a_time")]
    assert said(contents.findings, "warning").startswith(f"in.csv, row 2, c0, expires: {cell!r} is not a date")


def test_two_columns_for_one_date_do_not_refuse_the_table():
    contents = read(as_text([[*TITLES, "expiry date", "valid until"], ["a", *CURVE, "2027-03-01", "2028-03-01"]]))
    assert (expiries(contents), codes(contents)) == ([MARCH_1], [("warning", "repeated_column")])


def test_typed_cells_of_workbooks_and_parquet_are_read():
    book = workbook(data=rows_with(MARCH_1, datetime(2027, 3, 1, 14), 46447, 20270301))
    assert expiries(read(book)) == [MARCH_1] * 4
    for cell in (MARCH_1, pd.Timestamp("2027-03-01 23:00", tz="America/New_York")):
        titles, *rows = rows_with(cell, None)
        assert expiries(read(pd.DataFrame(rows, columns=titles).to_parquet())) == [MARCH_1, None]


def test_a_date_over_the_titles_of_a_form_does_not_hide_them():
    form = transposed(["Parameter", *TITLES[1:]], ["A", *CURVE])
    [record] = read(as_text([["Valid until", "2027-03-01"], *form])).records
    assert (record.collector_id, record.expires) == ("A", MARCH_1)


def test_a_date_over_stacked_forms_does_not_join_them():
    forms = [*transposed(TITLES, ["A", *CURVE]), [], *transposed(TITLES, ["B", *CURVE])]
    contents = read(as_text([["Test date", "2013-06-01"], *forms]))
    assert [record.collector_id for record in contents.records] == ["A", "B"]


@pytest.mark.parametrize("value", [MARCH_1, "1 March 2027"])
def test_a_mapping_supplies_a_date(value):
    assert expiries(read_dates("", "2028-01-01", values={"expires": value})) == [MARCH_1, date(2028, 1, 1)]
    layout = Layout(values={"expires": value})
    assert Layout.model_validate_json(layout.model_dump_json()) == layout


def test_a_printed_layout_reads_the_same_dates(tmp_path):
    table = tmp_path / "list.csv"
    table.write_text(as_text(rows_with("3/1/2027", title="Valid until (MM/DD/YYYY)")))
    (tmp_path / "windrate.toml").write_text("strict = true\n" + invoke("layout", table).stdout)
    assert "2027-03-01" in invoke("check", table, "--format", "json", "--out", tmp_path / "cells.html").stdout
    assert "expires" in (tmp_path / "cells.html").read_text(encoding="utf-8")


def test_what_check_prints_is_read_back():
    printed = invoke("check", HOLDERS, "--format", "csv").stdout
    contents = read(printed)
    assert (expiries(contents), contents.findings) == ([MARCH_1, date(2025, 3, 1), date(2028, 1, 1)], [])


def test_an_exported_workbook_has_a_date_as_a_date():
    book = _Book(sink := io.BytesIO(), [])
    book._write_cell(book.book.add_worksheet(), 0, 0, "expires", MARCH_1)
    book.book.close()
    assert open_workbook(sink.getvalue(), "out.xlsx").sheets[0].rows == [(1, [MARCH_1])]


def test_the_entry_workbook_checks_dates_and_has_them_last():
    sheets = {grid.sheet: grid.rows[0][1] for grid in open_workbook(entry_workbook(), "entry.xlsx").sheets}
    assert sheets["collectors"][-3:] == ["tested_as", "test_date", "expires"]
    assert sheets["systems"][-3:] == ["manufacturer", "model", "expires"]
    with zipfile.ZipFile(io.BytesIO(entry_workbook())) as blank:
        assert blank.read("xl/worksheets/sheet2.xml").count(b'type="date"') == 2
        assert b"yyyy-mm-dd" in blank.read("xl/styles.xml")


def test_a_blank_sheet_of_an_entry_workbook_without_dates_gives_only_a_note():
    with xlsxwriter.Workbook(sink := io.BytesIO()) as book:
        titles = [name for name in Collector.columns() if Collector.type_of(name) is not date]
        book.add_worksheet("collectors").write_row(0, 0, titles)
    assert codes(read(sink.getvalue())) == [("note", "no_rows")]
