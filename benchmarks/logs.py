"""`check` on a year of the Graz array at one-minute steps, from the package `sunpeek-exampledata`."""

import shutil
import sys
import tempfile
from pathlib import Path

import pandas as pd
import sunpeek_exampledata

from benchmarks.harness import WINDRATE, Cost, command, line, seconds

CASE = Path(__file__).parents[1] / "tests" / "cases" / "field_log"
YEAR = Path(sunpeek_exampledata.DEMO_DATA_PATH_1YEAR)


def checked(inbox: Path, tries: int = 3) -> Cost:
    return min((command(WINDRATE, "check", inbox) for _ in range(tries)), key=lambda cost: cost.seconds)


def main(folder: Path) -> None:
    inbox = shutil.copytree(CASE, folder / "inbox")
    shutil.copy(YEAR, log := inbox / "FHW.csv")
    year = checked(inbox)
    script = f"import pandas; pandas.read_csv({str(log)!r}, sep=';')"
    whole = min(command(sys.executable, "-c", script).seconds for _ in range(3))
    line("check on a year / a command that calls pandas.read_csv, s", year.seconds, whole, "at most 8")
    alone = min(seconds(lambda: pd.read_csv(log, sep=";")) for _ in range(3))
    line("  the same / that call alone, s", year.seconds, alone, "at most 8")
    print(f"  peak memory {year.peak_gib:.2f} GiB (under 1.5)")
    header, _, rows = log.read_bytes().partition(b"\n")
    with log.open("wb") as file:
        file.write(header + b"\n")
        for number in range(10):
            file.write(
                rows.replace(b"2017-", b"%d-" % (2017 + 4 * number)).replace(b"2016-", b"%d-" % (2016 + 4 * number))
            )
    decade = checked(inbox, tries=1)
    line("ten years / one, s", decade.seconds, year.seconds, "at most 11")
    line("ten years / one, GiB", decade.peak_gib, year.peak_gib, "at most 11")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
