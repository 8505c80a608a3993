"""When a job would end on the CPU, and when on a GPU. No figure for a GPU was measured."""

import sys
from collections.abc import Collection
from typing import NamedTuple

from ..compiled import cache
from ..runtime.threads import thread_count
from .workload import Operation, Workload


class _Speeds(NamedTuple):
    """The speed of each backend on one kind of operation, as a multiple of the scipy backend's.

    Attributes:
        most_threads: Beyond so many, Numba only waits for memory.
        numba_module: The module of its kernels, or `None` if Numba does as SciPy does.
    """

    numba_thread: float
    most_threads: int
    numba_module: str | None
    cupy: float
    torch: float


# torch's solver launches some thirty kernels for each step of a search, so it is never faster.
_SPEEDS = {
    Operation.SWEEPS: _Speeds(4, 8, "sweeps", cupy=60, torch=20),
    Operation.DENSE_ALGEBRA: _Speeds(1, 1, None, cupy=3, torch=3),
    Operation.ASSIGNMENTS: _Speeds(3, 64, "assignment", cupy=30, torch=0.1),
    Operation.MATCHING: _Speeds(4, 64, "matching", cupy=100, torch=0.1),
    Operation.OVERLAPS: _Speeds(8, 16, "overlap", cupy=60, torch=15),
    Operation.RANKING: _Speeds(1, 1, None, cupy=30, torch=10),
}
_LOADING_NUMBA = 0.4
_COMPILING_NUMBA = 5.0
_STARTING_A_CARD = 1.0
"""Importing the framework and making a context take so many seconds."""
_COMPILING_CUDA = 3.0
"""One operation takes so many seconds to compile, with the array operations beside it."""
_CHECKING = 0.3
_LATENCY = 0.01
"""The launches and waits of even the smallest job take so many seconds."""
_BYTES_PER_SECOND = 6e9
"""This is the assumed speed of a transfer between pageable memory and a card."""


def is_numba_loaded() -> bool:
    return f"{__package__}.numba_backend" in sys.modules


def numba_start(operation: Operation) -> float:
    """Return the seconds that loading Numba's kernels for an operation takes, or compiling them."""
    is_cached = cache.has_entries(f"backends.numba_backend.{_SPEEDS[operation].numba_module}.*")
    return _LOADING_NUMBA if is_cached else _COMPILING_NUMBA


def on_cpu(workload: Workload) -> float:
    """Return a job's seconds on the CPU, by the better of SciPy and Numba."""
    speeds = _SPEEDS[workload.operations[0]]
    if speeds.numba_module is None:
        return workload.scipy_seconds
    share = max(1 / min(thread_count(), speeds.most_threads), workload.largest_share)
    seconds = workload.scipy_seconds * share / speeds.numba_thread
    if not is_numba_loaded():
        seconds += numba_start(workload.operations[0])
    return min(seconds, workload.scipy_seconds)


def _marker(operation: Operation) -> str:
    return f"cupy.{operation.name.lower()}"


def remember_compiled(operation: Operation) -> None:
    """Leave a mark that an operation is compiled, since CuPy's cache cannot be asked."""
    if not cache.has_entries(_marker(operation)):
        cache.write(_marker(operation), "compiled", b"")


def on_gpu(name: str, workload: Workload, checked: Collection[Operation]) -> float:
    """Return a job's seconds on a GPU, for input on the host.

    The `checked` operations are ready.
    """
    speeds = _SPEEDS[workload.operations[0]]
    seconds = workload.scipy_seconds / (speeds.cupy if name == "cupy" else speeds.torch)
    # One team of a card is no faster than plain SciPy.
    seconds = max(seconds, workload.scipy_seconds * workload.largest_share)
    seconds += _LATENCY + workload.transfer_bytes / _BYTES_PER_SECOND
    if not checked:
        seconds += _STARTING_A_CARD
    for operation in set(workload.operations) - set(checked):
        seconds += _CHECKING
        if name == "cupy" and not cache.has_entries(_marker(operation)):
            seconds += _COMPILING_CUDA
    return seconds
