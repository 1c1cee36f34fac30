"""Keeps back the rows of a delimited table that are not whole, as when its file is still being copied."""

import re

from warehouse.readers.contents import Contents
from warehouse.readers.endings import cut_short
from warehouse.readers.tables.cells import is_empty, label
from warehouse.readers.tables.grids import Grid, Row, is_blank

_UNFINISHED = re.compile(r"[-+]?\d+[.,]|[-+]?[\d.,]+[eE][-+]?|.*\ufffd")


def _fewest_cells(titles: list[str], others: list[Row]) -> int:
    """That a whole row has. Some writers leave out a row's last cells where they are empty."""
    if others:
        return min(len(titles), *(len(values) for _, values in others))
    return max(position for position, title in enumerate(titles, 1) if not is_blank(title))


def _seen_id(values: list[str], position: int | None) -> str | None:
    """An id in the cell that was cut may be the start of another's."""
    if position is None or position >= len(values) - 1 or is_empty(values[position]):
        return None
    return label(values[position])


def _ends_oddly(values: list[str], others: list[Row]) -> bool:
    if not is_blank(values[-1]):
        return _UNFINISHED.fullmatch(values[-1].strip()) is not None
    last = len(values) - 1
    return len(others) > 1 and all(last < len(cells) and not is_blank(cells[last]) for _, cells in others)


def whole_rows(grid: Grid, header: int, rows: list[Row], id_position: int | None, out: Contents) -> list[Row]:
    """`rows` without the last, if it was cut. That one is refused, as are lines with an open quote."""
    header_line, titles = grid.rows[header]
    for line in grid.broken:
        if grid.unended and line == grid.unended[0]:
            name = _seen_id(grid.unended[1], id_position)
            out.refuse(cut_short("the last row ends inside a quote"), grid.source, line, name)
        elif line > header_line:
            out.say("refused", "a quote is opened and not closed", grid.source, line, code="open_quote")
    if not rows or grid.delimiter is None:
        return rows
    *others, (line, values) = rows
    name, fewest = _seen_id(values, id_position), _fewest_cells(titles, others)
    if rows[-1] != grid.unended:
        if others and len(values) < fewest:
            message = "the last row is shorter than the others; is a cell missing?"
            out.say("warning", message, grid.source, line, name, code="short_last_row")
    elif len(values) < fewest:
        sign = f"the last row has {len(values)} of {fewest} cells and no line break"
        out.refuse(cut_short(sign, " If it is whole, end it with a line break"), grid.source, line, name)
        return others
    elif _ends_oddly(values, others):
        message = f"the file ends in {values[-1][-40:]!r} with no line break; is it cut short?"
        if is_blank(values[-1]):
            message = "the file ends in an empty cell, which the other rows fill, with no line break; is it cut short?"
        out.say("warning", message, grid.source, line, name, code="maybe_cut_short")
    return rows
