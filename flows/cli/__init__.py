"""The command line. Each command calls one function of `flows.api`, and prints what it returns."""

import os
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from calib.records.findings import InputError, WarehouseError
from flows.cli import deciding, directory, rating, stored, whatif
from flows.cli.help import Command, Group
from flows.cli.interruption import plain_ctrl_c
from flows.cli.terminal import print_error
from flows.results import NOTHING_DONE
from flows.server.runtime import ServerError

app = typer.Typer(
    cls=Group, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode="rich"
)

PANELS = {
    "Rate": (rating.run, rating.rate, rating.check, rating.layout, rating.serve),
    "Look at the results": (stored.report, stored.explain, stored.sql, stored.runs, stored.diff, stored.export),
    "Assess the correction, and notify the makers": (deciding.impact, deciding.notice),
    "Keep a directory": (
        stored.edition,
        directory.history,
        directory.withdraw,
        directory.reinstate,
        directory.restore,
        rating.rerate,
        stored.verify,
        stored.inputs,
    ),
    "What if": (whatif.predict, whatif.design, whatif.fchart),
    "Start and verify": (rating.init, rating.validate),
}
for panel, commands in PANELS.items():
    for command in commands:
        app.command(cls=Command, rich_help_panel=panel)(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"windrate {version('windrate')}")
        raise typer.Exit


@app.callback(
    epilog="Exit status: 0 if all was rated, 1 if nothing was done, 2 for wrong usage, "
    "3 if some records were refused, 130 if interrupted."
)
def _root(
    show_version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Remove the wind bias from solar thermal ratings. For a first look, try: windrate run --example"""


def _describe_error(error: Exception) -> str:
    if not (isinstance(error, OSError) and error.strerror):
        return str(error)
    return f"{error.strerror}: {error.filename}" if error.filename else error.strerror


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # A file or a pipe gets UTF-8, so that no name is lost. A console that lacks a character shows ? for it.
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")
    try:
        with plain_ctrl_c():
            app(prog_name="windrate")
    except (InputError, WarehouseError, ServerError, OSError) as error:
        if os.environ.get("WINDRATE_DEBUG"):
            raise
        print_error(_describe_error(error))
        sys.exit(NOTHING_DONE)
