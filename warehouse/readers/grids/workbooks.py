"""A workbook's sheets as grids, with what the cells' values alone do not show: merges, formulas, errors and formats."""

import io
import zipfile
from dataclasses import dataclass, field
from typing import Any

from xlsxwriter.utility import xl_rowcol_to_cell

from calib.records.findings import InputError
from warehouse.readers import limits
from warehouse.readers.grids import open_document, xlsx
from warehouse.readers.grids.formatting import PERCENT, Merge, Unseen
from warehouse.readers.grids.grid import Banner, Grid, filled, is_blank
from warehouse.readers.limits import cut_short
from warehouse.readers.sources.archives import has_zip_end
from warehouse.readers.values.cells import Padded, Percentage, Unsaved


@dataclass(frozen=True)
class Workbook:
    sheets: list[Grid] = field(default_factory=list)
    hidden: list[str] = field(default_factory=list)  # the sources of the sheets that are not shown
    errors: list[str] = field(default_factory=list)  # cells such as #DIV/0!, which would pass as empty


def _inspect(data: bytes) -> dict[str, Unseen]:
    """Return what the values alone do not show, by sheet. Refuse a workbook that is too large."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        limits.within(sum(entry.file_size for entry in archive.infolist()), limits.UNPACKED_BYTES, "unpacked bytes")
        return xlsx.inspect(archive) | open_document.inspect(archive)


def _mark_unsaved(rows: list[list[Any]], places: list[tuple[int, int]]) -> None:
    height = max(len(rows), *(row + 1 for row, _ in places))
    width = max(len(rows[0]) if rows else 0, *(column + 1 for _, column in places))
    limits.within(height * width, limits.CELLS, "cells")
    rows += [[] for _ in range(height - len(rows))]
    for cells in rows:
        cells += [""] * (width - len(cells))
    for row, column in places:
        rows[row][column] = Unsaved(xl_rowcol_to_cell(row, column))


def _apply_formats(rows: list[list[Any]], unseen: Unseen) -> None:
    for (row, column), pattern in unseen.formats.items():
        if 0 <= row < len(rows) and column < len(rows[row]) and type(rows[row][column]) in (int, float):
            rows[row][column] = (
                Percentage(rows[row][column]) if pattern == PERCENT else Padded(rows[row][column], pattern)
            )
    if not unseen.footnoted:
        return
    for cells in rows:
        cells[:] = [unseen.footnoted.get(cell, cell) if isinstance(cell, str) else cell for cell in cells]


def _fill_merged_cells(rows: list[list[Any]], merges: list[Merge]) -> None:
    """Copy each merged cell's value to all that it covers, except rows and columns that hold nothing of their own."""
    width = len(rows[0])
    has_own = [any(not is_blank(cells[column]) for cells in rows) for column in range(width)]
    counts = {
        row: sum(not is_blank(cell) for cell in rows[row])
        for row in {row for (top, _), (bottom, _) in merges for row in range(top, min(bottom + 1, len(rows)))}
    }
    for (top, left), (bottom, right) in merges:
        if top >= len(rows) or left >= width or is_blank(value := rows[top][left]):
            continue
        columns = [column for column in range(left, min(right + 1, width)) if has_own[column]]
        if isinstance(value, str) and counts.get(top) == 1 and len(columns) > 1:
            rows[top][left] = Banner(value)
            continue
        for row in range(top, min(bottom + 1, len(rows))):
            if counts[row]:
                for column in columns:
                    rows[row][column] = value


def _read_worksheets(data: bytes, source: str) -> Workbook:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    inspected, found = _inspect(data) if data.startswith(b"PK") else {}, Workbook()
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    for about in book.sheets_metadata:
        if about.visible != SheetVisibleEnum.Visible:
            found.hidden.append(f"{source}[{about.name}]")
        elif about.typ == SheetTypeEnum.WorkSheet:
            sheet = book.get_sheet_by_name(about.name)
            rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
            _apply_formats(rows, unseen := inspected.get(about.name, Unseen()))
            if unseen.unsaved:
                _mark_unsaved(rows, unseen.unsaved)
            if rows and (merges := sheet.merged_cell_ranges or unseen.merges):
                covered = sum(
                    max(min(bottom + 1, len(rows)) - top, 0) * max(min(right + 1, len(rows[0])) - left, 1)
                    for (top, left), (bottom, right) in merges
                )
                limits.within(covered, limits.CELLS, "merged cells")
                _fill_merged_cells(rows, merges)
            found.errors.extend(unseen.errors)
            found.sheets.append(Grid(f"{source}[{about.name}]", filled(enumerate(rows, 1)), sheet=about.name))
    return found


def open_workbook(data: bytes, source: str) -> Workbook:
    if data.startswith(b"PK") and not has_zip_end(data):
        raise cut_short("the end of the workbook is missing")
    try:
        return _read_worksheets(data, source)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in calamine's Rust is not an Exception
        if type(error).__name__ == "PasswordError":
            message = "the workbook is locked with a password; save it again without one"
            raise InputError(message, code="encrypted_file") from None
        if not data.startswith(b"PK") and len(data) % 512:  # an .xls file is made of whole sectors
            raise cut_short("the end of the workbook is missing") from None
        message = (
            "the file seems to be a workbook, but is damaged; open it in a spreadsheet program, and save it as .xlsx"
        )
        raise InputError(message, code="damaged_file") from None
