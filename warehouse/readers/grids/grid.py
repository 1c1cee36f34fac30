"""A grid: the cells of a worksheet or of delimited text, with the row numbers that its user sees."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Protocol, TypeAlias

import pyarrow as pa

from calib.constants import Array

HEADER_SEARCH_ROWS = 50
OPEN_QUOTE = "a quote is opened and not closed; close it, or remove it"

Row = tuple[int, list[Any]]
Cells: TypeAlias = pa.Array | list[Any]  # one column: text or numbers; or a worksheet's cells, of any type
Faults = dict[int, str]  # by place in the column


class Banner(str):
    """Text that is merged across a row which holds nothing else."""


@dataclass(frozen=True, eq=False)
class Part:
    """Some rows of a table, by the column."""

    lines: Array
    cells: dict[int, Cells]  # by position
    faults: Faults  # of whole rows


class LongBody(Protocol):
    """The rows of a file that has too many for a grid. They are handed over a part at a time."""

    def sample(self) -> list[list[Any]]:
        """Return the cells of rows from all through it."""

    def cut_line(self) -> int | None:
        """Return the number of its last line, if that seems to be cut short."""

    def parts(self, first_line: int, positions: Collection[int], width: int | None, alike: bool) -> Iterator[Part]:
        """Yield the rows in parts. A row over `width` cells has a fault; with `alike`, so has any ragged row."""

    def whole(self) -> "Grid":
        """Return all of it as a grid, within the limits of one."""


@dataclass(frozen=True)
class Grid:
    source: str
    rows: list[Row]  # without the empty ones
    delimiter: str | None = None  # None for typed cells
    broken: tuple[int, ...] = ()  # lines with a quote that is never closed
    unended: Row | None = None  # the last row, if no line break follows it
    sheet: str | None = None  # the worksheet's name
    long_body: LongBody | None = None  # if `rows` are only the top of a long file

    def with_rows(self, rows: list[Row]) -> "Grid":
        """Return the grid with some of its rows, or with parts of them."""
        is_last = self.unended and rows and rows[-1][0] == self.unended[0]
        return replace(self, rows=rows, unended=rows[-1] if is_last else self.unended)


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def filled(rows: Iterable[Row]) -> list[Row]:
    return [(number, cells) for number, cells in rows if not all(map(is_blank, cells))]


def cell_at(cells: list[Any], position: int) -> Any:
    return cells[position] if position < len(cells) else None


def too_many_cells(width: int) -> str:
    return f"row: it has more cells than the {width} headers; look for a stray separator or decimal comma"
