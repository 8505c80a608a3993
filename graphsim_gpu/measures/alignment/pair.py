"""The call `align` and its result. Stored pickles name this module."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from ...backends.base import Backend
from ...backends.dispatch import Target
from ...backends.workload import Operation, Workload
from ...core.errors import warn
from ...core.options import one_of
from ...core.types import DeviceLike, Float64s, Int64s
from ...graph.batch import GraphBatch
from ...graph.graph import Graph, result_device_of, storage_of
from ...graph.isomorphism.copies import find_isomorphism
from ...graph.isomorphism.labelled import LabelledGraph
from ...graph.isomorphism.matchings import UNMATCHED, inverse_of, merged, share_of_edges_kept
from ...graph.names import name_array
from ...graph.signs import refuse_negative_weights
from ...io.load import GraphLike, as_graphs
from ...reports import charts
from ...reports.provenance import given_options, pair_read, provenance
from ...reports.report import Naming, Report
from ...reports.results import Plottable, Result, remembering, scalars_of
from ...reports.table import Table
from ...reports.text import counted, percent
from ...runtime.blas import blas_threads_for
from ...runtime.progress import Progress, filling
from ..comparable import ALL_LABELS, warn_of_one_sided_labels
from . import confidence, dense, rivals, seeds, sparse
from .features import features_of
from .known import KnownLike, NamePairs, known_matching, name_pairs
from .padded import PaddedProblem, padded_size
from .units import in_one_unit

METHODS = ("auto", "dense", "sparse")
DENSE_UP_TO = 3000
_LEAST_SPARSE_CONFIDENCE = 0.7
_SURE = 0.9
_AMBIGUOUS = (
    "very different matchings do about as well, as the shifts of a lattice do, so no pair can be "
    "trusted; known pairs (known=, --known) from all over the graph would settle it"
)


@dataclass(frozen=True, repr=False)
class Alignment(Result, Plottable):
    """The result of `align`.

    Attributes:
        matching: From names in `a` to names in `b`, one to one, in the order of `a`'s nodes. A node
            that was left unmatched is not in it.
        confidence: For each name in `matching`, about how likely its pair is right, from 0 to 1.
        edges_kept: Of the graph with fewer edges, the share that the matching maps onto edges of
            the other, with the same direction and label.
        method: `"dense"` or `"sparse"`.
        backend: The name of the backend that ran.
    """

    matching: dict[Hashable, Hashable]
    confidence: dict[Hashable, float]
    edges_kept: float
    method: str
    backend: str

    def __repr__(self) -> str:
        return (
            f"Alignment({len(self.matching):,} pairs, edges_kept={self.edges_kept:.3f}, "
            f"method={self.method!r}, backend={self.backend!r})"
        )

    def _report(self, naming: Naming) -> Report:
        confidence = np.fromiter(self.confidence.values(), np.float64, len(self.matching))
        pairs = {
            "node": name_array(self.matching),
            "match": name_array(self.matching.values()),
            "confidence": confidence,
        }
        answer = (
            f"The matching has {counted(len(confidence), 'pair')} of nodes, and keeps "
            f"{percent(self.edges_kept)} of the edges. {np.count_nonzero(confidence >= _SURE):,} "
            f"of the pairs have a confidence of {_SURE} or more."
        )
        return Report(
            "Which node is which",
            answer,
            {"pairs": len(confidence), **scalars_of(self)},
            {"pairs": Table(pairs, nodes=("node", "match"))},
            charts.histogram(confidence, "confidence", "pairs", span=(0, 1)),
        )


class _Problem(NamedTuple):
    """Both graphs in order of degree, and the matching of the known pairs between them."""

    a: LabelledGraph
    b: LabelledGraph
    known: Int64s


def _problem_of(graphs: list[Graph], pairs: NamePairs) -> _Problem:
    batch = GraphBatch.of(graphs)
    warn_of_one_sided_labels([batch], ALL_LABELS)
    a = LabelledGraph.of(batch, 0)
    b = LabelledGraph.of(batch, 1)
    if a.n_nodes and b.n_nodes and not np.isin(a.labels, b.labels).any():
        examples = [batch.node_labels.values[graph.labels[0]] for graph in (a, b)]
        if None not in examples:  # Otherwise there has been a warning already.
            warn(
                f"the graphs share no node label (one has {examples[0]!r}, the other "
                f"{examples[1]!r}), so no node can be matched; labels must be equal, so round "
                "measured ones, or drop them with node_label='none'"
            )
    n_weighted = sum(graph.arcs.has_varied_values() for graph in (a, b))
    if n_weighted == 1:
        warn("only one of the graphs has weights that differ, so the alignment ignores them")
    if n_weighted < 2:
        a, b = (replace(graph, arcs=graph.arcs.pattern()) for graph in (a, b))

    # Each known pair gets a label of its own, which no method can then break.
    known = known_matching(pairs, graphs[0], graphs[1], (a.labels, b.labels))
    nodes = np.flatnonzero(known != UNMATCHED)
    is_known_b = inverse_of(known, b.n_nodes) != UNMATCHED
    new_label = len(batch.node_labels.values)
    a.labels[nodes] = new_label
    b.labels[is_known_b] = new_label
    a = a.by_degree()
    b = b.by_degree()
    known = np.append(np.argsort(b.positions), UNMATCHED)[known[a.positions]]
    nodes = np.flatnonzero(known != UNMATCHED)
    a.labels[nodes] = new_label + np.arange(len(nodes))
    b.labels[known[nodes]] = a.labels[nodes]
    return _Problem(a, b, known)


def _align_densely(
    backend: Backend, a: LabelledGraph, b: LabelledGraph, bar: Progress
) -> tuple[Int64s, Float64s]:
    needed = dense.BYTES_PER_PAIR * padded_size(a, b) ** 2
    job = f"a dense alignment of {a.n_nodes:,} and {b.n_nodes:,} nodes"
    backend.require_memory(needed, job, "use method='sparse' (--method sparse)")
    padded = PaddedProblem(backend.device, a, b)
    with blas_threads_for(padded.size):
        return dense.solve(backend, padded, features_of(a), features_of(b), bar)


def _align_sparsely(backend: Backend, problem: _Problem, bar: Progress) -> sparse.Grown:
    a, b, known = problem
    first_pairs = merged(known, seeds.from_cores(backend, a, b, bar), b.n_nodes)
    first_pairs = merged(first_pairs, seeds.from_signatures(a, b), b.n_nodes)
    return sparse.grow(a, b, first_pairs, known, bar)


def likeliest_matching(
    backend: Backend, a: LabelledGraph, b: LabelledGraph, method: str, bar: Progress
) -> Int64s:
    """Return a matching with even its unsure pairs, between the nodes in their given order.

    This is the entry point for other measures.
    """
    a = a.by_degree()
    b = b.by_degree()
    if method == "dense":
        matching, _ = _align_densely(backend, a, b, bar)
    else:
        matching, _ = _align_sparsely(backend, _Problem(a, b, np.full(a.n_nodes, UNMATCHED)), bar)
    return np.append(b.positions, UNMATCHED)[matching][np.argsort(a.positions)]


def _solve(
    backend: Backend, problem: _Problem, method: str, progress: bool
) -> tuple[Int64s, Float64s]:
    """Return the matching, and the confidence of each node of a in its partner."""
    a, b, known = problem
    if not (a.n_nodes and b.n_nodes):
        return known, np.zeros(a.n_nodes)
    if copy := find_isomorphism(*in_one_unit(a, b)):
        return copy.matching, 1 / copy.n_alike
    if method == "dense":
        with Progress(progress, "aligning", dense.N_STEPS) as bar:
            matching, support = _align_densely(backend, a, b, bar)
        sureness = confidence.of_dense(a, b, matching, support)
    else:
        with Progress(progress, "aligning") as bar:
            matching, probabilities = _align_sparsely(backend, problem, bar)
            if rivals.has_rival(a, b, matching, known, bar):
                warn(_AMBIGUOUS)
                return known, np.where(known == UNMATCHED, 0.0, 1.0)
        sureness = confidence.of_sparse(a, b, matching, probabilities)
        is_given = (sureness >= _LEAST_SPARSE_CONFIDENCE) | (known != UNMATCHED)
        matching = np.where(is_given, matching, UNMATCHED)
    return matching, np.where(known == UNMATCHED, sureness, 1.0)


def _workload(problem: _Problem, method: str) -> Workload:
    size = padded_size(problem.a, problem.b) if method == "dense" else seeds.CORE_SIZE
    operations = (Operation.DENSE_ALGEBRA, Operation.ASSIGNMENTS)
    return Workload(3e-6 * size**2, operations, transfer_bytes=100 * size**2)


def align(
    a: GraphLike,
    b: GraphLike,
    *,
    known: KnownLike | None = None,
    method: Literal["auto", "dense", "sparse"] = "auto",
    backend: str = "auto",
    device: DeviceLike | None = None,
    progress: bool = False,
) -> Alignment:
    """Say which node of one graph is which node of another, from their edges alone.

    It looks for the one-to-one matching that keeps most edges, with their directions, labels and
    weights. Names play no part, and nodes with different labels are never matched. A renamed copy
    is found exactly.

    Args:
        a: A graph, or anything that `as_graph` takes.
        b: The other graph, of any size.
        known: Pairs that must be in the result: a mapping from names in `a` to names in `b`, or
            pairs of such names.
        method: `"dense"` relaxes the problem and matches as many nodes as can be, in memory of
            80 bytes for each pair of nodes. `"sparse"` grows a matching from seeds, in memory
            linear in the edges, and gives only pairs that are probably right. `"auto"` is dense
            up to 3,000 nodes.
        backend: `"auto"`, `"scipy"`, `"numba"`, `"torch"` or `"cupy"`.
        device: Where to compute, such as `"cpu"` or `"cuda:1"`. By default the backend chooses.
        progress: Show a bar on stderr during long work.

    Returns:
        The `matching`, each pair's `confidence`, and the share of `edges_kept`.

    Raises:
        InputError: If known pairs clash, or name a node that is not there.

    References:
        S. Gold and A. Rangarajan. A graduated assignment algorithm for graph matching. IEEE
        Transactions on Pattern Analysis and Machine Intelligence, 1996.

        A. Bommakanti and others. FUGAL: Feature-fortified Unrestricted Graph Alignment. NeurIPS,
        2024.

        L. Yartseva and M. Grossglauser. On the performance of percolation graph matching. COSN,
        2013.

    Examples:
        >>> import networkx as nx
        >>> import graphsim_gpu as gs
        >>> result = gs.align(nx.DiGraph([(1, 2), (2, 3)]), nx.DiGraph([("y", "z"), ("x", "y")]))
        >>> result.matching, result.edges_kept
        ({1: 'x', 2: 'y', 3: 'z'}, 1.0)
    """
    given = given_options(locals(), "a", "b")
    target = Target.of(backend, device)
    one_of("method", method, METHODS)
    pairs = name_pairs(known)
    with target.reading_code(), filling(progress, "reading"):
        graphs = as_graphs(a, b)
    for graph in graphs:
        refuse_negative_weights(storage_of(graph).matrix, "alignment")
    problem = _problem_of(graphs, pairs)
    if method == "auto":
        method = "dense" if max(graph.n_nodes for graph in graphs) <= DENSE_UP_TO else "sparse"

    def job(chosen: Backend) -> Alignment:
        matching, sureness = _solve(chosen, problem, method, progress)
        in_given_order = np.argsort(problem.a.positions)
        nodes = in_given_order[matching[in_given_order] != UNMATCHED]
        names = storage_of(graphs[0]).names[problem.a.positions[nodes]].tolist()
        partners = storage_of(graphs[1]).names[problem.b.positions[matching[nodes]]].tolist()
        return Alignment(
            matching=dict(zip(names, partners)),
            confidence=dict(zip(names, sureness[nodes].tolist())),
            edges_kept=share_of_edges_kept(problem.a, problem.b, matching),
            method=method,
            backend=chosen.name,
        )

    result = target.run(job, _workload(problem, method), result_device_of(*graphs))
    return remembering(result, provenance("align", pair_read((a, b), graphs), given))
