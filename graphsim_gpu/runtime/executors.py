"""Running tasks that share one large object: here, on an `Executor`, or on a Dask cluster."""

import os
import pickle
import secrets
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from itertools import islice
from typing import Protocol, TypeAlias, TypeVar, cast

from ..core.devices import is_instance_of
from ..core.errors import BackendError, InputTypeError, one_line
from .cluster import run_on_dask

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Result = TypeVar("Result")


class DaskClient(Protocol):
    """A `distributed.Client`, described here so that Dask need not be imported."""

    @property
    def scatter(self) -> Callable[..., object]: ...


ExecutorLike: TypeAlias = futures.Executor | DaskClient

_shared_by_job: dict[str, object] = {}
"""A worker process keeps the shared object of the latest job here, under that job's token."""


class _NeedsPayload:
    """A worker's answer to a task whose shared object it has not been sent yet."""


def is_dask(executor: object) -> bool:
    return is_instance_of(executor, "distributed", "Client")


def check_executor(executor: object) -> None:
    if not (executor is None or isinstance(executor, futures.Executor) or is_dask(executor)):
        raise InputTypeError(
            f"executor is {executor!r}; give a dask.distributed.Client or a "
            "concurrent.futures.Executor"
        )


def run_tasks(
    executor: ExecutorLike | None,
    work: Callable[[Shared, Task], Result],
    shared: Shared,
    tasks: Iterable[Task],
) -> Iterator[tuple[Task, Result]]:
    """Yield each task with its result, `work(shared, task)`, in the order in which they finish.

    `shared` travels to each worker about once, and few results wait in memory at any time.
    `work` must be importable by its name.
    """
    if executor is None:
        return ((task, work(shared, task)) for task in tasks)
    if isinstance(executor, futures.Executor):
        return _run_on_executor(executor, work, shared, tasks)
    return run_on_dask(executor, work, shared, tasks)


def _run_in_worker(
    work: Callable[[Shared, Task], Result], token: str, payload: bytes | None, task: Task
) -> Result | _NeedsPayload:
    """Run a task, or ask for the shared object, since an `Executor` cannot address its workers."""
    shared = _shared_by_job.get(token)
    if shared is None:
        if payload is None:
            return _NeedsPayload()
        shared = pickle.loads(payload)
        _shared_by_job.clear()
        _shared_by_job[token] = shared
    return work(cast(Shared, shared), task)


def _worker_count(executor: futures.Executor) -> int:
    """Return the number of workers, which the standard pools and MPI's keep, or else a guess."""
    known = getattr(executor, "_max_workers", None) or getattr(executor, "num_workers", None)
    return known or 4 * (os.cpu_count() or 1)


def _packed(shared: object) -> bytes:
    """Pickle an object for other processes, with any lambdas and local functions that it holds."""
    import cloudpickle

    try:
        return cloudpickle.dumps(shared, pickle.HIGHEST_PROTOCOL)
    except (pickle.PicklingError, TypeError) as error:
        raise InputTypeError(
            f"the job cannot be sent to other processes ({one_line(error)}); use a "
            "ThreadPoolExecutor, or no executor"
        ) from error


def _run_on_executor(
    executor: futures.Executor,
    work: Callable[[Shared, Task], Result],
    shared: Shared,
    tasks: Iterable[Task],
) -> Iterator[tuple[Task, Result]]:
    in_this_process = isinstance(executor, futures.ThreadPoolExecutor)
    payload = None if in_this_process else _packed(shared)
    token = secrets.token_hex(8)
    waiting = iter(tasks)
    running: dict[futures.Future[Result | _NeedsPayload], Task] = {}
    # One task for each worker, so that each asks for the payload about once.
    most_running = _worker_count(executor)

    def submit(task: Task, attached: bytes | None) -> None:
        if in_this_process:
            running[executor.submit(work, shared, task)] = task
        else:
            running[executor.submit(_run_in_worker, work, token, attached, task)] = task

    try:
        while True:
            for task in islice(waiting, most_running - len(running)):
                submit(task, None)
            if not running:
                return
            for future in futures.wait(running, return_when=futures.FIRST_COMPLETED).done:
                task = running.pop(future)
                result = future.result()
                if isinstance(result, _NeedsPayload):
                    submit(task, payload)
                else:
                    yield task, result
    except futures.BrokenExecutor as error:
        raise BackendError(f"the executor lost a worker: {one_line(error)}") from error
    finally:
        for future in running:
            future.cancel()
