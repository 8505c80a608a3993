"""Branch distance, edit distance and its two bounds, over a collection."""

import math
from abc import abstractmethod

import numpy as np

from ...backends.base import Backend
from ...backends.workload import Operation, Workload
from ...core.caching import cached_property
from ...core.devices import to_host
from ...core.types import Int64s
from ...graph.batch import is_directed
from ...graph.graphset import GraphSet, batch_of
from ...runtime.progress import Progress
from ..multisets import Multisets
from ..nearest import ProvenRanking
from ..prepared import NoOptions, Prepared, Searchable, TileResult, pairs_in_tile, rows_and_columns
from .bounds import bound_by_assignment
from .branches import branches_of
from .costs import EditCosts
from .filter import Filter
from .job import EditJob, coded_like
from .options import BoundOptions, EditOptions
from .pairs import Bounds
from .ranking import nearest_targets
from .solver import MAX_SEARCHED_NODES, Solver

_OVERHEAD_NODES = 4
"""What a graph costs beyond its nodes, in nodes."""


class BranchDistances(Prepared):
    """A tile's length counts graphs."""

    def __init__(self, graphs: GraphSet, options: NoOptions) -> None:
        batch = batch_of(graphs)
        self._counts = branches_of(batch, is_directed(batch)).counts
        self.duplicate_keys = np.arange(len(batch))
        self.lengths = np.ones(len(batch), np.int64)

    def max_tile_length(self, memory: int) -> int:
        return min(4096, math.isqrt(memory // self.tile_bytes(1)))

    def tile_bytes(self, length: int) -> int:
        return 32 * length * length

    def workload(self, rows: Int64s, columns: Int64s) -> Workload:
        n_pairs = len(rows) * len(columns)
        return Workload(1e-7 * n_pairs, (Operation.OVERLAPS,), 4 * n_pairs)

    def tile(self, backend: Backend, rows: Int64s, columns: Int64s, memory: int) -> TileResult:
        index = Multisets(self._counts.take_rows(columns))
        distances = index.distances(backend, self._counts.take_rows(rows))
        return TileResult(to_host(distances), backend.name)


class _EditMeasure(Prepared):
    """A tile's length counts nodes."""

    def __init__(self, graphs: GraphSet, options: BoundOptions) -> None:
        rows, columns = rows_and_columns(graphs)
        targets = batch_of(columns)
        sources = targets if rows is columns else coded_like(batch_of(rows), targets)
        self._job = EditJob.of(sources, targets, is_directed(sources, targets), options.costs)
        self._first_target = len(graphs) - len(targets)
        sizes = np.concatenate([sources.sizes[: self._first_target], targets.sizes])
        self.duplicate_keys = np.arange(len(graphs))
        self.lengths = sizes + _OVERHEAD_NODES
        self.is_symmetric = self._job.tariff.is_symmetric
        is_default = options.costs == EditCosts()
        self.option_digests = {"costs": None if is_default else self._job.tariff.digest()}

    def max_tile_length(self, memory: int) -> int:
        return min(4096, math.isqrt(memory // 4))

    def tile_bytes(self, length: int) -> int:
        return 16 * length * length

    def workload(self, rows: Int64s, columns: Int64s) -> Workload:
        n_costs = float(self.lengths[rows].sum()) * float(self.lengths[columns].sum())
        return Workload(5e-8 * n_costs, (Operation.ASSIGNMENTS,), 8 * n_costs)

    def tile(self, backend: Backend, rows: Int64s, columns: Int64s, memory: int) -> TileResult:
        i, j = pairs_in_tile(rows, columns)
        values = np.zeros((len(rows), len(columns)))
        units = self._units(backend, rows[i], columns[j] - self._first_target)
        values[i, j] = self._job.tariff.value_of(units)
        return TileResult(values, backend.name)

    @abstractmethod
    def _units(self, backend: Backend, first: Int64s, second: Int64s) -> Int64s:
        """The distances from these sources to these targets."""

    def _bounds(self, backend: Backend, first: Int64s, second: Int64s, with_upper: bool) -> Bounds:
        comparison = self._job.comparison
        bounds = Bounds.unknown(comparison.sources, first, second)
        bound_by_assignment(backend, comparison, bounds, np.arange(len(first)), with_upper)
        return bounds


class LowerBounds(_EditMeasure):
    def _units(self, backend: Backend, first: Int64s, second: Int64s) -> Int64s:
        return self._bounds(backend, first, second, with_upper=False).lower


class UpperBounds(_EditMeasure):
    def _units(self, backend: Backend, first: Int64s, second: Int64s) -> Int64s:
        return self._bounds(backend, first, second, with_upper=True).upper


class EditDistances(_EditMeasure, Searchable):
    def __init__(self, graphs: GraphSet, options: EditOptions) -> None:
        super().__init__(graphs, options)
        self._pair_effort = options.pair_effort
        self._query_effort = options.query_effort

    def max_tile_length(self, memory: int) -> int:
        return min(2048, math.isqrt(memory // 32))

    def tile_bytes(self, length: int) -> int:
        return 48 * min(length, MAX_SEARCHED_NODES) ** 2

    def _units(self, backend: Backend, first: Int64s, second: Int64s) -> Int64s:
        bounds = Bounds.unknown(self._job.comparison.sources, first, second, with_mappings=True)
        Solver(backend, self._job, bounds, self._pair_effort).solve()
        return np.where(bounds.lower < bounds.upper, -bounds.upper, bounds.upper)

    @cached_property
    def _filter(self) -> Filter:
        return Filter(self._job.comparison.targets)

    def nearest(self, backend: Backend, rows: Int64s, top: int, bar: Progress) -> ProvenRanking:
        return nearest_targets(backend, self._job, self._filter, rows, top, self._query_effort, bar)
