"""Recognises a file by its content, and hands it to its reader."""

import hashlib
import logging
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath

from calib.records.base import Record
from calib.records.collector import Collector
from calib.records.findings import Finding, InputError
from warehouse.readers import exports, limits
from warehouse.readers.certificates import source as sheets
from warehouse.readers.certificates.sheet import read_sheets
from warehouse.readers.contents import Contents
from warehouse.readers.find.tables import holds_figures
from warehouse.readers.find.weather import holds_weather
from warehouse.readers.grid_reading import GridReader
from warehouse.readers.grids import delimited
from warehouse.readers.grids.grid import Grid
from warehouse.readers.grids.parquet import ParquetBody
from warehouse.readers.grids.workbooks import Workbook, open_workbook
from warehouse.readers.libraries import epjson, idf, sam
from warehouse.readers.options import ReadOptions
from warehouse.readers.sources import archives, foreign_files
from warehouse.readers.sources.encodings import decode
from warehouse.readers.values.cells import looks_numeric
from warehouse.readers.weather import fixed_formats
from warehouse.readers.weather.year import add_weather

UNEXPECTED = "windrate failed unexpectedly on this file"
# A file of another kind that lies in an input folder, such as a letter or a photograph, is passed over.
DATA_SUFFIXES = (
    ".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet", ".pdf", ".idf", ".epw", ".tm2", ".epjson", ".zip",
    ".gz",
)  # fmt: skip


@dataclass(frozen=True)
class _File:
    """One file that is being read, with the `Contents` that its records and findings go into."""

    data: bytes
    source: str
    options: ReadOptions
    only: type[Record] | None
    out: Contents

    @property
    def grids(self) -> GridReader:
        return GridReader(self.source, self.options, self.only, self.out)

    def pass_over_results(self) -> None:
        message = "results that windrate exported are not inputs, and are not read"
        self.out.say("note", message, self.source, code="own_export")

    def read_lone_table(self, grid: Grid) -> bool:
        """Read a grid that is the whole file, and return whether it is recognised."""
        self.out.exported = exports.is_export(grid)
        if results := exports.holds_results(grid):
            self.pass_over_results()
        return results or self.read_table(grid)

    def read_table(self, grid: Grid) -> bool:
        if self.only is None and (header_row := sam.header_index(grid)) is not None:
            sam.read_sam(grid, header_row, self.out)
            return True
        ours = exports.without_outputs(grid)
        return self.grids.read_found(ours, is_ours=ours is not grid)

    def is_one_long_table(self, top: Grid) -> bool:
        """Return whether the top of a long file shows that it can be read without making a grid of it all."""
        return not exports.holds_results(top) and self.grids.finder().is_one_log(exports.without_outputs(top))

    def unrecognised(self, grids: Sequence[Grid], text: str = "") -> InputError:
        advice = [self.grids.leave_unread(grid) for grid in grids]
        has_draft = any(account.drafts for account in self.out.accounts)
        hint = self.grids.layout_hint if has_draft else ""
        return foreign_files.unrecognised(text, next(filter(None, advice), "") + hint)


def _read_pdf(file: _File) -> bool:
    limits.within(len(file.data), limits.OTHER_BYTES, "bytes")
    text, scanned = sheets.pdf_text(file.data)
    text = sheets.to_plain_text(text)
    if not sheets.is_sheet(text):
        raise foreign_files.NotRecognisedError(
            "this PDF is not an OG-100 sheet, and no other PDF is read",
            ". Type its figures into a table, such as the entry workbook that `windrate init` writes",
        )
    read_sheets(text, file.source, file.out, numbered=False)
    if scanned:
        pages = ", ".join(map(str, scanned[:10]))
        message = f"there is no text on page {pages}; if it is a scan, run the PDF through OCR"
        file.out.say("warning", message, file.source, code="no_text_layer", value=pages)
    return True


def _read_stated_worksheets(file: _File, book: Workbook) -> None:
    for layout in file.grids.stated_layouts:
        if not any(layout.is_for_sheet(grid.sheet) for grid in book.sheets):
            names = ", ".join(repr(grid.sheet) for grid in book.sheets)
            message = f"a [[mapping]] names the sheet {layout.sheet!r}, but the visible sheets are {names}; correct it"
            file.out.say("refused", message, file.source, field="sheet", code="bad_layout", value=layout.sheet)
    for grid in book.sheets:
        layouts = [
            layout
            for layout in file.grids.stated_layouts
            if layout.is_for_sheet(grid.sheet) and (grid.rows or layout.sheet)
        ]
        if layouts:
            file.grids.read_stated(grid, layouts)
        elif grid.rows:
            reason = "no layout names this worksheet"
            file.grids.leave_unread(grid, reason)
            file.out.say("note", f"{reason}, so it is not used", grid.source, code="worksheet_not_used")


def _read_workbook(file: _File) -> bool:
    limits.within(len(file.data), limits.OTHER_BYTES, "bytes")
    file.out.exported = exports.is_exported_workbook(file.data)  # all that can be told of one that is too large to open
    book = open_workbook(file.data, file.source)
    filled = [grid for grid in book.sheets if grid.rows]
    errors = book.errors
    for source in book.hidden:
        message = "this worksheet is hidden, and is not used; unhide it to have it read"
        file.out.say("note", message, source, code="worksheet_not_used")
    inputs = exports.without_results(filled)
    if has_results := len(inputs) < len(filled):
        file.pass_over_results()
    file.out.exported = has_results and all(map(exports.is_export, inputs))
    if errors and not file.out.exported:
        places = ", ".join(errors[:10])
        message = f"cells that hold a spreadsheet error are read as empty: {places}; fix their formulas"
        file.out.say("warning", message, file.source, code="spreadsheet_errors", value=places)
    if file.grids.stated_layouts:
        _read_stated_worksheets(file, book)
        return True
    read = [(grid, file.read_table(grid)) for grid in inputs]
    if not (has_results or any(found for _, found in read)):
        raise file.unrecognised(inputs)
    for grid in (grid for grid, found in read if not found):
        if holds_figures(grid):
            file.grids.leave_unread(grid, warn=True)
        else:
            file.grids.leave_unread(grid, "this worksheet has no table")
            message = "this worksheet has no table that is recognised, and is not used"
            file.out.say("note", message, grid.source, code="worksheet_not_used")
    return True


def _try_own_report(file: _File, text: str) -> bool:
    if recognised := '<meta name="generator" content="windrate">' in text[:300]:
        file.out.say("note", "this is a report that windrate wrote, so it is not read", file.source, code="own_export")
    return recognised


def _try_own_results(file: _File, text: str) -> bool:
    header = delimited.text_grid(text[:10_000].partition("\n")[0], file.source, ",")
    return exports.holds_results(header) and file.read_lone_table(header)


def _read_parquet(file: _File) -> bool:
    body = ParquetBody(file.data, file.source)
    grid = Grid(file.source, [(1, body.names)]) if exports.names_results(body.names) else body.grid()
    if stated := file.grids.stated_layouts:
        file.grids.read_stated(grid, stated)
        return True
    if grid.long_body and not (holds_weather(grid) or file.is_one_long_table(grid)):
        grid = body.whole()
    if not file.read_lone_table(grid):
        raise file.unrecognised([grid])
    return True


def _try_stated_layouts(file: _File, text: str) -> bool:
    by_delimiter = defaultdict(list)
    for layout in file.grids.stated_layouts:
        by_delimiter[layout.delimiter or delimited.commonest_delimiter(text)].append(layout)
    for delimiter, layouts in by_delimiter.items():
        is_by_column = delimited.is_long(text) and any(its.table_name in ("test_points", "weather") for its in layouts)
        if not is_by_column:
            limits.within(len(file.data), limits.OTHER_BYTES, "bytes")
        split = delimited.top_grid if is_by_column else delimited.text_grid
        file.grids.read_stated(split(text, file.source, delimiter), layouts)
    return bool(by_delimiter)


def _try_weather(file: _File, text: str) -> bool:
    if file.only:
        return False
    delimiter = _stated_delimiter(file) or delimited.commonest_delimiter(text)
    top = delimited.top_grid(text, file.source, delimiter)
    if layout := fixed_formats.epw_layout(top):
        file.grids.read_fixed(top, layout)
    elif fixed_formats.is_tmy2(text):
        limits.within(text.count("\n"), limits.WEATHER_ROWS, "rows")
        add_weather(fixed_formats.read_tmy2(text, file.source), file.source, file.options.weather, file.out)
    elif holds_weather(top):
        file.grids.read_found(top)
    else:
        fixed_formats.refuse_other_weather(text)
        return False
    return True


def _try_idf(file: _File, text: str) -> bool:
    if recognised := idf.is_idf(text):
        file.out.exported = exports.is_exported_idf(text)
        idf.read_idf(text, file.source, file.out)
    return recognised


def _try_epjson(file: _File, text: str) -> bool:
    if recognised := epjson.is_epjson(text):
        epjson.read_epjson(text, file.source, file.out)
    return recognised


def _stated_delimiter(file: _File) -> str | None:
    return next((mapping.delimiter for mapping in file.grids.helping_mappings if mapping.delimiter), None)


def _choose_delimiter(file: _File, text: str, whole_forms: bool) -> str | None:
    """Return the delimiter under which the top of the text names the most columns; None if it names none."""
    heads = delimited.head_grids(text, file.source, _stated_delimiter(file) or delimited.DELIMITERS)
    finder = file.grids.finder()
    count, delimiter = max(((finder.score(head, whole_forms), head.delimiter) for head in heads), default=(0, None))
    return delimiter if count else None


def _try_long_log(file: _File, text: str) -> bool:
    """Read a long log by the column. Refuse any other text that is too large for the readers that come next."""
    if delimited.is_long(text) and (delimiter := _choose_delimiter(file, text, whole_forms=True)):
        top = delimited.top_grid(text, file.source, delimiter)
        if file.is_one_long_table(top):
            return file.read_lone_table(top)
    limits.within(len(file.data), limits.OTHER_BYTES, "bytes")
    return False


def _try_text_tables(file: _File, text: str, whole_forms: bool) -> bool:
    delimiter = _choose_delimiter(file, text, whole_forms)
    return delimiter is not None and file.read_lone_table(delimited.text_grid(text, file.source, delimiter))


def _top_for_a_draft(file: _File, text: str) -> Grid:
    """Return the top of text that no reader took, under the delimiter that gives it the most figures."""
    heads = delimited.head_grids(text, file.source, _stated_delimiter(file) or delimited.DELIMITERS + ": ")
    usual = delimited.commonest_delimiter(text)

    def merit(head: Grid) -> tuple[bool, bool, int]:
        figures = sum(looks_numeric(cell) for _, row in head.rows for cell in row)
        return figures > 1, head.delimiter == usual, figures

    return max(heads, key=merit, default=Grid(file.source, []))


def _try_tables_and_whole_forms(file: _File, text: str) -> bool:
    return _try_text_tables(file, text, whole_forms=True)


def _try_partial_form(file: _File, text: str) -> bool:
    """Read a form that lacks a required field. An OG-100 certificate looks like one, so it is tried first."""
    return _try_text_tables(file, text, whole_forms=False)


def _try_certificates(file: _File, text: str) -> bool:
    if recognised := sheets.is_sheet(plain := sheets.to_plain_text(text)):
        read_sheets(plain, file.source, file.out, numbered=plain.count("\n") == text.count("\n"))
    return recognised


# A reader returns whether the file was its own. Binary formats go by their first bytes; text ones are tried in turn.
BINARY: dict[bytes, Callable[[_File], bool]] = {
    b"%PDF-": _read_pdf,
    b"PK\x03\x04": _read_workbook,
    b"\xd0\xcf\x11\xe0": _read_workbook,
    b"PAR1": _read_parquet,
}
TEXT: tuple[Callable[[_File, str], bool], ...] = (
    _try_own_report,
    _try_own_results,
    _try_stated_layouts,
    _try_weather,
    _try_long_log,
    _try_epjson,
    _try_idf,
    _try_tables_and_whole_forms,
    _try_certificates,
    _try_partial_form,
)


def _read_archive(file: _File, named: bool) -> None:
    """Read an archive as if it were a folder. Nothing is taken from one that turns out to be over a limit."""
    found, exported = Contents(), list[tuple[str, Contents]]()
    for member in archives.unpack_members(archives.Member(file.data, file.source, named), file.options):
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
            message = "this is an export of windrate's, and is not read; to have it read, unpack it and give its path"
            found.say("note", message, source, code="own_export")
        else:
            found.extend(its)
    file.out.extend(replace(found, hashes={}))  # the input is the archive


def _recognise_and_read(file: _File, named: bool) -> None:
    if not file.data.strip():
        raise InputError("the file is empty; copy it again, or remove it", code="empty_file")
    if archives.is_archive(file.data):
        _read_archive(file, named)
        return
    foreign_files.refuse_foreign(file.data)
    for start, reader in BINARY.items():
        if file.data[:100].lstrip().startswith(start):
            reader(file)
            return
    text, assumed = decode(file.data, file.options.encoding)
    if not any(read(file, text) for read in TEXT):
        raise file.unrecognised([_top_for_a_draft(file, text)], text)
    if assumed:
        file.out.findings.append(replace(assumed, source=file.source))


def read_bytes(
    data: bytes, source: str, options: ReadOptions | None = None, named: bool = True, only: type[Record] | None = None
) -> Contents:
    """Return all the records, weather and findings of a file. Never raise: what cannot be used becomes a finding.

    `named` says that the user asked for this file, and not just for its folder. `only` reads it as one kind of table.
    """
    out = Contents(hashes={source: hashlib.sha256(data).hexdigest()})
    try:
        _recognise_and_read(_File(data, source, options or ReadOptions(), only, out), named)
    except InputError as error:
        finding = error.finding(source)
        is_stray = error.field is None and not named and PurePath(source).suffix.lower() not in DATA_SUFFIXES
        if is_stray:
            cause = error.cause if isinstance(error, foreign_files.NotRecognisedError) else error
            finding = replace(finding, severity="warning", code="passed_over", message=f"passed over: {cause}")
        out.findings.append(finding)
    except Exception as error:  # one file must not stop a night's run
        logging.getLogger(__name__).debug("reading %s", source, exc_info=True)
        message = f"{UNEXPECTED} ({type(error).__name__}: {error}); please report it"
        out.say("refused", message, source, code="unexpected_failure")
    parts = {item.source for items in (out.records, out.findings) for item in items} | out.weathers.keys()
    out.files = {part: source for part in parts if part and part != source}
    return out
