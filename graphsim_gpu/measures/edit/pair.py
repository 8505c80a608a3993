"""The call `edit_distance` and its result. Stored pickles name this module."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from ...backends.base import Backend
from ...backends.dispatch import Target
from ...backends.workload import Operation, Workload
from ...core.types import DeviceLike, Int64s
from ...graph.batch import GraphBatch, is_directed
from ...graph.endpoints import positions_in
from ...graph.graph import result_device_of, storage_of
from ...graph.isomorphism.copies import find_copy
from ...io.load import GraphLike, as_graphs
from ...runtime.progress import Progress, filling
from ..comparable import (
    ALL_LABELS,
    warn_of_one_sided_labels,
    warn_of_parallel_edges,
    warn_of_unused_cost_functions,
)
from .bounds.starts import unweighted_graph
from .comparison import UNMAPPED, Bounds
from .costs import EditCosts
from .edit_path import Edit, EditPath
from .exact.solver import Solver
from .job import EditJob
from .options import EditOptions


@dataclass(frozen=True, repr=False)
class EditDistance:
    """The result of `edit_distance`.

    Attributes:
        distance: The cost of `edits`, which are the cheapest that were found.
        lower: No edits cost less.
        exact: Whether the two are equal, so that `distance` is proven.
        mapping: From names in `a` to names in `b`. A deleted node is not in it.
        edits: What turns `a` into `b`, in order, such as `("delete_edge", source, target)` or
            `("relabel_node", node, label)`. An inserted node is `("new", its name in b)`.
        backend: The name of the backend that ran.
    """

    distance: float
    lower: float
    exact: bool
    mapping: dict[Hashable, Hashable]
    edits: list[Edit]
    backend: str

    def __repr__(self) -> str:
        return (
            f"EditDistance(distance={self.distance:g}, lower={self.lower:g}, exact={self.exact}, "
            f"{len(self.edits):,} edits)"
        )


def edit_distance(
    a: GraphLike,
    b: GraphLike,
    *,
    costs: EditCosts | None = None,
    timeout: float | None = None,
    budget: int | None = None,
    backend: str = "auto",
    device: DeviceLike | None = None,
    progress: bool = False,
) -> EditDistance:
    """Find the cheapest insertions, deletions and relabellings that turn `a` into `b`.

    It finds a good mapping of the nodes, and then proves that none is better. The proof can take
    exponential time, so it may end with the best found and a lower bound. Names and weights play
    no part, and a renamed copy is at 0.

    Args:
        a: A graph, or anything that `as_graph` takes.
        b: The other graph. Both are directed, or neither.
        costs: What each edit costs. By default 1.
        timeout: Stop after about so many seconds of searching.
        budget: Stop after so many steps, each the work of one assignment between the nodes. With
            neither limit, it is as many as take a few seconds.
        backend: `"auto"`, `"scipy"`, `"numba"`, `"torch"` or `"cupy"`. The search itself runs on
            the CPU, and with `"scipy"` as plain Python.
        device: Where to compute, such as `"cpu"` or `"cuda:1"`. By default the backend chooses.
        progress: Show the two bounds on stderr during long work.

    Returns:
        The `distance`, whether it is `exact`, a `lower` bound, the `mapping` and the `edits`.

    References:
        A. Sanfeliu and K.-S. Fu. A distance measure between attributed relational graphs for
        pattern recognition. IEEE Transactions on Systems, Man, and Cybernetics, 1983.

        S. Bougleux, L. Brun and others. Graph edit distance as a quadratic assignment problem.
        Pattern Recognition Letters, 2017.

    Examples:
        >>> import networkx as nx
        >>> import graphsim_gpu as gs
        >>> gs.edit_distance(nx.cycle_graph(6), nx.path_graph(5))
        EditDistance(distance=3, lower=3, exact=True, 3 edits)
    """
    target = Target.of(backend, device)
    options = EditOptions(costs=costs, timeout=timeout, budget=budget)
    with target.reading_code(), filling(progress, "reading"):
        graphs = as_graphs(a, b, weighted=False)
    batch = GraphBatch.of(graphs)
    directed = is_directed(batch)
    warn_of_one_sided_labels([batch], ALL_LABELS)
    warn_of_parallel_edges([batch])
    warn_of_unused_cost_functions([batch], costs)
    source_names, target_names = (storage_of(graph).names for graph in graphs)
    by_name = positions_in(target_names, source_names)

    def named(mapping: Int64s) -> dict[Hashable, Hashable]:
        kept = np.flatnonzero(mapping != UNMAPPED)
        return dict(zip(source_names[kept].tolist(), target_names[mapping[kept]].tolist()))

    workload = Workload(3e-6 * min(batch.sizes.max(), 1000) ** 2, (Operation.ASSIGNMENTS,))
    origin = result_device_of(*graphs)
    with target.host_code():
        copy = find_copy(
            unweighted_graph(batch, 0, directed), unweighted_graph(batch, 1, directed), by_name
        )
        if copy is not None:
            return EditDistance(0.0, 0.0, True, named(copy), [], target.choose(Workload()).name)
        sources, targets = (batch.take(np.array([number])) for number in (0, 1))
        job = EditJob.of(sources, targets, directed, options.costs)

    def solve(chosen: Backend) -> EditDistance:
        only = np.zeros(1, np.int64)
        bounds = Bounds.unknown(job.comparison.sources, only, only, with_mappings=True)
        with Progress(progress, "edit distance") as bar:
            Solver(chosen, job, bounds, options.pair_budget).solve(bar, guess=by_name)
        return EditDistance(
            distance=job.costs.value_of(bounds.upper).item(),
            lower=job.costs.value_of(bounds.lower).item(),
            exact=bool(bounds.lower[0] == bounds.upper[0]),
            mapping=named(bounds.mapping(0)),
            edits=EditPath(job, 0, 0, bounds.mapping(0)).edits(source_names, target_names),
            backend=chosen.name,
        )

    return target.run(solve, workload, origin)
