"""Running a job on what the caller asked for."""

import copy
import os
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass
from typing import TypeVar

from ..compiled.mode import Mode, running
from ..core.devices import HOST, Device
from ..core.errors import BackendError, GraphsimError, TooLargeError, one_line, warn
from ..core.options import one_of
from ..core.types import DeviceLike
from . import choice
from .base import Backend
from .loading import CPU_ONLY, NAMES, load, parse_device, require_installed
from .workload import Workload

Result = TypeVar("Result")


_SHRINKAGE_STEP = 4
_MAX_SHRINKAGE = 256


def _run_in_shrinking_blocks(job: Callable[[Backend], Result], backend: Backend) -> Result:
    """Run a job, and start it again with smaller blocks each time the device runs out of memory."""
    with backend.device.activate():
        while True:
            try:
                return job(backend)
            except backend.out_of_memory as error:
                if isinstance(error, GraphsimError):  # A refusal of ours, which would only repeat.
                    raise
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
    def of(cls, backend: str, device: DeviceLike | None, runs_here: bool = True) -> "Target":
        """Make a target from the `backend` and `device` options of a call.

        What `runs_here`, and not on workers, is refused now if it cannot: before any reading.
        """
        target = cls(one_of("backend", backend, ("auto", *NAMES)), parse_device(device))
        name = target._backend_name()
        if runs_here and name == "torch" and target.device_name is None:
            require_installed(name)  # The input will say which device.
        elif runs_here and (name != "auto" or target.device_name is not None):
            target.choose(Workload())
        return target

    def _backend_name(self) -> str:
        if self.backend != "auto":
            return self.backend
        default = os.environ.get("GRAPHSIM_BACKEND") or "auto"
        return one_of("GRAPHSIM_BACKEND", default, ("auto", *NAMES))

    def may_use_numpy(self) -> bool:
        """Tell whether a tiny job on the host would run in NumPy's arrays."""
        return self.device_name in (None, "cpu") and self._backend_name() in ("auto", *CPU_ONLY)

    def host_code(self) -> AbstractContextManager[None]:
        """Set how a measure's own kernels run, for work before `run`, which does so itself."""
        name = self._backend_name()
        if name == "numba":
            load(name, self.device_name)  # This raises the error if Numba is missing.
            return running(Mode.COMPILED)
        return running(Mode.PLAIN if name == "scipy" else Mode.FASTER)

    def reading_code(self) -> AbstractContextManager[None]:
        """Set how kernels run while graphs are read. No backend makes them compile for little."""
        return running(Mode.PLAIN) if self._backend_name() == "scipy" else nullcontext()

    def choose(self, workload: Workload, origin: Device = HOST) -> Backend:
        """Return the backend for a job on input at `origin`."""
        name = self._backend_name()
        device_name = self.device_name
        if device_name is None and name not in CPU_ONLY:
            # A tensor on the CPU keeps the torch backend there too.
            keeps_torch_on_cpu = name == "torch" and origin != HOST
            if keeps_torch_on_cpu or not origin.is_cpu:
                device_name = origin.name

        if name != "auto":
            return load(name, device_name)
        if self.device_name == "cpu":
            return choice.best_on_cpu(workload.scipy_seconds)
        if self.device_name is not None:
            return choice.for_named_gpu(self.device_name, workload)
        if origin.is_cpu:
            return choice.for_host_input(workload)
        return choice.for_gpu_input(origin, workload)

    def run(
        self, job: Callable[[Backend], Result], workload: Workload, origin: Device = HOST
    ) -> Result:
        """Return `job(backend)` on the chosen backend. The job may be started more than once.

        If a GPU fails that `auto` picked by itself, the job moves to the CPU. Nothing else does.
        """
        backend = self.choose(workload, origin)
        was_named = self._backend_name() != "auto" or self.device_name is not None
        started = time.perf_counter()
        try:
            with self.host_code():
                return _run_in_shrinking_blocks(job, backend)
        except Exception as error:
            is_too_large = isinstance(error, TooLargeError)
            if not (is_too_large or backend.is_at_fault(error)):
                raise
            trouble = f"{backend.name} on {backend.device.name} failed: {one_line(error)}"
            if backend.device.is_cpu or was_named:
                if is_too_large:
                    raise
                raise BackendError(f"{trouble}; run graphsim doctor") from error
        finally:
            if backend.name == "scipy" and self._backend_name() == "auto":
                choice.record_scipy_time(time.perf_counter() - started, workload)
            with suppress(Exception):  # A card that has failed fails again.
                backend.finish_job()
        warn(f"{trouble}. Running on the CPU instead")
        with self.host_code():
            return job(choice.best_on_cpu(workload.scipy_seconds))
