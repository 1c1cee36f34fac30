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


def _has_unit(text: str | None) -> str | None:
    if text is not None:
        from warehouse.readers.values.units import wind_speed

        try:
            wind_speed(text)
        except InputError as error:
            raise typer.BadParameter(str(error)) from None
    return text


def _have_units(texts: list[str] | None) -> list[str] | None:
    for text in texts or ():
        _has_unit(text)
    return texts


def _located(folder: Path) -> Path:
    return warehouse_folder(folder)


DEFAULT_WAREHOUSE = Path(api.DEFAULT_WAREHOUSE)

Inputs = Annotated[
    list[Path], typer.Argument(metavar="PATH", help="Files and folders; each file is recognised by its content.")
]
Warehouse = Annotated[Path, typer.Option(metavar="DIR", callback=_located, help="The folder of results.")]
Run = Annotated[
    str | None,
    typer.Option("--run", metavar="RUN", help="An edition, or a run's id or its start; by default the newest."),
]
Weather = Annotated[
    list[Path] | None, typer.Option(metavar="PATH", help="A weather file or folder, for annual ratings. Repeatable.")
]
Wind = Annotated[
    str | None, typer.Option(metavar="SPEED", callback=_has_unit, help="The wind, with its unit: 3mph, 1.3m/s.")
]
Winds = Annotated[
    list[str] | None,
    typer.Option(metavar="SPEED", callback=_have_units, help="Another rating wind, with its unit. Repeatable."),
]
Since = Annotated[str | None, typer.Option(metavar="RUN", help="Tell the changes since this edition or run.")]
ConfigFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Settings; by default windrate.toml beside the inputs, or here.")
]
Keep = Annotated[
    bool | None,
    typer.Option(
        "--keep/--no-keep",
        help="Update the directory: what is absent or refused keeps its last good version. By default, as the "
        "setting `keep` says.",
    ),
]
Ids = Annotated[list[str], typer.Argument(metavar="ID", help="Collectors, systems or sites.")]
Why = Annotated[str, typer.Option(metavar="TEXT", help="The reason, which the ledger keeps.")]
AllFindings = Annotated[bool, typer.Option("--all", help="Print each repeat of a finding on its own line.")]
Dask = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Compute on this Dask scheduler.")]
OutputFormat = Annotated[Format, typer.Option("--format", case_sensitive=False, help="How to print the result.")]
EnergyUnit = Annotated[
    Unit | None,
    typer.Option(
        "--unit", "--units", case_sensitive=False, help="Of OG-100 ratings in a table; CSV and JSON keep kWh."
    ),
]
