"""Scheduled runs, on a Prefect deployment."""

import re
import sys
from collections.abc import Callable
from contextlib import chdir
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from prefect import flow, serve
from prefect.client.schemas.schedules import CronSchedule
from prefect.schedules import Cron, Interval, Schedule
from prefect.types.entrypoint import EntrypointType
from pydantic import ValidationError

from calib.fingerprint import fingerprint
from calib.records.findings import InputError
from flows.pipeline import rate_directory

_SECONDS = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}


def schedule_of(cron: str | None, every: str | None, timezone: str) -> Schedule:
    if (cron is None) == (every is None):
        raise InputError("give either --cron or --every", "schedule")
    try:
        CronSchedule(cron=cron or "0 0 * * *", timezone=timezone)
    except ValidationError as error:
        raise InputError(
            error.errors()[0]["msg"].removeprefix("Value error, ").split("(")[0][:150], "schedule"
        ) from None
    if cron is not None:
        return Cron(cron, timezone=timezone)
    match = re.fullmatch(r"\s*([1-9]\d{0,5})\s*(s|m|min|h|d)\s*", str(every))
    if match is None:
        raise InputError(f"{every!r} is not an interval; write it as 30s, 10m, 6h or 1d", "schedule")
    return Interval(timedelta(seconds=int(match[1]) * _SECONDS[match[2]]))


@flow(name="windrate-scheduled", persist_result=False)
def scheduled_run(directory: str, options: dict[str, Any]) -> None:
    """One run of `serve`. It fails, for Prefect's alerts to see, if nothing could be rated."""
    # Prefect has put the working directory on the import path, and worker processes would inherit that.
    sys.path[:] = [entry for entry in sys.path if Path(entry).is_absolute()]
    try:
        with chdir(directory):
            result = rate_directory.fn(**options, settle=True)
        if result.status != "completed":
            raise InputError("nothing could be rated; the last results still stand")
    except Exception as error:
        print(f"Run failed: {error}", file=sys.stderr, flush=True)
        raise
    counts = ", ".join(
        f"{result.counts[name]} {name.replace('_', ' ')}"
        for name in ("collectors", "systems", "computed_records", "refused", "new_findings", "kept")
    )
    print(f"Run {result.run_id} completed: {counts}", file=sys.stderr, flush=True)


def serve_runs(options: dict[str, Any], schedule: Schedule, say: Callable[[str], None]) -> None:
    """Serve until interrupted. Each warehouse has a deployment of its own, and runs one at a time."""
    folder = Path(options["warehouse"])
    name = f"{re.sub(r'[^A-Za-z0-9_-]', '-', folder.name)}-{fingerprint(str(folder))[:6]}"
    deployment: Any = scheduled_run.to_deployment(
        name,
        schedules=[schedule],
        parameters={"directory": str(Path.cwd()), "options": options},
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    when = f"on `{schedule.cron}` ({schedule.timezone})" if schedule.cron else f"every {schedule.interval}"
    say(f"Serving the deployment windrate-scheduled/{name} {when}. Ctrl-C stops it.")
    # Each run's process imports from its working directory first, where a user's own `tasks.py` may lie.
    with TemporaryDirectory(prefix="windrate-serve-") as empty, chdir(empty):
        serve(deployment, limit=1, print_starting_message=False, query_seconds=3)
