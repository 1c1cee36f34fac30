"""Results: what one job gives each table, stored once under the job's key as soon as its batch ends."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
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
WINDOW = 1000  # the fewest results that are gathered at a time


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


def with_only(table: Table, columns: Collection[str]) -> Table:
    return replace(table, columns=tuple(its for its in table.columns if its.name in columns)) if columns else table


def _windows(uses: Sequence[Use]) -> Iterator[Sequence[Use]]:
    """Yield the uses in order, cut only where no file is needed on both sides of the cut."""
    last_use = {use.file: place for place, use in enumerate(uses)}
    start = needed_until = 0
    for place, use in enumerate(uses):
        needed_until = max(needed_until, last_use[use.file])
        if place == needed_until and (place + 1 - start >= WINDOW or place + 1 == len(uses)):
            yield uses[start : place + 1]
            start = place + 1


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

    def _of_file(self, table: Table, file: str, uses: Sequence[Use]) -> tuple[pa.Table, np.ndarray]:
        """Return the rows that one file holds for `uses`; and for each row, the place of its use."""
        stored = [name for name in table.arrow.names if name not in owners_of(table)]
        parts = [f"{table.name}.list.element.{name}" for name in stored] or [table.name]
        batch = self._files.table(file, ["key", *parts])
        keys = [use.key for use in uses]
        if not set(keys) <= set(batch["key"].to_pylist()):
            raise Damaged(self._files.folder, file)
        rows, places = rows_in(batch, table, keys)
        for column in owners_of(table):
            owners = pa.array([getattr(use.owner, column) for use in uses], pa.string())
            rows = rows.set_column(table.arrow.get_field_index(column), column, owners.take(places))
        return rows, places

    def _gathered(self, table: Table, uses: Sequence[Use]) -> pa.Table:
        """Return the rows of `uses`, in their order."""
        by_file = defaultdict(list)
        for place, use in enumerate(uses):
            by_file[use.file].append(place)
        parts, places = [], []
        for file, mine in by_file.items():
            rows, parents = self._of_file(table, file, [uses[place] for place in mine])
            parts.append(rows)
            places.append(np.array(mine)[parents])
        return pa.concat_tables(parts).take(np.argsort(np.concatenate(places), kind="stable"))

    def stream(self, name: str, uses: Sequence[Use], columns: Collection[str] = ()) -> Iterator[pa.Table]:
        """Yield the table that `uses` make, or some `columns` of it, in parts. Each file is read once."""
        table = with_only(STORED[name], columns)
        if uses and uses[0].is_piece:
            yield from (conformed(self._files.table(use.file, table.arrow.names), table) for use in uses)
        else:
            yield from (self._gathered(table, window) for window in _windows(uses))

    def table(self, name: str, uses: Sequence[Use], columns: Collection[str] = ()) -> pa.Table:
        empty = with_only(STORED[name], columns).arrow.empty_table()
        return pa.concat_tables([empty, *self.stream(name, uses, columns)])
