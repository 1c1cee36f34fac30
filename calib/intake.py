"""Joins what the files held into the records of a run: one to an id, checked, and ready to rate."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

from calib.amendments import Amender, Amendment
from calib.directory import Keeper, Key, Listing, Past, Version, Versions
from calib.fingerprint import fingerprint
from calib.fitting.admission import Candidate, admit
from calib.fitting.family import Library
from calib.plausibility import check_entry, doubts, system_doubts, without_false_doubts
from calib.prepare import panel_from_curve
from calib.rating.og100 import RatingDays, RatingHour
from calib.rating.published import PublishedTable, audit
from calib.records.base import Record
from calib.records.collector import Collector
from calib.records.findings import Finding, InputError
from calib.records.found import Found
from calib.records.log import Log
from calib.records.measured import Conditions, Month
from calib.records.settings import Settings
from calib.records.specimen import Panel
from calib.records.system import System
from calib.records.weather import Weather
from calib.sameness import are_same, have_same_points, the_one
from calib.testdata.reduction import Reduction, reduce_test

R = TypeVar("R", Collector, System)
T = TypeVar("T")

NOT_RATED: dict[type[Record], str] = {
    Conditions: "conditions for `predict`",
    Month: "months for `fchart`",
    RatingHour: "rating days for the settings",
}


@dataclass(frozen=True, eq=False, slots=True)
class Entry:
    """A collector that has been taken in."""

    panel: Panel
    published: PublishedTable | None
    input_hash: str  # of its figures and its test data
    given: Collector | None = None  # as it was read, where its test data then changed it
    test: Reduction | None = None


@dataclass(frozen=True, eq=False)
class Intake:
    """Records are in the order of their ids, so that tables do not depend on the order of the files."""

    collectors: Mapping[str, Entry]
    systems: Mapping[str, System]
    sites: Mapping[str, Weather]
    site_sources: Mapping[str, str | None]
    tests: Mapping[str, Reduction]
    orphans: Sequence[Log]  # test data of no usable collector
    library: Library
    candidates: Sequence[Candidate]
    findings: Sequence[Finding]
    listings: Mapping[Key, Listing]

    def without(self, refusals: Mapping[Key, Sequence[Finding]]) -> "Intake":
        """Less the records that a later stage refused, and the systems that depend on them."""
        bereft = [system for system in self.systems.values() if Key("collector", system.collector_id) in refusals]
        more = {Key("system", system.system_id): [_no_collector(system, "was refused")] for system in bereft}
        gone = {
            key: Listing("refused", self.listings[key].first_run_id, why[0].message)
            for key, why in {**more, **refusals}.items()
        }
        return replace(
            self,
            collectors={name: entry for name, entry in self.collectors.items() if Key("collector", name) not in gone},
            systems={name: system for name, system in self.systems.items() if Key("system", name) not in gone},
            findings=[*self.findings, *(finding for [finding] in more.values())],
            listings={**self.listings, **gone},
        )


def _no_collector(system: System, fate: str) -> Finding:
    message = f"its collector, {system.collector_id!r}, {fate}"
    return system.finding("refused", message, "collector_id", code="no_collector")


def _grouped(pairs: Iterable[tuple[str, T]]) -> dict[str, list[T]]:
    groups = defaultdict(list)
    for name, item in pairs:
        groups[name].append(item)
    return dict(sorted(groups.items()))


def _unique(records: Sequence[R], id_field: str, settings: Settings, findings: list[Finding]) -> dict[str, R]:
    groups = _grouped((str(record.record_id), record) for record in records)
    chosen = {name: one for name, group in groups.items() if (one := the_one(group, id_field, settings, findings))}
    # What a reader doubted in an earlier revision casts no doubt on the one that is rated.
    superseded = {(f.record_id, f.source, f.row) for f in findings if f.code == "superseded"}
    findings[:] = [f for f in findings if f.severity != "warning" or (f.record_id, f.source, f.row) not in superseded]
    return chosen


def _version(value: T, record: Collector | System, found: Found, data: Iterable[Log] = ()) -> Version[T]:
    own, *others = (found.files.get(str(s), str(s)) for s in (record.source, *dict.fromkeys(p.source for p in data)))
    return Version(value, (own, *dict.fromkeys(others)), record.revision, record.source, record.row)


def _distinct_points(logs: list[Log], findings: list[Finding]) -> list[Log]:
    """A second copy of a file would make the same data look more certain."""
    distinct: dict[str, Log] = {}
    for log in sorted(logs, key=lambda log: (str(log.source), log.row or 0)):
        if (first := distinct.setdefault(fingerprint(log.figures()), log)) is not log:
            message = f"the same test data as in {first.source}; used once"
            findings.append(log.finding("note", message, code="repeated_test_data"))
    joined = list(distinct.values())
    if len(sources := list(dict.fromkeys(str(log.source) for log in joined))) > 1:
        names = " and ".join(sources) if len(sources) < 5 else f"{sources[0]} and {len(sources) - 1} more files"
        findings.append(
            joined[0].finding("note", f"the test data in {names} are fitted together", code="joined_test_data")
        )
    return joined


@dataclass(eq=False)
class _Collectors:
    """Makes entries of the collectors that were found, and notes the test data that give none."""

    settings: Settings
    days: RatingDays
    amend: Amender = field(default_factory=Amender)
    failed_tests: dict[str, Reduction] = field(default_factory=dict)
    orphans: list[Log] = field(default_factory=list)

    def _entry(self, collector: Collector, points: list[Log], findings: list[Finding]) -> Entry | None:
        """Raises InputError."""
        check_entry(collector)
        test = reduce_test(collector, points, self.settings) if points else None
        findings += test.findings if test else []
        if (panel := test.panel if test else panel_from_curve(collector, self.settings, findings)) is None:
            self.failed_tests |= {collector.collector_id: test} if test else {}
            return None
        findings += doubts(panel, self.settings.rating_flow)
        data = [point.figures() for point in points]
        entry = Entry(panel, audit(panel, self.days, findings), fingerprint(collector.figures(), data))
        return replace(entry, given=collector, test=test) if test else entry

    def __call__(self, found: Found, findings: list[Finding]) -> Versions[Entry]:
        points = _grouped((point.collector_id, point) for point in found.of(Log))
        tested, versions = list[Collector](), {}
        for collector in self.amend(found.of(Collector), findings):
            if collector.tested or collector.has_curve or collector.collector_id in points:
                tested.append(collector)
            else:
                message = "construction data with no curve; `windrate design` gives it one"
                findings.append(collector.finding("note", message, code="construction_only"))
        for name, collector in _unique(tested, "collector_id", self.settings, findings).items():
            mine = _distinct_points(points.get(name, []), findings)
            try:
                if entry := self._entry(collector, mine, findings):
                    rows = entry.test.rows if entry.test else None
                    versions[name] = replace(_version(entry, collector, found, mine), points=rows)
                points.pop(name, None)
            except InputError as error:
                findings.append(collector.finding("refused", str(error), error.field, code=error.code))
        for name, orphans in points.items():
            count = sum(len(log.rows) for log in orphans)
            message = f"{count} test points belong to {name!r}, which has no usable row among the inputs"
            findings.append(orphans[0].finding("refused", message, "collector_id", code="no_collector"))
            self.orphans += orphans
        return versions

    def same(self, one: Entry, other: Entry, row_alone: bool) -> bool:
        unnamed = dict.fromkeys(("manufacturer", "model"))
        ours, theirs = ((entry.given or entry.panel.collector).model_copy(update=unnamed) for entry in (one, other))
        if not are_same(ours, theirs, self.settings):
            return False
        if one.test and other.test and not row_alone:
            return have_same_points(one.test.rows, other.test.rows)
        return row_alone or one.test is other.test


def _systems(
    found: Found,
    keeper: Keeper,
    collectors: Mapping[str, Entry],
    settings: Settings,
    amend: Amender,
    findings: list[Finding],
) -> dict[str, System]:
    refused = {finding.record_id for finding in findings if finding.severity == "refused"}

    def withdrawal(system: System) -> Listing | None:
        listing = keeper.listings.get(Key("collector", system.collector_id))
        return listing if listing and listing.status == "withdrawn" else None

    def take(found: Found, findings: list[Finding]) -> Versions[System]:
        versions = {}
        for name, system in _unique(amend(found.of(System), findings), "system_id", settings, findings).items():
            if system.collector_id in collectors or withdrawal(system):
                versions[name] = _version(system, system, found)
            else:
                fate = "was refused" if system.collector_id in refused else "is not among the inputs"
                findings.append(_no_collector(system, fate))
        return versions

    systems = {}
    for name, version in keeper.reconcile(
        "system", take(found, findings), take, lambda a, b, _: are_same(a, b, settings)
    ).items():
        if listing := withdrawal(system := version.value):
            reason = f"its collector, {system.collector_id!r}, is withdrawn: {listing.reason}"
            key = Key("system", name)
            keeper.listings[key] = replace(keeper.listings[key], status="dormant", reason=reason)
            findings[:] = [f for f in findings if f.record_id != name or f.severity == "refused"]
            findings.append(system.finding("note", reason, "collector_id", code="withdrawn"))
        else:
            systems[name] = system
    return systems


def _sites(found: Found, findings: list[Finding]) -> Versions[Weather]:
    sites = {}
    for site_id, sources in _grouped((weather.site_id, source) for source, weather in found.weathers.items()).items():
        if len({fingerprint(found.weathers[source]) for source in sources}) == 1:
            sites[site_id] = Version(
                found.weathers[sources[0]], (found.files.get(sources[0], sources[0]),), None, sources[0]
            )
            continue
        message = f"{' and '.join(sources)} differ, but share a stem, which is the site's id; rename one"
        findings += [Finding("refused", message, "site_id", site_id, s, code="conflicting_sites") for s in sources]
    return sites


def _library(
    offered: Found, settings: Settings, days: RatingDays, findings: list[Finding]
) -> tuple[Library, list[Candidate]]:
    said = list(offered.findings)
    library, candidates = admit(
        [version.value.panel for version in _Collectors(settings, days)(offered, said).values()]
    )
    said += [
        c.collector.finding("refused", c.left_out_because, code="left_out_of_library")
        for c in candidates
        if c.left_out_because
    ]
    findings += [
        replace(
            f, severity="warning", message=f"left out of the library of priors: {f.message}", code="left_out_of_library"
        )
        for f in said
        if f.severity == "refused"
    ]
    return library, candidates


def _values(versions: Versions[T]) -> dict[str, T]:
    return {name: version.value for name, version in versions.items()}


def assemble(
    found: Found,
    wind_tested: Found,
    settings: Settings,
    days: RatingDays,
    past: Past | None = None,
    amendments: Sequence[Amendment] = (),
) -> Intake:
    """`wind_tested` is what the settings offer to the library of priors."""
    findings = list(found.findings)
    amend = Amender(amendments)
    take = _Collectors(settings, days, amend)
    keeper = Keeper(past or Past(), found, findings)
    take_kept = _Collectors(settings, days, amend)
    collectors = _values(keeper.reconcile("collector", take(found, findings), take_kept, take.same))
    library, candidates = _library(wind_tested, settings, days, findings)
    weather = keeper.reconcile(
        "site", _sites(found, findings), _sites, lambda a, b, _: fingerprint(a) == fingerprint(b)
    )
    sites = _values(weather)
    systems = _systems(found, keeper, collectors, settings, amend, findings)
    findings += amend.unmatched()
    for system in systems.values():
        panel = collectors[system.collector_id].panel
        for name in system.unstated(panel.collector.kind == "tubular"):
            value = system.taken(name)
            message = f"not stated; taken as {round(value, 3) if isinstance(value, float) else value}"
            findings.append(system.finding("note", message, name, code="default_taken"))
        findings += system_doubts(system, panel, [site.latitude for site in sites.values()])
    findings[:] = without_false_doubts(findings, systems.values())
    for kind, what in NOT_RATED.items():
        message, sources = (
            f"a table of {what}; there is nothing in it to rate",
            dict.fromkeys(r.source for r in found.of(kind)),
        )
        findings += [Finding("note", message, source=source, code="nothing_to_rate") for source in sources]
    tests = take.failed_tests | {name: entry.test for name, entry in collectors.items() if entry.test}
    return Intake(
        collectors,
        systems,
        sites,
        {name: version.source for name, version in weather.items()},
        dict(sorted(tests.items())),
        take.orphans,
        library,
        candidates,
        findings,
        keeper.listings,
    )
