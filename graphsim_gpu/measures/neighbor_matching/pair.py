"""Neighbor matching of two graphs. Stored pickles name this module."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ...backends.base import Backend
from ...backends.dispatch import Target
from ...core.devices import Array, to_host
from ...core.errors import warn
from ...core.results import have_equal_fields
from ...core.types import DeviceLike, FloatType
from ...graph.batch import GraphBatch
from ...graph.graph import result_device_of, storage_of
from ...graph.names import name_array
from ...io.load import GraphLike, as_unweighted_pair, has_weights
from ...reports import charts
from ...reports.provenance import given_options, pair_read, provenance
from ...reports.report import Naming, Report
from ...reports.results import Plottable, Result, detail_of, remembering, scalars_of
from ...reports.table import Table
from ...reports.text import counted
from ..comparable import note_ignored_weights, warn_of_one_sided_labels
from . import decay
from .edges import matching_with_edges
from .iteration import match_all, workload_of
from .options import MAX_ITER, MatchingOptions
from .quotient import Quotient


@dataclass(frozen=True)
class NeighborMatchingResult(Result, Plottable):
    """The result of `neighbor_matching`.

    Attributes:
        scores: From 0 to 1, with a row for each node of `a` and a column for each of `b`.
        similarity: The weight of `matching`, over the number of nodes.
        matching: The one-to-one matching of highest total score, from names in `a` to those in `b`.
            Ties are broken so as to keep edges. To learn which node is which, use `align`.
        iterations: The number of sweeps.
        converged: Whether they reached `tol` within `max_iter`.
        backend: The name of the backend that ran.
    """

    scores: Array = field(repr=False)
    similarity: float
    matching: dict[Hashable, Hashable] = field(repr=False)
    iterations: int
    converged: bool
    backend: str

    __eq__ = have_equal_fields

    def _report(self, naming: Naming) -> Report:
        answer = (
            f"The graphs have a similarity of {self.similarity:.3g} by neighbor matching, where "
            "isomorphic ones have 1."
        )
        columns = {"node": name_array(self.matching), "match": name_array(self.matching.values())}
        picture = None
        if (cells := detail_of(self, "matched_cells")) is not None:
            scores = to_host(self.scores)
            columns["score"] = scores[tuple(cells)]
            best = np.argsort(-columns["score"], kind="stable")[: charts.MOST_TICK_LABELS]
            rows, partners = (naming.nodes(columns[side][best]) for side in ("node", "match"))
            title = f"The {counted(len(best), 'best matched pair')}, along the diagonal"
            values = scores[np.ix_(*cells[:, best])]
            picture = charts.matrix(values, rows, partners, "score", title)
        tables = {"matching": Table(columns, nodes=("node", "match"))}
        warnings = detail_of(self, "warnings", ())
        return Report(
            "Neighbor matching", answer, scalars_of(self), tables, picture, None, warnings
        )


def neighbor_matching(
    a: GraphLike,
    b: GraphLike | None = None,
    *,
    tol: float = 1e-4,
    max_iter: int = MAX_ITER,
    damping: float = 0.0,
    normalize: Literal["min", "max"] = "min",
    complement: bool = False,
    dtype: FloatType = "float64",
    backend: str = "auto",
    device: DeviceLike | None = None,
    progress: bool = False,
) -> NeighborMatchingResult:
    """Score every pair of nodes by how well their neighbours can be matched.

    Scores start at 1. A sweep sets `x[i, j]` to the weight of the best assignment between the
    neighbours of i and of j, over the larger degree, averaged over both directions. It solves one
    assignment for each pair of nodes, and memory is about three score matrices.

    Args:
        a: A graph, or anything that `as_graph` takes. Names and weights are ignored. Nodes with
            different labels score 0.
        b: The other graph. By default `a` is compared with itself.
        tol: Sweeps stop when no score changes by this much.
        max_iter: They also stop after so many, with a warning.
        damping: Sets `x = damping + (1 - damping) * update`. Without it, the scores of undirected
            graphs usually decay to 0, with a warning; 0.1 is a good value.
        normalize: Whether the similarity divides by the `"min"` or the `"max"` number of nodes.
        complement: Work on the complements, which is better and faster for dense graphs.
        dtype: The type to compute in: `"float64"` or `"float32"`.
        backend: `"auto"`, `"scipy"`, `"numba"`, `"torch"` or `"cupy"`.
        device: Where to compute, such as `"cpu"` or `"cuda:1"`. By default the backend chooses.
        progress: Show a bar on stderr during long work.

    Returns:
        The nodes' `scores`, the best `matching`, and the graphs' `similarity`.

    References:
        M. Nikolic. Measuring similarity of graph nodes by neighbor matching. Intelligent Data
        Analysis 16(6), 2012.

    Examples:
        >>> import networkx as nx
        >>> import graphsim_gpu as gs
        >>> gs.neighbor_matching(nx.DiGraph([(1, 2)]), nx.DiGraph([("x", "y")])).matching
        {1: 'x', 2: 'y'}
    """
    given = given_options(locals(), "a", "b")
    target = Target.of(backend, device)
    options = MatchingOptions(
        tol=tol,
        max_iter=max_iter,
        damping=damping,
        normalize=normalize,
        complement=complement,
        dtype=dtype,
    )
    with target.reading_code():
        graphs = as_unweighted_pair(a, b)
        if any(has_weights(graph) for graph in (a, b) if graph is not None):
            note_ignored_weights()
    first = graphs[0]
    second = graphs[-1]
    origin = result_device_of(first, second)

    def job(chosen: Backend) -> NeighborMatchingResult:
        chosen.require_dtype(options.dtype)
        chosen.require_memory(
            options.bytes_for(first.n_nodes, second.n_nodes),
            f"neighbor matching of {first.n_nodes:,} against {second.n_nodes:,} nodes",
            "use dtype='float32', or ned_nearest, which stores no matrix",
        )
        both = GraphBatch.of(graphs)  # This gives the two the same label codes.
        warn_of_one_sided_labels([both], ["node"])
        directed = first.directed or second.directed
        quotients = [
            Quotient(both.take(np.array([graph])), directed, options.complement)
            for graph in range(len(graphs))
        ]
        decays = decay.will_decay(quotients[0], quotients[-1], options)
        if decays:
            warn(decay.WARNING)
        outcome = match_all(chosen, quotients[0], quotients[-1], options, progress, decays)
        for message in outcome.warnings:
            warn(message)

        partners = matching_with_edges(both, outcome.scores, to_host(outcome.columns))
        is_matched = partners >= 0
        names = storage_of(first).names[is_matched].tolist()
        partner_names = storage_of(second).names[partners[is_matched]].tolist()
        result = NeighborMatchingResult(
            scores=origin.asarray(outcome.scores),
            similarity=float(outcome.similarities[0, 0]),
            matching=dict(zip(names, partner_names)),
            iterations=outcome.n_sweeps,
            converged=outcome.converged,
            backend=chosen.name,
        )
        made_by = provenance(
            "neighbor_matching",
            pair_read((a, b), graphs, weighted=False),
            given,
            matched_cells=np.array([np.flatnonzero(is_matched), partners[is_matched]]),
            warnings=[decay.WARNING] * decays + outcome.warnings,
        )
        return remembering(result, made_by)

    return target.run(job, workload_of(first.n_nodes * second.n_nodes), origin)
