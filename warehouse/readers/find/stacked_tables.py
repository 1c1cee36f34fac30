"""Cuts a grid at each of its headers, and makes one row of a header that has several."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, lru_cache
from itertools import pairwise, zip_longest
from typing import Any, NamedTuple

from calib.records.base import Record
from warehouse.readers import limits
from warehouse.readers.find.column_names import column_of, names_of
from warehouse.readers.find.header import MARKS, Header, apply_mapping, find_header, find_units_above, read_units_row
from warehouse.readers.grids.grid import HEADER_SEARCH_ROWS, Banner, Grid, Row, is_blank
from warehouse.readers.layout import Layout
from warehouse.readers.values import cells
from warehouse.readers.values.units import is_unit

_ANGLE = re.compile(r"[1-9]?0 ?(?:°|deg)?")


class _Titles(NamedTuple):
    start: int  # in Grid.rows
    end: int
    row: Row
    header: Header


@cache
def _all_names() -> frozenset[str]:
    return frozenset(name for kind in MARKS for name in names_of(kind))


@lru_cache(maxsize=4096)
def _squash_without_unit(text: str) -> str:
    return cells.squash(re.split(r"[\[({]", text[:120])[0])


def _may_be_titles(row: list[Any], names: frozenset[str], near_top: bool) -> bool:
    """Return whether a row could be a header. The test is quick, since it is put to every row of a long log."""
    numbers = 0
    for cell in row:
        if cells.looks_numeric(cell) and (numbers := numbers + 1) > 1 and not near_top:
            return False
    known = sum(isinstance(cell, str) and _squash_without_unit(cell) in names for cell in row[: limits.COLUMNS])
    return known >= 2 or (near_top and numbers == 0 and sum(not is_blank(cell) for cell in row) >= 3)


def _text(cell: Any) -> str:
    return "" if is_blank(cell) else cells.label(cell)


def _join_titles(above: str, group: str, below: str, kind: type[Record], mappings: Sequence[Layout]) -> str:
    """Return one column's title from its two rows. `group` is the last title to its left, which may span it."""
    if not below or below == above:
        return above
    unit = below.strip("[]()") if below[0] in "[(" else below
    spellings = [f"{group} {below}", f"{below} {group}"] if group else []
    if above and (is_unit(unit) or cells.is_empty(unit)):
        spellings.insert(0, f"{above} [{unit}]")
    if is_unit(group.strip("[]")):
        spellings.append(f"{below} [{group.strip('[]')}]")
    known = (text for text in (*spellings, below) if column_of(apply_mapping(text, mappings), kind))
    return next(known, f"{above} {below}".strip())


def _join_header_rows(top: list[Any], bottom: list[Any], kind: type[Record], mappings: Sequence[Layout]) -> list[str]:
    titles, group = [], ""
    for upper, lower in zip_longest(top[: limits.COLUMNS + 1], bottom[: limits.COLUMNS + 1]):
        above, below = _text(upper), _text(lower)
        group = above or (group if below else "")
        titles.append(_join_titles(above, group, below, kind, mappings))
        if above and below in ("", above):  # a title of its own, and not of a group
            group = ""
    return titles


def _column_names(header: Header | None) -> set[str]:
    return {column.name for column in header.columns.values()} if header else set()


class _HeaderFinder:
    def __init__(self, grid: Grid, mappings: Sequence[Layout], only: type[Record] | None) -> None:
        self._grid = grid
        self._mappings = mappings
        self._only = only

    def _find_header_in(self, row: list[Any]) -> Header | None:
        return find_header(Grid("", [(1, row)]), self._mappings, self._only)

    def _try_joining(self, top: list[Any], bottom: list[Any]) -> tuple[list[Any], Header] | None:
        """Return the two rows as one header, if they say more together than either does alone."""
        if any(cells.looks_numeric(cell) and not _ANGLE.fullmatch(_text(cell)) for cell in (*top, *bottom)):
            return None
        joined = (_join_header_rows(top, bottom, kind, self._mappings) for kind in MARKS if self._only in (None, kind))
        found = [(titles, header) for titles in joined if (header := self._find_header_in(titles))]
        if not found or top == bottom:
            return None
        titles, header = max(found, key=lambda pair: len(pair[1].columns))
        both = _column_names(header)
        upper = _column_names(self._find_header_in(top))
        lower = _column_names(self._find_header_in(bottom))
        pairs = [(_text(a), _text(b)) for a, b in zip(top, bottom, strict=False) if not is_blank(b)]
        merged_down = any(a == b for a, b in pairs) and both >= upper | lower
        adds = len(both) > len(upper) and len(both) >= len(lower) and both != lower
        # A second header, straight under one with no rows, repeats its names in other places.
        return (titles, header) if (adds or merged_down) and (merged_down or not len(upper & lower) > 1) else None

    def titles_at(self, index: int, floor: int) -> _Titles | None:
        """Return the header that includes row `index`, and no row before `floor`; None if there is none."""
        rows, start, end = self._grid.rows, index, index + 1
        number, titles = rows[index]
        header = self._find_header_in(titles)
        if index > floor and rows[index - 1][0] == number - 1:
            above = rows[index - 1][1]
            is_title = not is_blank(above[0]) and all(map(is_blank, above[1:])) and not isinstance(above[0], Banner)
            if not is_title and (joined := self._try_joining(above, titles)):
                (titles, header), start = joined, index - 1
        while end < min(len(rows), index + 3) and (joined := self._try_joining(titles, rows[end][1])):
            (titles, header), end = joined, end + 1
        return _Titles(start, end, (number, titles), header) if header else None

    def all_titles(self) -> Iterator[_Titles]:
        names = _all_names() | {
            _squash_without_unit(theirs) for mapping in self._mappings for theirs in mapping.columns
        }
        floor = 0
        for index, (_, row) in enumerate(self._grid.rows):
            near_top = index < HEADER_SEARCH_ROWS and not floor
            if index >= floor and _may_be_titles(row, names, near_top) and (found := self.titles_at(index, floor)):
                floor = found.end
                yield found


def _has_figures(rows: list[Row]) -> bool:
    return any(cells.looks_numeric(cell) for _, row in rows for cell in row)


def split_stacked_tables(grid: Grid, mappings: Sequence[Layout], only: type[Record] | None) -> list[Grid]:
    """Return the rows above the first header, which may be none; then each table, starting with its header."""
    found = list(_HeaderFinder(grid, mappings, only).all_titles())
    if not found:
        return [grid]
    parts: list[list[Row]] = [grid.rows[: found[0].start]]
    for titles, stop in zip(found, [*(later.start for later in found[1:]), len(grid.rows)], strict=True):
        body = grid.rows[titles.end : stop]
        has_units = bool(body) and read_units_row(titles.header, body[0][1]) is not None
        if len(parts) > 1 and parts[-1][0][1] == titles.row[1] and not has_units:
            parts[-1] += body  # a header that is repeated on each page; the first one's units still hold
        elif len(parts) == 1 and stop < len(grid.rows) and not _has_figures(body):
            parts[0] += grid.rows[titles.start : stop]  # a title that happens to use our words
        else:
            units = None if has_units or len(parts) > 1 else find_units_above(titles.header, parts[0])
            parts.append([titles.row, *filter(None, [units]), *body])
    edges = [0, *(rows[0][0] for rows in parts[1:]), float("inf")]
    return [
        replace(grid.with_rows(rows), broken=tuple(line for line in grid.broken if first <= line < last))
        for rows, (first, last) in zip(parts, pairwise(edges), strict=True)
    ]
