"""Stage 9: list all that a run consists of: what it has computed, and what it carries from the previous run."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import pyarrow as pa
import pyarrow.compute as pc

from calib.directory.intake import Intake
from calib.directory.listings import Key, rated_in
from calib.records.findings import Finding, in_order
from calib.support.fingerprint import fingerprint
from tasks.engine import Engine, Stored
from tasks.engine import step as steps
from tasks.ingest import Records
from tasks.learn import Priors
from tasks.rate_systems import conditions_hash, own_hash
from warehouse.ledger.previous import Previous, record_of
from warehouse.readers.config import Config
from warehouse.rows import Row
from warehouse.rows.directory import listing_row
from warehouse.rows.records import record_rows, test_points
from warehouse.store.listing import Owner, Use, record_ids, store_piece, store_table, table_of

Lists = dict[str, tuple[Sequence[str], Sequence[Use]]]  # for each stage, its tables and its results
_OF_ONE_RECORD = ("collectors", "systems", "test_fits", "fingerprints", "sources")


@dataclass(frozen=True, eq=False)
class Rated:
    """What the stages have made of a run's records."""

    records: Records
    priors: Priors
    fits: Stored
    ratings: Sequence[Stored]

    @property
    def stages(self) -> Sequence[Stored]:
        return self.priors.stored, self.fits, *self.ratings


def remarks_of(records: Intake, stages: Iterable[Stored]) -> dict[Key, list[Finding]]:
    """Return the stages' findings, each with the name and the place of its record."""
    found = defaultdict(list)
    for owner, finding in (remark for stored in stages for remark in stored.remarks):
        key = record_of(Use("", "", owner))
        if key in records.directory and (held := records.directory[key].held):
            finding = replace(finding, record_id=key.record_id, source=held.source, row=held.row)
        found[key].append(finding)
    return found


def findings_of(records: Intake, *stages: Stored) -> list[Finding]:
    """Return the findings of the records and of the stages, in order."""
    return in_order(chain(records.findings, *remarks_of(records, stages).values()))


def refusals_of(rated: Rated) -> dict[str, list[Finding]]:
    """Return the stages' refusals, by the version that was refused."""
    labels, refusals = rated_in(rated.records.directory), {}
    for key, findings in remarks_of(rated.records, rated.stages).items():
        if key in labels and (refused := [finding for finding in findings if finding.severity == "refused"]):
            refusals[labels[key].version] = refused
    return refusals


def _fingerprints(records: Intake, priors: Priors, config: Config) -> Iterator[Row]:
    """Yield what each rating depends on, for `diff`."""
    settings, method = config.settings, steps.method_version()
    conditions = fingerprint((config.days, settings.rating_wind_m_s))
    theirs = fingerprint(conditions, settings.correlations, settings.iso_test_wind_m_s, settings.wind_term_uncertainty)

    def row(kind: str, name: str, collector: str, **hashes: str | None) -> Row:
        library = priors.hash_for(records.collectors[collector].panel.specimen)
        return {"record_type": kind, "record_id": name, "priors": library, "method": method, **hashes}

    of_collectors = fingerprint(theirs, settings.rating_flow)
    for name, entry in records.collectors.items():
        yield row("collector", name, name, input=entry.input_hash, settings=of_collectors)
    places = {None: None} | {name: site.input_hash for name, site in records.sites.items()}
    ours = {annual: fingerprint(conditions_hash(settings, annual), theirs) for annual in (False, True)}
    for name, system in records.systems.items():
        own = own_hash(system), records.collectors[system.collector_id].input_hash
        for site_id, site in places.items():
            hashes = {"input": fingerprint(*own, site), "settings": ours[site_id is not None]}
            yield row("system", name, system.collector_id, site_id=site_id, **hashes)


def _tables(rated: Rated, config: Config, previous: Previous) -> Iterator[tuple[str, pa.Table]]:
    """Yield the tables that come from no stage, but for the test points and the findings."""
    records = rated.records
    rows = record_rows(records) | {
        "fingerprints": _fingerprints(records, rated.priors, config),
        "directory": (listing_row(key, listing) for key, listing in records.directory.items()),
    }
    for name, mine in rows.items():
        table = table_of(name, mine)
        if name in _OF_ONE_RECORD:
            table = pa.concat_tables([previous.carried_rows(name, records.carried), table])
            table = table.take(pc.sort_indices(record_ids(table)))
        yield name, table


def _in_order(uses: Iterable[Use]) -> list[Use]:
    def place(use: Use) -> tuple[bool, str, str, str]:
        collector, system, site = use.owner
        return not (collector or system), collector or "", system or "", site or ""

    return sorted(uses, key=place)


def gather(engine: Engine, rated: Rated, config: Config, previous: Previous) -> Lists:
    """Store the tables of records, and return the run's lists."""
    lists: Lists = {}
    records, needs_priors = rated.records, False
    for name, table in _tables(rated, config, previous):
        lists[name] = [name], store_table(engine.files, name, table)
        needs_priors |= name == "fingerprints" and table["priors"].null_count < len(table)
    points = (
        store_piece(engine.files, "test_points", part)._replace(owner=Owner(name))
        for name, part in test_points(records)
    )
    lists["test_points"] = ["test_points"], _in_order([*previous.carried_uses("test_points", records.carried), *points])
    for stored in rated.stages:
        first_table = stored.step.tables[0]
        uses = [*previous.carried_uses(first_table, records.carried), *stored.uses.values()]
        if stored is rated.priors.stored and needs_priors and not uses:  # only carried collectors need them
            uses = previous.uses(first_table)
        lists[stored.step.name] = stored.step.tables, _in_order(uses)
    return lists


def work_done(rated: Rated) -> Mapping[str, int]:
    """Return the counts of `runs` that say what was rated, and how much of it was computed."""

    def computed(stored: Stored) -> list[Use]:
        return [use for use in stored.uses.values() if use.key in stored.computed]

    types = Counter(key.record_type for key in rated_in(rated.records.directory))
    fresh = Counter(key.record_type for key in {record_of(use) for stored in rated.ratings for use in computed(stored)})
    kinds = {name: entry.panel.specimen.kind for name, entry in rated.records.collectors.items()}
    fitted = {use.key for use in computed(rated.fits) if kinds[str(use.owner.collector_id)] != "tubular"}
    return {
        "collectors": types["collector"],
        "systems": types["system"],
        "sites": types["site"],
        "computed_records": fresh.total(),
        "reused_records": types["collector"] + types["system"] - fresh.total(),
        "computed_collectors": fresh["collector"],
        "computed_systems": fresh["system"],
        "computed_fits": len(rated.priors.correlations) * len(fitted),
    }
