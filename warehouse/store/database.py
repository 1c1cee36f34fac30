"""`windrate.duckdb`: a copy of the stored files that holds its own data, so it opens from anywhere.

Its `store` schema mirrors them: each result once, and each run's pages. `history` joins the two, and the tables of
`main` are that join for the newest completed run. So a new run adds only what is new.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa

from warehouse.schema import REMARKS, TABLES, Table
from warehouse.store.files import Damaged, digest
from warehouse.store.journal import Journal, Line, Run
from warehouse.store.listing import Owner, Use, page_bytes, read_page
from warehouse.store.results import conformed, rows_in, table_named
from warehouse.store.snapshot import Snapshot

DATABASE = "windrate.duckdb"
OFFLINE: dict[str, Any] = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
JOINED = [table for table in TABLES.values() if table.name not in ("runs", "editions")]
PAGES_AT_A_TIME = 32  # so that sorting a table of `main` takes little memory
BYTES_AT_A_TIME = 8_000_000

_STORE = """
    CREATE SCHEMA history; CREATE SCHEMA store;
    CREATE TABLE store.layout (hash VARCHAR);
    CREATE TABLE store.journal (run_id VARCHAR, file VARCHAR, content BLOB);
    CREATE TABLE store.pages (run_id VARCHAR, stage VARCHAR, place INTEGER, page VARCHAR);
    CREATE TABLE store.uses (
        page VARCHAR, line INTEGER, key VARCHAR, file VARCHAR, collector_id VARCHAR, system_id VARCHAR, site_id VARCHAR
    );
    CREATE TABLE store.shown (name VARCHAR, pages VARCHAR)
"""


def literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def _columns(table: Table) -> str:
    return ", ".join(f'"{column.name}" {column.type}' for column in table.columns)


def _main_table(table: Table) -> str:
    statements = [
        f"CREATE OR REPLACE TABLE main.{table.name} ({_columns(table)})",
        f"COMMENT ON TABLE main.{table.name} IS {literal('One row per ' + table.row)}",
    ]
    for column in table.columns:
        comment = column.description + (f" [{column.unit}]" if column.unit else "")
        statements.append(f'COMMENT ON COLUMN main.{table.name}."{column.name}" IS {literal(comment)}')
    return ";".join(statements)


def joined(table: Table) -> str:
    """The columns and the FROM clause of a table's rows in every run. `p`, `u` and `t` are page, use and row."""
    names = [f"coalesce(t.{n}, u.{n}) AS {n}" if n in Owner._fields else f't."{n}"' for n in table.arrow.names]
    return (
        f"{', '.join(names)} FROM store.pages p JOIN store.uses u ON u.page = p.page "
        f"JOIN store.{table.name} t ON t._key = u.key"
    )


def _definitions() -> str:
    statements = [_STORE, *map(_main_table, TABLES.values()), "CREATE VIEW history.runs AS SELECT * FROM main.runs"]
    statements += [f"CREATE TABLE store.{t.name} (_key VARCHAR, _n INTEGER, {_columns(t)})" for t in (*JOINED, REMARKS)]
    statements += [f"CREATE VIEW history.{table.name} AS SELECT p.run_id, {joined(table)}" for table in JOINED]
    return ";".join(statements)


def has_todays_layout(connection: duckdb.DuckDBPyConnection) -> bool:
    """Another version of windrate may have had other tables."""
    try:
        return connection.execute("FROM store.layout").fetchall() == [(digest(_definitions().encode()),)]
    except duckdb.CatalogException:
        return False


def _keyed(rows: pa.Table, keys: pa.Array, places: np.ndarray) -> pa.Table:
    """With each row's key, and its number among that key's rows."""
    numbers = np.arange(len(rows)) - np.searchsorted(places, places)
    return rows.add_column(0, "_n", pa.array(numbers, pa.int32())).add_column(0, "_key", keys.take(places))


class Database:
    """Brings a connection up to a journal."""

    def __init__(self, connection: duckdb.DuckDBPyConnection, journal: Journal) -> None:
        self._sql, self._journal = connection, journal

    def _insert(self, target: str, rows: pa.Table) -> None:
        if len(rows):
            self._sql.register("incoming", rows)
            self._sql.execute(f"INSERT INTO {target} FROM incoming")
            self._sql.unregister("incoming")

    def _absent(self, values: Iterable[str], column: str) -> set[str]:
        self._sql.register("wanted", pa.table({"value": pa.array(list(values), pa.string())}))
        found = self._sql.execute(f"SELECT value FROM wanted EXCEPT SELECT {column} FROM store.uses").fetchall()
        self._sql.unregister("wanted")
        return {value for (value,) in found}

    def _new_rows(self, uses: list[Use], tables: list[str]) -> Iterator[tuple[str, pa.Table]]:
        by_file, new = defaultdict(list), self._absent({use.key for use in uses}, "key")
        for key, file in {use.key: use.file for use in uses if use.key in new}.items():
            by_file[file].append(key)
        for file, keys in by_file.items():
            stored = self._journal.files.table(file)
            if Use("", file).is_piece:
                rows = conformed(stored, TABLES[tables[0]])
                yield tables[0], _keyed(rows, pa.array(keys), np.zeros(len(rows), dtype=int))
                continue
            if not set(keys) <= set(stored["key"].to_pylist()):
                raise Damaged(self._journal.folder, file)
            for name in (*tables, REMARKS.name):
                rows, places = rows_in(stored, table_named(name), keys)
                yield name, _keyed(rows, pa.array(keys), places)

    def _add_stage(self, pages: dict[str, list[Use]], tables: list[str]) -> None:
        waiting, size = defaultdict(list), 0
        for name, rows in self._new_rows([use for uses in pages.values() for use in uses], tables):
            waiting[name].append(rows)
            if (size := size + rows.nbytes) > BYTES_AT_A_TIME:
                size = self._flush(waiting)
        self._flush(waiting)
        lines = [(page, n, use.key, use.file, *use.owner) for page, uses in pages.items() for n, use in enumerate(uses)]
        if lines:
            self._insert("store.uses", pa.table({str(i): column for i, column in enumerate(zip(*lines, strict=True))}))

    def _flush(self, waiting: dict[str, list[pa.Table]]) -> int:
        while waiting:
            name, parts = waiting.popitem()
            self._insert(f"store.{name}", pa.concat_tables(parts))
        return 0

    def _add(self, line: Line, run: Run, entry: bytes) -> None:
        for stage in dict.fromkeys(run.stages.values()):
            tables = [name for name, its in run.stages.items() if its == stage and name in TABLES]
            if line.file:
                order = run.pages[stage]
                new = self._absent(order, "page")
                pages = {page: read_page(self._journal.files, page) for page in order if page in new}
            else:  # format 1
                uses = self._journal.uses(line, run, stage)
                order = [digest(page_bytes(uses))]
                pages = dict.fromkeys(self._absent(order, "page"), uses)
            self._add_stage(pages, tables)
            places = {"run": [line.run_id] * len(order), "stage": [stage] * len(order), "place": range(len(order))}
            self._insert("store.pages", pa.table(places | {"page": order}))
        snapshot = Snapshot(self._journal, line)
        vars(snapshot)["run"] = run  # its entry may not be on the disk yet
        self._insert("main.runs", TABLES["runs"].of([snapshot.about()]))
        self._sql.execute("INSERT INTO store.journal VALUES (?, ?, ?)", [line.run_id, line.file, entry])

    def _show(self, line: Line, run: Run) -> None:
        """Fill the tables of `main` that this run does not share with the one that they show."""
        shown = dict(self._sql.execute("FROM store.shown").fetchall())
        for table in JOINED:
            stage = run.stages.get(table.name)
            mine = "p.run_id = ? AND p.stage = ?"
            pages = self._sql.execute(
                f"SELECT page FROM store.pages p WHERE {mine} ORDER BY place", [line.run_id, stage]
            )
            listed = [page for (page,) in pages.fetchall()]
            if (signature := digest(" ".join(listed).encode())) == shown.get(table.name):
                continue
            self._sql.execute(_main_table(table))
            for start in range(0, len(listed), PAGES_AT_A_TIME):
                self._sql.execute(
                    f"INSERT INTO main.{table.name} SELECT {joined(table)} WHERE {mine} AND p.place BETWEEN ? AND ? "
                    "ORDER BY p.place, u.line, t._n",
                    [line.run_id, stage, start, start + PAGES_AT_A_TIME - 1],
                )
            self._sql.execute("DELETE FROM store.shown WHERE name = ?", [table.name])
            self._sql.execute("INSERT INTO store.shown VALUES (?, ?)", [table.name, signature])

    def update(self, pending: bytes | None = None) -> list[tuple[Line, Damaged]]:
        """Add the runs that it lacks. Returns the earlier ones that had to be left out, each with its damaged file.

        `pending` is the entry of the journal's last run, where that is still to be written.
        """
        journal, lost = self._journal, []
        if not has_todays_layout(self._sql):
            self._sql.execute(_definitions())
            self._sql.execute("INSERT INTO store.layout VALUES (?)", [digest(_definitions().encode())])
        have = {run_id for (run_id,) in self._sql.execute("SELECT run_id FROM store.journal").fetchall()}
        for line in (line for line in journal.runs if line.run_id not in have):
            self._sql.begin()
            try:
                entry = pending if pending and line is journal.runs[-1] else line.file and journal.files.read(line.file)
                run = Run.model_validate_json(entry) if entry else journal.run(line)
                self._add(line, run, entry or b"")
            except Damaged as damage:
                self._sql.rollback()
                if line is journal.completed[-1]:
                    raise
                lost.append((line, damage))
                continue
            self._sql.commit()
            if line is journal.completed[-1]:
                self._show(line, run)
        return lost
