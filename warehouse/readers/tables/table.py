"""A grid's rows as records."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from calib.records.base import Record
from calib.records.collector import Collector
from calib.records.findings import InputError
from calib.records.system import System
from warehouse.readers.contents import Contents, id_of
from warehouse.readers.options import Mapping
from warehouse.readers.tables import cells, derive, editions
from warehouse.readers.tables.grids import Grid, Row, is_blank
from warehouse.readers.tables.layout import Header, Reading, readings, units_row
from warehouse.readers.tables.whole import whole_rows
from warehouse.readers.units import conversion, is_unit

DERIVE: dict[type[Record], Callable[[dict[str, Any]], list[derive.Note]]] = {
    Collector: derive.collector_figures,
    System: derive.system_figures,
}
_WITH_UNIT = re.compile(r"\s*([-+−]?[\d.,]+) ?([^\d\s.,%eE].{0,30}?)\s*")
_DOTTED_THOUSANDS = re.compile(r"\s*[1-9]\d{0,2}\.\d{3}\s*")
# The columns whose figures run to thousands, each with the most that it can be.
_LARGE = {"a5": 1e6, "tank_l": 1e5, "tube_film_w_m2_k": 2e4}


@cache
def _word_reader(kind: type[Record], name: str) -> Callable[[Any], Any]:
    if name not in kind.model_fields or name == "auxiliary":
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
    constants: dict[str, Any]

    def _thousands(self, reading: Reading, cell: Any) -> float | None:
        """The value of `10.620` among decimal commas, in a column where that is a usual size."""
        if self.mark != "," or reading.name not in _LARGE or reading.convert is None or not isinstance(cell, str):
            return None
        value = reading.convert(float(cell.replace(".", ""))) if _DOTTED_THOUSANDS.fullmatch(cell) else None
        return value if value and value <= _LARGE[reading.name] else None

    def _with_unit(self, name: str, cell: Any) -> float | None:
        """The value of a cell that has its own unit, as `2.02 m²` does."""
        match = _WITH_UNIT.fullmatch(cell) if isinstance(cell, str) and name in self.kind.model_fields else None
        convert = match and is_unit(match[2]) and conversion(match[2], self.kind.unit_of(name))
        return convert(cells.number(match[1], self.mark)) if match and convert else None

    def _value(self, reading: Reading, cell: Any) -> Any:
        if isinstance(cell, cells.Unsaved):
            raise cell.error()
        if reading.convert is not None:
            if cells.is_empty(cell):
                return None
            if (value := self._thousands(reading, cell) or self._with_unit(reading.name, cell)) is not None:
                return value
            value = cells.number(cell, self.mark)
            return value if cells.is_percentage(cell) else reading.convert(value)
        read = _word_reader(self.kind, reading.name)
        is_name = reading.name in ("collector_id", "system_id", "manufacturer", "model")
        if reading.name == "auxiliary" and cells.label(cell).lower() == "none":
            return "none"
        return None if (is_blank(cell) or cell != cell if is_name else cells.is_empty(cell)) else read(cell)

    def read(self, row: Row, out: Contents) -> None:
        number, values = row
        figures: dict[str, Any] = {}
        errors, notes = [], list[derive.Note]()
        for reading in self.readings:
            cell = values[reading.position] if reading.position < len(values) else None
            if self._thousands(reading, cell):
                message = f"among decimal commas, {cell!s} is read as {str(cell).replace('.', '')}"
                notes.append(derive.Note("note", reading.name, message, code="value_derived"))
            try:
                figures[reading.name] = self._value(reading, cell)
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
        if not errors:
            try:
                notes += DERIVE.get(self.kind, lambda _: [])(figures)
            except InputError as error:
                errors.append(error)
        for problem in errors:
            out.refuse(problem, self.source, number, id_of(figures))
            out.note_refused(self.kind, figures, self.source, number)
        if not errors and (record := out.add(self.kind, figures, self.source, number)):
            out.findings += [
                record.finding(severity, message, field, code=code) for severity, field, message, code in notes
            ]


def constants_of(kind: type[Record], mappings: Sequence[Mapping]) -> dict[str, Any]:
    constants = {}
    for name, value in (item for mapping in mappings for item in mapping.values.items()):
        if name in kind.columns():
            numeric = kind.type_of(name) in (int, float)
            try:
                constants[name] = cells.number(value) if numeric else _word_reader(kind, name)(value)
            except InputError as error:
                raise InputError(f"in the settings' mapping, {error}", name, code=error.code) from None
    return constants


def data_rows(grid: Grid, header: Header, rows: list[Row], out: Contents) -> list[Row]:
    """Without repeated headers, comments, and remarks that stand alone under the table."""
    titles = grid.rows[header.index][1]
    lone = [sum(not is_blank(cell) for cell in values) == 1 for _, values in rows]
    last = max((i for i, alone in enumerate(lone) if not alone), default=len(rows))
    lacks_basis = header.kind is Collector and all(column.name != "area_basis" for column in header.columns.values())
    kept = []
    for i, (number, values) in enumerate(rows):
        text = next(cells.label(cell) for cell in values if not is_blank(cell))
        comment = text.startswith("#") and (lone[i] or text.startswith("# "))
        is_remark = comment or (lone[i] and i > last and " " in text)
        if is_remark and lacks_basis and re.match(r"(?i)(?!.*gross).*\b(?:aperture|absorber) area", text[:500]):
            message = f"the remark {text[:60]!r} is not read; state `area_basis`"
            out.say("warning", message, grid.source, number, code="title_not_read")
        elif is_remark:
            out.say("note", f"not read as a record: {text[:60]!r}", grid.source, number, code="row_not_used")
        elif values != titles:
            kept.append((number, values))
    return kept


def check_columns(kind: type[Record], present: set[str], number: int) -> None:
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


def mark_of(grid: Grid, columns: Sequence[Reading], rows: Iterable[list[Any]]) -> cells.DecimalMark:
    numeric = [reading.position for reading in columns if reading.convert]
    mark = cells.decimal_mark(values[i] for values in rows for i in numeric if i < len(values))
    # Where semicolons are used, 2.900 is often thousands.
    return "both" if mark == "unknown" and grid.delimiter == ";" else mark


def read_table(grid: Grid, header: Header, mappings: Sequence[Mapping], out: Contents) -> None:
    """Every row becomes a record or a refusal. Raises InputError if the header itself cannot be used."""
    number, titles = grid.rows[header.index]
    rows = grid.rows[header.index + 1 :]
    units = units_row(header, rows[0][1]) if rows else None
    rows = data_rows(grid, header, rows if units is None else rows[1:], out)
    columns = readings(grid, header, units or {}, mappings, out)
    constants = constants_of(header.kind, mappings)
    check_columns(header.kind, {reading.name for reading in columns} | set(constants), number)
    if not rows and not out.exported:
        out.say("warning", "the table has a header and no rows", grid.source, number, code="no_rows")
    positions = {reading.name: reading.position for reading in columns}
    rows = whole_rows(grid, header.index, rows, positions.get("system_id", positions.get("collector_id")), out)
    table = _Table(
        header.kind,
        grid.source,
        columns,
        len(titles),
        mark_of(grid, columns, (values for _, values in rows)),
        constants,
    )
    for row in rows:
        table.read(row, out)
