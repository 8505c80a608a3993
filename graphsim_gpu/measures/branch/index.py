"""GBDA's search in a collection."""

from collections.abc import Iterator

import numpy as np

from ...backends.base import Backend
from ...core.devices import to_host
from ...core.types import Int64s
from ...graph.batch import GraphBatch, coded_like, is_directed, is_directed_with
from ...graph.labels import Labels
from ..matches import Matches, pairs_by_query
from ..multisets import Multisets
from .branches import branches_of
from .gbda import GbdaOptions, LabelVariety, Mixture, score_table

_PRIOR_SAMPLE = 320
"""The prior of the branch distance is fitted to the pairs of so many graphs, about 50,000."""


class GbdaIndex:
    """An inverted index of a collection's branches, with the priors that were fitted to it."""

    def __init__(self, batch: GraphBatch) -> None:
        self._batch = batch
        self._directed = is_directed(batch)
        self._branches = branches_of(batch, self._directed)
        self._branch_index = Multisets(self._branches.counts)
        self._priors: dict[tuple[float, int], Mixture] = {}

    def within(
        self, backend: Backend, batch: GraphBatch, max_edits: int, options: GbdaOptions
    ) -> Iterator[Matches]:
        """Yield for each query the graphs that GBDA takes to be within `max_edits`."""
        index = self._branch_index
        queries = coded_like(batch, self._batch)
        directed = is_directed_with(batch, self._batch.matrix.n_entries > 0, self._directed)
        branches = branches_of(queries, directed, self._branches.distinct)
        common = to_host(index.common(backend, branches.counts))
        larger_sizes = np.maximum(batch.sizes.astype(np.int32)[:, None], index.sizes)
        if options.branch_weight == 1:
            distances = larger_sizes - common
        else:
            distances = np.floor(larger_sizes - options.branch_weight * common + 0.5)
        rows, columns = np.nonzero(distances <= 2 * max_edits)
        distances = distances[rows, columns].astype(np.int64)

        scores = self._scores(backend, larger_sizes[rows, columns], distances, max_edits, options)
        passes = scores >= options.gamma
        columns = columns[passes]
        scores = scores[passes]
        for pairs in pairs_by_query(rows[passes], -scores, len(batch)):
            yield Matches(columns[pairs], scores[pairs])

    def _scores(
        self,
        backend: Backend,
        sizes: np.ndarray,
        branch_distances: Int64s,
        max_edits: int,
        options: GbdaOptions,
    ) -> np.ndarray:
        """Return the scores of pairs with these branch distances and sizes of the larger graph."""
        if not len(sizes):
            return np.zeros(0)
        if options.sample_size:
            all_sizes = self._branch_index.sizes
            count = min(options.sample_size, len(all_sizes))
            sample = np.random.default_rng(options.seed).choice(all_sizes, count, replace=False)
            sizes = np.full_like(sizes, round(sample.mean()))
        distinct_sizes, size_of = np.unique(sizes, return_inverse=True)
        variety = LabelVariety(_n_used(self._batch.node_labels), _n_used(self._batch.edge_labels))
        table = score_table(distinct_sizes, max_edits, variety, self._prior(backend, options))
        return table[size_of, branch_distances]

    def _prior(self, backend: Backend, options: GbdaOptions) -> Mixture:
        key = (options.branch_weight, options.seed)
        if key not in self._priors:
            n_graphs = len(self._batch)
            random = np.random.default_rng(options.seed)
            sample = random.choice(n_graphs, min(n_graphs, _PRIOR_SAMPLE), replace=False)
            index = Multisets(self._branches.counts.take_rows(sample))
            common = to_host(index.common(backend, index.counts))
            distances = np.maximum.outer(index.sizes, index.sizes) - options.branch_weight * common
            first_diagonal = 1 if n_graphs > 1 else 0  # A lone graph is paired with itself.
            self._priors[key] = Mixture.fit(distances[np.triu_indices(len(sample), first_diagonal)])
        return self._priors[key]


def _n_used(labels: Labels) -> int:
    return max(1, int(np.count_nonzero(np.bincount(labels.codes))))
