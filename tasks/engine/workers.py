"""Worker processes on this machine, for work that is long enough to repay starting them."""

import os
import signal
import threading
import time
from concurrent.futures import Executor

import loky

MOST_WORKERS = 16
WORTH_STARTING_S = 4.0
# One thread each, and no working directory on the import path, where a user's own `tasks.py` may lie.
_ENVIRONMENT = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "PYTHONSAFEPATH"), "1")


def worker_count() -> int:
    """WINDRATE_WORKERS if it is set; else the cores that this process may use."""
    chosen = os.environ.get("WINDRATE_WORKERS", "")
    return int(chosen) if chosen.isdigit() and int(chosen) > 0 else min(int(loky.cpu_count()), MOST_WORKERS)


def _end_with(parent: int) -> None:
    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    threading.Thread(target=watch, daemon=True).start()


def _load() -> None:
    """Import the science and its rows while the run is still busy with other things."""
    import calib.fitting.minimiser  # noqa: F401
    import warehouse.rows.collectors
    import warehouse.rows.systems  # noqa: F401


class Pool:
    """Unlike multiprocessing's, loky's workers do not import the caller's script again."""

    def __init__(self) -> None:
        self.executor: Executor = loky.ProcessPoolExecutor(
            worker_count(), initializer=_end_with, initargs=(os.getpid(),), env=_ENVIRONMENT
        )
        self._loading = [self.executor.submit(_load) for _ in range(worker_count())]

    @property
    def ready(self) -> bool:
        return all(future.done() for future in self._loading)
