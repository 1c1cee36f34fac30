"""Sorts out the rows under a header before they are read: totals, headings, strays and a laboratory's own words."""

import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from statistics import fmean
from typing import Any

from calib.records.collector import Collector
from calib.records.findings import InputError
from calib.records.system import System
from warehouse.readers import limits
from warehouse.readers.contents import Contents
from warehouse.readers.options import Mapping
from warehouse.readers.tables import cells
from warehouse.readers.tables.grids import Banner, Grid, Row, is_blank
from warehouse.readers.tables.headers import column_of
from warehouse.readers.tables.layout import Header, our_unit, units_row

MOST_NAMED, MOST_SUMMED = 5, 2000  # rows that are checked by their arithmetic, and the rows over each
_TOTAL = re.compile(
    r"(?i)\s*(?:[a-z]+ )?(?:(?:sub-?)?totals?|averages?|avg\.?|means?|median|sum|count|min(?:imum|\.)?|max(?:imum|\.)?"
    r"|st(?:an)?d(?:ard)?\.? ?dev(?:iation|\.)?|summe|gesamt|mittel(?:wert)?|durchschnitt|moyenne|promedio|[Σ∑Ø])"
    r"(?: [^\d]{0,30}| \D{0,10}\d+\D{0,20})?:?\s*"
)


def _first_text(row: list[Any]) -> str:
    first = next((cell for cell in row if not is_blank(cell)), None)
    return first if isinstance(first, str) else ""


def _is_total(row: list[Any]) -> bool:
    """A record that is merely named so has other words too, such as its kind or its collector."""
    words = (cell for cell in row if isinstance(cell, str) and not (cells.is_empty(cell) or cells.looks_numeric(cell)))
    return all(_TOTAL.fullmatch(word) for word in words)


def _is_named_a_sum(text: str) -> bool:
    return bool(_TOTAL.fullmatch(text)) and not re.search(r"(?i)\b(?:min|max)", text)


def _figures(row: list[Any]) -> dict[int, float]:
    found = {}
    for at, cell in enumerate(row):
        with suppress(InputError):
            found[at] = cells.number(cell, "," if "," in str(cell) else ".")
    return found


def _sums_up(row: list[Any], above: list[Row]) -> bool:
    """Whether its figures are the means, or the sums, of those over it, where these differ."""
    others = [_figures(its) for _, its in above[-MOST_SUMMED:]]
    columns = [(value, [its[at] for its in others if at in its]) for at, value in _figures(row).items()]
    varied = [(value, its) for value, its in columns if len(set(its)) > 1]

    def fits(summary: Callable[[list[float]], float]) -> bool:
        return all(math.isclose(value, summary(its), rel_tol=0.005, abs_tol=5e-4) for value, its in varied)

    return len(varied) > 1 and (fits(fmean) or fits(sum))


def without_totals(grid: Grid, header: Header, out: Contents) -> Grid:
    """Without rows of totals or averages, and headings that are merged across the table."""
    body = grid.rows[header.index + 1 :]
    suspects = {
        index: text
        for index, (_, row) in enumerate(body)
        if (text := _first_text(row))
        and not text[0].isdigit()
        and (isinstance(text, Banner) or (_TOTAL.fullmatch(text) and _is_total(row)))
    }
    if header.kind in (Collector, System):  # a kind and a standard may be merged, or filled, down into such a row
        named = [index for index, (_, row) in enumerate(body) if _is_named_a_sum(_first_text(row))][-MOST_NAMED:]
        for index in named:
            if _sums_up(body[index][1], [row for at, row in enumerate(body[:index]) if at not in named]):
                suspects[index] = _first_text(body[index][1])
    else:  # the test points of a collector named Max have no other word
        ids = [at for at, column in header.columns.items() if column.name == "collector_id"]
        counts = Counter(suspects.values())
        suspects = {
            index: text
            for index, text in suspects.items()
            if not (counts[text] > 2 and any(body[index][1][at : at + 1] == [text] for at in ids))
        }
    for index, text in suspects.items():
        what = "a heading" if isinstance(text, Banner) else "a summary of other rows"
        out.say(
            "note", f"not read as a record: {text[:60]!r} is {what}", grid.source, body[index][0], code="row_not_used"
        )
    kept = (row for index, row in enumerate(body) if index not in suspects)
    return grid.with_rows([*grid.rows[: header.index + 1], *kept]) if suspects else grid


def _is_strange_header(header: Header, row: list[Any], set_apart: bool) -> bool:
    """Words where figures belong, and none where a record would have one of our choices."""
    if any(map(cells.looks_numeric, row)) or units_row(header, row) is not None:
        return False
    given = {column.name: row[at] for at, column in header.columns.items() if at < len(row)}
    for name, cell in given.items():
        if name in header.kind.model_fields and (choices := header.kind.choices_of(name)):
            with suppress(InputError):
                return not cells.choice(cell, choices)
    words = {str(c) for name, c in given.items() if our_unit(header.kind, name) is not None and not cells.is_empty(c)}
    known = sum(isinstance(cell, str) and column_of(cell, header.kind) is not None for cell in row[: limits.COLUMNS])
    return len(words) >= (2 if set_apart else 3) or known >= 2


def split_at_stranger(grid: Grid, header: Header) -> tuple[Grid, list[Row]]:
    """The table; and the rows of one below it whose header is not known, which must not be read under this one."""
    if header.kind in (Collector, System):
        for index in range(header.index + 2, len(grid.rows) - 1):
            (before, above), (number, row) = grid.rows[index - 1 : index + 1]
            set_apart = number > before + 1 or sum(not is_blank(cell) for cell in above) == 1
            if _is_strange_header(header, row, set_apart):
                return grid.with_rows(grid.rows[:index]), grid.rows[index:]
    return grid, []


def warn_of_untitled(grid: Grid, header: Header, out: Contents) -> None:
    """Of figures under an empty header. Those to the left of every title are taken as the rows' numbers."""
    number, titles = grid.rows[header.index]
    first = next(at for at, title in enumerate(titles) if not is_blank(title))
    rows = grid.rows[header.index + 1 : header.index + 1000]
    gap = next((at for at in range(max(header.columns), len(titles)) if is_blank(titles[at])), len(titles))
    beyond = [at for at in range(gap, len(titles)) if not is_blank(titles[at])]
    if len(beyond) > 2 and any(cells.looks_numeric(cell) for _, row in rows for cell in row[gap:]):
        message = "the table to the right has no header that is recognised, and its figures are not used"
        out.say("warning", message, grid.source, number, field=str(titles[beyond[0]])[:60], code="figures_not_read")
    for at in (at for at in range(first, min(len(titles), limits.COLUMNS)) if is_blank(titles[at])):
        if line := next((line for line, row in rows if at < len(row) and cells.looks_numeric(row[at])), None):
            message = f"a column with no header has figures, from row {line}; they are not used"
            out.say("warning", message, grid.source, number, field=f"column {at + 1}", code="figures_not_read")


def translations(header: Header, mappings: Sequence[Mapping]) -> dict[int, dict[str, Any]]:
    """The mappings' `translate`, by the position of each column."""
    words: dict[int, dict[str, Any]] = {}
    for mapping in reversed(mappings):
        for at, column in header.columns.items():
            for theirs, ours in mapping.translate.get(column.name, {}).items():
                words.setdefault(at, {})[cells.label(theirs).casefold()] = ours
    return words


def translated(grid: Grid, header: Header, mappings: Sequence[Mapping]) -> Grid:
    """With the cells that the mappings name put into our words."""
    if not (words := translations(header, mappings)):
        return grid

    def in_our_words(row: list[Any]) -> list[Any]:
        return [
            words[at].get(cells.label(cell).casefold(), cell) if at in words and cell is not None else cell
            for at, cell in enumerate(row)
        ]

    body = [(number, in_our_words(row)) for number, row in grid.rows[header.index + 1 :]]
    return grid.with_rows([*grid.rows[: header.index + 1], *body])
