"""A step is a pure function over a batch of jobs. A job's result is stored under a key made of all that shapes it."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from calib.records.findings import Finding
from calib.support.fingerprint import fingerprint
from warehouse.rows import remarks
from warehouse.store.results import Rows, batch_of

_SHAPES_A_RESULT = ("calib/**/*.py", "tasks/*.py", "warehouse/rows/*.py", "warehouse/schema.py")


@cache
def method_version() -> str:
    """Return a hash of all the code that shapes a result, so that no change to it can leave a stale rating."""
    files = [file for pattern in _SHAPES_A_RESULT for file in sorted(Path(__file__).parents[2].glob(pattern))]
    return hashlib.sha256(b"".join(file.read_bytes().replace(b"\r\n", b"\n") for file in files)).hexdigest()[:12]


@dataclass(frozen=True)
class Step:
    name: str
    label: str
    tables: tuple[str, ...]
    function: Callable[[Any, list[Any]], list[Rows]]  # (what the jobs share, the jobs) → each job's rows
    batch_size: int
    seconds_per_job: float  # roughly; it decides whether worker processes are worth starting
    # How many threads can share the work. Only compiled code runs in several at once, so most steps have one.
    useful_threads: int = 1
    may_use_workers: bool = True  # False if what the jobs share is too large to copy for each worker process

    def key(self, *inputs: Any) -> str:
        return fingerprint(method_version(), self.name, *inputs)


@dataclass(frozen=True)
class Batch:
    """It carries all that it needs, so a worker on another machine reads no file."""

    step: Step
    shared: Any
    jobs: dict[str, Any]
    method: str


def _results(step: Step, shared: Any, jobs: list[Any]) -> list[Rows]:
    """Return each job's rows. A job whose arithmetic fails is found by halving its batch, and is refused alone."""
    try:
        with np.errstate(all="ignore"):  # results are checked; numpy's warnings would name no record
            return step.function(shared, jobs)
    except (ArithmeticError, ValueError) as error:
        if len(jobs) == 1:
            return [
                remarks(
                    [Finding("refused", f"it cannot be computed: {error}; check its figures", code="not_computable")]
                )
            ]
        half = len(jobs) // 2
        return _results(step, shared, jobs[:half]) + _results(step, shared, jobs[half:])


def compute(batch: Batch) -> pa.Table:
    if batch.method != method_version():
        raise RuntimeError("a worker has another version of windrate than the run; install the same one on all")
    results = _results(batch.step, batch.shared, list(batch.jobs.values()))
    return batch_of(dict(zip(batch.jobs, results, strict=True)), batch.step.tables)
