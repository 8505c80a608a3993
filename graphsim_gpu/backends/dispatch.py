"""Choosing a backend, and running a job on it."""

import copy
import ctypes
import os
import re
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import NamedTuple, TypeVar

from ..compiled.mode import Mode, running
from ..core.devices import HOST, Device
from ..core.errors import BackendError, InputError, TooLargeError, one_line, warn
from ..core.options import one_of
from ..core.types import DeviceLike
from .base import Backend

Result = TypeVar("Result")


class _Entry(NamedTuple):
    """A backend's class, in the module `NAME_backend`, and what to do if that fails to import."""

    class_name: str
    advice: str


_BACKENDS = {
    "scipy": _Entry("ScipyBackend", "pip install scipy"),
    "numba": _Entry("NumbaBackend", "pip install numba"),
    "torch": _Entry("TorchBackend", "pip install torch"),
    "cupy": _Entry(
        "CupyBackend", "install graphsim-gpu's extra cuda12 or cuda13, to match the driver"
    ),
}
NAMES = tuple(_BACKENDS)
CPU_ONLY = ("scipy", "numba")

# Seconds that the scipy backend would need, above which something else repays its start-up.
_REPAYS_LOADING_NUMBA = 0.4
_REPAYS_LOADED_NUMBA = 0.02
_REPAYS_GPU = 5.0

_SHRINKAGE_STEP = 4
_MAX_SHRINKAGE = 256


@cache
def load(name: str, device_name: str | None = None) -> Backend:
    """The named backend, or an error that says why it cannot run."""
    entry = _BACKENDS[name]
    if name in CPU_ONLY and device_name not in (None, "cpu"):
        raise InputError(f"backend {name!r} runs on the CPU only, but device is {device_name!r}")
    try:
        module = import_module(f"{__package__}.{name}_backend")
    except (ImportError, OSError) as error:
        message = f"backend {name!r} cannot run: {one_line(error)}; {entry.advice}"
        raise BackendError(message) from error
    backend_class = getattr(module, entry.class_name)
    return backend_class() if name in CPU_ONLY else backend_class(device_name)


def available_backends() -> list[str]:
    """The backends that can run here. `graphsim doctor` says why the others cannot.

    This imports each of them, which can take some seconds.

    Returns:
        Their names, in the order `"scipy"`, `"numba"`, `"torch"`, `"cupy"`.

    Examples:
        >>> import graphsim_gpu as gs
        >>> "scipy" in gs.available_backends()
        True
    """
    names = []
    for name in NAMES:
        try:
            load(name)
        except BackendError:
            continue
        names.append(name)
    return names


def parse_device(device: DeviceLike | None) -> str | None:
    """A `device` option as a name like `"cuda:1"`."""
    if device is None:
        return None
    name = str(getattr(device, "id", device))
    if name.isdecimal():
        name = f"cuda:{name}"
    if not re.fullmatch(r"[a-z]+(:\d+)?", name):
        raise InputError(f"device is {device!r}; use 'cpu', 'cuda', 'cuda:1' or a card's number")
    return name


def _best_on_cpu(scipy_seconds: float) -> Backend:
    is_loaded = f"{__package__}.numba_backend" in sys.modules
    if scipy_seconds > (_REPAYS_LOADED_NUMBA if is_loaded else _REPAYS_LOADING_NUMBA):
        try:
            return load("numba")
        except BackendError as error:
            warn(f"{error}. Using the slower scipy backend")
    return load("scipy")


@cache
def _trusted(name: str, device_name: str) -> Backend | None:
    """The backend if it runs here and agrees with the CPU. Only wrong results earn a warning."""
    from .selfcheck import check

    try:
        backend = load(name, device_name)
    except BackendError:
        return None
    for test, fault in check(backend, full=False):
        if fault:
            warn(
                f"not using {name} on {device_name}: it failed the check of {test} ({fault}); "
                "run graphsim doctor"
            )
            return None
    return backend


def _best_on_gpu(device_name: str, origin: Device) -> Backend:
    """For a GPU that the caller named, or that holds the input."""
    if device_name.startswith("cuda") and (backend := _trusted("cupy", device_name)):
        return backend
    if origin.framework == "cupy":
        return load("numba")
    try:
        return load("torch", device_name)
    except BackendError as error:
        raise BackendError(
            f"no backend can use device {device_name!r} ({error}). For an NVIDIA card, install "
            "graphsim-gpu's extra cuda12 or cuda13, and run graphsim doctor"
        ) from None


@cache
def _has_nvidia_driver() -> bool:
    """Without one, importing CuPy would only waste a third of a second."""
    try:
        ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return False
    return True


def _any_gpu() -> Backend | None:
    """For host input. torch counts only if imported, since that alone would cost seconds."""
    may_have_a_card = "cupy" in sys.modules or _has_nvidia_driver()
    if may_have_a_card and (backend := _trusted("cupy", "cuda")):
        return backend
    torch = sys.modules.get("torch")
    if torch and torch.cuda.is_available():
        return _trusted("torch", "cuda")
    return None


def _run_in_shrinking_blocks(job: Callable[[Backend], Result], backend: Backend) -> Result:
    """Starts the job again with smaller blocks, each time the device runs out of memory."""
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
            backend.shrinkage *= _SHRINKAGE_STEP
            backend.release_memory()


@dataclass(frozen=True)
class Target:
    """What the caller asked to run on. It pickles, so each worker can settle it for itself."""

    backend: str = "auto"
    device_name: str | None = None

    @classmethod
    def of(cls, backend: str, device: DeviceLike | None) -> "Target":
        """From the `backend` and `device` options of a call."""
        return cls(one_of("backend", backend, ("auto", *NAMES)), parse_device(device))

    def _backend_name(self) -> str:
        if self.backend != "auto":
            return self.backend
        default = os.environ.get("GRAPHSIM_BACKEND") or "auto"
        return one_of("GRAPHSIM_BACKEND", default, ("auto", *NAMES))

    def host_code(self) -> AbstractContextManager[None]:
        """Sets how a measure's own kernels run. `run` does so too; this is for work before it."""
        name = self._backend_name()
        if name == "numba":
            load(name, self.device_name)  # For its error, should Numba be missing.
            return running(Mode.COMPILED)
        return running(Mode.PLAIN if name == "scipy" else Mode.FASTER)

    def reading_code(self) -> AbstractContextManager[None]:
        """The same for reading and converting graphs, which no backend makes compile for little."""
        return running(Mode.PLAIN) if self._backend_name() == "scipy" else nullcontext()

    def choose(self, scipy_seconds: float, origin: Device = HOST) -> Backend:
        """The backend for a job that plain SciPy would do in so long, on input at `origin`."""
        name = self._backend_name()
        device_name = self.device_name
        if device_name is None and name not in CPU_ONLY:
            # A tensor on the CPU keeps the torch backend there too.
            keeps_torch_on_cpu = name == "torch" and origin != HOST
            if keeps_torch_on_cpu or not origin.is_cpu:
                device_name = origin.name

        if name != "auto":
            return load(name, device_name)
        if device_name is not None and device_name != "cpu":
            return _best_on_gpu(device_name, origin)
        if device_name is None and scipy_seconds > _REPAYS_GPU and (backend := _any_gpu()):
            return backend
        return _best_on_cpu(scipy_seconds)

    def run(
        self, job: Callable[[Backend], Result], scipy_seconds: float, origin: Device = HOST
    ) -> Result:
        """`job(backend)` on the chosen backend. The job may be started more than once.

        If a GPU fails that `auto` picked by itself, the job moves to the CPU. Nothing else does.
        """
        backend = self.choose(scipy_seconds, origin)
        was_named = self._backend_name() != "auto" or self.device_name is not None
        troubles: tuple[type[Exception], ...] = (TooLargeError, *backend.failures)
        try:
            with self.host_code():
                return _run_in_shrinking_blocks(job, backend)
        except troubles as error:
            trouble = f"{backend.name} on {backend.device.name} failed: {one_line(error)}"
            if backend.device.is_cpu or was_named:
                if isinstance(error, TooLargeError):
                    raise
                raise BackendError(f"{trouble}; run graphsim doctor") from error
        warn(f"{trouble}. Running on the CPU instead")
        return job(_best_on_cpu(scipy_seconds))
