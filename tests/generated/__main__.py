"""The long run: `python -m tests.generated COUNT FIRST_SEED`. It lists all but plain successes."""

import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from .trials import Outcome, run_trial


def _run(seed):
    with tempfile.TemporaryDirectory() as folder:
        try:
            return run_trial(seed, Path(folder))
        except Exception as error:
            error.add_note(f"with the seed {seed}")
            raise


def main(count, first_seed):
    seeds = range(first_seed, first_seed + count)
    counts = Counter()
    with ProcessPoolExecutor() as pool:
        for seed, trial in zip(seeds, pool.map(_run, seeds, chunksize=20)):
            counts[trial.outcome] += 1
            if trial.outcome is not Outcome.RIGHT:
                print(f"{trial.outcome.name} {seed} {trial.writer}: {trial.report}")
    for outcome in Outcome:
        print(f"{counts[outcome]:7,}  {counts[outcome] / count:7.2%}  {outcome.value}")
    return bool(counts[Outcome.WRONG] or counts[Outcome.RIGHT] < 0.98 * count)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
