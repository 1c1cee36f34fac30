"""The directory that a run goes on from, and what the run before it said."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

from calib.directory import RATED, Key, Listing, Past, identity
from calib.records.findings import Finding, InputError, WarehouseError
from calib.records.found import Found
from calib.records.log import Log
from calib.records.system import System
from warehouse.display import changed_settings
from warehouse.history import unknown_record
from warehouse.readers.config import Config
from warehouse.readers.contents import Contents
from warehouse.readers.files import InputFile, read_file
from warehouse.readers.options import ReadOptions, WeatherOptions
from warehouse.rows.records import listing_from
from warehouse.store.files import Damaged
from warehouse.store.inputs import stored_files
from warehouse.store.journal import Journal
from warehouse.store.snapshot import Snapshot

_TABLES = {"collector": "collectors", "system": "systems", "site": "sites"}


def newest(journal: Journal) -> Snapshot | None:
    return Snapshot(journal, journal.completed[-1]) if journal.completed else None


def _rated(snapshot: Snapshot) -> list[Key]:
    keys = []
    for kind, table in _TABLES.items():
        keys += [Key(kind, name) for part in snapshot.stream(table) for name in part[f"{kind}_id"].to_pylist()]
    return keys


def _listings(snapshot: Snapshot) -> dict[Key, Listing]:
    """Each with the run that read its files. Format 1 had no such table, so its history stands in."""
    if "directory" in snapshot.run.stages:
        listings = dict(listing_from(row) for part in snapshot.stream("directory") for row in part.to_pylist())
    else:
        listings = {}
        for line in snapshot.journal.up_to(snapshot.line).completed:
            gone = {key: replace(listing, status="removed") for key, listing in listings.items()}
            rated = _rated(Snapshot(snapshot.journal, line))
            listings = gone | {
                key: replace(gone.get(key) or Listing("current", line.run_id), status="current") for key in rated
            }
    for key, listing in listings.items():
        if listing.read_in_run_id is None:
            listings[key] = replace(listing, read_in_run_id=snapshot.run_id)
    return listings


class _Fetcher:
    """Reads records again from the files that an earlier run stored, with that run's way of reading."""

    def __init__(
        self, snapshot: Snapshot, listings: Mapping[Key, Listing], weather: WeatherOptions | None = None
    ) -> None:
        self._snapshot, self._listings, self._weather = snapshot, listings, weather
        self._run, self._read = lru_cache(maxsize=4)(self._of_run), lru_cache(maxsize=4)(self._read_file)

    def _of_run(self, run_id: str) -> tuple[dict[str, InputFile], ReadOptions]:
        run = self._snapshot.of_run(run_id)
        settings = json.loads(run.run.about["settings"])
        options = ReadOptions.model_validate(
            {key: settings[key] for key in ReadOptions.model_fields if key in settings}
        )
        options = options.model_copy(update={"weather": self._weather or options.weather})
        return {file.source: file for file in stored_files(run)["input"]}, options

    def with_weather(self, weather: WeatherOptions) -> "_Fetcher":
        return _Fetcher(self._snapshot, self._listings, weather)

    def _read_file(self, run_id: str, source: str) -> Contents:
        files, options = self._run(run_id)
        return read_file(files[source], options)

    def __call__(self, keys: Sequence[Key]) -> Found:
        wanted, found = defaultdict(set), Found()
        for key in keys:
            listing = self._listings[key]
            if not listing.files and listing.status != "withdrawn":
                raise WarehouseError(
                    f"{key.record_id!r} cannot be kept: run {listing.read_in_run_id} was made in warehouse format 1, "
                    "which did not keep its input files. Make one run with all the inputs, or one without --keep"
                )
            for place, file in enumerate(listing.files):
                wanted[str(listing.read_in_run_id), file].add((key, place > 0))
        for (run_id, source), mine in sorted(wanted.items()):
            try:
                contents, names = self._read(run_id, source), {key.record_id for key, _ in mine}
            except Damaged:
                if any(self._listings[key].status != "withdrawn" for key, _ in mine):
                    raise
                message = "its stored copy is lost, so only a later `revision` brings back what was withdrawn from it"
                found.findings.append(Finding("warning", message, source=source, code="history_incomplete"))
                continue
            for record in contents.records:
                key = Key("system" if isinstance(record, System) else "collector", str(record.record_id))
                if (key, isinstance(record, Log)) in mine:
                    found.records.append(record)
            sites = {s: site for s, site in contents.weathers.items() if (Key("site", site.site_id), False) in mine}
            found.weathers |= sites
            found.findings += [
                f for f in contents.findings if f.severity != "refused" and (f.record_id in names or f.source in sites)
            ]
        return found


def past_of(snapshot: Snapshot | None, run_id: str, keep: bool) -> Past:
    """The directory of `snapshot`."""
    if snapshot is None:
        return Past(run_id, keep)
    listings = _listings(snapshot)
    return Past(run_id, keep, listings, _Fetcher(snapshot, listings))


def under(past: Past, config: Config) -> Past:
    """A mapping belongs to the file that it was written for, but the anemometers' heights are today's."""
    if not isinstance(past.fetch, _Fetcher):
        return past
    return replace(past, fetch=past.fetch.with_weather(config.reading.weather))


def named(snapshot: Snapshot, past: Past, name: str) -> Key:
    """The record to withdraw. Where types share an id, the name says which: `system:A`."""
    standing = {key for key, listing in past.listings.items() if listing.status in (*RATED, "dormant")}
    kind, _, rest = name.partition(":")
    keys = [key for its in _TABLES if (key := Key(its, name)) in standing] or [*standing & {Key(kind, rest)}]
    if not keys:
        for key, listing in past.listings.items():
            if listing.status == "withdrawn" and name in (key.record_id, ":".join(key)):
                raise InputError(f"nothing was withdrawn: {name!r} is withdrawn already: {listing.reason}")
        raise InputError(f"nothing was withdrawn: {unknown_record(snapshot, name)}")
    if len(keys) > 1:
        raise InputError(f"nothing was withdrawn: say {' or '.join(repr(':'.join(key)) for key in keys)}")
    return keys[0]


def withdrawn(snapshot: Snapshot, past: Past, reasons: Mapping[Key, str]) -> Past:
    """`past`, which is the directory of `snapshot`, with some records taken out."""
    listings = dict(past.listings)
    for key, why in reasons.items():
        listings[key] = replace(listings.get(key) or Listing("current", None), status="withdrawn", reason=why)
    return replace(past, listings=listings, fetch=_Fetcher(snapshot, listings))


def last_readable(journal: Journal, run_id: str) -> Past:
    """For a plain run, which a damaged file does not stop: an older directory, with the withdrawals made since."""
    reasons, unknown, past = dict[Key, str](), [], Past(run_id)
    for line in reversed(journal.completed):
        snapshot = Snapshot(journal, line)
        try:
            if snapshot.run.aside:
                continue
        except Damaged:
            unknown.append(line.run_id)
            continue
        with suppress(Damaged):
            past = withdrawn(snapshot, past_of(snapshot, run_id, keep=False), reasons)
            break
        reasons = {Key(kind, name): why for kind, name, why in snapshot.run.withdrawals} | reasons
    else:
        past = withdrawn(snapshot, past, reasons)
    if unknown:
        message = (
            f"the journal entry of run {', '.join(unknown)} is damaged; if it withdrew a record, withdraw that again"
        )
        past = replace(past, findings=[Finding("warning", message, code="history_incomplete")])
    return past


def withdrawn_since(past: Past, last: Snapshot) -> list[Finding]:
    """For an older run that is rated again."""
    rated, message = (
        {key for key, its in past.listings.items() if its.status in RATED},
        "it is rated as in that run, but has been withdrawn since: {}",
    )
    return [
        Finding("warning", message.format(listing.reason), record_id=key.record_id, code="withdrawn_since")
        for key, listing in _listings(last).items()
        if listing.status == "withdrawn" and key in rated
    ]


@dataclass(frozen=True, eq=False)
class Before:
    """What a run is compared with: the newest completed one. With the defaults there is none."""

    rated: Sequence[Key] = ()
    findings: frozenset[int] = frozenset()
    settings: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, snapshot: Snapshot | None) -> "Before":
        if snapshot is None:
            return cls()
        columns = ["severity", "field", "record_id", "source", "message"]
        known = (identity(**row) for part in snapshot.stream("findings") for row in part.select(columns).to_pylist())
        hashes = [(row["role"], row["sha256"]) for row in snapshot.rows("inputs")]
        return cls(_rated(snapshot), frozenset(known), _by_content(json.loads(snapshot.run.about["settings"]), hashes))

    def changed_settings(self, config: Config) -> list[str]:
        hashes = [(role, hashlib.sha256(data).hexdigest()) for role, _, data in config.files]
        return changed_settings(self.settings, _by_content(config.summary(), hashes))


def _by_content(summary: dict[str, Any], hashes: list[tuple[str, str]]) -> dict[str, Any]:
    """A file that the settings name has changed if its bytes have, whatever it is called."""
    return summary | {role: sorted(h for its, h in hashes if its == role) for role in ("rating_days", "wind_tested")}
