"""SQL on a warehouse."""

from contextlib import suppress

import duckdb
import pandas as pd

from calib.records.findings import WarehouseError
from warehouse.schema import TABLES
from warehouse.store.database import Database
from warehouse.store.database_layout import (
    CLIENT_LOG,
    DATABASE,
    OFFLINE,
    WHOLE,
    has_todays_layout,
    is_sound,
    joined,
    literal,
)
from warehouse.store.files import go_on_without
from warehouse.store.guard import check_sql
from warehouse.store.journal import Journal
from warehouse.store.snapshot import Snapshot


def _is_current(connection: duckdb.DuckDBPyConnection, journal: Journal) -> bool:
    """Return whether the connection shows these runs.

    DuckDB hands out an older file of the same name for as long as a connection to it lives in this process.
    """
    entries = connection.execute("SELECT count(*) FROM store.journal").fetchall()
    return has_todays_layout(connection) and entries == [(len(journal.manifest.entries),)]


def _as_of(connection: duckdb.DuckDBPyConnection, snapshot: Snapshot) -> None:
    """Create views of the usual names, which show an earlier run. The file is attached as `stored`."""
    ids = ", ".join(literal(line.run_id) for line in snapshot.journal.runs)
    connection.execute("USE memory; CREATE SCHEMA history")
    for name, table in TABLES.items():
        connection.execute(f"CREATE VIEW history.{name} AS FROM stored.history.{name} WHERE run_id IN ({ids})")
        rows = f"FROM stored.main.{name} WHERE run_id IN ({ids})"
        if name not in WHOLE:
            mine = f"WHERE p.run_id = {literal(snapshot.run_id)} ORDER BY p.place, u.line, t._n"
            rows = f"SELECT {joined(table).replace(' store.', ' stored.store.')} {mine}"
        connection.execute(f"CREATE VIEW main.{name} AS {rows}")


def connect(snapshot: Snapshot, is_named: bool = False) -> duckdb.DuckDBPyConnection:
    """Return a connection that shows a run. With `is_named`, its rows are in one order however many runs follow.

    The tables come from the stored files where the database is missing, changed, behind or held by a writer. So they do
    where a client has left a log beside it, which DuckDB would replay.
    """
    journal = Journal.read(snapshot.journal.folder)
    if is_sound(journal) and not (journal.folder / CLIENT_LOG).exists():
        path = journal.folder.absolute() / DATABASE
        is_newest = journal.runs == snapshot.journal.runs and not is_named
        with suppress(duckdb.Error):
            connection = duckdb.connect(path if is_newest else ":memory:", read_only=is_newest, config=OFFLINE)
            if not is_newest:
                connection.execute(f"ATTACH {literal(str(path))} AS stored (READ_ONLY); USE stored")
            if _is_current(connection, journal):
                if not is_newest:
                    _as_of(connection, snapshot)
                return connection
            connection.close()
    connection = duckdb.connect(config=OFFLINE)
    for _, damage in Database(connection, snapshot.journal).update({}):
        go_on_without(damage)
    return connection


def query(snapshot: Snapshot, sql: str, is_named: bool = False) -> pd.DataFrame:
    check_sql(snapshot, sql)
    with connect(snapshot, is_named) as connection:
        try:
            result = connection.sql(sql)
            return pd.DataFrame() if result is None else result.df()
        except duckdb.Error as error:
            raise WarehouseError(str(error)) from None
