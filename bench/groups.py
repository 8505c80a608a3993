"""`compare_groups`: the published edges, its error rates, and its speed against two peers."""

import contextlib
import csv
import io
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy.spatial.distance import pdist, squareform

import graphsim_gpu as gs
from tests import studies

from .harness import (
    Row,
    data_file,
    duration,
    in_turns,
    require_close,
    resident,
    speedup,
    timed,
    under,
)

N_STUDIES = 1000
_PEERS_PERMUTATIONS = 20


def schizophrenia(data: Path | None) -> Iterator[Row]:
    from bct import nbs_bct

    graphs = gs.read_graphs(data_file(data, "schizophrenia/matrices.mat"), negative="keep")
    with data_file(data, "schizophrenia/subjects.csv").open() as stream:
        groups = np.array([row["group"] for row in csv.DictReader(stream)])
    stack = np.dstack([graph.to_scipy().toarray() for graph in graphs])
    mine = timed(partial(gs.compare_groups, stack.transpose(2, 0, 1), groups, "frobenius"))
    sides = (stack[:, :, groups == name] for name in ("control", "patient"))
    with contextlib.redirect_stdout(io.StringIO()):
        peer = timed(partial(nbs_bct, *sides, 3.1, k=_PEERS_PERMUTATIONS, tail="right"), 1)
    _, component_of, _ = peer.result
    largest = component_of == np.bincount(component_of[component_of > 0].astype(int)).argmax()
    edges = mine.result.components[0]
    is_same = set(edges.edges) == set(zip(*np.nonzero(np.triu(largest))))
    detail = f"p = {edges.p_value:.3f}, two-sided; bctpy finds the same: {is_same}"
    yield Row(
        "`schizophrenia`: edges",
        str(len(edges.edges)),
        "40",
        len(edges.edges) == 40 and is_same,
        detail,
    )
    seconds = peer.seconds * 10_000 / (_PEERS_PERMUTATIONS + 1)
    yield speedup(
        "All three tests on it: bctpy's `nbs_bct`", seconds, mine, 100, "the peer is scaled up"
    )


def permanova(data: Path | None) -> Iterator[Row]:
    from skbio.stats import distance

    distances = squareform(pdist(np.random.default_rng(0).normal(size=(1000, 50))))
    for n_groups in (2, 4):
        groups = [f"g{number % n_groups}" for number in range(1000)]
        theirs = partial(
            distance.permanova, distance.DistanceMatrix(distances), groups, permutations=9999
        )
        mine, peer = in_turns(
            [partial(gs.compare_groups, distances, groups, "precomputed"), theirs], 2
        )
        require_close(mine.result.statistic, peer.result["test statistic"], 1e-6)
        yield speedup(
            f"1,000 subjects in {n_groups} groups: scikit-bio's `permanova`", peer.seconds, mine, 5
        )


def false_positives(data: Path | None) -> Iterator[Row]:
    for case, is_adjusted, count in (
        ("with the covariates", True, N_STUDIES),
        ("without", False, 100),
    ):
        p_values = []
        for seed in range(1000, 1000 + count):
            stack, groups, covariates = studies.confounded(seed)
            options = {"covariates": covariates if is_adjusted else None, "permutations": 199}
            result = gs.compare_groups(stack, groups, "frobenius", seed=seed, **options)
            p_values.append(studies.least_p_values(result))
        rates = np.mean(np.array(p_values) <= 0.05, axis=0)
        measured = "overall {:.1%}, nodes {:.1%}, edges {:.1%}".format(*rates)
        yield Row(f"No effect, {count:,} confounded studies, {case}", measured, "5%" * is_adjusted)


def large_study(data: Path | None) -> Iterator[Row]:
    stack = studies.symmetric_noise(np.random.default_rng(0), 1000, 400)
    before = resident()
    mine = timed(partial(gs.compare_groups, stack, ["a", "b"] * 500, "frobenius"), 1)
    detail = f"{duration(mine.seconds)}; the whole process, with 1.3 GB of input"
    yield under("1,000 subjects of 400 regions", (before + mine.peak_bytes) / 1e9, 6, "GB", detail)


CASES = [schizophrenia, permanova, false_positives, large_study]
