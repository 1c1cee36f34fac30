"""Turns a table or a form that has been found into its layout, and marks the cells that the layout will not read."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from calib.records.collector import Collector
from calib.records.findings import InputError
from calib.records.measured import MeasuredPoint
from warehouse.readers.accounts import Account, Draft
from warehouse.readers.contents import Contents
from warehouse.readers.find import record_rows
from warehouse.readers.find.forms import Form
from warehouse.readers.find.header import Header, our_unit, read_units_row
from warehouse.readers.find.logger_lines import read_logger_lines
from warehouse.readers.find.table_columns import Columns, decide_columns
from warehouse.readers.grids.grid import Banner, Grid, Row, cell_at, is_blank
from warehouse.readers.layout import END, TABLE_OF, Area, Layout, cell_name, column_letters
from warehouse.readers.values import cells

_NAMES_OTHER_AREA = re.compile(r"(?i)(?!.*gross).*\b(?:aperture|absorber) area")


def _format_skipped_rows(numbers: list[int]) -> tuple[int | str, ...]:
    """Return rows as a layout's `skip` has them: 7, 8 and 9 become "7:9"."""
    runs: list[list[int]] = []
    for number in numbers:
        if runs and runs[-1][1] == number - 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return tuple(first if first == last else f"{first}:{last}" for first, last in runs)


def _find_decimal_mark(grid: Grid, header: Header, columns: Columns, records: list[Row]) -> str | None:
    """Return the decimal mark, where the table's numbers leave no doubt of it."""
    numeric = [at for at, column in columns.read.items() if our_unit(header.kind, column.name) is not None]
    rows = grid.long_body.sample() if grid.long_body else [values for _, values in records]
    figures = {cell for values in rows for at in numeric if isinstance(cell := cell_at(values, at), str)}
    mark = cells.decimal_mark(figures)
    if mark == "," and any(cells.could_be_thousands(cell, ".") for cell in figures):
        return None
    return mark if mark in (".", ",") else None


@dataclass(frozen=True)
class Describer:
    """Describes what is found in the columns `left` to `right` of `whole`. A part's columns count from `left`."""

    whole: Grid
    mappings: Sequence[Layout]
    account: Account
    out: Contents
    left: int = 0
    right: int = END

    def _separate_records(
        self, header: Header, titles: list[Any], body: list[Row], is_upright: bool
    ) -> tuple[list[Row], dict[int, str]]:
        """Return the rows that are records, and by line the reason that each remark, heading or summary is not one.

        Working that stands under a summary is in neither, and so is reported later as unread.
        """
        reasons = {}
        summaries = record_rows.find_summaries(body, header)
        if (end := record_rows.start_of_working(body, header, summaries)) is not None:
            body, summaries = body[: end + 1], {index: text for index, text in summaries.items() if index <= end}
        lacks_basis = header.kind is Collector and all(its.name != "area_basis" for its in header.columns.values())
        remarks = record_rows.find_remarks(body)
        for index, text in sorted((remarks | summaries).items()):
            number = body[index][0] if is_upright else None
            if index in summaries:
                what = "a heading" if isinstance(text, Banner) else "a summary of other rows"
            else:
                what = "a remark"
            reasons[body[index][0]] = f"it is {what}"
            if index not in summaries and lacks_basis and _NAMES_OTHER_AREA.match(text[:500]):
                message = (
                    f"the remark {text[:60]!r} names an area, but remarks are not read; "
                    "if the curve is on that area, state `area_basis` in a column"
                )
                self.out.say("warning", message, self.whole.source, number, code="title_not_read", value=text[:60])
            else:
                message = f"{text[:60]!r} is taken to be {what}, so it is not read as a record"
                self.out.say("note", message, self.whole.source, number, code="row_not_used", value=text[:60])
        return [row for row in body if row[0] not in reasons and row[1] != titles], reasons

    def _mark_columns(self, columns: Columns, area_of: Callable[[int], Area]) -> None:
        for position, reason in columns.passed_over.items():
            self.account.mark(area_of(position), "passed over", reason)
        for position in columns.unknown:
            self.account.mark(
                area_of(position), "unread", f"{columns.titles[position][:60]!r} is not a column that windrate knows"
            )

    def _make_draft(self, header: Header, columns: Columns, keys: dict[int, str], line: int, **layout: Any) -> Draft:
        """Return the draft, given the key in `at` of each position."""
        at = {keys[position]: columns.read[position].target for position in sorted(columns.read) if position in keys}
        values = columns.values | layout.pop("values", {})
        return Draft(
            Layout.model_construct(table=TABLE_OF[header.kind], at=at, values=values, **layout),
            {keys[position]: title for position, title in columns.titles.items() if position in keys},
            {keys[position]: near for position, near in columns.unknown.items() if near and position in keys},
            line,
            columns.fault,
        )

    def _mark_skipped_rows(self, area: Area, records: list[Row], reasons: dict[int, str]) -> tuple[int | str, ...]:
        """Mark the rows that are not records as passed over, and return those in `area` as a layout's `skip`."""
        wanted, skipped = {number for number, _ in records}, []
        for number, row in self.whole.rows:
            if number in wanted or not area.top <= number <= area.bottom:
                continue
            if not all(map(is_blank, row[self.left : self.right + 1])):
                skipped.append(number)
                reasons.setdefault(number, "it repeats the header")
        for number, reason in reasons.items():
            self.account.pass_over_row(number, reason, self.left, self.right)
        return _format_skipped_rows(skipped)

    def table(self, part: Grid, header: Header) -> Draft:
        """Return the layout of a table whose records are rows. `part` ends where the table does."""
        part = record_rows.cut_at_unknown_header(part, header)
        line, titles = part.rows[header.index]
        body = part.rows[header.index + 1 :]
        units = read_units_row(header, body[0][1]) if body else None
        zone = None
        if header.kind is MeasuredPoint:
            units, zone, body = read_logger_lines(part, header, self.out)
        elif units is not None:
            body = body[1:]
        records, reasons = self._separate_records(header, titles, body, is_upright=True)
        columns = decide_columns(header, titles, units or {}, records, self.mappings)
        self.out.findings += [replace(finding, source=part.source, row=line) for finding in columns.findings]

        lines = [*(number for number, _ in records), *(number for number in part.broken if number > line)]
        last_line = max([self.whole.rows[-1][0], *self.whole.broken])
        is_open = not lines or max([*lines, *reasons]) == last_line or part.long_body is not None
        first_title = min(columns.titles)
        last_title = max(columns.titles)
        width = len(titles) if len(body) > 1 and part.delimiter else last_title + 1
        area = Area(min(lines, default=last_line + 1), END if is_open else max(lines), self.left, self.left + width - 1)
        for number in range(line, min(area.top, line + 20)):
            self.account.pass_over_row(number, reasons.get(number, "it is a header"), self.left, self.right)
        self._mark_columns(columns, lambda at: area._replace(left=self.left + at, right=self.left + at))
        if first_title:
            numbers = area._replace(right=self.left + first_title - 1)
            self.account.mark(numbers, "passed over", "it is left of the first header, like a row number")
        is_last_in_text = part.delimiter is not None and self.right == END
        draft = self._make_draft(
            header,
            columns,
            {at: column_letters(self.left + at) for at in columns.titles},
            line,
            range=str(area),
            skip=self._mark_skipped_rows(area, records, reasons),
            width=self.left + len(titles) if is_last_in_text else None,
            decimal=_find_decimal_mark(part, header, columns, records),
            time_zone=zone,
        )
        if not lines and not part.long_body:
            draft.fault = draft.fault or InputError(
                "the table has a header and no rows; fill it in, or remove it", code="no_rows"
            )
        return draft

    def form(self, form: Form, header: Header) -> list[Draft]:
        """Return the layout of records that run down the columns; or one for each, if their figures are scattered."""
        _, titles = form.grid.rows[0]
        lines = form.lines
        records, reasons = self._separate_records(header, titles, form.grid.rows[1:], is_upright=False)
        columns = decide_columns(header, titles, {}, records, self.mappings)
        columns.fault = form.fault or columns.fault
        rows = {line.name or line.label[:60]: line.number for line in lines}
        top = min(line.number for line in lines)
        self.out.findings += [
            replace(f, source=form.grid.source, row=rows.get(f.field or "", top)) for f in columns.findings
        ]
        if form.assumed:
            message = f"no row is labelled as the id, so the id is taken from {form.assumed}"
            ids = form.sheet_id or ", ".join(lines[0].values)
            self.out.say("note", message, form.grid.source, top, code="id_assumed", value=ids)
        places = [[self.left + column for column in line.columns] for line in lines]
        for record in range(max(map(len, places))):
            own = {
                at: Area(line.number, line.number, *[places[at][record]] * 2)
                for at, line in enumerate(lines)
                if record < len(places[at])
            }
            self._mark_columns(columns, lambda at, own=own: own.get(at, Area(0, 0)))  # type: ignore[misc]
            if record in reasons:
                for area in own.values():
                    self.account.mark(area, "passed over", reasons[record])
        common: dict[str, Any] = {"decimal": _find_decimal_mark(form.grid, header, columns, records)}
        if form.sheet_id:
            common["values"] = {f"{form.kind.__name__.lower()}_id": form.sheet_id}
        if len(records) > 1 and all(places[at] == places[0] for at in columns.read):
            wanted = [places[0][record] for record, _ in records]
            area = Area(top, max(line.number for line in lines), wanted[0], wanted[-1])
            skip = tuple(column_letters(at) for at in range(wanted[0], wanted[-1]) if at not in wanted)
            keys = {at: str(line.number) for at, line in enumerate(lines)}
            return [
                self._make_draft(header, columns, keys, top, range=str(area), records="columns", skip=skip, **common)
            ]
        drafts = []
        for record, _ in records:
            keys = {
                at: cell_name(line.number, places[at][record])
                for at, line in enumerate(lines)
                if record < len(places[at])
            }
            drafts.append(self._make_draft(header, columns, keys, top, **common))
        return drafts
