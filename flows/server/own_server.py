"""A private Prefect server on loopback, for the user who has none."""

import os
import shutil
import socket
import sqlite3
import subprocess
import sys
import tempfile
import time
import urllib.request
from contextlib import ExitStack, closing, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Literal

from calib.support.home import own_folder

STARTUP_LIMIT_S = 300.0

# `bare` only orchestrates; `plain` also records events and task runs; `full` adds the scheduler and the UI.
Kind = Literal["bare", "plain", "full"]


class ServerError(RuntimeError):
    """Prefect's server cannot be started or reached. The message is written for the user."""


def home() -> Path:
    """Return windrate's own folder, or a temporary one where that cannot be made."""
    try:
        (folder := own_folder()).mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):  # a service account may have no home
        return Path(tempfile.mkdtemp(prefix="windrate-home-"))
    return folder


def _free_port(wanted: int = 0) -> int:
    with socket.socket() as probe:
        if os.name != "nt":  # on Windows this would let a busy port pass
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind(("127.0.0.1", wanted))
        except OSError as error:
            raise ServerError(f"port {wanted} cannot be used ({error.strerror}); choose another with --port") from None
        return int(probe.getsockname()[1])


def _copy_database(source: Path, target: Path) -> None:
    partial = target.with_name(f"{target.name}.{os.getpid()}")
    try:
        with closing(sqlite3.connect(source)) as origin, closing(sqlite3.connect(partial)) as copy:
            origin.backup(copy)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


class OwnServer:
    """Prefect's server in a process and a folder of its own, both gone when this process ends, however it ends.

    Each starts from a copy of an empty, migrated database. That halves the start, and means that runs at
    the same time, or a run killed during a migration, cannot harm one another. One that is given a name for its
    `history` keeps its database under that name, unless another server is using it.
    """

    def __init__(self, kind: Kind = "plain", port: int = 0, history: str | None = None) -> None:
        self._kind, self._port, self._held = kind, _free_port(port), ExitStack()
        self.address = f"http://127.0.0.1:{self._port}"
        self.history = self._claim(home() / "servers" / history) if history else None
        self._template = home() / f"prefect-{version('prefect')}.db"
        self._scratch = Path(tempfile.mkdtemp(prefix="windrate-server-"))
        self._database = (self.history or self._scratch) / "prefect.db"
        self._empty, self._migrated = not self._database.exists(), False  # an older Prefect may have left it
        if self._empty and self._template.exists():
            with suppress(sqlite3.Error):  # a damaged copy is made again
                _copy_database(self._template, self._database)
                self._migrated = True
        self._process = self._start()

    def _claim(self, folder: Path) -> Path | None:
        from filelock import FileLock

        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._held.enter_context(FileLock(folder / "server.lock", timeout=0))
        except OSError:  # the lock's timeout is one
            return None
        return folder

    def _start(self) -> "subprocess.Popen[bytes]":
        settings = {
            "PREFECT_HOME": str(self._database.parent),
            "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": str(not self._migrated),
            "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
            "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",  # which would import every plugin
            "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
            "PREFECT_SERVER_UI_ENABLED": str(self._kind == "full"),
            "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
            "PREFECT_SERVER_UI_API_URL": f"{self.address}/api",
            "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(self._scratch / "ui"),
            "PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS": "15",
            # Only this server's own pages may call it; by default any site open in a browser could.
            "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": self.address,
        }
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
        script = Path(__file__).with_name("server_process.py")
        with (self._scratch / "server.log").open("wb") as log:
            # In a session of its own, so that Ctrl-C reaches the run first and the run can still report.
            return subprocess.Popen(
                [sys.executable, "-P", str(script), str(self._port), self._kind, str(self._scratch)],
                env=inherited | settings,
                cwd=self._scratch,
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # the same, on Windows
            )

    def wait(self) -> str:
        """Wait until the server answers, and return its API's URL."""
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        deadline = time.monotonic() + STARTUP_LIMIT_S
        while self._process.poll() is None and time.monotonic() < deadline:
            with suppress(OSError), direct.open(f"{self.address}/api/health", timeout=5):
                break
            time.sleep(0.05)
        else:
            log = self._scratch / "server.log"
            said = log.read_text(errors="replace").strip().splitlines()[-5:] if log.exists() else []
            said += [] if self._empty else [f"If its history is damaged, delete {self.history}"]
            raise ServerError("Prefect's server did not start:\n" + "\n".join(said))
        if self._empty and not self._migrated:
            with suppress(OSError, sqlite3.Error):  # the next start is only slower without it
                _copy_database(self._database, self._template)
        self._migrated = True
        return f"{self.address}/api"

    def revive(self) -> None:
        """If its process has died, start another, at the same address and on the same database."""
        if self._process.poll() is not None:
            self._hang_up()
            self._process = self._start()

    def _hang_up(self) -> None:
        assert self._process.stdin is not None
        self._process.stdin.close()

    def stop(self) -> None:
        self._hang_up()
        try:
            self._process.wait(10)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        shutil.rmtree(self._scratch, ignore_errors=True)
        self._held.close()
