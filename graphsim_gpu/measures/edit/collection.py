"""Edit distance and its two bounds, over a collection."""

import math
from abc import abstractmethod

import numpy as np

from ...backends.base import Backend
from ...backends.workload import Operation, Workload
from ...core.caching import cached_property
from ...core.types import Int64s
from ...graph.batch import coded_like, is_directed
from ...graph.graphset import GraphSet, batch_of
from ...runtime.progress import Progress
from ..nearest import ProvenRanking
from ..prepared import Prepared, Searchable, TileResult, pairs_in_tile, rows_and_columns
from .bounds.assignment import bound_by_assignment
from .bounds.counts import CountFilter
from .comparison import Bounds
from .costs import EditCosts
from .exact.solver import MAX_SEARCHED_NODES, Solver
from .job import EditJob
from .options import BoundOptions, EditOptions
from .ranking import nearest_targets

_OVERHEAD_NODES = 4
"""A graph takes as much time beyond its nodes as so many more nodes would."""


class _EditMeasure(Prepared):
    """What the three edit measures share. A tile's length counts nodes."""

    def __init__(self, graphs: GraphSet, options: BoundOptions) -> None:
        rows, columns = rows_and_columns(graphs)
        targets = batch_of(columns)
        sources = targets if rows is columns else coded_like(batch_of(rows), targets)
        self._job = EditJob.of(sources, targets, is_directed(sources, targets), options.costs)
        self._first_target = len(graphs) - len(targets)
        sizes = np.concatenate([sources.sizes[: self._first_target], targets.sizes])
        self.duplicate_keys = np.arange(len(graphs))
        self.lengths = sizes + _OVERHEAD_NODES
        self.is_symmetric = self._job.costs.is_symmetric
        is_default = options.costs == EditCosts()
        self.option_digests = {"costs": None if is_default else self._job.costs.digest()}

    def max_tile_length(self, memory: int) -> int:
        return min(4096, math.isqrt(memory // 4))

    def tile_bytes(self, length: int) -> int:
        return 16 * length * length

    def workload(self, rows: Int64s, columns: Int64s) -> Workload:
        n_costs = float(self.lengths[rows].sum()) * float(self.lengths[columns].sum())
        return Workload(5e-8 * n_costs, (Operation.ASSIGNMENTS,), 8 * n_costs)

    def tile(self, backend: Backend, rows: Int64s, columns: Int64s, memory: int) -> TileResult:
        i, j = pairs_in_tile(rows, columns)
        lower, upper = self._interval(backend, rows[i], columns[j] - self._first_target)
        values = np.zeros((len(rows), len(columns)))
        values[i, j] = self._job.costs.value_of(upper)
        is_open = lower < upper
        if not is_open.any():
            return TileResult(values, backend.name)
        is_unproven = np.zeros(values.shape, bool)
        is_unproven[i, j] = is_open
        return TileResult(values, backend.name, is_unproven=is_unproven)

    @abstractmethod
    def _interval(self, backend: Backend, first: Int64s, second: Int64s) -> tuple[Int64s, Int64s]:
        """Return the least and the most units that this measure can be, for each pair of graphs."""

    def _bounds(self, backend: Backend, first: Int64s, second: Int64s, with_upper: bool) -> Bounds:
        comparison = self._job.comparison
        bounds = Bounds.unknown(comparison.sources, first, second)
        bound_by_assignment(backend, comparison, bounds, np.arange(len(first)), with_upper)
        return bounds


class LowerBounds(_EditMeasure):
    def _interval(self, backend: Backend, first: Int64s, second: Int64s) -> tuple[Int64s, Int64s]:
        lower = self._bounds(backend, first, second, with_upper=False).lower
        return lower, lower


class UpperBounds(_EditMeasure):
    def _interval(self, backend: Backend, first: Int64s, second: Int64s) -> tuple[Int64s, Int64s]:
        upper = self._bounds(backend, first, second, with_upper=True).upper
        return upper, upper


class EditDistances(_EditMeasure, Searchable):
    def __init__(self, graphs: GraphSet, options: EditOptions) -> None:
        super().__init__(graphs, options)
        self._pair_budget = options.pair_budget
        self._query_budget = options.query_budget

    def max_tile_length(self, memory: int) -> int:
        return min(2048, math.isqrt(memory // 32))

    def tile_bytes(self, length: int) -> int:
        return 48 * min(length, MAX_SEARCHED_NODES) ** 2

    def _interval(self, backend: Backend, first: Int64s, second: Int64s) -> tuple[Int64s, Int64s]:
        bounds = Bounds.unknown(self._job.comparison.sources, first, second, with_mappings=True)
        Solver(backend, self._job, bounds, self._pair_budget).solve()
        return bounds.lower, bounds.upper

    @cached_property
    def _filter(self) -> CountFilter:
        return CountFilter(self._job.comparison.targets)

    def nearest(self, backend: Backend, rows: Int64s, top: int, bar: Progress) -> ProvenRanking:
        return nearest_targets(backend, self._job, self._filter, rows, top, self._query_budget, bar)
