"""Results: what one job gives each table, stored once under the job's key as soon as its batch ends."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import groupby
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from warehouse.schema import REMARKS, STORED, Table
from warehouse.store.atomic import parquet_bytes
from warehouse.store.files import Damaged, Files, digest
from warehouse.store.listing import Owner, Use

Rows = dict[str, list[dict[str, Any]]]  # table → the rows that one job gives it

# A small batch has the start of each of its keys in its name. Years of edits leave thousands of such files,
# and this way a run opens only those that it may need.
# More keys would bring a path near the 260 characters that Windows allows.
TAG, MOST_TAGGED = 4, 12
WINDOW = 1000  # results that are gathered at a time


def owners_of(table: Table) -> list[str]:
    """Return the columns that a run fills in, since a stored result has no name."""
    return [
        name for name in Owner._fields if name in table.arrow.names and not (table.every_site and name == "site_id")
    ]


def batch_of(results: Mapping[str, Rows], tables: Iterable[str]) -> pa.Table:
    """Return a row for each result: its key, and for each table the list of its rows."""
    columns = {}
    for name in (*tables, REMARKS.name):
        table = STORED[name]
        row = pa.struct([column for column in table.arrow if column.name not in owners_of(table)])
        columns[name] = pa.array([rows.get(name, []) for rows in results.values()], pa.list_(row), from_pandas=True)
    return pa.table({"key": list(results), **columns})


def conformed(rows: pa.Table, table: Table) -> pa.Table:
    """Return the rows in today's schema. Columns that were added since they were written are null."""
    have = set(rows.column_names)
    columns = [rows[f.name] if f.name in have else pa.nulls(len(rows), f.type) for f in table.arrow]
    return pa.table(columns, schema=table.arrow)


def rows_in(batch: pa.Table, table: Table, keys: Sequence[str]) -> tuple[pa.Table, np.ndarray]:
    """Return what `keys` gave `table`, with no owners; and for each row, the place of its key."""
    lists = batch[table.name].combine_chunks().take(pc.index_in(pa.array(keys), batch["key"].combine_chunks()))
    return conformed(pa.Table.from_struct_array(lists.flatten()), table), pc.list_parent_indices(lists).to_numpy()


class Results:
    def __init__(self, files: Files) -> None:
        self._files = files
        self._lists = lru_cache(maxsize=16)(self._read_lists)

    def put(self, place: str, batch: pa.Table) -> str:
        keys, data = batch["key"].to_pylist(), parquet_bytes(batch)
        tags = "".join(key[:TAG] for key in keys) + "-" if len(keys) <= MOST_TAGGED else ""
        return self._files.write(f"results/{place}/{tags}{digest(data)}.parquet", data)

    def find(self, place: str, keys: Iterable[str]) -> dict[str, str]:
        """Return the sound file that holds each of `keys`, for those that are stored."""
        wanted, found = set(keys), dict[str, str]()
        tags = {key[:TAG] for key in wanted}
        for name in self._files.names(f"results/{place}"):
            own, tagged, _ = name.rpartition("/")[2].rpartition("-")
            if not wanted or (tagged and tags.isdisjoint(own[i : i + TAG] for i in range(0, len(own), TAG))):
                continue
            if (data := self._files.exact(name)) is not None:
                held = pq.ParquetFile(pa.BufferReader(data)).read(["key"], use_threads=False)["key"].to_pylist()
                found |= dict.fromkeys(wanted.intersection(held), name)
                wanted.difference_update(held)
        return found

    def _read_lists(self, file: str, table: str) -> tuple[dict[str, int], pa.ChunkedArray]:
        batch = self._files.table(file, ["key", table])
        return {key: row for row, key in enumerate(batch["key"].to_pylist())}, batch[table]

    def rows(self, table: str, use: Use) -> list[dict[str, Any]]:
        """Return the rows that one result gave `table`."""
        places, lists = self._lists(use.file, table)
        rows: list[dict[str, Any]] = lists[places[use.key]].as_py()
        return rows

    def _gathered(self, table: Table, uses: Sequence[Use]) -> tuple[pa.Table, np.ndarray]:
        """Return the rows of `uses` in order, each file being read once; and for each row, the place of its use."""
        parts, places = [], []
        by_file = sorted(range(len(uses)), key=lambda place: uses[place].file)
        for file, group in groupby(by_file, lambda place: uses[place].file):
            mine = np.array(list(group))
            keys, batch = [uses[place].key for place in mine], self._files.table(file, ["key", table.name])
            if not set(keys) <= set(batch["key"].to_pylist()):
                raise Damaged(self._files.folder, file)
            rows, parents = rows_in(batch, table, keys)
            parts.append(rows)
            places.append(mine[parents])
        order = np.argsort(place := np.concatenate(places), kind="stable")
        return pa.concat_tables(parts).take(order), place[order]

    def stream(self, name: str, uses: Sequence[Use]) -> Iterator[pa.Table]:
        """Yield the table that `uses` make, a little at a time."""
        table = STORED[name]
        if uses and uses[0].is_piece:
            yield from (conformed(self._files.table(use.file), table) for use in uses)
            return
        for start in range(0, len(uses), WINDOW):
            window = uses[start : start + WINDOW]
            rows, places = self._gathered(table, window)
            for column in owners_of(table):
                owners = pa.array([getattr(use.owner, column) for use in window], pa.string())
                rows = rows.set_column(table.arrow.get_field_index(column), column, owners.take(places))
            yield rows

    def table(self, name: str, uses: Sequence[Use]) -> pa.Table:
        return pa.concat_tables([STORED[name].arrow.empty_table(), *self.stream(name, uses)])
