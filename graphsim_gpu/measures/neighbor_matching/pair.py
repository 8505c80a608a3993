"""Neighbor matching of two graphs."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...backends.base import Backend
from ...backends.dispatch import Target
from ...core.devices import Array, result_device, to_host
from ...core.errors import warn
from ...graph.batch import GraphBatch
from ...io.load import as_graphs
from .iteration import MAX_ITER, Settings, Side, match_all, scipy_seconds, warnings_of


@dataclass(frozen=True)
class NeighborMatchingResult:
    scores: Array = field(repr=False)
    """From 0 to 1, with a row for each node of `a` and a column for each of `b`."""
    similarity: float
    matching: dict[Any, Any] = field(repr=False)
    """The best one-to-one matching, from names in `a` to names in `b`."""
    iterations: int
    converged: bool
    backend: str


def neighbor_matching(
    a: Any,
    b: Any = None,
    *,
    tol: float = 1e-4,
    max_iter: int = MAX_ITER,
    damping: float = 0.0,
    normalize: str = "min",
    complement: bool = False,
    dtype: Any = "float64",
    backend: str = "auto",
    device: Any = None,
    progress: bool = False,
) -> NeighborMatchingResult:
    """Score every pair of nodes by how well their neighbours can be matched (Nikolic, 2012).

    A sweep sets `x[i, j]` to the weight of the best assignment between the neighbours of i and j,
    over the larger degree, averaged over both directions. Names and weights are ignored; nodes
    with different labels score 0. A sweep solves one assignment for each pair of nodes, and
    memory is about three score matrices. Without `b`, `a` is compared with itself.

    Args:
        tol: Sweeps stop when no score changes by this much, or after `max_iter` with a warning.
        damping: Sets `x = damping + (1 - damping) * update`. Undirected graphs usually need it.
        normalize: The similarity is the best matching's weight over the `"min"` or `"max"` size.
        complement: Work on the complements, which is better and faster for dense graphs.

    >>> import networkx as nx
    >>> neighbor_matching(nx.DiGraph([(1, 2)]), nx.DiGraph([("x", "y")])).matching
    {1: 'x', 2: 'y'}
    """
    target = Target.of(backend, device)
    settings = Settings(tol, max_iter, damping, normalize, complement, dtype)
    graphs = as_graphs(*([a] if b is None or b is a else [a, b]), weighted=False)
    first, second = graphs[0], graphs[-1]
    origin = result_device(first._origin, second._origin)

    def job(chosen: Backend) -> NeighborMatchingResult:
        chosen.require(
            settings.bytes_for(first.n_nodes, second.n_nodes),
            f"neighbor matching of {first.n_nodes:,} against {second.n_nodes:,} nodes",
            "use dtype='float32', or ned_nearest, which stores no matrix",
        )
        both = GraphBatch.of(graphs)
        sides = [
            Side(both.take(np.array([at])), bool(both.directed.any()), complement)
            for at in range(len(graphs))
        ]
        outcome = match_all(chosen, sides[0], sides[-1], settings, progress)
        for message in warnings_of(outcome, settings):
            warn(message)
        columns = to_host(outcome.columns)
        names = first._names[columns >= 0].tolist(), second._names[columns[columns >= 0]].tolist()
        return NeighborMatchingResult(
            origin.asarray(outcome.scores),
            float(outcome.similarities[0, 0]),
            dict(zip(*names)),
            outcome.iterations,
            not outcome.unfinished,
            chosen.name,
        )

    return target.run(job, scipy_seconds(first.n_nodes * second.n_nodes), origin)
