"""Records that run down the columns: label-and-value forms, and tables that are turned on their side."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

from calib.records.base import Record
from calib.records.collector import Collector
from calib.records.findings import InputError
from calib.records.measured import MeasuredPoint
from calib.records.system import System
from warehouse.readers import limits
from warehouse.readers.find.column_names import column_of
from warehouse.readers.find.header import MARKS, apply_mapping, our_unit
from warehouse.readers.grids.grid import OPEN_QUOTE, Grid, cell_at, is_blank
from warehouse.readers.layout import DATES, Layout
from warehouse.readers.limits import cut_short
from warehouse.readers.values import cells
from warehouse.readers.values.units import is_unit

_IDS: dict[type[Record], str] = {System: "system_id", Collector: "collector_id", MeasuredPoint: "collector_id"}
_LABEL_COLUMNS = 12  # labels are looked for this far from the left
_UNIT_TITLE = re.compile(r"units?|einheit|unite|unidad|uom")
_VALUE_TITLE = re.compile(r"values?|wert|valeur|valor|results?|data|entry|si|ip")
_REMARK_TITLE = re.compile(
    r"(?:note|remark|comment|source|description|symbol|reference|uncertainty|tolerance|example|std|stddev)s?"
    r"|total|average|mean|sum|min|max"
)
_UNNAMED_SHEET = re.compile(r"(?i)(?:sheet|tabelle|feuil|hoja|foglio|blad|form|data|collector|system)s? ?\d*")


class _Line(NamedTuple):
    number: int
    label: str
    name: str | None  # of our column
    values: list[Any]  # all that is to the right of the label
    columns: Sequence[int]  # where each of those is on the grid


@dataclass(frozen=True)
class Form:
    """A form, turned upright."""

    kind: type[Record]
    grid: Grid  # its first row is the header, and each record's number is its place among the form's columns
    lines: list[_Line]  # one for each column of `grid`
    assumed: str = ""  # where the ids were taken from, if no label gives them
    fault: InputError | None = None
    sheet_id: str | None = None  # the id, where it is the sheet's name


def _read_label(cell: Any) -> str:
    return cells.label(cell).rstrip(":= ") if isinstance(cell, str) else ""


def _find_column_name(cell: Any, kind: type[Record], mappings: Sequence[Layout]) -> str | None:
    column = (
        column_of(apply_mapping(_read_label(cell), mappings), kind)
        if _read_label(cell) and not cells.looks_numeric(cell)
        else None
    )
    return column.name if column else None


def _find_label_columns(grid: Grid, kind: type[Record], mappings: Sequence[Layout]) -> tuple[list[int], set[str]]:
    """Return the positions of the grid's columns that hold labels, and all the fields that those labels name."""
    positions, found = list[int](), set[str]()
    for position in range(_LABEL_COLUMNS):
        column = [cell for _, row in grid.rows[:200] if not is_blank(cell := cell_at(row, position))]
        names = [name for cell in column if (name := _find_column_name(cell, kind, mappings))]
        if len(set(names)) >= 2 and 3 * sum(map(cells.looks_numeric, column)) < len(names):
            positions.append(position)
            found.update(names)
    return positions, found


def _split_into_blocks(
    grid: Grid, positions: list[int], kind: type[Record], mappings: Sequence[Layout]
) -> Iterator[list[_Line]]:
    """Yield each block of labels with its values. Two columns of labels with no values between label one block."""
    labels: list[int] = []
    for position, stop in pairwise([*positions, limits.COLUMNS]):
        labels.append(position)
        between = [cell for _, row in grid.rows for cell in row[position + 1 : stop] if not cells.is_empty(cell)]
        if stop != limits.COLUMNS and all(is_unit(cells.label(cell).strip("[]")) for cell in between[1:]):
            continue  # but for a title, there are only units
        block = []
        for number, row in grid.rows:
            texts = [_read_label(cell_at(row, at)) for at in reversed(labels)]
            label = next((text for text in texts if _find_column_name(text, kind, mappings)), texts[-1] or texts[0])
            start = labels[0] + 1
            values = ["" if at in labels else cell for at, cell in enumerate(row[start:stop], start)]
            block.append(
                _Line(number, label, _find_column_name(label, kind, mappings), values, range(start, max(stop, start)))
            )
        yield block
        labels = []


def _split_stacked_forms(block: list[_Line]) -> Iterator[list[_Line]]:
    """Yield each of the forms that stand under one another. The next begins where the first label comes again.

    A date that is given only once begins no form.
    """
    named = [index for index, line in enumerate(block) if line.name]
    counts = Counter(line.name for line in block)
    named = [index for index in named if block[index].name not in DATES or counts[block[index].name] > 1]
    starts = [index for index in named if block[index].name == block[named[0]].name]
    for start, stop in pairwise([0, *starts[1:], len(block)]):
        yield block[start:stop]


def _keep_record_columns(lines: list[_Line], kind: type[Record]) -> tuple[list[_Line], _Line | None]:
    """Return the lines with only the records' values, and units moved to their labels; and the line of titles."""
    dates = [line for line in lines if line.name in DATES]  # these may stand over the line of titles
    lines = [line for line in lines if line.name not in DATES]
    first = next((index for index, line in enumerate(lines) if line.name), len(lines))
    heading = next((line for line in lines[:first][-1:] if not all(map(is_blank, line.values))), None)
    numeric = [line for line in lines if line.name and our_unit(kind, line.name) is not None]
    worded = [line for line in lines if line.name and our_unit(kind, line.name) is None]
    records, units = [], []
    for at in range(max((len(line.values) for line in lines), default=0)):
        title = cells.squash(_read_label(cell_at(heading.values, at))) if heading else ""
        top = _read_label(cell_at(lines[first].values, at)) if first < len(lines) else ""
        figures = [cell for line in numeric if not cells.is_empty(cell := cell_at(line.values, at))]
        spelled = sum(is_unit(cells.label(cell).strip("[]")) for cell in figures if isinstance(cell, str))
        words = sum(not cells.is_empty(cell_at(line.values, at)) for line in worded)
        if _UNIT_TITLE.fullmatch(title) or (2 * spelled >= len(figures) > 0 and words < 2):
            units.append(at)
        elif not _REMARK_TITLE.fullmatch(title) and (
            any(map(_starts_as_number, figures)) or (words > 1 and not _REMARK_TITLE.fullmatch(cells.squash(top)))
        ):
            records.append(at)

    def narrowed(line: _Line) -> _Line:
        given = {cells.label(cell) for at in units if not cells.is_empty(cell := cell_at(line.values, at))}
        label = line.label
        if given and line in numeric:  # two units that differ make one that cannot be converted, which is refused
            label = f"{label} [{' or '.join(sorted(unit.strip('[]') for unit in given))}]"
        return line._replace(
            label=label,
            values=[cell_at(line.values, at) for at in records],
            columns=[line.columns[at] for at in records],
        )

    kept = [narrowed(line) for line in (*lines[first:], *dates)]
    return [line for line in kept if line.name or not all(map(is_blank, line.values))], heading and narrowed(heading)


def _starts_as_number(cell: Any) -> bool:
    return cells.looks_numeric(cell) or re.fullmatch(r"\s*-?[\d.,]+ ?\S{1,12}\s*", str(cell)) is not None


def _find_stray_figure(lines: list[_Line]) -> InputError | None:
    """Return an error if one row is longer than the form, as its first figure may then not be the record's."""
    named = [line for line in lines if line.name]
    if len(named) <= 3:
        return None
    for at in range(1, max(len(line.values) for line in named)):
        given = [line for line in named if not is_blank(cell_at(line.values, at))]
        if len(given) == 1:
            message = (
                f"{given[0].label[:60]!r} has more figures beside it than there are records; "
                "put each figure in a row with its own label"
            )
            return InputError(message, row=given[0].number, code="too_many_cells")
    return None


def _find_fault(grid: Grid, lines: list[_Line], id_name: str) -> InputError | None:
    """Return an error if a cut, an open quote or a stray separator may have moved or lost the records' figures."""
    if grid.delimiter is None:
        return _find_stray_figure(lines)
    rows = dict(grid.rows)
    widths = {line.number: len(rows[line.number]) for line in lines if line.name}
    if grid.broken:
        return InputError(OPEN_QUOTE, row=grid.broken[0], code="open_quote")
    if grid.unended and len(widths) > 1 and widths.get(grid.unended[0], limits.COLUMNS) < sorted(widths.values())[1]:
        return cut_short("the last row is shorter than the others, and has no line break")
    ids = next((line.values for line in lines if line.name == id_name), None)
    if not ids or all(map(is_blank, ids)):
        return None
    for line in lines:
        pairs = zip(ids, line.values, strict=False)
        if line.name and any(is_blank(name) and cells.looks_numeric(value) for name, value in pairs):
            message = "this row has a figure in a column that has no id; look for a stray separator or decimal comma"
            return InputError(message, row=line.number, code="too_many_cells")
    return None


def _make_form(grid: Grid, lines: list[_Line], heading: _Line | None, kind: type[Record], has_id: bool) -> Form:
    id_name = _IDS[kind]
    assumed = ""
    count = max(len(line.values) for line in lines)
    fault, sheet_id = _find_fault(grid, lines, id_name), None
    if not has_id and all(line.name != id_name for line in lines) and kind is not MeasuredPoint:
        titles = [cells.label(cell) for cell in heading.values if not is_blank(cell)] if heading else []
        if heading and len(titles) == count and not any(_VALUE_TITLE.match(cells.squash(title)) for title in titles):
            lines = [_Line(heading.number, id_name, id_name, titles, heading.columns), *lines]
            assumed = "the titles of the columns"
        elif count == 1 and grid.sheet and not _UNNAMED_SHEET.fullmatch(grid.sheet):
            sheet_id, assumed = grid.sheet, "the worksheet's name"
    records = [(at, [cell_at(line.values, at) for line in lines]) for at in range(count)]
    rows = [(-1, [line.label for line in lines]), *(row for row in records if not all(map(is_blank, row[1])))]
    return Form(kind, Grid(grid.source, rows, grid.delimiter), lines, assumed, fault, sheet_id)


def _keep_first_value(line: _Line) -> _Line:
    given = [at for at, cell in enumerate(line.values) if not is_blank(cell)][:1]
    return line._replace(values=[line.values[at] for at in given], columns=[line.columns[at] for at in given])


def find_forms(grid: Grid, mappings: Sequence[Layout], only: type[Record] | None = None) -> list[Form]:
    """Return the forms on a grid. There are none unless the labels in one column name a kind of table."""
    found = [(kind, *_find_label_columns(grid, kind, mappings)) for kind in _IDS if only in (None, kind)]
    found = [(kind, at, names) for kind, at, names in found if len(names) >= 3 and names & set(MARKS[kind])]
    if not found:
        return []
    kind, positions, _ = max(found, key=lambda item: len(item[2]))
    labels_come_last = all(is_blank(cell) for _, row in grid.rows for cell in row[positions[0] + 1 :])
    if labels_come_last:
        last = positions[0]
        grid = grid.with_rows([(n, [cell_at(row, last), *row[:last]]) for n, row in grid.rows])
        positions = [0]
    groups: list[tuple[list[_Line], _Line | None]] = []
    for block in _split_into_blocks(grid, positions, kind, mappings):
        block = [line._replace(columns=range(limits.COLUMNS)) for line in block] if labels_come_last else block
        for index, part in enumerate(_split_stacked_forms(block)):
            lines, heading = _keep_record_columns(part, kind)
            if not any(line.values for line in lines):  # a block of words alone, such as a name and a type
                lines = [_keep_first_value(line) for line in part if line.name]
            earlier = {line.name for line in groups[-1][0] if line.name} if groups and not index else None
            if earlier and earlier.isdisjoint(line.name for line in lines):  # the form goes on in a second block
                groups[-1] = [*groups[-1][0], *lines], groups[-1][1]
            elif lines:
                groups.append((lines, heading))
    has_id = any(_IDS[kind] in mapping.values for mapping in mappings)
    forms = [_make_form(grid, lines, heading, kind, has_id) for lines, heading in groups]
    if len(forms) > 1:  # a sheet's name is the id of one record only
        forms = [_make_form(replace(grid, sheet=None), lines, heading, kind, has_id) for lines, heading in groups]
    return forms
