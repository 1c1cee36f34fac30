"""Joins what the files held into the records of a run: one to an id, checked, and ready to rate."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from calib.fingerprint import fingerprint
from calib.fitting.admission import Candidate, admit
from calib.fitting.family import Library
from calib.plausibility import check_entry, doubts, system_doubts
from calib.prepare import panel_from_curve
from calib.rating.og100 import RatingDays, RatingHour
from calib.rating.published import PublishedTable, audit
from calib.records.base import Record
from calib.records.collector import Collector
from calib.records.findings import Finding, InputError
from calib.records.found import Found
from calib.records.measured import Conditions, MeasuredPoint, Month
from calib.records.settings import Settings
from calib.records.specimen import Panel
from calib.records.system import System
from calib.records.weather import Weather
from calib.testdata.reduction import Reduction, reduce_test

R = TypeVar("R", bound=Record)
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


@dataclass(frozen=True, eq=False)
class Intake:
    """Records are in the order of their ids, so that tables do not depend on the order of the files."""

    collectors: Mapping[str, Entry]
    systems: Mapping[str, System]
    sites: Mapping[str, Weather]
    tests: Mapping[str, Reduction]
    orphans: Sequence[MeasuredPoint]  # test data of no usable collector
    library: Library
    candidates: Sequence[Candidate]
    findings: Sequence[Finding]

    def without(self, collectors: Collection[str], systems: Collection[str]) -> "Intake":
        """Less the records that a later stage refused, and the systems that depend on them."""
        bereft = [system for system in self.systems.values() if system.collector_id in collectors]
        gone = {*systems, *(system.system_id for system in bereft)}
        return replace(
            self,
            collectors={name: entry for name, entry in self.collectors.items() if name not in collectors},
            systems={name: system for name, system in self.systems.items() if name not in gone},
            findings=[*self.findings, *(_no_collector(system, "was refused") for system in bereft)],
        )


def _no_collector(system: System, fate: str) -> Finding:
    return system.finding("refused", f"its collector, {system.collector_id!r}, {fate}", "collector_id")


def _grouped(pairs: Iterable[tuple[str, T]]) -> dict[str, list[T]]:
    groups = defaultdict(list)
    for name, item in pairs:
        groups[name].append(item)
    return dict(sorted(groups.items()))


def _unique(records: Sequence[R], id_field: str, findings: list[Finding]) -> dict[str, R]:
    """A repeated record counts once. Of different records with one id none is rated, as any could be the right one."""
    kept = {}
    for name, (first, *rest) in _grouped((str(record.record_id), record) for record in records).items():
        if all(other.figures() == first.figures() for other in rest):
            kept[name] = first
            findings += [other.finding("note", f"the same record as in {first.place}", id_field) for other in rest]
            continue
        for record in (first, *rest):
            other = next(other for other in (first, *rest) if other.figures() != record.figures())
            findings.append(record.finding("refused", f"a different record in {other.place} has this id too", id_field))
    return kept


def _distinct_points(points: list[MeasuredPoint], findings: list[Finding]) -> list[MeasuredPoint]:
    """A second copy of a file would make the same data look more certain."""
    files: dict[str, list[MeasuredPoint]] = {}
    for rows in _grouped((str(point.source), point) for point in points).values():
        if (first := files.setdefault(fingerprint([row.figures() for row in rows]), rows)) is not rows:
            findings.append(rows[0].finding("note", f"the same test data as in {first[0].source}; used once"))
    joined = [point for rows in files.values() for point in rows]
    if len(files) > 1:
        names = " and ".join(str(rows[0].source) for rows in files.values())
        findings.append(joined[0].finding("note", f"the test data in {names} are fitted together"))
    return joined


def _entry(
    collector: Collector, points: list[MeasuredPoint], settings: Settings, days: RatingDays, findings: list[Finding]
) -> tuple[Entry | None, Reduction | None]:
    """Raises InputError."""
    check_entry(collector)
    test = reduce_test(collector, points, settings) if points else None
    findings += test.findings if test else []
    if (panel := test.panel if test else panel_from_curve(collector, settings, findings)) is None:
        return None, test
    findings += doubts(panel)
    input_hash = fingerprint(collector.figures(), [point.figures() for point in points])
    return Entry(panel, audit(panel, days, findings), input_hash), test


def _collectors(
    found: Found, settings: Settings, days: RatingDays, findings: list[Finding]
) -> tuple[dict[str, Entry], dict[str, Reduction], list[MeasuredPoint]]:
    points = _grouped((point.collector_id, point) for point in found.of(MeasuredPoint))
    tested, entries, tests = list[Collector](), dict[str, Entry](), dict[str, Reduction]()
    for collector in found.of(Collector):
        if collector.tested or collector.has_curve or collector.collector_id in points:
            tested.append(collector)
        else:
            findings.append(
                collector.finding("note", "construction data with no curve; `windrate design` gives it one")
            )
    for name, collector in _unique(tested, "collector_id", findings).items():
        try:
            entry, test = _entry(collector, _distinct_points(points.get(name, []), findings), settings, days, findings)
        except InputError as error:
            findings.append(collector.finding("refused", str(error), error.field))
            continue
        points.pop(name, None)
        entries |= {name: entry} if entry else {}
        tests |= {name: test} if test else {}
    for name, orphans in points.items():
        message = f"{len(orphans)} test points belong to {name!r}, which is not among the usable collectors"
        findings.append(orphans[0].finding("refused", message, "collector_id"))
    return entries, tests, [point for orphans in points.values() for point in orphans]


def _systems(
    found: Found, collectors: Mapping[str, Entry], sites: Mapping[str, Weather], findings: list[Finding]
) -> dict[str, System]:
    refused, systems = {finding.record_id for finding in findings if finding.severity == "refused"}, {}
    for name, system in _unique(found.of(System), "system_id", findings).items():
        if (entry := collectors.get(system.collector_id)) is None:
            findings.append(
                _no_collector(system, "was refused" if system.collector_id in refused else "is not among the inputs")
            )
            continue
        systems[name] = system
        defaults = system.unstated(entry.panel.collector.kind == "tubular")
        findings += [system.finding("note", f"not stated; taken as {getattr(system, c)}", c) for c in defaults]
        findings += system_doubts(system, entry.panel, [site.latitude for site in sites.values()])
    return systems


def _sites(found: Found, findings: list[Finding]) -> dict[str, Weather]:
    sites = {}
    for site_id, sources in _grouped((weather.site_id, source) for source, weather in found.weathers.items()).items():
        if len({fingerprint(found.weathers[source]) for source in sources}) == 1:
            sites[site_id] = found.weathers[sources[0]]
            continue
        message = f"{' and '.join(sources)} differ, but share a stem, which is the site's id; rename one"
        findings += [Finding("refused", message, "site_id", site_id, source) for source in sources]
    return sites


def _library(
    offered: Found, settings: Settings, days: RatingDays, findings: list[Finding]
) -> tuple[Library, list[Candidate]]:
    said = list(offered.findings)
    library, candidates = admit([entry.panel for entry in _collectors(offered, settings, days, said)[0].values()])
    said += [c.collector.finding("refused", c.left_out_because) for c in candidates if c.left_out_because]
    findings += [
        replace(finding, severity="warning", message=f"left out of the library of priors: {finding.message}")
        for finding in said
        if finding.severity == "refused"
    ]
    return library, candidates


def assemble(found: Found, wind_tested: Found, settings: Settings, days: RatingDays) -> Intake:
    """`wind_tested` is what the settings offer to the library of priors."""
    findings = list(found.findings)
    collectors, tests, orphans = _collectors(found, settings, days, findings)
    library, candidates = _library(wind_tested, settings, days, findings)
    sites = _sites(found, findings)
    systems = _systems(found, collectors, sites, findings)
    for kind, what in NOT_RATED.items():
        sources = dict.fromkeys(record.source for record in found.of(kind))
        findings += [Finding("note", f"a table of {what}; there is nothing in it to rate", source=s) for s in sources]
    return Intake(collectors, systems, sites, tests, orphans, library, candidates, findings)
