"""Decides what each column under a header is read as, and says which are not read."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

from calib.records.base import Record
from calib.records.collector import Collector
from calib.records.findings import Finding, InputError, Severity
from calib.records.measured import Conditions, MeasuredPoint
from warehouse.readers import limits
from warehouse.readers.find.column_names import CURVE_TERMS, OUTPUT_ONLY, Column, bases_in, is_certificate_number
from warehouse.readers.find.header import Header, apply_mapping, our_unit
from warehouse.readers.find.modifier_angles import with_angles_named
from warehouse.readers.find.similar_names import FIXED_MODIFIER, suggest_by_meaning, suggest_by_spelling
from warehouse.readers.grids.grid import Row, cell_at, is_blank
from warehouse.readers.layout import DATES, TABLE_OF, Layout, Value
from warehouse.readers.read.selection import target_of
from warehouse.readers.values import cells
from warehouse.readers.values.dates import is_day_first_in
from warehouse.readers.values.units import is_unit

# Where a title has its unit: its first word, its last, after a comma, or in brackets. A later one overrules.
_UNIT_PLACES = [
    re.compile(p) for p in (r"^(\S{2,}) ", r"[ _](\S{2,})$", r", ([^,(]+?)(?: \(|$)", r"[\[({]([^\])}]+)[\])}]$")
]
# No figure depends on these, so a second column for one of them is no reason to refuse a table.
_DESCRIPTIVE = {"manufacturer", "model", *DATES}


@dataclass
class Columns:
    """What is decided of a table's columns, by their positions. The findings have no place yet."""

    titles: dict[int, str]
    read: dict[int, Column] = field(default_factory=dict)
    passed_over: dict[int, str] = field(default_factory=dict)  # each with the reason
    unknown: dict[int, str | None] = field(default_factory=dict)  # each with the column that it may be
    values: dict[str, Value] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    fault: InputError | None = None

    def say(self, severity: Severity, message: str, name: str, code: str, position: int) -> None:
        """Add a finding about the header at `position`."""
        self.findings.append(Finding(severity, message, name, code=code).about(self.titles[position][:120]))

    def set_aside(self, position: int, severity: Severity, reason: str, code: str) -> None:
        name = self.read.pop(position).name
        self.passed_over[position] = reason
        self.say(severity, f"the column {self.titles[position]!r} is not used, as {reason}", name, code, position)


def _has_convertible_unit(kind: type[Record], column: Column) -> bool:
    try:
        target_of(TABLE_OF[kind], column.target)
    except InputError:
        return False
    return True


def _find_unit_in_title(kind: type[Record], column: Column, title: str) -> str | None:
    """Return the unit in a header that a mapping has renamed, as `Chan 202 (F)`. `(VDC)` is not one of ours."""
    patterns = _UNIT_PLACES if kind is MeasuredPoint else _UNIT_PLACES[-1:]
    found = [match[1] for pattern in patterns if (match := pattern.search(title)) and is_unit(match[1])]
    suitable = [
        unit for unit in found if our_unit(kind, column.name) and _has_convertible_unit(kind, Column(column.name, unit))
    ]
    return suitable[-1] if suitable else None


def _settle_unit(kind: type[Record], column: Column, position: int, in_row: str | None, columns: Columns) -> Column:
    """Return the column with the unit of its header; or else that of the row of units."""
    unit = column.unit or in_row or _find_unit_in_title(kind, column, columns.titles[position])
    if column.name in DATES and is_day_first_in(unit or "") is not None:
        return replace(column, unit=unit)
    if column.name == "a7" and cells.squash(unit or "") == "wm2k4":  # Solar Keymark sheets repeat the unit of a8
        message = "the unit W/m²K⁴ is a known misprint on Solar Keymark data sheets, so a7 is read in s/m"
        columns.say("note", message, "a7", "bad_unit", position)
        unit = None
    if column.unit and in_row and is_unit(in_row):
        with suppress(InputError):
            one, other = (target_of(TABLE_OF[kind], Column(column.name, its).target) for its in (column.unit, in_row))
            if one != other:
                message = (
                    f"the unit is given twice: as {column.unit!r}, which is used, and as {in_row!r} in the row of "
                    "units; remove the wrong one"
                )
                columns.say("warning", message, column.name, "bad_unit", position)
    is_of_text = our_unit(kind, column.name) is None and not (column.name == "time" and is_unit(unit or ""))
    return replace(column, unit=None if cells.is_empty(unit) or is_of_text else unit)


def _settle_bases(columns: Columns) -> None:
    """Take the curve's basis from its headers. Of two sets of coefficients, that on gross area is read."""
    for name, preferred in (("area_basis", "gross"), ("temperature_basis", "mean")):
        terms = (at for at, column in columns.read.items() if column.name in CURVE_TERMS)
        stated = {at: basis for at in terms if (basis := bases_in(columns.titles[at]).get(name))}
        chosen = preferred if preferred in stated.values() else next(iter(stated.values()), None)
        on_chosen = {columns.read[at].name for at, basis in stated.items() if basis == chosen}
        for at in (at for at, basis in stated.items() if basis != chosen):
            if columns.read[at].name not in on_chosen:
                message = (
                    f"{columns.titles[at]!r} refers to another area or temperature than the other coefficients do; "
                    "give the whole curve on one basis"
                )
                columns.fault = InputError(message, name, code="contradictory_figures")
            columns.set_aside(at, "note", f"the coefficients on the {chosen} basis are read", "figure_not_used")
        if chosen:
            columns.values[name] = chosen


def _settle_repeated_columns(columns: Columns) -> None:
    """Leave one column for each name: ours before a synonym, and a collector's name before its certificate's number."""

    def rank(position: int) -> int:
        return 0 if columns.read[position].exact else 2 if is_certificate_number(columns.titles[position]) else 1

    firsts: dict[str, int] = {}
    for position in sorted(columns.read, key=rank):
        name = columns.read[position].name
        if (first := firsts.setdefault(name, position)) == position:
            continue
        both = f"the columns {columns.titles[first]!r} and {columns.titles[position]!r} both name this figure"
        is_tie = rank(first) == rank(position)
        if is_tie and name not in _DESCRIPTIVE:
            columns.fault = columns.fault or InputError(
                f"{both}; remove or rename one of them", name, code="repeated_column"
            )
        else:
            severity: Severity = "warning" if is_tie or rank(first) == 0 else "note"
            columns.say(severity, f"{both}; the first is used", name, "repeated_column", position)
        columns.passed_over[position] = f"{columns.titles[first]!r} is read as {name}"
        del columns.read[position]


def _detect_clock_hours(columns: Columns, rows: list[Row]) -> None:
    """Read a column of hours that counts up evenly as the time of day, and not as each row's length."""
    for position in [at for at, column in columns.read.items() if column.name == "hours"]:
        with suppress(InputError):
            hours = [cells.number(cell_at(row, position), "unknown") for _, row in rows]
            steps = {round(later - earlier, 6) for earlier, later in pairwise(hours)}
            if len(steps) == 1 and min(steps) > 0 and (len(hours) > 3 or sum(hours) > 24):
                columns.values["hours"] = step = steps.pop()
                del columns.read[position]
                columns.passed_over[position] = "it is the time of day"
                if all(column.name != "period" for column in columns.read.values()):
                    columns.read[position] = Column("period")
                message = (
                    f"the hours count up evenly, so they are read as the time of day, and each row lasts {step:g} h"
                )
                columns.findings.append(Finding("note", message, "hours", code="value_derived").about(step, "h"))


def _report_unknown_column(kind: type[Record], position: int, text: str, rows: list[Row], columns: Columns) -> None:
    """Report an unknown column. It is a warning if it is filled, and seems meant for one that the table lacks."""
    words = {cells.label(cell) for _, row in rows[:5000] if not cells.is_empty(cell := cell_at(row, position))}
    taken = {column.name for column in columns.read.values()}
    lacking = suggest_by_spelling(text, kind, taken) or suggest_by_meaning(text, words, kind, taken)
    near = lacking or suggest_by_spelling(text, kind)
    hint = f"; did you mean {near}?" if near else ""
    if near == "exclude" and cells.squash(text) in ("valid", "included", "include"):
        hint = "; it seems the opposite of exclude. To use it, name it in a [[mapping]] and `translate` its values"
    columns.unknown[position] = lacking
    severity: Severity = "warning" if lacking and words else "note"
    columns.say(
        severity, f"unknown column {text[:60]!r} is not used{hint}", text[:60], code="unknown_column", position=position
    )


def _account_for_other_columns(
    header: Header, row: list[Any], rows: list[Row], mappings: Sequence[Layout], columns: Columns
) -> None:
    """Pass over or report each column that is not read. An unknown table to the right is left to be reported later."""
    gap = next((at for at in range(max(header.columns), len(row)) if is_blank(row[at])), len(row))
    is_other_table = sum(not is_blank(title) for title in row[gap:]) > 2
    for position in (at for at in columns.titles if at not in header.columns and not (is_other_table and at > gap)):
        text = apply_mapping(row[position], mappings)
        if not text:
            columns.passed_over[position] = "it labels the angles beside it, or another mapping reads it"
        elif cells.squash(text) in OUTPUT_ONLY:
            columns.passed_over[position] = "it is a result that windrate wrote"
        elif FIXED_MODIFIER.fullmatch(cells.squash(text)):
            columns.passed_over[position] = "a modifier is 1 at 0°, and 0 at 90°"
        else:
            _report_unknown_column(header.kind, position, text, rows, columns)


def decide_columns(
    header: Header, row: list[Any], units: dict[int, str], rows: list[Row], mappings: Sequence[Layout]
) -> Columns:
    """Return what is decided of the columns whose titles are in `row`. `rows` are the records under it."""
    limits.within(len(row), limits.COLUMNS, "columns")
    named = with_angles_named(row)
    columns = Columns({at: cells.label(title) for at, title in enumerate(row) if not is_blank(title)})
    for at, column in header.columns.items():
        columns.read[at] = _settle_unit(header.kind, column, at, units.get(at), columns)
    if header.kind is Collector:
        _settle_bases(columns)
    _settle_repeated_columns(columns)
    if header.kind is Conditions:
        _detect_clock_hours(columns, rows)
    _account_for_other_columns(header, named, rows, mappings, columns)
    return columns
