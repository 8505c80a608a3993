"""Running tasks on a Dask cluster, which may first need results of their own.

Dask reruns a dead worker's tasks itself. We step in only if something that we sent has died.
"""

import math
import time
from collections import Counter, deque
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from concurrent import futures
from dataclasses import dataclass
from typing import TYPE_CHECKING, Generic, TypeVar

from ..core.errors import BackendError, one_line

if TYPE_CHECKING:
    from distributed import Client, Future

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Key = TypeVar("Key", bound=Hashable)
Result = TypeVar("Result")

_ATTEMPTS = 3
"""A job is given up after so many failures in a row, without one task finished."""
_SECONDS_TO_NOTICE = 1.0
"""The scheduler takes so many seconds to notice that a worker is gone."""
_TASKS_PER_THREAD = 4
_COUNT_EVERY = 0.25
_SENT_WITH_ITS_TASK = 2**16
"""Anything of more bytes goes straight to a worker, and not through the scheduler."""


@dataclass(frozen=True)
class Parcel:
    """Something to send, with its size, by which Dask decides what to move and what to spill."""

    content: object
    n_bytes: int

    def __sizeof__(self) -> int:
        return self.n_bytes


@dataclass(frozen=True)
class Stage(Generic[Task, Key]):
    """Results that tasks share. Each is computed once, and stays in the cluster while needed.

    Attributes:
        needs: The keys of the results that a task takes, as its further arguments.
        parcel: What the result with a key is made from.
        work: Makes it, as `work(shared, parcel)`.
    """

    needs: Callable[[Task], Sequence[Key]]
    parcel: Callable[[Key], Parcel]
    work: Callable[..., object]


class _NotDeliveredError(Exception):
    pass


def _scatter(client: "Client", item: object, **where: object) -> "Future":
    """Send an item to the workers, with errors that differ from a task's own `OSError`."""
    try:
        (future,) = client.scatter([item], hash=False, **where)
    except OSError as error:
        time.sleep(_SECONDS_TO_NOTICE)
        raise _NotDeliveredError(one_line(error)) from error
    return future


def _broadcast(client: "Client", item: object) -> "Future":
    """Send an item to all workers. With none, a task makes an adaptive cluster start one."""
    demand = [] if client.nthreads() else [client.submit(int, pure=False)]
    try:
        return _scatter(client, item, broadcast=True)
    finally:
        for future in demand:
            future.release()


class _StagedResults(Generic[Task, Key]):
    """The futures of a stage. Dask frees a result once we and its tasks have let go of it."""

    def __init__(
        self, client: "Client", shared: "Future", stage: Stage[Task, Key], tasks: Iterable[Task]
    ) -> None:
        self._client = client
        self._shared = shared
        self._stage = stage
        self._uses_left = Counter(key for task in tasks for key in stage.needs(task))
        self._futures: dict[Key, Future] = {}
        self._next_workers: list[str] = []

    def take_for(self, task: Task) -> list["Future"]:
        taken = []
        for key in self._stage.needs(task):
            if key not in self._futures:
                self._futures[key] = self._submit(self._stage.parcel(key))
            self._uses_left[key] -= 1
            taken.append(self._futures[key] if self._uses_left[key] else self._futures.pop(key))
        return taken

    def _next_worker(self) -> list[str] | None:
        """Go round the threads of the workers that there are now."""
        threads = self._client.nthreads()
        waiting = [worker for worker in self._next_workers if worker in threads]
        waiting = waiting or [worker for worker, count in threads.items() for _ in range(count)]
        self._next_workers = waiting[1:]
        return waiting[:1] or None

    def _submit(self, parcel: Parcel) -> "Future":
        argument: object = parcel
        if parcel.n_bytes > _SENT_WITH_ITS_TASK:
            argument = _scatter(self._client, parcel, workers=self._next_worker())
        return self._client.submit(self._stage.work, self._shared, argument, pure=False)


def run_on_dask(
    client: "Client",
    work: Callable[..., Result],
    shared: object,
    tasks: Iterable[Task],
    stage: Stage[Task, Key] | None = None,
) -> Iterator[tuple[Task, Result]]:
    """Yield each task with `work(shared, task, *results that it needs)`, as they finish."""
    import distributed

    waiting = deque(tasks)
    n_failures = 0
    while n_failures < _ATTEMPTS:
        running: dict[Hashable, Task] = {}
        try:
            scattered = _broadcast(client, shared)
            staged = None if stage is None else _StagedResults(client, scattered, stage, waiting)
            finished = distributed.as_completed(loop=client.loop)
            counted_at = -math.inf
            while waiting or running:
                if time.monotonic() > counted_at + _COUNT_EVERY:  # Workers come and go.
                    most_running = _TASKS_PER_THREAD * max(1, sum(client.nthreads().values()))
                    counted_at = time.monotonic()
                while waiting and len(running) < most_running:
                    needed = [] if staged is None else staged.take_for(waiting[0])
                    future = client.submit(work, scattered, waiting[0], *needed, pure=False)
                    running[future] = waiting.popleft()
                    finished.add(future)
                future = next(finished)
                result = future.result()
                n_failures = 0
                yield running.pop(future), result
            return
        except (futures.CancelledError, distributed.KilledWorker, _NotDeliveredError) as error:
            failure = error
            n_failures += 1
            waiting.extendleft(running.values())
        finally:
            if running and client.status == "running":
                client.cancel(list(running))
    raise BackendError(
        f"the Dask cluster has no workers, or keeps losing them: {one_line(failure)}"
    )
