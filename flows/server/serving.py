"""Serving a deployment, through outages of its server.

Prefect's own `serve` gives up after three failed polls, and makes up every missed time. So the polling is done here,
and Prefect's runner is started for one run at a time.
"""

import asyncio
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from contextvars import copy_context
from datetime import UTC, datetime
from uuid import UUID

import httpx
from prefect.client.orchestration import SyncPrefectClient, get_client
from prefect.deployments.runner import DeploymentApplyError, RunnerDeployment
from prefect.exceptions import ObjectNotFound
from prefect.runner import Runner
from prefect.settings import PREFECT_CLIENT_MAX_RETRIES, temporary_settings
from prefect.states import Cancelled, State

from flows.server.runtime import Server, ServerError, trouble

POLL_S = 2.0
STOPPING_LIMIT_S = 45.0


def _impatient() -> AbstractContextManager[object]:
    """Have the client give up after one more try. By default it would try each request for a minute."""
    return temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 1})


def _is_outage(error: BaseException) -> bool:
    if isinstance(error, BaseExceptionGroup):
        return all(map(_is_outage, error.exceptions))
    return isinstance(error, httpx.HTTPError) or (error.__cause__ is not None and _is_outage(error.__cause__))


@contextmanager
def _until_interrupted() -> Iterator[None]:
    """End the block quietly at Ctrl-C or SIGTERM."""
    on_main = threading.current_thread() is threading.main_thread()
    before = signal.signal(signal.SIGTERM, signal.default_int_handler) if on_main else None
    try:
        with suppress(KeyboardInterrupt):
            yield
    finally:
        if before is not None:
            signal.signal(signal.SIGTERM, before)


class _Service:
    def __init__(
        self, deployment: RunnerDeployment, server: Server, client: SyncPrefectClient, say: Callable[[str], None]
    ) -> None:
        self._deployment, self._server, self._client, self._say = deployment, server, client, say
        self._runner = self._new_runner()
        self._id = self._register()
        self._running = threading.Thread()
        self._cut_off = False

    def _new_runner(self) -> Runner:
        return Runner(self._deployment.name, limit=1, prefetch_seconds=0, pause_on_shutdown=False)

    def _register(self) -> UUID:
        """Put the deployment on the server, and return its id."""
        try:
            return asyncio.run(self._runner.aadd_deployment(self._deployment))
        except DeploymentApplyError as error:
            cause = error.__cause__
            is_refusal = isinstance(cause, httpx.HTTPStatusError) and cause.response.is_client_error
            if isinstance(cause, httpx.HTTPError) and not is_refusal:
                raise cause from None  # an outage, like any other
            reason = str(error).partition("\n")[0]
            raise ServerError(
                f"{self._server} refuses the deployment: {reason}. Check that the key may create deployments, "
                "and that the account has not reached its limit of them"
            ) from None

    def poll(self, check: Callable[[bool], None]) -> None:
        try:
            with _impatient():
                self._register_if_gone()
                is_due = self._leave_one_due()
        except (httpx.HTTPError, ValueError) as error:  # a proxy's page in place of JSON is the latter
            if not self._cut_off:
                self._say(f"Waiting: {trouble(self._server.url, error)}")
            self._cut_off = True
            if self._server.own:
                self._server.own.revive()
            return
        if self._cut_off:
            self._cut_off = False
            self._say("The server is back.")
        check(is_due)
        if is_due and not self._running.is_alive():
            self._running = threading.Thread(target=copy_context().run, args=(self._run_one,), daemon=True)
            self._running.start()

    def _leave_one_due(self) -> bool:
        """Of the schedule's times that have passed, skip all but the last. Runs that a person asked for all stay."""
        while True:  # the server answers a page at a time
            due = self._client.get_scheduled_flow_runs_for_deployments([self._id], scheduled_before=datetime.now(UTC))
            timed = sorted((run for run in due if run.auto_scheduled), key=lambda run: run.expected_start_time or 0)
            if len(timed) < 2:
                return bool(due)
            for run in timed[:-1]:
                skipped: State = Cancelled(name="Skipped", message="Its time was missed; a later run stands in for it.")
                self._client.set_flow_run_state(run.id, skipped, force=True)

    def _register_if_gone(self) -> None:
        """Register the deployment again if someone has deleted it, or the server has come back without it."""
        try:
            self._client.read_deployment(self._id)
        except ObjectNotFound:
            self._runner = self._new_runner()
            self._id = self._register()
            self._say("The deployment had gone from the server, and is registered again.")

    def _run_one(self) -> None:
        try:
            asyncio.run(self._runner.start(run_once=True))
        except Exception as error:
            if not _is_outage(error):  # `poll` tells of those
                self._say(f"Prefect's runner failed: {error}")

    def stop(self) -> None:
        """Pause the schedule, so that no runs pile up, and cancel the run in progress."""
        with suppress(httpx.HTTPError, ObjectNotFound), _impatient():
            self._client.pause_deployment(self._id)
        deadline = time.monotonic() + STOPPING_LIMIT_S
        while self._running.is_alive() and time.monotonic() < deadline:
            if self._runner.started:
                self._runner.execute_in_background(self._runner.astop)
            self._running.join(0.5)


def serve_deployment(
    deployment: RunnerDeployment, when: str, server: Server, say: Callable[[str], None], check: Callable[[bool], None]
) -> None:
    """Serve until Ctrl-C or SIGTERM, or until `check` raises.

    `when` is the schedule in words. `check` is called at each poll, with whether a run is due.
    """
    with _until_interrupted(), get_client(sync_client=True) as client:
        service = _Service(deployment, server, client, say)
        try:
            say(f"Serving the deployment {deployment.flow_name}/{deployment.name} {when}. Ctrl-C stops it.")
            while True:
                service.poll(check)
                time.sleep(POLL_S)
        finally:
            service.stop()
