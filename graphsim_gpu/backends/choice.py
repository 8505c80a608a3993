"""What `backend="auto"` picks."""

import ctypes
import math
import sys
from collections import defaultdict
from functools import cache

from ..core.devices import Device
from ..core.errors import BackendError, warn
from . import finishing_time
from .base import Backend
from .loading import load
from .workload import Operation, Workload

# Seconds that the scipy backend would need, above which Numba repays its start-up.
_REPAYS_LOADING_NUMBA = 0.4
_REPAYS_LOADED_NUMBA = 0.02
_REPAID_BY_MANY_JOBS = 1.0
_NO_GPU_UNDER = 0.05
"""A job that SciPy does in fewer seconds is spared even the look for a driver."""
_WARN_OF_TORCH_FROM = 1.0

_seconds_on_scipy = 0.0
_seconds_by_operations: defaultdict[tuple[Operation, ...], float] = defaultdict(float)
_verdicts: dict[tuple[str, str], dict[Operation, bool]] = {}
"""This records, for each backend and device, whether it passed the checks made so far."""


def record_scipy_time(seconds: float, workload: Workload) -> None:
    """Record the time of a job that `auto` gave to SciPy. Many short ones repay loading Numba."""
    global _seconds_on_scipy
    _seconds_on_scipy += seconds
    _seconds_by_operations[workload.operations] += seconds


def _is_in_a_loop(workload: Workload) -> bool:
    """Tell whether small batches of assignments have by now cost SciPy more than Numba's start.

    Numba solves even the smallest faster, and a tracker sends one for every frame.
    """
    if workload.operations != (Operation.ASSIGNMENTS,):
        return False
    spent = _seconds_by_operations[workload.operations]
    return spent > _REPAYS_LOADED_NUMBA and spent > _start_of_assignments()


@cache
def _start_of_assignments() -> float:
    return finishing_time.numba_start(Operation.ASSIGNMENTS)


def best_on_cpu(scipy_seconds: float) -> Backend:
    is_repaid = finishing_time.is_numba_loaded() or _seconds_on_scipy > _REPAID_BY_MANY_JOBS
    if scipy_seconds > (_REPAYS_LOADED_NUMBA if is_repaid else _REPAYS_LOADING_NUMBA):
        try:
            return load("numba")
        except BackendError as error:
            warn(f"{error}. Using the slower scipy backend")
    return load("scipy")


def _passes(backend: Backend, operation: Operation) -> bool:
    from .selfcheck import short_check

    fault = short_check(backend, operation)
    if fault:
        warn(
            f"not using {backend.name} on {backend.device.name}: it failed the check of "
            f"{operation.value} ({fault}); run graphsim doctor"
        )
    elif backend.name == "cupy":
        finishing_time.remember_compiled(operation)
    return not fault


def _trusted(name: str, device_name: str, workload: Workload) -> Backend | None:
    """Return the backend, if it runs here and has agreed with the CPU on all that the job needs."""
    try:
        backend = load(name, device_name)
    except BackendError:
        return None
    verdicts = _verdicts.setdefault((name, backend.device.name), {})
    for operation in workload.operations:
        if operation not in verdicts and all(verdicts.values()):
            verdicts[operation] = _passes(backend, operation)
    return backend if all(verdicts.values()) else None


def _trusted_cupy(device_name: str, workload: Workload) -> Backend | None:
    return _trusted("cupy", device_name, workload) if device_name.startswith("cuda") else None


def for_named_gpu(device_name: str, workload: Workload) -> Backend:
    """Return a backend for a device that the caller named, however slow it may be."""
    if backend := _trusted_cupy(device_name, workload):
        return backend
    advice = (
        "For an NVIDIA card, install graphsim-gpu's extra cuda12 or cuda13, and run graphsim doctor"
    )
    try:
        load("torch", device_name)
    except BackendError as error:
        message = f"no backend can use device {device_name!r} ({error}). {advice}"
        raise BackendError(message) from None
    backend = _trusted("torch", device_name, workload)
    if backend is None:
        raise BackendError(f"no backend computes rightly on device {device_name!r}. {advice}")
    if workload.is_assignment_heavy and workload.scipy_seconds > _WARN_OF_TORCH_FROM:
        warn(f"torch is slow at assignments on {device_name}; device='cpu' is faster. {advice}")
    return backend


def for_gpu_input(origin: Device, workload: Workload) -> Backend:
    """Return a backend on the input's own device, unless only torch's solver could work there."""
    backend = _trusted_cupy(origin.name, workload)
    if backend is None and origin.framework == "torch" and not workload.is_assignment_heavy:
        backend = _trusted("torch", origin.name, workload)
    return backend or best_on_cpu(workload.scipy_seconds)


@cache
def _has_nvidia_driver() -> bool:
    """Tell whether there is a driver.

    Without one, importing CuPy would waste a third of a second.
    """
    try:
        ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return False
    return True


def _beats_the_cpu(name: str, workload: Workload) -> bool:
    """Tell by the estimates alone whether a GPU would end first. Nothing is imported for it."""
    checked = {
        operation
        for (backend_name, _), verdicts in list(_verdicts.items())
        if backend_name == name
        for operation in verdicts
    }
    return finishing_time.on_gpu(name, workload, checked) < finishing_time.on_cpu(workload)


def _faster_gpu(workload: Workload) -> Backend | None:
    """Return a GPU backend that beats the CPU, if any. torch counts only once it is imported."""
    may_have_a_card = "cupy" in sys.modules or _has_nvidia_driver()
    is_worth_trying = may_have_a_card and _beats_the_cpu("cupy", workload)
    if is_worth_trying and (backend := _trusted("cupy", "cuda", workload)):
        return backend
    torch = sys.modules.get("torch")
    if not torch or workload.is_assignment_heavy or not torch.cuda.is_available():
        return None
    return _trusted("torch", "cuda", workload) if _beats_the_cpu("torch", workload) else None


def for_host_input(workload: Workload) -> Backend:
    """Return the backend that should end first, with start-up, compiling and transfers counted."""
    is_large = workload.scipy_seconds > _NO_GPU_UNDER
    if not is_large and _is_in_a_loop(workload):
        return best_on_cpu(math.inf)
    backend = _faster_gpu(workload) if is_large else None
    return backend or best_on_cpu(workload.scipy_seconds)
