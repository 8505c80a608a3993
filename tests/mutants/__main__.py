"""Plants each fault in a copy of the project, and fails if its check still passes.

Words on the command line pick the faults whose names or paths hold one of them.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from ..processes import ROOT
from .faults import CHANGE_AN_ANSWER, OTHERS, RACES

TESTS = "tests/backends/test_cupy.py"
CHECKS = {
    "doctor": (
        CHANGE_AN_ANSWER,
        ["--emulate=none,forward", f"{TESTS}::test_doctor_on_a_large_grid"],
    ),
    "sanitizer": (
        RACES,
        ["--emulate=thread,backward", f"{TESTS}::test_doctor_runs_the_full_check"],
    ),
    "tests": (OTHERS, ["--emulate=none,forward", TESTS, "-k", "not large_grid"]),
}
SOME_FAILED = 1
"""pytest's status. Any other means that the tests did not run."""


def outcome(arguments, fault, cache):
    """Whether the check "passes" or "fails", or else what kept it from running."""
    with tempfile.TemporaryDirectory() as folder:
        for name in ("graphsim_gpu", "kernels", "tests"):
            shutil.copytree(ROOT / name, Path(folder, name), ignore=shutil.ignore_patterns("*.pyc"))
        shutil.copy(ROOT / "pyproject.toml", folder)
        if fault:
            path = Path(folder, fault.path)
            path.write_text(path.read_text().replace(fault.old, fault.new))
        done = subprocess.run(
            [sys.executable, "-m", "pytest", "-qx", "-vv", *arguments],
            cwd=folder,
            env=os.environ | {"EMULATOR_CACHE": cache, "CI": "true"},
            capture_output=True,
            text=True,
            timeout=1200,
        )
    is_broken = any(word in done.stdout for word in ("BuildError", "SyntaxError", "a skip is"))
    if is_broken or done.returncode not in (0, SOME_FAILED):
        return f"cannot run:\n{done.stdout[-2000:]}{done.stderr[-2000:]}"
    return "fails" if done.returncode else "passes"


def main(words):
    def is_picked(fault):
        return not words or any(word in f"{fault.path} {fault.name}" for word in words)

    n_planted = 0
    n_caught = 0
    with tempfile.TemporaryDirectory() as cache, ThreadPoolExecutor(os.cpu_count()) as pool:
        for name, (faults, arguments) in CHECKS.items():
            picked = list(filter(is_picked, faults))
            if picked and (found := outcome(arguments, None, cache)) != "passes":
                sys.exit(f"without any fault, the check by {name} {found}")
            futures = [pool.submit(outcome, arguments, fault, cache) for fault in picked]
            for fault, future in zip(picked, futures):
                verdicts = {"fails": f"caught by {name}", "passes": "SURVIVED"}
                verdict = verdicts.get(future.result(), future.result())
                print(f"{Path(fault.path).name}: {fault.name}: {verdict}", flush=True)
                n_planted += 1
                n_caught += future.result() == "fails"
    print(f"caught {n_caught} of {n_planted}")
    sys.exit(n_caught < n_planted or not n_planted)


if __name__ == "__main__":
    main(sys.argv[1:])
