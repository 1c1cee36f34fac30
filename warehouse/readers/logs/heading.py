"""The lines that a logger writes between its header and its data, and the reading of the table under them."""

import re
from collections.abc import Sequence
from typing import Any

from calib.records.measured import MeasuredPoint
from warehouse.readers.contents import Contents
from warehouse.readers.logs.bodies import Body, InHand
from warehouse.readers.logs.log import Layout, add_logs
from warehouse.readers.options import Mapping
from warehouse.readers.tables import cells
from warehouse.readers.tables.grids import Grid, Row, is_blank
from warehouse.readers.tables.layout import Header, readings, units_above, units_row
from warehouse.readers.tables.table import check_columns, constants_of, data_rows, mark_of
from warehouse.readers.tables.whole import whole_rows
from warehouse.readers.units import conversion, is_unit

MOST_LINES = 12
# What a logger did to each channel in the interval.
_PROCESSING = frozenset(("", "avg", "average", "mean", "smp", "sample", "inst", "tot", "min", "max", "std", "wvc"))
# A title's first word, its last, what follows a comma, and what is in brackets; a later one overrules.
_UNIT_PLACES = [
    re.compile(p) for p in (r"^(\S{2,}) ", r"[ _](\S{2,})$", r", ([^,(]+?)(?: \(|$)", r"[\[({]([^\])}]+)[\])}]$")
]


def _texts(header: Header, values: list[Any]) -> dict[int, str]:
    return {i: cells.label(values[i]) for i in header.columns if i < len(values) and not cells.is_empty(values[i])}


def _is_data(header: Header, values: list[Any]) -> bool:
    """It has a time, or a reading."""
    return any(
        re.fullmatch(r"[-+.,]?\d[-+\d.,:/ TZ'eE%APMapm]*", text) and text != "1"
        for text in _texts(header, values).values()
    )


def _own_units(header: Header, titles: list[Any]) -> dict[int, str]:
    """Those in headers that a mapping has renamed, as `Chan 202 (F)` or `Wind, mph (S/N 1)`. `(VDC)` is not ours."""
    units = {}
    for i, column in header.columns.items():
        ours = MeasuredPoint.unit_of(column.name) if column.name in MeasuredPoint.columns() else ""
        for found in (pattern.search(cells.label(titles[i])) for pattern in _UNIT_PLACES):
            if found and ours and is_unit(found[1]) and any(conversion(found[1], unit) for unit in (ours, "L/s")):
                units[i] = found[1]
    return units


def _under_header(grid: Grid, header: Header, out: Contents) -> tuple[dict[int, str], list[str], list[Row]]:
    """The units, the words over the times, and the rows of data."""
    rows, titles = grid.rows[header.index + 1 :], grid.rows[header.index][1]
    count = next((i for i, (_, values) in enumerate(rows[:MOST_LINES]) if _is_data(header, values)), 0)
    units, clock = None, [i for i, column in header.columns.items() if column.name in ("time", "date")]
    for number, values in rows[:count]:
        texts = _texts(header, values)
        if {cells.squash(text) for text in texts.values()} <= _PROCESSING and units is not None:
            continue
        if units is None and (units := units_row(header, values)) is not None:
            units |= {i: texts[i] for i in clock if is_unit(texts.get(i, ""))}
        elif not {cells.squash(text) for text in texts.values()} <= _PROCESSING:
            message = f"this line is neither data nor known units: {', '.join(texts.values())[:80]!r}"
            out.say("warning", message, grid.source, number, code="header_line")
    if units is None and (row := units_above(header, grid.rows[: header.index])):
        units = units_row(header, row[1])
    above = [titles, *(values for _, values in rows[:count])]
    over_times = [header.columns[i].unit or "" for i in clock]
    over_times += [cells.label(row[i]) for row in above for i in clock if i < len(row) and not is_blank(row[i])]
    return _own_units(header, titles) | (units or {}), over_times, rows[count:]


def read_log(grid: Grid, header: Header, mappings: Sequence[Mapping], out: Contents, body: Body | None = None) -> None:
    """With a `body`, `grid` is only the top of the table. Raises InputError if the header cannot be used."""
    number, titles = grid.rows[header.index]
    units, over_times, rows = _under_header(grid, header, out)
    columns, constants = readings(grid, header, units, mappings, out), constants_of(MeasuredPoint, mappings)
    positions = {reading.name: reading.position for reading in columns}
    check_columns(MeasuredPoint, {*positions, *constants}, number)
    first_line = rows[0][0] if rows else number + 1
    if body is None:
        body = InHand(
            whole_rows(grid, header.index, data_rows(grid, header, rows, out), positions.get("collector_id"), out)
        )
        if not rows and not out.exported:
            out.say("warning", "the table has a header and no rows", grid.source, number, code="no_rows")
    mark = mark_of(grid, columns, body.sample())
    layout = Layout(grid.source, number, columns, constants, mark, over_times)
    add_logs(layout, body.parts(first_line, sorted(positions.values()), titles, out), out)
