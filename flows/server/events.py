"""The events that a run gives Prefect, on which an automation can raise an alarm. docs/operations.md lists them."""

import hashlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from prefect.events import emit_event

from calib.records.findings import Finding
from flows.results import RunResult
from flows.server.run_log import summary
from flows.server.runtime import watched

MOST_NAMED = 100  # records in one event


def _emit(name: str, warehouse: Path, message: str, **payload: Any) -> None:
    folder = str(warehouse.absolute())
    resource = {
        "prefect.resource.id": f"windrate.warehouse.{hashlib.sha256(folder.encode()).hexdigest()[:12]}",
        "prefect.resource.name": folder,
    }
    emit_event(f"windrate.{name}", resource, payload={"message": message, **payload})


def _emit_about(result: RunResult, name: str, what: str, names: Iterable[str]) -> None:
    if distinct := list(dict.fromkeys(names)):
        listed = ", ".join(distinct[:5]) + (f" and {len(distinct) - 5} more" if len(distinct) > 5 else "")
        message = f"Run {result.run_id}: {what}: {listed}"
        _emit(name, result.warehouse, message, run_id=result.run_id, count=len(distinct), names=distinct[:MOST_NAMED])


def _subjects(findings: Iterable[Finding]) -> list[str]:
    return [finding.record_id or finding.source or "the settings" for finding in findings]


@contextmanager
def announcing_failure(warehouse: Path) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if watched.get():
            _emit("run.failed", warehouse, f"The run failed: {error}"[:1000])
        raise


def announce(result: RunResult) -> None:
    """Emit the events of a run. Refusals and declined rows are told in every run that has them, and the rest once."""
    name = "run.finished" if result.status == "completed" else "run.failed"
    _emit(name, result.warehouse, summary(result), run_id=result.run_id, status=result.status, **result.counts)
    refused = (finding for finding in result.findings if finding.severity == "refused")
    declined = (finding for finding in result.findings if finding.code == "not_taken")
    expired = (finding for finding in result.findings if finding.code == "certificate_expired" and finding.is_new)
    _emit_about(result, "records.refused", "refused", _subjects(refused))
    _emit_about(result, "records.declined", "not taken", _subjects(declined))
    _emit_about(result, "records.expired", "expired", _subjects(expired))
    if marked := result.counts["marked"]:
        message = f"Run {result.run_id}: records that are no longer supported: {marked}. `windrate diff` names them"
        _emit("records.marked", result.warehouse, message, run_id=result.run_id, count=marked)
