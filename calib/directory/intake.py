"""Compares what a run has read with the directory, and returns the records that are to be rated."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from calib.collector.plausibility import frost_doubts, is_true_doubt, system_doubts
from calib.directory.amendments import Amender, Amendment
from calib.directory.dates import Calendar
from calib.directory.decision import Past, decide_directory, find_carried, orphan_refusal, why_they_left
from calib.directory.events import Event
from calib.directory.listings import Directory, Key, Label, Listing, rated_in
from calib.directory.preparation import Entry, Prepared, Preparer
from calib.directory.remarks import kept_and_stale, likely_twins
from calib.directory.shelf import Shelf
from calib.directory.versions import Candidates, Version
from calib.fitting.admission import Candidate, admit
from calib.fitting.family import Library
from calib.rating.og100 import RatingDays, RatingHour
from calib.records.base import Record
from calib.records.collector import Collector
from calib.records.findings import Finding, WarehouseError
from calib.records.found import Found, Origin
from calib.records.log import Log
from calib.records.measured import Conditions, Month
from calib.records.settings import Settings
from calib.records.system import System
from calib.records.weather import Weather
from calib.support.fingerprint import fingerprint
from calib.testdata.reduction import Reduction

T = TypeVar("T")

NOT_RATED: dict[type[Record], str] = {
    Conditions: "conditions for `predict`",
    Month: "months for `fchart`",
    RatingHour: "rating days for the settings",
}


@dataclass(frozen=True, eq=False)
class Intake:
    """What a run rates. Records are sorted by id, so that the tables do not depend on the order of the files."""

    collectors: Mapping[str, Entry]
    systems: Mapping[str, System]
    sites: Mapping[str, Weather]
    tests: Mapping[str, Reduction]
    orphans: Sequence[Log]  # test data of no usable collector
    library: Library
    library_hash: str
    candidates: Sequence[Candidate]
    findings: Sequence[Finding]
    record_findings: Mapping[Key, Sequence[Finding]]  # those of `findings` that belong to each record's own version
    expired: frozenset[Key]
    directory: Directory
    events: Sequence[Event]
    versions: Mapping[str, Version]  # those that this run has read
    origins: Mapping[Key, Sequence[Origin]]
    carried: frozenset[Key]  # rated records that have not changed, and so are left out of the fields above


def _prepare_rated(labels: Mapping[Key, Label], shelf: Shelf, prepare: Preparer) -> dict[Key, Prepared]:
    """Return each record ready to be rated. A collector that shares a test gets that test's figures."""
    shelf.fetch(labels)
    rated = {}
    for key, label in labels.items():
        if (version := shelf.get(label)) is None:
            raise WarehouseError(
                f"the stored version of {key.record_id!r} cannot be read; run `windrate verify --repair`"
            )
        rated[key] = prepare(label.version, version)
    for key, its in rated.items():
        if isinstance(its.value, Collector):
            rated[key] = prepare.sharing(its, rated[Key("collector", str(its.value.tested_as))])
    return rated


def _admit_to_library(
    offered: Found, settings: Settings, days: RatingDays, findings: list[Finding]
) -> tuple[Library, list[Candidate], str]:
    """Return the library, each collector that was offered to it, and a hash of the tests of those that it took."""
    prepare = Preparer(settings, days)
    found = Candidates(offered, settings, prepare.amend)
    prepared = [prepare(key.record_id, its) for key, its in found.versions.items() if key.record_type == "collector"]
    entries = [each.value for each in prepared if isinstance(each.value, Entry)]
    library, candidates = admit([entry.panel for entry in entries])
    left_out = {each.collector.record_id for each in candidates if each.left_out_because}
    laboratories = list(dict.fromkeys(entry.panel.collector.source for entry in entries))
    taken = (entry for entry in entries if entry.panel.collector.record_id not in left_out)
    library_hash = fingerprint([(its.test_hash, laboratories.index(its.panel.collector.source)) for its in taken])
    all_findings = [*found.findings, *(finding for each in prepared for finding in each.findings)]
    all_findings += [
        c.collector.finding("refused", c.left_out_because, code="left_out_of_library")
        for c in candidates
        if c.left_out_because
    ]
    for refusal in (finding for finding in all_findings if finding.severity == "refused"):
        message = f"left out of the library of priors: {refusal.message}"
        findings.append(replace(refusal, severity="warning", message=message, code="left_out_of_library"))
    return library, candidates, library_hash


def _system_findings(system: System, collector: Entry, sites: Mapping[str, Weather]) -> Iterator[Finding]:
    for name in system.unstated(collector.panel.collector.kind == "tubular"):
        value = system.taken(name)
        message = f"not stated; taken as {round(value, 3) if isinstance(value, float) else value}"
        yield system.assumption(name, value, message)
    yield from system_doubts(system, collector.panel, {name: site.latitude for name, site in sites.items()})
    yield from frost_doubts(system, {name: site.lowest_air_c for name, site in sites.items()})


def _expiry(key: Key, listing: Listing, findings: Sequence[Finding]) -> Event:
    warning = next(finding for finding in findings if finding.code == "certificate_expired")
    return Event("expired", key, listing.held, warning.message)


def _notes_on_other_tables(found: Found) -> Iterator[Finding]:
    for kind, what in NOT_RATED.items():
        for source in dict.fromkeys(record.source for record in found.of(kind)):
            message = f"this is a table of {what}; there is nothing in it to rate"
            yield Finding("note", message, source=source, code="nothing_to_rate")


def _find_orphans(candidates: Candidates, prepared: Mapping[Key, Prepared]) -> dict[str, list[Log]]:
    """Return the test data whose collector has no row, or has one that cannot be used."""
    reduced = {key.record_id for key, its in prepared.items() if its.test}
    return {name: logs for name, logs in sorted(candidates.logs.items()) if name not in reduced}


def _findings_of_record(
    prepared: Prepared, listing: Listing, entries: Mapping[str, Entry], sites: Mapping[str, Weather], calendar: Calendar
) -> list[Finding]:
    """Return what is known of one rated record: from its reading, its figures, its dates and its history."""
    value, findings = prepared.value, list(prepared.findings)
    if isinstance(value, System):
        findings += [*_system_findings(value, entries[value.collector_id], sites), *calendar.findings(value)]
    elif isinstance(value, Entry):
        collector = value.panel.collector
        findings += calendar.findings(collector)
        if listing.test_data_lost:
            message = "it is rated again because its row has changed, but a file of its test data is missing or broken"
            findings.append(collector.finding("warning", message, code="test_data_lost"))
    return findings


def assemble(
    found: Found,
    wind_tested: Found,
    settings: Settings,
    days: RatingDays,
    past: Past | None = None,
    amendments: Sequence[Amendment] = (),
    anemometer_height: Callable[[str], float | None] = lambda _: None,
) -> Intake:
    """Return the records of a run. `wind_tested` holds what the settings offer to the library of priors."""
    past = past or Past()
    prepare = Preparer(settings, days, Amender(amendments), past.refused_later, anemometer_height)
    shelf, candidates = Shelf(prepare.amend, past.load), Candidates(found, settings, prepare.amend)
    inbox, events, directory = decide_directory(found, candidates, past, shelf, prepare)
    carried = find_carried(past, directory, events, inbox)
    rated = _prepare_rated({key: its for key, its in rated_in(directory).items() if key not in carried}, shelf, prepare)

    def of_type(kind: type[T]) -> dict[str, T]:
        return {key.record_id: its.value for key, its in rated.items() if isinstance(its.value, kind)}

    collectors, systems, sites = of_type(Entry), of_type(System), of_type(Weather)
    is_true = is_true_doubt(systems.values())
    record_findings = {
        key: list(filter(is_true, _findings_of_record(its, directory[key], collectors, sites, past.calendar)))
        for key, its in rated.items()
    }
    expired = [key for key, its in record_findings.items() if any(f.code == "certificate_expired" for f in its)]
    events += [_expiry(key, directory[key], record_findings[key]) for key in expired if key not in past.expired]

    read = {version.key: prepare.done[name] for name, version in shelf.read.items()}
    failed = {key: its for key, its in read.items() if its.value is None}
    orphans = _find_orphans(candidates, read)
    findings = [*candidates.findings, *past.findings, *(orphan_refusal(*orphan) for orphan in orphans.items())]
    findings += [finding for its in record_findings.values() for finding in its]
    findings += [finding for its in failed.values() for finding in its.findings]
    findings += [*why_they_left(events, directory, inbox, prepare), *(f for event in events for f in event.findings)]
    findings += [*kept_and_stale(directory), *likely_twins(directory), *prepare.amend.findings()]
    library, members, library_hash = _admit_to_library(wind_tested, settings, days, findings)
    return Intake(
        collectors=collectors,
        systems=systems,
        sites=sites,
        tests={key.record_id: its.test for key, its in sorted((failed | rated).items()) if its.test},
        orphans=[log for logs in orphans.values() for log in logs],
        library=library,
        library_hash=library_hash,
        candidates=members,
        findings=list(dict.fromkeys([*findings, *_notes_on_other_tables(found)])),
        record_findings=record_findings,
        expired=frozenset(expired),
        directory=directory,
        events=events,
        versions=shelf.read,
        origins={key: its.origins for key, its in rated.items()},
        carried=carried,
    )
