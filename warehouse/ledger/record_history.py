"""One record's history: its events in the ledger, with its rating after each."""

from typing import Any

import pandas as pd

from calib.directory.listings import Key
from warehouse.ledger.stored import StoredDirectory, key_named
from warehouse.rows.directory import event_row
from warehouse.store.snapshot import Snapshot

# The table, the row and the column of the rating that stands for each type of record.
_HEADLINES: dict[str, tuple[str, dict[str, str], str]] = {
    "collector": ("og100_ratings", {"category": "C", "day": "clear"}, "corrected_kwh"),
    "system": ("og300_daily_ratings", {}, "corrected_solar_fraction"),
}
COLUMNS = ["run_id", "record_type", "record_id", "event", "revision", "figures_hash", "reason", "measure", "rating"]


def _headline(run: Snapshot, key: Key) -> dict[str, Any]:
    if key.record_type not in _HEADLINES:
        return {"measure": None, "rating": None}
    table, cell, measure = _HEADLINES[key.record_type]
    rows = run.rows(table, **cell, **{f"{key.record_type}_id": key.record_id})
    return {"measure": measure, "rating": rows[0][measure] if rows else None}


def history_of(head: Snapshot, name: str) -> pd.DataFrame:
    """Return the record's own events, and those events of its collector or the settings that moved its rating."""
    stored = StoredDirectory.of(head)
    directory = stored.directory
    key = key_named(head, directory, name)
    held = directory[key].held
    collector = Key("collector", str(held and held.collector_id))
    rows: list[dict[str, Any]] = []
    headlines: dict[str, dict[str, Any]] = {}
    previous_rating = None  # before the run of the event
    for event in head.rows("ledger") or [event_row(head.run_id, event) for event in stored.opening]:
        subject = Key(event["record_type"], event["record_id"])
        if subject != key and subject != collector and subject.record_type != "setting":
            continue
        if (run_id := event["run_id"]) not in headlines:
            previous_rating = next(reversed(headlines.values()))["rating"] if headlines else None
            headlines[run_id] = _headline(head.of_run(run_id), key)
        rating = headlines[run_id]["rating"]
        if subject == key or (None not in (previous_rating, rating) and rating != previous_rating):
            rows.append(event | headlines[run_id])
    return pd.DataFrame(rows, columns=COLUMNS).astype({"rating": float})
