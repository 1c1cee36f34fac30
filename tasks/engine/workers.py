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
# In seconds of work on one core: for starting workers, and for sending a step to those that have started.
WORTH_STARTING_S, WORTH_SENDING_S = 4.0, 1.0
# Python's default of 700 would have its garbage collector walk through a batch's rows again and again.
OBJECTS_PER_COLLECTION = 100_000
# One thread each, and no working directory on the import path, where a user's own `tasks.py` may lie.
_ENVIRONMENT = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "PYTHONSAFEPATH"), "1")


def worker_count() -> int:
    """Return WINDRATE_WORKERS if it is set, or else the number of cores that this process may use."""
    chosen = os.environ.get("WINDRATE_WORKERS", "")
    return int(chosen) if chosen.isdigit() and int(chosen) > 0 else min(int(loky.cpu_count()), MOST_WORKERS)


def _end_with_parent(lifeline: Connection) -> None:
    """Have this worker exit when the run's process ends, however it ends: that closes the far end of `lifeline`."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    threading.Thread(target=watch, daemon=True).start()


def _load() -> None:
    """Load what rating systems needs, while the run is still busy with other things."""
    gc.disable()  # the imports make many objects and little garbage
    import pvlib  # noqa: F401

    import warehouse.rows.systems  # noqa: F401
    from calib.physics.gap import air_conductivity

    air_conductivity(300.0)  # numba sets itself up at the first call of any compiled function
    gc.freeze()
    gc.set_threshold(OBJECTS_PER_COLLECTION)
    gc.enable()


class Pool:
    """A pool of loky's workers. Unlike multiprocessing's, they do not import the caller's script again."""

    def __init__(self) -> None:
        lifeline, self._held_end = Pipe(duplex=False)
        self.executor: Executor = loky.ProcessPoolExecutor(
            worker_count(), initializer=_end_with_parent, initargs=(lifeline,), env=_ENVIRONMENT
        )
        for _ in range(worker_count()):
            self.executor.submit(_load)
