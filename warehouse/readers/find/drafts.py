"""The best draft of a layout for a grid on which no table is recognised, and the advice that goes with it."""

from typing import Any

from calib.records.base import Record
from calib.records.collector import Collector
from calib.records.findings import InputError
from calib.records.measured import MeasuredPoint
from calib.records.system import System
from warehouse.readers import limits
from warehouse.readers.accounts import Draft
from warehouse.readers.find.column_names import column_of
from warehouse.readers.find.similar_names import suggest_by_spelling
from warehouse.readers.grids.grid import HEADER_SEARCH_ROWS, Grid, is_blank
from warehouse.readers.layout import END, TABLE_OF, Area, Layout, cell_name, column_letters, split_target
from warehouse.readers.values.cells import label, looks_numeric

_KINDS: tuple[type[Record], ...] = (Collector, MeasuredPoint, System)


def _is_word(cell: Any) -> bool:
    return isinstance(cell, str) and not is_blank(cell) and not looks_numeric(cell)


def _guess_table(grid: Grid) -> tuple[Area, dict[str, str], dict[str, str], int | None] | None:
    """Return the range, the titles, the first cells and the header's line of the first rows with several figures."""
    rows = grid.rows[:HEADER_SEARCH_ROWS]
    first = next((i for i, (_, row) in enumerate(rows) if sum(map(looks_numeric, row)) >= 2), None)
    if first is None:
        return None
    above = rows[max(first - 3, 0) : first]
    line, header = max(above, key=lambda row: len(set(filter(_is_word, row[1]))), default=(None, []))
    line, header = (line, header) if sum(map(_is_word, header)) >= 2 else (None, [])
    top, values = rows[first]
    width = min(max(len(header), len(values)), limits.COLUMNS)
    titles = {column_letters(at): label(title) for at, title in enumerate(header[:width]) if _is_word(title)}
    starts = {column_letters(at): label(cell) for at, cell in enumerate(values[:width]) if not is_blank(cell)}
    return Area(top, END, 0, width - 1), titles, starts, line


def _guess_form(grid: Grid) -> dict[str, str]:
    """Return each cell that stands just after a label, with that label."""
    titles = {}
    for number, row in grid.rows[: 4 * HEADER_SEARCH_ROWS]:
        given = [at for at, cell in enumerate(row[:50]) if not is_blank(cell)]
        if len(given) > 1 and _is_word(row[given[0]]):
            value_at = next((at for at in given if looks_numeric(row[at])), given[1])
            titles[cell_name(number, value_at)] = label(row[given[0]])
    return titles


def _guess_kind(titles: list[str]) -> type[Record]:
    def likeness(kind: type[Record]) -> float:
        return sum(
            1.0 if column_of(title, kind) else 0.5 * bool(suggest_by_spelling(title, kind, cutoff=0.55))
            for title in titles[:40]
        )

    return max(_KINDS, key=likeness)


def best_draft(grid: Grid) -> Draft | None:
    """Return a layout with what is recognised in `at`, and all else open; None if the grid has no figures."""
    table = _guess_table(grid)
    area, titles, starts, line = table or (None, _guess_form(grid), {}, None)
    captions = {place: f"no header; it starts with {cell}" for place, cell in starts.items()} | titles
    if len(captions) < 2:
        return None
    kind = _guess_kind(list(titles.values()))
    at = dict[str, str]()
    hints = dict[str, str]()
    for place, title in titles.items():
        column = column_of(title, kind)
        if column and all(split_target(text)[0] != column.name for text in at.values()):
            at[place] = column.target
    taken = {split_target(text)[0] for text in at.values()}
    for place, title in list(titles.items())[:40]:
        if place not in at and (near := suggest_by_spelling(title, kind, taken, cutoff=0.55)):
            hints[place] = near
    layout = Layout.model_construct(table=TABLE_OF[kind], range=area and str(area), at=at)
    message = "No table is recognised. Say what each column holds, and check `table`"
    return Draft(layout, captions, hints, line, InputError(message))


def advice_on(draft: Draft | None) -> str:
    """Return a sentence on what the grid seems to be, and what it lacks; nothing if it resembles no table of ours."""
    if draft is None or len(draft.layout.at) + len(draft.hints) < 2:
        return ""
    table = draft.layout.table_name
    kind = next(kind for kind in _KINDS if TABLE_OF[kind] == table)
    named = {split_target(text)[0] for text in draft.layout.at.values()}
    lacking = [name for name in kind.required(named) if name not in named]
    if kind is MeasuredPoint and not named & {"t_out_c", "t_rise_k", "efficiency"}:
        lacking.append("t_out_c or efficiency")
    advice = f". It is most like a table of {table.replace('_', ' ')}"
    advice += f", but no header names {', '.join(lacking)}" if lacking else ""
    near = [f"{name} for {draft.titles[place][:40]!r}" for place, name in draft.hints.items()]
    return advice + (f". The nearest names are {', '.join(near[:6])}" if near else "")
