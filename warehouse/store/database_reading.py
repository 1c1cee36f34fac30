"""Reads one run's rows from `windrate.duckdb`, if that is the very file that the newest run made."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, suppress
from tempfile import TemporaryDirectory

import duckdb
import pyarrow as pa

from warehouse.schema import Table
from warehouse.store.database_layout import CLIENT_LOG, DATABASE, OFFLINE, has_todays_layout, is_sound, joined, literal
from warehouse.store.journal import Journal

MEMORY_LIMIT = "1GB"  # a larger table is sorted on the disk


def _may_read(journal: Journal) -> bool:
    """Return whether the database can be trusted. DuckDB would replay a log that a client has left beside it."""
    files = journal.files
    if files.folder is None or (files.folder / CLIENT_LOG).exists():
        return False
    if files.sound_database != journal.manifest.database and is_sound(journal):
        files.sound_database = journal.manifest.database
    return files.sound_database == journal.manifest.database


def _batches(reader: pa.RecordBatchReader, table: Table, resources: ExitStack) -> Iterator[pa.Table]:
    with resources:
        for batch in reader:
            yield pa.Table.from_batches([batch]).cast(table.arrow)


def read_rows(journal: Journal, run_id: str, table: Table, equal: Mapping[str, str]) -> Iterator[pa.Table] | None:
    """Return the run's rows whose columns have the given values, in order; or None if the database cannot give them."""
    if not _may_read(journal):
        return None
    with suppress(duckdb.Error), ExitStack() as resources:
        scratch = resources.enter_context(TemporaryDirectory(prefix="windrate-"))
        limits = {"memory_limit": MEMORY_LIMIT, "temp_directory": scratch}
        connection = resources.enter_context(duckdb.connect(config=OFFLINE | limits))
        path = literal(str(journal.folder.absolute() / DATABASE))
        connection.execute(f"ATTACH {path} AS stored (READ_ONLY); USE stored")
        has_run = "FROM store.journal WHERE run_id = ?"
        if has_todays_layout(connection) and connection.execute(has_run, [run_id]).fetchall():
            owners = {"system_id": "u.system_id", "site_id": "u.site_id"}
            columns = ["p.run_id", *(owners.get(name, f't."{name}"') for name in equal)]
            wanted = " AND ".join(f"{column} = ?" for column in columns)
            sql = f"SELECT {joined(table)} WHERE {wanted} ORDER BY p.place, u.line, t._n"
            result = connection.sql(sql, params=[run_id, *equal.values()])
            return _batches(pa.RecordBatchReader.from_stream(result), table, resources.pop_all())
    return None
