"""A run's log in Prefect: each stage with its counts, and the findings that need attention."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from prefect.exceptions import MissingContextError
from prefect.logging import get_run_logger

from calib.records.findings import InputError, WarehouseError
from flows.rating_flow import own_run
from flows.results import RunResult
from tasks.engine import Engine, Stored
from tasks.ingest import Records

MOST_FINDINGS = 20
_SUMMARY = ("collectors", "systems", "came", "left_out", "moved", "refused", "new_findings", "kept")
_explained: set[str] = set()  # the flow runs whose failure needs no traceback


def log(message: str, level: int = logging.INFO) -> None:
    with suppress(MissingContextError):  # `verify --repair` runs the method outside any flow
        get_run_logger().log(level, message)


class LoggingEngine(Engine):
    def run(self, *args: Any, **kwargs: Any) -> Stored:
        began = time.monotonic()
        stored = super().run(*args, **kwargs)
        computed = sum(use.key in stored.computed for use in stored.uses.values())
        counts = f"{computed} computed, {len(stored.uses) - computed} reused, {len(stored.refused)} refused"
        took = f"{counts}, in {time.monotonic() - began:.1f} s" if stored.uses else "nothing to do"
        log(f"{stored.step.label}: {took}")
        return stored


def logged(records: Records) -> Records:
    counts = ", ".join(f"{len(getattr(records, name))} {name}" for name in ("collectors", "systems", "sites"))
    log(f"Reading files: {counts}, {sum(finding.severity == 'refused' for finding in records.findings)} refusals")
    return records


def summary(result: RunResult) -> str:
    counts = ", ".join(f"{result.counts[name]} {name.removesuffix('_out').replace('_', ' ')}" for name in _SUMMARY)
    not_taken = sum(finding.code == "not_taken" for finding in result.findings)
    counts += f", {not_taken} not taken" if not_taken else ""
    return f"Run {result.run_id} {result.status}: {counts}"


def log_result(result: RunResult) -> None:
    grave = [
        finding
        for finding in result.findings
        if finding.severity == "refused"
        or finding.code == "not_taken"
        or (finding.severity == "warning" and finding.is_new and not finding.accepted_because)
    ]
    for finding in grave[:MOST_FINDINGS]:
        log(f"{finding.severity}: {finding} [{finding.code}]", logging.WARNING)
    if len(grave) > MOST_FINDINGS:
        log(f"and {len(grave) - MOST_FINDINGS} more; see the artifact windrate-findings", logging.WARNING)
    log(summary(result))


def _is_news(record: logging.LogRecord) -> bool:
    error = record.exc_info[1] if record.exc_info else None
    return not (isinstance(error, InputError | WarehouseError) and getattr(record, "flow_run_id", "") in _explained)


@contextmanager
def plain_failures() -> Iterator[None]:
    """Log an error that is written for the user as its message alone, in place of Prefect's tracebacks."""
    try:
        yield
    except (InputError, WarehouseError) as error:
        if (context := own_run()) and context.flow_run:
            log(str(error), logging.ERROR)
            _explained.add(str(context.flow_run.id))
        raise


def _is_more_than_routine(record: logging.LogRecord) -> bool:
    """Return False for the line that says a batch has finished, since those would bury the stages."""
    return not (own_run() and record.getMessage().startswith("Finished in state Completed"))


logging.getLogger("prefect.flow_runs").addFilter(_is_news)
logging.getLogger("prefect.task_runs").addFilter(_is_more_than_routine)
