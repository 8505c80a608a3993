"""The nodes and edges behind a DeltaCon difference. Stored pickles name this module."""

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...backends.base import Backend
from ...backends.dispatch import Target
from ...core.devices import HOST, Array, to_host
from ...core.errors import warn
from ...core.options import whole_number
from ...core.results import have_equal_fields
from ...core.types import DeviceLike, Float64s, FloatType, Int64s
from ...graph.graph import result_device_of
from ...graph.labels import Labels
from ...graph.names import name_array
from ...io.load import GraphLike
from ...reports.provenance import given_options, pair_read, provenance
from ...reports.report import Naming, Report
from ...reports.results import Plottable, detail_of, remembering
from ...reports.text import counted
from ...runtime.progress import Progress
from . import change_report
from .bound import SLACK
from .changed import ChangeCounts, Changed
from .distance import Block, solve_pair
from .excerpts import Excerpt, excerpt_of
from .leaders import SOLVE_ALL_UP_TO, Leaders, row_budget
from .local_rows import LocalRows
from .nearness import places_of
from .options import Coupling, DeltaConOptions, Groups
from .pair import DeltaConResult, PairJob, PartialResult
from .regions import Gathered, Region, Regions, checked_grouping, gather, given_places
from .rows import RowSolver
from .system_pair import SystemPair
from .yardstick import random_loss, warn_if_coupling_leads

_DRAWN_REGIONS = 6
_TYPICAL_COLUMNS = 96
"""A backend is chosen as if for so many columns: the groups' and the leaders' together."""


@dataclass(frozen=True, repr=False)
class DeltaConChanges(DeltaConResult, Plottable):
    """The result of `deltacon_changes`. It has the fields of `DeltaConResult`, and these.

    Its tables are `"edges"`, `"nodes"` and `"regions"`. Its picture shows the leading regions.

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
        counts: The numbers `nodes_added`, `nodes_removed`, `edges_added`, `edges_removed` and
            `edges_reweighted`.
        regions: The changes gathered by place, largest change first. Each region has a `name`, its
            changed `nodes`, the sum of their scores as its `score`, and its own `counts`.
        random_loss: About the share of the first graph's edges whose loss at random would give the
            same distance. Above 0.5 it says only that. It is `None` if there were no edges.
    """

    nodes: list[Hashable]
    node_scores: Array
    edges: list[tuple[Hashable, Hashable]]
    edge_scores: Array
    edge_weights: Array
    n_exact: int = 0
    n_exact_edges: int = 0
    counts: ChangeCounts = ChangeCounts()  # noqa: RUF009
    regions: Sequence[Region] = ()
    random_loss: float | None = None

    __eq__ = have_equal_fields

    def __repr__(self) -> str:
        counts = f"{len(self.nodes):,} nodes, {len(self.edges):,} edges"
        return f"DeltaConChanges({counts}, similarity={self.similarity:.6g})"

    def _ranked(self) -> change_report.Ranked:
        nodes = detail_of(self, "nodes")
        ends = detail_of(self, "ends")
        if nodes is None:  # A pickle of an earlier release has only the lists.
            nodes = name_array(self.nodes)
            ends = name_array(end for edge in self.edges for end in edge).reshape(-1, 2)
        return change_report.Ranked(
            nodes,
            to_host(self.node_scores),
            detail_of(self, "node_regions"),
            self.n_exact,
            ends,
            to_host(self.edge_scores),
            to_host(self.edge_weights),
            detail_of(self, "edge_regions"),
            self.n_exact_edges,
        )

    def _report(self, naming: Naming) -> Report:
        title = "What changed, and where"
        facts = {name: getattr(self, name) for name in ("similarity", "distance", "groups")}
        if not isinstance(self.regions, Regions):
            answer = f"{counted(len(self.edges), 'edge')} changed."
            return Report(title, answer, facts, change_report.tables(self._ranked(), None, naming))
        sentences = change_report.sentences(self.counts, self.regions, self.random_loss, naming)
        excerpts = detail_of(self, "excerpts", {})
        return Report(
            title,
            " ".join(sentences),
            facts | self.counts._asdict(),
            change_report.tables(self._ranked(), self.regions, naming),
            change_report.picture(excerpts, self.regions, detail_of(self, "directed"), naming),
            warnings=detail_of(self, "warnings", []) + self._caveats(),
            page_order=("regions", "nodes", "edges"),
        )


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


def _gathered(
    pair: PairJob,
    system_pair: SystemPair,
    changed: Changed,
    scores: Float64s,
    ranking: Int64s,
    given: Labels | None,
) -> tuple[Gathered, dict[int, Excerpt]]:
    """Return the regions, and by rank an excerpt of each of the leading ones."""
    before = system_pair.systems[0].matrix.to_device(HOST)
    if given is None:
        places = places_of(before, changed, scores, system_pair.is_symmetric)
    else:
        places = given.codes.astype(np.int64)
    names = pair.names[changed.nodes]
    gathered = gather(
        changed, names, scores, ranking, places, None if given is None else given.values
    )

    def excerpt(rank: int) -> Excerpt:
        edges = np.flatnonzero(gathered.of_edges == rank)
        if not len(edges):  # All of them count for the regions at their other ends.
            edges = np.flatnonzero((gathered.of_nodes[changed.ends] == rank).any(axis=1))
        return excerpt_of(before, pair.names, changed, scores, edges, not system_pair.is_symmetric)

    return gathered, {rank: excerpt(rank) for rank in range(len(gathered.regions))[:_DRAWN_REGIONS]}


def deltacon_changes(
    a: GraphLike,
    b: GraphLike,
    *,
    top: int = 20,
    by: Mapping[Hashable, Hashable] | None = None,
    groups: Groups = "auto",
    seed: int = 0,
    coupling: Coupling = "per-graph",
    tol: float = 1e-6,
    dtype: FloatType = "float64",
    backend: str = "auto",
    device: DeviceLike | None = None,
    progress: bool = False,
) -> DeltaConChanges:
    """Compute `deltacon`, and say what changed, where, and which nodes and edges are most to blame.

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
        by: The region of each node, if there is such a grouping. By default regions are found in
            the graph: changes that lie closer together than chance would put them make one.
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
        `n_exact` and `n_exact_edges` say how many of them are certain. `counts`, `regions` and
        `random_loss` sum the changes up.

    References:
        D. Koutra, J. T. Vogelstein and C. Faloutsos. DeltaCon: A Principled Massive-Graph
        Similarity Function. SIAM International Conference on Data Mining, 2013.

    Examples:
        >>> import networkx as nx
        >>> import graphsim_gpu as gs
        >>> gs.deltacon_changes(nx.path_graph("abcd"), nx.cycle_graph("abcd")).edges
        [('a', 'd')]
    """
    given = given_options(locals(), "a", "b")
    target = Target.of(backend, device)
    by = checked_grouping(by)
    options = DeltaConOptions(groups=groups, seed=seed, coupling=coupling, tol=tol, dtype=dtype)
    top = whole_number("top", top)
    pair = PairJob(a, b, options, target, progress)
    origin = result_device_of(*pair.graphs)
    finds_leaders = isinstance(groups, str) and not pair.grouping.is_exact

    def job(chosen: Backend) -> DeltaConChanges:
        system_pair = pair.system_pair(chosen)
        changed = Changed.between(system_pair, pair.absent_nodes(0), pair.absent_nodes(1))
        names = pair.names[changed.nodes]
        places = None if by is None else given_places(by, names)
        result, scores = _grouped_scores(chosen, pair, system_pair, changed.nodes, progress)
        leaders = Leaders(changed.nodes, changed.ends, scores, pair.grouping.is_exact)
        if finds_leaders and len(changed.nodes):
            _settle(leaders, chosen, pair, system_pair, top, progress)

        node_scores = options.distance_scale * leaders.scores
        edge_scores = node_scores[changed.ends].sum(axis=1)
        ranked_nodes, ranked_edges = leaders.rankings()
        gathered, excerpts = _gathered(
            pair, system_pair, changed, node_scores, ranked_nodes, places
        )
        warning = None
        if options.coupling == "per-graph":
            warning = warn_if_coupling_leads(system_pair, changed, ranked_nodes)
        ends = names[changed.ends[ranked_edges]]
        sources, targets = ends.T.tolist()
        n_exact, n_exact_edges = leaders.count_certain()
        changes = DeltaConChanges(
            **vars(result),
            nodes=names[ranked_nodes].tolist(),
            node_scores=origin.asarray(node_scores[ranked_nodes]),
            edges=list(zip(sources, targets)),
            edge_scores=origin.asarray(edge_scores[ranked_edges]),
            edge_weights=origin.asarray(changed.weights[ranked_edges]),
            n_exact=n_exact,
            n_exact_edges=n_exact_edges,
            counts=changed.counts(),
            regions=gathered.regions,
            random_loss=random_loss(chosen, pair, system_pair, result.distance, len(ends)),
        )
        made_by = provenance(
            "deltacon_changes",
            pair_read((a, b), pair.graphs),
            given,
            nodes=names[ranked_nodes],
            ends=ends,
            node_regions=gathered.of_nodes[ranked_nodes],
            edge_regions=gathered.of_edges[ranked_edges],
            excerpts=excerpts,
            directed=not system_pair.is_symmetric,
            warnings=[warning] if warning else [],
        )
        return remembering(changes, made_by)

    return target.run(job, pair.workload(_TYPICAL_COLUMNS if finds_leaders else None), origin)
