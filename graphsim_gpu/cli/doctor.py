"""The command `graphsim doctor`."""

import platform
import signal
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed
from multiprocessing import get_context
from typing import Annotated, TypedDict

from .. import __version__
from ..backends import loading, selfcheck
from ..compiled import cache
from ..core.errors import LOGGER, BackendError, FileError
from ..runtime import memory
from ..runtime.threads import thread_count
from ..workflows.warm_up import WARM_UPS
from .help import GENERAL
from .options import Json, flag, option
from .output import print_json, print_table
from .streams import note

_BYTES_TO_COMPILE = 10**9


class _Finding(TypedDict):
    available: bool
    detail: str
    checks: dict[str, str]


def _examine(name: str, device_name: str | None) -> _Finding:
    try:
        backend = loading.load(name, None if name in loading.CPU_ONLY else device_name)
    except BackendError as error:
        return _Finding(available=False, detail=str(error), checks={})
    # A CPU backend gives the same results everywhere, and checking Numba's would compile it all.
    faults = {} if backend.device.is_cpu else dict(selfcheck.full_check(backend))
    return _Finding(
        available=not any(faults.values()),
        detail=backend.describe(),
        checks={test: fault or "passed" for test, fault in faults.items()},
    )


def _start_worker() -> None:
    """Make a compiling process silent, also on Ctrl-C, since the command itself reports."""
    LOGGER.disabled = True
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def _fill_cache() -> None:
    loading.load("numba")
    if cache.writable_folder() is None:
        tried = " or ".join(map(str, cache.folders()))
        raise FileError(f"cannot write to {tried}; set NUMBA_CACHE_DIR to a folder that you can")
    # Numba compiles on one core only, so each core gets a process.
    n_processes = min(thread_count(), len(WARM_UPS), memory.available_bytes() // _BYTES_TO_COMPILE)
    if n_processes < 2:
        for name, warm_up in WARM_UPS.items():
            note(f"compiling {name}")
            warm_up()
        return
    note(f"compiling in {n_processes} processes")
    pool = ProcessPoolExecutor(n_processes, get_context("spawn"), _start_worker)
    try:
        names = {pool.submit(warm_up): name for name, warm_up in WARM_UPS.items()}
        for future in as_completed(names):
            future.result()
            note(f"compiled {names[future]}")
    except BrokenExecutor:
        raise BackendError("a compiling process died; try GRAPHSIM_THREADS=1") from None
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def doctor(
    device: Annotated[
        str | None, option(GENERAL, "NAME", "The GPU to check, such as cuda:1.")
    ] = None,
    compile: Annotated[
        bool,
        flag(GENERAL, "--compile", "Compile all CPU kernels into the cache, in a few minutes."),
    ] = False,
    as_json: Json = False,
) -> None:
    """List what can run here and why the rest cannot, and check GPUs against the CPU.

    Example: graphsim doctor --json
    """
    device_name = loading.parse_device(device)
    if compile:
        _fill_cache()
    system = {
        "version": __version__,
        "python": platform.python_version(),
        "platform": platform.platform(),
        "memory": memory.describe_bytes(memory.available_bytes()),
        "kernel_cache": str(cache.writable_folder() or "none can be written"),
    }
    findings = {name: _examine(name, device_name) for name in loading.NAMES}
    if as_json:
        print_json({**system, "backends": findings})
        return
    print_table(system.items())
    print()
    print_table(
        (name, "ok" if finding["available"] else "no", finding["detail"])
        for name, finding in findings.items()
    )
    for name, finding in findings.items():
        print_table((name, test, outcome) for test, outcome in finding["checks"].items())
