"""Tells the records under a header from the other rows: totals, headings, remarks, working and other tables."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from statistics import fmean
from typing import Any

from calib.records.collector import Collector
from calib.records.findings import InputError
from calib.records.system import System
from warehouse.readers import limits
from warehouse.readers.find.column_names import column_of
from warehouse.readers.find.header import Header, our_unit, read_units_row
from warehouse.readers.grids.grid import Banner, Grid, Row, is_blank
from warehouse.readers.values import cells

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
    """Return whether all of a row's words are like `Total`. A record that is merely named so has other words too."""
    words = (cell for cell in row if isinstance(cell, str) and not (cells.is_empty(cell) or cells.looks_numeric(cell)))
    return all(_TOTAL.fullmatch(word) for word in words)


def _is_named_a_sum(text: str) -> bool:
    return bool(_TOTAL.fullmatch(text)) and not re.search(r"(?i)\b(?:min|max)", text)


def _read_numbers(row: list[Any]) -> dict[int, float]:
    found = {}
    for at, cell in enumerate(row):
        with suppress(InputError):
            found[at] = cells.number(cell, "," if "," in str(cell) else ".")
    return found


def _sums_up(row: list[Any], above: list[Row]) -> bool:
    """Return whether a row's figures are the means, or the sums, of the columns above it that vary."""
    others = [_read_numbers(its) for _, its in above[-MOST_SUMMED:]]
    columns = [(value, [its[at] for its in others if at in its]) for at, value in _read_numbers(row).items()]
    varied = [(value, its) for value, its in columns if len(set(its)) > 1]

    def fits(summary: Callable[[list[float]], float]) -> bool:
        return all(math.isclose(value, summary(its), rel_tol=0.005, abs_tol=5e-4) for value, its in varied)

    return len(varied) > 1 and (fits(fmean) or fits(sum))


def find_summaries(body: list[Row], header: Header) -> dict[int, str]:
    """Return the label of each row of totals or averages, and each heading that is merged across, by its index."""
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
    return suspects


def start_of_working(body: list[Row], header: Header, summary_rows: Iterable[int]) -> int | None:
    """Return the index of a summary under which the same ids come again, as working does and new records do not."""
    ids = [at for at, column in header.columns.items() if column.name == f"{header.kind.__name__.lower()}_id"]
    if not ids:
        return None
    names = [cells.label(row[ids[0]]) if ids[0] < len(row) else "" for _, row in body]
    for index in sorted(summary_rows)[:50]:
        above, below = set(names[:index]), [name for name in names[index + 1 :] if name]
        ids_come_again = 2 * sum(name in above for name in below) > len(below)
        if ids_come_again and not isinstance(_first_text(body[index][1]), Banner):
            return index
    return None


def find_remarks(body: list[Row]) -> dict[int, str]:
    """Return the text of each comment, and of each remark that stands alone under the table, by its index."""
    lone = [sum(not is_blank(cell) for cell in values) == 1 for _, values in body]
    last = max((index for index, alone in enumerate(lone) if not alone), default=len(body))
    found = {}
    for index, (_, values) in enumerate(body):
        text = next(cells.label(cell) for cell in values if not is_blank(cell))
        is_comment = text.startswith("#") and (lone[index] or text.startswith("# "))
        if is_comment or (lone[index] and index > last and " " in text):
            found[index] = text
    return found


def _is_unknown_header(header: Header, row: list[Any], set_apart: bool) -> bool:
    """Return whether a row has words where figures belong, and no valid choice such as a record's `kind`."""
    if any(map(cells.looks_numeric, row)) or read_units_row(header, row) is not None:
        return False
    given = {column.name: row[at] for at, column in header.columns.items() if at < len(row)}
    for name, cell in given.items():
        if name in header.kind.model_fields and (choices := header.kind.choices_of(name)):
            with suppress(InputError):
                return not cells.choice(cell, choices)
    words = {str(c) for name, c in given.items() if our_unit(header.kind, name) is not None and not cells.is_empty(c)}
    known = sum(isinstance(cell, str) and column_of(cell, header.kind) is not None for cell in row[: limits.COLUMNS])
    return len(words) >= (2 if set_apart else 3) or known >= 2


def cut_at_unknown_header(grid: Grid, header: Header) -> Grid:
    """Return the table without one below it whose header is not known, which must not be read under this one."""
    if header.kind in (Collector, System):
        for index in range(header.index + 2, len(grid.rows) - 1):
            (before, above), (number, row) = grid.rows[index - 1 : index + 1]
            set_apart = number > before + 1 or sum(not is_blank(cell) for cell in above) == 1
            if _is_unknown_header(header, row, set_apart):
                return grid.with_rows(grid.rows[:index])
    return grid
