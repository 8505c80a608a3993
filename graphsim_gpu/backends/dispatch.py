"""Choosing a backend, and running a job on it."""

import copy
import os
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any, TypeVar

from ..core.devices import HOST, Device
from ..core.errors import BackendError, InputError, TooLargeError, one_line, warn
from ..core.options import one_of
from .base import Backend

Result = TypeVar("Result")

_BACKENDS = {
    "scipy": ("ScipyBackend", "pip install scipy"),
    "numba": ("NumbaBackend", "pip install numba"),
    "torch": ("TorchBackend", "pip install torch"),
    "cupy": ("CupyBackend", "install graphsim-gpu's extra cuda12 or cuda13, to match the driver"),
}
NAMES = tuple(_BACKENDS)
CPU_ONLY = ("scipy", "numba")

# Seconds that the scipy backend would need, above which something else repays its start-up.
_REPAYS_LOADING_NUMBA = 0.4
_REPAYS_LOADED_NUMBA = 0.02
_REPAYS_GPU = 5.0
_MAX_SHRINKAGE = 256


@cache
def load(name: str, device: str | None = None) -> Backend:
    """The named backend, or an error that says why it cannot run."""
    class_name, install = _BACKENDS[name]
    if name in CPU_ONLY and device not in (None, "cpu"):
        raise InputError(f"backend {name!r} runs on the CPU only, but device is {device!r}")
    try:
        kind = getattr(import_module(f"{__package__}.{name}_backend"), class_name)
    except (ImportError, OSError) as error:
        raise BackendError(f"backend {name!r} cannot run: {one_line(error)}; {install}") from error
    return kind() if name in CPU_ONLY else kind(device)


def available_backends() -> list[str]:
    """The names of the backends that can run here. `graphsim doctor` says why others cannot."""
    names = []
    for name in NAMES:
        try:
            load(name)
        except BackendError:
            continue
        names.append(name)
    return names


def device_name(device: Any) -> str | None:
    if device is None:
        return None
    name = str(getattr(device, "id", device))
    name = f"cuda:{name}" if name.isdecimal() else name
    if not re.fullmatch(r"[a-z]+(:\d+)?", name):
        raise InputError(f"device is {device!r}; use 'cpu', 'cuda', 'cuda:1' or a card's number")
    return name


def _on_cpu(seconds: float) -> Backend:
    loaded = f"{__package__}.numba_backend" in sys.modules
    if seconds > (_REPAYS_LOADED_NUMBA if loaded else _REPAYS_LOADING_NUMBA):
        try:
            return load("numba")
        except BackendError as error:
            warn(f"{error}. Using the slower scipy backend")
    return load("scipy")


@cache
def _trusted(name: str, device: str) -> Backend | None:
    """The backend if it runs here and agrees with the CPU. Only wrong results earn a warning."""
    from .selfcheck import check

    try:
        backend = load(name, device)
    except BackendError:
        return None
    for test, fault in check(backend, full=False):
        if fault:
            warn(
                f"not using {name} on {device}: it failed the check of {test} ({fault}); "
                "run graphsim doctor"
            )
            return None
    return backend


def _on_device(device: str, origin: Device) -> Backend:
    if device.startswith("cuda") and (backend := _trusted("cupy", device)):
        return backend
    if origin.framework == "cupy":
        return load("numba")
    try:
        return load("torch", device)
    except BackendError as error:
        raise BackendError(
            f"no backend can use device {device!r} ({error}). For an NVIDIA card, install "
            "graphsim-gpu's extra cuda12 or cuda13, and run graphsim doctor"
        ) from None


def _spare_gpu() -> Backend | None:
    """For host input. Importing torch only to look for a card would cost seconds."""
    torch = sys.modules.get("torch")
    if backend := _trusted("cupy", "cuda"):
        return backend
    return _trusted("torch", "cuda") if torch and torch.cuda.is_available() else None


def _in_shrinking_blocks(job: Callable[[Backend], Result], backend: Backend) -> Result:
    with backend.device.activate():
        while True:
            try:
                return job(backend)
            except backend.out_of_memory as error:
                if backend.shrinkage >= _MAX_SHRINKAGE:
                    raise TooLargeError(
                        f"{backend.device.name} ran out of memory even in small blocks ({error}); "
                        "free some, or pass device='cpu'"
                    ) from None
            # Only out here has the traceback let go of the failed attempt's arrays.
            backend = copy.copy(backend)
            backend.shrinkage *= 4
            backend.release_memory()


@dataclass(frozen=True)
class Target:
    """What the caller asked to run on. It pickles, so each worker can settle it for itself."""

    backend: str = "auto"
    device: str | None = None

    @classmethod
    def of(cls, backend: str, device: Any) -> "Target":
        return cls(one_of("backend", backend, ("auto", *NAMES)), device_name(device))

    def _name(self) -> str:
        if self.backend != "auto":
            return self.backend
        default = os.environ.get("GRAPHSIM_BACKEND") or "auto"
        return one_of("GRAPHSIM_BACKEND", default, ("auto", *NAMES))

    def choose(self, seconds: float, origin: Device = HOST) -> Backend:
        """The backend for input at `origin` and a job that plain SciPy does in `seconds`."""
        name, device = self._name(), self.device
        if device is None and name not in CPU_ONLY and origin != HOST:
            device = origin.name if name == "torch" or not origin.is_cpu else None
        if name != "auto":
            return load(name, device)
        if device not in (None, "cpu"):
            return _on_device(str(device), origin)
        return (device is None and seconds > _REPAYS_GPU and _spare_gpu()) or _on_cpu(seconds)

    def run(
        self, job: Callable[[Backend], Result], seconds: float, origin: Device = HOST
    ) -> Result:
        """`job(backend)`. Only a GPU that `auto` picked by itself is left for the CPU."""
        backend = self.choose(seconds, origin)
        troubles: tuple[type[Exception], ...] = (TooLargeError, *backend.failures)
        try:
            return _in_shrinking_blocks(job, backend)
        except troubles as error:
            trouble = f"{backend.name} on {backend.device.name} failed: {one_line(error)}"
            if backend.device.is_cpu or self._name() != "auto" or self.device is not None:
                if isinstance(error, TooLargeError):
                    raise
                raise BackendError(f"{trouble}; run graphsim doctor") from error
        warn(f"{trouble}. Running on the CPU instead")
        return job(_on_cpu(seconds))
