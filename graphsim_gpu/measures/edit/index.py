"""Exact search in a collection, by edit distance."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...backends.base import Backend
from ...core.caching import cached_property
from ...core.ranking import Ranking
from ...core.types import Int64s
from ...graph.batch import GraphBatch, coded_like, is_directed, is_directed_with
from ...runtime.progress import Progress
from ..matches import Matches, pairs_by_query
from ..nearest import ProvenRanking
from .bounds.counts import CountFilter
from .budget import Budget
from .comparison import Bounds
from .costs import EditCosts
from .edit_path import EditPath
from .exact.solver import Solver
from .graphs import EditGraphs, graphs_of
from .job import EditJob
from .ranking import nearest_targets


@dataclass(frozen=True, eq=False)
class ExactMatches(Matches):
    """The matches of one query, with the edit path to each of them if paths were asked for."""

    paths: Sequence[EditPath] = ()


class EditIndex:
    """A collection prepared for search. Each part is built when a search first needs it."""

    def __init__(self, batch: GraphBatch) -> None:
        self._batch = batch
        self._directed = is_directed(batch)

    @cached_property
    def _graphs(self) -> EditGraphs:
        return graphs_of(self._batch, self._directed)

    @cached_property
    def _filter(self) -> CountFilter:
        return CountFilter(self._graphs)

    def job_for(self, queries: GraphBatch, costs: EditCosts) -> EditJob:
        directed = is_directed_with(queries, self._batch.matrix.n_entries > 0, self._directed)
        sources = coded_like(queries, self._batch)
        return EditJob.of(sources, self._batch, directed, costs, self._graphs)

    def within(
        self,
        backend: Backend,
        job: EditJob,
        queries: Int64s,
        max_cost: float,
        budget: Budget,
        with_paths: bool,
    ) -> Iterator[ExactMatches]:
        """Yield each of these sources' matches, found by the filter and then branch and bound."""
        limit = job.costs.units_within(max_cost) + 1
        rows, columns = self._filter.pairs_under(backend, job, queries, limit)
        bounds = Bounds.unknown(job.comparison.sources, queries[rows], columns, with_paths)
        solver = Solver(backend, job, bounds, budget)
        everything = np.arange(len(rows))
        solver.decide(everything, limit)

        def path_of(pair: int) -> EditPath:
            return EditPath(job, bounds.first[pair], bounds.second[pair], bounds.mapping(pair))

        is_undecided = solver.is_open(everything, limit)
        listed = np.flatnonzero(is_undecided | (bounds.upper < limit))
        values = np.where(is_undecided, 0, bounds.upper)[listed]
        for own in pairs_by_query(rows[listed], values, len(queries)):
            pairs = listed[own]
            hits = pairs[~is_undecided[pairs]]
            yield ExactMatches(
                columns[hits],
                job.costs.value_of(bounds.upper[hits]),
                columns[pairs[is_undecided[pairs]]],
                list(map(path_of, hits)) if with_paths else (),
            )

    def nearest(
        self, backend: Backend, job: EditJob, top: int, budget: Budget, bar: Progress
    ) -> ProvenRanking:
        queries = np.arange(len(job.sources))
        return nearest_targets(backend, job, self._filter, queries, top, budget, bar)


def paths_to_nearest(
    backend: Backend, job: EditJob, found: ProvenRanking, budget: Budget
) -> tuple[ProvenRanking, list[EditPath]]:
    """Return the ranking again, and an edit path for each of its places, row by row.

    A row that is not proven takes the costs of these paths, which may differ from those found.
    """
    indices, values = found.ranking
    n_queries, top = indices.shape
    rows = np.repeat(np.arange(n_queries), top)
    bounds = Bounds.unknown(job.comparison.sources, rows, indices.ravel(), with_mappings=True)
    # With the known distance as its lower bound, a search ends at the first mapping that has it.
    bounds.lower[:] = list(map(job.costs.units_within, values.ravel().tolist()))
    Solver(backend, job, bounds, budget).solve()
    order = np.lexsort((bounds.second, bounds.upper, rows))
    paths = [EditPath(job, rows[pair], bounds.second[pair], bounds.mapping(pair)) for pair in order]
    costs = job.costs.value_of(bounds.upper[order]).reshape(values.shape)
    ranking = Ranking(bounds.second[order].reshape(values.shape), costs)
    return ProvenRanking(ranking, found.is_exact & (costs == values).all(axis=1)), paths
