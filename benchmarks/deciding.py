"""`impact` against the report, and all the notices against the site: on the catalogues, and on four times as many."""

import shutil
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.harness import DATA, WINDRATE, command, line
from calib.records.collector import Collector
from flows import api

TIMES = 4


def costs(warehouse: Path) -> dict[str, float]:
    """Return the seconds that each command takes."""
    out = warehouse.with_suffix(".out")
    commands = {
        "report": ("report", "--out", out / "report.html"),
        "impact": ("impact", "--out", out / "impact.html"),
        "site": ("report", "--out", f"{out}/site/"),
        "notices": ("notice", "--all", "--out", out / "notices"),
    }
    seconds = {name: command(WINDRATE, *words, "--warehouse", warehouse).seconds for name, words in commands.items()}
    shutil.rmtree(out)
    return seconds


def main(folder: Path) -> None:
    collectors = api.run(DATA / "catalogues", warehouse=folder / "once").table("collectors")[Collector.columns()]
    copies = [collectors.assign(collector_id=collectors.collector_id + f"-{copy}") for copy in range(TIMES)]
    pd.concat(copies).to_csv(folder / "many.csv", index=False)
    many = api.run(folder / "many.csv", warehouse=folder / "many").counts["collectors"]
    small, large = costs(folder / "once"), costs(folder / "many")
    line("impact against the report, s", small["impact"], small["report"], "at most 1")
    line("notices against the site, s", small["notices"], small["site"], "at most 2")
    for name in ("impact", "notices"):
        line(f"{name} for {many} collectors, s", large[name], small[name], f"at most {many / len(collectors):.1f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
