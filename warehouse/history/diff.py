"""The lines of `diff`: each change between two runs, with its cause."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from calib.directory.listings import Key
from calib.records.findings import WarehouseError
from warehouse.history.causes import Causes, Row
from warehouse.history.comparison import RATINGS, RECORDS, Changes, compare_table
from warehouse.history.sides import Side
from warehouse.store.snapshot import Snapshot, open_head

_FIGURES = ("before", "after", "change", "change_pct")
_COLUMNS = (
    *("record_type", "record_id", "rating", "measure", *_FIGURES, "reason", "detail", "fate"),
    *("table_name", "site_id", "category", "day", "duty", "left_because", "name_before", "name_after"),
)
_SCHEMA = pa.schema([(name, pa.float64() if name in _FIGURES else pa.string()) for name in _COLUMNS])
DEPARTURES = ("refused", "removed", "withdrawn")


def runs_to_compare(folder: Path, before: str | None, after: str | None) -> tuple[Snapshot, Snapshot]:
    newer = open_head(folder, after or None, shortest=0)
    older = newer.before() if before is None else Snapshot.open(folder, before or None, shortest=0)
    if older is None:
        raise WarehouseError(f"there is no run before {newer.run_id} to compare it with")
    return older, newer


def _listed_changes(old: Snapshot | None, new: Snapshot, only: Key | None) -> Iterator[Changes]:
    """Yield the changes, but for the moves of annual yields that follow a move of their collector's OG-100 rating."""
    kinds = {table: rating.record_type for table, rating in RATINGS.items()} | RECORDS
    tables = [table for table, kind in kinds.items() if only is None or kind == only.record_type]
    sides = Side.of(old, tables, new, only), Side.of(new, tables, old, only)
    moved: list[str] = []
    for changes in (changes for table in tables for changes in compare_table(*sides, table)):
        if changes.table == "og100_ratings":
            moved = changes.records("moved")
        if changes.table == "annual_yields":
            follows = (pc.field("fate") == "moved") & pc.field("record_id").isin(pa.array(moved, pa.string()))
            changes = changes._replace(rows=changes.rows.filter(~follows))
        yield changes


def _describe_rating(changes: Changes, row: Row) -> Row:
    _, cells, titles = RATINGS[changes.table]
    before, after = row["before"], row["after"]
    change = None if before is None or after is None else after - before
    return {
        "rating": " ".join([titles[changes.measure], *(row[cell] for cell in cells)]),
        "change": change,
        "change_pct": 100 * change / abs(before) if before and change is not None else None,
    }


def _describe_name(changes: Changes, row: Row) -> Row:
    before, after = (row[f"name_{when}"] or "empty" for when in ("before", "after"))
    return {"rating": "name", "reason": "input", "detail": f"{changes.measure} {before} → {after}"}


def _describe_cause(causes: Causes | None, kind: str, row: Row) -> Row:
    if causes is None or row["fate"] == "came":
        return {"reason": "input", "detail": "added"}
    rated = kind, row["record_id"], row.get("site_id")
    if row["fate"] == "left":
        fate, because = causes.of_departure(*rated)
        return {
            "reason": "input",
            "detail": ": ".join(filter(None, (fate, because))),
            "fate": fate,
            "left_because": because,
        }
    cause = causes.of_move(*rated) if row["fate"] == "moved" else causes.of_standing(kind, row)
    return cause._asdict()


def change_lines(old: Snapshot | None, new: Snapshot, only: Key | None = None) -> Iterator[Row]:
    """Yield the rows of `differences`, for all records or for `only` one."""
    causes = Causes(old, new) if old else None
    for changes in _listed_changes(old, new, only):
        about = {"table_name": changes.table, "record_type": changes.record_type, "measure": changes.measure}
        for row in (row for batch in changes.rows.to_batches(10_000) for row in batch.to_pylist()):
            if changes.table in RECORDS:
                yield row | about | _describe_name(changes, row)
            else:
                yield row | about | _describe_rating(changes, row) | _describe_cause(causes, changes.record_type, row)


def differences(old: Snapshot | None, new: Snapshot) -> pd.DataFrame:
    """Return a row for each rating that came, left, moved, was marked or was cleared, and for each changed name.

    With no `old` run, everything came. Annual yields follow a collector's OG-100 rating, so their moves are listed
    only where that did not move.
    """
    lines = change_lines(old, new)
    parts = [_SCHEMA.empty_table()]
    while some := list(islice(lines, 10_000)):
        parts.append(pa.Table.from_pylist(some, _SCHEMA))
    return pa.concat_tables(parts).to_pandas()


def no_differences() -> pd.DataFrame:
    """Return the table of `differences` with its columns and no row."""
    return _SCHEMA.empty_table().to_pandas()


def without_sef(moves: pd.DataFrame) -> pd.DataFrame:
    """Return `differences` without the SEF, whose change is many times that of a high solar fraction."""
    return moves[moves.measure != "corrected_sef"]
