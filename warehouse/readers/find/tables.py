"""Finds the tables and forms on a grid, however they are laid out, and returns a layout for each."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, pairwise

from calib.records.base import Record
from calib.records.collector import Collector
from calib.records.measured import MeasuredPoint
from warehouse.readers import limits
from warehouse.readers.accounts import Draft
from warehouse.readers.find.column_names import bases_in, column_of
from warehouse.readers.find.describe import Describer
from warehouse.readers.find.forms import Form, find_forms
from warehouse.readers.find.header import Header, find_header, our_unit
from warehouse.readers.find.modifier_angles import Block, modifier_blocks
from warehouse.readers.find.stacked_tables import split_stacked_tables
from warehouse.readers.grids.grid import HEADER_SEARCH_ROWS, Grid, filled, is_blank
from warehouse.readers.layout import Area, Layout, cell_name, column_number
from warehouse.readers.values import cells

_SAMPLE = 4 * HEADER_SEARCH_ROWS  # the rows by which a layout is judged
_IDS = ("collector_id", "system_id")
_OTHER_BASIS = re.compile(r"(?i)\b(?:aperture|absorber|inch|imperial|i-?p|btu)\b")


def holds_figures(grid: Grid) -> bool:
    """Return whether a grid has more numbers than a page of remarks would, or a number beside a known label."""
    pairs = (pair for _, row in grid.rows[:HEADER_SEARCH_ROWS] for pair in pairwise(row[: limits.COLUMNS]))
    columns = (column_of(str(label), Collector) for label, cell in pairs if cells.looks_numeric(cell))
    if any(column and our_unit(Collector, column.name) is not None for column in columns):
        return True
    numbers = (cell for _, row in grid.rows for cell in row if cells.looks_numeric(cell))
    return len(list(islice(numbers, 3))) == 3


def _slice_columns(grid: Grid, start: int, stop: int) -> Grid:
    return grid.with_rows(filled((number, row[start:stop]) for number, row in grid.rows))


@dataclass(frozen=True)
class Finder:
    """`mappings` are those without `at`, which name headers and supply values. `only` is the one kind to look for."""

    mappings: Sequence[Layout]
    only: type[Record] | None

    def _find_headers(self, grid: Grid) -> Iterator[Header]:
        for part in split_stacked_tables(grid, self.mappings, self.only):
            if header := find_header(part, self.mappings, self.only):
                yield header

    def _has_required_columns(self, header: Header) -> bool:
        """Return whether the header, with the mappings' values, gives every column that its kind requires."""
        names = {column.name for column in header.columns.values()}.union(*(m.values for m in self.mappings))
        return names.issuperset(header.kind.required(names))

    def _form_header(self, form: Form) -> Header | None:
        return find_header(replace(form.grid, rows=form.grid.rows[:1]), self.mappings, form.kind)

    def score(self, head: Grid, whole_forms: bool) -> int:
        """Return the most columns that a table or form at the top of a file names.

        With `whole_forms`, a form that lacks a required field counts as nothing.
        """
        upright = [len(header.columns) for header in self._find_headers(head)]
        turned = (self._form_header(form) for form in ([] if upright else find_forms(head, self.mappings, self.only)))
        return max(
            [0, *upright, *(len(h.columns) for h in turned if h and (self._has_required_columns(h) or not whole_forms))]
        )

    def _find_table_starts(self, grid: Grid) -> list[int]:
        """Return the columns where a further table begins. An empty column alone is no sign: it may be a spacer."""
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
            block, rest = (list(self._find_headers(_slice_columns(head, start, end))) for end in (stop, limits.COLUMNS))
            heads = (header.columns[at].name for header in rest for at in header.columns if at < stop - start)
            has_id = any(name in _IDS for name in heads)
            begins = any(map(self._has_required_columns, block)) or (
                has_id and any(map(self._has_required_columns, rest))
            )
            if begins and any(
                map(self._has_required_columns, self._find_headers(_slice_columns(head, cuts[-1], start)))
            ):
                cuts.append(start)
        return cuts[1:]

    def _form_kind(self, grid: Grid) -> type[Record] | None:
        """Return the kind of the first complete form on the grid; None if it has none."""
        headers = map(self._form_header, find_forms(grid, self.mappings, self.only))
        return next((header.kind for header in headers if header and self._has_required_columns(header)), None)

    def _find_form_below(self, grid: Grid) -> int | None:
        """Return the index of the row where a form begins, after a gap, under a table or a form of another kind."""
        rows = grid.rows[:_SAMPLE]
        starts = [index for index in range(1, len(rows)) if rows[index][0] > rows[index - 1][0] + 1]
        for start, stop in pairwise([*starts, len(rows)]):
            if stop - start >= 3 and (kind := self._form_kind(Grid(grid.source, rows[start:stop]))):
                above = Grid(grid.source, rows[:start])
                if any(map(self._has_required_columns, self._find_headers(above))) or self._form_kind(above) not in (
                    None,
                    kind,
                ):
                    return start
        return None

    def is_one_log(self, top: Grid) -> bool:
        """Return whether a grid is the top of one table of test data, and of nothing else."""
        header = find_header(top, self.mappings, self.only)
        if not header or header.kind is not MeasuredPoint or self._find_table_starts(top) or self._find_form_below(top):
            return False
        return all(other.columns == header.columns for other in self._find_headers(top))

    def _describe_forms(self, grid: Grid, describe: Describer, whole: bool) -> list[Draft]:
        forms = [
            (form, header) for form in find_forms(grid, self.mappings, self.only) if (header := self._form_header(form))
        ]
        if whole and not any(self._has_required_columns(header) for _, header in forms):
            return []
        return [draft for form, header in forms for draft in describe.form(form, header)]

    def _may_start_with_ids(self, part: Grid) -> bool:
        """Return whether the header is a label and bare coefficients, as a form's row of the ids c1 and c2 also is."""
        header = find_header(replace(part, rows=part.rows[:1]), self.mappings, self.only)
        names = [column.name for column in header.columns.values()] if header else []
        return bool(names) and all(re.fullmatch(r"a\d", name) for name in names[1:])

    def _describe_stacked(self, grid: Grid, describe: Describer) -> list[Draft]:
        above, *parts = split_stacked_tables(grid, self.mappings, self.only)
        is_doubtful = len(parts) == 1 and self._may_start_with_ids(parts[0]) and not self._form_kind(above)
        if is_doubtful and self._form_kind(grid):
            return self._describe_forms(grid, describe, whole=True)
        if (not parts or grid.long_body) and (header := find_header(grid, self.mappings, self.only)):
            _pass_over_titles(replace(grid, rows=grid.rows[: header.index]), header, describe)
            return [describe.table(grid, header)]
        drafts = self._describe_forms(above, describe, whole=bool(parts))
        for part in parts:
            if len(parts) > 1 and self._find_table_starts(part):
                drafts += self._describe_side_by_side(part, describe)
            elif header := find_header(replace(part, rows=part.rows[:1]), self.mappings, self.only):
                if part is parts[0] and not drafts:
                    _pass_over_titles(above, header, describe)
                _check_group_titles(grid, part, header, describe)
                drafts.append(describe.table(part, header))
        return drafts

    def _describe_side_by_side(self, grid: Grid, describe: Describer) -> list[Draft]:
        if cuts := self._find_table_starts(grid):
            limits.within(max(len(row) for _, row in grid.rows[:_SAMPLE]), limits.COLUMNS, "columns")
            drafts = []
            for start, stop in pairwise([0, *cuts, limits.COLUMNS]):
                right = describe.right if stop == limits.COLUMNS else describe.left + stop - 1
                drafts += self._describe_side_by_side(
                    _slice_columns(grid, start, stop), replace(describe, left=describe.left + start, right=right)
                )
            return drafts
        if below := self._find_form_below(grid):
            upper = self._describe_side_by_side(
                replace(grid, rows=grid.rows[:below], unended=None, broken=()), describe
            )
            return upper + self._describe_side_by_side(replace(grid, rows=grid.rows[below:]), describe)
        return self._describe_stacked(grid, describe)

    def find(self, grid: Grid, describe: Describer) -> list[Draft]:
        """Return a layout for each table and form."""
        blocks = list(modifier_blocks(grid)) if self.only in (None, Collector) else []
        theirs = {row for block in blocks for row in (block.angles_row, block.values_row)}
        drafts = self._describe_side_by_side(
            grid.with_rows([row for row in grid.rows if row[0] not in theirs]), describe
        )
        for block in blocks:
            _add_modifier(block, drafts, describe)
        return drafts


def _pass_over_titles(above: Grid, header: Header, describe: Describer) -> None:
    """Mark the rows over a table as titles. A row of three or more numbers is left unread, except over a log."""
    for number, row in above.rows:
        if header.kind is MeasuredPoint or sum(map(cells.looks_numeric, row)) < 3:
            describe.account.pass_over_row(number, "it stands above the table", describe.left, describe.right)


def _check_group_titles(grid: Grid, part: Grid, header: Header, describe: Describer) -> None:
    """Warn if a title over the curve's columns names an area or units that the headers do not state."""
    number, titles = part.rows[header.index]
    names = {column.name: at for at, column in header.columns.items()}
    curve = [names[name] for name in ("eta0", "eta0hem", "intercept", "a1", "slope") if name in names]
    if header.kind is not Collector or not curve or "area_basis" in names:
        return
    if all("area_basis" in bases_in(str(titles[at])) for at in curve):
        return
    for line, row in (row for row in grid.rows[: limits.COLUMNS] if abs(row[0] - number) <= 1 and row[1] != titles):
        over = [row[at] for at in curve if at < len(row) and isinstance(row[at], str) and "/" not in row[at]]
        if title := next((text for text in over if _OTHER_BASIS.search(text)), None):
            message = (
                f"the title {title[:60]!r} names an area or units, but titles are not read; "
                "state `area_basis` in a column, and put the units in the headers"
            )
            describe.out.say("warning", message, grid.source, line, code="title_not_read", value=title[:60])


def _convert_to_cell_layout(draft: Draft, whole: Grid) -> Draft | None:
    """Return the layout of a lone collector as one of cells; None if it has other records."""
    layout, area = draft.layout, draft.layout.area
    if layout.table != "collectors" or layout.records == "columns":
        return None
    if layout.range is None:
        return draft
    rows = [number for number, _ in whole.rows if area.top <= number <= area.bottom]
    if len([number for number in rows if not any(number in skipped for skipped in layout.skipped())]) != 1:
        return None

    def in_row(by_column: dict[str, str]) -> dict[str, str]:
        return {cell_name(area.top, column_number(letters)): text for letters, text in by_column.items()}

    cells_only = layout.model_copy(update={"range": None, "skip": (), "width": None, "at": in_row(layout.at)})
    return replace(draft, layout=cells_only, titles=in_row(draft.titles), hints=in_row(draft.hints))


def _add_modifier(block: Block, drafts: list[Draft], describe: Describer) -> None:
    """Give the block to the lone collector that stands nearest above it. If there is none, it stays unread."""
    above = [index for index, draft in enumerate(drafts) if (draft.line or 0) < block.angles_row]
    if not above or not (draft := _convert_to_cell_layout(drafts[above[-1]], describe.whole)):
        return
    places = {cell_name(block.values_row, at): name for at, name in block.names.items() if name}
    if set(places.values()) & set(draft.layout.at.values()):
        return
    drafts[above[-1]] = replace(draft, layout=draft.layout.model_copy(update={"at": draft.layout.at | places}))
    describe.account.pass_over_row(block.angles_row, "these are the angles of the modifier under them")
    for at in (at for at, name in block.names.items() if name is None):
        area = Area(block.values_row, block.values_row, at, at)
        describe.account.mark(area, "passed over", "a modifier is 1 at 0°, and 0 at 90°")
