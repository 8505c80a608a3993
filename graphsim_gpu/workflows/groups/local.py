"""Zalesky, Fornito and Bullmore, "Network-based statistic", 2010.
doi:10.1016/j.neuroimage.2010.06.041

Shehzad and others, "A multivariate distance-based analytic framework for connectome-wide
association studies", 2014. doi:10.1016/j.neuroimage.2014.02.024

One product of the edges' residual weights with the permuted columns serves both tests. Its squares
are each edge's explained sums of squares, and a node's are the sums over its edges. Each test is
corrected by the largest statistic of every permutation.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...backends.base import Backend
from ...core.devices import Array, to_host
from ...core.keys import group_by_key
from ...core.segments import chunk_ranges
from ...core.types import Float64s, Int64s
from ...graph.connectivity import linked_groups
from ...graph.weight_table import WeightTable
from ...runtime.progress import Progress
from .design import Design, p_values_of

if TYPE_CHECKING:
    from scipy.sparse import csr_array

BYTES_PER_WEIGHT = 12
_CELLS_AT_ONCE = 2**19
"""The products of so many edges and permutations stay in a CPU's cache while they are used."""
_MOST_NODE_CELLS = 2**23
_PERMUTATIONS_AT_ONCE = 256
_CONSTANT_UNDER = 1e-20
"""An edge is left out if the covariates leave under this share of its sum of squares."""
_FLOAT32_ROUNDING = 1e-4


class Connected(NamedTuple):
    """Connected edges that all pass the threshold, on the same side.

    Attributes:
        statistics: Each edge's t, or its F if there are more than two groups.
    """

    sources: Int64s
    targets: Int64s
    statistics: Float64s
    p_value: float


class Local(NamedTuple):
    """Each node's pseudo-F and corrected p-value, and the sets of edges, largest first."""

    node_statistics: Float64s
    node_p_values: Float64s
    components: list[Connected]


class _Chunk(NamedTuple):
    """Some edges, as they are needed for every batch of permutations.

    Attributes:
        residuals: (edge, graph), on the device.
        totals: (edge, 1), on the device. The sums of their squares.
        incidence: (node, edge), for only the `nodes` that these edges touch.
    """

    first_edge: int
    residuals: Array
    totals: Array
    nodes: Int64s
    incidence: "csr_array"


class _Passing(NamedTuple):
    """The edges that pass the threshold in a batch, each with its permutation and its side."""

    edges: Int64s
    permutations: Int64s
    is_negative: np.ndarray


def _critical_ratio(design: Design, threshold: float) -> float:
    """Return the ratio of explained to residual squares that is as rare as a t of `threshold`."""
    freedom = design.residual_freedom
    if design.n_tested == 1:
        return threshold**2 / freedom
    from scipy.special import betaincinv, stdtr

    residual_share = betaincinv(freedom / 2, design.n_tested / 2, 2 * stdtr(freedom, -threshold))
    return float(1 / max(residual_share, 1e-30) - 1)


class _Study:
    """The edges' residual weights, ready for any batch of permuted columns."""

    def __init__(self, backend: Backend, table: WeightTable, design: Design, threshold: float):
        self._device = backend.device
        self._design = design
        ratio = _critical_ratio(design, threshold)
        self._critical_share = ratio / (1 + ratio)
        self._n_nodes = len(table.names)
        self._sources, self._targets = table.sources, table.targets
        self._node_totals = np.zeros(self._n_nodes)
        self.at_once = min(_PERMUTATIONS_AT_ONCE, max(_MOST_NODE_CELLS // self._n_nodes, 1))
        self.weights = table.dense()
        self.weights /= max(self.weights.max(), -self.weights.min()) or 1  # For float32's range.
        n_cells = _CELLS_AT_ONCE if self._device.is_cpu else 64 * _CELLS_AT_ONCE
        step = max(n_cells // (self.at_once * design.n_columns), 256)
        self._chunks = [self._chunk(*edges) for edges in chunk_ranges(table.n_edges, step)]

    def _chunk(self, start: int, stop: int) -> _Chunk:
        from scipy.sparse import csr_array

        residuals = self.weights[:, start:stop]
        before = np.einsum("ge,ge->e", residuals, residuals)
        self._design.remove_covariates(residuals)
        residuals *= np.einsum("ge,ge->e", residuals, residuals) > _CONSTANT_UNDER * before
        totals = np.einsum("ge,ge->e", residuals, residuals)
        ends = np.concatenate([self._sources[start:stop], self._targets[start:stop]])
        nodes, rows = np.unique(ends, return_inverse=True)
        edges = np.tile(np.arange(stop - start), 2)
        incidence = csr_array((np.ones(len(ends), np.float32), (rows, edges)))
        self._node_totals[nodes] += incidence @ totals
        there = (
            self._device.asarray(np.ascontiguousarray(values, np.float32))
            for values in (residuals.T, totals[:, None])
        )
        return _Chunk(start, next(there), next(there), nodes, incidence)

    def sweep(self, columns: np.ndarray) -> tuple[Float64s, _Passing]:
        """Return the nodes' pseudo-F as (node, permutation), and the edges that pass.

        Args:
            columns: float32, (column, permutation, graph).
        """
        design, xp = self._design, self._device.xp
        count = columns.shape[1]
        factors = self._device.asarray(np.ascontiguousarray(columns.reshape(-1, design.n_graphs).T))
        between, nuisance = np.zeros((2, self._n_nodes, count))
        found = []
        for chunk in self._chunks:
            effects = xp.reshape(chunk.residuals @ factors, (-1, design.n_columns, count))
            explained = _sum_of_squares(effects[:, : design.n_tested])
            between[chunk.nodes] += chunk.incidence @ to_host(explained)
            left = chunk.totals
            if design.nuisance.size:
                by_covariates = _sum_of_squares(effects[:, design.n_tested :])
                nuisance[chunk.nodes] += chunk.incidence @ to_host(by_covariates)
                # Where the covariates happen to explain all, only rounding is left.
                left = xp.maximum(left - by_covariates, _FLOAT32_ROUNDING * left)
            (places,) = xp.nonzero(xp.reshape(explained > self._critical_share * left, (-1,)))
            edges, permutations = places // count, places % count
            is_negative = (effects[edges, 0, permutations] < 0) & (design.n_tested == 1)
            found.append(tuple(map(to_host, (edges + chunk.first_edge, permutations, is_negative))))
        totals = self._node_totals[:, None]
        within = np.maximum(totals - nuisance - between, _FLOAT32_ROUNDING * totals + 1e-300)
        statistics = between / within * (design.residual_freedom / design.n_tested)
        return statistics, _Passing(*map(np.concatenate, zip(*found)))

    def component_of(self, passing: _Passing) -> Int64s:
        """Number the connected sets among the passing edges of each permutation and side."""
        # All lie side by side in one graph.
        shifts = (2 * passing.permutations + passing.is_negative) * self._n_nodes
        sources = shifts + self._sources[passing.edges]
        targets = shifts + self._targets[passing.edges]
        size = int(shifts.max(initial=0)) + self._n_nodes
        return linked_groups(sources, targets, size)[sources]

    def edge_statistics(self, edges: Int64s) -> Float64s:
        """Return the observed t of some edges, or their F if more than one column is tested."""
        design = self._design
        residuals = self.weights[:, edges]
        effects = design.tested.T @ residuals
        within = ((residuals - design.tested @ effects) ** 2).sum(axis=0) / design.residual_freedom
        with np.errstate(divide="ignore"):
            if design.n_tested == 1:
                return effects[0] / np.sqrt(within)
            return (effects**2).mean(axis=0) / within


def _sum_of_squares(effects: Array) -> Array:
    """Return the sums over the columns of (edge, column, permutation)."""
    squares = effects[:, 0] * effects[:, 0]
    for column in range(1, effects.shape[1]):
        squares += effects[:, column] * effects[:, column]
    return squares


def local_tests(
    backend: Backend, table: WeightTable, design: Design, threshold: float, progress: bool
) -> Local:
    if not table.n_edges:
        return Local(np.zeros(len(table.names)), np.ones(len(table.names)), [])
    study = _Study(backend, table, design, threshold)
    largest_statistics, largest_sizes = [], []
    with Progress(progress, "permutations of the edges", design.n_permutations) as bar:
        for orders in design.permutations(study.at_once):
            statistics, passing = study.sweep(design.permuted(orders, "float32"))
            largest_statistics.append(statistics.max(axis=0))
            component_of = study.component_of(passing)
            sizes = np.zeros(len(orders), np.int64)
            np.maximum.at(sizes, passing.permutations, np.bincount(component_of)[component_of])
            largest_sizes.append(sizes)
            bar.advance(len(sizes))

    statistics, passing = study.sweep(design.columns[:, None].astype(np.float32))
    node_p_values = p_values_of(
        statistics[:, 0], np.concatenate(largest_statistics), _FLOAT32_ROUNDING
    )
    sets = group_by_key(study.component_of(passing)) if len(passing.edges) else []
    sets.sort(key=len, reverse=True)
    p_values = p_values_of(np.array(list(map(len, sets))), np.concatenate(largest_sizes), 0)
    of_edges = study.edge_statistics(passing.edges)
    sources, targets = table.sources[passing.edges], table.targets[passing.edges]
    components = [
        Connected(sources[own], targets[own], of_edges[own], p_value)
        for own, p_value in zip(sets, p_values.tolist())
    ]
    return Local(statistics[:, 0], node_p_values, components)
