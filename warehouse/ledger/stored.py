"""The directory that a stored run holds, and the records that an operator names in it."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from calib.directory.events import Event
from calib.directory.listings import Directory, Key, Listing
from calib.records.findings import Finding, InputError
from warehouse.history import unknown_record
from warehouse.ledger.older_formats import older_directory, opening_events
from warehouse.ledger.versions import VersionStore
from warehouse.rows.directory import listing_from
from warehouse.store.files import Damaged
from warehouse.store.journal import Journal
from warehouse.store.snapshot import Snapshot, head_of


@dataclass(frozen=True, eq=False)
class StoredDirectory:
    """A stored run's directory. The defaults stand for an empty warehouse."""

    run: Snapshot | None = None
    directory: Directory = field(default_factory=dict)
    versions: VersionStore = field(default_factory=VersionStore)
    opening: Sequence[Event] = ()  # what the ledger starts with, if that run had none
    findings: Sequence[Finding] = ()

    @classmethod
    def of(cls, run: Snapshot | None, versions: VersionStore | None = None) -> "StoredDirectory":
        if run is None:
            return cls()
        versions = versions or VersionStore([run])
        if "ledger" in run.run.stages:
            rows = run.rows("directory")
            if rows and rows[0]["test_data_lost"] is None:  # an earlier version had only the warning for it
                with suppress(Damaged):
                    lost = {row["record_id"] for row in run.rows("findings", code="test_data_lost")}
                    rows = [row | {"test_data_lost": row["record_id"] in lost} for row in rows]
            return cls(run, dict(map(listing_from, rows)), versions)
        directory = older_directory(run, versions)
        return cls(run, directory, versions, opening_events(run, directory))


def head_directory(journal: Journal, despite_damage: bool = False) -> StoredDirectory:
    """Return the current directory, or raise Damaged if it cannot be read.

    With `despite_damage`, fall back on the newest directory that can be read, and apply the later withdrawals to it.
    """
    try:
        return StoredDirectory.of(head_of(journal))
    except Damaged:
        if not despite_damage:
            raise
    reasons: dict[Key, str] = {}
    unread = []
    older = StoredDirectory()
    for run in (Snapshot(journal, line) for line in reversed(journal.completed)):
        with suppress(Damaged):
            if not run.run.aside:
                older = StoredDirectory.of(run)
                break
            continue
        unread.append(run.run_id)
        with suppress(Damaged):
            reasons = {Key(kind, name): why for kind, name, why in run.run.withdrawals} | reasons
    directory = dict(older.directory)
    for key, why in reasons.items():
        directory[key] = replace(directory.get(key) or Listing("withdrawn", None), state="withdrawn", reason=why)
    message = (
        f"the directory of run {', '.join(unread)} is damaged, so an earlier one is used; "
        "check in the table `directory` that the right records are withdrawn"
    )
    return replace(older, directory=directory, findings=[Finding("warning", message, code="history_incomplete")])


def key_named(run: Snapshot, directory: Directory, name: str, states: Sequence[str] = ()) -> Key:
    """Return the key that `name` means, preferring a record in `states`. A name may have a type, as `system:A`."""
    record_type, _, record_id = name.partition(":")
    keys = [Key(its, name) for its in ("collector", "system", "site") if Key(its, name) in directory]
    keys = keys or [key for key in [Key(record_type, record_id)] if key in directory]
    keys = [key for key in keys if directory[key].state in states] or keys
    if not keys:
        raise InputError(str(unknown_record(run, name)))
    if len(keys) > 1:
        choices = " or ".join(repr(":".join(key)) for key in keys)
        raise InputError(f"more than one record has the id {name!r}; say {choices}")
    return keys[0]


def key_to_withdraw(run: Snapshot, directory: Directory, name: str) -> Key:
    key = key_named(run, directory, name, ("rated", "dormant"))
    if directory[key].state == "withdrawn":
        raise InputError(f"{name!r} is withdrawn already: {directory[key].reason}")
    return key


def key_to_reinstate(run: Snapshot, directory: Directory, name: str) -> Key:
    key = key_named(run, directory, name, ("withdrawn", "removed", "refused"))
    listing = directory[key]
    if not (listing.declined or listing.held):
        raise InputError(f"the warehouse holds no version of {name!r}; submit it again")
    if listing.state == "dormant" and not listing.declined:
        raise InputError(f"{name!r} is not rated because {listing.reason}; reinstate that collector instead")
    if listing.state == "rated" and not (listing.declined or listing.refusal):
        raise InputError(f"the version of {name!r} that was last submitted is rated already")
    return key
