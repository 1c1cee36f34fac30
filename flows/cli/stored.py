"""The commands that read the warehouse."""

from pathlib import Path
from typing import Annotated

import typer

from flows import api
from flows.cli import terminal
from flows.cli.options import DEFAULT_WAREHOUSE, RUN_HELP, EnergyUnit, Format, OutputFormat, Run, Since, Warehouse
from flows.results import NOTHING_DONE


def report(
    out: Annotated[
        str, typer.Option(metavar="PATH", help="The HTML file to write. For a static site, give a FOLDER/.")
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
        raise typer.BadParameter("a page holds only one record; run the command once for each, with a different --out")
    terminal.say(str(api.report(out, collector=only, run=run, since=since, warehouse=warehouse)))


def explain(
    record_id: Annotated[str, typer.Argument(metavar="ID", help="The id of a collector or a system.")],
    run: Run = None,
    warehouse: Warehouse = DEFAULT_WAREHOUSE,
    unit: EnergyUnit = None,
    form: Annotated[
        Format,
        typer.Option(
            "--format", case_sensitive=False, help="JSON gives the rows of every table; CSV only the ratings."
        ),
    ] = Format.table,
) -> None:
    """Trace one rating: its source, assumptions, fits, correction, intervals and ranks."""
    from flows.cli import explanation

    tables = api.explain(record_id, run=run, warehouse=warehouse)
    if form is Format.json:
        print("{" + ",\n".join(f'"{name}": {terminal.json_text(rows)}' for name, rows in tables.items()) + "}")
    elif not terminal.print_data(tables.get("og300_daily_ratings", tables["og100_ratings"]), form):
        explanation.show(tables, unit)


def sql(
    query: Annotated[
        str, typer.Argument(metavar="QUERY", help="A query, such as 'FROM og100_ratings LIMIT 5', or 'SHOW TABLES'.")
    ],
    run: Run = None,
    warehouse: Warehouse = DEFAULT_WAREHOUSE,
    form: OutputFormat = Format.table,
) -> None:
    """Query the results in DuckDB's SQL."""
    terminal.print_frame(api.sql(query, run=run, warehouse=warehouse), form)


def runs(warehouse: Warehouse = DEFAULT_WAREHOUSE, form: OutputFormat = Format.table) -> None:
    """List the runs, oldest first."""
    table = api.runs(warehouse=warehouse)
    if not terminal.print_data(table, form):
        table["command"] = table.command.mask(table.side_trip, "side trip")
        shown = table[["run_id", "command", "status", "collectors", "systems", "refused", "moved", "computed_records"]]
        terminal.print_frame(shown.rename(columns=lambda name: name.removesuffix("_records")))


def diff(
    before: Annotated[str | None, typer.Argument(metavar="RUN", help=f"The earlier run. {RUN_HELP}")] = None,
    after: Annotated[str | None, typer.Argument(metavar="RUN", help="The later run.")] = None,
    warehouse: Warehouse = DEFAULT_WAREHOUSE,
    form: OutputFormat = Format.table,
) -> None:
    """Show which ratings, standings and names changed between two runs, and why. By default, compare the last two."""
    from flows.cli.changes import print_changes

    print_changes(api.diff(before, after, warehouse=warehouse), form)


def export(
    out: Annotated[
        str,
        typer.Option(
            metavar="FILE", help="The file to write. Give a folder for SAM, or for all tables as CSV or Parquet."
        ),
    ],
    to: Annotated[
        str | None,
        typer.Option(
            "--to",
            "--format",
            metavar="FORMAT",
            help="xlsx, csv, parquet, idf or sam. By default, the suffix of --out.",
        ),
    ] = None,
    table: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="Export only this table. For a CSV or Parquet file, the default is og100_ratings."
        ),
    ] = None,
    run: Run = None,
    warehouse: Warehouse = DEFAULT_WAREHOUSE,
) -> None:
    """Export the results as a workbook, CSV or Parquet, or the corrected curves for EnergyPlus or SAM."""
    written = api.export(out, to=to, table=table, run=run, warehouse=warehouse)
    terminal.print_findings(written.findings, notes=True)
    for path in written.files:
        terminal.say(str(path))


def edition(
    name: Annotated[
        str | None, typer.Argument(metavar="NAME", help="The new name. Leave it out to list the editions.")
    ] = None,
    run: Run = None,
    warehouse: Warehouse = DEFAULT_WAREHOUSE,
    form: OutputFormat = Format.table,
) -> None:
    """Give a run a permanent name. By default, name the newest run that is not a side trip."""
    if run and name is None:
        raise typer.BadParameter("--run needs a name to give that run, as in: windrate edition 2026 --run RUN")
    table = api.edition(name, run=run, warehouse=warehouse)
    if form is Format.table:
        table = table.assign(named_at=table.named_at.dt.floor("s"))
    terminal.print_frame(table, form)


def inputs(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write the files into.")],
    run: Run = None,
    warehouse: Warehouse = DEFAULT_WAREHOUSE,
) -> None:
    """Copy a run's input files and settings out of the warehouse."""
    for path in api.inputs(out, run=run, warehouse=warehouse):
        terminal.say(str(path))


_STATES = {
    "foreign": "a client's log of changes, which DuckDB would replay",
    "behind": "behind the newest run, because another program had it open",
}


def verify(
    repair: Annotated[bool, typer.Option("--repair", help="Rebuild missing or damaged files, where possible.")] = False,
    warehouse: Warehouse = DEFAULT_WAREHOUSE,
) -> None:
    """Check every stored file against its hash."""
    result = api.verify(repair=repair, warehouse=warehouse, progress=True)
    for problem in result.problems:
        path = warehouse / problem.file
        state = _STATES.get(problem.state, problem.state)
        if problem.repaired:
            terminal.say(f"{path} was {state}. It has been repaired.")
            continue
        needed = f" Runs that need it: {len(problem.runs)}, up to {problem.runs[-1]}." if problem.runs else ""
        advice = " It cannot be rebuilt; restore it from a backup." if repair else ""
        if problem.state == "behind":
            advice = " Close that program."
        terminal.say(f"{path} is {state}.{needed}{advice}")
    left = sum(not problem.repaired for problem in result.problems)
    advice = "" if repair else "; try `windrate verify --repair`"
    verdict = "all are sound" if result.ok else f"{left} missing, damaged or changed{advice}"
    terminal.say(f"{result.checked} files checked: {verdict}.", "bold")
    raise typer.Exit(0 if result.ok else NOTHING_DONE)
