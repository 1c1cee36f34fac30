"""What a night costs: one new row among many kept collectors at one site, against one among three.

Give the number of collectors as an argument; the default is 6,000.
"""

import sys
import tempfile
from pathlib import Path
from statistics import median

from benchmarks.harness import WINDRATE, Cost, command, line, made_up_collectors
from warehouse.readers.sources.files import example_weather

NIGHTS = 3


def main(folder: Path, count: int) -> None:
    rows, costs = made_up_collectors(count + NIGHTS), {3: list[Cost](), count: list[Cost]()}
    for size in costs:
        rows[:size].to_csv(folder / "all.csv", index=False)
        command(WINDRATE, "run", folder / "all.csv", example_weather()[0].path, "--warehouse", folder / str(size))
    for night in range(NIGHTS):
        rows[count + night :][:1].to_csv(folder / "new.csv", index=False)
        for size, mine in costs.items():
            mine.append(command(WINDRATE, "run", folder / "new.csv", "--keep", "--warehouse", folder / str(size)))
    few, many = ([cost.seconds for cost in mine] for mine in costs.values())
    target = "at most 2" if count <= 6000 else "no target"
    line(f"the first night among {count} / among 3, s", many[0], median(few), target)
    line(f"a later night among {count} / among 3, s", median(many[1:]), median(few), target)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), int(sys.argv[1]) if sys.argv[1:] else 6000)
