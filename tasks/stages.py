"""The stages of a run. Each decides its jobs and their fingerprints, has them computed, and gathers the tables."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import pyarrow as pa

from calib.fingerprint import fingerprint
from calib.fitting.calibrate import needs_family
from calib.records.base import Record
from calib.records.findings import Finding
from calib.records.specimen import Specimen
from tasks.collector_steps import CALIBRATE, LEARN, RATE, RatingJob, learned_from
from tasks.intake import Intake, owned
from tasks.step import Bench, Step, key_of, method_version
from warehouse.readers.config import Config
from warehouse.schema import TABLES

SEVERITIES = ("refused", "warning", "note")


@dataclass(eq=False)
class Work:
    """A run in progress."""

    intake: Intake
    config: Config
    bench: Bench
    tables: dict[str, pa.Table] = field(default_factory=dict)
    calibration_keys: dict[str, str] = field(default_factory=dict)  # by collector
    rating_keys: dict[str, str] = field(default_factory=dict)
    priors_hash: str = ""
    fingerprints: dict[tuple[str, str, str | None], dict[str, Any]] = field(default_factory=dict)
    computed: set[tuple[str, str]] = field(default_factory=set)  # (record type, id)
    computed_fits: int = 0

    def priors_of(self, specimen: Specimen) -> str | None:
        """The hash of the learned priors, if this specimen's calibration uses them."""
        return self.priors_hash if needs_family(specimen) else None

    def take_findings(self, step: Step, keys: list[str], records: Sequence[Record]) -> None:
        """Give each record its job's findings. One that is refused leaves the run."""
        for rows, record in zip(self.bench.lists(step, "findings", keys).to_pylist(), records, strict=True):
            self.intake.findings += owned(rows, record)
            if any(row["severity"] == "refused" for row in rows):
                self.intake.drop(record)

    def gather(self, step: Step, keys: list[str], **owners: Sequence[str | None]) -> None:
        for table in step.tables:
            if table != "findings":
                self.tables[table] = self.bench.gather(step, table, keys, **owners)

    def trace(self, record_type: str, record: Record, site_id: str | None, was_computed: bool, **hashes: Any) -> None:
        """Note what a rating depends on, for `diff`, and whether it had to be computed."""
        name = str(record.record_id)
        place = {"record_type": record_type, "record_id": name, "site_id": site_id, "method": method_version()}
        self.fingerprints[record_type, name, site_id] = place | hashes
        if was_computed:
            self.computed.add((record_type, name))

    def findings(self) -> list[Finding]:
        """Each once, the gravest first."""
        return sorted(
            dict.fromkeys(self.intake.findings),
            key=lambda f: (SEVERITIES.index(f.severity), f.source or "", f.row or 0, f.record_id or ""),
        )

    def counts(self) -> dict[str, int]:
        intake, findings, computed = self.intake, self.findings(), Counter(kind for kind, _ in self.computed)
        return {
            "collectors": len(intake.panels),
            "systems": len(intake.systems),
            "sites": len(intake.weathers),
            "refused": len({(f.source, f.row, f.record_id) for f in findings if f.severity == "refused"}),
            "warnings": sum(finding.severity == "warning" for finding in findings),
            "computed_records": len(self.computed),
            "reused_records": len(intake.panels) + len(intake.systems) - len(self.computed),
            "computed_collectors": computed["collector"],
            "computed_systems": computed["system"],
            "computed_fits": self.computed_fits,
        }

    def finished_tables(self) -> dict[str, pa.Table]:
        findings = TABLES["findings"].of([asdict(finding) for finding in self.findings()])
        fingerprints = TABLES["fingerprints"].of(list(self.fingerprints.values()))
        return self.intake.tables() | self.tables | {"findings": findings, "fingerprints": fingerprints}


def calibrate_collectors(work: Work) -> None:
    """Learn the priors if any collector needs them, then fit every collector to every correlation."""
    bench, panels, correlations = work.bench, work.intake.panels, work.config.settings.correlations
    family = []
    if any(needs_family(panel.specimen) for panel in panels.values()):
        library = work.intake.library
        work.priors_hash, key = fingerprint(library), key_of(library, correlations)
        bench.run(LEARN, [(correlations, {key: library})])
        work.gather(LEARN, [key])
        family = [learned_from(row) for row in work.tables["correlation_skill"].to_pylist()]
    keys = work.calibration_keys
    for name, panel in panels.items():
        keys[name] = key_of(panel.specimen, correlations, work.priors_of(panel.specimen))
    jobs = {keys[name]: panel.specimen for name, panel in panels.items()}
    computed = bench.run(CALIBRATE, [((correlations, family), jobs)])
    work.computed_fits = len(correlations) * sum(jobs[key].kind != "tubular" for key in computed)
    work.gather(CALIBRATE, list(keys.values()), collector_id=list(keys))
    work.take_findings(CALIBRATE, list(keys.values()), [panel.collector for panel in panels.values()])


def rate_collectors(work: Work) -> None:
    """Correct each curve, and give it its OG-100 table and band."""
    bench, intake, settings = work.bench, work.intake, work.config.settings
    shared = (work.config.days, settings.rating_wind_m_s)
    conditions, keys = fingerprint(shared), work.rating_keys
    for name, panel in intake.panels.items():
        own = (panel.modifier, panel.collector.gross_area_m2, intake.published[name])
        keys[name] = key_of(work.calibration_keys[name], own, conditions)

    def job(name: str) -> RatingJob:
        panel, fits = intake.panels[name], bench.rows(CALIBRATE, "calibrations", work.calibration_keys[name])
        return RatingJob(panel.specimen, fits, panel.modifier, panel.collector.gross_area_m2, intake.published[name])

    computed = bench.run(RATE, [(shared, {key: name for name, key in keys.items()})], job)
    work.gather(RATE, list(keys.values()), collector_id=list(keys))
    work.take_findings(RATE, list(keys.values()), [panel.collector for panel in intake.panels.values()])
    relevant = fingerprint(
        conditions, settings.correlations, settings.iso_test_wind_m_s, settings.wind_term_uncertainty
    )
    for name, panel in intake.panels.items():
        priors = work.priors_of(panel.specimen)
        hashes = {"input": intake.input_hashes[name], "settings": relevant, "priors": priors}
        work.trace("collector", panel.collector, None, keys[name] in computed, **hashes)
