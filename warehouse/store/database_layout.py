"""`windrate.duckdb`: a copy of the stored files that holds its own data, so it opens from anywhere.

Its `store` schema mirrors them: each result once, and each run's pages. `history` joins the two, and the tables of
`main` are that join for the newest completed run. So a new run adds only what is new.
"""

import hashlib
from pathlib import Path
from typing import Any

import duckdb

from warehouse.schema import STORED, TABLES, Table
from warehouse.store.files import digest
from warehouse.store.journal import Journal
from warehouse.store.listing import Owner

DATABASE = "windrate.duckdb"
CLIENT_LOG = f"{DATABASE}.wal"  # only a client that writes to the database leaves one
# Windows cannot replace a file that a client has open. The new database then waits under this name.
NEXT_DATABASE = f"{DATABASE}.next"
OFFLINE: dict[str, Any] = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
WHOLE = ("runs", "editions", "ledger")  # tables of the whole warehouse, and not of one run
JOINED = [table for table in TABLES.values() if table.name not in WHOLE]

_STORE = """
    CREATE SCHEMA history; CREATE SCHEMA store;
    CREATE TABLE store.layout (hash VARCHAR);
    CREATE TABLE store.journal (run_id VARCHAR, file VARCHAR, content BLOB);
    CREATE TABLE store.pages (run_id VARCHAR, stage VARCHAR, place INTEGER, page VARCHAR);
    CREATE TABLE store.uses (
        page VARCHAR, line INTEGER, key VARCHAR, file VARCHAR, collector_id VARCHAR, system_id VARCHAR, site_id VARCHAR
    );
    CREATE TABLE store.shown (run_id VARCHAR)
"""


def literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def _columns(table: Table) -> str:
    return ", ".join(f'"{column.name}" {column.type}' for column in table.columns)


def main_table(table: Table) -> str:
    statements = [
        f"CREATE OR REPLACE TABLE main.{table.name} ({_columns(table)})",
        f"COMMENT ON TABLE main.{table.name} IS {literal('One row per ' + table.row)}",
    ]
    for column in table.columns:
        comment = column.description + (f" [{column.unit}]" if column.unit else "")
        statements.append(f'COMMENT ON COLUMN main.{table.name}."{column.name}" IS {literal(comment)}')
    return ";".join(statements)


def joined(table: Table) -> str:
    """Return the columns and the FROM clause of a table's rows in every run. `p`, `u` and `t` are page, use and row."""
    names = [f"coalesce(t.{n}, u.{n}) AS {n}" if n in Owner._fields else f't."{n}"' for n in table.arrow.names]
    return (
        f"{', '.join(names)} FROM store.pages p JOIN store.uses u ON u.page = p.page "
        f"JOIN store.{table.name} t ON t._key = u.key"
    )


def definitions() -> str:
    statements = [
        _STORE,
        *map(main_table, TABLES.values()),
        *(f"CREATE VIEW history.{name} AS SELECT * FROM main.{name}" for name in WHOLE),
    ]
    stored = (table for table in STORED.values() if table.name not in ("runs", "editions"))
    statements += [f"CREATE TABLE store.{t.name} (_key VARCHAR, _n INTEGER, {_columns(t)})" for t in stored]
    statements += [f"CREATE VIEW history.{table.name} AS SELECT p.run_id, {joined(table)}" for table in JOINED]
    return ";".join(statements)


def has_todays_layout(connection: duckdb.DuckDBPyConnection) -> bool:
    """Return whether the database has the tables of this version of windrate."""
    try:
        return connection.execute("FROM store.layout").fetchall() == [(digest(definitions().encode()),)]
    except duckdb.CatalogException:
        return False


def file_hash(path: Path) -> str | None:
    """Return the file's SHA-256, or None if it is missing, or if on Windows a client that writes to it has it open."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except (FileNotFoundError, IsADirectoryError, PermissionError):
        return None


def is_sound(journal: Journal) -> bool:
    """Return whether `windrate.duckdb` is the very file that was made for these runs."""
    return file_hash(journal.folder / DATABASE) == journal.manifest.database


def is_behind(journal: Journal) -> bool:
    """Return whether the database for these runs still waits to replace `windrate.duckdb`."""
    waiting = file_hash(journal.folder / NEXT_DATABASE)
    return waiting is not None and waiting == journal.manifest.database
