"""SQL on a warehouse."""

import hashlib
from contextlib import suppress
from pathlib import Path

import duckdb
import pandas as pd

from calib.records.findings import WarehouseError
from warehouse.store.database import DATABASE, OFFLINE, Database, has_todays_layout
from warehouse.store.guard import check_sql
from warehouse.store.journal import Journal
from warehouse.store.snapshot import Snapshot


def file_hash(path: Path) -> str | None:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except (FileNotFoundError, IsADirectoryError):
        return None


def is_sound(journal: Journal) -> bool:
    """Whether `windrate.duckdb` is the very file that was made for these runs."""
    return file_hash(journal.folder / DATABASE) == journal.manifest.database


def connect(journal: Journal) -> duckdb.DuckDBPyConnection:
    """Where the file is missing, changed, behind or held by a writer, the tables come from the stored files."""
    if is_sound(journal):
        with suppress(duckdb.Error):
            connection = duckdb.connect(journal.folder.absolute() / DATABASE, read_only=True, config=OFFLINE)
            # DuckDB hands out an older file of that name for as long as a connection to it lives in this process.
            if has_todays_layout(connection) and connection.table("runs").shape[0] == len(journal.runs):
                return connection
            connection.close()
    connection = duckdb.connect(config=OFFLINE)
    for _, damage in Database(connection, journal).update():
        raise damage
    return connection


def query(snapshot: Snapshot, sql: str) -> pd.DataFrame:
    check_sql(snapshot, sql)
    with connect(snapshot.journal) as connection:
        try:
            result = connection.sql(sql)
            return pd.DataFrame() if result is None else result.df()
        except duckdb.Error as error:
            raise WarehouseError(str(error)) from None
