"""Finds the tables on a grid, however they are laid out, and has each one read."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, pairwise

from calib.records.base import Record
from calib.records.collector import Collector
from calib.records.findings import InputError
from calib.records.measured import MeasuredPoint
from calib.records.system import System
from warehouse.readers import limits
from warehouse.readers.contents import Contents
from warehouse.readers.logs.bodies import Body, Translated
from warehouse.readers.logs.heading import read_log
from warehouse.readers.options import Mapping
from warehouse.readers.tables import body, cells
from warehouse.readers.tables.forms import Form, forms_in
from warehouse.readers.tables.grids import HEADER_SEARCH_ROWS, Grid, filled, is_blank
from warehouse.readers.tables.headers import column_of
from warehouse.readers.tables.layout import Header, find_header, our_unit
from warehouse.readers.tables.near import header_hint
from warehouse.readers.tables.stacks import stacked
from warehouse.readers.tables.table import read_table

_SAMPLE = 4 * HEADER_SEARCH_ROWS  # the rows by which a layout is judged
_IDS = ("collector_id", "system_id")
_OTHER_BASIS = re.compile(r"(?i)\b(?:aperture|absorber|inch|imperial|i-?p|btu)\b")


def holds_figures(grid: Grid) -> bool:
    """More numbers than a page of remarks would have, or one beside a label of ours."""
    pairs = (pair for _, row in grid.rows[:HEADER_SEARCH_ROWS] for pair in pairwise(row[: limits.COLUMNS]))
    columns = (column_of(str(label), Collector) for label, cell in pairs if cells.looks_numeric(cell))
    if any(column and our_unit(Collector, column.name) is not None for column in columns):
        return True
    numbers = (cell for _, row in grid.rows for cell in row if cells.looks_numeric(cell))
    return len(list(islice(numbers, 3))) == 3


def warn_unread(grid: Grid, what: str, out: Contents) -> None:
    message = (
        f"the figures {what} are not read, since no header over them is recognised; "
        f"rename the headers, or name them in a [[mapping]]{header_hint(grid)}"
    )
    out.say("warning", message, grid.source, grid.rows[0][0], code="figures_not_read")


def _columns(grid: Grid, start: int, stop: int) -> Grid:
    return grid.with_rows(filled((number, row[start:stop]) for number, row in grid.rows))


@dataclass(frozen=True)
class Tables:
    """The reader of one file's grids."""

    mappings: Sequence[Mapping]
    only: type[Record] | None
    out: Contents

    def _headers(self, grid: Grid) -> Iterator[Header]:
        for part in stacked(grid, self.mappings, self.only):
            if header := find_header(part, self.mappings, self.only):
                yield header

    def _is_whole(self, header: Header) -> bool:
        """Whether it has every column that its kind requires."""
        names = {column.name for column in header.columns.values()}.union(*(m.values for m in self.mappings))
        return all(name in names for name in header.kind.columns() if header.kind.model_fields[name].is_required())

    def _form_header(self, form: Form) -> Header | None:
        return find_header(replace(form.grid, rows=form.grid.rows[:1]), self.mappings, form.kind)

    def score(self, head: Grid, whole_forms: bool) -> int:
        """The most columns that a table at the top of a file names. With `whole_forms`, a part of a form is none."""
        upright = [len(header.columns) for header in self._headers(head)]
        turned = (self._form_header(form) for form in ([] if upright else forms_in(head, self.mappings, self.only)))
        return max([0, *upright, *(len(h.columns) for h in turned if h and (self._is_whole(h) or not whole_forms))])

    def _cuts(self, grid: Grid) -> list[int]:
        """Where another table begins to the right. An empty column alone is no sign: one table may have spacers."""
        head = Grid(grid.source, [row for row in grid.rows[:_SAMPLE] if sum(not is_blank(c) for c in row[1]) > 1])
        used = {at for _, row in head.rows for at, cell in enumerate(row[: limits.COLUMNS]) if not is_blank(cell)}
        starts = {at for at in used if at - 1 not in used}
        if len(starts) == 1 and (header := find_header(head, self.mappings, self.only)):  # tables that touch
            titles = [cells.squash(str(title)) for title in head.rows[header.index][1]]
            ids = [at for at, column in header.columns.items() if column.name in _IDS]
            if len(ids) > len({header.columns[at].name for at in ids}):
                starts |= {*ids, *(at for at, title in enumerate(titles) if title == "systemid")}
        cuts, edges = [0], [*sorted(starts)[:40], limits.COLUMNS]
        for start, stop in pairwise(edges[1:]):
            block, rest = (list(self._headers(_columns(head, start, end))) for end in (stop, limits.COLUMNS))
            heads = (header.columns[at].name for header in rest for at in header.columns if at < stop - start)
            has_id = any(name in _IDS for name in heads)
            begins = any(map(self._is_whole, block)) or (has_id and any(map(self._is_whole, rest)))
            if begins and any(map(self._is_whole, self._headers(_columns(head, cuts[-1], start)))):
                cuts.append(start)
        return cuts[1:]

    def _form_kind(self, grid: Grid) -> type[Record] | None:
        """Of the whole form that it holds."""
        headers = map(self._form_header, forms_in(grid, self.mappings, self.only))
        return next((header.kind for header in headers if header and self._is_whole(header)), None)

    def _form_below(self, grid: Grid) -> int | None:
        """The index of the row where a form begins, after an empty row, under a table or a form of another kind."""
        rows = grid.rows[:_SAMPLE]
        starts = [index for index in range(1, len(rows)) if rows[index][0] > rows[index - 1][0] + 1]
        for start, stop in pairwise([*starts, len(rows)]):
            if stop - start >= 3 and (kind := self._form_kind(Grid(grid.source, rows[start:stop]))):
                above = Grid(grid.source, rows[:start])
                if any(map(self._is_whole, self._headers(above))) or self._form_kind(above) not in (None, kind):
                    return start
        return None

    def _warn_of_lists(self, grid: Grid, forms: list[Form]) -> None:
        """Of a form's rows that have more figures than it has records, as modifiers by angle do."""
        most = max(len(form.grid.rows) for form in forms)
        for number, row in grid.rows:
            if len(forms) == 1 and sum(map(cells.looks_numeric, row)) > most:
                message = "this row has more figures than the form has records; give each figure its own label"
                self.out.say("warning", message, grid.source, number, code="figures_not_read")

    def _table(self, grid: Grid, header: Header) -> None:
        grid, strange = body.split_at_stranger(grid, header)
        if strange:
            warn_unread(Grid(grid.source, strange), f"from here to row {strange[-1][0]}", self.out)
        grid = body.translated(body.without_totals(grid, header, self.out), header, self.mappings)
        body.warn_of_untitled(grid, header, self.out)
        self.read_plain(grid, header)

    def read_plain(self, grid: Grid, header: Header) -> None:
        try:
            (read_log if header.kind is MeasuredPoint else read_table)(grid, header, self.mappings, self.out)
        except InputError as error:
            self.out.refuse(error, grid.source)

    def read_long_log(self, head: Grid, rows: Body) -> bool:
        """Whether `head` is the top of one table of test data, and of nothing else."""
        header = find_header(head, self.mappings, self.only)
        if not header or header.kind is not MeasuredPoint or self._cuts(head) or self._form_below(head):
            return False
        if any(other.columns != header.columns for other in self._headers(head)):
            return False
        body.warn_of_untitled(head, header, self.out)
        read_log(head, header, self.mappings, self.out, Translated(rows, body.translations(header, self.mappings)))
        return True

    def _forms(self, grid: Grid, whole: bool) -> bool:
        forms = [(form, self._form_header(form)) for form in forms_in(grid, self.mappings, self.only)]
        if not any(header and (not whole or self._is_whole(header)) for _, header in forms):
            return False
        if not any(form.fault for form, _ in forms):
            self._warn_of_lists(grid, [form for form, _ in forms])
        for form, header in forms:
            top, said = form.grid.rows[0][0], len(self.out.findings)
            if form.fault:
                self.out.refuse(form.fault, grid.source)
            elif header is None:
                warn_unread(form.grid, "of this form", self.out)
            else:
                self._table(form.grid, header)
                if form.assumed:
                    message = f"no label gives an id, so it is taken from {form.assumed}"
                    self.out.say("note", message, grid.source, top, code="id_assumed")
                if form.kind in (Collector, System):
                    self.out.findings[said:] = [
                        replace(finding, row=form.lines.get(finding.field or "", finding.row))
                        for finding in self.out.findings[said:]
                    ]
        return True

    def _check_group_titles(self, grid: Grid, part: Grid, header: Header) -> None:
        """A title over the curve's columns may put them on a basis that the headers do not state."""
        number, titles = part.rows[header.index]
        names = {column.name: at for at, column in header.columns.items()}
        curve = [names[name] for name in ("eta0", "eta0hem", "intercept", "a1", "slope") if name in names]
        if header.kind is not Collector or not curve or "area_basis" in names:
            return
        for line, row in (row for row in grid.rows[: limits.COLUMNS] if abs(row[0] - number) <= 1 and row[1] != titles):
            over = [row[at] for at in curve if at < len(row) and isinstance(row[at], str) and "/" not in row[at]]
            if title := next((text for text in over if _OTHER_BASIS.search(text)), None):
                message = f"the title {title[:60]!r} is not read; state `area_basis`, and units in the headers"
                self.out.say("warning", message, grid.source, line, code="title_not_read")

    def read(self, grid: Grid) -> bool:
        """Whether the grid held a table or a form."""
        if cuts := self._cuts(grid):
            limits.within(max(len(row) for _, row in grid.rows[:_SAMPLE]), limits.COLUMNS, "columns")
            found = [self.read(_columns(grid, *edges)) for edges in pairwise([0, *cuts, limits.COLUMNS])]
            return any(found)
        if start := self._form_below(grid):
            self.read(replace(grid, rows=grid.rows[:start], unended=None, broken=()))
            self.read(replace(grid, rows=grid.rows[start:]))
            return True
        above, *parts = stacked(grid, self.mappings, self.only)
        if not parts and (header := find_header(grid, self.mappings, self.only)):
            self._table(grid, header)
            return True
        has_form = self._forms(above, whole=bool(parts))
        for part in parts:
            if len(parts) > 1 and self._cuts(part):
                self.read(part)
            elif header := find_header(replace(part, rows=part.rows[:1]), self.mappings, self.only):
                wide = [row for row in above.rows if sum(map(cells.looks_numeric, row[1])) >= 3]
                if part is parts[0] and wide and not has_form and header.kind in (Collector, System):
                    warn_unread(above, f"above row {part.rows[0][0]}", self.out)
                self._check_group_titles(grid, part, header)
                self._table(part, header)
        return has_form or bool(parts)
