"""A site of 10,000 collectors, all moved since the run before: what it costs to write, and to use in Chromium."""

import shutil
import tempfile
from pathlib import Path
from statistics import median

from playwright.sync_api import Page, sync_playwright

from benchmarks.harness import WINDRATE, command, made_up_collectors, made_up_systems, shared_server
from flows import api

COLLECTORS, CURVES, SYSTEMS = 10_000, 40, 20
# Each gives the milliseconds until the frame after it is drawn.
DRAWN = "await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));"
OPEN = f"async () => {{ {DRAWN} return performance.now(); }}"
ACT = f"async () => {{ const start = performance.now(); %s; {DRAWN} return performance.now() - start; }}"
ACTIONS = {
    "search": "input.value = 'maker 7 glazed'; input.dispatchEvent(new Event('input'))",
    "clear the search": "input.value = ''; input.dispatchEvent(new Event('input'))",
    "sort by a rating": "document.querySelectorAll('#collectors th')[6].click()",
    "sort by name": "document.querySelector('#collectors th').click()",
}


def rated(folder: Path) -> Path:
    """The collectors repeat a few curves, which makes them quick to rate and no quicker to show."""
    (inbox := folder / "inbox").mkdir()
    rows = made_up_collectors(CURVES).iloc[[i % CURVES for i in range(COLLECTORS)]]
    makers = [f"Maker {i % 300} Solar" for i in range(COLLECTORS)]
    rows = rows.assign(collector_id=[f"c{i}" for i in range(COLLECTORS)], manufacturer=makers)
    rows.to_csv(inbox / "collectors.csv", index=False)
    made_up_systems(SYSTEMS, CURVES).to_csv(inbox / "systems.csv", index=False)
    with shared_server():
        api.run(inbox, warehouse=folder / "out")
        api.run(inbox, warehouse=folder / "out", wind="2m/s")
    return folder / "out"


def visit(page: Page, site: Path) -> dict[str, float]:
    page.goto((site / "index.html").as_uri())
    times = {"open the index": page.evaluate(OPEN)}
    assert page.inner_text(".pager span").endswith(f"of {COLLECTORS}")
    times |= {what: page.evaluate(ACT % script) for what, script in ACTIONS.items()}
    page.goto((site / str(page.locator("#collectors a").first.get_attribute("href"))).as_uri())
    times["open a collector"] = page.evaluate(OPEN)
    page.goto((site / "changes.html").as_uri())
    return times | {"open all changes": page.evaluate(OPEN)}


def main(folder: Path) -> None:
    (site := folder / "site").mkdir(exist_ok=True)
    cost = command(WINDRATE, "report", "--out", site, "--warehouse", rated(folder))
    size, index = sum(path.stat().st_size for path in site.rglob("*.*")), (site / "index.html").stat().st_size
    print(f"write: {cost.seconds:.0f} s, {cost.peak_gib:.2f} GiB; {size / 1e6:.0f} MB, the index {index / 1e6:.1f} MB")
    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        visits = [visit(browser.new_page(), site) for _ in range(5)]
    for what in visits[0]:
        target = 1000 if what.startswith("open") else 100
        print(f"{what}: {median(times[what] for times in visits):.0f} ms (under {target})")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
