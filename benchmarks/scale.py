"""Time and memory of `run` on a large directory: 1,000 systems at 5 sites, and 10,000 collectors.

`python -m benchmarks.scale 100000` runs that many collectors alone, against a tenth of them.
"""

import sys
import tempfile
from pathlib import Path
from statistics import median

from benchmarks.harness import WINDRATE, command, line, made_up_collectors, made_up_systems, seconds, weather_files
from benchmarks.peer import sam_model
from calib.rating.og300_annual import Site
from calib.validation.systems import SAM_CHECK, SETTINGS
from flows.in_memory import read
from warehouse.readers.sources.files import find_files


def systems(folder: Path) -> None:
    sites, inputs = weather_files()[:5], [folder / "collectors.csv", folder / "systems.csv"]
    made_up_collectors(100).to_csv(inputs[0], index=False)
    made_up_systems(1000, 100).to_csv(inputs[1], index=False)
    cost = command(WINDRATE, "run", *inputs, *sites, "--warehouse", folder / "systems")
    weathers = read(find_files(sites)).weathers.values()
    models = [sam_model(SAM_CHECK, Site(weather, SETTINGS.load, SETTINGS.site_wind)) for weather in weathers]
    years = 2 * 1000 * len(sites)
    sam = years * median(seconds(model.execute) for model in models for _ in range(4))
    line(
        f"SAM for {years:,} years / our run on 1,000 systems at {len(sites)} sites, s", sam, cost.seconds, "at least 20"
    )
    print(f"  peak memory {cost.peak_gib:.2f} GiB (under 2)")


def collectors(folder: Path, most: int = 10_000) -> None:
    costs = []
    for count in (most // 10, most):
        made_up_collectors(count).to_csv(file := folder / f"{count}.csv", index=False)
        costs.append(command(WINDRATE, "run", file, "--warehouse", folder / str(count)))
    line(f"{most:,} collectors / {most // 10:,}, s", costs[1].seconds, costs[0].seconds, "at most 11")
    line("  their processor time, s", costs[1].processor_seconds, costs[0].processor_seconds, "at most 11")
    growth = (costs[1].peak_gib - costs[0].peak_gib) * 2**30 / 1e6 / (0.9 * most / 1000)
    print(f"  peak memory {costs[1].peak_gib:.2f} GiB; {growth:.1f} MB more for each thousand (under 15)")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        command(WINDRATE, "run", "--example", "--warehouse", Path(scratch) / "warm-up")
        if not sys.argv[1:]:
            systems(Path(scratch))
        collectors(Path(scratch), *map(int, sys.argv[1:2]))
