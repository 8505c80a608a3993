"""Running tasks that share one large object: here, on an `Executor`, or on a Dask cluster."""

import os
import pickle
import secrets
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from itertools import islice
from typing import Any

from .arrays import is_a
from .errors import BackendError, InputTypeError, one_line

Work = Callable[[Any, Any], Any]
"""Takes the shared object and a task. It must be importable by name."""
_DASK_ATTEMPTS = 3
_TASKS_PER_DASK_THREAD = 4
_received: dict[str, Any] = {}
"""In a worker process, the shared object of the latest job."""


def check_executor(executor: Any) -> None:
    if not (
        executor is None
        or isinstance(executor, futures.Executor)
        or is_a(executor, "distributed", "Client")
    ):
        raise InputTypeError(
            f"executor is {executor!r}; give a dask.distributed.Client or a "
            "concurrent.futures.Executor"
        )


def _run_if_received(work: Work, token: str, payload: bytes | None, task: Any) -> tuple[Any, ...]:
    """The result in a tuple, or an empty one to ask for the payload."""
    if (shared := _received.get(token)) is None:
        if payload is None:
            return ()
        _received.clear()
        shared = _received[token] = pickle.loads(payload)
    return (work(shared, task),)


def _on_executor(
    executor: Any, work: Work, shared: Any, tasks: Iterable[Any]
) -> Iterator[tuple[Any, Any]]:
    token, waiting, running = secrets.token_hex(8), iter(tasks), {}
    in_process = isinstance(executor, futures.ThreadPoolExecutor)
    payload = None if in_process else pickle.dumps(shared, pickle.HIGHEST_PROTOCOL)
    # One task for each worker, so that the payload is asked for about once by each.
    n_workers = getattr(executor, "_max_workers", None) or getattr(executor, "num_workers", 0)
    window = n_workers or 4 * (os.cpu_count() or 1)

    def submit(task: Any, sent: bytes | None) -> None:
        if in_process:
            running[executor.submit(lambda: (work(shared, task),))] = task
        else:
            running[executor.submit(_run_if_received, work, token, sent, task)] = task

    try:
        while True:
            for task in islice(waiting, window - len(running)):
                submit(task, None)
            if not running:
                return
            for future in futures.wait(running, return_when=futures.FIRST_COMPLETED).done:
                task = running.pop(future)
                if result := future.result():
                    yield task, result[0]
                else:
                    submit(task, payload)
    except futures.BrokenExecutor as error:
        raise BackendError(f"the executor lost a worker: {one_line(error)}") from error
    finally:
        for future in running:
            future.cancel()


def _on_dask(
    client: Any, work: Work, shared: Any, tasks: Iterable[Any]
) -> Iterator[tuple[Any, Any]]:
    """Dask reruns a dead worker's tasks itself. We step in only if every copy of `shared` died."""
    import distributed

    waiting = deque(tasks)
    for _ in range(_DASK_ATTEMPTS):
        running: dict[Any, Any] = {}
        try:
            (handle,) = client.scatter([shared], broadcast=True, hash=False)
            finished = distributed.as_completed(loop=client.loop)
            window = _TASKS_PER_DASK_THREAD * max(1, sum(client.nthreads().values()))
            while waiting or running:
                while waiting and len(running) < window:
                    future = client.submit(work, handle, waiting[0], pure=False)
                    running[future] = waiting.popleft()
                    finished.add(future)
                result = (future := next(finished)).result()
                yield running.pop(future), result
            return
        except (futures.CancelledError, distributed.KilledWorker, TimeoutError) as error:
            failure = error
            waiting.extendleft(running.values())
        finally:
            if running and client.status == "running":
                client.cancel(list(running))
    raise BackendError(
        f"the Dask cluster has no workers, or keeps losing them: {one_line(failure)}"
    )


def run_tasks(
    executor: Any, work: Work, shared: Any, tasks: Iterable[Any]
) -> Iterator[tuple[Any, Any]]:
    """Each task with its result, as they finish. Few results wait in memory at any time."""
    if executor is None:
        return ((task, work(shared, task)) for task in tasks)
    return (_on_dask if is_a(executor, "distributed", "Client") else _on_executor)(
        executor, work, shared, tasks
    )
