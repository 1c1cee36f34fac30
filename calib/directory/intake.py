"""Compares what a run has read with the directory, and returns the records that are to be rated."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

from calib.collector.plausibility import system_doubts, without_false_doubts
from calib.directory.amendments import Amender, Amendment
from calib.directory.events import Event, fold
from calib.directory.inbox import Load, inbox_of
from calib.directory.listings import Directory, Key, Label, Refusal, rated_in
from calib.directory.preparation import Entry, Prepared, Preparer
from calib.directory.remarks import kept_and_stale, likely_twins
from calib.directory.rules import Inbox, Policy, decide
from calib.directory.versions import Candidates, Version
from calib.fitting.admission import Candidate, admit
from calib.fitting.family import Library
from calib.rating.og100 import RatingDays, RatingHour
from calib.records.base import Record
from calib.records.collector import Collector
from calib.records.findings import Finding, Severity
from calib.records.found import Found, Origin
from calib.records.log import Log
from calib.records.measured import Conditions, Month
from calib.records.settings import Settings
from calib.records.system import System
from calib.records.weather import Weather
from calib.testdata.reduction import Reduction

T = TypeVar("T")

NOT_RATED: dict[type[Record], str] = {
    Conditions: "conditions for `predict`",
    Month: "months for `fchart`",
    RatingHour: "rating days for the settings",
}
LOST = "the warehouse has no copy of it, so it cannot be kept; give its file again"


@dataclass(frozen=True, eq=False)
class Past:
    """The directory as a run finds it, and what the run is asked to do. The defaults stand for no directory."""

    run_id: str | None = None  # of the run that is being made
    directory: Directory = field(default_factory=dict)
    policy: Policy = field(default_factory=Policy)
    load: Load = lambda _: {}
    read_again: Mapping[Key, Version] = field(default_factory=dict)  # for `rerate`: kept records, from their files
    reusable: frozenset[Key] = frozenset()  # records whose previous rows stay valid, if no event touches them
    refused_later: Mapping[str, Sequence[Finding]] = field(default_factory=dict)  # by a later stage, for each version
    findings: Sequence[Finding] = ()


@dataclass(frozen=True, eq=False)
class Intake:
    """What a run rates. Records are sorted by id, so that the tables do not depend on the order of the files."""

    collectors: Mapping[str, Entry]
    systems: Mapping[str, System]
    sites: Mapping[str, Weather]
    tests: Mapping[str, Reduction]
    orphans: Sequence[Log]  # test data of no usable collector
    library: Library
    candidates: Sequence[Candidate]
    findings: Sequence[Finding]
    directory: Directory
    events: Sequence[Event]
    versions: Mapping[str, Version]  # those that this run has read
    origins: Mapping[Key, Sequence[Origin]]
    carried: frozenset[Key]  # rated records that have not changed, and so are left out of the fields above


def _find_carried(past: Past, directory: Directory, events: Sequence[Event], inbox: Inbox) -> frozenset[Key]:
    """Return the records whose rows can be taken from the previous run.

    A collector and its systems go together, and so do records of one id, since a finding does not say whose it is.
    """
    if not past.reusable:
        return frozenset()
    before, now = rated_in(past.directory), rated_in(directory)
    sites = [
        {key: label.version for key, label in rated.items() if key.record_type == "site"} for rated in (before, now)
    ]
    if sites[0] != sites[1]:
        return frozenset()
    touched = {*(event.key for event in events), *inbox.refusals, *(now.keys() - past.reusable)}
    links = defaultdict(set)
    for key, label in (*before.items(), *now.items()):
        if label.collector_id is not None:
            links[key.record_id].add(label.collector_id)
            links[label.collector_id].add(key.record_id)
    changed: set[str] = set()
    waiting = [key.record_id for key in touched]
    while waiting:
        if (name := waiting.pop()) not in changed:
            changed.add(name)
            waiting += links.get(name, ())
    return frozenset(key for key in now if key.record_id not in changed)


def _decide_and_prepare(
    past: Past, inbox: Inbox, versions: Mapping[str, Version], prepare: Preparer, lost: list[Finding]
) -> tuple[list[Event], Directory, frozenset[Key]]:
    """Return the events, the new directory, and the records that are carried. All other rated ones are then prepared.

    Under this run's settings, a stored version may turn out not to be ratable, or a system may be amended to use
    another collector. The rules are then applied again.
    """
    while True:
        events = decide(past.directory, inbox, past.policy)
        directory = dict(sorted(fold(past.directory, events, past.run_id).items()))
        carried = _find_carried(past, directory, events, inbox)
        wanted = {key: label for key, label in rated_in(directory).items() if key not in carried}
        at_hand = versions.keys() | prepare.done.keys()
        stored = past.load({key: label for key, label in wanted.items() if label.version not in at_hand})
        unratable, relinked = {}, {}
        for key, label in wanted.items():
            if version := versions.get(label.version) or stored.get(key):
                prepare(label.version, version)
            if (prepared := prepare.done.get(label.version)) is None:
                unratable[label.version] = LOST
                severity: Severity = "refused" if label.figures_hash else "warning"
                lost.append(label.finding(key, severity, LOST, code="history_incomplete"))
            elif prepared.value is None:
                unratable[label.version] = prepared.why_refused
            elif (uses := getattr(prepared.value, "uses_collector_id", None)) != label.collector_id:
                relinked[key] = replace(label, collector_id=uses)
        if not (unratable or relinked):
            return events, directory, carried
        inbox = replace(inbox, unratable={**inbox.unratable, **unratable}, read_again={**inbox.read_again, **relinked})


def _admit_to_library(
    offered: Found, settings: Settings, days: RatingDays, findings: list[Finding]
) -> tuple[Library, list[Candidate]]:
    prepare = Preparer(settings, days)
    found = Candidates(offered, settings, prepare.amend)
    prepared = [prepare(key.record_id, its) for key, its in found.versions.items() if key.record_type == "collector"]
    library, candidates = admit([each.value.panel for each in prepared if isinstance(each.value, Entry)])
    all_findings = [*found.findings, *(finding for each in prepared for finding in each.findings)]
    all_findings += [
        c.collector.finding("refused", c.left_out_because, code="left_out_of_library")
        for c in candidates
        if c.left_out_because
    ]
    for refusal in (finding for finding in all_findings if finding.severity == "refused"):
        message = f"left out of the library of priors: {refusal.message}"
        findings.append(replace(refusal, severity="warning", message=message, code="left_out_of_library"))
    return library, candidates


def _system_findings(system: System, collector: Entry, sites: Mapping[str, Weather]) -> Iterator[Finding]:
    for name in system.unstated(collector.panel.collector.kind == "tubular"):
        value = system.taken(name)
        message = f"not stated; taken as {round(value, 3) if isinstance(value, float) else value}"
        yield system.finding("note", message, name, code="default_taken")
    yield from system_doubts(system, collector.panel, {name: site.latitude for name, site in sites.items()})


def _notes_on_other_tables(found: Found) -> Iterator[Finding]:
    for kind, what in NOT_RATED.items():
        for source in dict.fromkeys(record.source for record in found.of(kind)):
            message = f"this is a table of {what}; there is nothing in it to rate"
            yield Finding("note", message, source=source, code="nothing_to_rate")


def _find_orphans(candidates: Candidates, prepared: Mapping[Key, Prepared]) -> dict[str, list[Log]]:
    """Return the test data whose collector has no row, or has one that cannot be used."""
    reduced = {key.record_id for key, its in prepared.items() if its.test}
    return {name: logs for name, logs in sorted(candidates.logs.items()) if name not in reduced}


def _orphan_refusal(name: str, logs: Sequence[Log]) -> Finding:
    count = sum(len(log.rows) for log in logs)
    message = (
        f"{count} test points belong to {name!r}, which has no usable row among the inputs; add or correct its row"
    )
    return logs[0].finding("refused", message, "collector_id", code="no_collector")


def assemble(
    found: Found,
    wind_tested: Found,
    settings: Settings,
    days: RatingDays,
    past: Past | None = None,
    amendments: Sequence[Amendment] = (),
) -> Intake:
    """Return the records of a run. `wind_tested` holds what the settings offer to the library of priors."""
    past = past or Past()
    prepare = Preparer(settings, days, Amender(amendments), past.refused_later)
    candidates = Candidates(found, settings, prepare.amend)
    labels = {key: version.label(prepare.amend) for key, version in candidates.versions.items()}
    versions = {labels[key].version: version for key, version in candidates.versions.items()}
    inbox = inbox_of(found, candidates, labels, prepare, past.directory, past.load)
    submitted = {key: prepare.done[label.version] for key, label in labels.items()}
    orphans = _find_orphans(candidates, submitted)
    findings = [*candidates.findings, *past.findings, *(_orphan_refusal(*orphan) for orphan in orphans.items())]

    read_again: dict[Key, Label] = {}
    for key, version in past.read_again.items():
        held = past.directory[key].held
        read_again[key] = replace(version.label(prepare.amend), read_in_run_id=held.read_in_run_id if held else None)
        versions[read_again[key].version] = version
    refusals = {Key("collector", name): Refusal(_orphan_refusal(name, logs).message) for name, logs in orphans.items()}
    inbox = replace(inbox, refusals=refusals | dict(inbox.refusals), read_again=read_again)

    events, directory, carried = _decide_and_prepare(past, inbox, versions, prepare, findings)
    rated = {key: prepare.done[label.version] for key, label in rated_in(directory).items() if key not in carried}
    for key, its in rated.items():
        if isinstance(its.value, Collector):
            rated[key] = prepare.sharing(its, rated[Key("collector", str(its.value.tested_as))])

    def of_type(kind: type[T]) -> dict[str, T]:
        return {key.record_id: its.value for key, its in rated.items() if isinstance(its.value, kind)}

    collectors, systems, sites = of_type(Entry), of_type(System), of_type(Weather)
    failed = [its for its in prepare.done.values() if its.value is None]
    findings += [finding for its in (*rated.values(), *failed) for finding in its.findings]
    findings += [finding for event in events for finding in event.findings]
    findings += [*kept_and_stale(directory), *likely_twins(directory), *prepare.amend.unmatched()]
    for system in systems.values():
        findings += _system_findings(system, collectors[system.collector_id], sites)
    library, members = _admit_to_library(wind_tested, settings, days, findings)
    refused_tests = {key: its for key, its in submitted.items() if its.value is None}
    return Intake(
        collectors,
        systems,
        sites,
        {key.record_id: its.test for key, its in sorted((refused_tests | rated).items()) if its.test},
        [log for logs in orphans.values() for log in logs],
        library,
        members,
        list(dict.fromkeys([*without_false_doubts(findings, systems.values()), *_notes_on_other_tables(found)])),
        directory,
        events,
        versions,
        {key: its.origins for key, its in rated.items()},
        carried,
    )
