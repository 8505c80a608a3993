"""The call `align` and its result. Stored pickles name this module."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from itertools import chain
from typing import Literal

import numpy as np

from ...backends.base import Backend
from ...backends.dispatch import Target
from ...backends.workload import Operation, Workload
from ...core.errors import warn
from ...core.keys import ranks_among_equals
from ...core.options import one_of, whole_number
from ...core.types import DeviceLike, Int64s
from ...graph.graph import Graph, result_device_of, storage_of
from ...graph.isomorphism.labelled import LabelledGraph
from ...graph.isomorphism.matchings import UNMATCHED, share_of_edges_kept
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
from . import methods, seeds
from .evidence import Evidence
from .features import FeaturesLike, features_of
from .known import KnownLike, name_pairs
from .padded import padded_size
from .problem import Problem, problem_of
from .solver import Solver

METHODS = ("auto", "dense", "sparse")
DENSE_UP_TO = 3000
_SURE = 0.9
_WARN_FROM = 40
"""Nearly every smaller graph has some symmetry, and its confidences are soon read."""
_AMBIGUOUS = (
    "very different matchings do about as well, as a mirror image or the shift of a lattice does; "
    "a few known pairs (known=, --known) from all over the graph would settle it"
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
        candidates: For every name in `a`, its likeliest partners, the likeliest first. It is empty
            unless they were asked for.
        ambiguous: Whether a very different matching does about as well, such as a mirror image.
    """

    matching: dict[Hashable, Hashable]
    confidence: dict[Hashable, float]
    edges_kept: float
    method: str
    backend: str
    candidates: dict[Hashable, list[Hashable]] = field(default_factory=dict)
    ambiguous: bool = False

    def __setstate__(self, state: dict[str, object]) -> None:
        super().__setstate__(state)
        vars(self).setdefault("candidates", {})  # Older pickles lack these.
        vars(self).setdefault("ambiguous", False)

    def __repr__(self) -> str:
        return (
            f"Alignment({len(self.matching):,} pairs, edges_kept={self.edges_kept:.3f}, "
            f"method={self.method!r}, backend={self.backend!r})"
        )

    def _candidates_table(self) -> Table:
        """Return a row for each candidate. Those that are in the matching have a confidence."""
        lengths = np.fromiter(map(len, self.candidates.values()), np.int64)
        nodes = np.repeat(np.arange(len(lengths)), lengths)
        pairs = ((node, one) for node, listed in self.candidates.items() for one in listed)
        levels = dict(zip(self.matching.items(), self.confidence.values()))
        columns = {
            "node": name_array(self.candidates)[nodes],
            "candidate": name_array(list(chain(*self.candidates.values()))),
            "rank": ranks_among_equals(nodes) + 1,
            "confidence": np.fromiter((levels.get(pair, np.nan) for pair in pairs), np.float64),
        }
        return Table(columns, nodes=("node", "candidate"))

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
        if self.ambiguous:
            answer += f" But {_AMBIGUOUS}."
        tables = {"pairs": Table(pairs, nodes=("node", "match"))}
        if self.candidates:
            tables = {"candidates": self._candidates_table(), **tables}
        return Report(
            "Which node is which",
            answer,
            {"pairs": len(confidence), **scalars_of(self)},
            tables,
            charts.histogram(confidence, "confidence", "pairs", span=(0, 1)),
        )


def likeliest_matching(
    backend: Backend, a: LabelledGraph, b: LabelledGraph, method: str, bar: Progress
) -> Int64s:
    """Return a matching with even its unsure pairs, between the nodes in their given order.

    This is the entry point for other measures.
    """
    problem = Problem.of(a.by_degree(), b.by_degree())
    if method == "dense":
        with blas_threads_for(padded_size(a, b)):
            matching = methods.dense_search(backend, problem, Evidence.none(), bar).best().matching
    else:
        grown = methods.first_growth(backend, problem, Evidence.none(), problem.known, bar)
        matching = grown.matching
    return np.append(problem.b.positions, UNMATCHED)[matching][np.argsort(problem.a.positions)]


def _workload(problem: Problem, method: str) -> Workload:
    size = padded_size(problem.a, problem.b) if method == "dense" else seeds.CORE_SIZE
    operations = (Operation.DENSE_ALGEBRA, Operation.ASSIGNMENTS)
    return Workload(3e-6 * size**2, operations, transfer_bytes=100 * size**2)


def _named_lists(
    lists: Int64s, problem: Problem, graphs: list[Graph]
) -> dict[Hashable, list[Hashable]]:
    lists = lists[np.argsort(problem.a.positions)]
    names = storage_of(graphs[1]).names[problem.b.positions[lists]].tolist()
    lengths = np.count_nonzero(lists != UNMATCHED, axis=1).tolist()
    named = (row[:length] for row, length in zip(names, lengths))
    return dict(zip(storage_of(graphs[0]).names.tolist(), named))


def align(
    a: GraphLike,
    b: GraphLike,
    *,
    known: KnownLike | None = None,
    features: FeaturesLike | None = None,
    candidates: int = 0,
    method: Literal["auto", "dense", "sparse"] = "auto",
    backend: str = "auto",
    device: DeviceLike | None = None,
    progress: bool = False,
) -> Alignment:
    """Say which node of one graph is which node of another.

    It looks for the one-to-one matching that keeps most edges, with their directions, labels and
    weights. Names play no part, and nodes with different labels are never matched. A renamed copy
    is found exactly.

    Args:
        a: A graph, or anything that `as_graph` takes.
        b: The other graph, of any size.
        known: Pairs that must be in the result: a mapping from names in `a` to names in `b`, or
            pairs of such names.
        features: Measured attributes of the nodes, as a pair of arrays: one for each graph, with a
            row for each node and the same columns. A data frame or a mapping is matched by name.
            How much each column counts is learned, so useless ones do no harm.
        candidates: How many partners to rank for every node.
        method: `"dense"` relaxes the problem and matches as many nodes as can be, in memory of
            80 bytes for each pair of nodes. `"sparse"` grows a matching from seeds, in memory
            linear in the edges, and gives only the pairs that it settles on. `"auto"` is dense
            up to 3,000 nodes.
        backend: `"auto"`, `"scipy"`, `"numba"`, `"torch"` or `"cupy"`.
        device: Where to compute, such as `"cpu"` or `"cuda:1"`. By default the backend chooses.
        progress: Show a bar on stderr during long work.

    Returns:
        The `matching`, each pair's `confidence`, the share of `edges_kept`, and any `candidates`.

    Raises:
        InputError: If known pairs clash, or name a node that is not there, or if the features do
            not fit the graphs.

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
    count = whole_number("candidates", candidates, least=0)
    pairs = name_pairs(known)
    with target.reading_code(), filling(progress, "reading"):
        graphs = as_graphs(a, b)
    for graph in graphs:
        refuse_negative_weights(storage_of(graph).matrix, "alignment")
    problem = problem_of(graphs, pairs)
    ranks = None
    if features is not None:
        ours, theirs = features_of(features, *graphs)
        ranks = ours[problem.a.positions], theirs[problem.b.positions]
    if method == "auto":
        method = "dense" if max(graph.n_nodes for graph in graphs) <= DENSE_UP_TO else "sparse"

    def job(chosen: Backend) -> Alignment:
        with Progress(progress, "aligning") as bar:
            solver = Solver(chosen, problem, method, bar)
            answer = solver.solve(ranks)
            lists = _named_lists(solver.candidates(answer, count), problem, graphs) if count else {}
        if answer.is_ambiguous and not solver.is_copy and problem.a.n_nodes > _WARN_FROM:
            warn(_AMBIGUOUS)
        in_given_order = np.argsort(problem.a.positions)
        nodes = in_given_order[answer.matching[in_given_order] != UNMATCHED]
        names = storage_of(graphs[0]).names[problem.a.positions[nodes]].tolist()
        partners = storage_of(graphs[1]).names[problem.b.positions[answer.matching[nodes]]].tolist()
        return Alignment(
            matching=dict(zip(names, partners)),
            confidence=dict(zip(names, answer.confidence[nodes].tolist())),
            edges_kept=share_of_edges_kept(problem.a, problem.b, answer.matching),
            method=method,
            backend=chosen.name,
            candidates=lists,
            ambiguous=answer.is_ambiguous,
        )

    result = target.run(job, _workload(problem, method), result_device_of(*graphs))
    return remembering(result, provenance("align", pair_read((a, b), graphs), given))
