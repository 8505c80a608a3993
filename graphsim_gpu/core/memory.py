"""How much memory there is, and the refusal of jobs that need more."""

import os
import re
from contextlib import suppress
from pathlib import Path

from .errors import TooLargeError

_ALWAYS_FITS = 32 * 2**20
_ASSUMED = 16 * 2**30
_CGROUPS = (
    ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory.stat", "anon"),
    ("/sys/fs/cgroup/memory/memory.limit_in_bytes", "/sys/fs/cgroup/memory/memory.stat", "rss"),
)


def _field(path: str, name: str) -> int:
    match = re.search(rf"^{name}:?\s+(\d+)", Path(path).read_text(), re.MULTILINE)
    if match is None:
        raise ValueError(name)
    return int(match[1])


def available_bytes() -> int:
    """The tightest of free memory, the container's limit and the address-space limit."""
    limits = []
    with suppress(OSError, ValueError, AttributeError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(OSError, ValueError):
        limits.append(_field("/proc/meminfo", "MemAvailable") * 1024)
    for limit_file, usage_file, name in _CGROUPS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(limit_file).read_text()) - _field(usage_file, name))
    with suppress(OSError, ValueError, ImportError):
        import resource

        if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            limits.append(limit - _field("/proc/self/status", "VmSize") * 1024)
    return max(0, min(limits, default=_ASSUMED))


def describe_bytes(count: float) -> str:
    for unit in ("B", "kB", "MB", "GB", "TB"):
        if count < 1000:
            return f"{count:.1f} {unit}"
        count /= 1000
    return f"{count:,.1f} PB"


def require(needed: float, job: str, advice: str, available: int | None = None) -> None:
    """Refuse `job` unless `needed` bytes are free, on the host unless `available` is given."""
    if available is None:
        if needed <= _ALWAYS_FITS:
            return
        available = available_bytes()
    if needed > available:
        raise TooLargeError(
            f"{job} needs about {describe_bytes(needed)} of memory, "
            f"and {describe_bytes(available)} is available; {advice}"
        )
