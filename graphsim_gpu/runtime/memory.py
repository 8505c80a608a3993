"""How much memory there is, and the refusal of jobs that need more."""

import os
import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ..core.errors import InputError, TooLargeError

_ALWAYS_FITS = 32 * 2**20
"""For so few bytes it is not worth asking the system."""
_ASSUMED_IF_UNKNOWN = 16 * 2**30
_UNITS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "t": 10**12}
_UNITS |= {"ki": 2**10, "mi": 2**20, "gi": 2**30}
_SIZE = re.compile(r"(?P<number>[0-9]+\.?[0-9]*(e\+?[0-9]{1,2})?) *(?P<unit>[a-z]*?)b?")


class _ControlGroup(NamedTuple):
    """Where Linux states a container's memory limit, and how much of it is in use."""

    limit_file: str
    usage_file: str
    usage_field: str


_CONTROL_GROUPS = (
    _ControlGroup("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory.stat", "anon"),
    _ControlGroup(
        "/sys/fs/cgroup/memory/memory.limit_in_bytes", "/sys/fs/cgroup/memory/memory.stat", "rss"
    ),
)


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


def available_bytes() -> int:
    """Return the tightest of free memory, the container's limit and the address-space limit."""
    limits = []
    with suppress(OSError, ValueError, AttributeError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(OSError, ValueError):
        limits.append(_read_field("/proc/meminfo", "MemAvailable") * 1024)
    for group in _CONTROL_GROUPS:
        with suppress(OSError, ValueError):
            limit = int(Path(group.limit_file).read_text())
            limits.append(limit - _read_field(group.usage_file, group.usage_field))
    if (left := address_space_left()) is not None:
        limits.append(left)
    return max(0, min(limits, default=_ASSUMED_IF_UNKNOWN))


def parse_bytes(memory: int | str) -> int:
    """Return the bytes that a `memory` option stands for, such as `"500MB"`, `"2 GiB"` or `1e9`."""
    match = _SIZE.fullmatch(str(memory).lower())
    if not match or match["unit"] not in _UNITS or not float(match["number"]):
        raise InputError(f"memory is {memory!r}; give a number of bytes, or text like '500MB'")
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
    if needed > available:
        raise TooLargeError(
            f"{job} needs about {describe_bytes(needed)} of memory, "
            f"and {describe_bytes(available)} is available; {advice}"
        )
