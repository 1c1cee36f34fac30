"""A file that is over a limit is refused before it is read."""

import zipfile

import xlsxwriter

from tests.readers.support import COLLECTOR_HEADER, READING, zipped
from tests.support import read, said
from warehouse.readers import limits
from warehouse.readers.sources.files import InputFile, read_file


def test_too_many_rows_are_refused():
    assert "over the limit of 500,000" in said(read(COLLECTOR_HEADER + "\na" * (limits.ROWS + 1)).findings, "refused")


def test_too_many_bytes_are_refused(tmp_path):
    with (huge := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    assert "bytes is over the limit" in said(read_file(InputFile(huge, "huge.csv")).findings, "refused")


def test_a_workbook_with_one_far_off_cell_is_refused(tmp_path):
    with xlsxwriter.Workbook(far := tmp_path / "far.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write(0, 0, 1)
        sheet.write(400_000, 16_000, 1)
    assert "cells is over the limit" in said(read(far.read_bytes()).findings, "refused")


def test_a_far_off_cell_is_seen_under_an_xml_prefix():
    far = b'<x:row r="400000"><x:c r="XFD400000"><x:v>1</x:v></x:c></x:row></x:sheetData>'
    with zipfile.ZipFile(READING / "xlsx_prefix" / "prefixed.xlsx") as book:
        data = zipped({name: book.read(name).replace(b"</x:sheetData>", far) for name in book.namelist()})
    assert "cells is over the limit" in said(read(data).findings, "refused")
