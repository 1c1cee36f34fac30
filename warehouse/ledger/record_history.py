"""One record's history: its events in the ledger and its other changes, with its rating and standing after each."""

from collections.abc import Iterator
from itertools import dropwhile
from typing import Any

import pandas as pd

from calib.directory.listings import Key
from warehouse.display import grouped
from warehouse.history.comparison import RATINGS
from warehouse.history.diff import DEPARTURES, change_lines
from warehouse.history.sides import Side
from warehouse.ledger.stored import StoredDirectory, key_named
from warehouse.rows.directory import event_row
from warehouse.store.files import Damaged
from warehouse.store.snapshot import Snapshot

Row = dict[str, Any]
# The table, the row and the column of the rating that stands for each type of record.
_HEADLINES: dict[str, tuple[str, dict[str, str], str]] = {
    "collector": ("og100_ratings", {"category": "C", "day": "clear"}, "corrected_kwh"),
    "system": ("og300_daily_ratings", {}, "corrected_solar_fraction"),
}
COLUMNS = [
    *("run_id", "record_type", "record_id", "event", "revision", "figures_hash", "reason"),
    *("measure", "rating", "standing"),
]


def _standing(run: Snapshot, key: Key) -> str | None:
    """Return whether all, some or none of a record's ratings are supported; or None, if it has no rating."""
    tables = [table for table, rating in RATINGS.items() if rating.record_type == key.record_type]
    side = Side.of(run, tables, only=key)
    ratings = [side.read(table, [f"{key.record_type}_id", *RATINGS[table].titles, "caveat"]) for table in tables]
    marks = {caveat is not None for rows in ratings for caveat in rows["caveat"].to_pylist()}
    if len(marks) == 1:
        return "not supported" if True in marks else "supported"
    return "partly supported" if marks else None


def _state(run: Snapshot, key: Key) -> Row:
    """Return the record's main rating and its standing in one run. A site has neither."""
    if key.record_type not in _HEADLINES:
        return {}
    table, cell, measure = _HEADLINES[key.record_type]
    rows = run.rows(table, **cell, **{f"{key.record_type}_id": key.record_id})
    return {"measure": measure, "rating": rows[0][measure] if rows else None, "standing": _standing(run, key)}


def _describe_changes(lines: list[Row], has_event: bool) -> Iterator[tuple[str, str]]:
    """Yield an event and a reason for each kind of change that the ledger's events of that run do not tell."""
    came_or_left = [line for line in lines if line["fate"] in ("came", *DEPARTURES)]
    if all(line.get("site_id") for line in came_or_left):  # otherwise the record itself came or left
        for (fate, detail), alike in grouped(came_or_left, "fate", "detail").items():
            sites = ", ".join(dict.fromkeys(line["site_id"] for line in alike))
            yield "ratings came" if fate == "came" else "ratings left", f"at {sites}: {detail}"
    fates = ("marked", "cleared", "renamed") if has_event else ("moved", "marked", "cleared", "renamed")
    yield from dict.fromkeys((line["fate"], line["detail"]) for line in lines if line["fate"] in fates)


def _rows_of_run(before: Snapshot | None, run: Snapshot, key: Key, events: list[Row]) -> list[Row]:
    """Return the record's own events, the other `events` if its main rating moved, and its further changes."""
    own = {"run_id": run.run_id, **key._asdict()}
    lines, further = [], []
    try:
        lines = list(change_lines(before, run, key)) if before and key.record_type in _HEADLINES else []
    except Damaged as damage:
        further = [("unknown", str(damage))]
    has_moved = any(line["fate"] == "moved" and not line.get("site_id") for line in lines)
    events = [event for event in events if has_moved or _subject(event) == key]
    further += _describe_changes(lines, bool(events))
    return events + [own | {"event": event, "reason": reason} for event, reason in further]


def _subject(event: Row) -> Key:
    return Key(event["record_type"], event["record_id"])


def history_of(head: Snapshot, name: str) -> pd.DataFrame:
    """Return all that has happened to a record, from its first event in the ledger on."""
    stored = StoredDirectory.of(head)
    key = key_named(head, stored.directory, name)
    held = stored.directory[key].held
    subjects = key, Key("collector", str(held and held.collector_id))
    ledger = head.rows("ledger") or [event_row(head.run_id, event) for event in stored.opening]
    events = grouped((row for row in ledger if _subject(row) in subjects or row["record_type"] == "setting"), "run_id")
    first_run_id = next((row["run_id"] for row in ledger if _subject(row) == key), None)
    rows: list[Row] = []
    for line in dropwhile(lambda line: line.run_id != first_run_id, head.journal.completed):
        run = Snapshot(head.journal, line)
        if not run.run.aside and (found := _rows_of_run(run.before(), run, key, events[run.run_id])):
            state = {} if found[-1]["event"] == "unknown" else _state(run, key)
            rows += [dict.fromkeys(COLUMNS) | row | state for row in found]
    return pd.DataFrame(rows, columns=COLUMNS).astype({"rating": float})
