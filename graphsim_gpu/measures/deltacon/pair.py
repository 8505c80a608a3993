"""DeltaCon of two graphs. Stored pickles name this module."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ...backends.base import Backend
from ...backends.dispatch import Target
from ...backends.workload import Operation, Workload
from ...core.devices import HOST, Device, largest
from ...core.segments import Range, chunk_ranges
from ...core.sparse import Csr
from ...core.types import Bools, DeviceLike, FloatType, Int64s
from ...graph.graph import result_device_of, storage_of
from ...graph.pairing import absent_nodes, pair_names, renumbered_matrix, warn_if_few_shared
from ...graph.signs import refuse_negative_weights
from ...io.load import GraphLike
from ...io.paired import as_paired
from ...reports.provenance import given_options, pair_read, provenance
from ...reports.report import Naming, Report
from ...reports.results import Result, remembering, scalars_of
from ...runtime.bulk import row_sums
from ...runtime.executors import ExecutorLike, check_executor, run_tasks
from ...runtime.progress import Progress, filling
from . import dense
from .algebra import DenseAlgebra, SparseAlgebra
from .bound import RowBounds, row_bounds
from .cancellation import warn_if_inexact
from .distance import Block, solve_pair
from .groups import hashed_groups, make_grouping
from .local_rows import LocalRows
from .options import Coupling, DeltaConOptions, Groups
from .rows import RowSolver
from .system import make_system
from .system_pair import SystemPair
from .tiny import tiny_distance

_GROUPS_PER_TASK = 16
_MOST_TASKS = 256
_FEWEST_LOCAL_ROWS = 256
"""Fewer rows do not repay the grouped solve that comes before pushes."""
_LOCAL_ROWS_AT_ONCE = 2**14
_AS_GIVEN = "a small graph, taken as it is"


@dataclass(frozen=True)
class DeltaConResult(Result):
    """The result of `deltacon`.

    Attributes:
        similarity: `1 / (1 + distance)`, which is 1 for equal graphs and falls towards 0.
        distance: The root-Euclidean distance of the two graphs' affinities.
        groups: `"exact"`, or the number of groups. Scores that differ in this are not comparable.
        iterations: Sweeps of each graph, in the block of groups that took most. It is 0 for a
            direct solve, and where every row was solved near its node.
        backend: The name of the backend that ran.
    """

    similarity: float
    distance: float
    groups: int | Literal["exact"]
    iterations: int
    backend: str

    def _report(self, naming: Naming) -> Report:
        answer = (
            f"The graphs have a DeltaCon similarity of {self.similarity:.3g}, where equal ones "
            f"have 1. Their distance is {self.distance:.4g}."
        )
        return Report("DeltaCon", answer, scalars_of(self), warnings=self._caveats())

    def _caveats(self) -> list[str]:
        if self.groups == "exact":
            return []
        return [
            f"this distance is from {self.groups} groups: it is under the exact one, and only "
            "comparable between versions of one network. An estimate gives the exact one"
        ]


class PartialResult(NamedTuple):
    """What some columns add to a result, with fields as in `Block`."""

    squared_distance: float
    squared_error: float
    n_sweeps: int
    backend: str

    @classmethod
    def of(cls, blocks: Iterable[Block], backend: Backend) -> "PartialResult":
        squared = 0.0
        error = 0.0
        n_sweeps = 0
        for block in blocks:
            squared += block.squared_distance
            error += block.squared_error
            n_sweeps = max(n_sweeps, block.n_sweeps)
        return cls(squared, error, n_sweeps, backend.name)


def workload_of(n_nodes: int, n_entries: int, n_columns: int) -> Workload:
    """Return the work of plain sweeps. A dense solve is LAPACK's on any CPU, and counts as none."""
    if dense.suits(n_nodes, n_columns):
        return Workload(0.0, (Operation.DENSE_ALGEBRA, Operation.SWEEPS))
    seconds = 1e-8 * n_columns * (n_entries + 16 * n_nodes)
    return Workload(seconds, (Operation.SWEEPS,), transfer_bytes=12 * n_entries + 24 * n_nodes)


class PairJob:
    """Two graphs with their nodes paired and grouped. It pickles, to go to workers."""

    def __init__(
        self, a: GraphLike, b: GraphLike, options: DeltaConOptions, target: Target, progress: bool
    ) -> None:
        with target.reading_code(), filling(progress, "reading"):
            first, second = as_paired(a, b, may_pad=not options.groups_follow_node_order)
        for graph in (first, second):
            refuse_negative_weights(storage_of(graph).matrix, "DeltaCon")
        self.options = options
        self.graphs = (first, second)
        self.names, self._new_numbers = pair_names(*(storage_of(g).names for g in self.graphs))
        warn_if_few_shared(first, second, len(self.names))
        self.grouping = make_grouping(options, self.names, self.graphs)

    def absent_nodes(self, side: int) -> Bools:
        """Mark those of `names` that the first graph, or the second, does not have."""
        storage = storage_of(self.graphs[side])
        if storage.is_padding is not None:  # Both graphs were then given all the names.
            return storage.is_padding
        return absent_nodes(len(storage.names), len(self.names), self._new_numbers[side])

    @property
    def n_entries(self) -> int:
        return sum(storage_of(graph).matrix.n_entries for graph in self.graphs)

    def workload(self, n_columns: int | None = None) -> Workload:
        """Return the work of solving so many columns, by default those of the grouping."""
        return workload_of(len(self.names), self.n_entries, n_columns or self.grouping.n_columns)

    def matrices(self, device: Device = HOST) -> list[Csr]:
        """Return both graphs' matrices, with a row and a column for each of `names`."""
        return [
            renumbered_matrix(graph, len(self.names), new_numbers, device)
            for graph, new_numbers in zip(self.graphs, self._new_numbers)
        ]

    def system_pair(self, backend: Backend) -> SystemPair:
        matrices = self.matrices(backend.device)
        all_degrees = [row_sums(matrix) for matrix in matrices]
        top_degree = max(map(largest, all_degrees))
        coupling = self.options.coupling
        first, second = (
            make_system(backend, matrix, not graph.directed, coupling, degrees, top_degree)
            for graph, matrix, degrees in zip(self.graphs, matrices, all_degrees)
        )
        return SystemPair(first, second, coupling)

    def row_bounds(self, backend: Backend, system_pair: SystemPair) -> RowBounds:
        """Return the rows' bounds. They need float64, so a device without it uses the CPU."""
        if dense.suits(len(self.names), len(self.names)):
            return row_bounds(DenseAlgebra(), system_pair)
        if not backend.device.has_float64:
            backend = Target(device_name="cpu").choose(self.workload(n_columns=1))
            system_pair = self.system_pair(backend)
        return row_bounds(SparseAlgebra(backend), system_pair)

    def solve(
        self, backend: Backend, system_pair: SystemPair, columns: Range, progress: bool
    ) -> PartialResult:
        """Return what these columns of the grouping add to the distance."""
        if self.grouping.is_exact and not system_pair.are_equal:
            by_pushes = self._solve_locally(backend, system_pair, np.arange(*columns), progress)
            if by_pushes is not None:
                return by_pushes
        grouping = self.grouping.only(columns)
        blocks = solve_pair(backend, system_pair, grouping, self.options, progress)
        return PartialResult.of(blocks, backend)

    def _solve_locally(
        self, backend: Backend, system_pair: SystemPair, nodes: Int64s, progress: bool
    ) -> PartialResult | None:
        """Solve these nodes' rows in place of their columns, if influence is local."""
        n_nodes = system_pair.n_nodes
        rows_will_do = system_pair.is_symmetric or len(nodes) == n_nodes
        if not rows_will_do or len(nodes) < _FEWEST_LOCAL_ROWS or dense.suits(n_nodes, n_nodes):
            return None

        # A row far from every change has no distance of its own to be accurate against. It may
        # spend its share of a grouped distance, which is never above the exact one.
        few_groups = hashed_groups(_GROUPS_PER_TASK, self.names, seed=0)
        blocks = solve_pair(backend, system_pair, few_groups, self.options, progress=False)
        credit = PartialResult.of(blocks, backend).squared_distance / (2 * n_nodes)
        local = LocalRows.if_faster(backend, system_pair, nodes, self.options.sweep_tol, credit)
        if local is None:
            return None
        sums = []
        with Progress(progress, "DeltaCon", len(nodes)) as bar:
            solver = RowSolver(backend, system_pair, self.options, bar.pulse, local)
            for start, stop in chunk_ranges(len(nodes), _LOCAL_ROWS_AT_ONCE):
                sums.append(solver.solve(nodes[start:stop], credit).squares.sum())
                bar.advance(stop - start)
        return PartialResult(math.fsum(sums), solver.squared_error, solver.n_sweeps, backend.name)

    def result(self, parts: Sequence[PartialResult]) -> DeltaConResult:
        squared = math.fsum(part.squared_distance for part in parts)
        error = math.fsum(part.squared_error for part in parts)
        warn_if_inexact(squared, error, self.options.sweep_tol)
        distance = self.options.distance_scale * math.sqrt(squared)
        return DeltaConResult(
            similarity=1 / (1 + distance),
            distance=distance,
            groups=self.grouping.reported,
            iterations=max(part.n_sweeps for part in parts),
            backend=", ".join(sorted({part.backend for part in parts})),
        )


class _Job(NamedTuple):
    pair: PairJob
    target: Target
    progress: bool


def _solve_columns(job: _Job, columns: Range) -> PartialResult:
    pair = job.pair

    def solve(backend: Backend) -> PartialResult:
        return pair.solve(backend, pair.system_pair(backend), columns, job.progress)

    return job.target.run(solve, pair.workload(), result_device_of(*pair.graphs))


def _solve_parts(job: _Job, executor: ExecutorLike | None) -> list[PartialResult]:
    n_columns = job.pair.grouping.n_columns
    if executor is None or dense.suits(len(job.pair.names), n_columns):
        return [_solve_columns(job, Range(0, n_columns))]
    blocks_per_task = math.ceil(n_columns / (_GROUPS_PER_TASK * _MOST_TASKS))
    tasks = chunk_ranges(n_columns, _GROUPS_PER_TASK * blocks_per_task)
    parts = []
    with Progress(job.progress, "DeltaCon", len(tasks)) as bar:
        for _, part in run_tasks(executor, _solve_columns, job._replace(progress=False), tasks):
            parts.append(part)
            bar.advance()
    return parts


def deltacon(
    a: GraphLike,
    b: GraphLike,
    *,
    groups: Groups = "auto",
    seed: int = 0,
    coupling: Coupling = "per-graph",
    tol: float = 1e-6,
    dtype: FloatType = "float64",
    executor: ExecutorLike | None = None,
    backend: str = "auto",
    device: DeviceLike | None = None,
    progress: bool = False,
) -> DeltaConResult:
    """Score how alike two graphs on the same nodes are, by how influence flows through them.

    With `A` the adjacency matrix and `D` its row sums, a graph's affinities are
    `S = inv(I + e^2 D - e A)`. The distance is `d = ||sqrt(S1) - sqrt(S2)||`, and the similarity
    `1 / (1 + d)`. Nodes are paired by name, and one that a graph lacks is isolated there. The
    columns of `S` may be summed within groups; time is linear in edges times groups.

    Args:
        a: A graph, or anything that `as_graph` takes. Weights and direction count.
        b: The other graph.
        groups: `"exact"`, a count, a mapping from each node to its group, or an array with a group
            for each node of `a` and then each that `b` adds. `"auto"` is exact up to 1,000 nodes,
            and 16 groups above, which hide part of the distance; see `deltacon_estimate`.
        seed: Varies the hash that puts names into a counted number of groups.
        coupling: `e`. `"per-graph"` is `1 / (1 + max degree)` of each graph, `"shared"` the
            smaller of the two, and `"fabp"` what the authors' program uses. A number is used as
            it is.
        tol: The relative error allowed in the distance. With float32 it is at least 1e-4.
        dtype: The type to compute in: `"float64"` or `"float32"`.
        executor: A Dask client or a `concurrent.futures.Executor`, over whose workers the groups
            are spread, 16 or more to a task.
        backend: `"auto"`, `"scipy"`, `"numba"`, `"torch"` or `"cupy"`.
        device: Where to compute, such as `"cpu"` or `"cuda:1"`. By default the backend chooses.
        progress: Show a bar on stderr during long work.

    Returns:
        The `similarity` and the `distance`, and how they were computed.

    Raises:
        InputError: If `coupling` makes the system unstable.
        ConvergenceError: If `tol` cannot be reached.

    References:
        D. Koutra, J. T. Vogelstein and C. Faloutsos. DeltaCon: A Principled Massive-Graph
        Similarity Function. SIAM International Conference on Data Mining, 2013.

    Examples:
        >>> import networkx as nx
        >>> import graphsim_gpu as gs
        >>> round(gs.deltacon(nx.path_graph(3), nx.cycle_graph(3)).distance, 5)
        0.48683
    """
    given = given_options(locals(), "a", "b")
    target = Target.of(backend, device, runs_here=executor is None)
    options = DeltaConOptions(groups=groups, seed=seed, coupling=coupling, tol=tol, dtype=dtype)
    check_executor(executor)
    if target.may_use_numpy() and (distance := tiny_distance(a, b, options)) is not None:
        name = target.choose(Workload()).name
        result = DeltaConResult(1 / (1 + distance), distance, "exact", iterations=0, backend=name)
        kind = type(a).__name__  # Both are of one kind, and `label_of` is slow beside the rest.
        inputs = [(f"a ({kind})", _AS_GIVEN), (f"b ({kind})", _AS_GIVEN)]
    else:
        pair = PairJob(a, b, options, target, progress)
        result = pair.result(_solve_parts(_Job(pair, target, progress), executor))
        inputs = pair_read((a, b), pair.graphs)
    return remembering(result, provenance("deltacon", inputs, given))
