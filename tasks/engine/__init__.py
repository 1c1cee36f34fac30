"""The one mechanism behind every stage: it reuses stored results, and has the rest computed in batches.

Nothing here knows Prefect but `prefect_runner`, which a flow hands in. With the defaults, all is done in this process
and held in memory.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import pyarrow as pa

from calib.records.findings import Finding
from tasks.engine import step as steps
from tasks.engine.step import Batch, Step, compute
from warehouse.store.files import Files
from warehouse.store.listing import Owner, Use
from warehouse.store.results import Results

T = TypeVar("T")
Progress = Callable[[str, int, int], None]  # (what is being done, jobs done, jobs in all)
SITE_AS_JOBS = 20  # preparing a site's sun and sky takes about as long as this many systems do there


class Runner:
    """Where work is done. This one does it all in the calling process."""

    def call(self, name: str, work: Callable[[], T]) -> T:
        """Do some work on files, and return its result. A runner may try it again after a passing fault."""
        return work()

    def pool_for(self, seconds: float) -> Executor | None:
        """Return worker processes, if work that takes one core so long is worth them."""
        return None

    def compute(self, step: Step, batches: Iterable[Batch], jobs: int) -> Iterator[pa.Table]:
        """Yield each batch's results. `jobs` is how many the batches hold in all."""
        return map(compute, batches)


@dataclass(frozen=True, eq=False)
class Stored:
    """Which stored result belongs to which record. The results themselves are on the disk."""

    step: Step
    uses: Mapping[Owner, Use]
    computed: frozenset[str]  # the keys that were not there before
    remarks: tuple[tuple[Owner, Finding], ...]

    @property
    def refused(self) -> set[Owner]:
        return {owner for owner, finding in self.remarks if finding.severity == "refused"}

    def spared(self, records: Mapping[Owner, T]) -> dict[Owner, T]:
        refused = self.refused
        return {owner: record for owner, record in records.items() if owner not in refused}


def _in_batches(owners: Mapping[str, Owner], size: int) -> Iterator[list[str]]:
    """Yield the keys in batches. The jobs of a site stay together, and each site counts as SITE_AS_JOBS more."""
    by_site = defaultdict(list)
    for key, owner in owners.items():
        by_site[owner.site_id].append(key)
    batch, work = list[str](), 0
    for keys in by_site.values():
        for start in range(0, len(keys), size):
            some = keys[start : start + size]
            if batch and work + len(some) > size:
                yield batch
                batch, work = [], 0
            batch += some
            work += len(some) + SITE_AS_JOBS
    if batch:
        yield batch


class Engine:
    def __init__(
        self, files: Files | None = None, runner: Runner | None = None, progress: Progress | None = None
    ) -> None:
        self.files, self.runner, self.progress = files or Files(), runner or Runner(), progress or (lambda *_: None)
        self.results = Results(self.files)
        self._computed: set[str] = set()  # a run may go through its stages twice

    def run(self, step: Step, keys: Mapping[Owner, str], job: Callable[[Owner], Any], shared: Any) -> Stored:
        """Have a result stored for each of `keys`.

        `job` is asked only for those that must be computed, and just before their batch, so that jobs are never all
        in memory. `shared` is what all the jobs have in common.
        """
        method = steps.method_version()
        place = f"{step.name}/{method}"
        files = self.results.find(place, keys.values())
        missing = {key: owner for owner, key in keys.items() if key not in files}
        batches = (
            Batch(step, shared, {key: job(missing[key]) for key in some}, method)
            for some in _in_batches(missing, step.batch_size)
        )
        if missing:
            self.progress(step.label, done := 0, len(missing))
            for batch in self.runner.compute(step, batches, len(missing)):
                file = self.runner.call("keep batch", partial(self.results.put, place, batch))
                files |= dict.fromkeys(batch["key"].to_pylist(), file)
                self.progress(step.label, done := done + len(batch), len(missing))
        uses = {owner: Use(key, files[key], owner) for owner, key in keys.items()}
        self._computed.update(missing)
        return Stored(
            step, uses, frozenset(self._computed.intersection(files)), tuple(self._remarks(list(uses.values())))
        )

    def _remarks(self, uses: list[Use]) -> Iterator[tuple[Owner, Finding]]:
        for part in self.results.stream("remarks", uses):
            for row in part.to_pylist():
                yield Owner(*(row.pop(name) for name in Owner._fields)), Finding(**row)

    def rows(self, stored: Stored, table: str, owner: Owner) -> list[dict[str, Any]]:
        return self.results.rows(table, stored.uses[owner])

    def table(self, stored: Stored, table: str) -> pa.Table:
        return self.results.table(table, list(stored.uses.values()))
