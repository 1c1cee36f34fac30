"""Prefect with no set-up: its settings, and the server that a run goes to."""

import gc
import os
import re
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from contextvars import ContextVar
from importlib import import_module
from urllib.request import getproxies

from flows.server import discovery
from flows.server.own_server import Kind, OwnServer, ServerError, home

# False on a server that ends with the run and has no UI: what is only for show is then left out.
watched = ContextVar("watched", default=True)
_EVENTS_WORKER = ("prefect.events.worker", "EventsWorker")
_WORKERS = (("prefect.logging.handlers", "APILogWorker"), _EVENTS_WORKER)
_left_running: list[OwnServer] = []  # each ends with this process


def configure() -> None:
    """Set Prefect's environment. It reads that once, when it is imported; a program that did so keeps its own."""
    defaults = {"PREFECT_SERVER_ANALYTICS_ENABLED": "false", "DO_NOT_TRACK": "1"}
    if "prefect" not in sys.modules:
        # Failures reach the user as exceptions; the log would only repeat them as tracebacks.
        level = "INFO" if os.environ.get("WINDRATE_DEBUG") else "CRITICAL"
        defaults |= {f"PREFECT_LOGGING_HANDLERS_{handler}_LEVEL": level for handler in ("CONSOLE", "DEBUG")}
        # Subprocesses must not find a user's own `tasks.py` or `flows/` in the working directory.
        defaults["PYTHONSAFEPATH"] = "1"
        if not os.access(discovery.prefects_home(), os.F_OK):  # or another home would hide the user's profiles
            defaults["PREFECT_HOME"] = str(home())
    for name, value in defaults.items():
        os.environ.setdefault(name, value)
    reach_own_server_directly()


def reach_own_server_directly() -> None:
    """Keep any proxy out of the way of the private server, and in use for every other host."""
    proxies = getproxies()
    excepted = [host for host in proxies.pop("no", "").split(",") if host]
    if not proxies or "*" in excepted:
        return
    # Python ignores the proxy settings of Windows and macOS once the environment has any, so they are copied there.
    for scheme, address in proxies.items():
        os.environ.setdefault(f"{scheme}_proxy", address)
    for name in ("NO_PROXY", "no_proxy"):
        os.environ[name] = ",".join(dict.fromkeys([*excepted, "127.0.0.1"]))


@contextmanager
def importing() -> Iterator[None]:
    """Pause the garbage collector. Imports make many objects and little garbage, so this shortens start and exit."""
    collecting, first = gc.isenabled(), "prefect" not in sys.modules
    gc.disable()
    try:
        yield
    finally:
        if first and "prefect" in sys.modules:
            gc.freeze()
        if collecting:
            gc.enable()


def _import_prefect() -> None:
    try:
        import prefect.context  # noqa: F401
    except ValueError as error:
        cause = " ".join(re.sub(r"\[type=.*", "", str(error), flags=re.DOTALL).split())
        raise ServerError(
            f"Prefect cannot read its settings, from the environment, .env, prefect.toml, pyproject.toml or a profile: "
            f"{cause}"
        ) from None


def _named(url: str) -> str:
    """Return the server's name for a message, without any password in its URL."""
    return f"the Prefect server at {re.sub(r'//[^/]*@', '//', url)}"


def trouble(url: str, error: BaseException) -> str:
    """Return what is wrong with a server, in one line."""
    server = _named(url)
    status = getattr(getattr(error, "response", None), "status_code", None)
    if status in (401, 403):
        return f"{server} refuses the key ({status}); check PREFECT_API_KEY or PREFECT_API_AUTH_STRING"
    if status in (404, 405):
        return f"{server} has no API there ({status}); check PREFECT_API_URL, which for your own server ends in /api"
    cause = f"status {status}" if status else str(error).partition("\n")[0] or type(error).__name__
    return f"{server} does not answer ({cause})"


def _check_usable(url: str) -> None:
    from prefect.client.orchestration import get_client
    from prefect.settings import PREFECT_CLIENT_MAX_RETRIES, temporary_settings

    try:
        with temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 2}), get_client(sync_client=True) as client:
            client.read_flows(limit=1)  # the health check needs no login, so it would pass a wrong key
    except Exception as error:
        raise ServerError(trouble(url, error)) from None


def _call_worker(module: str, worker: str, method: str, *arguments: object, **options: object) -> bool:
    """Call a method of one of Prefect's background workers. They are not public, so return False if it has gone."""
    try:
        function = getattr(getattr(import_module(module), worker), method)
    except (ImportError, AttributeError):
        return False
    function(*arguments, **options)
    return True


@contextmanager
def _unwatched() -> Iterator[None]:
    """Send no logs or events within this block, since the server ends with the run and nobody can see them."""
    from prefect import settings
    from prefect.events.clients import NullEventsClient

    needless = (
        settings.PREFECT_LOGGING_TO_API_ENABLED,
        settings.PREFECT_CLIENT_SERVER_VERSION_CHECK_ENABLED,
        settings.PREFECT_CLIENT_CSRF_SUPPORT_ENABLED,
    )
    token = watched.set(False)
    _call_worker(*_EVENTS_WORKER, "set_client_override", NullEventsClient)
    try:
        with settings.temporary_settings(dict.fromkeys(needless, False)):
            yield
    finally:
        _call_worker(*_EVENTS_WORKER, "set_client_override", None)
        watched.reset(token)


def deliver() -> bool:
    """Wait for the log lines and events that Prefect sends in the background. Return False if that cannot be done."""
    # Beside a running event loop, as in a notebook, `drain_all` returns a coroutine and waits for nothing.
    with ThreadPoolExecutor() as threads:
        drained = threads.map(lambda worker: _call_worker(*worker, "drain_all", timeout=10), _WORKERS)
        return all(list(drained))


class Server:
    """The user's server or, failing that, a private one, which starts while the caller loads."""

    def __init__(self, kind: Kind = "bare", port: int = 0, history: str | None = None) -> None:
        configure()
        # A run on a bare server silences the whole process's events, so a program with flows of its own gets none.
        self._kind: Kind = "plain" if kind == "bare" and "prefect" in sys.modules else kind
        self._port, self._history, self.url = port, history, ""
        self.own = None if discovery.expects_a_server() else OwnServer(self._kind, port, history)

    def __str__(self) -> str:
        return _named(self.url)

    def choose(self) -> None:
        """Import Prefect, and let its settings overrule the forecast."""
        _import_prefect()
        self.url = discovery.users_url() or ""
        if self.url or discovery.inside_a_run():
            self.close()
        elif not self.own:
            self.own = OwnServer(self._kind, self._port, self._history)

    @contextmanager
    def connected(self) -> Iterator[None]:
        """Within this, flows run on the chosen server. Inside a flow or a task, they run where that does."""
        if discovery.inside_a_run():
            yield
            return
        import httpx
        from prefect.settings import PREFECT_API_URL, temporary_settings

        with ExitStack() as stack:
            self.url = self.own.wait() if self.own else self.url
            stack.enter_context(temporary_settings({PREFECT_API_URL: self.url}))
            if not self.own:
                _check_usable(self.url)
            elif self._kind == "bare":
                stack.enter_context(_unwatched())
            stack.callback(self._finish_sending)
            try:
                yield
            except httpx.HTTPError as error:
                raise ServerError(trouble(self.url, error)) from error

    def _finish_sending(self) -> None:
        """See that Prefect never calls a server that has gone: wait for its messages, or else keep the server."""
        if not deliver() and self.own:
            _left_running.append(self.own)
            self.own = None

    def close(self) -> None:
        if self.own:
            self.own.stop()
            self.own = None


def starting(kind: Kind = "bare", port: int = 0, history: str | None = None) -> "closing[Server]":
    return closing(Server(kind, port, history))
