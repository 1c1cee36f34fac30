"""Joins what the files held into the records of a run: one to an id, checked, and ready to rate."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import pyarrow as pa

from calib.fingerprint import fingerprint
from calib.fitting.admission import Candidate, admit
from calib.fitting.family import Library, shipped
from calib.plausibility import check_entry, doubts, system_doubts
from calib.prepare import panel_from_curve
from calib.rating.og100 import RatingHour
from calib.rating.published import PublishedTable, audit
from calib.records.base import Record
from calib.records.collector import Collector
from calib.records.findings import Finding, InputError
from calib.records.measured import Conditions, MeasuredPoint, Month
from calib.records.specimen import Panel
from calib.records.system import System
from calib.records.weather import Weather
from calib.testdata.reduction import Reduction, reduce_test
from warehouse.display import place
from warehouse.readers.config import Config
from warehouse.readers.contents import Contents
from warehouse.schema import TABLES

R = TypeVar("R", bound=Record)
T = TypeVar("T")

NOT_RATED: dict[type[Record], str] = {
    Conditions: "conditions for `predict`",
    Month: "months for `fchart`",
    RatingHour: "rating days for the settings",
}


@dataclass(eq=False)
class Intake:
    """Records are in the order of their ids, so that tables do not depend on the order of the files."""

    panels: dict[str, Panel] = field(default_factory=dict)
    published: dict[str, PublishedTable | None] = field(default_factory=dict)
    input_hashes: dict[str, str] = field(default_factory=dict)  # by collector, with its test data
    systems: dict[str, System] = field(default_factory=dict)
    weathers: dict[str, Weather] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    test_points: list[pa.Table] = field(default_factory=list)
    test_fits: list[dict[str, Any]] = field(default_factory=list)
    file_hashes: dict[str, str] = field(default_factory=dict)
    library: Library = field(default_factory=shipped)
    candidates: list[Candidate] = field(default_factory=list)

    def tables(self) -> dict[str, pa.Table]:
        sites = [
            {name: getattr(site, name) for name in ("site_id", "name", "utc_offset_h", "elevation_m", "wind_height_m")}
            | {"latitude_deg": site.latitude, "longitude_deg": site.longitude}
            | {"mean_wind_m_s": site.wind.mean(), "mean_t_air_c": site.t_air.mean()}
            for site in self.weathers.values()
        ]
        return {
            "collectors": TABLES["collectors"].of([panel.collector.model_dump() for panel in self.panels.values()]),
            "systems": TABLES["systems"].of([system.model_dump() for system in self.systems.values()]),
            "sites": TABLES["sites"].of(sites),
            "test_points": pa.concat_tables([TABLES["test_points"].of([]), *self.test_points]),
            "test_fits": TABLES["test_fits"].of(self.test_fits),
            "prior_library": TABLES["prior_library"].of(
                [
                    c.collector.model_dump()
                    | vars(c)
                    | {"member_id": c.collector.collector_id, "member_group": c.group}
                    for c in self.candidates
                ]
            ),
        }

    def drop(self, record: Record) -> None:
        """Take out a system; or a collector, with the systems that depend on it."""
        if isinstance(record, System):
            self.systems.pop(record.system_id, None)
            return
        collector_id = str(record.record_id)
        self.panels.pop(collector_id, None)
        for system in [system for system in self.systems.values() if system.collector_id == collector_id]:
            self.findings.append(
                system.finding("refused", f"its collector, {collector_id!r}, was refused", "collector_id")
            )
            del self.systems[system.system_id]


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
            findings += [
                other.finding("note", f"the same record as in {place(dict(first))}", id_field) for other in rest
            ]
            continue
        for record in (first, *rest):
            other = next(other for other in (first, *rest) if other.figures() != record.figures())
            findings.append(
                record.finding("refused", f"a different record in {place(dict(other))} has this id too", id_field)
            )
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


def _fit_row(collector_id: str, result: Reduction) -> dict[str, Any]:
    row: dict[str, Any] = {"collector_id": collector_id}
    if fit := result.fit:
        row |= dict.fromkeys(("a2", "a3", "a4", "a5", "a6"), 0.0) | fit.values
        row |= {f"{term}_stderr": error for term, error in fit.stderr.items()}
        row |= {
            "method": "quasi_dynamic" if fit.dynamic else "steady_state",
            "temperature_basis": "mean" if result.on_mean else "inlet",
            "points_used": int(result.rows.excluded_because.isna().sum()),
            "rms_w_m2": fit.rms,
            "wind_noise_m_s": fit.wind_noise,
            "fitted_terms": ", ".join(fit.values),
            "covariance": fit.covariance.to_numpy().ravel(),
        }
    for name, estimate in (("iam_b0", result.b0), ("time_constant_s", result.time_constant)):
        if estimate:
            row |= {name: estimate.value, f"{name}_stderr": estimate.stderr}
    return row


def _panel(collector: Collector, points: list[MeasuredPoint], config: Config, intake: Intake) -> Panel | None:
    check_entry(collector)
    if not points:
        return panel_from_curve(collector, config.settings, intake.findings)
    result = reduce_test(collector, points, config.settings)
    intake.findings += result.findings
    rows = result.rows.assign(
        used=result.rows.excluded_because.isna() & (result.panel is not None), row=result.rows.row.astype("Int64")
    )
    intake.test_points.append(TABLES["test_points"].of(rows.to_dict("records")))
    if result.panel:
        intake.test_fits.append(_fit_row(collector.collector_id, result))
    return result.panel


def _take_collectors(contents: Contents, config: Config, intake: Intake) -> None:
    points = _grouped((point.collector_id, point) for point in contents.of(MeasuredPoint))
    collectors = contents.of(Collector)
    designs = [c for c in collectors if not c.tested and not c.has_curve and c.collector_id not in points]
    intake.findings += [
        c.finding("note", "construction data with no curve; `windrate design` gives it one") for c in designs
    ]
    skipped = set(map(id, designs))
    for name, collector in _unique(
        [c for c in collectors if id(c) not in skipped], "collector_id", intake.findings
    ).items():
        mine = _distinct_points(points.get(name, []), intake.findings)
        try:
            panel = _panel(collector, mine, config, intake)
        except InputError as error:
            intake.findings.append(collector.finding("refused", str(error), error.field))
            continue
        points.pop(name, None)
        if panel:
            intake.panels[name] = panel
            intake.findings += doubts(panel)
            intake.published[name] = audit(panel, config.days, intake.findings)
            intake.input_hashes[name] = fingerprint(collector.figures(), [point.figures() for point in mine])
    for name, orphans in points.items():
        message = f"{len(orphans)} test points belong to {name!r}, which is not among the usable collectors"
        intake.findings.append(orphans[0].finding("refused", message, "collector_id"))
        verdict = {"used": False, "excluded_because": "no_collector"}
        intake.test_points.append(TABLES["test_points"].of([point.model_dump() | verdict for point in orphans]))


def _take_systems(contents: Contents, intake: Intake) -> None:
    refused = {finding.record_id for finding in intake.findings if finding.severity == "refused"}
    for name, system in _unique(contents.of(System), "system_id", intake.findings).items():
        if (panel := intake.panels.get(system.collector_id)) is None:
            fate = "was refused" if system.collector_id in refused else "is not among the inputs"
            intake.findings.append(
                system.finding("refused", f"its collector, {system.collector_id!r}, {fate}", "collector_id")
            )
            continue
        intake.systems[name] = system
        defaults = system.unstated(panel.collector.kind == "tubular")
        intake.findings += [system.finding("note", f"not stated; taken as {getattr(system, c)}", c) for c in defaults]
        intake.findings += system_doubts(system, panel, [site.latitude for site in intake.weathers.values()])


def _take_weather(contents: Contents, intake: Intake) -> None:
    for site_id, found in _grouped(
        (weather.site_id, (source, weather)) for source, weather in contents.weathers.items()
    ).items():
        if len({fingerprint(weather) for _, weather in found}) == 1:
            intake.weathers[site_id] = found[0][1]
            continue
        sources = " and ".join(source for source, _ in found)
        message = f"{sources} differ, but share a stem, which is the site's id; rename one"
        intake.findings += [Finding("refused", message, "site_id", site_id, source) for source, _ in found]


def _take_library(config: Config, intake: Intake) -> None:
    offered = Intake(findings=list(config.wind_tested.findings))
    _take_collectors(config.wind_tested, config, offered)
    intake.library, intake.candidates = admit(list(offered.panels.values()))
    unread = [finding for finding in offered.findings if finding.severity == "refused"]
    unfit = [c.collector.finding("refused", c.left_out_because) for c in intake.candidates if c.left_out_because]
    intake.findings += [
        replace(finding, severity="warning", message=f"left out of the library of priors: {finding.message}")
        for finding in (*unread, *unfit)
    ]


def assemble(contents: Contents, config: Config) -> Intake:
    intake = Intake(findings=list(contents.findings), file_hashes=contents.hashes | config.wind_tested.hashes)
    _take_collectors(contents, config, intake)
    _take_library(config, intake)
    _take_weather(contents, intake)
    _take_systems(contents, intake)
    for kind, what in NOT_RATED.items():
        sources = dict.fromkeys(record.source for record in contents.of(kind))
        intake.findings += [
            Finding("note", f"a table of {what}; there is nothing in it to rate", source=s) for s in sources
        ]
    return intake


def owned(rows: list[dict[str, Any]], record: Record) -> list[Finding]:
    """A step's findings, given the name and place of the record that they are about."""
    return [replace(Finding(**row), record_id=record.record_id, source=record.source, row=record.row) for row in rows]
