"""A seeded part of the run in `tests/generated`. `make reading` is the long one."""

from collections import Counter

import pytest

from ..generated.trials import Outcome, run_trial

TRIALS_AT_ONCE = 200


@pytest.mark.parametrize(
    "seed", [107130, 108915, 111719, 116676, 117097, 119700, 204541, 205812, 217358]
)
def test_files_that_long_runs_have_found(seed, tmp_path):
    assert run_trial(seed, tmp_path).outcome in (Outcome.RIGHT, Outcome.WARNED, Outcome.ADVISED)


@pytest.mark.parametrize("part", range(3))
def test_files_of_real_writers_come_back(part, tmp_path):
    seeds = range(part * TRIALS_AT_ONCE, (part + 1) * TRIALS_AT_ONCE)
    trials = {seed: run_trial(seed, tmp_path) for seed in seeds}
    failures = (Outcome.WRONG, Outcome.UNHELPFUL)
    assert {seed: trial for seed, trial in trials.items() if trial.outcome in failures} == {}
    assert Counter(trial.outcome for trial in trials.values())[Outcome.RIGHT] >= 0.98 * len(seeds)
