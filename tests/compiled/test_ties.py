from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from graphsim_gpu.compiled.decorators import kernel
from graphsim_gpu.compiled.ties import make_lexicographically_first


@kernel
def first_in_order(costs, chosen):
    make_lexicographically_first(
        costs.ravel(), *costs.shape, chosen, np.empty(4 * costs.shape[1], np.int64)
    )


@pytest.mark.parametrize("form", ["plain", "compiled"])
@settings(max_examples=150)
@given(st.integers(1, 5), st.integers(0, 2), st.integers(0, 10**6))
def test_every_best_assignment_becomes_the_same(form, height, extra, seed):
    costs = np.random.default_rng(seed).integers(3, size=(height, height + extra)).astype(float)
    every = np.array(list(permutations(range(height + extra), height)))
    totals = costs[np.arange(height), every].sum(axis=1)
    best = every[totals == totals.min()]
    for chosen in best[:: 1 + len(best) // 20].copy():
        getattr(first_in_order, form)(costs, chosen)
        assert chosen.tolist() == best[0].tolist()
