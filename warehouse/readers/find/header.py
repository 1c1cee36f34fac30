"""Finds a grid's header row, what kind of table it heads, and the row of units beside it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from calib.rating.og100 import RatingHour
from calib.records.base import Record
from calib.records.collector import Collector
from calib.records.measured import Conditions, MeasuredPoint, Month
from calib.records.system import System
from warehouse.readers import limits
from warehouse.readers.find.column_names import Column, column_of
from warehouse.readers.find.modifier_angles import with_angles_named
from warehouse.readers.grids.grid import HEADER_SEARCH_ROWS, Grid, Row, is_blank
from warehouse.readers.layout import TABLE_OF, Layout, units_of
from warehouse.readers.values import cells
from warehouse.readers.values.units import is_unit

# Each kind of table, with the columns of which it must have one. The best match wins; a tie goes to the first.
MARKS: dict[type[Record], tuple[str, ...]] = {
    System: ("tank_l", "layout", "auxiliary", "collector_count"),
    Collector: ("kind", "standard", "gross_area_m2", "eta0", "eta0hem", "intercept"),
    MeasuredPoint: ("t_out_c", "t_rise_k", "efficiency", "collector_id"),
    RatingHour: ("day",),
    Month: ("load_kwh",),
    Conditions: ("t_in_c",),
}
UNITS_REACH = 4  # rows over a header; LabVIEW writes two lines between


@dataclass(frozen=True)
class Header:
    kind: type[Record]
    index: int  # in Grid.rows
    columns: dict[int, Column]


def apply_mapping(header: Any, mappings: Sequence[Layout]) -> str:
    """Return the name that a mapping gives to a header; or else the header's own text."""
    text = cells.label(header)
    for mapping in mappings:
        for theirs, ours in mapping.columns.items():
            if cells.squash(theirs) == cells.squash(text):
                return ours
    return text


def find_header(grid: Grid, mappings: Sequence[Layout] = (), only: type[Record] | None = None) -> Header | None:
    """Return the row near the top of the grid that names the most columns of one kind of table, if any does."""
    best: Header | None = None
    for index, (_, row) in enumerate(grid.rows[:HEADER_SEARCH_ROWS]):
        texts = {
            i: apply_mapping(cell, mappings)
            for i, cell in enumerate(with_angles_named(row[: limits.COLUMNS]))
            if isinstance(cell, str) and cell
        }
        for kind, marks in MARKS.items():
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
    """Return windrate's unit for a column; None for a column that holds no number."""
    return units_of(TABLE_OF[kind])[name]


def read_units_row(header: Header, row: list[Any]) -> dict[int, str] | None:
    """Return the units in `row` by position; None if it is not a row of units."""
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


def find_units_above(header: Header, rows: list[Row]) -> Row | None:
    """Return a row just over the header that has the units of two or more of its columns, and no numbers."""
    for number, row in reversed(rows[-UNITS_REACH:]):
        units = {at: text for at, text in (read_units_row(header, row) or {}).items() if is_unit(text)}
        is_lettering = all(len(text) == 1 for text in units.values())  # of the columns: C, F, G
        if len(set(units.values())) > 1 and not is_lettering and not any(map(cells.looks_numeric, row)):
            return number, [units.get(at, "") for at in range(len(row))]
    return None
