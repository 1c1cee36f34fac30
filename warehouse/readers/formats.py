"""Recognises a file by its content, and hands it to its reader."""

import hashlib
import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import PurePath

from calib.records.base import Record
from calib.records.findings import InputError
from calib.records.measured import MeasuredPoint
from warehouse.readers import catalogues, exports
from warehouse.readers.contents import Contents
from warehouse.readers.logs.bodies import LongParquet, LongText
from warehouse.readers.logs.heading import read_log
from warehouse.readers.options import ReadOptions
from warehouse.readers.sheets import source as sheets
from warehouse.readers.sheets.sheet import read_sheets
from warehouse.readers.tables import grids
from warehouse.readers.tables.layout import find_header
from warehouse.readers.tables.table import read_table
from warehouse.readers.text import decode
from warehouse.readers.weather.formats import weather_format
from warehouse.readers.weather.year import read_weather

UNEXPECTED = "windrate failed unexpectedly on this file"
NOT_RECOGNISED = (
    "not recognised as a table of collectors, systems or test data, an OG-100 sheet, an IDF or SAM library, "
    "or weather. "
    "If it is a table with headers of its own, name them in a [[mapping]] in windrate.toml"
)
# A file of another kind that lies in an input folder, such as a letter or a photograph, is passed over.
DATA_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet", ".pdf", ".idf", ".epw", ".tm2")


@dataclass(frozen=True)
class _File:
    data: bytes
    source: str
    options: ReadOptions
    only: type[Record] | None
    out: Contents

    def pass_over_results(self) -> None:
        message = "results that windrate exported are not inputs, and are not read"
        self.out.say("note", message, self.source, code="own_export")

    def lone_table(self, grid: grids.Grid) -> bool:
        """A table that is the whole file."""
        self.out.exported = exports.is_export(grid)
        if results := exports.holds_results(grid):
            self.pass_over_results()
        return results or self.table(grid)

    def long_log(self, body: LongText | LongParquet) -> bool:
        """Test data that are too many to be made a grid."""
        if self.only or (head := body.head()) is None or exports.holds_results(head):
            return False
        grid, mappings = exports.without_outputs(head), self.options.mappings_for(self.source)
        if (header := find_header(grid, mappings)) is None or header.kind is not MeasuredPoint:
            return False
        self.out.exported = exports.is_export(head)
        read_log(grid, header, mappings, self.out, body)
        return True

    def table(self, grid: grids.Grid) -> bool:
        grid = exports.without_outputs(grid)
        if self.only is None and (header_row := catalogues.sam_header(grid)) is not None:
            catalogues.read_sam(grid, header_row, self.out)
            return True
        mappings = self.options.mappings_for(self.source)
        if header := find_header(grid, mappings, self.only):
            try:
                (read_log if header.kind is MeasuredPoint else read_table)(grid, header, mappings, self.out)
            except InputError as error:
                self.out.refuse(error, grid.source)
        return header is not None


def _pdf(file: _File) -> bool:
    text, scanned = sheets.pdf_text(file.data)
    if recognised := sheets.is_sheet(text := sheets.plain(text)):
        read_sheets(text, file.source, file.out, numbered=False)
        if scanned:
            file.out.say(
                "warning",
                f"no text on page {', '.join(map(str, scanned[:10]))}; a scan needs OCR",
                file.source,
                code="no_text_layer",
            )
    return recognised


def _workbook(file: _File) -> bool:
    file.out.exported = exports.starts_as_workbook(file.data)  # all that can be told of one that is too large to open
    worksheets, errors = grids.workbook_grids(file.data, file.source)
    filled = [grid for grid in worksheets if grid.rows]
    inputs = exports.without_results(filled)
    if has_results := len(inputs) < len(filled):
        file.pass_over_results()
    file.out.exported = has_results and all(map(exports.is_export, inputs))
    if errors and not file.out.exported:
        message = f"cells that hold a spreadsheet error are read as empty: {', '.join(errors[:10])}"
        file.out.say("warning", message, file.source, code="spreadsheet_errors")
    read = [(grid, file.table(grid)) for grid in inputs]
    recognised = has_results or any(found for _, found in read)
    for grid, found in read:
        if recognised and not found:
            file.out.say(
                "note",
                "this worksheet has no table that is recognised, and is not used",
                grid.source,
                code="worksheet_not_used",
            )
    return recognised


def _own_report(file: _File, text: str) -> bool:
    if recognised := '<meta name="generator" content="windrate">' in text[:300]:
        file.out.say("note", "a report of windrate's; there is nothing in it to rate", file.source, code="own_export")
    return recognised


def _own_results(file: _File, text: str) -> bool:
    header = grids.text_grid(text[:10_000].partition("\n")[0], file.source, ",")
    return exports.holds_results(header) and file.lone_table(header)


def _parquet(file: _File) -> bool:
    return file.long_log(LongParquet(file.data, file.source)) or file.lone_table(
        grids.parquet_grid(file.data, file.source, lambda names: not exports.names_results(names))
    )


def _weather(file: _File, text: str) -> bool:
    if name := weather_format(text):
        read_weather(text, name, file.source, file.options.weather, file.out)
    return name is not None


def _idf(file: _File, text: str) -> bool:
    if recognised := catalogues.is_idf(text):
        file.out.exported = exports.is_exported_idf(text)
        catalogues.read_idf(text, file.source, file.out)
    return recognised


def _delimited(file: _File, text: str) -> bool:
    def matches(head: grids.Grid) -> int:
        header = find_header(head, file.options.mappings_for(file.source), file.only)
        return len(header.columns) if header else 0

    count, delimiter = max(
        ((matches(head), head.delimiter) for head in grids.head_grids(text, file.source)), default=(0, None)
    )
    if not (count and delimiter):
        return False
    return file.long_log(LongText(text, file.source, delimiter)) or file.lone_table(
        grids.text_grid(text, file.source, delimiter)
    )


def _sheets(file: _File, text: str) -> bool:
    if recognised := sheets.is_sheet(plain := sheets.plain(text)):
        read_sheets(plain, file.source, file.out, numbered=plain.count("\n") == text.count("\n"))
    return recognised


# A reader returns whether the file was its own. Binary formats go by their first bytes; text ones are tried in turn.
BINARY: dict[bytes, Callable[[_File], bool]] = {
    b"%PDF-": _pdf,
    b"PK\x03\x04": _workbook,
    b"\xd0\xcf\x11\xe0": _workbook,
    b"PAR1": _parquet,
}
TEXT: tuple[Callable[[_File, str], bool], ...] = (_own_report, _own_results, _weather, _idf, _delimited, _sheets)


def _read(file: _File) -> None:
    if not file.data.strip():
        raise InputError("the file is empty", code="empty_file")
    for start, reader in BINARY.items():
        if file.data[:100].lstrip().startswith(start):
            if not reader(file):
                raise InputError(NOT_RECOGNISED, code="not_recognised")
            return
    text, assumed = decode(file.data, file.options.encoding)
    if not any(read(file, text) for read in TEXT):
        raise InputError(NOT_RECOGNISED, code="not_recognised")
    if assumed:
        file.out.findings.append(replace(assumed, source=file.source))


def read_bytes(
    data: bytes, source: str, options: ReadOptions | None = None, named: bool = True, only: type[Record] | None = None
) -> Contents:
    """All that a file holds. Never raises: what cannot be used becomes a finding.

    `named` says that the user asked for this file, and not just for its folder. `only` reads it as one kind of table.
    """
    out = Contents(hashes={source: hashlib.sha256(data).hexdigest()})
    try:
        _read(_File(data, source, options or ReadOptions(), only, out))
    except InputError as error:
        finding = error.finding(source)
        foreign = error.field is None and not named and PurePath(source).suffix.lower() not in DATA_SUFFIXES
        passed_over = replace(
            finding, severity="warning", code="passed_over", message=f"passed over: {str(error).partition('. ')[0]}"
        )
        out.findings.append(passed_over if foreign else finding)
    except Exception as error:  # one file must not stop a night's run
        logging.getLogger(__name__).debug("reading %s", source, exc_info=True)
        out.say(
            "refused",
            f"{UNEXPECTED} ({type(error).__name__}: {error}); please report it",
            source,
            code="unexpected_failure",
        )
    return out
