"""Whole commands, warm, against an empty Prefect flow and against importing the libraries. Medians of three."""

import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from statistics import median

from benchmarks.harness import DATA, WINDRATE, command, empty_flow, line, made_up_collectors


def main(folder: Path) -> None:
    one, catalogues = folder / "one.csv", DATA / "catalogues"
    made_up_collectors(1).to_csv(one, index=False)
    empty_flow(folder)
    command(WINDRATE, "run", "--example", "--warehouse", folder / "warm-up")
    times = defaultdict(list)
    for turn in range(3):
        stored = ("--warehouse", folder / f"catalogues-{turn}")
        commands = {
            "example": (WINDRATE, "run", "--example", "--warehouse", folder / f"example-{turn}"),
            "imports": (sys.executable, "-c", "import pandas, lmfit"),
            "rate": (WINDRATE, "rate", one),
        }
        if catalogues.exists():
            commands["catalogues"] = commands["rerun"] = (WINDRATE, "run", catalogues, *stored)
            commands["report"] = (WINDRATE, "report", "--out", folder / "report.html", *stored)
        times["empty"].append(empty_flow(folder).seconds)
        for name, arguments in commands.items():
            times[name].append(command(*arguments).seconds)
    typical = {name: median(values) for name, values in times.items()}
    line("example / empty flow, s", typical["example"], typical["empty"], "at most 2.5")
    line("rate on one collector / imports, s", typical["rate"], typical["imports"], "at most 4")
    if not catalogues.exists():
        print(f"The catalogues are not in {catalogues}, so their runs are left out.")
        return
    line("both catalogues / empty flow, s", typical["catalogues"], typical["empty"], "at most 2")
    line("unchanged rerun / empty flow, s", typical["rerun"], typical["empty"], "at most 0.8")
    line("their report / their run, s", typical["report"], typical["catalogues"], "under 1")
    print(f"their report: {(folder / 'report.html').stat().st_size / 1e6:.1f} MB (under 15)")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
