"""The README's commands as a new user meets them: a new process, and an empty kernel cache."""

import os
import re
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from .harness import Row, duration

_ROOT = Path(__file__).parent.parent
_ROUNDS = 7


def _readme_commands() -> list[list[str]]:
    """Those that compute, without their drawing. The first is a plain `compare`."""
    lines = re.findall(
        r"^graphsim (?!convert)(\w+ examples/.*)", (_ROOT / "README.md").read_text(), re.M
    )
    return [shlex.split(re.sub(r"--plot \S+", "", line), comments=True) for line in lines]


def _seconds_with_empty_cache(arguments: list[str]) -> float:
    command = [sys.executable, "-m", "graphsim_gpu", *arguments]
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}
        started = time.perf_counter()
        subprocess.run(command, cwd=_ROOT, env=environment, capture_output=True, check=True)
        return time.perf_counter() - started


def readme_commands(data: Path | None) -> Iterator[Row]:
    commands = _readme_commands()
    # In turns, so that a busy moment of the machine slows all alike.
    rounds = [list(map(_seconds_with_empty_cache, commands)) for _ in range(_ROUNDS)]
    baseline, *others = map(min, zip(*rounds))
    yield Row("First run: compare", duration(baseline), "< 1 s", baseline < 1)
    for arguments, seconds in zip(commands[1:], others):
        name = " ".join(word for word in arguments if not word.startswith("examples/"))
        ratio = seconds / baseline
        yield Row(
            f"First run: {name}", f"{ratio:.2f}x compare", "<= 2x", ratio <= 2, duration(seconds)
        )


def warm_up(data: Path | None) -> Iterator[Row]:
    seconds = _seconds_with_empty_cache(["doctor", "--compile"])
    yield Row("graphsim doctor --compile", duration(seconds))


CASES = [readme_commands, warm_up]
