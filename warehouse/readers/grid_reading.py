"""Reads one grid: by its stated layouts, or by those that are found on it. Then it accounts for the other figures."""

import glob
import shlex
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import PurePath
from typing import Any

from calib.records.base import Record
from calib.records.findings import InputError, Severity
from warehouse.readers.accounts import Account, Draft
from warehouse.readers.contents import Contents
from warehouse.readers.find.column_names import column_of
from warehouse.readers.find.describe import Describer
from warehouse.readers.find.drafts import advice_on, best_draft
from warehouse.readers.find.header import find_header
from warehouse.readers.find.tables import Finder
from warehouse.readers.find.weather import find_weather, is_published_format
from warehouse.readers.grids.grid import Grid, is_blank
from warehouse.readers.layout import KINDS, WEATHER_PLACE, Area, Layout, cell_name, split_target, units_of
from warehouse.readers.options import ReadOptions
from warehouse.readers.read.logs import read_logs
from warehouse.readers.read.records import read_records
from warehouse.readers.read.selection import select
from warehouse.readers.read.weather import read_raw_weather
from warehouse.readers.weather.year import add_weather

# What a mapping without `at` may state, in place of what the finder takes.
_OVERRULING = ("decimal", "missing", "time_format", "time_zone", "site_time_zone", "stamps", "stamp_offset_h")
# A layout cannot cure these, so their refusals do not point to one.
_NOT_OF_LAYOUT = ("too_large", "cut_short", "damaged_file", "weather_gap", "open_quote")


def _apply_mappings(draft: Draft, mappings: Sequence[Layout], grid: Grid, file: str) -> Draft:
    """Return the draft as a whole layout: for this file and sheet, and with what the mappings supply."""
    layout = draft.layout
    known = WEATHER_PLACE if layout.table == "weather" else units_of(layout.table_name)
    named = {split_target(text)[0] for text in layout.at.values()}
    keys: dict[str, Any] = {"files": glob.escape(PurePath(file).name), "sheet": grid.sheet, "delimiter": grid.delimiter}
    keys["values"], keys["translate"] = dict(layout.values), {}
    for mapping in reversed(mappings):
        for name in mapping.translate.keys() & named:
            keys["translate"][name] = keys["translate"].get(name, {}) | mapping.translate[name]
    for mapping in mappings:
        keys["values"] |= {name: value for name, value in mapping.values.items() if name in known}
        keys |= {key: getattr(mapping, key) for key in _OVERRULING if getattr(mapping, key) not in (None, ())}
    return replace(draft, layout=layout.model_copy(update=keys))


def _split_by_loop(mappings: Sequence[Layout]) -> list[list[Layout]]:
    """Return the sets of mappings to read a grid by, one set for each pass over it.

    One log may hold several test loops. Mappings that give the same column to different ids each get their own pass.
    """

    def owner(mapping: Layout) -> object:
        return mapping.values.get("system_id", mapping.values.get("collector_id"))

    def are_rivals(one: Layout, other: Layout) -> bool:
        targets = ({split_target(text)[0] for text in mapping.columns.values()} for mapping in (one, other))
        return (
            None not in (owner(one), owner(other)) and owner(one) != owner(other) and bool(set.intersection(*targets))
        )

    rivals = [mapping for mapping in mappings if any(are_rivals(mapping, other) for other in mappings)]
    shared = [mapping for mapping in mappings if mapping not in rivals]
    theirs = Layout(columns={header: "" for mapping in rivals for header in mapping.columns})
    return [[*shared, mapping, theirs] for mapping in rivals] or [shared]


def _is_plain(grid: Grid, draft: Draft) -> bool:
    """Return whether a table has our own names, and nothing else, in the first row of its grid."""
    if draft.layout.table == "weather":
        return is_published_format(grid)
    number, row = grid.rows[0]
    columns = [column_of(str(title), KINDS[draft.layout.table_name]) for title in row if not is_blank(title)]
    is_alone = draft.line == number and draft.layout.range is not None and draft.layout.records == "rows"
    return (
        is_alone
        and len(columns) == len(draft.layout.at)
        and all(column and column.exact for column in columns)
        and not draft.layout.skip
    )


@dataclass(frozen=True)
class GridReader:
    """Reads the grids of one file into `out`. `only` is the one kind of table that is wanted, if there is one."""

    file: str
    options: ReadOptions
    only: type[Record] | None
    out: Contents

    @property
    def stated_layouts(self) -> list[Layout]:
        """Return this file's mappings that have `at`, and so say where every figure is."""
        layouts = (layout for layout in self.options.mappings_for(self.file) if layout.at)
        return [layout for layout in layouts if self.only in (None, KINDS.get(layout.table_name))]

    @property
    def helping_mappings(self) -> list[Layout]:
        """Return this file's mappings that have no `at`, and only help the finder."""
        return [layout for layout in self.options.mappings_for(self.file) if not layout.at]

    @property
    def layout_hint(self) -> str:
        """Return the sentence that ends a refusal which a layout can cure."""
        return f". To see a layout that you can edit, run: windrate layout {shlex.quote(self.file)}"

    def finder(self, sheet: str | None = None) -> Finder:
        """Return a finder that knows all that the mappings say, with which a file's kind can be told."""
        return self._make_finder([mapping for mapping in self.helping_mappings if mapping.is_for_sheet(sheet)])

    def _make_finder(self, mappings: Sequence[Layout]) -> Finder:
        return Finder(mappings, self.only or next((KINDS[its.table] for its in mappings if its.table in KINDS), None))

    def _read_by_layout(self, grid: Grid, layout: Layout, account: Account) -> None:
        selection = select(grid, layout, account)
        if layout.table_name == "weather":
            add_weather(read_raw_weather(selection), grid.source, self.options.weather, self.out)
        elif layout.table_name == "test_points":
            read_logs(selection, self.out)
        else:
            read_records(selection, self.out)

    def _read_or_refuse(self, grid: Grid, draft: Draft, account: Account) -> None:
        account.drafts.append(draft)
        try:
            if draft.fault:
                raise draft.fault
            self._read_by_layout(grid, draft.layout, account)
        except InputError as error:
            draft.fault = error
            if error.code == "no_rows":
                self._report_empty_table(grid, draft, error)
            else:
                self._refuse_table(grid, draft, error, account)

    def _report_empty_table(self, grid: Grid, draft: Draft, error: InputError) -> None:
        if self.out.exported:
            return
        table = draft.layout.table_name
        has_every_column = len(draft.layout.at) == len(KINDS[table].columns())
        is_entry_sheet = grid.sheet == table and _is_plain(grid, draft)  # an earlier release's has fewer columns
        severity: Severity = "note" if has_every_column or is_entry_sheet else "warning"
        self.out.say(severity, str(error), grid.source, draft.line, code=error.code, value=table)

    def _refuse_table(self, grid: Grid, draft: Draft, error: InputError, account: Account) -> None:
        message = str(error) if error.code in _NOT_OF_LAYOUT else str(error).rstrip(".") + self.layout_hint
        line = error.row or (None if draft.layout.table == "weather" else draft.line)
        self.out.say("refused", message, grid.source, line, field=error.field, code=error.code)
        for row, column in draft.layout.places():
            area = draft.layout.area
            if row:
                area = area._replace(top=row, bottom=row)
            if column is not None:
                area = area._replace(left=column, right=column)
            account.unmark(area, "its table is refused")

    def _report_unread_numbers(self, grid: Grid, account: Account, is_stated: bool, advice: str = "") -> None:
        """Report the numbers that nothing has accounted for."""
        numbers = account.unmarked_numbers()
        unread = list(islice(numbers, 500))
        count = len(unread) + sum(1 for _ in numbers)
        names = ", ".join(cell_name(*place) for place in unread[:4]) + (f" and {count - 4} more" if count > 4 else "")
        is_refused = any(
            draft.fault and draft.fault.code not in ("no_rows", "invalid_input") for draft in account.drafts
        )
        if unread and is_stated and not is_refused:
            message = f"the layout does not name the figures in {names}, so they are not read"
            self.out.say("note", message, grid.source, unread[0][0], code="figures_not_read")
        elif unread and not is_refused:
            message = f"the figures in {names} are not read, since no header over them is recognised"
            message += advice + (self.layout_hint if account.drafts else "")
            self.out.say("warning", message, grid.source, unread[0][0], code="figures_not_read")
        with_findings = {f.row for f in self.out.findings[-2000:] if f.row and f.source == grid.source}
        account.shorten({row for row, _ in unread} | with_findings)
        self.out.accounts.append(account)

    def read_stated(self, grid: Grid, layouts: Sequence[Layout]) -> None:
        account = Account(grid)
        for layout in layouts:
            self._read_or_refuse(grid, Draft(layout), account)
        self._report_unread_numbers(grid, account, is_stated=True)

    def read_fixed(self, grid: Grid, layout: Layout) -> None:
        """Read a format whose layout is fixed. Raise InputError, since no other layout would help."""
        account = Account(grid)
        account.mark(Area(), "passed over", "the ratings do not use this part of the format")
        self._read_by_layout(grid, layout, account)
        self._report_unread_numbers(grid, account, is_stated=True)

    def _find_layouts(self, grid: Grid, account: Account, is_ours: bool) -> list[Draft]:
        mappings = [mapping for mapping in self.helping_mappings if mapping.is_for_sheet(grid.sheet)]
        if self.only is None and (weather := find_weather(grid, account)):
            return [_apply_mappings(weather, mappings, grid, self.file)]
        drafts = []
        for loop in _split_by_loop(mappings):
            finder = self._make_finder(loop)
            describe = Describer(grid, loop, account, self.out)
            header = find_header(grid, loop, finder.only) if is_ours else None
            found = [describe.table(grid, header)] if header else finder.find(grid, describe)
            drafts += [_apply_mappings(draft, loop, grid, self.file) for draft in found]
        return drafts

    def read_found(self, grid: Grid, is_ours: bool = False) -> bool:
        """Find the grid's layouts, read by them, and return whether there are any. `is_ours` marks an export."""
        account = Account(grid)
        first_finding = len(self.out.findings)
        drafts = self._find_layouts(grid, account, is_ours)
        if not drafts:
            return False
        if is_ours:
            account.mark(Area(), "passed over", "it is a result that windrate wrote")
        elif self.options.strict and not (len(drafts) == 1 and _is_plain(grid, drafts[0])):
            del self.out.findings[first_finding:]
            message = "`strict` is set, so only a stated layout, or a plain table with windrate's headers, is read"
            drafts = [replace(draft, fault=InputError(message, code="not_stated")) for draft in drafts]
        for draft in drafts:
            self._read_or_refuse(grid, draft, account)
        self._report_unread_numbers(grid, account, is_stated=False)
        return True

    def leave_unread(self, grid: Grid, reason: str | None = None, warn: bool = False) -> str:
        """Account for a grid that is not read, and return advice on it.

        With a `reason` its cells are passed over, and otherwise they are unread. `warn` reports its numbers as a
        warning.
        """
        account = Account(grid)
        draft = None if reason else best_draft(grid)
        if draft:
            account.drafts.append(_apply_mappings(draft, self.helping_mappings, grid, self.file))
        if not warn:
            account.mark(Area(), "passed over" if reason else "unread", reason or "no table is recognised")
        advice = advice_on(draft)
        self._report_unread_numbers(grid, account, is_stated=False, advice=advice)
        return advice
