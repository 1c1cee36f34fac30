"""A grid's rows as records."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from calib.records.base import Record
from calib.records.collector import Collector
from calib.records.findings import InputError
from calib.records.measured import MeasuredPoint
from calib.records.system import System
from warehouse.readers.contents import Contents, id_of
from warehouse.readers.options import Mapping
from warehouse.readers.tables import cells, derive, editions
from warehouse.readers.tables.grids import Grid, Row, is_blank
from warehouse.readers.tables.layout import Header, Reading, readings, units_row
from warehouse.readers.tables.whole import whole_rows
from warehouse.readers.units import Conversion

DERIVE: dict[type[Record], Callable[[dict[str, Any]], list[derive.Note]]] = {
    Collector: derive.collector_figures,
    System: derive.system_figures,
}


@cache
def _word_reader(kind: type[Record], name: str) -> Callable[[Any], Any]:
    if name not in kind.model_fields:
        return cells.label
    if name == "standard":
        return editions.standard_of
    if name == "revision":
        return cells.revision
    if choices := kind.choices_of(name):
        return lambda cell: cells.choice(cell, choices)
    return cells.truth if kind.type_of(name) is bool else cells.label


@dataclass(frozen=True)
class _Table:
    kind: type[Record]
    source: str
    readings: list[Reading]
    width: int
    mark: cells.DecimalMark
    day_first: bool
    seconds_per_unit: float  # of a `time` column that holds numbers
    constants: dict[str, Any]

    def _value(self, reading: Reading, cell: Any) -> Any:
        if reading.convert is not None:
            if cells.is_empty(cell):
                return None
            value = cells.number(cell, self.mark)
            # A % sign in the cell has already done what a [%] in the header would.
            return value if isinstance(cell, str) and "%" in cell else reading.convert(value)
        read = _word_reader(self.kind, reading.name)
        is_name = reading.name in ("collector_id", "system_id", "manufacturer", "model")
        return None if (is_blank(cell) or cell != cell if is_name else cells.is_empty(cell)) else read(cell)

    def _time(self, figures: dict[str, Any]) -> None:
        day, moment = figures.pop("date", None), figures.get("time")
        if figures.get("time_s") is not None or not (day or moment):
            return
        try:
            figures["time_s"] = cells.number(moment, self.mark) * self.seconds_per_unit
        except InputError:
            figures["time"] = " ".join(filter(None, (day, moment)))
            try:
                figures["time_s"] = cells.seconds(figures["time"], self.day_first)
            except InputError as error:
                raise InputError(str(error), "time", code=error.code) from None

    def read(self, row: Row, out: Contents) -> None:
        number, values = row
        figures: dict[str, Any] = {}
        errors = []
        for reading in self.readings:
            try:
                figures[reading.name] = self._value(
                    reading, values[reading.position] if reading.position < len(values) else None
                )
            except InputError as error:
                errors.append(InputError(str(error), reading.name, code=error.code))
        figures |= {name: value for name, value in self.constants.items() if figures.get(name) is None}
        if not all(map(is_blank, values[self.width :])):
            errors = [
                InputError(
                    f"{len(values)} cells under {self.width} headers; is there a stray separator or decimal comma?",
                    code="too_many_cells",
                )
            ]
        notes = []
        if not errors:
            try:
                if self.kind is MeasuredPoint:
                    self._time(figures)
                notes = DERIVE.get(self.kind, lambda _: [])(figures)
            except InputError as error:
                errors.append(error)
        for problem in errors:
            out.refuse(problem, self.source, number, id_of(figures))
        if not errors and (record := out.add(self.kind, figures, self.source, number)):
            out.findings += [
                record.finding(severity, message, field, code=code) for severity, field, message, code in notes
            ]


def _constants(kind: type[Record], mappings: Sequence[Mapping]) -> dict[str, Any]:
    constants = {}
    for name, value in (item for mapping in mappings for item in mapping.values.items()):
        if name in kind.columns():
            numeric = kind.type_of(name) in (int, float)
            try:
                constants[name] = cells.number(value) if numeric else _word_reader(kind, name)(value)
            except InputError as error:
                raise InputError(f"in the settings' mapping, {error}", name, code=error.code) from None
    return constants


def _data_rows(grid: Grid, header: Header, rows: list[Row], out: Contents) -> list[Row]:
    """Without repeated headers, comments, and remarks that stand alone under the table."""
    titles = grid.rows[header.index][1]
    lone = [sum(not is_blank(cell) for cell in values) == 1 for _, values in rows]
    last = max((i for i, alone in enumerate(lone) if not alone), default=len(rows))
    kept = []
    for i, (number, values) in enumerate(rows):
        text = next(cells.label(cell) for cell in values if not is_blank(cell))
        comment = text.startswith("#") and (lone[i] or text.startswith("# "))
        if comment or (lone[i] and i > last and " " in text):
            out.say("note", f"not read as a record: {text[:60]!r}", grid.source, number, code="row_not_used")
        elif values != titles:
            kept.append((number, values))
    return kept


def _check_columns(kind: type[Record], present: set[str], number: int) -> None:
    present = present | ({"flow_kg_s"} if "flow_l_s" in present else set())
    all_pumped = kind is System and "circulation" not in present
    for name in kind.columns():
        required = kind.model_fields[name].is_required() or (all_pumped and name == "flow_kg_s")
        if required and name not in present:
            raise InputError(
                "this column is required; a mapping in the settings can name or supply it",
                name,
                number,
                code="missing_column",
            )


def read_table(grid: Grid, header: Header, mappings: Sequence[Mapping], out: Contents) -> None:
    """Every row becomes a record or a refusal. Raises InputError if the header itself cannot be used."""
    number, titles = grid.rows[header.index]
    rows = grid.rows[header.index + 1 :]
    units = units_row(header, rows[0][1]) if rows else None
    rows = _data_rows(grid, header, rows if units is None else rows[1:], out)
    columns = readings(grid, header, units or {}, mappings, out)
    constants = _constants(header.kind, mappings)
    _check_columns(header.kind, {reading.name for reading in columns} | set(constants), number)
    if not rows and not out.exported:
        out.say("warning", "the table has a header and no rows", grid.source, number, code="no_rows")
    positions = {reading.name: reading.position for reading in columns}
    rows = whole_rows(grid, header.index, rows, positions.get("system_id", positions.get("collector_id")), out)

    def column_cells(chosen: Callable[[Reading], bool]) -> list[Any]:
        positions = [reading.position for reading in columns if chosen(reading)]
        return [values[i] for _, values in rows for i in positions if i < len(values)]

    mark = cells.decimal_mark(column_cells(lambda reading: isinstance(reading.convert, Conversion)))
    if mark == "unknown" and grid.delimiter == ";":  # where semicolons are used, 2.900 is often thousands
        mark = "both"
    day_first = cells.day_comes_first(column_cells(lambda reading: reading.name in ("time", "date")))
    if day_first is None:
        message = "no date tells day from month; read as month first, which changes no result"
        out.say("note", message, grid.source, number, field="time", code="dates_assumed")
    serial = cells.are_serial_dates(column_cells(lambda reading: reading.name == "time"), mark)
    if serial:
        out.say(
            "note",
            "its numbers are read as a spreadsheet's dates, in days",
            grid.source,
            number,
            field="time",
            code="dates_assumed",
        )
    unit = 86400.0 if serial else 1.0
    table = _Table(header.kind, grid.source, columns, len(titles), mark, bool(day_first), unit, constants)
    for row in rows:
        table.read(row, out)
