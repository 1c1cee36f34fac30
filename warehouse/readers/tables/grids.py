"""A file as grids of cells, with the row numbers that its user sees."""

import csv
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

from calib.records.findings import InputError
from warehouse.readers import limits
from warehouse.readers.endings import cut_short
from warehouse.readers.tables.cells import looks_numeric

DELIMITERS = ",;\t|"
HEADER_SEARCH_ROWS = 50

Row = tuple[int, list[Any]]


class Banner(str):
    """Text that is merged across a row which holds nothing else."""


@dataclass(frozen=True)
class Grid:
    source: str
    rows: list[Row]  # without the empty ones
    delimiter: str | None = None  # None for typed cells
    broken: tuple[int, ...] = ()  # lines with a quote that is never closed
    unended: Row | None = None  # the last row, if no line break follows it
    sheet: str | None = None  # the worksheet's name

    def with_rows(self, rows: list[Row]) -> "Grid":
        """With some of its rows, or parts of them."""
        is_last = self.unended and rows and rows[-1][0] == self.unended[0]
        return replace(self, rows=rows, unended=rows[-1] if is_last else self.unended)


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def filled(rows: Iterable[Row]) -> list[Row]:
    return [(number, cells) for number, cells in rows if not all(map(is_blank, cells))]


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """Whether a cell with a line break holds a row's worth of cells, as two stray quotes make it. Prose has spaces."""
    parts = (re.split(re.escape(delimiter) + "(?! )", cell) for cell in cells if "\n" in cell)
    return any(len(its) >= len(cells) and sum(map(looks_numeric, its)) >= 2 for its in parts)


def text_grid(text: str, source: str, delimiter: str) -> Grid:
    """A stray quote costs its own line, not the rest of the file."""
    limits.within(text.count("\n"), limits.ROWS, "rows")
    limits.within(text.count(delimiter), limits.CELLS, "cells")
    lines = [line + "\n" for line in text.split("\n")]
    rows, broken, start = [], [], 0
    while start < len(lines):
        # A cell may hold a few line breaks; one that runs on for longer is an open quote.
        window = lines[start : start + 20]
        reader = csv.reader(window, delimiter=delimiter, skipinitialspace=delimiter != "\t", strict=True)
        try:
            cells, used = next(reader), reader.line_num
            if used > 1 and _swallows_rows(cells, delimiter):
                raise csv.Error
        except csv.Error:
            cells, used = [], 1
            if window[0].count('"') % 2 or len(window[0]) >= csv.field_size_limit():
                broken.append(start + 1)
            else:  # padding after a closing quote
                cells = next(csv.reader(window[:1], delimiter=delimiter, skipinitialspace=delimiter != "\t"))
        rows.append((start + 1, cells))
        start += used
    unended = rows[-1] if lines[-1].strip() else None
    if unended and unended[0] in broken:
        unended = unended[0], next(csv.reader([lines[-1][:10_000]], delimiter=delimiter))
    return Grid(source, filled(rows), delimiter, tuple(broken), unended)


def head_grids(text: str, source: str) -> list[Grid]:
    """The top of the text under each delimiter, from which the right one can be told."""
    head = "\n".join(text[:200_000].split("\n")[: 4 * HEADER_SEARCH_ROWS])
    markdown = re.search(r"(?m)^\| ?:?--", head)
    return [text_grid(head, source, mark) for mark in DELIMITERS if mark in head and not (markdown and mark == "|")]


def parquet_grid(data: bytes, source: str, wanted: Callable[[list[str]], bool] = lambda _: True) -> Grid:
    """Only the header, unless a table with these columns is `wanted`."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    if not data[4:].endswith(b"PAR1"):
        raise cut_short("the Parquet file has no end mark")
    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        if not wanted(names := file.schema_arrow.names):
            return Grid(source, [(1, names)])
        meta = file.metadata
        limits.within(meta.num_rows, limits.ROWS, "rows")
        limits.within(meta.num_rows * meta.num_columns, limits.CELLS, "cells")
        unpacked = sum(meta.row_group(i).total_byte_size for i in range(meta.num_row_groups))
        limits.within(unpacked, limits.UNPACKED_BYTES, "bytes, unpacked,")
        table = file.read()
        # Through text, a 32-bit 0.88 stays 0.88.
        columns = [
            (c.cast(pa.string()).cast(pa.float64()) if c.type == pa.float32() else c).to_pylist() for c in table.columns
        ]
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, OverflowError):
        raise InputError(
            "it seems to be Parquet, but is damaged; write it again from its source", code="damaged_file"
        ) from None
    rows = [table.column_names, *(list(cells) for cells in zip(*columns, strict=True))]
    return Grid(source, filled(enumerate(rows, 1)))
