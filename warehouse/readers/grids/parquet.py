"""A Parquet file as a grid, whose first row has the names of its columns."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from calib.records.findings import InputError
from warehouse.readers import limits
from warehouse.readers.grids.grid import Grid, Part, filled


@contextmanager
def _report_errors_as_damage() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, OverflowError):
        message = "the file seems to be Parquet, but is damaged; write it again from its source"
        raise InputError(message, code="damaged_file") from None


class ParquetBody:
    def __init__(self, data: bytes, source: str) -> None:
        if not data[4:].endswith(b"PAR1"):
            raise limits.cut_short("the Parquet file has no end mark")
        self._size, self._source = len(data), source
        with _report_errors_as_damage():
            self._file = pq.ParquetFile(pa.BufferReader(data))
            self.names: list[str] = self._file.schema_arrow.names

    def grid(self) -> Grid:
        """Return the whole of a short file, and the top of a long one."""
        if self._file.metadata.num_rows <= limits.LONG_ROWS or len(self.names) > limits.COLUMNS:
            return self.whole()
        return Grid(self._source, list(enumerate([self.names, *self.sample()], 1)), long_body=self)

    def whole(self) -> Grid:
        meta = self._file.metadata
        limits.within(self._size, limits.OTHER_BYTES, "bytes")
        limits.within(meta.num_rows, limits.ROWS, "rows")
        limits.within(meta.num_rows * meta.num_columns, limits.CELLS, "cells")
        with _report_errors_as_damage():
            unpacked = sum(meta.row_group(i).total_byte_size for i in range(meta.num_row_groups))
            limits.within(unpacked, limits.UNPACKED_BYTES, "unpacked bytes")
            # Through text, a 32-bit 0.88 stays 0.88.
            columns = (
                c.cast(pa.string()).cast(pa.float64()) if c.type == pa.float32() else c for c in self._file.read()
            )
            rows = [self.names, *map(list, zip(*(column.to_pylist() for column in columns), strict=True))]
        return Grid(self._source, filled(enumerate(rows, 1)))

    def sample(self) -> list[list[Any]]:
        with _report_errors_as_damage():
            return [list(row.values()) for row in next(self._file.iter_batches(10)).to_pylist()]

    def cut_line(self) -> None:
        return None

    def parts(self, first_line: int, positions: Collection[int], width: int | None, alike: bool) -> Iterator[Part]:
        limits.within(self._file.metadata.num_rows, limits.LOG_ROWS, "rows")
        names, line = {at: self.names[at] for at in positions if at < len(self.names)}, 2
        with _report_errors_as_damage():
            for batch in self._file.iter_batches(columns=list(names.values())):
                rows = batch.slice(max(first_line - line, 0))
                columns = {at: rows[names[at]] if at in names else pa.nulls(len(rows)) for at in positions}
                cells = {at: its if its.type == pa.float64() else its.cast(pa.string()) for at, its in columns.items()}
                yield Part(np.arange(max(first_line, line), line + len(batch)), cells, {})
                line += len(batch)
