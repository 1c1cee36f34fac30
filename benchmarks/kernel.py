"""System-years a second of one core's time, with the weather in memory: batches of 256 against SAM."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from statistics import median

import numpy as np

from benchmarks.harness import line, made_up_systems
from benchmarks.peer import sam_model
from calib.rating.correction import WINDS
from calib.rating.og300_annual import Site, simulate_year
from calib.rating.simulation.heater import Heater
from calib.records.system import System
from calib.validation.systems import SAM_CHECK, SETTINGS
from flows.in_memory import read
from warehouse.readers.sources.files import example_weather

BATCH, REPEATS = 256, 15
TARGET = "at least 100; goal 200"


def _cpu_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def main() -> None:
    [weather] = read(example_weather()[:1]).weathers.values()
    windy = replace(SAM_CHECK, curves=SAM_CHECK.curves + np.outer(WINDS, [-0.001, 0.05, 0, 0, 0]))
    rows = made_up_systems(BATCH, 1).to_dict("records")

    def mixed(**changes: object) -> list[Heater]:
        return [replace(windy, system=System(**row | changes)) for row in rows]

    batches = {
        "sam-check with 256 array sizes": ([replace(windy, panel_area=a) for a in np.linspace(2, 6, BATCH)], TARGET),
        "256 mixed pumped systems in nine orientations": (mixed(), TARGET),
        "the same as thermosiphons": (mixed(circulation="thermosiphon", tank_outdoors=True), "no target"),
        "the same as integral storage": (mixed(circulation="integral"), "no target"),
    }

    def ours(heaters: list[Heater]) -> None:  # with the sun and the sky, which SAM's time includes too
        simulate_year(heaters, Site(weather, SETTINGS.load, SETTINGS.site_wind), SETTINGS.simulation)

    model = sam_model(SAM_CHECK, Site(weather, SETTINGS.load, SETTINGS.site_wind))
    for name, (heaters, target) in batches.items():
        ours(heaters)
        pairs = [(_cpu_seconds(partial(ours, heaters)), _cpu_seconds(model.execute)) for _ in range(REPEATS)]
        line(f"{name}, years/s", BATCH / median(a for a, _ in pairs), 1 / median(b for _, b in pairs), target)


if __name__ == "__main__":
    main()
