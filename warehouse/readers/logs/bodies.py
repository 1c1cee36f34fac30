"""Where a log's rows come from: a grid that is in hand, or a text or Parquet file too long to be made a grid."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from calib.records.findings import InputError
from warehouse.readers import limits
from warehouse.readers.contents import Contents
from warehouse.readers.endings import cut_short
from warehouse.readers.logs import lines
from warehouse.readers.logs.columns import Part, texts
from warehouse.readers.tables.grids import Grid, Row, is_blank, text_grid

LONG, HEAD = 5000, 300  # rows beyond which a log is read this way, and those in which its header is sought
_TOP = 2_000_000  # characters


def is_long(text: str) -> bool:
    return len(text) > _TOP or text.count("\n") > LONG


class Body(Protocol):
    def sample(self) -> list[list[Any]]: ...

    def parts(
        self, first_line: int, positions: Collection[int], titles: list[Any], out: Contents
    ) -> Iterator[Part]: ...


@dataclass(frozen=True)
class Translated:
    """A body with some columns' cells put into our words."""

    body: Body
    words: dict[int, dict[str, Any]]  # by position

    def sample(self) -> list[list[Any]]:
        return self.body.sample()

    def parts(self, first_line: int, positions: Collection[int], titles: list[Any], out: Contents) -> Iterator[Part]:
        for part in self.body.parts(first_line, positions, titles, out):
            for at in self.words.keys() & part.cells.keys():
                part.cells[at] = [
                    self.words[at].get((cell or "").casefold(), cell) for cell in texts(part.cells[at]).to_pylist()
                ]
            yield part


@dataclass(frozen=True)
class InHand:
    rows: list[Row]

    def sample(self) -> list[list[Any]]:
        return [values for _, values in self.rows[:: len(self.rows) // LONG + 1]]

    def parts(self, first_line: int, positions: Collection[int], titles: list[Any], out: Contents) -> Iterator[Part]:
        width, rows = len(titles), [values for _, values in self.rows]
        yield Part(
            np.array([number for number, _ in self.rows], dtype=int),
            {i: [values[i] if i < len(values) else None for values in rows] for i in positions},
            {i: lines.too_many_cells(width) for i, values in enumerate(rows) if not all(map(is_blank, values[width:]))},
        )


@dataclass(frozen=True)
class LongText:
    text: str
    source: str
    delimiter: str

    def head(self) -> Grid:
        *top, _ = self.text[:_TOP].split("\n", HEAD)
        return text_grid("\n".join([*top, ""]), self.source, self.delimiter)

    def sample(self) -> list[list[Any]]:
        return lines.sample(self.text, self.delimiter)

    def parts(self, first_line: int, positions: Collection[int], titles: list[Any], out: Contents) -> Iterator[Part]:
        text, end = self.text, len(self.text)
        last = text.rfind("\n")
        before, unended = text[text.rfind("\n", 0, last) + 1 : last], text[last + 1 :]
        if unended.strip() and unended.count(self.delimiter) < before.count(self.delimiter):
            error = cut_short("the last row has too few cells and no line break", " If it is whole, end it with one")
            out.refuse(error, self.source, text.count("\n") + 1)
            end = last
        return lines.parts(text, end, first_line, self.delimiter, positions, titles)


class LongParquet:
    def __init__(self, data: bytes, source: str) -> None:
        self._data, self._source, self._rows = data, source, list[list[Any]]()

    def head(self) -> Grid | None:
        """None if the file is short, or cannot be opened: the reader of short ones says why."""
        try:
            self._file = file = pq.ParquetFile(pa.BufferReader(self._data))
            if file.metadata.num_rows <= LONG or file.metadata.num_columns > limits.COLUMNS:
                return None
            self._rows = [list(row.values()) for row in next(file.iter_batches(10)).to_pylist()]
        except (pa.ArrowException, OSError, ValueError, OverflowError):
            return None
        return Grid(self._source, list(enumerate([file.schema_arrow.names, *self._rows], 1)))

    def sample(self) -> list[list[Any]]:
        return self._rows

    def parts(self, first_line: int, positions: Collection[int], titles: list[Any], out: Contents) -> Iterator[Part]:
        limits.within(self._file.metadata.num_rows, limits.LOG_ROWS, "rows")
        names, line = self._file.schema_arrow.names, 2
        try:
            for batch in self._file.iter_batches(columns=[names[i] for i in positions]):
                skipped = batch.slice(max(first_line - line, 0))
                columns = {i: skipped[names[i]] for i in positions}
                # Through text, a 32-bit 0.88 stays 0.88.
                yield Part(
                    np.arange(max(first_line, line), line := line + len(batch)),
                    {i: c if c.type == pa.float64() else c.cast(pa.string()) for i, c in columns.items()},
                    {},
                )
        except (pa.ArrowException, OSError):
            raise InputError("it is a damaged Parquet file; copy or export it again", code="damaged_file") from None
