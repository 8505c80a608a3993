"""The nodes and edges behind a DeltaCon difference. Stored pickles name this module."""

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...backends.base import Backend
from ...backends.dispatch import Target
from ...core.devices import Array
from ...core.errors import warn
from ...core.options import whole_number
from ...core.results import have_equal_fields
from ...core.types import DeviceLike, Float64s, FloatType, Int64s
from ...graph.graph import result_device_of
from ...io.load import GraphLike
from ...runtime.progress import Progress
from .bound import SLACK
from .distance import Block, solve_pair
from .leaders import SOLVE_ALL_UP_TO, Leaders, row_budget
from .local_rows import LocalRows
from .options import Coupling, DeltaConOptions, Groups
from .pair import DeltaConResult, PairJob, PartialResult
from .rows import RowSolver
from .system_pair import SystemPair

_TYPICAL_COLUMNS = 96
"""A backend is chosen as if for so many columns: the groups' and the leaders' together."""


@dataclass(frozen=True, repr=False)
class DeltaConChanges(DeltaConResult):
    """The result of `deltacon_changes`. It has the fields of `DeltaConResult`, and these.

    Attributes:
        nodes: The nodes at which an edge changed, highest score first. All others score 0.
        node_scores: Their scores.
        edges: The added, removed or reweighted edges as pairs of names, highest score first.
        edge_scores: Their scores.
        edge_weights: A row for each edge, with its weight in the first graph and in the second.
            It is 0 where the edge is absent.
        n_exact: So many leading nodes are certain to lead, and have their exact scores. Later
            scores are approximate: they may be far too low, and so in the wrong order.
        n_exact_edges: So many leading edges are certain to lead, and have their exact scores.
    """

    nodes: list[Hashable]
    node_scores: Array
    edges: list[tuple[Hashable, Hashable]]
    edge_scores: Array
    edge_weights: Array
    n_exact: int = 0
    n_exact_edges: int = 0

    __eq__ = have_equal_fields

    def __repr__(self) -> str:
        counts = f"{len(self.nodes):,} nodes, {len(self.edges):,} edges"
        return f"DeltaConChanges({counts}, similarity={self.similarity:.6g})"


class _ChangedEdges(NamedTuple):
    """The edges that differ between two graphs, each listed once.

    Attributes:
        nodes: All their ends, in rising order.
        ends: (edge, 2). The source and the target, as positions in `nodes`.
        weights: (edge, 2). The old and the new one.
    """

    nodes: Int64s
    ends: Int64s
    weights: Float64s


def _changed_edges(system_pair: SystemPair) -> _ChangedEdges:
    rows, columns, before, after = system_pair.differences.changed
    is_undirected = all(system.is_symmetric for system in system_pair.systems)
    listed = rows <= columns if is_undirected else slice(None)
    ends = np.column_stack([rows[listed], columns[listed]])
    is_end = np.zeros(system_pair.n_nodes, bool)
    is_end[ends] = True
    positions = np.cumsum(is_end) - 1
    weights = np.column_stack([before[listed], after[listed]])
    return _ChangedEdges(np.flatnonzero(is_end), positions[ends], weights)


def _grouped_scores(
    backend: Backend, pair: PairJob, system_pair: SystemPair, nodes: Int64s, progress: bool
) -> tuple[DeltaConResult, Float64s]:
    squares = np.zeros(len(nodes))

    def blocks() -> Iterator[Block]:
        for block in solve_pair(backend, system_pair, pair.grouping, pair.options, progress):
            squares[:] += block.row_squares(nodes)
            yield block

    result = pair.result([PartialResult.of(blocks(), backend)])
    return result, np.sqrt(squares)


def _settle(
    leaders: Leaders,
    backend: Backend,
    pair: PairJob,
    system_pair: SystemPair,
    top: int,
    progress: bool,
) -> None:
    tol = pair.options.sweep_tol
    n_changed = len(leaders.nodes)
    budget = row_budget(top, system_pair.n_nodes, pair.n_entries)
    with Progress(progress, "blame") as bar:
        local = LocalRows.if_faster(backend, system_pair, leaders.nodes, tol)
        if n_changed <= SOLVE_ALL_UP_TO:
            solver = RowSolver(backend, system_pair, pair.options, bar.pulse, local)
            leaders.settle(solver, n_changed, math.inf, tol)
            return
        if local is None:
            upper = pair.row_bounds(backend, system_pair).upper
            leaders.ceilings = np.sqrt(upper[leaders.nodes] + SLACK * upper.max())
        else:
            leaders.bound_locally(local, top)
            # Most nodes may be local and the leaders not, as when those are next to hubs.
            local = local if local.suits(leaders.likeliest(top)) else None
        solver = RowSolver(backend, system_pair, pair.options, bar.pulse, local)
        is_settled = leaders.settle(solver, top, budget, tol)
    if not is_settled:
        n_nodes, n_edges = leaders.count_certain()
        warn(
            f"near-ties used up the budget of {budget:,} exact rows: only the first {n_nodes:,} "
            f"nodes and {n_edges:,} edges are certain to lead. groups='exact' settles them all"
        )


def deltacon_changes(
    a: GraphLike,
    b: GraphLike,
    *,
    top: int = 20,
    groups: Groups = "auto",
    seed: int = 0,
    coupling: Coupling = "per-graph",
    tol: float = 1e-6,
    dtype: FloatType = "float64",
    backend: str = "auto",
    device: DeviceLike | None = None,
    progress: bool = False,
) -> DeltaConChanges:
    """Compute `deltacon`, and the nodes and edges that are most to blame.

    A node at which an edge was added, removed or reweighted scores the root-Euclidean distance
    between its rows of the two affinity matrices. Such an edge scores the sum of its ends.

    With `groups="auto"`, the `top` nodes and edges are the true leaders with their exact scores,
    at any size, and so are all if up to 500 nodes have changed. If near-ties use up a budget of
    512 rows or more, a warning says so. With other groups the rows are the grouped ones, which may
    rank the nodes very differently.

    Args:
        a: The graph before, or anything that `as_graph` takes.
        b: The graph after.
        top: How many leading nodes, and edges, to make certain of.
        groups: `"auto"`, `"exact"`, a count, or each node's group, as for `deltacon`.
        seed: Varies the hash that puts names into a counted number of groups.
        coupling: `"per-graph"`, `"shared"`, `"fabp"` or a number, as for `deltacon`.
        tol: The relative error allowed in the distance.
        dtype: The type to compute in: `"float64"` or `"float32"`.
        backend: `"auto"`, `"scipy"`, `"numba"`, `"torch"` or `"cupy"`.
        device: Where to compute, such as `"cpu"` or `"cuda:1"`. By default the backend chooses.
        progress: Show a bar on stderr during long work.

    Returns:
        All that `deltacon` gives, and the changed `nodes` and `edges` with their scores.
        `n_exact` and `n_exact_edges` say how many of them are certain.

    References:
        D. Koutra, J. T. Vogelstein and C. Faloutsos. DeltaCon: A Principled Massive-Graph
        Similarity Function. SIAM International Conference on Data Mining, 2013.

    Examples:
        >>> import networkx as nx
        >>> import graphsim_gpu as gs
        >>> gs.deltacon_changes(nx.path_graph("abcd"), nx.cycle_graph("abcd")).edges
        [('a', 'd')]
    """
    target = Target.of(backend, device)
    options = DeltaConOptions(groups=groups, seed=seed, coupling=coupling, tol=tol, dtype=dtype)
    top = whole_number("top", top)
    pair = PairJob(a, b, options, target, progress)
    origin = result_device_of(*pair.graphs)
    finds_leaders = isinstance(groups, str) and not pair.grouping.is_exact

    def job(chosen: Backend) -> DeltaConChanges:
        system_pair = pair.system_pair(chosen)
        changed = _changed_edges(system_pair)
        result, scores = _grouped_scores(chosen, pair, system_pair, changed.nodes, progress)
        leaders = Leaders(changed.nodes, changed.ends, scores, pair.grouping.is_exact)
        if finds_leaders and len(changed.nodes):
            _settle(leaders, chosen, pair, system_pair, top, progress)

        node_scores = options.distance_scale * leaders.scores
        edge_scores = node_scores[changed.ends].sum(axis=1)
        ranked_nodes, ranked_edges = leaders.rankings()
        names = pair.names[changed.nodes]
        sources, targets = names[changed.ends[ranked_edges].T].tolist()
        n_exact, n_exact_edges = leaders.count_certain()
        return DeltaConChanges(
            **vars(result),
            nodes=names[ranked_nodes].tolist(),
            node_scores=origin.asarray(node_scores[ranked_nodes]),
            edges=list(zip(sources, targets)),
            edge_scores=origin.asarray(edge_scores[ranked_edges]),
            edge_weights=origin.asarray(changed.weights[ranked_edges]),
            n_exact=n_exact,
            n_exact_edges=n_exact_edges,
        )

    return target.run(job, pair.workload(_TYPICAL_COLUMNS if finds_leaders else None), origin)
