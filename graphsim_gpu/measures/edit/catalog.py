"""A collection's indexes, and the two ways to search them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...backends.base import Backend
from ...core.devices import to_host
from ...core.sparse import Csr
from ...core.types import Int64s
from ...graph.batch import GraphBatch
from ...graph.labels import Labels, recode_like
from .bounds import bounds_of
from .exact import UNDECIDED, branch_and_bound
from .gbda import GbdaOptions, LabelVariety, Mixture, score_table
from .graphs import first_is_smaller, graphs_of, is_directed
from .multisets import Branches, Multisets, branches_of, label_counts
from .script import NodeMapping

MAX_EXACT_NODES = 2000
_PRIOR_SAMPLE = 320
"""Graphs whose pairs, about 50,000, give the prior of the branch distance."""
_LARGEST_FILTER = 2**30
"""The filters count in int32."""


class Matches(NamedTuple):
    """What one query found, best first.

    Attributes:
        indices: Positions in the collection.
        values: Their distances, or their GBDA scores.
        undecided: The positions that were neither ruled in nor out.
        mappings: One for each of `indices`, if they were asked for.
    """

    indices: Int64s
    values: np.ndarray
    undecided: Int64s
    mappings: Sequence[NodeMapping] = ()


class _Queries(NamedTuple):
    """Queries in the collection's terms.

    Attributes:
        batch: With the collection's label codes.
        directed: Whether the edges of queries and collection are arcs.
        branch_counts: With the collection's numbers for branches.
    """

    batch: GraphBatch
    directed: bool
    branch_counts: Csr


class Catalog:
    """Each index is built when a search first needs it."""

    def __init__(self, batch: GraphBatch) -> None:
        self._batch = batch
        self._directed = is_directed(batch)
        self._priors: dict[tuple[float, int], Mixture] = {}

    @cached_property
    def _branches(self) -> Branches:
        return branches_of(self._batch, self._directed)

    @cached_property
    def _branch_index(self) -> Multisets:
        return Multisets(self._branches.counts)

    @cached_property
    def _label_indexes(self) -> tuple[Multisets, Multisets]:
        counts = label_counts(self._batch, self._directed)
        return Multisets(counts.nodes), Multisets(counts.edges)

    def _translated(self, queries: GraphBatch) -> _Queries:
        if self._batch.matrix.n_entries:
            # Stands in for the collection, which would take long to look through each time.
            as_ours = replace(queries, directed=np.full(len(queries), self._directed))
            # Queries without edges have no direction of their own.
            directed = is_directed(queries, as_ours) or self._directed
        else:
            directed = is_directed(queries)
        recoded = replace(
            queries,
            node_labels=recode_like(queries.node_labels, self._batch.node_labels),
            edge_labels=recode_like(queries.edge_labels, self._batch.edge_labels),
        )
        branches = branches_of(recoded, directed, known=self._branches.distinct)
        return _Queries(recoded, directed, branches.counts)

    def _candidates(
        self, backend: Backend, queries: _Queries, max_edits: int
    ) -> tuple[Int64s, Int64s]:
        """The queries and graphs of the pairs that two cheap lower bounds leave."""
        node_index, edge_index = self._label_indexes
        counts = label_counts(queries.batch, queries.directed)
        by_nodes = node_index.distances(backend, counts.nodes)
        by_edges = edge_index.distances(backend, counts.edges)
        by_branches = self._branch_index.distances(backend, queries.branch_counts)
        # One edit changes one label, and at most two branches: an edit at a node only one.
        passes = by_nodes + by_edges <= min(max_edits, _LARGEST_FILTER)
        passes &= by_branches + by_nodes <= min(2 * max_edits, _LARGEST_FILTER)
        rows, columns = backend.device.xp.nonzero(passes)
        return to_host(rows), to_host(columns)

    def within(
        self, backend: Backend, batch: GraphBatch, max_edits: int, budget: int, with_mappings: bool
    ) -> Iterator[Matches]:
        """Exact search: cheap filters, then the bounds, then branch and bound on what is left."""
        queries = self._translated(batch)
        rows, columns = self._candidates(backend, queries, max_edits)
        larger_sizes = np.maximum(batch.sizes[rows], self._batch.sizes[columns])
        solvable = np.flatnonzero(larger_sizes <= MAX_EXACT_NODES)
        needed, place_among_needed = np.unique(columns[solvable], return_inverse=True)
        graphs = graphs_of(queries.batch.followed_by(self._batch.take(needed)), queries.directed)
        first = rows[solvable]
        second = len(batch) + place_among_needed

        distances = np.full(len(rows), UNDECIDED)
        mappings: dict[int, NodeMapping] = {}
        for part, bounds in bounds_of(backend, graphs, first, second, upper_within=max_edits):
            pairs = solvable[part]
            distances[pairs] = branch_and_bound(graphs, bounds, max_edits + 1, budget)
            if with_mappings:
                compare = first_is_smaller.for_work(100 * len(pairs))
                is_from_query = compare(graphs, bounds.first, bounds.second)
                offsets = bounds.image_offsets
                for index in np.flatnonzero(distances[pairs] <= max_edits):
                    image = bounds.images[offsets[index] : offsets[index + 1]]
                    mappings[pairs[index]] = NodeMapping(image, is_from_query[index])

        for pairs in _pairs_by_query(rows, distances, len(batch)):
            is_undecided = distances[pairs] == UNDECIDED
            hits = pairs[~is_undecided & (distances[pairs] <= max_edits)]
            yield Matches(
                columns[hits],
                distances[hits],
                columns[pairs[is_undecided]],
                [mappings[hit] for hit in hits] if with_mappings else (),
            )

    def likely_within(
        self, backend: Backend, batch: GraphBatch, max_edits: int, options: GbdaOptions
    ) -> Iterator[Matches]:
        """GBDA's search."""
        index = self._branch_index
        common = to_host(index.common(backend, self._translated(batch).branch_counts))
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
        for pairs in _pairs_by_query(rows[passes], -scores, len(batch)):
            yield Matches(columns[pairs], scores[pairs], undecided=np.zeros(0, np.int64))

    def _scores(
        self,
        backend: Backend,
        sizes: np.ndarray,
        branch_distances: Int64s,
        max_edits: int,
        options: GbdaOptions,
    ) -> np.ndarray:
        """For pairs whose larger graphs have these sizes."""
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


def _pairs_by_query(rows: Int64s, values: np.ndarray, n_queries: int) -> list[Int64s]:
    """Each query's pairs, by rising value and then in their given order."""
    return np.split(np.lexsort((values, rows)), np.searchsorted(rows, np.arange(1, n_queries)))
