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
from ..reports.report import Report
from ..reports.table import Table
from ..reports.text import in_words
from ..runtime import memory
from ..runtime.threads import thread_count
from ..workflows.warm_up import WARM_UPS
from .help import GENERAL
from .options import flag, option, with_option_groups
from .output import Output, print_json, print_rows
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


@with_option_groups
def doctor(
    output: Output,
    device: Annotated[
        str | None, option(GENERAL, "NAME", "The GPU to check, such as cuda:1.")
    ] = None,
    compile: Annotated[
        bool,
        flag(GENERAL, "--compile", "Compile all CPU kernels into the cache, in a few minutes."),
    ] = False,
) -> None:
    """List what can run here and why the rest cannot, and check GPUs against the CPU.

    Example: graphsim doctor --json
    """
    device_name = loading.parse_device(device)
    output.check()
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
    rows = [
        (name, "ok" if finding["available"] else "no", finding["detail"])
        for name, finding in findings.items()
    ]
    checks = [
        (name, *check) for name, found in findings.items() for check in found["checks"].items()
    ]
    tables = {
        "backends": Table.of_rows(("backend", "runs", "detail"), rows),
        "checks": Table.of_rows(("backend", "check", "outcome"), checks),
    }
    usable = in_words([name for name, finding in findings.items() if finding["available"]])
    output.write(Report("What can run here", f"These backends run here: {usable}.", system, tables))
    if output.as_json:
        print_json({**system, "backends": findings})
        return
    print_rows(system.items())
    print()
    print_rows(rows)
    print_rows(checks)
