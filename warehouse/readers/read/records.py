"""Reads collectors, systems and other records from the cells that a layout selects."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from typing import Any

from calib.records.base import Record
from calib.records.collector import Collector
from calib.records.findings import Finding, InputError
from calib.records.system import System
from warehouse.readers.contents import Contents, id_of
from warehouse.readers.grids.grid import cell_at, is_blank
from warehouse.readers.layout import DATES, KINDS, Layout, split_target
from warehouse.readers.read import derived_figures
from warehouse.readers.read.derived_figures import Note
from warehouse.readers.read.incomplete_rows import whole_rows
from warehouse.readers.read.selection import Selection, Target, target_of
from warehouse.readers.values import cells, standards
from warehouse.readers.values.dates import DateReader, is_day_first_in
from warehouse.readers.values.units import is_unit

DERIVE: dict[type[Record], Callable[[dict[str, Any]], list[Note]]] = {
    Collector: derived_figures.derive_collector_fields,
    System: derived_figures.derive_system_fields,
}
_NAMES = ("collector_id", "system_id", "manufacturer", "model")  # in which `NA` or `-` is no mark for "not given"
_WITH_UNIT = re.compile(r"\s*([-+−]?[\d.,]+) ?([^\d\s.,%eE].{0,30}?)\s*")
_DOTTED_THOUSANDS = re.compile(r"\s*[1-9]\d{0,2}\.\d{3}\s*")
# The columns whose figures run to thousands, each with the most that it can be.
_LARGE = {"a5": 1e6, "tank_l": 1e5, "tube_film_w_m2_k": 2e4}


@cache
def _choose_word_reader(kind: type[Record], name: str) -> Callable[[Any], Any]:
    if name not in kind.model_fields or name == "auxiliary":
        return cells.label
    if name == "standard":
        return standards.standard_of
    if name == "revision":
        return cells.revision
    if choices := kind.choices_of(name):
        return lambda cell: cells.choice(cell, choices)
    return cells.truth if kind.type_of(name) is bool else cells.label


def _read_dotted_thousands(target: Target, cell: Any, mark: cells.DecimalMark) -> float | None:
    """Return the value of `10.620` among decimal commas, in a column where that is a usual size."""
    if mark != "," or target.name not in _LARGE or target.convert is None or not isinstance(cell, str):
        return None
    value = target.convert(float(cell.replace(".", ""))) if _DOTTED_THOUSANDS.fullmatch(cell) else None
    return value if value and value <= _LARGE[target.name] else None


def _read_cell(table: str, target: Target, cell: Any, mark: cells.DecimalMark) -> tuple[str, Any]:
    """Return the name and the value of a figure. A cell with a unit of its own, as `90 L/h`, may change the name."""
    if target.name in DATES:  # these are read later, as a fault in one must not refuse its row
        return target.name, None if cells.is_empty(cell) else cell
    if isinstance(cell, cells.Unsaved):
        raise cell.error()
    if target.convert is None:
        if target.name == "auxiliary" and cells.label(cell).lower() == "none" and cell is not None:
            return target.name, "none"
        is_empty = (is_blank(cell) or cell != cell) if target.name in _NAMES else cells.is_empty(cell)
        return target.name, None if is_empty else _choose_word_reader(KINDS[table], target.name)(cell)
    if cells.is_empty(cell):
        return target.name, None
    if value := _read_dotted_thousands(target, cell, mark):
        return target.name, value
    if isinstance(cell, str) and (match := _WITH_UNIT.fullmatch(cell)) and is_unit(match[2]):
        target = target_of(table, f"{target.column} [{match[2]}]")
        cell = match[1]
    value = cells.number(cell, mark)
    return target.name, value if cells.is_percentage(cell) or target.convert is None else target.convert(value)


def constants_of(layout: Layout) -> dict[str, Any]:
    """Return the layout's `values`, each read as a cell of its column would be."""
    constants, table = {}, layout.table_name
    for column, value in layout.values.items():
        try:
            name, constants[name] = _read_cell(table, target_of(table, column), value, ".")
        except InputError as error:
            raise InputError(f"in the settings' mapping, {error}", column, code=error.code) from None
    return {name: value for name, value in constants.items() if value is not None}


def check_columns(selection: Selection, constants: dict[str, Any]) -> None:
    """Raise InputError, naming all that are lacking, unless every required column is read or has a value."""
    table = selection.layout.table_name
    kind = KINDS[table]
    present = {*constants, *(target.column for target in selection.targets.values())}
    required = kind.required(present)
    if kind is System and not present & {"circulation", "flow_l_s"}:
        required.append("flow_kg_s")
    if lacking := [name for name in required if name not in present]:
        message = f"this column is required in a table of {table.replace('_', ' ')}"
        if others := lacking[1:]:
            message += f", as {'is' if len(others) == 1 else 'are'} {' and '.join(others)}"
        raise InputError(message, lacking[0], code="missing_column")


class _RecordReader:
    def __init__(self, selection: Selection, out: Contents) -> None:
        self._selection, self._out = selection, out
        self._table = selection.layout.table_name
        self._source = selection.grid.source
        self._kind = KINDS[self._table]
        self._mark = selection.decimal_mark()
        self._words = {position: selection.words(target) for position, target in selection.targets.items()}
        self.constants = constants_of(selection.layout)
        self._is_day_first = {
            name: is_day_first_in(form) for name, form in map(split_target, selection.layout.at.values())
        }
        dated = [position for position, target in selection.targets.items() if target.name in DATES]
        date_cells = (cell_at(values, position) for position in dated for _, values in selection.rows)
        self._dates = DateReader(date_cells, selection.layout.time_format)

    def _convert_dates(self, figures: dict[str, Any], supplied: set[str]) -> Iterator[Note]:
        """Turn the cells of dates into dates, in place, and yield notes on them. One that is no date is left empty."""
        for name in sorted(name for name in DATES if figures.get(name) is not None):
            cell = figures.pop(name)
            is_end = name == "expires"
            try:
                if name in supplied:  # the table does not show how the settings spell a date
                    day = DateReader().read(cell, is_end)
                else:
                    day = self._dates.read(cell, is_end, self._is_day_first[name])
            except InputError as error:
                message = f"{error}. The date is left empty"
                yield Note("warning", name, message, code=error.code, value=cells.as_typed(cell)[:120])
                continue
            figures[name] = day.value
            if day.assumed:
                yield Note(day.severity, name, day.assumed, code="dates_assumed", value=day.value)

    def _read_figures(self, values: list[Any]) -> tuple[dict[str, Any], dict[str, int], list[InputError], list[Note]]:
        """Return a row's figures, the position of each one that is given, its errors and its notes."""
        figures: dict[str, Any] = {}
        positions, errors, notes = {}, [], []
        for position, target in self._selection.targets.items():
            cell = cells.translated(cell_at(values, position), self._words[position])
            if thousands := _read_dotted_thousands(target, cell, self._mark):
                message = f"the table uses decimal commas, so {cell} is read as {cell.replace('.', '')}"
                notes.append(Note("note", target.name, message, code="value_derived", value=thousands))
            try:
                name, figures[name] = _read_cell(self._table, target, cell, self._mark)
                if figures[name] is not None:
                    positions[name] = position
            except InputError as error:
                errors.append(InputError(str(error), target.name, code=error.code))
        return figures, positions, errors, notes

    def read(self, index: int) -> None:
        selection, out = self._selection, self._out
        number, values = selection.rows[index]
        first_finding = len(out.findings)
        width = selection.layout.width
        figures, positions, errors, notes = self._read_figures(values)
        supplied = {name for name in self.constants if figures.get(name) is None}
        figures |= {name: self.constants[name] for name in supplied}
        notes += self._convert_dates(figures, supplied)
        if width and selection.is_upright and not all(map(is_blank, values[width:])):
            message = f"the row has {len(values)} cells under {width} headers; look for a stray separator or comma"
            errors = [InputError(message, code="too_many_cells")]
        if self._kind in DERIVE and not errors:
            try:
                notes += DERIVE[self._kind](figures)
            except InputError as error:
                errors.append(error)
        for problem in errors:
            out.refuse(problem, self._source, number, id_of(figures))
        if not errors and (record := out.add(self._kind, figures, self._source, number)):
            out.findings += [note.finding(record) for note in notes]
            fields = derived_figures.fields_of(positions, record)
            origins = [selection.origin(index, positions[name], field) for name, field in fields.items()]
            out.trace(record, origins + selection.origins_of_values(supplied))
        if not selection.is_upright:
            out.findings[first_finding:] = map(self._move_to_label_row, out.findings[first_finding:])
        for finding in out.findings[first_finding:]:
            if finding.severity == "refused":
                out.note_refused(self._kind, figures, self._source, finding.row)

    def _move_to_label_row(self, finding: Finding) -> Finding:
        """Return the finding at the row of its figure, which in a form is not the row where the record starts."""
        rows = {target.column: self._selection.places[at][0] for at, target in self._selection.targets.items()}
        return replace(finding, row=rows.get(finding.field or "", finding.row))


def read_records(selection: Selection, out: Contents) -> None:
    """Make a record or a refusal of every selected row. Raise InputError if the layout itself cannot be used."""
    records = _RecordReader(selection, out)
    check_columns(selection, records.constants)
    selection.rows = whole_rows(selection, out)
    for index in range(len(selection.rows)):
        records.read(index)
