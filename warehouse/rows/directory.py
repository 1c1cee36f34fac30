"""The directory and its events as rows, and the directory from its rows again."""

import json

from calib.directory.events import Event
from calib.directory.listings import RATED, Key, Label, Listing, Refusal, State
from warehouse.rows import Row

_AS_READ = [name for name in Label.__slots__ if name != "amended"]


def listing_row(key: Key, listing: Listing) -> Row:
    refusal = listing.refusal
    row: Row = {
        "record_type": key.record_type,
        "record_id": key.record_id,
        "status": listing.status,
        "reason": listing.reason or (refusal and refusal.reason),
        "first_run_id": listing.first_run_id,
        "files": [],
        "refusal": refusal and refusal.reason,
        "refused_revision": refusal and refusal.revision,
        "declined": listing.declined and json.dumps({name: getattr(listing.declined, name) for name in _AS_READ}),
        "earlier_versions": listing.earlier,
        "test_data_lost": listing.test_data_lost,
    }
    if held := listing.held:
        row |= {name: getattr(held, name) for name in _AS_READ}
        # These two show the record as it is rated. A run that amends it takes them from its version again.
        row |= {"revision": held.rated_revision, "uses_collector_id": held.used_collector_id}
    return row


def listing_from(row: Row) -> tuple[Key, Listing]:
    """Return a row of `directory` as a value. A row of format 2 has no stored version, so it holds none."""
    status, held, declined, refusal = row["status"], None, None, None
    if row["version"]:
        figures = (row["version"], row["figures_hash"], row["revision"], tuple(row["files"]), row["read_in_run_id"])
        held = Label(*figures, row["source"], row["row"], row["uses_collector_id"])
    if row["declined"]:
        stated = json.loads(row["declined"])
        declined = Label(**stated | {"files": tuple(stated["files"])})
    if row["refusal"] or status in ("stale", "refused"):
        refusal = Refusal(row["refusal"] or row["reason"], row["refused_revision"])
    state: State = "rated" if status in RATED else status
    reason = row["reason"] if state in ("withdrawn", "dormant") else None
    earlier = tuple(row["earlier_versions"] or ())
    listing = Listing(state, row["first_run_id"], held, reason, refusal, declined, earlier, bool(row["test_data_lost"]))
    return Key(row["record_type"], row["record_id"]), listing


def event_row(run_id: str | None, event: Event) -> Row:
    row: Row = {"run_id": run_id, **event.key._asdict(), "event": event.kind, "reason": event.reason}
    if event.label:
        return row | {"revision": event.label.rated_revision, "figures_hash": event.label.figures_hash}
    return row | {"revision": event.refusal and event.refusal.revision, "figures_hash": None}
