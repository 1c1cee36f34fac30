"""Keeps back the rows of a delimited table that are not whole, as when its file is still being copied."""

import re

from calib.records.findings import InputError
from warehouse.readers.contents import Contents
from warehouse.readers.grids.grid import OPEN_QUOTE, Grid, Row, is_blank
from warehouse.readers.layout import END, Area
from warehouse.readers.limits import cut_short
from warehouse.readers.read.selection import Selection
from warehouse.readers.values.cells import is_empty, label

_IF_COMPLETE = ". If the row is complete, end it with a line break"
_UNFINISHED = re.compile(r"[-+]?\d+[.,]|[-+]?[\d.,]+[eE][-+]?|.*\ufffd")


def _read_uncut_id(values: list[str], position: int | None) -> str | None:
    """Return the row's id, unless it is in the cell that was cut: it may then be the start of another's."""
    if position is None or position >= len(values) - 1 or is_empty(values[position]):
        return None
    return label(values[position])


def _describe_odd_ending(values: list[str], others: list[Row]) -> str | None:
    if not is_blank(values[-1]):
        return repr(values[-1][-40:]) if _UNFINISHED.fullmatch(values[-1].strip()) else None
    last = len(values) - 1
    others_fill_it = len(others) > 1 and all(last < len(cells) and not is_blank(cells[last]) for _, cells in others)
    return "an empty cell, which the other rows fill," if others_fill_it else None


def without_cut_row(
    grid: Grid, area: Area, rows: list[Row], width: int, id_position: int | None, out: Contents
) -> list[Row]:
    """Return `rows` without the last, if it was cut. That one is refused, as are lines with an open quote.

    A whole row has `width` cells, unless other rows have fewer: some writers leave out empty cells at the end.
    """
    for line in (line for line in grid.broken if area.top <= line <= area.bottom):
        if grid.unended and line == grid.unended[0]:
            name = _read_uncut_id(grid.unended[1], id_position)
            out.refuse(cut_short("the last row ends inside a quote"), grid.source, line, name)
        else:
            out.refuse(InputError(OPEN_QUOTE, code="open_quote"), grid.source, line)
    if not rows or grid.delimiter is None:
        return rows
    *others, (line, values) = rows
    name = _read_uncut_id(values, id_position)
    fewest = min([width, *(len(cells) for _, cells in others)])
    if grid.unended is None or line != grid.unended[0]:
        if others and len(values) < fewest:
            message = "the last row has fewer cells than the others; check that none is missing"
            out.say("warning", message, grid.source, line, name, code="short_last_row")
    elif len(values) < fewest:
        sign = f"the last row has {len(values)} of {fewest} cells and no line break"
        out.refuse(cut_short(sign, _IF_COMPLETE), grid.source, line, name)
        return others
    elif len(values) <= area.right + 1 and (ending := _describe_odd_ending(values, others)):
        message = (
            f"the file ends in {ending} with no line break, so it may be cut short; "
            "check the last cell, and add a line break"
        )
        out.say("warning", message, grid.source, line, name, code="maybe_cut_short")
    return rows


def whole_rows(selection: Selection, out: Contents) -> list[Row]:
    """Return the selected rows that are whole."""
    grid, area = selection.grid, selection.layout.area
    if not selection.is_upright:
        return selection.rows
    if grid.long_body:
        if (line := grid.long_body.cut_line()) and line <= area.bottom:
            sign = "the last row has too few cells and no line break"
            out.refuse(cut_short(sign, _IF_COMPLETE), grid.source, line)
        return selection.rows
    positions = {target.name: position for position, target in selection.targets.items()}
    width = max(selection.targets) + 1 if area.right == END else area.right + 1
    return without_cut_row(
        grid, area, selection.rows, width, positions.get("system_id", positions.get("collector_id")), out
    )
