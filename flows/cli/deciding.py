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
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write the full HTML page.")] = None,
    warehouse: Warehouse = DEFAULT_WAREHOUSE,
    form: OutputFormat = Format.table,
) -> None:
    """Show who gains and who loses by the correction, at the rating wind or at others."""
    from warehouse import display

    table = api.impact(wind=wind or (), run=run, out=out, warehouse=warehouse)
    if terminal.print_data(table, form):
        return
    for speed, rows in display.grouped(table.to_dict("records"), "wind_m_s").items():
        lines = [
            [
                *(row[name] for name in ("kind", "category", "collectors", "gainers", "losers")),
                display.percent(row["median_change_pct"]),
                display.middle_half(row),
            ]
            for row in rows
        ]
        headings = ["Kind", "Category", "Collectors", "Gain", "Lose", "Median change", "Middle half"]
        terminal.print_table(
            f"Supported clear-day ratings, as tested → at {display.wind(speed)}", headings, lines, labels=2
        )
    if table.empty:
        terminal.say("This run has no supported ratings to compare. `windrate explain ID` gives each one's doubts.")
    terminal.say(str(out) if out else "For systems, ranks, retests and the conclusions, add --out impact.html.")


def notice(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the PDF files.")],
    ids: Annotated[list[str] | None, typer.Argument(metavar="ID", help="The ids of collectors or systems.")] = None,
    manufacturer: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Cover all the records of this maker. Repeatable.")
    ] = None,
    everyone: Annotated[bool, typer.Option("--all", help="Write a notice for every maker.")] = False,
    since: Since = None,
    run: Run = None,
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A settings file that has the letterhead.")
    ] = None,
    warehouse: Warehouse = DEFAULT_WAREHOUSE,
) -> None:
    """Write a PDF for each maker, with their ratings before and after the correction."""
    if everyone == bool(ids or manufacturer):
        raise typer.BadParameter(
            "choose the records for the notices: give either ids or --manufacturer, or --all alone"
        )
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
    terminal.print_findings(written.findings)
    for path in written.files[:MOST_PATHS]:
        terminal.say(str(path))
    if len(written.files) > MOST_PATHS:
        terminal.say(f"… and {len(written.files) - MOST_PATHS} more in {out}.")
