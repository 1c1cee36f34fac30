"""The lines that a logger writes between its header and its data."""

import re
from typing import Any

from warehouse.readers.contents import Contents
from warehouse.readers.find.header import Header, find_units_above, read_units_row
from warehouse.readers.grids.grid import Grid, Row, is_blank
from warehouse.readers.values import cells
from warehouse.readers.values.times import zone_in
from warehouse.readers.values.units import is_unit

MOST_LINES = 12
# What a logger did to each channel in the interval.
_PROCESSING = frozenset(("", "avg", "average", "mean", "smp", "sample", "inst", "tot", "min", "max", "std", "wvc"))


def _read_filled_cells(header: Header, values: list[Any]) -> dict[int, str]:
    return {i: cells.label(values[i]) for i in header.columns if i < len(values) and not cells.is_empty(values[i])}


def _is_data(header: Header, values: list[Any]) -> bool:
    """Return whether a row has a time or a reading."""
    return any(
        re.fullmatch(r"[-+.,]?\d[-+\d.,:/ TZ'eE%APMapm]*", text) and text != "1"
        for text in _read_filled_cells(header, values).values()
    )


def read_logger_lines(
    grid: Grid, header: Header, out: Contents
) -> tuple[dict[int, str], str | float | None, list[Row]]:
    """Return the units by position, the time zone that is named over the times, and the rows of data."""
    rows = grid.rows[header.index + 1 :]
    titles = grid.rows[header.index][1]
    count = next((i for i, (_, values) in enumerate(rows[:MOST_LINES]) if _is_data(header, values)), 0)
    units = None
    clock = [i for i, column in header.columns.items() if column.name in ("time", "date")]
    for number, values in rows[:count]:
        texts = _read_filled_cells(header, values)
        if {cells.squash(text) for text in texts.values()} <= _PROCESSING and units is not None:
            continue
        if units is None and (units := read_units_row(header, values)) is not None:
            units |= {i: texts[i] for i in clock if is_unit(texts.get(i, ""))}
        elif not {cells.squash(text) for text in texts.values()} <= _PROCESSING:
            line = ", ".join(texts.values())[:80]
            message = (
                f"this line is neither data nor known units, so it is skipped: {line!r}. "
                "If it gives units, put them in the headers, as in t_in_c [F]"
            )
            out.say("warning", message, grid.source, number, code="header_line", value=line)
    if units is None and (row := find_units_above(header, grid.rows[: header.index])):
        units = read_units_row(header, row[1])
    above = [titles, *(values for _, values in rows[:count])]
    over_times = [header.columns[i].unit or "" for i in clock]
    over_times += [cells.label(row[i]) for row in above for i in clock if i < len(row) and not is_blank(row[i])]
    return units or {}, zone_in(over_times), rows[count:]
