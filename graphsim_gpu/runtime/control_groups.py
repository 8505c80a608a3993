"""The limits that Linux puts on this process, as Docker, Kubernetes, Slurm and systemd set them.

A limit may stand on the process's own control group, or on any group above it.
"""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

_ROOT = "/sys/fs/cgroup"
_MEMORY_FILES = {
    "memory.max": ("anon", "shmem"),
    "memory.limit_in_bytes": ("total_rss", "total_shmem"),
}
"""Each version's limit comes with the fields of `memory.stat` that cannot be given back."""


def _folders(controller: str) -> Iterator[Path]:
    """Yield the folders of this process's groups and of those above them, in both versions."""
    own_groups = {"": "/", controller: "/"}  # A container may show only its own, as the root.
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            own_groups |= {name: group for name in controllers.split(",") if name in own_groups}
    for mount, group in own_groups.items():
        below_root = PurePosixPath(group.lstrip("/"))
        yield from (Path(_ROOT, mount, part) for part in (below_root, *below_root.parents))


def memory_left() -> list[int]:
    """Return the bytes that each limit on memory still allows."""
    allowed = []
    for folder in _folders("memory"):
        for file, fields in _MEMORY_FILES.items():
            with suppress(OSError, ValueError):
                limit = int((folder / file).read_text())
                usage = dict(re.findall(r"(\w+) (\d+)", (folder / "memory.stat").read_text()))
                allowed.append(limit - sum(int(usage.get(field, 0)) for field in fields))
    return allowed


def _quota_in(folder: Path) -> tuple[str, str]:
    try:
        quota, period = (folder / "cpu.max").read_text().split()
    except FileNotFoundError:
        quota, period = (
            (folder / f"cpu.cfs_{part}_us").read_text() for part in ("quota", "period")
        )
    return quota, period


@cache
def cores_allowed() -> int | None:
    """Return how many cores the tightest quota of time amounts to, or `None` if there is none."""
    allowed = []
    for folder in _folders("cpu"):
        with suppress(OSError, ValueError):
            quota, period = map(int, _quota_in(folder))
            if quota > 0:
                allowed.append(math.ceil(quota / period))
    return min(allowed, default=None)
