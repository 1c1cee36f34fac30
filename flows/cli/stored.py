"""The commands that read the warehouse."""

from pathlib import Path
from typing import Annotated

import typer

from flows import api
from flows.cli import terminal
from flows.cli.options import DEFAULT_WAREHOUSE, EnergyUnit, Format, OutputFormat, Run, Since, Warehouse
from flows.results import NOTHING_DONE

MOST_DIFF_LINES = 60


def report(
    out: Annotated[
        str, typer.Option(metavar="PATH", help="An HTML file; or FOLDER/, for a static site.")
    ] = api.DEFAULT_REPORT,
    collector: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Write only the page of this collector, or of this system.")
    ] = None,
    run: Run = None,
    since: Since = None,
    warehouse: Warehouse = DEFAULT_WAREHOUSE,
) -> None:
    """Write the report: one HTML file that works offline, or a site to publish."""
    only = collector[0] if collector else None
    if len(set(collector or ())) > 1:
        raise typer.BadParameter("a page holds one record; give --collector once, with an --out of its own")
    terminal.say(str(api.report(out, collector=only, run=run, since=since, warehouse=warehouse)))


def explain(
    record_id: Annotated[str, typer.Argument(metavar="ID", help="A collector or a system.")],
    run: Run = None,
    warehouse: Warehouse = DEFAULT_WAREHOUSE,
    unit: EnergyUnit = None,
    form: Annotated[
        Format, typer.Option("--format", case_sensitive=False, help="JSON has all its rows, by table; CSV its ratings.")
    ] = Format.table,
) -> None:
    """Trace one rating: its source, assumptions, fits, correction and band."""
    from flows.cli import explanation

    tables = api.explain(record_id, run=run, warehouse=warehouse)
    if form is Format.json:
        print("{" + ",\n".join(f'"{name}": {terminal.json_text(rows)}' for name, rows in tables.items()) + "}")
    elif not terminal.data(tables.get("og300_daily_ratings", tables["og100_ratings"]), form):
        explanation.show(tables, unit)


def sql(
    query: Annotated[
        str, typer.Argument(metavar="QUERY", help="Such as 'FROM og100_ratings LIMIT 5', or 'SHOW TABLES'.")
    ],
    run: Run = None,
    warehouse: Warehouse = DEFAULT_WAREHOUSE,
    form: OutputFormat = Format.table,
) -> None:
    """Query the results in DuckDB's SQL."""
    terminal.frame(api.sql(query, run=run, warehouse=warehouse), form)


def runs(warehouse: Warehouse = DEFAULT_WAREHOUSE, form: OutputFormat = Format.table) -> None:
    """List the runs, oldest first."""
    table = api.runs(warehouse=warehouse)
    if not terminal.data(table, form):
        table["command"] = table.command.mask(table.side_trip, "side trip")
        shown = table[["run_id", "command", "status", "collectors", "systems", "refused", "moved", "computed_records"]]
        terminal.frame(shown.rename(columns=lambda name: name.removesuffix("_records")))


def diff(
    before: Annotated[
        str | None, typer.Argument(metavar="RUN", help="The earlier edition, or run's id or its start.")
    ] = None,
    after: Annotated[str | None, typer.Argument(metavar="RUN", help="The later run.")] = None,
    warehouse: Warehouse = DEFAULT_WAREHOUSE,
    form: OutputFormat = Format.table,
) -> None:
    """Show which ratings moved between two runs, by how much and why. By default, the last two."""
    from warehouse import display
    from warehouse.history import to_show

    moves = api.diff(before, after, warehouse=warehouse)
    if terminal.data(moves, form):
        return
    # A line for each record, with the rating that moved most.
    by_record = display.grouped(
        to_show(moves.assign(size=moves.change.abs().fillna(0))).to_dict("records"),
        "record_type",
        "record_id",
        "measure",
    )
    largest = [max(rows, key=lambda row: row["size"]) for rows in by_record.values()]
    shown = sorted(largest, key=lambda row: 0 if display.is_missing(row["change_pct"]) else -abs(row["change_pct"]))[
        :MOST_DIFF_LINES
    ]
    lines = [
        [
            r["record_id"],
            r["rating"],
            f"{display.fixed(r['before'], 3)} → {display.fixed(r['after'], 3)}",
            display.percent(r["change_pct"]),
            f"{r['reason']}: {r['detail']}",
        ]
        for r in shown
    ]
    if lines:
        terminal.table(
            "Each record's largest move, in kWh or solar fraction",
            ["Record", "Rating", "Corrected", "Change", "Why"],
            lines,
        )
    terminal.say(f"{len(moves)} ratings moved; --format csv lists them all." if lines else "No rating moved.")


def export(
    out: Annotated[
        str, typer.Option(metavar="FILE", help="A file; or a folder, for SAM or for every table as CSV or Parquet.")
    ],
    to: Annotated[
        str | None,
        typer.Option(
            "--to", "--format", metavar="FORMAT", help="xlsx, csv, parquet, idf or sam; by default as the suffix says."
        ),
    ] = None,
    table: Annotated[
        str | None, typer.Option(metavar="NAME", help="One table; a CSV or Parquet file has og100_ratings by default.")
    ] = None,
    run: Run = None,
    warehouse: Warehouse = DEFAULT_WAREHOUSE,
) -> None:
    """Write a workbook, CSV or Parquet; or the corrected curves for EnergyPlus or SAM."""
    written = api.export(out, to=to, table=table, run=run, warehouse=warehouse)
    terminal.findings(written.findings, notes=True)
    for path in written.files:
        terminal.say(str(path))


def edition(
    name: Annotated[str | None, typer.Argument(metavar="NAME", help="With none, the editions are listed.")] = None,
    run: Run = None,
    warehouse: Warehouse = DEFAULT_WAREHOUSE,
    form: OutputFormat = Format.table,
) -> None:
    """Name a run, for good. By default it is the newest that is no side trip."""
    if run and name is None:
        raise typer.BadParameter("give the name for that run")
    table = api.edition(name, run=run, warehouse=warehouse)
    terminal.frame(table if form is not Format.table else table.assign(named_at=table.named_at.dt.floor("s")), form)


def inputs(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write them.")],
    run: Run = None,
    warehouse: Warehouse = DEFAULT_WAREHOUSE,
) -> None:
    """Write a run's input files and settings out again."""
    for path in api.inputs(out, run=run, warehouse=warehouse):
        terminal.say(str(path))


def verify(
    repair: Annotated[bool, typer.Option("--repair", help="Rebuild what can be rebuilt.")] = False,
    warehouse: Warehouse = DEFAULT_WAREHOUSE,
) -> None:
    """Check every stored file against its hash."""
    result = api.verify(repair=repair, warehouse=warehouse, progress=True)
    for problem in result.problems:
        needed = f"; needed by {len(problem.runs)} runs, up to {problem.runs[-1]}" if problem.runs else ""
        fate = ": repaired" if problem.repaired else needed + ": cannot be rebuilt; restore it from a backup" * repair
        state = "a client's log of changes, which DuckDB would replay" if problem.state == "foreign" else problem.state
        terminal.say(f"{warehouse / problem.file} {'was' if problem.repaired else 'is'} {state}{fate}")
    left = sum(not problem.repaired for problem in result.problems)
    verdict = "all are sound" if result.ok else f"{left} not as windrate left them" + "; try --repair" * (not repair)
    terminal.say(f"{result.checked} files checked: {verdict}.", "bold")
    raise typer.Exit(0 if result.ok else NOTHING_DONE)
