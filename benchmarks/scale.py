"""Time and memory of `run` on a large directory: 1,000 systems at 5 sites, and 10,000 collectors.

Both are also run by the last release, which is taken from the git history.
`python -m benchmarks.scale 100000` runs that many collectors alone, against a tenth of them.
"""

import subprocess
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

RELEASE = "1644010"
REPEATS = 3


def unpack_release(folder: Path) -> dict[str, str]:
    """Unpack the last release, compile its models, and return the environment in which `windrate` runs it."""
    (source := folder / "release").mkdir()
    archive = subprocess.run(
        ["git", "archive", RELEASE], cwd=Path(__file__).parents[1], capture_output=True, check=True
    )
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=source, check=True)
    environment = {"PYTHONPATH": str(source)}
    command(WINDRATE, "run", "--example", "--warehouse", folder / "release-warm-up", env=environment)
    return environment


def systems(folder: Path, release: dict[str, str]) -> None:
    """SAM would simulate each system twice at each site, as tested and corrected. It is timed after each run."""
    sites, inputs = weather_files()[:5], [folder / "collectors.csv", folder / "systems.csv"]
    made_up_collectors(100).to_csv(inputs[0], index=False)
    made_up_systems(1000, 100).to_csv(inputs[1], index=False)
    weathers = read(find_files(sites)).weathers.values()
    models = [sam_model(SAM_CHECK, Site(weather, SETTINGS.load, SETTINGS.site_wind)) for weather in weathers]
    ours, sams = [], []
    for turn in range(REPEATS):
        ours.append(command(WINDRATE, "run", *inputs, *sites, "--warehouse", folder / f"systems-{turn}"))
        sams += [seconds(model.execute) for model in models for _ in range(4)]
    years, took = 2 * 1000 * len(sites), median(cost.seconds for cost in ours)
    what = f"SAM for {years:,} years / our run on 1,000 systems at {len(sites)} sites, s"
    line(what, years * median(sams), took, "at least 50; goal 100")
    print(f"  peak memory {max(cost.peak_gib for cost in ours):.2f} GiB (under 2)")
    before = command(WINDRATE, "run", *inputs, *sites, "--warehouse", folder / "systems-before", env=release)
    line(f"  our run / that of {RELEASE}, s", took, before.seconds, "no target")


def collectors_at_sites(folder: Path, release: dict[str, str], count: int = 10_000) -> None:
    made_up_collectors(count).to_csv(file := folder / "at-sites.csv", index=False)
    run = [WINDRATE, "run", file, *weather_files()[:5], "--warehouse"]
    ours, before = command(*run, folder / "at-sites"), command(*run, folder / "at-sites-before", env=release)
    what = f"{count:,} collectors at five sites / the same at {RELEASE}, s of processor time"
    line(what, ours.processor_seconds, before.processor_seconds, "at most 0.667")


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
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        command(WINDRATE, "run", "--example", "--warehouse", scratch / "warm-up")
        if not sys.argv[1:]:
            last_release = unpack_release(scratch)
            systems(scratch, last_release)
            collectors_at_sites(scratch, last_release)
        collectors(scratch, *map(int, sys.argv[1:2]))
