"""Finds a grid's header row, what kind of table it is, and how each column is converted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

from calib.rating.og100 import RatingHour
from calib.records.base import Record
from calib.records.collector import Collector
from calib.records.findings import InputError
from calib.records.measured import Conditions, MeasuredPoint, Month
from calib.records.system import System
from warehouse.readers import limits
from warehouse.readers.contents import Contents
from warehouse.readers.options import Mapping
from warehouse.readers.tables import cells
from warehouse.readers.tables.grids import HEADER_SEARCH_ROWS, Grid, Row, is_blank
from warehouse.readers.tables.headers import EXTRA, OUTPUT_ONLY, Column, column_of
from warehouse.readers.tables.near import by_meaning, nearest
from warehouse.readers.units import Conversion, conversion, is_unit

# Each kind of table, with the columns of which it must have one. The best match wins; a tie goes to the first.
KINDS: dict[type[Record], tuple[str, ...]] = {
    System: ("tank_l", "layout", "auxiliary", "collector_count"),
    Collector: ("kind", "standard", "gross_area_m2", "eta0", "eta0hem", "intercept"),
    MeasuredPoint: ("t_out_c", "t_rise_k", "efficiency", "collector_id"),
    RatingHour: ("day",),
    Month: ("load_kwh",),
    Conditions: ("t_in_c",),
}
UNITS_REACH = 4  # rows over a header; LabVIEW writes two lines between
# A flow may be by volume, and the test flow may be the whole panel's. `derive` brings these to our unit.
FLOW_UNITS = {
    "test_flow_kg_s_m2": {"test_flow_kg_s": "kg/s", "test_flow_l_s": "L/s", "test_flow_l_s_m2": "L/s/m²"},
    "flow_kg_s": {"flow_l_s": "L/s"},
}


@dataclass(frozen=True)
class Header:
    kind: type[Record]
    index: int  # in Grid.rows
    columns: dict[int, Column]


@dataclass(frozen=True)
class Reading:
    """How to read one column."""

    position: int
    name: str
    convert: Conversion | None = None  # None for what is not a number


def mapped(header: Any, mappings: Sequence[Mapping]) -> str:
    text = cells.label(header)
    for mapping in mappings:
        for theirs, ours in mapping.columns.items():
            if cells.squash(theirs) == cells.squash(text):
                return ours
    return text


def find_header(grid: Grid, mappings: Sequence[Mapping] = (), only: type[Record] | None = None) -> Header | None:
    best: Header | None = None
    for index, (_, row) in enumerate(grid.rows[:HEADER_SEARCH_ROWS]):
        texts = {
            i: mapped(cell, mappings) for i, cell in enumerate(row[: limits.COLUMNS]) if isinstance(cell, str) and cell
        }
        for kind, marks in KINDS.items():
            if only not in (None, kind):
                continue
            columns = {i: column for i, text in texts.items() if (column := column_of(text, kind))}
            names = {column.name for column in columns.values()}
            if len(names) >= 3 and (only or names & set(marks)) and (not best or len(columns) > len(best.columns)):
                best = Header(kind, index, columns)
        if best and len(best.columns) * 2 > len(texts) and best.index == index and len(best.columns) > 4:
            break
    return best


def our_unit(kind: type[Record], name: str) -> str | None:
    """None for a column that holds no number."""
    if name in kind.model_fields:
        return kind.unit_of(name) if kind.type_of(name) in (int, float) else None
    return None if name == "date" else EXTRA[kind][name]


def units_row(header: Header, row: list[Any]) -> dict[int, str] | None:
    """The units under the header, if that is what `row` is."""
    numeric = {
        i: cells.label(row[i]).strip("[]")
        for i, column in header.columns.items()
        if i < len(row) and not is_blank(row[i]) and our_unit(header.kind, column.name) is not None
    }
    numeric = {i: text[1:-1] if text[:1] + text[-1:] == "()" else text for i, text in numeric.items()}
    if any(text[:1].isdigit() and text != "1" and "/" not in text for text in numeric.values()):
        return None
    named = [text for text in numeric.values() if text != "1" and not (text and set(text) <= set("-–—"))]
    if not named:  # only dashes: units, unless the row also has an id
        return numeric if numeric and all(cells.is_empty(cell) for cell in row) else None
    return numeric if 2 * sum(map(is_unit, named)) >= len(named) else None


def units_above(header: Header, rows: list[Row]) -> Row | None:
    """Of the rows just over a header, one with the units of two or more of its columns; and with nothing else."""
    for number, row in reversed(rows[-UNITS_REACH:]):
        units = {at: text for at, text in (units_row(header, row) or {}).items() if is_unit(text)}
        is_lettering = all(len(text) == 1 for text in units.values())  # of the columns: C, F, G
        if len(set(units.values())) > 1 and not is_lettering and not any(map(cells.looks_numeric, row)):
            return number, [units.get(at, "") for at in range(len(row))]
    return None


def _is_misprint(column: Column) -> bool:
    """Solar Keymark sheets print the unit of a8 under a7 as well."""
    return column.name == "a7" and cells.squash(column.unit or "") == "wm2k4"


def _say_unknown(grid: Grid, header: Header, position: int, text: str, out: Contents) -> None:
    """A warning if the column is filled, and seems meant for one that the table lacks."""
    below = (row[position] for _, row in islice(grid.rows, header.index + 1, None) if position < len(row))
    words, taken = {cells.label(c) for c in below if not cells.is_empty(c)}, {c.name for c in header.columns.values()}
    lacking = nearest(text, header.kind, taken) or by_meaning(text, words, header.kind, taken)
    near = lacking or nearest(text, header.kind)
    hint = f"; did you mean {near}?" if near else ""
    if near == "exclude" and cells.squash(text) in ("valid", "included", "include"):
        hint = "; it seems the opposite of exclude, so a mapping must translate its cells as well as name it"
    out.say(
        "warning" if lacking and words else "note",
        f"unknown column {text[:60]!r} is not used{hint}",
        grid.source,
        grid.rows[header.index][0],
        field=text[:60],
        code="unknown_column",
    )


def _reading(kind: type[Record], position: int, column: Column) -> Reading:
    if column.name == "time" and column.unit and conversion(column.unit, "s"):
        column = replace(column, name="time_s")
    if cells.is_empty(column.unit) or _is_misprint(column):
        column = replace(column, unit=None)
    ours = our_unit(kind, column.name)
    if ours is None:
        return Reading(position, column.name)
    for name, unit in {column.name: ours, **FLOW_UNITS.get(column.name, {})}.items():
        if convert := conversion(column.unit or "", unit):
            return Reading(position, name, convert)
    raise InputError(
        f"the unit {column.unit!r} cannot be converted to {ours or 'a plain number'}", column.name, code="bad_unit"
    )


def _differ(kind: type[Record], column: Column, unit: str | None) -> bool:
    """Whether `unit` would give other figures than the column's own."""
    if not (column.unit and unit and is_unit(unit)):
        return False
    try:
        return _reading(kind, 0, column) != _reading(kind, 0, replace(column, unit=unit))
    except InputError:
        return False


def readings(
    grid: Grid, header: Header, units: dict[int, str], mappings: Sequence[Mapping], out: Contents
) -> list[Reading]:
    """One for each column that is used. The others are reported."""
    number, row = grid.rows[header.index]
    limits.within(len(row), limits.COLUMNS, "columns")
    chosen: dict[str, tuple[int, Column]] = {}
    for position, column in sorted(header.columns.items(), key=lambda item: not item[1].exact):
        if column.name in chosen:
            first, rival = chosen[column.name]
            both = f"the columns {cells.label(row[first])!r} and {cells.label(row[position])!r} both name it"
            if column.exact or not rival.exact:
                raise InputError(f"{both}; keep one", column.name, number, code="repeated_column")
            out.say(
                "warning", f"{both}; the first is used", grid.source, number, field=column.name, code="repeated_column"
            )
        else:
            chosen[column.name] = position, replace(column, unit=column.unit or units.get(position))
            if _differ(header.kind, column, other := units.get(position)):
                message = f"its unit is given as {column.unit!r}, which is used, and as {other!r}"
                out.say("warning", message, grid.source, number, field=column.name, code="bad_unit")
    for position, cell in enumerate(row):
        text = mapped(cell, mappings) if not is_blank(cell) else ""
        if text and position not in header.columns and cells.squash(text) not in OUTPUT_ONLY:
            _say_unknown(grid, header, position, text, out)
    if any(_is_misprint(column) for _, column in chosen.values()):
        message = "W/m²K⁴ is taken as the data sheet's misprint for s/m"
        out.say("note", message, grid.source, number, field="a7", code="bad_unit")
    try:
        return [_reading(header.kind, position, column) for position, column in chosen.values()]
    except InputError as error:
        raise InputError(str(error), error.field, number, code=error.code) from None
