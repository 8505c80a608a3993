"""A collection's indexes, and the ways to search them."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...backends.base import Backend
from ...core.caching import cached_property
from ...core.devices import to_host
from ...core.types import Int64s
from ...graph.batch import GraphBatch, is_directed, is_directed_with
from ...graph.labels import Labels
from ...runtime.progress import Progress
from ..multisets import Multisets
from ..nearest import ProvenRanking
from .branches import Branches, branches_of
from .costs import EditCosts
from .effort import Effort
from .filter import Filter
from .gbda import GbdaOptions, LabelVariety, Mixture, score_table
from .graphs import EditGraphs, graphs_of
from .job import EditJob, coded_like
from .pairs import Bounds
from .ranking import nearest_targets
from .script import Script
from .solver import Solver

_PRIOR_SAMPLE = 320
"""Graphs whose pairs, about 50,000, give the prior of the branch distance."""


class Matches(NamedTuple):
    """What one query found, best first.

    Attributes:
        indices: Positions in the collection.
        values: Their distances, or their GBDA scores.
        undecided: The positions that were neither ruled in nor out.
        scripts: One for each of `indices`, if they were asked for.
    """

    indices: Int64s
    values: np.ndarray
    undecided: Int64s
    scripts: Sequence[Script] = ()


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
    def _graphs(self) -> EditGraphs:
        return graphs_of(self._batch, self._directed)

    @cached_property
    def _filter(self) -> Filter:
        return Filter(self._graphs)

    def _is_directed_with(self, queries: GraphBatch) -> bool:
        """Whether the edges of queries and collection are arcs."""
        return is_directed_with(queries, self._batch.matrix.n_entries > 0, self._directed)

    def job_for(self, queries: GraphBatch, costs: EditCosts) -> EditJob:
        directed = self._is_directed_with(queries)
        sources = coded_like(queries, self._batch)
        return EditJob.of(sources, self._batch, directed, costs, self._graphs)

    def within(
        self,
        backend: Backend,
        job: EditJob,
        queries: Int64s,
        max_cost: float,
        effort: Effort,
        with_scripts: bool,
    ) -> Iterator[Matches]:
        """Exact search for these of the job's sources: the filter, then branch and bound."""
        limit = job.tariff.units_within(max_cost) + 1
        rows, columns = self._filter.pairs_under(backend, job, queries, limit)
        bounds = Bounds.unknown(job.comparison.sources, queries[rows], columns, with_scripts)
        solver = Solver(backend, job, bounds, effort)
        everything = np.arange(len(rows))
        solver.decide(everything, limit)

        def script_of(pair: int) -> Script:
            return Script(job, bounds.first[pair], bounds.second[pair], bounds.mapping(pair))

        is_undecided = solver.is_open(everything, limit)
        listed = np.flatnonzero(is_undecided | (bounds.upper < limit))
        values = np.where(is_undecided, 0, bounds.upper)[listed]
        for own in _pairs_by_query(rows[listed], values, len(queries)):
            pairs = listed[own]
            hits = pairs[~is_undecided[pairs]]
            yield Matches(
                columns[hits],
                job.tariff.value_of(bounds.upper[hits]),
                columns[pairs[is_undecided[pairs]]],
                list(map(script_of, hits)) if with_scripts else (),
            )

    def nearest(
        self, backend: Backend, job: EditJob, top: int, effort: Effort, bar: Progress
    ) -> ProvenRanking:
        queries = np.arange(len(job.sources))
        return nearest_targets(backend, job, self._filter, queries, top, effort, bar)

    def likely_within(
        self, backend: Backend, batch: GraphBatch, max_edits: int, options: GbdaOptions
    ) -> Iterator[Matches]:
        """GBDA's search."""
        index = self._branch_index
        queries = coded_like(batch, self._batch)
        branches = branches_of(queries, self._is_directed_with(batch), self._branches.distinct)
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
