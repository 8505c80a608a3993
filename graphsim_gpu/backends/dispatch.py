"""Choosing a backend, and running a job on it."""

import os
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any, TypeVar

from ..core.arrays import HOST, Place
from ..core.errors import BackendError, InputError, warn
from ..core.options import one_of
from .base import Backend

Result = TypeVar("Result")

_BACKENDS = {
    "scipy": ("ScipyBackend", "pip install scipy"),
    "numba": ("NumbaBackend", "pip install numba"),
    "torch": ("TorchBackend", "pip install torch"),
}
NAMES = tuple(_BACKENDS)
_CPU_ONLY = ("scipy", "numba")

# Seconds that the scipy backend would need, above which something else repays its start-up.
_REPAYS_LOADING_NUMBA = 0.4
_REPAYS_LOADED_NUMBA = 0.02
_REPAYS_GPU = 5.0


@cache
def load(name: str, device: str | None = None) -> Backend:
    """The named backend, or an error that says why it cannot run."""
    class_name, install = _BACKENDS[name]
    if name in _CPU_ONLY and device not in (None, "cpu"):
        raise InputError(f"backend {name!r} runs on the CPU only, but device is {device!r}")
    try:
        kind = getattr(import_module(f"{__package__}.{name}_backend"), class_name)
    except (ImportError, OSError) as error:
        reason = " ".join(str(error).split())
        raise BackendError(f"backend {name!r} cannot run: {reason}; {install}") from error
    return kind() if name in _CPU_ONLY else kind(device)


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


def _device_name(device: Any) -> str | None:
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


def _on_device(device: str) -> Backend:
    return load("torch", device)


@dataclass(frozen=True)
class Target:
    """What the caller asked to run on. It pickles, so each worker can settle it for itself."""

    backend: str = "auto"
    device: str | None = None

    @classmethod
    def of(cls, backend: str, device: Any) -> "Target":
        return cls(one_of("backend", backend, ("auto", *NAMES)), _device_name(device))

    def _name(self) -> str:
        if self.backend != "auto":
            return self.backend
        default = os.environ.get("GRAPHSIM_BACKEND") or "auto"
        return one_of("GRAPHSIM_BACKEND", default, ("auto", *NAMES))

    def choose(self, seconds: float, origin: Place = HOST) -> Backend:
        """The backend for input at `origin` and a job that plain SciPy does in `seconds`."""
        name, device = self._name(), self.device
        if device is None and name not in _CPU_ONLY and origin != HOST:
            device = origin.device if name == "torch" or not origin.on_host else None
        if name != "auto":
            return load(name, device)
        if device not in (None, "cpu"):
            return _on_device(str(device))
        return _on_cpu(seconds)

    def run(self, job: Callable[[Backend], Result], seconds: float, origin: Place = HOST) -> Result:
        """`job(backend)`. Only a GPU that `auto` picked by itself is left for the CPU."""
        backend = self.choose(seconds, origin)
        with backend.place.activate():
            return job(backend)
