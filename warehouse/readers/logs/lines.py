"""The body of a long delimited log, cut into columns a few megabytes at a time."""

import csv
from collections.abc import Collection, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from calib.records.findings import InputError
from warehouse.readers.logs.columns import Cells, Faults, Part

BLOCK = 8_000_000  # characters
_UNIT_SEPARATOR = "\x1f"


def _blocks(text: str, start: int, end: int) -> Iterator[str]:
    while start < end:
        stop = text.find("\n", min(start + BLOCK, end), end)
        stop = end if stop < 0 else stop
        yield text[start:stop]
        start = stop + 1


def _unquoted(lines: pa.Array, delimiter: str, faults: Faults) -> pa.Array:
    """With _UNIT_SEPARATOR between the cells. Only a line with a delimiter inside its quotes is parsed by itself."""
    mark = f"\\x{ord(delimiter):02x}"
    cell = f'( *"[^"{mark}]*" *|[^"{mark}]*)'
    simple = pc.match_substring_regex(lines, f"^({cell}{mark})*{cell}$")
    places, parsed = np.flatnonzero(pc.invert(simple)), []
    for place, line in zip(places.tolist(), lines.take(places).to_pylist(), strict=True):
        if line.count('"') % 2 or len(line) >= csv.field_size_limit():
            faults[place], line = "row: a quote is opened and not closed", line[:1000].replace('"', "")
        parsed.append(
            _UNIT_SEPARATOR.join(next(csv.reader([line], delimiter=delimiter, skipinitialspace=delimiter != "\t")))
        )
    bare = pc.replace_substring(pc.replace_substring(lines, '"', ""), delimiter, _UNIT_SEPARATOR)
    return pc.replace_with_mask(bare, pc.invert(simple), pa.array(parsed, lines.type))


def _part(
    lines: pa.Array, numbers: np.ndarray, delimiter: str, quoted: bool, positions: Collection[int], width: int
) -> Part:
    faults: Faults = {}
    if quoted:
        lines, delimiter = _unquoted(lines, delimiter, faults), _UNIT_SEPARATOR
    split = pc.split_pattern(lines, delimiter, max_splits=width)
    starts, counts = split.offsets.to_numpy()[:-1], np.diff(split.offsets.to_numpy())

    def column(position: int) -> Cells:
        return split.values.take(pa.array(starts + position, mask=counts <= position))

    surplus = pc.not_equal(pc.utf8_trim(column(width), delimiter + " "), "").fill_null(False)
    faults |= dict.fromkeys(np.flatnonzero(surplus).tolist(), too_many_cells(width))
    return Part(numbers, {position: column(position) for position in positions}, faults)


def too_many_cells(width: int) -> str:
    return f"row: it has more cells than the {width} headers; is there a stray separator or decimal comma?"


def parts(
    text: str, end: int, first_line: int, delimiter: str, positions: Collection[int], titles: list[str]
) -> Iterator[Part]:
    """From `first_line` to the character `end`, without blank lines, comments and repeats of the lines above it."""
    *head, _ = text[:1_000_000].split("\n", first_line - 1)
    line, known = first_line, pa.array(head, pa.large_string())
    names = pa.array([title.strip() for title in titles if title.strip()], pa.large_string())
    for block in _blocks(text, sum(map(len, head)) + len(head), end):
        lines = pc.split_pattern(pa.array([block], pa.large_string()), "\n").values
        blank = pc.equal(pc.utf8_ltrim(lines, delimiter + " "), "")
        wanted = pc.invert(pc.or_(pc.or_(blank, pc.starts_with(lines, "#")), pc.is_in(lines, known)))
        part = _part(
            lines.filter(wanted), line + np.flatnonzero(wanted), delimiter, '"' in block, positions, len(titles)
        )
        titled = sum(np.asarray(pc.is_in(column, names)).astype(int) for column in part.cells.values())
        if len(again := np.flatnonzero(titled >= 3)):
            message = "another header starts here, with other columns; give each part of a long log its own file"
            raise InputError(message, None, int(part.lines[again[0]]), code="repeated_column")
        line += len(lines)
        yield part


def sample(text: str, delimiter: str, count: int = 500) -> list[list[str]]:
    """The cells of lines from all through the text."""
    starts = (text.find("\n", len(text) * index // count) + 1 for index in range(1, count))
    lines = (text[start : start + 5000].partition("\n")[0] for start in starts if start)
    return [next(csv.reader([line], delimiter=delimiter), []) for line in lines]
