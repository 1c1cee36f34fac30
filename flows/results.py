"""What the functions of `flows.api` return."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from calib.records.findings import Finding

if TYPE_CHECKING:
    import pandas as pd

    from warehouse.store.snapshot import Snapshot
    from warehouse.store.verify import Problem

DONE, NOTHING_DONE, SOME_REFUSED = 0, 1, 3  # exit statuses; the argument parser gives 2 for wrong usage


def exit_status(anything_done: bool, findings: Sequence[Finding]) -> int:
    if not anything_done:
        return NOTHING_DONE
    return SOME_REFUSED if any(finding.severity == "refused" for finding in findings) else DONE


@dataclass(frozen=True)
class RunResult:
    run_id: str
    status: str  # `completed`; or `failed`, if nothing could be rated and the last results still stand
    warehouse: Path
    counts: dict[str, int]  # as in the `runs` table
    findings: tuple[Finding, ...]
    _rehearsal: "Snapshot | None" = field(default=None, repr=False, compare=False)  # a dry run, which is in memory

    @property
    def dry_run(self) -> bool:
        """Return whether the run was only tried, so that the warehouse does not have it."""
        return self._rehearsal is not None

    def _snapshot(self) -> "Snapshot":
        from warehouse.store.snapshot import Snapshot

        return self._rehearsal or Snapshot.open(self.warehouse, self.run_id)

    def table(self, name: str) -> "pd.DataFrame":
        """Return one of this run's tables."""
        return self._snapshot().frame(name)

    @property
    def changes(self) -> "pd.DataFrame":
        """Return what `diff` gives for this run and the one before it. A run that failed has changed nothing."""
        from warehouse.history import differences, no_differences

        if self.status != "completed":
            return no_differences()
        run = self._snapshot()
        return differences(run.before(), run)


@dataclass(frozen=True, eq=False)
class Result:
    """A table, and the findings that were made while it was computed."""

    table: "pd.DataFrame"
    findings: tuple[Finding, ...]


@dataclass(frozen=True, eq=False)
class CheckResult(Result):
    """The result of `check`. Its `table` holds the collectors."""

    counts: dict[str, int]  # rows read for `collectors`, `systems`, `sites` and `test_points`


@dataclass(frozen=True)
class ExportResult:
    files: tuple[Path, ...]
    findings: tuple[Finding, ...]  # what the format could not hold


@dataclass(frozen=True)
class VerifyResult:
    problems: "tuple[Problem, ...]"  # each has `file`, `state`, the `runs` that need it, and `repaired`
    checked: int  # the number of files

    @property
    def ok(self) -> bool:
        """Return whether every problem has been repaired."""
        return all(problem.repaired for problem in self.problems)
