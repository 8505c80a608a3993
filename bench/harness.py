"""Timing, peak memory, and the rows of the table."""

import gc
import os
import re
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

# A child's peak starts at its parent's size, so a small process stands between.
_MEASURING = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


@dataclass
class Row:
    case: str
    measured: str
    target: str = ""
    met: bool | None = None
    detail: str = ""


@dataclass
class Timing:
    seconds: float
    peak_bytes: float
    """Resident memory above what the process held before the call; NaN off Linux."""
    result: Any


class CannotRunError(Exception):
    """The case needs a file or a device that is not here."""


def data_file(data: Path | None, name: str) -> Path:
    if data is None or not (data / name).exists():
        raise CannotRunError(f"needs {name} in the folder given by DATA=")
    return data / name


def resident(field: str = "VmRSS") -> float:
    try:
        return 1024.0 * int(
            re.findall(rf"{field}:\s+(\d+)", Path("/proc/self/status").read_text())[0]
        )
    except OSError:
        return float("nan")


def timed(call: Callable[[], Any], repeats: int = 3) -> Timing:
    """The best time and the worst memory of some runs. Peers and we are timed alike."""
    best, peak, result = float("inf"), 0.0, None
    for run in range(repeats):
        result = None
        gc.collect()
        before = resident()
        if before == before:
            Path("/proc/self/clear_refs").write_text("5")
        started = time.perf_counter()
        result = call()
        best = min(best, time.perf_counter() - started)
        # The first of several runs also loads the kernels.
        peak = max(resident("VmHWM") - before, peak if run > 1 else 0.0)
    return Timing(best, peak, result)


def in_turns(calls: list[Callable[[], Any]], repeats: int) -> list[Timing]:
    """The best time of each, taking turns, so that a busy minute on the machine slows all alike."""
    rounds = [[timed(call, 1) for call in calls] for _ in range(repeats)]
    return [
        Timing(min(run.seconds for run in runs), runs[-1].peak_bytes, runs[-1].result)
        for runs in zip(*rounds)
    ]


@dataclass
class Finished:
    output: str
    peak_bytes: float


def run_python(*arguments: Any, **environment: str) -> Finished:
    """A new process. Its peak memory includes any files that it maps."""
    command = [sys.executable, "-c", _MEASURING, sys.executable, *map(str, arguments)]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    output, _, kilobytes = done.stdout.strip().rpartition("\n")
    return Finished(output, 1024.0 * int(kilobytes))


def duration(seconds: float) -> str:
    return f"{seconds * 1000:.3g} ms" if seconds < 0.1 else f"{seconds:,.2f} s"


def speedup(case: str, peer: float, ours: Timing, target: float | None, detail: str = "") -> Row:
    ratio = peer / ours.seconds
    times = f"{duration(ours.seconds)} against {duration(peer)}"
    if ours.peak_bytes >= 1e6:
        times += f", peak {ours.peak_bytes / 1e6:,.0f} MB"
    return Row(
        case,
        f"{ratio:,.1f}x" if ratio >= 2 else f"{ratio:.2f}x",
        f">= {target:,g}x" if target else "",
        ratio >= target if target else None,
        f"{times}; {detail}" if detail else times,
    )


def under(case: str, value: float, limit: float, unit: str, detail: str = "") -> Row:
    return Row(case, f"{value:.3g} {unit}", f"< {limit:g} {unit}", bool(value < limit), detail)


def require_close(ours: float, theirs: float, tol: float) -> None:
    """A ratio means nothing unless both sides got the same answer."""
    if not abs(ours - theirs) <= tol * abs(theirs):
        raise AssertionError(f"results differ: {ours!r} and {theirs!r}")
