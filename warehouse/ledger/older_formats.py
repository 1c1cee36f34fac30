"""The directory of a run from before the ledger. Format 2 listed its records, and format 1 only rated them."""

from dataclasses import replace

from calib.directory.events import Event
from calib.directory.listings import Directory, Key, Label, Listing
from warehouse.ledger.recovery import recover
from warehouse.ledger.versions import VersionStore
from warehouse.rows.directory import listing_from
from warehouse.store.snapshot import Snapshot


def _placeholder_label(key: Key) -> Label:
    """Return the label of a version that is still to be recovered. A site of format 1 cannot be recovered."""
    return Label(":".join(key), figures_hash="")


def _rated_keys(run: Snapshot) -> list[Key]:
    kinds = ("collector", "system", "site")
    return [Key(kind, name) for kind in kinds for name in run.table(f"{kind}s")[f"{kind}_id"].to_pylist()]


def _listings_of_format_1(snapshot: Snapshot) -> dict[Key, Listing]:
    listings: dict[Key, Listing] = {}
    for line in snapshot.journal.up_to(snapshot.line).completed:
        listings = {key: replace(listing, state="removed", held=None) for key, listing in listings.items()}
        for key in _rated_keys(Snapshot(snapshot.journal, line)):
            first_run_id = listings[key].first_run_id if key in listings else line.run_id
            listings[key] = Listing("rated", first_run_id, _placeholder_label(key))
    return listings


def _listings_of_format_2(snapshot: Snapshot) -> dict[Key, Listing]:
    listings = {}
    for row in snapshot.rows("directory"):
        key, listing = listing_from(row)
        held = replace(
            _placeholder_label(key),
            revision=row["revision"],
            files=tuple(row["files"]),
            read_in_run_id=row["read_in_run_id"],
        )
        listings[key] = listing if listing.state in ("refused", "removed") else replace(listing, held=held)
    return listings


def older_directory(snapshot: Snapshot, store: VersionStore) -> Directory:
    """Return the directory, with the versions that it holds recovered into `store`."""
    listings = (
        _listings_of_format_2(snapshot) if "directory" in snapshot.run.stages else _listings_of_format_1(snapshot)
    )
    labels = {key: listing.held for key, listing in listings.items() if listing.held}
    for key, version in recover(snapshot, labels).items():
        label = replace(version.label(), read_in_run_id=labels[key].read_in_run_id)
        listings[key] = replace(listings[key], held=label)
        store.recovered[label.version] = version
    return listings


def opening_events(snapshot: Snapshot, directory: Directory) -> list[Event]:
    """Return the ledger's first entries, which say what such a directory held."""
    events, where = [], f"as it stood in run {snapshot.run_id}, before there was a ledger"
    for key, listing in directory.items():
        if listing.held:
            events.append(Event("submitted", key, listing.held, where))
        if listing.refusal:
            events.append(Event("refused", key, reason=listing.refusal.reason))
        if listing.state in ("withdrawn", "dormant", "removed"):
            events.append(Event(listing.state, key, listing.held, listing.reason or where))
    return events
