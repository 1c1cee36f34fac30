"""What the functions of `flows.api` return."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from calib.records.findings import Finding

if TYPE_CHECKING:
    import pandas as pd

    from warehouse.store.verify import Problem

DONE, NOTHING_DONE, SOME_REFUSED = 0, 1, 3  # and 2, from the parser, for wrong usage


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

    def table(self, name: str) -> "pd.DataFrame":
        """One of this run's tables."""
        from warehouse.store.snapshot import Snapshot

        return Snapshot.open(self.warehouse, self.run_id).frame(name)


@dataclass(frozen=True, eq=False)
class Result:
    """A table, and what was found on the way to it."""

    table: "pd.DataFrame"
    findings: tuple[Finding, ...]


@dataclass(frozen=True, eq=False)
class CheckResult(Result):
    """`table` has the collectors."""

    counts: dict[str, int]  # rows read for `collectors`, `systems`, `sites` and `test_points`


@dataclass(frozen=True)
class ExportResult:
    files: tuple[Path, ...]
    findings: tuple[Finding, ...]  # what the format could not hold


@dataclass(frozen=True)
class VerifyResult:
    problems: "tuple[Problem, ...]"  # each has `file`, `state`, the `runs` that need it, and `repaired`
    checked: int  # files

    @property
    def ok(self) -> bool:
        """Whether the warehouse is whole now."""
        return all(problem.repaired for problem in self.problems)
