"""The two methods from end to end: from a problem to a matching with its confidence."""

from typing import NamedTuple

import numpy as np

from ...backends.base import Backend
from ...core.types import Float64s, Int64s
from ...graph.isomorphism.matchings import UNMATCHED, merged
from ...runtime.blas import blas_threads_for
from ...runtime.progress import Progress
from . import confidence, dense, rivals, seeds, sparse
from .evidence import Evidence
from .padded import PaddedProblem, padded_size
from .problem import Problem
from .profiles import profiles_of

_LEAST_SPARSE_CONFIDENCE = 0.7
_MOST_IF_AMBIGUOUS = 0.7
"""One rival cannot show every symmetry, so the pairs that it shares get no more than this."""


class Answer(NamedTuple):
    """A matching, and the confidence of each node of a in its partner.

    Attributes:
        is_ambiguous: Whether a matching that differs in most pairs does about as well.
    """

    matching: Int64s
    confidence: Float64s
    is_ambiguous: bool = False

    def pairs_from(self, least_confidence: float) -> Int64s:
        return np.where(self.confidence >= least_confidence, self.matching, UNMATCHED)


def dense_search(
    backend: Backend, problem: Problem, evidence: Evidence, bar: Progress
) -> dense.Search:
    a, b = problem.a, problem.b
    needed = dense.BYTES_PER_PAIR * padded_size(a, b) ** 2
    job = f"a dense alignment of {a.n_nodes:,} and {b.n_nodes:,} nodes"
    backend.require_memory(needed, job, "use method='sparse' (--method sparse)")
    of_all_pairs = evidence.between(np.arange(a.n_nodes), np.arange(b.n_nodes))
    padded = PaddedProblem(backend.device, a, b, of_all_pairs)
    return dense.Search(backend, padded, (profiles_of(a), profiles_of(b)), bar)


def densely(backend: Backend, problem: Problem, evidence: Evidence, bar: Progress) -> Answer:
    a, b, known, _ = problem
    with blas_threads_for(padded_size(a, b)):
        search = dense_search(backend, problem, evidence, bar)
        found, verdict = search.challenged(search.best(), seeds.from_distances(a, b, known))
    plausibility = confidence.plausibility(a, b, found.matching)
    sureness = confidence.of_support(found.matching, found.support)
    sureness = plausibility * np.minimum(sureness, verdict.chances)
    if verdict.is_ambiguous:
        sureness = np.minimum(sureness, _MOST_IF_AMBIGUOUS)
    is_ambiguous = verdict.is_ambiguous and plausibility > 0  # Unrelated graphs have no answer.
    return Answer(found.matching, np.where(known == UNMATCHED, sureness, 1.0), is_ambiguous)


def first_growth(
    backend: Backend, problem: Problem, evidence: Evidence, more_seeds: Int64s, bar: Progress
) -> sparse.Grown:
    """Return the matching that grows from all kinds of seeds."""
    a, b, known, _ = problem
    first_pairs = merged(known, more_seeds, b.n_nodes)
    first_pairs = merged(first_pairs, seeds.from_cores(backend, a, b, evidence, bar), b.n_nodes)
    first_pairs = merged(first_pairs, seeds.from_signatures(a, b), b.n_nodes)
    return sparse.grow(problem, evidence, first_pairs, bar)


def sparsely(backend: Backend, problem: Problem, evidence: Evidence, bar: Progress) -> Answer:
    a, b, known, _ = problem

    def grow(*more_seeds: Int64s) -> sparse.Grown:
        first_pairs = known
        for pairs in more_seeds:
            first_pairs = merged(first_pairs, pairs, b.n_nodes)
        return sparse.grow(problem, evidence, first_pairs, bar)

    lookalikes, likelihoods = seeds.from_features(a, b, evidence)
    by_distances = seeds.from_distances(a, b, known)
    more_seeds = merged(lookalikes, by_distances, b.n_nodes)
    grown = first_growth(backend, problem, evidence, more_seeds, bar)
    is_in_doubt = rivals.in_doubt(a, b, grown.matching, evidence, lambda seed: grow(seed).matching)
    is_ambiguous = False
    if is_in_doubt.any():
        # What grows from true seeds is true, even in a lattice.
        trusted = merged(known, np.where(is_in_doubt, UNMATCHED, grown.matching), b.n_nodes)
        grown = grow(trusted, by_distances)
        is_ambiguous = 2 * np.count_nonzero(grown.matching != UNMATCHED) < is_in_doubt.sum()

    of_growth = confidence.of_growth(a, b, grown)
    is_given = (of_growth >= _LEAST_SPARSE_CONFIDENCE) | (known != UNMATCHED)
    matching = np.where(is_given, grown.matching, UNMATCHED)
    sureness = confidence.against_rivals(a, b, grown, of_growth)

    # Features alone can match a node that no edge leads to.
    is_likely = likelihoods >= _LEAST_SPARSE_CONFIDENCE
    matching = merged(matching, np.where(is_likely, lookalikes, UNMATCHED), b.n_nodes)
    sureness = np.maximum(sureness * is_given, likelihoods * (matching == lookalikes))
    return Answer(matching, np.where(known == UNMATCHED, sureness, 1.0), bool(is_ambiguous))
