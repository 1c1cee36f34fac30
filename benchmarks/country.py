"""Every system at every site: the run against SAM, and all that follows it against a night among three records.

`python -m benchmarks.country SYSTEMS SITES` sets the size, which is 200 by 200 by default.
"""

import sys
import tempfile
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd

from benchmarks.harness import WINDRATE, Cost, command, line, made_up_collectors, made_up_systems, seconds
from benchmarks.peer import sam_model
from calib.constants import HOURS
from calib.rating.og300_annual import Site
from calib.records.weather import Weather
from calib.validation.systems import SAM_CHECK, SETTINGS
from flows.in_memory import read
from warehouse.readers.sources.files import example_weather

SYSTEMS_PER_COLLECTOR = 10
MOST_FOR_A_SITE = 100_000  # annual ratings; the static site is not timed for more


def write_sites(folder: Path, count: int, real: list[Weather]) -> None:
    """Write distinct years in SAM's format: the real ones, each made warmer or colder, windier and dimmer."""
    folder.mkdir(parents=True)
    random, hours = np.random.default_rng(3), pd.date_range("2019-01-01", periods=HOURS, freq="h")
    clock = {"Year": 2019, "Month": hours.month, "Day": hours.day, "Hour": hours.hour, "Minute": 30}
    for number in range(count):
        site = real[number % len(real)]
        warmer, windier, dimmer = random.uniform((-4, 0.7, 0.85), (4, 1.3, 1))
        light = {"GHI": dimmer * site.ghi, "DNI": dimmer * site.dni, "DHI": dimmer * site.dhi}
        air = {"Temperature": site.t_air + warmer, "Dew Point": site.t_dew + warmer, "Wind Speed": windier * site.wind}
        place = f"Source,Latitude,Longitude,Time Zone,Elevation\nMade up,{site.latitude},{site.longitude},"
        rows = pd.DataFrame(clock | light | air).round(1).to_csv(index=False, lineterminator="\n")
        (folder / f"site-{number:04}.csv").write_text(f"{place}{site.utc_offset_h},{site.elevation_m}\n{rows}")


def write_inputs(folder: Path, systems: int, sites: int, real: list[Weather]) -> None:
    """Write the folder `inbox`, and `new.csv` with one more system."""
    collectors = max(systems // SYSTEMS_PER_COLLECTOR, 1)
    write_sites(folder / "inbox" / "sites", sites, real)
    made_up_collectors(collectors).to_csv(folder / "inbox" / "collectors.csv", index=False)
    rows = made_up_systems(systems + 1, collectors)
    rows[:-1].to_csv(folder / "inbox" / "systems.csv", index=False)
    rows[-1:].to_csv(folder / "new.csv", index=False)


def run_and_night(folder: Path) -> tuple[Cost, Cost]:
    warehouse = ("--warehouse", folder / "out")
    run = command(WINDRATE, "run", folder / "inbox", *warehouse)
    return run, command(WINDRATE, "run", folder / "new.csv", "--keep", *warehouse)


def main(folder: Path, systems: int = 200, sites: int = 200) -> None:
    real = list(read(example_weather()).weathers.values())
    write_inputs(folder / "few", 1, 1, real)
    write_inputs(folder / "all", systems, sites, real)
    _, unit = run_and_night(folder / "few")
    run, night = run_and_night(folder / "all")
    models = [sam_model(SAM_CHECK, Site(weather, SETTINGS.load, SETTINGS.site_wind)) for weather in real]
    sam_year = median(seconds(model.execute) for model in models for _ in range(7))
    years = 2 * systems * sites
    line(f"SAM for {years:,} years / our run, s", years * sam_year, run.seconds, "at least 120; goal 200")
    print(f"  peak memory {run.peak_gib:.2f} GiB (under 4); {run.processor_seconds:.0f} s of processor time")
    line("a night that adds one system / a night among three records, s", night.seconds, unit.seconds, "at most 3")
    print(f"  peak memory {night.peak_gib:.2f} GiB")

    def took(*words: object) -> float:
        return command(WINDRATE, *words, "--warehouse", folder / "all" / "out").seconds

    line("diff / that night, s", took("diff"), unit.seconds, "at most 1.5")
    line("impact / that night, s", took("impact", "--out", folder / "impact.html"), unit.seconds, "at most 1.5")
    line("one notice / that night, s", took("notice", "s7", "--out", folder / "notices"), unit.seconds, "at most 1.5")
    if systems * sites <= MOST_FOR_A_SITE:
        line("the site / the run, s", took("report", "--out", f"{folder}/site/"), run.seconds, "at most 0.333")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), *map(int, sys.argv[1:3]))
