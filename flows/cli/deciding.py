"""The commands for deciding on the correction, and for telling the makers."""

from pathlib import Path
from typing import Annotated

import typer

from flows import api
from flows.cli import terminal
from flows.cli.options import DEFAULT_WAREHOUSE, Format, OutputFormat, Run, Since, Warehouse, Winds

MOST_PATHS = 10


def impact(
    wind: Winds = None,
    run: Run = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write the page for a committee.")] = None,
    warehouse: Warehouse = DEFAULT_WAREHOUSE,
    form: OutputFormat = Format.table,
) -> None:
    """Show who gains and who loses by the correction, at the rating wind or at others."""
    from warehouse import display

    table = api.impact(wind=wind or (), run=run, out=out, warehouse=warehouse)
    if terminal.data(table, form):
        return
    for speed, rows in display.grouped(table.to_dict("records"), "wind_m_s").items():
        lines = [
            [
                *(row[name] for name in ("kind", "category", "collectors", "gainers", "losers")),
                display.percent(row["median_change_pct"]),
                " to ".join(display.percent(row[f"{side}_quartile_change_pct"]) for side in ("lower", "upper")),
            ]
            for row in rows
        ]
        headings = ["Kind", "Category", "Collectors", "Gain", "Lose", "Median change", "Middle half"]
        terminal.table(f"Supported clear-day ratings, as tested → at {display.wind(speed)}", headings, lines, labels=2)
    if table.empty:
        terminal.say("This run has no supported rating.")
    terminal.say(str(out) if out else "For systems, ranks, retests and the conclusions, add --out impact.html.")


def notice(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the PDF files.")],
    ids: Annotated[list[str] | None, typer.Argument(metavar="ID", help="Collectors or systems.")] = None,
    manufacturer: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="All the records of this maker. Repeatable.")
    ] = None,
    everyone: Annotated[bool, typer.Option("--all", help="A notice for every maker.")] = False,
    since: Since = None,
    run: Run = None,
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Settings with the letterhead; by default the directory's.")
    ] = None,
    warehouse: Warehouse = DEFAULT_WAREHOUSE,
) -> None:
    """Write a PDF for each maker, with their ratings before and after."""
    if everyone == bool(ids or manufacturer):
        raise typer.BadParameter("give ids or --manufacturer, or else --all")
    written = api.notice(
        ids or (),
        out=out,
        manufacturer=manufacturer or (),
        all=everyone,
        since=since,
        run=run,
        config=config,
        warehouse=warehouse,
    )
    terminal.findings(written.findings)
    for path in written.files[:MOST_PATHS]:
        terminal.say(str(path))
    if len(written.files) > MOST_PATHS:
        terminal.say(f"… and {len(written.files) - MOST_PATHS} more in {out}.")
