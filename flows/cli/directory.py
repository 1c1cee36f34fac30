"""The commands that change the directory by a decision, and the one that tells a record's history."""

from dataclasses import replace
from typing import Annotated

import typer

from calib.records.findings import InputError
from flows import api
from flows.cli import terminal
from flows.cli.options import DEFAULT_WAREHOUSE, RUN_HELP, Format, Ids, OutputFormat, Run, Warehouse, Why
from flows.results import RunResult

MOST_EVENTS = 40
CONCERNS = ("maker_changed", "same_revision", "figures_left_out", "old_amendment")


def _show_events(result: RunResult) -> None:
    """Print what the run did to the directory."""
    from flows.cli import views

    if result.status != "completed":
        raise InputError("nothing was changed, because this would leave no collector to rate")
    events = result.table("ledger").query("run_id == @result.run_id and record_id != 'method'").fillna({"reason": ""})
    for event in events.head(MOST_EVENTS).itertuples():
        what = "changed" if event.record_type == "setting" else f"is {event.event}"
        terminal.say(f"{event.record_type} {event.record_id} {what}: {event.reason}")
    if len(events) > MOST_EVENTS:
        terminal.say(f"The table `ledger` has {len(events) - MOST_EVENTS} more events of this run.")
    decided = set(events.record_id)
    terminal.print_findings(
        [
            replace(finding, is_new=True)
            for finding in result.findings
            if finding.code == "withdrawn_since"
            or (finding.is_new and finding.severity != "note")
            or (finding.code in CONCERNS and finding.record_id in decided)
        ]
    )
    terminal.say(views.describe_changes(result), "bold", stderr=True)
    terminal.say(f"Run: {result.run_id}")


def withdraw(ids: Ids, why: Why, warehouse: Warehouse = DEFAULT_WAREHOUSE) -> None:
    """Stop rating records, until a later revision, a changed curve or `reinstate` brings them back."""
    _show_events(api.withdraw(ids, why=why, warehouse=warehouse, progress=True))


def reinstate(ids: Ids, why: Why, warehouse: Warehouse = DEFAULT_WAREHOUSE) -> None:
    """Rate each record's last submitted version, even if it is withdrawn or has an older revision."""
    _show_events(api.reinstate(ids, why=why, warehouse=warehouse, progress=True))


def restore(
    run: Annotated[str, typer.Option("--run", metavar="RUN", help=RUN_HELP)],
    warehouse: Warehouse = DEFAULT_WAREHOUSE,
) -> None:
    """Put the directory and its settings back as they were in a run. Later withdrawals stay in force."""
    _show_events(api.restore(run, warehouse=warehouse, progress=True))


def history(
    record_id: Annotated[str, typer.Argument(metavar="ID", help="The id of a collector, a system or a site.")],
    run: Run = None,
    warehouse: Warehouse = DEFAULT_WAREHOUSE,
    form: OutputFormat = Format.table,
) -> None:
    """Show all that has happened to one record, with its rating after each event."""
    from warehouse.display import fixed

    events = api.history(record_id, run=run, warehouse=warehouse)
    if terminal.print_data(events, form):
        return
    lines = []
    for event in events.fillna({"revision": "", "figures_hash": "", "reason": "", "standing": ""}).itertuples():
        is_own = record_id in (event.record_id, f"{event.record_type}:{event.record_id}")
        what = event.event if is_own or event.record_type == "setting" else f"its collector: {event.event}"
        version = [event.revision, event.figures_hash[:8]]
        lines.append([event.run_id, what, *version, fixed(event.rating), event.standing, event.reason])
    measures = {"corrected_kwh": "C clear, kWh", "corrected_solar_fraction": "Solar fraction"}
    measure = next(iter(events.measure), "")
    headings = ["Run", "Event", "Revision", "Figures", measures.get(measure, "Rating"), "Standing", "Reason"]
    terminal.print_table(f"The history of {record_id}", headings, lines, labels=4)
