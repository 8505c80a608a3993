"""DeltaCon of two graphs."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ...backends.base import Backend
from ...backends.dispatch import Target
from ...core.devices import largest, result_device
from ...core.options import float_type, real_number
from ...core.segments import chunk_ranges
from ...graph.pairing import matrix_over, union_of, warn_if_few_shared
from ...io.load import as_graphs
from ...runtime.executors import check_executor, run_tasks
from ...runtime.progress import Progress
from . import dense
from .distance import Block, solve_pair
from .groups import Grouping, make_grouping
from .system import System, checked_coupling, distance_scale, make_system

_GROUPS_PER_TASK = 16
_MOST_TASKS = 256


@dataclass(frozen=True)
class DeltaConResult:
    similarity: float
    distance: float
    groups: int | str
    """`"exact"`, or the number of groups. Scores with different values are not comparable."""
    iterations: int
    """Sweeps of each graph, in the block that took most; 0 for a direct solve."""
    backend: str


def scipy_seconds(n_nodes: int, n_entries: int, n_columns: int) -> float:
    """A rough time for plain sweeps. A dense solve is LAPACK's on any CPU backend."""
    if dense.suits(n_nodes, n_columns):
        return 0.0
    return 1e-8 * n_columns * (n_entries + 16 * n_nodes)


class Pair:
    """Two graphs with their nodes paired, and the checked options of the call."""

    def __init__(
        self, a: Any, b: Any, groups: Any, seed: int, coupling: Any, tol: float, dtype: Any
    ) -> None:
        self.coupling = checked_coupling(coupling)
        self.tol, self.dtype = real_number("tol", tol, below=1), float_type(dtype)
        self.graphs = first, second = as_graphs(a, b)
        self.names = union_of(self.graphs)
        warn_if_few_shared(first, second, len(self.names))
        self.grouping = make_grouping(groups, seed, self.names, self.graphs)
        self.origin = result_device(first._origin, second._origin)
        entries = first._matrix.n_entries + second._matrix.n_entries
        self.seconds = scipy_seconds(len(self.names), entries, self.grouping.n_columns)

    def systems(self, backend: Backend) -> list[System]:
        matrices = [matrix_over(graph, self.names, backend.device) for graph in self.graphs]
        degrees = [matrix.row_sums() for matrix in matrices]
        top = max(map(largest, degrees))
        return [
            make_system(backend, matrix, not graph.directed, self.coupling, own, top)
            for graph, matrix, own in zip(self.graphs, matrices, degrees)
        ]

    def blocks(
        self, backend: Backend, progress: bool, grouping: Grouping | None = None
    ) -> Iterator[Block]:
        systems, grouping = self.systems(backend), grouping or self.grouping
        if not systems[0].matrix.equals(systems[1].matrix):
            yield from solve_pair(backend, systems, grouping, self.tol, self.dtype, progress)

    def result(self, squared: float, sweeps: int, backend: str) -> DeltaConResult:
        distance = distance_scale(self.coupling) * math.sqrt(squared)
        return DeltaConResult(1 / (1 + distance), distance, self.grouping.reported, sweeps, backend)


def _solve_columns(
    shared: tuple[Pair, Target, bool], columns: tuple[int, int]
) -> tuple[float, int, str]:
    """The squared distance and the sweeps for a range of groups, and the backend that ran."""
    pair, target, progress = shared

    def job(backend: Backend) -> tuple[float, int, str]:
        squared, sweeps = 0.0, 0
        for block in pair.blocks(backend, progress, pair.grouping.only(*columns)):
            squared, sweeps = squared + block.squared_distance, max(sweeps, block.sweeps)
        return squared, sweeps, backend.name

    return target.run(job, pair.seconds, result_device(*(graph._origin for graph in pair.graphs)))


def deltacon(
    a: Any,
    b: Any,
    *,
    groups: Any = "auto",
    seed: int = 0,
    coupling: str | float = "per-graph",
    tol: float = 1e-6,
    dtype: Any = "float64",
    executor: Any = None,
    backend: str = "auto",
    device: Any = None,
    progress: bool = False,
) -> DeltaConResult:
    """How alike two graphs on the same nodes are, by how influence flows through them.

    With `S = inv(I + e^2 D - e A)`, the distance is `d = ||sqrt(S1) - sqrt(S2)||` and the
    similarity `1 / (1 + d)` (Koutra, Vogelstein and Faloutsos, 2013). Nodes are paired by name,
    and one that a graph lacks is isolated there. Time is linear in edges times groups.

    Args:
        groups: `"exact"`, a count, or each node's group as an array or a mapping. `"auto"` is
            exact up to 1,000 nodes, and 16 above.
        seed: Varies the hash that puts names into a counted number of groups.
        coupling: `e`. `"per-graph"` is `1 / (1 + max degree)` of each graph, `"shared"` the
            smaller of the two, and `"fabp"` the authors' program. A number is used as it is.
        tol: The relative error allowed in the distance; at least 1e-4 with float32.
        executor: Spreads the groups over workers, 16 or more to a task; see `pairwise`.

    >>> import networkx as nx
    >>> round(deltacon(nx.path_graph(3), nx.cycle_graph(3)).distance, 5)
    0.48683
    """
    target = Target.of(backend, device)
    pair = Pair(a, b, groups, seed, coupling, tol, dtype)
    count = pair.grouping.n_columns
    check_executor(executor)
    if executor is None or dense.suits(len(pair.names), count):
        return pair.result(*_solve_columns((pair, target, progress), (0, count)))
    tasks, parts = (
        chunk_ranges(count, _GROUPS_PER_TASK * -(-count // (_GROUPS_PER_TASK * _MOST_TASKS))),
        [],
    )
    with Progress(progress, "DeltaCon", len(tasks)) as bar:
        for _, part in run_tasks(executor, _solve_columns, (pair, target, False), tasks):
            parts.append(part)
            bar.advance()
    squares, sweeps, backends = zip(*parts)
    return pair.result(math.fsum(squares), max(sweeps), ", ".join(sorted(set(backends))))
