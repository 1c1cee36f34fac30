"""The one splitter of delimited text. A short file becomes a grid, and a long one is cut into columns by the block."""

import csv
import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from calib.records.findings import InputError
from warehouse.readers import limits
from warehouse.readers.grids.grid import OPEN_QUOTE, Cells, Faults, Grid, Part, filled, too_many_cells
from warehouse.readers.values.cells import is_empty, looks_numeric

DELIMITERS = ",;\t|"
BLOCK = 8_000_000  # characters
_TOP = 2_000_000  # characters
_UNIT_SEPARATOR = "\x1f"


def _reader(lines: Iterable[str], delimiter: str, strict: bool = False) -> Any:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter not in "\t ", strict=strict)


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """Return whether a cell holds a row's worth of cells, as two stray quotes make it do. Prose has spaces."""
    parts = (re.split(re.escape(delimiter) + "(?! )", cell) for cell in cells if "\n" in cell)
    return any(len(its) >= len(cells) and sum(map(looks_numeric, its)) >= 2 for its in parts)


def _collapse_spaces(text: str, delimiter: str) -> str:
    """Return the text with one space for each run of spaces and tabs, if the delimiter is a space."""
    return re.sub(r"(?m)^ | $", "", re.sub(r"[ \t]+", " ", text)) if delimiter == " " else text


def text_grid(text: str, source: str, delimiter: str) -> Grid:
    """Return the text's cells. A stray quote costs its own line, and not the rest of the file."""
    limits.within(text.count("\n"), limits.ROWS, "rows")
    text = _collapse_spaces(text, delimiter)
    limits.within(text.count(delimiter), limits.CELLS, "cells")
    lines = [line + "\n" for line in text.split("\n")]
    rows, broken, start = [], [], 0
    while start < len(lines):
        # A cell may hold a few line breaks; one that runs on for longer is an open quote.
        window = lines[start : start + 20]
        reader = _reader(window, delimiter, strict=True)
        try:
            cells, used = next(reader), reader.line_num
            if used > 1 and _swallows_rows(cells, delimiter):
                raise csv.Error
        except csv.Error:
            cells, used = [], 1
            if window[0].count('"') % 2 or len(window[0]) >= csv.field_size_limit():
                broken.append(start + 1)
            else:  # padding after a closing quote
                cells = next(_reader(window[:1], delimiter))
        rows.append((start + 1, cells))
        start += used
    unended = rows[-1] if lines[-1].strip() else None
    if unended and unended[0] in broken:
        unended = unended[0], next(_reader([lines[-1][:10_000]], delimiter))
    return Grid(source, filled(rows), delimiter, tuple(broken), unended)


def is_long(text: str) -> bool:
    return len(text) > _TOP or text.count("\n") > limits.LONG_ROWS


def top_grid(text: str, source: str, delimiter: str) -> Grid:
    """Return the first lines as a grid, with all the lines as its long body."""
    *top, _ = (text[:_TOP] + "\n" * (len(text) <= _TOP)).split("\n", limits.TOP_ROWS)
    body = LongText(_collapse_spaces(text, delimiter), source, delimiter)
    return replace(text_grid("\n".join([*top, ""]), source, delimiter), long_body=body)


def head_grids(text: str, source: str, delimiters: str = DELIMITERS) -> list[Grid]:
    """Return the top of the text under each delimiter, from which the right one can be told."""
    head = "\n".join(text[:200_000].split("\n")[:200])
    markdown = re.search(r"(?m)^\| ?:?--", head)
    return [text_grid(head, source, mark) for mark in delimiters if mark in head and not (markdown and mark == "|")]


def commonest_delimiter(text: str) -> str:
    """Return the delimiter that the top of the text has most of. Commas and bars have other uses, and count half."""
    head = text[:20_000]
    return max(DELIMITERS, key=lambda mark: head.count(mark) / (2 if mark in ",|" else 1))


def _remove_quotes(lines: pa.Array, delimiter: str, faults: Faults) -> pa.Array:
    """Return the lines with _UNIT_SEPARATOR between the cells. Only one with a quoted delimiter is parsed alone."""
    mark = f"\\x{{{ord(delimiter):02x}}}"
    cell = f'( *"[^"{mark}]*" *|[^"{mark}]*)'
    simple = pc.match_substring_regex(lines, f"^({cell}{mark})*{cell}$")
    places, parsed = np.flatnonzero(pc.invert(simple)), []
    for place, line in zip(places.tolist(), lines.take(places).to_pylist(), strict=True):
        if line.count('"') % 2 or len(line) >= csv.field_size_limit():
            faults[place], line = f"row: {OPEN_QUOTE}", line[:1000].replace('"', "")
        parsed.append(_UNIT_SEPARATOR.join(next(_reader([line], delimiter))))
    bare = pc.replace_substring(pc.replace_substring(lines, '"', ""), delimiter, _UNIT_SEPARATOR)
    return pc.replace_with_mask(bare, pc.invert(simple), pa.array(parsed, lines.type))


def _find_ragged_lines(lines: pa.Array, delimiter: str) -> np.ndarray:
    """Return the places of the lines that have lost or gained a cell."""
    counts = [pc.count_substring(its, delimiter).to_numpy() for its in (lines, pc.utf8_rtrim(lines, delimiter + " "))]
    return np.flatnonzero(np.all([count != np.bincount(count, minlength=1).argmax() for count in counts], axis=0))


@dataclass(frozen=True)
class LongText:
    text: str
    source: str
    delimiter: str

    def whole(self) -> Grid:
        limits.within(len(self.text), limits.OTHER_BYTES, "bytes")
        return text_grid(self.text, self.source, self.delimiter)

    def sample(self, count: int = 500) -> list[list[str]]:
        starts = (self.text.find("\n", len(self.text) * index // count) + 1 for index in range(1, count))
        lines = (self.text[start : start + 5000].partition("\n")[0] for start in starts if start)
        return [next(_reader([line], self.delimiter), []) for line in lines]

    def cut_line(self) -> int | None:
        last = self.text.rfind("\n")
        before, unended = self.text[self.text.rfind("\n", 0, last) + 1 : last], self.text[last + 1 :]
        is_cut = unended.strip() and unended.count(self.delimiter) < before.count(self.delimiter)
        return self.text.count("\n") + 1 if is_cut else None

    def _iterate_blocks(self, start: int) -> Iterator[str]:
        while start < len(self.text):
            stop = self.text.find("\n", start + BLOCK)
            stop = len(self.text) if stop < 0 else stop
            yield self.text[start:stop]
            start = stop + 1

    def _split_into_columns(
        self,
        lines: pa.Array,
        numbers: np.ndarray,
        is_quoted: bool,
        positions: Collection[int],
        width: int | None,
        alike: bool,
    ) -> Part:
        faults: Faults = {}
        delimiter = self.delimiter
        if is_quoted:
            lines, delimiter = _remove_quotes(lines, delimiter, faults), _UNIT_SEPARATOR
        split = pc.split_pattern(lines, delimiter, max_splits=max(width or 0, max(positions) + 1))
        starts, counts = split.offsets.to_numpy()[:-1], np.diff(split.offsets.to_numpy())

        def column(position: int) -> Cells:
            return split.values.take(pa.array(starts + position, mask=counts <= position))

        if width:
            surplus = pc.not_equal(pc.utf8_trim(column(width), delimiter + " "), "").fill_null(False)
            faults |= dict.fromkeys(np.flatnonzero(surplus).tolist(), too_many_cells(width))
        if alike:
            faults |= dict.fromkeys(
                _find_ragged_lines(lines, delimiter).tolist(), "row: it has more or fewer cells than the other rows"
            )
        return Part(numbers, {position: column(position) for position in positions}, faults)

    def parts(self, first_line: int, positions: Collection[int], width: int | None, alike: bool) -> Iterator[Part]:
        """Yield the rows from `first_line` on, without blank lines, comments and repeats of the lines above it."""
        start = 0
        for _ in range(first_line - 1):
            if not (start := self.text.find("\n", start) + 1):
                return
        head = self.text[: min(start, _TOP)].split("\n")[: limits.TOP_ROWS]
        words = (
            cell.strip(' "') for line in head if not looks_numeric(line[:1]) for cell in line.split(self.delimiter)
        )
        titles = pa.array([word for word in words if not (is_empty(word) or looks_numeric(word))], pa.large_string())
        above = pa.array(
            [line for line in head if not any(map(looks_numeric, line.split(self.delimiter)))], pa.large_string()
        )
        line = first_line
        for block in self._iterate_blocks(start):
            lines = pc.split_pattern(pa.array([block], pa.large_string()), "\n").values
            blank = pc.equal(pc.utf8_ltrim(lines, self.delimiter + " "), "")
            wanted = pc.invert(pc.or_(pc.or_(blank, pc.starts_with(lines, "#")), pc.is_in(lines, above)))
            part = self._split_into_columns(
                lines.filter(wanted), line + np.flatnonzero(wanted), '"' in block, positions, width, alike
            )
            titled = sum(np.asarray(pc.is_in(column, titles)).astype(int) for column in part.cells.values())
            if not alike and len(again := np.flatnonzero(titled >= 3)):
                message = "another header starts here, with other columns; give each part of a long log its own file"
                raise InputError(message, None, int(part.lines[again[0]]), code="repeated_column")
            line += len(lines)
            yield part
