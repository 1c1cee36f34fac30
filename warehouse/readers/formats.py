"""Recognises a file by its content, and hands it to its reader."""

import hashlib
import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import PurePath

from calib.records.base import Record
from calib.records.collector import Collector
from calib.records.findings import Finding, InputError
from warehouse.readers import archives, catalogues, epjson, exports, foreign, limits
from warehouse.readers.contents import Contents
from warehouse.readers.logs.bodies import LongParquet, LongText, is_long
from warehouse.readers.options import ReadOptions
from warehouse.readers.sheets import source as sheets
from warehouse.readers.sheets.sheet import read_sheets
from warehouse.readers.tables import grids
from warehouse.readers.tables.layout import find_header
from warehouse.readers.tables.near import header_hint
from warehouse.readers.tables.structure import Tables, holds_figures, warn_unread
from warehouse.readers.tables.workbooks import open_workbook
from warehouse.readers.text import decode
from warehouse.readers.weather.formats import weather_format
from warehouse.readers.weather.year import read_weather

UNEXPECTED = "windrate failed unexpectedly on this file"
# A file of another kind that lies in an input folder, such as a letter or a photograph, is passed over.
DATA_SUFFIXES = (
    ".csv",
    ".tsv",
    ".xlsx",
    ".xlsm",
    ".xls",
    ".ods",
    ".parquet",
    ".pdf",
    ".idf",
    ".epw",
    ".tm2",
    ".epjson",
    ".zip",
    ".gz",
)


@dataclass(frozen=True)
class _File:
    data: bytes
    source: str
    options: ReadOptions
    only: type[Record] | None
    out: Contents

    @property
    def tables(self) -> Tables:
        return Tables(self.options.mappings_for(self.source), self.only, self.out)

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
        if (head := body.head()) is None or exports.holds_results(head):
            return False
        if found := self.tables.read_long_log(exports.without_outputs(head), body):
            self.out.exported = exports.is_export(head)
        return found

    def table(self, grid: grids.Grid) -> bool:
        if self.only is None and (header_row := catalogues.sam_header(grid)) is not None:
            catalogues.read_sam(grid, header_row, self.out)
            return True
        tables, ours = self.tables, exports.without_outputs(grid)
        if ours is not grid and (header := find_header(ours, tables.mappings, self.only)):
            tables.read_plain(ours, header)
            return True
        return tables.read(grid)


def _pdf(file: _File) -> bool:
    limits.within(len(file.data), limits.OTHER_BYTES, "bytes")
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
    limits.within(len(file.data), limits.OTHER_BYTES, "bytes")
    file.out.exported = exports.starts_as_workbook(file.data)  # all that can be told of one that is too large to open
    book = open_workbook(file.data, file.source)
    filled, errors = [grid for grid in book.sheets if grid.rows], book.errors
    for source in book.hidden:
        file.out.say(
            "note",
            "this worksheet is hidden, and is not used; unhide it to have it read",
            source,
            code="worksheet_not_used",
        )
    inputs = exports.without_results(filled)
    if has_results := len(inputs) < len(filled):
        file.pass_over_results()
    file.out.exported = has_results and all(map(exports.is_export, inputs))
    if errors and not file.out.exported:
        message = f"cells that hold a spreadsheet error are read as empty: {', '.join(errors[:10])}"
        file.out.say("warning", message, file.source, code="spreadsheet_errors")
    read = [(grid, file.table(grid)) for grid in inputs]
    if not (has_results or any(found for _, found in read)):
        raise foreign.unrecognised(hint=next(filter(None, map(header_hint, inputs)), ""))
    for grid in (grid for grid, found in read if not found):
        if holds_figures(grid):
            warn_unread(grid, "on this worksheet", file.out)
        else:
            message = "this worksheet has no table that is recognised, and is not used"
            file.out.say("note", message, grid.source, code="worksheet_not_used")
    return True


def _own_report(file: _File, text: str) -> bool:
    if recognised := '<meta name="generator" content="windrate">' in text[:300]:
        file.out.say("note", "a report of windrate's; there is nothing in it to rate", file.source, code="own_export")
    return recognised


def _own_results(file: _File, text: str) -> bool:
    header = grids.text_grid(text[:10_000].partition("\n")[0], file.source, ",")
    return exports.holds_results(header) and file.lone_table(header)


def _parquet(file: _File) -> bool:
    if file.long_log(LongParquet(file.data, file.source)):
        return True
    limits.within(len(file.data), limits.OTHER_BYTES, "bytes")
    return file.lone_table(grids.parquet_grid(file.data, file.source, lambda names: not exports.names_results(names)))


def _weather(file: _File, text: str) -> bool:
    if name := weather_format(text):
        read_weather(text, name, file.source, file.options.weather, file.out)
    return name is not None


def _idf(file: _File, text: str) -> bool:
    if recognised := catalogues.is_idf(text):
        file.out.exported = exports.is_exported_idf(text)
        catalogues.read_idf(text, file.source, file.out)
    return recognised


def _epjson(file: _File, text: str) -> bool:
    if recognised := epjson.is_epjson(text):
        epjson.read_epjson(text, file.source, file.out)
    return recognised


def _delimiter(file: _File, text: str, whole_forms: bool) -> str | None:
    """The one under which the top of the text names the most columns."""
    scores = ((file.tables.score(head, whole_forms), head.delimiter) for head in grids.head_grids(text, file.source))
    count, delimiter = max(scores, default=(0, None))
    return delimiter if count else None


def _long_log(file: _File, text: str) -> bool:
    """Before the readers that search the whole text, and to which the usual limit applies."""
    if is_long(text) and (mark := _delimiter(file, text, True)) and file.long_log(LongText(text, file.source, mark)):
        return True
    limits.within(len(file.data), limits.OTHER_BYTES, "bytes")
    return False


def _text_tables(file: _File, text: str, whole_forms: bool) -> bool:
    delimiter = _delimiter(file, text, whole_forms)
    return delimiter is not None and file.lone_table(grids.text_grid(text, file.source, delimiter))


def _delimited(file: _File, text: str) -> bool:
    return _text_tables(file, text, whole_forms=True)


def _partial_form(file: _File, text: str) -> bool:
    """After the OG-100 sheets, which look like one."""
    return _text_tables(file, text, whole_forms=False)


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
TEXT: tuple[Callable[[_File, str], bool], ...] = (
    _own_report,
    _own_results,
    _weather,
    _long_log,
    _epjson,
    _idf,
    _delimited,
    _sheets,
    _partial_form,
)


def _archive(file: _File, named: bool) -> None:
    """As a folder. Nothing is taken from an archive that turns out to be over a limit."""
    found, exported = Contents(), list[tuple[str, Contents]]()
    for member in archives.members(archives.Member(file.data, file.source, named), file.options):
        if isinstance(member, Finding):
            found.findings.append(member)
        elif (its := read_bytes(member.data, member.source, file.options, member.named, file.only)).exported:
            exported.append((member.source, its))
        else:
            found.extend(its)
    file.out.exported = bool(exported) and not (found.records or found.weathers)
    has_own = bool(found.of(Collector))
    for source, its in exported:
        if has_own:
            found.say(
                "note", "an export of windrate's; unpack it and name it to have it read", source, code="own_export"
            )
        else:
            found.extend(its)
    file.out.extend(replace(found, hashes={}))  # the input is the archive


def _read(file: _File, named: bool) -> None:
    if not file.data.strip():
        raise InputError("the file is empty", code="empty_file")
    if archives.is_archive(file.data):
        _archive(file, named)
        return
    foreign.refuse_foreign(file.data)
    for start, reader in BINARY.items():
        if file.data[:100].lstrip().startswith(start):
            if not reader(file):
                raise foreign.unrecognised()
            return
    text, assumed = decode(file.data, file.options.encoding)
    if not any(read(file, text) for read in TEXT):
        hints = map(header_hint, grids.head_grids(text[:5000], file.source))
        raise foreign.unrecognised(text, next(filter(None, hints), ""))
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
        _read(_File(data, source, options or ReadOptions(), only, out), named)
    except InputError as error:
        finding = error.finding(source)
        is_stray = error.field is None and not named and PurePath(source).suffix.lower() not in DATA_SUFFIXES
        passed_over = replace(
            finding, severity="warning", code="passed_over", message=f"passed over: {str(error).partition('. ')[0]}"
        )
        out.findings.append(passed_over if is_stray else finding)
    except Exception as error:  # one file must not stop a night's run
        logging.getLogger(__name__).debug("reading %s", source, exc_info=True)
        out.say(
            "refused",
            f"{UNEXPECTED} ({type(error).__name__}: {error}); please report it",
            source,
            code="unexpected_failure",
        )
    parts = {item.source for items in (out.records, out.findings) for item in items} | out.weathers.keys()
    out.files = {part: source for part in parts if part and part != source}
    return out
