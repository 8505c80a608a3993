"""How much memory there is, and the refusal of jobs that need more."""

import os
import re
from contextlib import suppress
from pathlib import Path

from ..core.errors import InputError, TooLargeError
from . import control_groups

_ALWAYS_FITS = 32 * 2**20
"""For so few bytes it is not worth asking the system."""
_ASSUMED_IF_UNKNOWN = 16 * 2**30
"""Blocks are sized for so much, but no job is refused on a guess."""
_VARIABLE = "GRAPHSIM_MEMORY"
_UNITS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "t": 10**12}
_UNITS |= {"ki": 2**10, "mi": 2**20, "gi": 2**30}
_SIZE = re.compile(r"(?P<number>[0-9]+\.?[0-9]*(e\+?[0-9]{1,2})?) *(?P<unit>[a-z]*?)b?")


def _read_field(path: str, name: str) -> int:
    """Return the number on the line that starts with `name`."""
    match = re.search(rf"^{name}:?\s+(\d+)", Path(path).read_text(), re.MULTILINE)
    if match is None:
        raise ValueError(name)
    return int(match[1])


def address_space_left() -> int | None:
    """Return the bytes left under the cap that `ulimit -v` sets, or `None` if there is none."""
    with suppress(OSError, ValueError, ImportError):
        import resource

        limit, _ = resource.getrlimit(resource.RLIMIT_AS)
        if limit != resource.RLIM_INFINITY:
            return max(0, limit - _read_field("/proc/self/status", "VmSize") * 1024)
    return None


def _limits() -> list[int]:
    """Return what the system and each limit on this process allow, or what the user has set."""
    if stated := os.environ.get(_VARIABLE):
        return [parse_bytes(stated, _VARIABLE)]
    limits = control_groups.memory_left()
    with suppress(OSError, ImportError, NotImplementedError):
        import psutil

        limits.append(psutil.virtual_memory().available)
    if (left := address_space_left()) is not None:
        limits.append(left)
    return limits


def available_bytes() -> int:
    """Return the tightest of free memory, the control groups' limits and that of `ulimit -v`."""
    return max(0, min(_limits(), default=_ASSUMED_IF_UNKNOWN))


def parse_bytes(memory: int | str, name: str = "memory") -> int:
    """Return the bytes that a `memory` option stands for, such as `"500MB"`, `"2 GiB"` or `1e9`."""
    match = _SIZE.fullmatch(str(memory).lower())
    if not match or match["unit"] not in _UNITS or not float(match["number"]):
        raise InputError(f"{name} is {memory!r}; give a number of bytes, or text like '500MB'")
    return int(float(match["number"]) * _UNITS[match["unit"]])


def describe_bytes(count: float) -> str:
    for unit in ("B", "kB", "MB", "GB", "TB"):
        if count < 1000:
            return f"{count:.1f} {unit}"
        count /= 1000
    return f"{count:,.1f} PB"


def require_memory(needed: float, job: str, advice: str, available: int | None = None) -> None:
    """Refuse a job before it allocates more than there is.

    Args:
        needed: The bytes that it will take.
        job: What it is, as the subject of the error's sentence.
        advice: What the user can change.
        available: The bytes that it may take; by default what is free on the host.
    """
    if available is None:
        if needed <= _ALWAYS_FITS:
            return
        available = available_bytes()
        if needed > available and not _limits():
            return
    if needed > available:
        raise TooLargeError(
            f"{job} needs about {describe_bytes(needed)} of memory, "
            f"and {describe_bytes(available)} is available; {advice}"
        )
