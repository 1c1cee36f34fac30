"""Where a lost file's content can be had again: the database's copy, the original input, or a new computation."""

import hashlib
import json
import shutil
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
import pyarrow as pa

from calib.records.findings import InputError, WarehouseError
from warehouse.schema import REMARKS, TABLES
from warehouse.store.atomic import parquet_bytes, write_whole
from warehouse.store.database_layout import CLIENT_LOG, DATABASE, NEXT_DATABASE, OFFLINE, is_behind, is_sound, literal
from warehouse.store.files import Files, digest, hash_in
from warehouse.store.journal import MANIFEST, Journal, Line, is_entry
from warehouse.store.listing import Owner, Use, page_bytes
from warehouse.store.results import Rows, batch_of, conformed
from warehouse.store.snapshot import Snapshot

# Rates a run's stored inputs again into the files that it is given. It does nothing for a run of another method.
Recompute = Callable[[Snapshot, Files], None]


@dataclass
class Need:
    """What the runs want of one file."""

    runs: list[Line] = field(default_factory=list)
    tables: Sequence[str] = ()
    keys: dict[str, None] = field(default_factory=dict)
    origins: set[Path] = field(default_factory=set)  # of an input file

    def add(self, line: Line, tables: Sequence[str] = (), origin: Path | None = None) -> None:
        if not self.runs or self.runs[-1] is not line:
            self.runs.append(line)
        self.tables = tables or self.tables
        self.origins |= {origin} if origin else set()


@contextmanager
def copy_in_database(folder: Path) -> Iterator[duckdb.DuckDBPyConnection | None]:
    """Yield a connection to `windrate.duckdb`, or None if the manifest or DuckDB shows that it has changed."""
    name = NEXT_DATABASE if (folder / NEXT_DATABASE).is_file() else DATABASE  # if no manifest says which
    with suppress(WarehouseError):
        journal = Journal.read(folder)
        if journal.manifest.database:
            name = NEXT_DATABASE if is_behind(journal) else DATABASE
            if name == DATABASE and not is_sound(journal):
                yield None
                return
    with TemporaryDirectory() as scratch, duckdb.connect(config=OFFLINE) as connection:
        path, attached = folder.absolute() / name, None
        if (folder / CLIENT_LOG).exists() and path.is_file():  # DuckDB would replay the log
            path = shutil.copyfile(path, Path(scratch) / DATABASE)
        # Attached, since DuckDB would not connect, or would give an older file, beside a notebook's own connection.
        with suppress(duckdb.Error):
            attached = connection.execute(f"ATTACH {literal(str(path))} AS stored (READ_ONLY); USE stored")
        yield attached


def _arrow(copy: duckdb.DuckDBPyConnection, sql: str, *values: object) -> pa.Table:
    return pa.table(copy.sql(sql, params=values))


def _is_format_1(copy: duckdb.DuckDBPyConnection) -> bool:
    return not copy.execute("FROM duckdb_tables() WHERE schema_name = 'store' AND table_name = 'journal'").fetchall()


def _format_1_table(copy: duckdb.DuckDBPyConnection, name: str, run_id: str) -> bytes:
    rows = _arrow(copy, f"FROM history.{name} WHERE run_id = ?", run_id)
    return parquet_bytes(conformed(rows, TABLES[name]))


def restore_journal(folder: Path, copy: duckdb.DuckDBPyConnection) -> None:
    """Put back the entries that are lost. Format 1 has none, so its lost manifest is made from the history."""
    files = Files(folder)
    with suppress(duckdb.Error):
        if not _is_format_1(copy):
            for name, content in copy.execute("SELECT file, content FROM store.journal").fetchall():
                files.restore(name, content)
            return
        with suppress(WarehouseError):
            Journal.read(folder)
            return
        lines = []
        for run_id, status in copy.execute("SELECT run_id, status FROM runs").fetchall():
            names = copy.execute("SELECT table_name FROM store.parts WHERE run_id = ?", [run_id]).fetchall()
            stored = {name: _format_1_table(copy, name, run_id) for (name,) in (*names, ("runs",))}
            tables = {name: files.write(f"tables/{name}/{digest(data)}.parquet", data) for name, data in stored.items()}
            lines.append({"run_id": run_id, "status": status, "tables": tables})
        write_whole(folder / MANIFEST, json.dumps({"format_version": 1, "runs": lines}, indent=1).encode())


def restore_entries(folder: Path) -> None:
    """Put back an edition's entry from the manifest, and any entry that has only had bytes added to its end."""
    files = Files(folder)
    for name in filter(is_entry, files.names("journal")):
        with suppress(OSError):
            data = (folder / name).read_bytes()
            if digest(entry := data[: data.rfind(b"}") + 1]) == hash_in(name):
                files.write(name, entry)
    with suppress(WarehouseError):
        for edition in Journal.read(folder).manifest.editions:
            files.restore(edition.file, edition.entry())


def from_database(copy: duckdb.DuckDBPyConnection, name: str, need: Need) -> bytes | None:
    """Return a page, a piece or a batch, from the database's copy of its rows."""
    with suppress(duckdb.Error):
        if _is_format_1(copy):
            return _format_1_table(copy, need.tables[0], need.runs[0].run_id) if need.tables else None
        if name.startswith("pages/"):
            lines = copy.execute(
                "SELECT * EXCLUDE (page, line) FROM store.uses WHERE page = ? ORDER BY line", [hash_in(name)]
            )
            data = page_bytes(Use(key, file, Owner(*owner)) for key, file, *owner in lines.fetchall())
            return data if digest(data) == hash_in(name) else None
        keys = list(need.keys)
        held = copy.execute("SELECT count(DISTINCT key) FROM store.uses WHERE key IN (SELECT unnest(?))", [keys])
        if not keys or held.fetchall() != [(len(keys),)]:
            return None

        def rows(table: str) -> pa.Table:
            return _arrow(copy, f"FROM store.{table} WHERE _key IN (SELECT unnest(?)) ORDER BY _key, _n", keys)

        if name.startswith("tables/"):
            return parquet_bytes(conformed(rows(need.tables[0]), TABLES[need.tables[0]]))
        results: dict[str, Rows] = {key: defaultdict(list) for key in keys}
        for table in (*need.tables, REMARKS.name):
            for row in rows(table).to_pylist():
                results[row["_key"]][table].append(row)
        return parquet_bytes(batch_of(results, need.tables))
    return None


def _from_origin(files: Files, name: str, need: Need) -> None:
    for path in need.origins:
        with suppress(OSError):
            if path.is_file() and hashlib.sha256(data := path.read_bytes()).hexdigest() == hash_in(name):
                files.write(name, data)
                return


def _from_scratch(files: Files, scratch: Files, name: str, need: Need) -> bool:
    if (data := scratch.exact(name)) is None and name.startswith("results/"):
        batches = [scratch.table(each) for each in scratch.names(name.rpartition("/")[0])]
        if not batches:
            return False
        batch = pa.concat_tables(batches)
        places = {key: place for place, key in enumerate(batch["key"].to_pylist())}
        if need.keys.keys() <= places.keys():
            data = parquet_bytes(batch.take([places[key] for key in need.keys]))
    if data is not None:
        files.restore(name, data)
    return data is not None


def restore_other_ways(journal: Journal, lost: Mapping[str, Need], recompute: Recompute) -> None:
    """Read again each lost input that is unchanged. Then compute again the runs that need other lost files."""
    scratch, done = Files(), set[str]()
    for name, need in lost.items():
        _from_origin(journal.files, name, need)
    # A run is set against the one before, so the oldest go first.
    for name, need in sorted(lost.items(), key=lambda item: [journal.runs.index(line) for line in item[1].runs[:1]]):
        for line in need.runs if name.startswith(("results/", "tables/", "pages/")) else ():
            if line.run_id not in done:
                done.add(line.run_id)
                with suppress(WarehouseError, InputError):
                    recompute(Snapshot(journal, line), scratch)
            if _from_scratch(journal.files, scratch, name, need):
                break
