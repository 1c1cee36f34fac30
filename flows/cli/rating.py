"""The commands that read inputs and rate them."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from calib.records.findings import InputError
from flows import api
from flows.cli import terminal
from flows.cli.options import (
    DEFAULT_WAREHOUSE,
    AllFindings,
    ConfigFile,
    Dask,
    DryRun,
    EnergyUnit,
    Format,
    Inputs,
    Keep,
    OutputFormat,
    Run,
    Warehouse,
    Weather,
    Wind,
)
from flows.results import NOTHING_DONE, RunResult, exit_status


def _announce_settings(paths: list[Path], config: Path | None) -> Path | None:
    """Return the settings file. If it was found and not named, tell the user which it is."""
    from warehouse.readers.config import find_config

    if config is None and (config := find_config(paths)):
        terminal.say(f"Settings from {config}", "dim", stderr=True)
    return config


def show_run(result: RunResult, unit: str | None, form: Format) -> None:
    """Print what has changed, the findings and the ratings. Then exit with the run's status."""
    if result.status != "completed":
        terminal.print_findings(result.findings, notes=True)
        raise InputError("nothing could be rated, for the reasons above; any earlier results are unchanged")
    from flows.cli import changes, views

    if result.dry_run:
        terminal.say(views.describe_changes(result), "bold", stderr=True)
        terminal.print_findings(result.findings)
        changes.print_changes(result.changes, form)
        terminal.say("This was a dry run, so the warehouse is as it was.", stderr=True)
        raise typer.Exit(exit_status(True, result.findings))
    warehouse = result.warehouse
    where = "" if warehouse == DEFAULT_WAREHOUSE else f" --warehouse {shlex.quote(str(warehouse))}"
    terminal.say(views.describe_changes(result), "bold", stderr=True)
    terminal.print_findings(result.findings, rest=f"see windrate sql 'FROM findings'{where}")
    if form is Format.table:
        print()
        views.print_summary(result, unit)
    else:
        terminal.print_data(result.table("og100_ratings"), form)
    names = ("collectors", "systems", "sites", "refused", "warnings", "reused_records")
    closing = [
        f"Run:     {result.run_id}",
        "Counts:  " + ", ".join(f"{name.split('_')[0]} {result.counts[name]}" for name in names),
        f"Results: {warehouse / 'windrate.duckdb'}",
        f"Report:  windrate report{where}",
    ]
    terminal.say("\n".join(closing), stderr=form is not Format.table)
    raise typer.Exit(exit_status(True, result.findings))


def run(
    paths: Annotated[
        list[Path] | None,
        typer.Argument(metavar="PATH", help="Files and folders; each file is recognised by its content."),
    ] = None,
    example: Annotated[bool, typer.Option("--example", help="Rate the packaged example.")] = False,
    keep: Keep = None,
    weather: Weather = None,
    wind: Wind = None,
    config: ConfigFile = None,
    warehouse: Warehouse = DEFAULT_WAREHOUSE,
    dask: Dask = None,
    unit: EnergyUnit = None,
    form: OutputFormat = Format.table,
    dry_run: DryRun = False,
) -> None:
    """Calibrate and rate every collector and system, and store the results."""
    if not paths and not example:
        raise typer.BadParameter("there is nothing to rate; give files or folders, or --example")
    result = api.run(
        paths or [],
        example=example,
        warehouse=warehouse,
        weather=weather or [],
        wind=wind,
        config=config,
        dask=dask,
        progress=True,
        keep=keep,
        dry_run=dry_run,
    )
    _announce_settings(paths or [], config)
    show_run(result, unit, form)


def rerate(
    run: Run = None,
    wind: Wind = None,
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Use these settings, not the stored ones.")
    ] = None,
    weather: Weather = None,
    warehouse: Warehouse = DEFAULT_WAREHOUSE,
    dask: Dask = None,
    unit: EnergyUnit = None,
    form: OutputFormat = Format.table,
    dry_run: DryRun = False,
) -> None:
    """Rate the stored inputs again, as a new run. With --run, it is a side trip: the directory does not change."""
    result = api.rerate(
        run=run,
        wind=wind,
        config=config,
        weather=weather or [],
        warehouse=warehouse,
        dask=dask,
        progress=True,
        dry_run=dry_run,
    )
    if run is not None and not dry_run:
        terminal.say(
            "This is a side trip: the tables show it until the next run, and the directory is unchanged.", stderr=True
        )
    show_run(result, unit, form)


def rate(
    paths: Inputs,
    wind: Wind = None,
    config: ConfigFile = None,
    unit: EnergyUnit = None,
    form: OutputFormat = Format.table,
) -> None:
    """Print the OG-100 ratings, uncorrected → corrected, without storing anything."""
    from flows.cli import views
    from warehouse.readers.config import load_config

    config = _announce_settings(paths, config)
    shown_in = unit or load_config(config).settings.energy_unit
    result = api.rate(paths, wind=wind, config=config)
    terminal.print_findings(result.findings, notes=result.table.empty, rest="windrate check lists them")
    if result.table.empty:
        raise InputError("no collector could be rated; `windrate check` shows what was read from the files")
    if not terminal.print_data(result.table, form):
        views.print_og100(result.table, shown_in)
    raise typer.Exit(exit_status(True, result.findings))


def layout(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A table, a form, a test log or a weather file.")],
    config: ConfigFile = None,
) -> None:
    """Print how a file is laid out, as TOML that you can edit and put in windrate.toml."""
    text = api.layout(file, config=config)
    print(text, end="")
    if "[[mapping]]" in text:
        terminal.say(
            "Put this in windrate.toml, edit it, and see the result with: windrate check FILE --out cells.html",
            "dim",
            stderr=True,
        )


def check(
    paths: Inputs,
    config: ConfigFile = None,
    each: AllFindings = False,
    form: OutputFormat = Format.table,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Write a page of how each cell was read.")
    ] = None,
) -> None:
    """Show what is read from the files, and every finding, without storing anything."""
    result = api.check(paths, config=_announce_settings(paths, config), out=out)
    if out:
        terminal.say(f"Open {out} to see how each cell was read.", stderr=True)
    if not terminal.print_data(result.table, form) and len(result.table):
        shown = ["collector_id", "model", "kind", "standard", "gross_area_m2", "eta0", "a1", "a2", "a3", "a6", "iam_b0"]
        terminal.print_frame(result.table[shown].dropna(axis="columns", how="all"), digits=5)
    terminal.print_findings(result.findings, notes=True, each=each)
    counts = ", ".join(f"{name.replace('_', ' ')} {count}" for name, count in result.counts.items())
    terminal.say(f"Read: {counts}", stderr=True)
    raise typer.Exit(exit_status(any(result.counts[name] for name in ("collectors", "sites")), result.findings))


def serve(
    paths: Inputs,
    cron: Annotated[str | None, typer.Option(metavar="EXPR", help="When to run, such as '0 2 * * *'.")] = None,
    every: Annotated[str | None, typer.Option(metavar="TIME", help="How often to run: 30s, 10m, 6h or 1d.")] = None,
    timezone: Annotated[
        str, typer.Option(metavar="ZONE", help="The time zone of --cron, such as America/Denver.")
    ] = "UTC",
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="N", help="The port of windrate's own server; 0 takes a free one.")
    ] = 0,
    keep: Keep = None,
    weather: Weather = None,
    wind: Wind = None,
    config: ConfigFile = None,
    warehouse: Warehouse = DEFAULT_WAREHOUSE,
    dask: Dask = None,
) -> None:
    """Rate the inputs on a schedule, on your Prefect server or on one that windrate starts."""
    try:
        api.serve(
            paths,
            cron=cron,
            every=every,
            timezone=timezone,
            port=port,
            warehouse=warehouse,
            weather=weather or [],
            wind=wind,
            config=config,
            dask=dask,
            keep=keep,
        )
    except InputError as error:
        if error.field == "schedule":
            raise typer.BadParameter(str(error)) from None
        raise


def init(folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write the files into.")]) -> None:
    """Write example inputs, a commented windrate.toml, and a blank entry workbook for makers."""
    for path in api.init(folder):
        terminal.say(str(path))
    quoted = shlex.quote(str(folder))
    commands = (
        f"run {quoted}",
        f"predict {quoted}/collectors.csv --collector 100-1981-085A --day {quoted}/what-if/day.csv",
        f"design {quoted}/what-if/design.csv",
        f"fchart {quoted}/what-if/months.csv --area 30 --intercept 0.7 --slope 4.2",
    )
    terminal.say("\nTo keep a directory of your own, set keep = true and review = true in its settings.", stderr=True)
    terminal.say("\nTry:\n" + "\n".join(f"  windrate {command}" for command in commands), stderr=True)


def validate(weather: Weather = None, form: OutputFormat = Format.table) -> None:
    """Recompute every reference value, and fail if one is out of tolerance."""
    from flows.cli import views

    results = api.validate(weather=weather or [])
    if not terminal.print_data(results, form):
        views.print_checks(results)
    counts = results.status.value_counts()
    totals = ", ".join(f"{status}: {count}" for status, count in counts.items())
    terminal.say(totals, "bold", stderr=form is not Format.table)
    if "FAIL" in counts:
        raise typer.Exit(NOTHING_DONE)
