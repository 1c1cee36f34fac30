"""Options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from calib.records.findings import InputError
from flows import api
from warehouse.store.location import warehouse_folder


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


class Unit(StrEnum):
    kwh = "kWh"
    mj = "MJ"
    kbtu = "kBtu"


def _check_wind(text: str | None) -> str | None:
    if text is not None:
        from warehouse.readers.values.units import wind_speed

        try:
            wind_speed(text)
        except InputError as error:
            raise typer.BadParameter(str(error)) from None
    return text


def _check_winds(texts: list[str] | None) -> list[str] | None:
    for text in texts or ():
        _check_wind(text)
    return texts


def _resolve_warehouse(folder: Path) -> Path:
    return warehouse_folder(folder)


DEFAULT_WAREHOUSE = Path(api.DEFAULT_WAREHOUSE)
RUN_HELP = "An edition's name, a run's id, or the first characters of an id."

Inputs = Annotated[
    list[Path], typer.Argument(metavar="PATH", help="Files and folders; each file is recognised by its content.")
]
Warehouse = Annotated[
    Path, typer.Option(metavar="DIR", callback=_resolve_warehouse, help="The folder that stores the runs.")
]
Run = Annotated[
    str | None,
    typer.Option("--run", metavar="RUN", help=f"{RUN_HELP} By default, the newest run."),
]
Weather = Annotated[
    list[Path] | None, typer.Option(metavar="PATH", help="A weather file or folder, for annual ratings. Repeatable.")
]
Wind = Annotated[
    str | None,
    typer.Option(metavar="SPEED", callback=_check_wind, help="The wind speed with its unit, as in 3mph or 1.3m/s."),
]
Winds = Annotated[
    list[str] | None,
    typer.Option(metavar="SPEED", callback=_check_winds, help="Another rating wind, with its unit. Repeatable."),
]
Since = Annotated[str | None, typer.Option(metavar="RUN", help="List the changes since this edition or run.")]
ConfigFile = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE", help="The settings file. By default, windrate.toml beside the inputs or in the current folder."
    ),
]
Keep = Annotated[
    bool | None,
    typer.Option(
        "--keep/--no-keep",
        help="With --keep, a record that is absent or refused keeps its last good version. By default, the "
        "setting `keep` decides.",
    ),
]
Ids = Annotated[list[str], typer.Argument(metavar="ID", help="The ids of collectors, systems or sites.")]
Why = Annotated[str, typer.Option(metavar="TEXT", help="The reason, which is recorded in the ledger.")]
AllFindings = Annotated[bool, typer.Option("--all", help="Print each repeat of a finding on its own line.")]
Dask = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Compute on this Dask scheduler.")]
OutputFormat = Annotated[Format, typer.Option("--format", case_sensitive=False, help="How to print the result.")]
EnergyUnit = Annotated[
    Unit | None,
    typer.Option(
        "--unit", "--units", case_sensitive=False, help="The unit of OG-100 tables. CSV and JSON are always in kWh."
    ),
]
DryRun = Annotated[
    bool, typer.Option("--dry-run", help="Show the findings and what `diff` would then show, and store nothing.")
]
