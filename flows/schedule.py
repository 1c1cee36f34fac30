"""Scheduled runs, on a Prefect deployment."""

import json
import logging
import re
import sys
from collections.abc import Callable
from contextlib import chdir, suppress
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from prefect import flow, get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.schedules import CronSchedule
from prefect.client.schemas.sorting import FlowRunSort
from prefect.schedules import Cron, Interval, Schedule
from prefect.types.entrypoint import EntrypointType
from pydantic import ValidationError

from calib.records.findings import InputError, WarehouseError
from flows.pipeline import rate_directory
from flows.rating_flow import NothingRated, own_run, rating_flow
from flows.server.events import announcing_failure
from flows.server.run_log import plain_failures, summary
from flows.server.runtime import Server
from flows.server.serving import serve_deployment
from warehouse.store.location import warehouse_folder

DEFAULT_WAREHOUSE = "windrate-data"
MOST_PARAMETER_BYTES = 500_000  # Prefect's server takes 512 kB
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


def _has_warehouse(folder: Path) -> bool:
    return any((folder / name).exists() for name in ("manifest.json", "journal"))


def _has_rated_into(place: tuple[str, str]) -> bool:
    """Return whether this run's deployment has lately completed a run with this directory and warehouse."""
    run = own_run()
    if not (run and run.flow_run and run.flow_run.deployment_id):
        return False
    completed = FlowRunFilter.model_validate(
        {"deployment_id": {"any_": [run.flow_run.deployment_id]}, "state": {"type": {"any_": ["COMPLETED"]}}}
    )
    with get_client(sync_client=True) as client:
        earlier = client.read_flow_runs(flow_run_filter=completed, sort=FlowRunSort.END_TIME_DESC, limit=50)
    stated = (its.parameters | (its.parameters.get("options") or {}) for its in earlier)
    return any((its.get("directory", "."), its.get("warehouse", DEFAULT_WAREHOUSE)) == place for its in stated)


@plain_failures()
def _refuse_to_start_afresh(directory: str, warehouse: str) -> None:
    """Raise WarehouseError if the warehouse of a deployment has gone, since a run would start an empty history."""
    folder = warehouse_folder(warehouse)
    with announcing_failure(folder):
        if not _has_warehouse(folder) and _has_rated_into((directory, warehouse)):
            raise WarehouseError(
                f"the warehouse {folder.absolute()} has gone, so nothing was rated. Mount it again, or restore it "
                "from a backup. To start a new one there, make its first run with `windrate run`"
            )


@rating_flow
@flow(name="windrate-scheduled", description="Rate an inbox, and publish the results.", persist_result=False)
def scheduled_run(
    directory: str = ".",
    options: dict[str, Any] | None = None,
    paths: list[str] | None = None,
    warehouse: str = DEFAULT_WAREHOUSE,
    weather: list[str] | None = None,
    config: str | None = None,
    wind: str | None = None,
    keep: bool = False,
    dask: str | None = None,
    no_keep: bool = False,
) -> None:
    """One run of `serve`, or of a work pool. It waits for files that are being copied, and prints one line.

    Args:
        directory: The folder that relative paths start from.
        options: Arguments of `rate_directory` by name, as older deployments pass them. They override the others.
        paths: Files and folders to rate; each file is recognised by its content.
        warehouse: The folder of results.
        weather: Weather files or folders, for annual ratings.
        config: The settings file; by default windrate.toml beside the inputs.
        wind: The rating wind with its unit, such as 3mph; by default that of the settings.
        keep: Update the directory: what is absent or refused keeps its last good version.
        dask: The address of a Dask scheduler to compute on.
        no_keep: Rate these inputs alone, although the settings say `keep = true`.
    """
    # Prefect has put the working directory on the import path, and worker processes would inherit that.
    sys.path[:] = [entry for entry in sys.path if Path(entry).is_absolute()]
    if (run := own_run()) and run.flow_run and run.flow_run.deployment_id:
        logging.raiseExceptions = False  # or in an outage this process would print each batch of its log that is lost
    given: dict[str, Any] = {"paths": paths or [], "warehouse": warehouse, "weather": weather, "config": config}
    given |= {"wind": wind, "keep": keep, "no_keep": no_keep, "dask": dask} | (options or {})
    try:
        with chdir(directory):
            _refuse_to_start_afresh(directory, given["warehouse"])
            result = rate_directory.fn(**given, settle=True)
    except Exception as error:
        print(f"Run failed: {error}", file=sys.stderr, flush=True)
        if isinstance(error, NothingRated):  # this flow has no result to hand back
            raise InputError(str(error)) from None
        raise
    print(summary(result), file=sys.stderr, flush=True)


def deployment_of(name: str, options: dict[str, Any], schedule: Schedule) -> Any:
    parameters = {"directory": str(Path.cwd()), **options}
    if len(json.dumps(parameters)) > MOST_PARAMETER_BYTES:
        count = len(options["paths"]) + len(options["weather"])
        raise InputError(f"a Prefect deployment cannot hold the names of {count} files; give their folder")
    deployment: Any = scheduled_run.to_deployment(
        name, schedules=[schedule], parameters=parameters, entrypoint_type=EntrypointType.MODULE_PATH
    )
    # `options` is still accepted, but is not offered in the UI's form. Prefect has no public way to hide it.
    with suppress(AttributeError, KeyError):
        del deployment._parameter_openapi_schema.properties["options"]
    return deployment


class _Watch:
    """Raises WarehouseError once a warehouse that it has seen has gone. A run would start a new, empty history."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._was_there = folder, False
        self(is_due=False)

    def __call__(self, is_due: bool) -> None:
        is_there = _has_warehouse(self._folder)
        if is_due and self._was_there and not is_there:
            raise WarehouseError(
                f"the warehouse {self._folder} has gone, so `serve` stops. Mount it again or restore it from a backup, "
                "and then start `serve` again"
            )
        self._was_there |= is_there


def serve_runs(
    deployment: Any, schedule: Schedule, server: Server, say: Callable[[str], None], warehouse: Path
) -> None:
    """Serve until interrupted, one run at a time."""
    say(f"Prefect's UI is at {server.own.address}" if server.own else f"Using {server}")
    if server.own and not server.own.history:
        say("Its history will not be kept: another `serve` has this warehouse's, or WINDRATE_HOME is not writable.")
    when = f"on `{schedule.cron}` ({schedule.timezone})" if schedule.cron else f"every {schedule.interval}"
    # Each run's process imports from its working directory first, where a user's own `tasks.py` may lie.
    with TemporaryDirectory(prefix="windrate-serve-") as empty, chdir(empty):
        serve_deployment(deployment, when, server, say, _Watch(warehouse))
