"""The last stage: list the results that the run uses, and make it the warehouse's newest in one atomic step."""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from calib.directory import RATED, Key, Listing, departures, marked
from calib.fingerprint import fingerprint
from calib.intake import Intake
from calib.records.findings import Finding, in_order
from tasks.correct import Curves
from tasks.engine import Engine, Stored
from tasks.engine import step as steps
from tasks.ingest import Records, store_records
from tasks.learn import Priors
from tasks.rate_systems import SystemRatings, conditions_hash, own_hash
from warehouse.past import Before
from warehouse.readers.config import Config
from warehouse.rows import Row, finding_row
from warehouse.store import writer
from warehouse.store.journal import Journal
from warehouse.store.listing import Owner, Use, store_rows

Lists = dict[str, tuple[Sequence[str], Sequence[Use]]]  # for each stage, its tables and its results


@dataclass(frozen=True, eq=False)
class Outcome:
    """A run that is ready to be published."""

    lists: Lists
    findings: Sequence[Finding]
    counts: dict[str, int]
    listings: Mapping[Key, Listing]
    refused_later: Mapping[Key, Sequence[Finding]]  # by a stage after ingest

    @property
    def status(self) -> str:
        return "completed" if self.counts["collectors"] else "failed"


def _remarks(records: Intake, stages: Sequence[Stored]) -> dict[Key, list[Finding]]:
    """The stages' findings, each with the name and place of its record."""
    found = defaultdict(list)
    for owner, finding in (remark for stored in stages for remark in stored.remarks):
        key = Key("system", owner.system_id) if owner.system_id else Key("collector", owner.collector_id or "")
        if key.record_id:
            of = (
                records.systems[key.record_id] if owner.system_id else records.collectors[key.record_id].panel.collector
            )
            finding = replace(finding, record_id=of.record_id, source=of.source, row=of.row)
        found[key].append(finding)
    return found


def settle(records: Intake, *stages: Stored) -> tuple[Intake, list[Finding], dict[Key, list[Finding]]]:
    """The records that no stage refused, all findings, and the stages' refusals."""
    remarks = _remarks(records, stages)
    refusals = {key: mine for key, all_ in remarks.items() if (mine := [f for f in all_ if f.severity == "refused"])}
    rated = records.without(refusals) if refusals else records
    return rated, in_order([*rated.findings, *(finding for mine in remarks.values() for finding in mine)]), refusals


def _fingerprints(records: Intake, priors: Priors, config: Config) -> Iterator[Row]:
    """What each rating depends on, for `diff`."""
    settings, method = config.settings, steps.method_version()
    conditions = fingerprint((config.days, settings.rating_wind_m_s))
    theirs = fingerprint(conditions, settings.correlations, settings.iso_test_wind_m_s, settings.wind_term_uncertainty)

    def row(kind: str, name: str, collector: str, **hashes: str | None) -> Row:
        library = priors.hash_for(records.collectors[collector].panel.specimen)
        return {"record_type": kind, "record_id": name, "priors": library, "method": method, **hashes}

    for name, entry in records.collectors.items():
        yield row("collector", name, name, input=entry.input_hash, settings=fingerprint(theirs, settings.rating_flow))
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


def _work_done(
    rated: Intake, records: Intake, priors: Priors, fits: Stored, collectors: set[Owner], systems: set[Owner]
) -> dict[str, int]:
    fresh = len(rated.collectors.keys() & {o.collector_id for o in collectors}), len({o.system_id for o in systems})
    fitted = {
        fits.uses[o].key
        for o in _computed(fits)
        if records.collectors[str(o.collector_id)].panel.specimen.kind != "tubular"
    }
    return {
        "computed_records": sum(fresh),
        "reused_records": len(rated.collectors) + len(rated.systems) - sum(fresh),
        "computed_collectors": fresh[0],
        "computed_systems": fresh[1],
        "computed_fits": len(priors.correlations) * len(fitted),
    }


def gather(
    engine: Engine,
    config: Config,
    records: Records,
    priors: Priors,
    curves: Curves,
    og100: Stored,
    og300: SystemRatings,
    yields: Stored,
) -> Outcome:
    fits = curves.fits.stored
    collectors = (priors.stored, fits, curves.stored, og100, yields)
    rated, findings, refusals = settle(records, *collectors, og300.one_day, og300.annual)
    systems = [stored.for_systems(rated.systems) for stored in (og300.one_day, og300.annual)]
    tables = dict(records.tables) | ({} if rated is records else store_records(engine, rated))
    tables["fingerprints"] = store_rows(engine.files, "fingerprints", _fingerprints(rated, priors, config))
    lists: Lists = {name: ([name], uses) for name, uses in tables.items()}
    for stored in (*collectors, *systems):
        lists[stored.step.name] = stored.step.tables, list(stored.uses.values())
    counts = {"collectors": len(rated.collectors), "systems": len(rated.systems), "sites": len(rated.sites)}
    counts |= _work_done(rated, records, priors, fits, _computed(curves.stored, og100, yields), _computed(*systems))
    return Outcome(lists, findings, counts, rated.listings, refusals)


def compared(engine: Engine, outcome: Outcome, config: Config, before: Before, keep: bool) -> Outcome:
    """With what has changed since the run before, and with its findings marked and stored."""
    news = departures(before.rated, outcome.listings, keep) if outcome.status == "completed" else []
    if changes := before.changed_settings(config):
        news.append(Finding("warning", f"since the run before: {', '.join(changes)}", code="settings_changed"))
    findings = marked(in_order([*outcome.findings, *news]), before.findings, config.accept)
    grave = [f for f in findings if f.severity != "note" and not f.accepted_because]
    rated = {key: listing for key, listing in outcome.listings.items() if listing.status in RATED}
    counts = {
        "refused": len({(f.source, f.row, f.record_id) for f in grave if f.severity == "refused"}),
        "warnings": sum(finding.severity == "warning" for finding in grave),
        "new_findings": sum(bool(finding.is_new) for finding in grave),
        "came": len(rated.keys() - set(before.rated)),
        "left_out": len(set(before.rated) - rated.keys()),
        "kept": sum(listing.read_in_run_id is not None for listing in rated.values()),
    }
    stored = store_rows(engine.files, "findings", map(finding_row, findings))
    lists = outcome.lists | {"findings": (["findings"], stored)}
    return replace(outcome, lists=lists, findings=findings, counts=outcome.counts | counts)


def now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


def publish(engine: Engine, outcome: Outcome, config: Config, about: Row, entry: Mapping[str, Any]) -> list[str]:
    """A run that rated nothing is recorded beside the good results, and never replaces them.

    `about` starts its row of `runs`, and `entry` its journal entry. Returns what the user must know of the warehouse.
    """
    folder, lists = Path(engine.files.folder or ""), outcome.lists
    if outcome.status == "failed":
        if not Journal.read(folder).completed:
            return []
        lists = {name: lists[name] for name in ("findings", "inputs")}
    about = about | outcome.counts | {"status": outcome.status, "finished_at": now().isoformat()}
    about |= {
        "version": version("windrate"),
        "method": steps.method_version(),
        "settings": json.dumps(config.summary()),
    }

    def write() -> list[str]:
        return writer.publish(folder, writer.entry_of(engine.files, about, lists).model_copy(update=entry))

    return engine.runner.call("publish", write)
