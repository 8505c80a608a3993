"""Run the benchmarks, each in a fresh process, and print one Markdown table."""

import argparse
import multiprocessing
import sys
import traceback
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from pathlib import Path

from .harness import CannotRunError, Row

SUITES = (
    "deltacon",
    "deltacon_shapes",
    "files",
    "events",
    "exact",
    "matching",
    "alignment",
    "alignment_real",
    "ned",
    "many_graphs",
    "cluster",
    "search",
    "large_molecules",
    "signatures",
    "groups",
    "features",
    "rivals",
    "choosing",
    "reading",
    "first_run",
    "gpu",
    "huge",
)
ONLY_BY_NAME = "huge"
"""The suite that takes tens of gigabytes of disk and of memory."""


def _run(suite: str, index: int, data: Path | None) -> list[Row]:
    case = import_module(f"bench.{suite}").CASES[index]
    try:
        return list(case(data))
    except CannotRunError as missing:
        return [Row(f"{suite}.{case.__name__}", "skipped", detail=str(missing))]


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    parser.add_argument("only", nargs="*", help="run the cases whose suite.name holds a word")
    parser.add_argument("--data", type=Path, help="the folder with the public data sets")
    arguments = parser.parse_args()
    print("| case | measured | target | met | detail |\n|---|---|---|---|---|", flush=True)
    failed = False
    for suite in SUITES:
        for index, case in enumerate(import_module(f"bench.{suite}").CASES):
            name = f"{suite}.{case.__name__}"
            words = [word for word in arguments.only if word in name]
            if arguments.only and not words:
                continue
            if suite == ONLY_BY_NAME and not any(
                word.startswith((suite, case.__name__)) for word in words
            ):
                continue
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                try:
                    # By module name, since a spawned process does not import `__main__` again.
                    runner = import_module("bench.__main__")._run
                    rows = process.submit(runner, suite, index, arguments.data).result()
                except Exception:
                    traceback.print_exc()
                    rows, failed = [Row(name, "failed")], True
            for row in rows:
                met = {True: "yes", False: "NO", None: ""}[row.met]
                cells = (row.case, row.measured, row.target, met, row.detail)
                print(f"| {' | '.join(cells)} |", flush=True)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
