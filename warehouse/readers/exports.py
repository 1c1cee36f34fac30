"""Recognises the files that `windrate export` wrote, in this release or an earlier one."""

import io
import re
import zipfile
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from calib.records.base import Record
from calib.records.collector import Collector
from calib.records.measured import MeasuredPoint
from calib.records.system import System
from warehouse.readers.grids.grid import Grid, Row, is_blank
from warehouse.readers.libraries.idf import IDF_CLASS
from warehouse.readers.libraries.sam import sam_rows
from warehouse.schema import TABLES

# Each title is followed by the run's id.
WORKBOOK_TITLE = "windrate run "
IDF_TITLE = "! Wind-corrected curves from windrate run "
CERTIFICATES_SHEET = "OG-100"

_INPUTS: dict[str, type[Record]] = {"collectors": Collector, "systems": System, "test_points": MeasuredPoint}
# How many columns each table had when it was first released. Columns are only ever added, and keep their order.
FIRST_WIDTHS = {
    "collectors": 60, "systems": 16, "sites": 9, "test_points": 23, "test_fits": 27, "calibrations": 25,
    "correlation_skill": 8, "prior_library": 11, "model_points": 6, "error_budget": 5, "corrections": 17,
    "corrected_curves": 19, "og100_ratings": 14, "og100_by_correlation": 5, "og300_daily_ratings": 12,
    "og300_annual_ratings": 20, "og300_monthly_ratings": 17, "findings": 6, "fingerprints": 7, "directory": 8,
    "annual_yields": 12, "editions": 3, "inputs": 5, "runs": 18, "ledger": 7, "sources": 7, "ranks": 8,
}  # fmt: skip
_SAM_HEADER = [
    "Name", "SRCC Number", "Type", "Test Fluid", "Test Flow Rate", "Area", "FRta", "FRUL", "IAM", "a2", "IAM b1",
    "Test Wind",
]  # fmt: skip
_SAM_ADDED = ["IAM b0", "Exact Modifier", "a2 Dropped"]
_SAM_HEADERS = (_SAM_HEADER, [*_SAM_HEADER, *_SAM_ADDED], [*_SAM_HEADER, *_SAM_ADDED, "Not Supported"])


def _strip_units(titles: Sequence[Any]) -> list[str]:
    """Return the titles without the units that a workbook's titles carry."""
    return [str(title).partition(" [")[0] for title in titles]


def _first_row(grid: Grid) -> list[Any]:
    return grid.rows[0][1] if grid.rows else []


def _find_exported_table(titles: Sequence[Any]) -> str | None:
    names = _strip_units(titles)
    for table in TABLES.values():
        ours = [column.name for column in table.columns if column.name in names]
        if names == ours and len(names) >= FIRST_WIDTHS.get(table.name, len(table.columns)):
            return table.name
    return None


def names_results(titles: Sequence[Any]) -> bool:
    """Return whether this is the header of an exported table of results, and not of inputs."""
    return _find_exported_table(titles) not in (None, *_INPUTS)


def holds_results(grid: Grid) -> bool:
    return names_results(_first_row(grid))


def _is_always_filled(grid: Grid, rows: list[Row], position: int) -> bool:
    """Return whether every row fills the cell at `position`. The last row is excused if the file is cut there."""
    return all(
        not is_blank(values[position]) if position < len(values) else (number, values) == grid.unended
        for number, values in rows
    )


def is_export(grid: Grid) -> bool:
    """Return whether windrate wrote all of the grid.

    A user may take an export as a template. Rows of their own then lack a cell that an export always fills.
    """
    titles = _first_row(grid)
    if titles in _SAM_HEADERS:
        has_variables = len(grid.rows) > 2 and grid.rows[2][1][:2] == ["[0]", "srcc_num"]
        return has_variables and _is_always_filled(grid, sam_rows(grid, 0), titles.index("Test Wind"))
    if (table := _find_exported_table(titles)) in _INPUTS:
        return "source" in titles and _is_always_filled(grid, grid.rows[1:], titles.index("source"))
    return table is not None


def without_outputs(grid: Grid) -> Grid:
    """Return an exported table of inputs with no title over the columns that a run added; any other grid as it is."""
    kind = _INPUTS.get(_find_exported_table(_first_row(grid)) or "")
    if kind is None:
        return grid
    (number, titles), inputs = grid.rows[0], kind.columns()
    kept = [title if name in inputs else "" for title, name in zip(titles, _strip_units(titles), strict=True)]
    return replace(grid, rows=[(number, kept), *grid.rows[1:]])


def without_results(worksheets: list[Grid]) -> list[Grid]:
    """Return the worksheets that may hold inputs. None of those given may be empty."""

    def is_about(grid: Grid) -> bool:
        return grid.sheet == "About" and str(_first_row(grid)[0]).startswith(WORKBOOK_TITLE)

    if any(map(is_about, worksheets)):
        worksheets = [g for g in worksheets if not is_about(g) and g.sheet != CERTIFICATES_SHEET]
    return [grid for grid in worksheets if not holds_results(grid)]


def is_exported_workbook(data: bytes) -> bool:
    """Return whether the first cell has an export's title, stored as windrate stores it and spreadsheets do not."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, archive.open("xl/worksheets/sheet1.xml") as sheet:
            return f"<is><t>{WORKBOOK_TITLE}".encode() in sheet.read(2000)
    except Exception:  # whatever is wrong with the file, its reader says so
        return False


def is_exported_idf(text: str) -> bool:
    """Return whether the text has an export's title, and no object that lacks an export's comments."""
    objects = re.findall(rf"(?im)^[^!\n]*{IDF_CLASS}", text) if text.startswith(IDF_TITLE) else []
    return 0 < len(objects) <= text.count("\n! Test Wind: ")
