"""The steps around a method: copies and exact weights first, then features, then candidates."""

from functools import partial

import numpy as np

from ...backends.base import Backend
from ...core.types import Int64s
from ...graph.isomorphism.copies import find_isomorphism
from ...graph.isomorphism.matchings import UNMATCHED, share_of_edges_kept
from ...runtime.blas import blas_threads_for
from ...runtime.memory import require_memory
from ...runtime.progress import Progress
from . import evidence as learning
from . import fingerprints, methods, ranking
from .evidence import Evidence
from .features import Features
from .methods import Answer
from .padded import padded_size
from .problem import Problem
from .profiles import is_dense
from .units import in_one_unit

_BY_WEIGHTS = 0.99
"""A pair that exact weights give away has this confidence."""
_TEACHING_FROM = 0.8
"""Pairs of this confidence teach what the features are worth."""
_ENOUGH_KNOWN = 100
"""With this many known pairs, no run without the features is needed to learn their worth."""
_LEAST_SHARE_KEPT = 0.9
"""Features that are only guessed to help must keep this share of what the edges alone keep."""
_FIRST_FROM = 0.5
"""A partner of this confidence heads its node's candidates."""


def _as_copy(problem: Problem) -> Answer | None:
    copy = find_isomorphism(*in_one_unit(problem.a, problem.b))
    return copy and Answer(copy.matching, 1 / copy.n_alike, bool(np.all(copy.n_alike > 1)))


class Solver:
    """Aligns one pair of graphs by one method.

    Attributes:
        evidence: What the features turned out to be worth.
        is_copy: Whether the graphs turned out to be the same but for names.
    """

    def __init__(self, backend: Backend, problem: Problem, method: str, bar: Progress) -> None:
        self._backend = backend
        self._problem = problem
        self._is_dense = method == "dense"
        self._bar = bar
        self.evidence = Evidence.none()
        self.is_copy = False

    def _run(self, problem: Problem, evidence: Evidence) -> Answer:
        method = methods.densely if self._is_dense else methods.sparsely
        return method(self._backend, problem, evidence, self._bar)

    def _guessed_evidence(self, problem: Problem, features: Features, plain: Answer) -> Evidence:
        """Return what is learned from a run that trusts the features, if the edges bear it out."""
        guess = learning.guessed(features)
        trial = self._run(problem, guess)
        kept = partial(share_of_edges_kept, problem.a, problem.b)
        # The sparse method gives only pairs that the edges bear out.
        if self._is_dense and kept(trial.matching) < _LEAST_SHARE_KEPT * kept(plain.matching):
            return Evidence.none()
        if min(problem.a.n_nodes, problem.b.n_nodes) < learning.TESTED_FROM:
            return guess
        return learning.learned(features, trial.matching) or Evidence.none()

    def _with_features(self, problem: Problem, features: Features, plain: Answer | None) -> Answer:
        """Learn what the features are worth, and run the method with that.

        Args:
            plain: The answer from the edges alone, if there is one already.
        """
        evidence = None
        if np.count_nonzero(problem.known != UNMATCHED) >= _ENOUGH_KNOWN:
            evidence = learning.learned(features, problem.known)
        if evidence is None:
            plain = plain or self._run(problem, Evidence.none())
            evidence = learning.learned(features, plain.pairs_from(_TEACHING_FROM))
            if evidence is None or (plain.is_ambiguous and not evidence.is_given):
                evidence = self._guessed_evidence(problem, features, plain)
        self.evidence = evidence
        return plain if plain and not evidence.is_given else self._run(problem, evidence)

    def _copy_with_features(self, copy: Answer, features: Features) -> Answer:
        """Let the features choose among the matchings that keep every edge."""
        chosen = self._with_features(self._problem, features, copy)
        if chosen is copy:
            return copy
        for least_confidence in (0, _TEACHING_FROM):
            pairs = chosen.pairs_from(least_confidence)
            if fixed := _as_copy(self._problem.fixing(pairs)):
                is_chosen = pairs != UNMATCHED
                usual = chosen.confidence[is_chosen].mean() if is_chosen.any() else 0
                confidence = np.where(is_chosen, chosen.confidence, usual * fixed.confidence)
                confidence = np.maximum(confidence, copy.confidence)
                return Answer(fixed.matching, confidence, copy.is_ambiguous and usual < _FIRST_FROM)
        return copy

    def solve(self, features: Features | None) -> Answer:
        problem = self._problem
        a, b, known, _ = problem
        if not (a.n_nodes and b.n_nodes):
            return Answer(known, np.zeros(a.n_nodes))
        if copy := _as_copy(problem):
            self.is_copy = True
            has_ties = bool(np.any(copy.confidence < 1))
            return self._copy_with_features(copy, features) if features and has_ties else copy

        by_weights = np.where(known == UNMATCHED, fingerprints.from_weights(a, b), UNMATCHED)
        if np.any(by_weights != UNMATCHED):
            problem = problem.fixing(by_weights)
        if features:
            answer = self._with_features(problem, features, None)
        else:
            answer = self._run(problem, Evidence.none())
        answer.confidence[by_weights != UNMATCHED] = _BY_WEIGHTS
        return answer

    def candidates(self, answer: Answer, count: int) -> Int64s:
        """Return each node's `count` likeliest partners, as (node, place), or `UNMATCHED`."""
        problem = self._problem
        a, b = problem.with_own_labels()
        count = min(count, b.n_nodes)
        if not (a.n_nodes and count):
            return np.zeros((a.n_nodes, 0), np.int64)
        job = f"{count:,} candidates for each of {a.n_nodes:,} nodes"
        require_memory(ranking.BYTES_PER_PLACE * a.n_nodes * count, job, "ask for fewer")
        if self._is_dense and (is_dense(a.arcs) or is_dense(b.arcs)):
            with blas_threads_for(padded_size(problem.a, problem.b)):
                search = methods.dense_search(self._backend, problem, self.evidence, self._bar)
                ranked = search.ranked(answer.matching, count)
            return ranking.completed(a, b, answer.matching, ranked)

        is_known = problem.known != UNMATCHED
        if answer.is_ambiguous and not is_known.any():  # The lists should take the same side.
            answer = answer._replace(confidence=np.maximum(answer.confidence, _FIRST_FROM))
        ranked = ranking.by_votes(
            a, b, self.evidence, answer.matching, answer.confidence, is_known, count, self._bar
        )
        return ranking.completed(a, b, answer.pairs_from(_FIRST_FROM), ranked)
