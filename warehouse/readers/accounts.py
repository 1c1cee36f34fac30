"""What became of each cell of a grid: it was read into a field, passed over for a reason, or left unread."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from calib.records.findings import InputError
from warehouse.readers.grids.grid import Grid, Row
from warehouse.readers.layout import END, Area, Layout
from warehouse.readers.values.cells import looks_numeric

MOST_KEPT_ROWS = 400  # of a grid, for the page that draws it


class Mark(NamedTuple):
    state: Literal["read", "passed over", "unread"]
    label: str  # the field, or the reason


@dataclass
class Draft:
    """A layout that the finder has made, with what a person needs in order to edit it."""

    layout: Layout
    titles: dict[str, str] = field(default_factory=dict)  # the header or label of each place, read or not
    hints: dict[str, str] = field(default_factory=dict)  # the column that an open place may be
    line: int | None = None  # of its header
    fault: InputError | None = None  # why it cannot be read


class Account:
    """The marks on one grid, and the layouts that it was read by."""

    def __init__(self, grid: Grid) -> None:
        self.source = grid.source
        self.sheet = grid.sheet
        self.is_long = grid.long_body is not None
        self.rows: list[Row] = grid.rows
        self.row_count = len(grid.rows)
        self.drafts: list[Draft] = []
        self._in_one_row: dict[int, list[tuple[Area, Mark]]] = defaultdict(list)
        self._in_many_rows: list[tuple[Area, Mark]] = []

    def mark(self, area: Area, state: Literal["read", "passed over", "unread"], label: str) -> None:
        marks = self._in_one_row[area.top] if area.top == area.bottom else self._in_many_rows
        marks.insert(0 if state == "read" else len(marks), (area, Mark(state, label)))

    def unmark(self, area: Area, reason: str) -> None:
        """Mark cells as unread, though they may have been marked as read."""
        for marks in (self._in_one_row[area.top], self._in_many_rows):
            marks[:] = [(its, mark) for its, mark in marks if not (mark.state == "read" and area.holds(its))]
        self.mark(area, "unread", reason)

    def pass_over_row(self, row: int, reason: str, left: int = 0, right: int = END) -> None:
        self.mark(Area(row, row, left, right), "passed over", reason)

    def is_skipped(self, row: int) -> bool:
        """Return whether a row stands among records, and is passed over."""
        states = [mark.state for _, mark in self._marks_in(row)]
        return row in self._in_one_row and states[:1] == ["passed over"] and "read" in states

    def _marks_in(self, row: int) -> list[tuple[Area, Mark]]:
        tall = [(area, mark) for area, mark in self._in_many_rows if area.top <= row <= area.bottom]
        return [*self._in_one_row.get(row, ()), *tall]

    def mark_at(self, row: int, column: int) -> Mark | None:
        """Return the cell's mark. A mark on its row alone comes first, and then a mark that says it was read."""
        return next((mark for area, mark in self._marks_in(row) if area.left <= column <= area.right), None)

    def unmarked_numbers(self) -> Iterator[tuple[int, int]]:
        """Yield the row and the column of each number that has no mark."""
        edges = {edge for area, _ in self._in_many_rows for edge in (area.top, area.bottom + 1)}
        open_columns, valid_until, width = list[int](), 0, 0
        for number, cells in self.rows:
            if number >= valid_until or len(cells) > width or number in self._in_one_row:
                width = len(cells)
                areas = [area for area, _ in self._marks_in(number)]
                open_columns = [at for at in range(width) if not any(its.left <= at <= its.right for its in areas)]
                valid_until = min((edge for edge in edges if edge > number), default=END)
                valid_until = number if number in self._in_one_row else valid_until
            yield from ((number, at) for at in open_columns if at < len(cells) and looks_numeric(cells[at]))

    def shorten(self, notable: set[int]) -> None:
        """Keep only the rows that are worth drawing: the first and the last, and those that are not like the rest."""
        if len(self.rows) > MOST_KEPT_ROWS or self.is_long:
            notable = notable | self._in_one_row.keys()
            middle = [row for row in self.rows[40:-5] if row[0] in notable][:MOST_KEPT_ROWS]
            self.rows = [*self.rows[:40], *middle, *([] if self.is_long else self.rows[40:][-5:])]
