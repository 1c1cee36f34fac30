"""The last stage: list the results that the run uses, and make it the warehouse's newest in one atomic step."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

from calib.fingerprint import fingerprint
from calib.intake import Intake
from calib.records.findings import Finding, in_order
from tasks.correct import Curves
from tasks.engine import Engine, Stored
from tasks.engine import step as steps
from tasks.ingest import Records, store_records
from tasks.learn import Priors
from tasks.rate_systems import SystemRatings, conditions_hash, own_hash
from warehouse.readers.config import Config
from warehouse.rows import Row, finding_row
from warehouse.store import writer
from warehouse.store.journal import Journal
from warehouse.store.listing import Owner, Use, store_rows


@dataclass(frozen=True, eq=False)
class Outcome:
    """A run that is ready to be published."""

    lists: Mapping[str, tuple[Sequence[str], Sequence[Use]]]  # for each stage, its tables and its results
    findings: Sequence[Finding]
    counts: dict[str, int]

    @property
    def status(self) -> str:
        return "completed" if self.counts["collectors"] else "failed"


def settle(records: Intake, *stages: Stored) -> tuple[Intake, list[Finding]]:
    """The records that no stage refused; and all findings, each with the name and place of its record."""
    findings, refused = [], [owner for stored in stages for owner in stored.refused]
    for owner, finding in (remark for stored in stages for remark in stored.remarks):
        if owner.system_id or owner.collector_id:
            of = (
                records.systems[owner.system_id]
                if owner.system_id
                else records.collectors[str(owner.collector_id)].panel.collector
            )
            finding = replace(finding, record_id=of.record_id, source=of.source, row=of.row)
        findings.append(finding)
    if refused:
        records = records.without(
            {str(o.collector_id) for o in refused if o.collector_id}, {str(o.system_id) for o in refused if o.system_id}
        )
    return records, in_order([*records.findings, *findings])


def _fingerprints(records: Intake, priors: Priors, config: Config) -> Iterator[Row]:
    """What each rating depends on, for `diff`."""
    settings, method = config.settings, steps.method_version()
    conditions = fingerprint((config.days, settings.rating_wind_m_s))
    theirs = fingerprint(conditions, settings.correlations, settings.iso_test_wind_m_s, settings.wind_term_uncertainty)

    def row(kind: str, name: str, collector: str, **hashes: str | None) -> Row:
        library = priors.hash_for(records.collectors[collector].panel.specimen)
        return {"record_type": kind, "record_id": name, "priors": library, "method": method, **hashes}

    for name, entry in records.collectors.items():
        yield row("collector", name, name, input=entry.input_hash, settings=theirs)
    for places in ({None: None}, {name: fingerprint(site) for name, site in records.sites.items()}):
        ours = fingerprint(conditions_hash(settings, annual=None not in places), theirs)
        for name, system in records.systems.items():
            own = own_hash(system), records.collectors[system.collector_id].input_hash
            for site_id, site in places.items():
                yield row(
                    "system", name, system.collector_id, site_id=site_id, input=fingerprint(*own, site), settings=ours
                )


def _computed(*stages: Stored) -> set[Owner]:
    return {owner for stored in stages for owner, use in stored.uses.items() if use.key in stored.computed}


def _counts(
    records: Intake, findings: Iterable[Finding], collectors: set[Owner], systems: set[Owner]
) -> dict[str, int]:
    fresh = len(records.collectors.keys() & {o.collector_id for o in collectors}), len({o.system_id for o in systems})
    return {
        "collectors": len(records.collectors),
        "systems": len(records.systems),
        "sites": len(records.sites),
        "refused": len({(f.source, f.row, f.record_id) for f in findings if f.severity == "refused"}),
        "warnings": sum(finding.severity == "warning" for finding in findings),
        "computed_records": sum(fresh),
        "reused_records": len(records.collectors) + len(records.systems) - sum(fresh),
        "computed_collectors": fresh[0],
        "computed_systems": fresh[1],
    }


def gather(
    engine: Engine,
    config: Config,
    records: Records,
    priors: Priors,
    curves: Curves,
    og100: Stored,
    og300: SystemRatings,
) -> Outcome:
    fits = curves.fits.stored
    rated, findings = settle(records, priors.stored, fits, curves.stored, og100, og300.one_day, og300.annual)
    systems = [stored.for_systems(rated.systems) for stored in (og300.one_day, og300.annual)]
    tables = dict(records.tables) | ({} if rated is records else store_records(engine, rated))
    tables["findings"] = store_rows(engine.files, "findings", map(finding_row, findings))
    tables["fingerprints"] = store_rows(engine.files, "fingerprints", _fingerprints(rated, priors, config))
    lists: dict[str, tuple[Sequence[str], Sequence[Use]]] = {name: ([name], uses) for name, uses in tables.items()}
    for stored in (priors.stored, fits, curves.stored, og100, *systems):
        lists[stored.step.name] = stored.step.tables, list(stored.uses.values())
    counts = _counts(rated, findings, _computed(curves.stored, og100), _computed(*systems))
    kinds = {
        fits.uses[owner].key: records.collectors[str(owner.collector_id)].panel.specimen.kind
        for owner in _computed(fits)
    }
    counts["computed_fits"] = len(priors.correlations) * sum(kind != "tubular" for kind in kinds.values())
    return Outcome(lists, findings, counts)


def now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


def publish(engine: Engine, outcome: Outcome, config: Config, run_id: str, started: datetime) -> list[str]:
    """A run that rated nothing is recorded beside the good results, and never replaces them.

    Returns what the user must know about the warehouse.
    """
    folder, lists = Path(engine.files.folder or ""), outcome.lists
    if outcome.status == "failed":
        if not Journal.read(folder).completed:
            return []
        lists = {name: lists[name] for name in ("findings", "inputs")}
    about = {
        "run_id": run_id,
        "status": outcome.status,
        "started_at": started.isoformat(),
        "finished_at": now().isoformat(),
        "version": version("windrate"),
        "method": steps.method_version(),
        "settings": json.dumps(config.summary()),
        **outcome.counts,
    }
    return engine.runner.call("publish", lambda: writer.publish(folder, writer.entry_of(engine.files, about, lists)))
