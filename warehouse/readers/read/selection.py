"""The cells that a layout selects from a grid, and what each of them is to be read as."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa

from calib.records.findings import InputError
from calib.records.found import Origin
from warehouse.readers import limits
from warehouse.readers.accounts import Account
from warehouse.readers.grids.grid import OPEN_QUOTE, Cells, Grid, Part, Row, cell_at, is_blank, too_many_cells
from warehouse.readers.layout import END, Area, Layout, cell_name, split_target, units_of
from warehouse.readers.values import cells
from warehouse.readers.values.columns import texts
from warehouse.readers.values.units import Conversion, conversion

# Other ways to give a quantity: a flow by volume or for the whole panel, and sunlight as a sum over its interval.
_OTHER_UNITS = {
    "test_flow_kg_s_m2": {"test_flow_kg_s": "kg/s", "test_flow_l_s": "L/s", "test_flow_l_s_m2": "L/s/m²"},
    "flow_kg_s": {"flow_l_s": "L/s"},
    **{name: {f"{name}_sum": "Wh/m²"} for name in ("ghi", "dni", "dhi", "infrared")},
}


@dataclass(frozen=True)
class Target:
    """What one place of a layout is read as."""

    column: str  # as the layout names it
    name: str  # the same, or one of `_OTHER_UNITS`
    convert: Conversion | None = None  # None for what is not a number


def target_of(table: str, text: str) -> Target:
    """Return the target of `a1 [Btu/h ft2 F]`. Raise InputError if the unit does not suit the column."""
    column, unit = split_target(text)
    if column == "time" and table == "test_points" and unit and conversion(unit, "s"):
        column = "time_s"
    if (ours := units_of(table)[column]) is None:
        return Target(column, column)
    for name, our_unit in {column: ours, **_OTHER_UNITS.get(column, {})}.items():
        if convert := conversion(unit, our_unit):
            return Target(column, name, convert)
    message = f"the unit {unit!r} cannot be converted to {ours or 'a plain number'}; correct the unit"
    raise InputError(message, column, code="bad_unit")


@dataclass
class Selection:
    """The records of a layout as upright rows. Each target's cell is at its position in a row."""

    grid: Grid
    layout: Layout
    targets: dict[int, Target]  # by position
    rows: list[Row]  # of a long grid, only the first
    places: list[tuple[int, int]] = field(default_factory=list)  # for each position, unless the records are rows
    record_columns: list[int] = field(default_factory=list)  # for each row, where the records are columns

    @property
    def is_upright(self) -> bool:
        return not self.places

    def place(self, index: int, position: int) -> tuple[int, int]:
        """Return the row and the column, on the grid, of one cell of record `index`."""
        if self.is_upright:
            return self.rows[index][0], position
        row, column = self.places[position]
        return row, self.record_columns[index] if self.record_columns else column

    def decimal_mark(self) -> cells.DecimalMark:
        """Return the layout's mark. If it states none, the numbers that can be read only one way settle it."""
        if self.layout.decimal:
            return "stated ," if self.layout.decimal == "," else "."
        some = [values for _, values in self.rows[:: len(self.rows) // 50_000 + 1]]
        rows = self.grid.long_body.sample() if self.grid.long_body and self.is_upright else some
        numeric = [position for position, target in self.targets.items() if target.convert]
        return cells.decimal_mark((cell_at(values, at) for values in rows for at in numeric), self.grid.delimiter)

    def words(self, target: Target) -> dict[str, Any]:
        """Return what some texts stand for in a column: a translation, or None for a figure that is not given."""
        stated = self.layout.translate.get(target.column, {})
        words = dict.fromkeys(self.layout.missing) | stated
        return {cells.label(theirs).casefold(): ours for theirs, ours in words.items()}

    def _translate(self, part: Part) -> Part:
        for position, target in self.targets.items():
            if words := self.words(target):
                column = part.cells[position]
                column = column if isinstance(column, list) else texts(column).to_pylist()
                part.cells[position] = [cells.translated(cell, words) for cell in column]
        return part

    def _long_parts(self, alike: bool) -> Iterator[Part]:
        assert self.grid.long_body is not None
        area = self.layout.area
        cut = self.grid.long_body.cut_line()
        unwanted = [*self.layout.skipped(), *([range(cut, cut + 1)] if cut else [])]
        for part in self.grid.long_body.parts(area.top, self.targets, self.layout.width, alike):
            wanted = part.lines <= area.bottom
            for stretch in unwanted:
                wanted &= (part.lines < stretch.start) | (part.lines >= stretch.stop)
            yield part if wanted.all() else _filter_rows(part, wanted)
            if len(part.lines) and part.lines[-1] >= area.bottom:
                return

    def parts(self, alike: bool = False) -> Iterable[Part]:
        """Return the records by the column, some at a time. With `alike`, a ragged row of long text has a fault."""
        if self.grid.long_body and self.is_upright:
            return map(self._translate, self._long_parts(alike))
        width = self.layout.width
        rows = [values for _, values in self.rows]
        columns: dict[int, Cells] = {at: [cell_at(values, at) for values in rows] for at in self.targets}
        faults = {
            i: too_many_cells(width)
            for i, values in enumerate(rows)
            if width and not all(map(is_blank, values[width:]))
        }
        return [self._translate(Part(np.array([number for number, _ in self.rows], dtype=int), columns, faults))]

    def origins_of_columns(self, last_line: int) -> list[Origin]:
        """Return where each column of a log or of weather is, with the text that stands over it or beside it."""
        origins = []
        top = self.layout.area.top
        rows = dict(self.grid.rows[: limits.TOP_ROWS])
        for position, target in self.targets.items():
            if self.is_upright:
                where = str(Area(top, last_line, position, position))
                beside = [cell_at(rows.get(number, []), position) for number in range(max(top - 4, 1), top)]
            else:
                row, first = self.place(0, position)
                _, last = self.place(len(self.rows) - 1, position)
                where = str(Area(row, row, first, last))
                beside = rows.get(row, [])[:first][-2:]
            title = " ".join(cells.label(cell) for cell in beside if isinstance(cell, str) and not is_blank(cell))
            origins.append(Origin(target.column, self.grid.source, self.grid.sheet, where, title[:200] or None))
        return origins + self.origins_of_values(set(self.layout.values))

    def origins_of_values(self, used: set[str]) -> list[Origin]:
        stated = ((name, value) for name, value in self.layout.values.items() if name in used)
        return [Origin(name, self.grid.source, self.grid.sheet, None, cells.label(value)) for name, value in stated]

    def origin(self, index: int, position: int, name: str) -> Origin:
        text = cells.as_typed(self.rows[index][1][position])
        return Origin(name, self.grid.source, self.grid.sheet, cell_name(*self.place(index, position)), text)


def _filter_rows(part: Part, wanted: np.ndarray) -> Part:
    places = np.cumsum(wanted) - 1
    faults = {int(places[place]): fault for place, fault in part.faults.items() if wanted[place]}
    columns = {
        at: pa.array(column).filter(wanted) if isinstance(column, list) else column.filter(wanted)
        for at, column in part.cells.items()
    }
    return Part(part.lines[wanted], columns, faults)


def _check_has_data(grid: Grid, layout: Layout, is_filled: bool) -> None:
    if is_filled:
        return
    message = "the [[mapping]] finds no data " + (
        f"in the range {layout.range}" if layout.range else "in the cells that `at` names"
    )
    if grid.delimiter:
        widest = max((len(values) for _, values in grid.rows), default=0)
        message += f". With the delimiter {grid.delimiter!r}, the rows have up to {widest} cells"
    raise InputError(message, code="bad_layout")


def _select_rows(grid: Grid, layout: Layout, targets: list[Target | None], account: Account) -> Selection:
    area, skipped = layout.area, layout.skipped()
    singles = {stretch.start for stretch in skipped if len(stretch) == 1}
    stretches = [stretch for stretch in skipped if len(stretch) > 1]
    rows = []
    for number, values in grid.rows:
        if not area.top <= number <= area.bottom:
            continue
        if number in singles or any(number in stretch for stretch in stretches):
            account.pass_over_row(number, "the layout skips this row", area.left, area.right)
        elif not all(map(is_blank, values[area.left : END if layout.width else area.right + 1])):
            rows.append((number, values))
    by_position: dict[int, Target] = {}
    for (_, column), target in zip(layout.places(), targets, strict=True):
        assert column is not None
        _mark_target(account, area._replace(left=column, right=column), target)
        if target:
            by_position[column] = target
    is_reached = any(len(values) > sorted(by_position)[len(by_position) // 2] for _, values in grid.rows)
    _check_has_data(grid, layout, is_reached and bool(rows or grid.long_body or grid.broken))
    return Selection(grid, layout, by_position, rows)


def _mark_target(account: Account, area: Area, target: Target | None) -> None:
    if target:
        account.mark(area, "read", target.column)
    else:
        account.mark(area, "passed over", "the layout leaves it out")


def _select_columns_or_cells(grid: Grid, layout: Layout, targets: list[Target | None], account: Account) -> Selection:
    rows, area = dict(grid.rows), layout.area
    places = [(row or 0, column or 0) for row, column in layout.places()]
    if broken := next((row for row, _ in places if row in grid.broken), None):
        raise InputError(OPEN_QUOTE, row=broken, code="open_quote")
    record_columns = []
    records = [[cell_at(rows.get(row, []), column) for row, column in places]]
    if layout.range:
        widest = max(len(rows.get(row, ())) for row, _ in places)
        skipped = layout.skipped()
        limits.within(widest * len(places), limits.CELLS, "cells")
        columns = [at for at in range(area.left, min(area.right + 1, widest)) if not any(at in its for its in skipped)]
        found = {at: [cell_at(rows.get(row, []), at) for row, _ in places] for at in columns}
        record_columns = [at for at, values in found.items() if not all(map(is_blank, values))]
        records = [found[at] for at in record_columns]
    _check_has_data(grid, layout, any(not is_blank(cell) for values in records for cell in values))
    for (row, column), target in zip(places, targets, strict=True):
        for at in record_columns or [column]:
            _mark_target(account, Area(row, row, at, at), target)
    if layout.range:
        for stretch in layout.skipped():
            skipped_area = area._replace(left=stretch.start, right=stretch.stop - 1)
            account.mark(skipped_area, "passed over", "the layout skips this column")
    # Test points are told apart by their number, so theirs is their place from the left.
    top = min(row for row, _ in places)
    is_log = layout.table_name in ("test_points", "weather")
    numbered = [(index + 1 if is_log else top, values) for index, values in enumerate(records)]
    by_position = {position: target for position, target in enumerate(targets) if target}
    return Selection(replace(grid, long_body=None), layout, by_position, numbered, places, record_columns)


def select(grid: Grid, layout: Layout, account: Account) -> Selection:
    """Return what the layout selects, and mark it in the account. Raise InputError if it cannot be followed."""
    table = layout.table_name
    targets = [target_of(table, text) if split_target(text)[0] else None for text in layout.at.values()]
    if not any(targets):
        message = "the [[mapping]] names none of windrate's columns in `at`; name at least one"
        raise InputError(message, code="bad_layout")
    is_upright = layout.range is not None and layout.records == "rows"
    if grid.long_body and not (is_upright and table in ("test_points", "weather")):
        lowest = layout.area.bottom if is_upright else max(row or 0 for row, _ in layout.places())
        grid = replace(grid, long_body=None) if grid.rows and lowest <= grid.rows[-1][0] else grid.long_body.whole()
    if is_upright:
        return _select_rows(grid, layout, targets, account)
    return _select_columns_or_cells(grid, layout, targets, account)
