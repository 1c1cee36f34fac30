"""What a run costs after 200 others: the catalogues, with one collector edited for each run."""

import random
import shutil
import tempfile
from pathlib import Path
from statistics import median

from benchmarks.harness import DATA, WINDRATE, Cost, command, line, shared_server
from flows import api

RUNS = 200


def size(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


def edit(library: Path, chance: random.Random) -> None:
    """Another slope for one row of SAM's library."""
    lines = library.read_text(encoding="utf-8").splitlines()
    cells = lines[row := chance.randrange(3, len(lines))].split(",")
    cells[-2] = f"{float(cells[-2]) * chance.uniform(1.001, 1.03):.5f}"
    lines[row] = ",".join(cells)
    library.write_text("\n".join(lines) + "\n", encoding="utf-8")


def main(folder: Path) -> None:
    inbox, out, chance = shutil.copytree(DATA / "catalogues", folder / "inbox"), folder / "out", random.Random(12)
    (library := inbox / "SRCC Collectors.csv").chmod(0o644)
    with shared_server():
        api.run(inbox, warehouse=out)
        first, young = size(out), shutil.copytree(out, folder / "young")
        for _ in range(RUNS - 2):
            edit(library, chance)
            api.run(inbox, warehouse=out)
    print(f"{(size(out) - first) / (RUNS - 2) / 1000:.0f} kB a run, after a first of {first / 1e6:.1f} MB (under 100)")
    # The second run and the last are timed in turns, each from a copy, so that both meet the machine in one mood.
    texts = {young: (DATA / "catalogues" / library.name).read_bytes(), out: library.read_bytes()}
    costs: dict[Path, list[Cost]] = {young: [], out: []}
    for _ in range(3):
        for start, mine in costs.items():
            library.write_bytes(texts[start])
            edit(library, chance)
            mine.append(command(WINDRATE, "run", inbox, "--warehouse", shutil.copytree(start, folder / "copy")))
            shutil.rmtree(folder / "copy")
    for what, name in (("s", "seconds"), ("GiB", "peak_gib")):
        second, last = (median(getattr(cost, name) for cost in mine) for mine in costs.values())
        line(f"run {RUNS} / run 2, {what}", last, second, "at most 1.25")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
