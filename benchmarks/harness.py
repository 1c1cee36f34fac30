"""Timing of whole commands, and the inputs that the benchmarks share."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from flows.server import runtime
from warehouse.readers.sources.files import example_weather

WINDRATE = str(Path(sys.executable).with_name("windrate"))
# Other people's catalogues and weather, which the project does not hold.
DATA = Path(os.environ.get("WINDRATE_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
_OWN_SERVER = {"PREFECT_API_URL": ""}  # or a profile could name one
EMPTY_FLOW = "from prefect import flow\n@flow\ndef empty(): pass\nempty()"


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_gib: float  # resident memory of the command and all its subprocesses together
    processor_seconds: float  # of them all, which other work on the machine hardly changes


def command(*arguments: object, env: dict[str, str] | None = None) -> Cost:
    start, peak, busy = time.perf_counter(), 0, {}
    quiet = subprocess.DEVNULL
    process = psutil.Popen(
        [str(a) for a in arguments], stdout=quiet, stderr=quiet, env=_OWN_SERVER | os.environ | (env or {})
    )
    while True:
        with suppress(psutil.TimeoutExpired):
            status = process.wait(0.2)
            break
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(each.memory_info().rss for each in family))
            busy |= {each.pid: sum(each.cpu_times()[:2]) for each in family}
    if status != 0:
        raise SystemExit(f"exit status {status} from {' '.join(map(str, arguments))}")
    return Cost(time.perf_counter() - start, peak / 2**30, sum(busy.values()))


def empty_flow(folder: Path) -> Cost:
    """On Prefect's own temporary server, whose database stays in `folder` from one call to the next."""
    env = {
        "PREFECT_HOME": str(folder / "prefect"),
        "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
        "DO_NOT_TRACK": "1",
        "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "120",
    }
    return command(sys.executable, "-c", EMPTY_FLOW, env=env)


@contextmanager
def shared_server() -> Iterator[str]:
    """One Prefect server for many runs in this process and its children."""
    runtime.configure()
    server = runtime.OwnServer()
    try:
        os.environ["PREFECT_API_URL"] = server.wait()
        yield os.environ["PREFECT_API_URL"]
    finally:
        os.environ.pop("PREFECT_API_URL", None)
        server.stop()


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def line(what: str, ours: float, baseline: float, target: str) -> None:
    print(f"{what}: {ours:.3g} against {baseline:.3g}, ratio {ours / baseline:.3g} ({target})", flush=True)


def weather_files() -> list[Path]:
    """pvlib's three sites, after the five in DATA if that is there."""
    return [*sorted((DATA / "weather").glob("*")), *(file.path for file in example_weather())]


def made_up_collectors(count: int) -> pd.DataFrame:
    """All distinct: four in five glazed, and the rest unglazed and tested at one wind."""
    draw = np.random.default_rng(1).uniform
    glazed = np.arange(count) % 5 > 0
    return pd.DataFrame(
        {
            "collector_id": [f"c{i}" for i in range(count)],
            "kind": np.where(glazed, "glazed", "unglazed"),
            "standard": np.where(glazed, "ashrae93", "ashrae96"),
            "gross_area_m2": draw(1.8, 4, count),
            "eta0": np.where(glazed, draw(0.62, 0.78, count), draw(0.78, 0.88, count)),
            "a1": np.where(glazed, draw(3, 5.5, count), draw(14, 19, count)),
            "a2": np.where(glazed, draw(0.005, 0.02, count), 0),
            "coating": np.where(glazed & (np.arange(count) % 2 == 0), "selective", "nonselective"),
            "iam_b0": draw(0.05, 0.2, count),
        }
    )


def made_up_systems(count: int, collectors: int) -> pd.DataFrame:
    """All distinct, of both layouts and all auxiliaries, in nine orientations."""
    random = np.random.default_rng(2)
    return pd.DataFrame(
        {
            "system_id": [f"s{i}" for i in range(count)],
            "collector_id": [f"c{i % collectors}" for i in range(count)],
            "collector_count": random.integers(1, 4, count),
            "layout": random.choice(["two_tank", "one_tank"], count),
            "tank_l": random.uniform(200, 450, count),
            "tank_ua_w_k": random.uniform(1.5, 3.5, count),
            "flow_kg_s": random.uniform(0.04, 0.14, count),
            "hx_effectiveness": random.uniform(0.5, 1, count),
            "pipe_ua_w_k": random.uniform(0, 5, count),
            "pump_w": random.uniform(20, 60, count),
            "auxiliary": random.choice(["electric", "gas", "ideal"], count),
            "tilt_deg": random.choice([20, 30, 45], count),
            "azimuth_deg": random.choice([150, 180, 210], count),
        }
    )
