"""Worker processes on this machine, for work that is long enough to repay starting them."""

import gc
import os
import signal
import threading
from concurrent.futures import Executor
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe

import loky

MOST_WORKERS = 16
WORTH_STARTING_S = 4.0  # of work on one core
# Python's default of 700 would have its garbage collector walk through a batch's rows again and again.
OBJECTS_PER_COLLECTION = 10_000
# One thread each, and no working directory on the import path, where a user's own `tasks.py` may lie.
_ENVIRONMENT = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "PYTHONSAFEPATH"), "1")
# glibc would hand each large array back to the system, and then fault every page of the next one in again.
_ENVIRONMENT |= {"MALLOC_MMAP_THRESHOLD_": str(32 * 2**20), "MALLOC_TRIM_THRESHOLD_": str(128 * 2**20)}


def worker_count() -> int:
    """Return WINDRATE_WORKERS if it is set, or else the number of cores that this process may use."""
    chosen = os.environ.get("WINDRATE_WORKERS", "")
    return int(chosen) if chosen.isdigit() and int(chosen) > 0 else min(int(loky.cpu_count()), MOST_WORKERS)


def _set_up_worker(lifeline: Connection) -> None:
    """Have this worker exit when the run's process ends, however it ends: that closes the far end of `lifeline`."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    gc.set_threshold(OBJECTS_PER_COLLECTION)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    threading.Thread(target=watch, daemon=True).start()


class Pool:
    """A pool of loky's workers. Unlike multiprocessing's, they do not import the caller's script again."""

    def __init__(self) -> None:
        lifeline, self._held_end = Pipe(duplex=False)
        self.executor: Executor = loky.ProcessPoolExecutor(
            worker_count(), initializer=_set_up_worker, initargs=(lifeline,), env=_ENVIRONMENT
        )
