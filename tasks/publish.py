"""The last stage: compare the run with the previous one, and make it the warehouse's newest in one atomic step."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

from calib.directory.listings import rated_in
from calib.records.findings import Finding, in_order
from calib.standing import marked
from tasks.engine import Engine
from tasks.engine import step as steps
from tasks.gather import Lists, Rated, findings_of, gather, work_done
from tasks.rank import rank
from warehouse.ledger.change_counts import count_changes
from warehouse.ledger.plan import Plan
from warehouse.ledger.versions import ATTACHMENTS
from warehouse.rows import Row, findings_table
from warehouse.rows.directory import event_row
from warehouse.schema import VERSIONS
from warehouse.store import writer
from warehouse.store.journal import Journal, Run
from warehouse.store.listing import store_table, table_of


@dataclass(frozen=True, eq=False)
class Outcome:
    """A run that is ready to be published."""

    lists: Lists
    findings: Sequence[Finding]
    counts: dict[str, int]

    @property
    def status(self) -> str:
        return "completed" if self.counts["collectors"] else "failed"


def _findings(rated: Rated, plan: Plan, of_ranks: Sequence[Finding], is_completed: bool) -> list[Finding]:
    records, previous = rated.records, plan.previous
    findings = [*findings_of(records, *rated.stages), *previous.carried_findings(records.directory, records.carried)]
    findings += of_ranks
    if changes := previous.changed_settings(plan.config):
        listed = ", ".join(changes)
        findings.append(Finding("warning", f"since the previous run: {listed}", code="settings_changed").about(listed))
    if not is_completed:  # then nothing leaves
        findings = [finding for finding in findings if finding.code != "record_left"]
    return marked(in_order(findings), previous.known(findings), plan.config.accept)


def _news(engine: Engine, rated: Rated, plan: Plan, lists: Lists, findings: Sequence[Finding]) -> dict[str, int]:
    """Return the counts of `runs` that compare the run with the previous one."""
    grave = [finding for finding in findings if finding.severity != "note" and not finding.accepted_because]
    before, now = rated_in(plan.head.directory), rated_in(rated.records.directory)
    uses_by_table = {table: uses for tables, uses in lists.values() for table in tables}
    return {
        "refused": len({(f.source, f.row, f.record_id) for f in grave if f.severity == "refused"}),
        "warnings": sum(finding.severity == "warning" for finding in grave),
        "new_findings": sum(bool(finding.is_new) for finding in grave),
        "came": len(now.keys() - before.keys()),
        "left_out": len(before.keys() - now.keys()),
        "kept": sum(label.read_in_run_id is not None for label in now.values()),
        **count_changes(plan.previous, engine.files, uses_by_table),
    }


def outcome_of(engine: Engine, rated: Rated, plan: Plan) -> Outcome:
    """Store all that the run consists of. A side trip has no events."""
    records, counts = rated.records, dict(work_done(rated))
    lists = gather(engine, rated, plan.config, plan.previous)
    ranks, twins = rank(engine, lists, plan.previous)
    lists["ranks"] = ["ranks"], ranks
    findings = _findings(rated, plan, twins, counts["collectors"] > 0)
    events = [] if plan.is_side_trip else [*plan.head.opening, *(event for event in records.events if event.is_news)]
    tables = {
        "findings": findings_table(findings),
        "inputs": table_of("inputs", [*plan.unread_inputs, *records.inputs]),
        "ledger": table_of("ledger", (event_row(plan.past.run_id, event) for event in events)),
    }
    lists |= {name: ([name], store_table(engine.files, name, table)) for name, table in tables.items()}
    stored = plan.versions.store(engine.files, records.directory, records.versions)
    lists |= {VERSIONS.name: ([VERSIONS.name], stored[VERSIONS.name]), ATTACHMENTS: ([], stored[ATTACHMENTS])}
    return Outcome(lists, findings, counts | _news(engine, rated, plan, lists, findings))


def now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


def entry_for(engine: Engine, outcome: Outcome, plan: Plan, started_at: datetime) -> Run:
    """Store the run's lists, and return its entry for the journal. A run that rated nothing has only its findings."""
    lists = outcome.lists
    if outcome.status == "failed":
        lists = {name: lists[name] for name in ("findings", "inputs")}
    about: Row = {
        **outcome.counts,
        **plan.about(),
        "status": outcome.status,
        "started_at": started_at.isoformat(),
        "finished_at": now().isoformat(),
        "version": version("windrate"),
        "method": steps.method_version(),
        "settings": json.dumps(plan.config.summary()),
    }
    return writer.entry_of(engine.files, about, lists).model_copy(update=plan.journal_entry())


def publish(engine: Engine, outcome: Outcome, plan: Plan, started_at: datetime) -> list[Finding]:
    """Publish the run, and return any warnings about the warehouse.

    A run that rated nothing is recorded beside the good results, and never replaces them.
    """
    folder = Path(engine.files.folder or "")
    if outcome.status == "failed" and not Journal.read(folder).completed:
        return []
    return engine.runner.call("publish", lambda: writer.publish(folder, entry_for(engine, outcome, plan, started_at)))
