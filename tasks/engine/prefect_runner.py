"""The engine's work as Prefect tasks: in this process, in worker processes, or on a Dask cluster."""

import errno
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from contextlib import closing, contextmanager
from typing import Any, Generic, TypeVar

import pyarrow as pa
from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State
from prefect.futures import PrefectFuture
from prefect.task_runners import ThreadPoolTaskRunner

from calib.records.findings import InputError
from tasks.engine import Runner, workers
from tasks.engine.step import Batch, Step, compute, method_version

T = TypeVar("T")

RETRY_DELAYS_S = [1.0, 5.0, 15.0]
INTERPRETER_SHARE = 0.25  # of the time of a step that has a compiled kernel
_LASTING = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EACCES, errno.EPERM)
# Prefect's own cache would miss changes in file contents and helper code; our keys decide reuse.
_PLAIN: dict[str, Any] = {"cache_policy": NO_CACHE, "persist_result": False}


class Sealed(Generic[T]):
    """Hides a value from Prefect, which would otherwise walk through it and send it to its server."""

    __slots__ = ("value",)

    def __init__(self, value: T) -> None:
        self.value = value


def _is_transient(task: Any, run: Any, state: State) -> bool:
    error = state.data
    return isinstance(error, OSError) and error.errno is not None and error.errno not in _LASTING


@task(retries=len(RETRY_DELAYS_S), retry_delay_seconds=RETRY_DELAYS_S, retry_condition_fn=_is_transient, **_PLAIN)
def on_files(work: Sealed[Callable[[], Any]]) -> Sealed[Any]:
    return Sealed(work.value())


@task(**_PLAIN)
def compute_batch(batch: Sealed[Batch], pool: Sealed[Executor | None]) -> Sealed[pa.Table]:
    return Sealed(pool.value.submit(compute, batch.value).result() if pool.value else compute(batch.value))


class PrefectRunner(Runner):
    """Submits a task for each batch, a few at a time. `remote_slots` is how many a cluster can take at once."""

    def __init__(self, task_runner: Any, remote_slots: int = 0) -> None:
        self._tasks, self._remote_slots = task_runner, remote_slots
        self._pool: workers.Pool | None = None

    def call(self, name: str, work: Callable[[], T]) -> T:
        result: T = on_files.with_options(name=name)(Sealed(work)).value
        return result

    def pool_for(self, seconds: float) -> Executor | None:
        if self._pool is None and seconds > workers.WORTH_STARTING_S and workers.worker_count() > 1:
            self._pool = workers.Pool()
        return self._pool.executor if self._pool else None

    def _place(self, step: Step, jobs: int) -> tuple[Executor | None, int]:
        """Return the pool of workers that a step should use, if any; and how many of its batches to submit at once."""
        cores = workers.worker_count()
        if self._remote_slots:
            return None, 2 * self._remote_slots
        # Where threads can use every core, processes save only the time that those wait for the interpreter.
        saving = 1.0 if cores > step.useful_threads else INTERPRETER_SHARE
        if step.may_use_workers and (pool := self.pool_for(jobs * step.seconds_per_job * saving)):
            return pool, 2 * cores
        # One batch more than there are threads at work keeps the cores busy while another waits for the interpreter.
        threads = min(cores, step.useful_threads)
        return None, threads + 1 if threads > 1 else 1

    def compute(self, step: Step, batches: Iterable[Batch], jobs: int) -> Iterator[pa.Table]:
        pool, at_once = self._place(step, jobs)
        named = compute_batch.with_options(name=step.name)
        pending: deque[PrefectFuture] = deque()
        for batch in batches:
            pending.append(self._tasks.submit(named, {"batch": Sealed(batch), "pool": Sealed(pool)}))
            if len(pending) >= at_once:
                yield pending.popleft().result().value
        while pending:
            yield pending.popleft().result().value

    def close(self) -> None:
        if self._pool:
            self._pool.executor.shutdown(wait=False)


def _check_installed(client: Any, address: str) -> None:
    """Raise InputError unless the scheduler and every worker can load windrate. The scheduler unpacks each task too."""
    for who, run_there in (("scheduler", client.run_on_scheduler), ("worker", client.run)):
        try:
            run_there(method_version)
        except (ImportError, AttributeError) as error:
            raise InputError(
                f"a Dask {who} at {address} cannot load windrate ({error}); "
                "install this version of windrate for the scheduler and for every worker"
            ) from None


def _cluster(address: str) -> tuple[Any, int]:
    """Return a task runner for the Dask cluster at `address`, and how many tasks that can run at once."""
    try:
        from distributed import Client
        from prefect_dask import DaskTaskRunner
    except ImportError:
        raise InputError("--dask needs Dask. In windrate's folder, run: pip install '.[dask]'") from None
    try:
        with Client(address, timeout=15, set_as_default=False) as client:
            client.wait_for_workers(1, timeout=60)
            _check_installed(client, address)
            return DaskTaskRunner(address=address), sum(client.nthreads().values())
    except InputError:
        raise
    except (OSError, ValueError, TimeoutError) as error:
        raise InputError(f"no Dask scheduler with workers answers at {address} ({error})") from None


@contextmanager
def prefect_runner(dask: str | None) -> Iterator[PrefectRunner]:
    """Yield the runner for one flow run: on the Dask cluster at `dask`, or else on this machine."""
    task_runner, slots = _cluster(dask) if dask else (ThreadPoolTaskRunner(max_workers=2 * workers.MOST_WORKERS), 0)
    with task_runner as started, closing(PrefectRunner(started, slots)) as runner:
        yield runner
