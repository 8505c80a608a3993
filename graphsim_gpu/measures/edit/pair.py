"""The call `edit_distance` and its result. Stored pickles name this module."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np

from ...backends.base import Backend
from ...backends.dispatch import Target
from ...backends.workload import Operation, Workload
from ...core.types import DeviceLike, Int64s
from ...graph.batch import GraphBatch, is_directed
from ...graph.endpoints import positions_in
from ...graph.graph import result_device_of, storage_of
from ...graph.isomorphism.copies import find_copy
from ...graph.names import name_array
from ...io.load import GraphLike, as_graphs
from ...reports import molecules
from ...reports.provenance import given_options, pair_read, provenance
from ...reports.report import Naming, Report
from ...reports.results import Plottable, Result, detail_of, remembering, scalars_of
from ...reports.table import Table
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
from .edit_report import counts_in_words, edit_picture, edit_table, sketch_of
from .exact.solver import Solver
from .job import EditJob
from .options import EditOptions


@dataclass(frozen=True, repr=False)
class EditDistance(Result, Plottable):
    """The result of `edit_distance`.

    Attributes:
        distance: The cost of `edits`, which are the cheapest that were found.
        lower: No edits cost less.
        exact: Whether the two are equal, so that `distance` is proven.
        mapping: From names in `a` to names in `b`. A deleted node is not in it.
        edits: What turns `a` into `b`, in order, such as `("delete_edge", source, target)` or
            `("relabel_node", node, label)`. An inserted node is `("new", its name in b)`.
        backend: The name of the backend that ran.
        normalized: `distance` over the cost of deleting all of `a` and inserting all of `b`, from 0
            to 1. It is NaN in a result that was pickled before this field existed.
    """

    distance: float
    lower: float
    exact: bool
    mapping: dict[Hashable, Hashable]
    edits: list[Edit]
    backend: str
    normalized: float = math.nan

    def __repr__(self) -> str:
        return (
            f"EditDistance(distance={self.distance:g}, lower={self.lower:g}, exact={self.exact}, "
            f"{len(self.edits):,} edits)"
        )

    def _report(self, naming: Naming) -> Report:
        answer = f"The edit distance is {self.distance:g}"
        if not self.exact:
            answer = f"The edit distance is at least {self.lower:g}, and at most {self.distance:g}"
        answer += (
            f": {counts_in_words(self.edits)}." if self.edits else ": the graphs are the same."
        )
        mapping = {"node": name_array(self.mapping), "match": name_array(self.mapping.values())}
        tables = {"edits": edit_table(self.edits), "mapping": Table(mapping, ("node", "match"))}
        report = Report("Edit distance", answer, scalars_of(self), tables)
        source, target = detail_of(self, "structures", (None, None))
        if source is None or target is None:
            picture = edit_picture(detail_of(self, "sketch"), self.edits, naming)
            return replace(report, picture=picture)
        pair = molecules.marked_pair(source, target, self.edits, self.mapping)
        shown = [molecules.Exhibit(f"distance {self.distance:g}", pair)]
        picture = molecules.picture_of(shown)
        return replace(report, picture=picture, drawings=lambda _: molecules.drawings_of(shown))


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
        a: A graph, or anything that `as_graph` takes, such as a molecule's SMILES.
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
        The `distance`, whether it is `exact`, a `lower` bound, the `mapping`, the `edits`,
        and the distance `normalized`.

    References:
        A. Sanfeliu and K.-S. Fu. A distance measure between attributed relational graphs for
        pattern recognition. IEEE Transactions on Systems, Man, and Cybernetics, 1983.

        S. Bougleux, L. Brun and others. Graph edit distance as a quadratic assignment problem.
        Pattern Recognition Letters, 2017.

        A. D'Ascenzo, J. Meffert, P. Mutzel and F. Rossi. Enhancing graph edit distance computation:
        stronger and orientation-based ILP formulations. PVLDB, 2025.

    Examples:
        >>> import networkx as nx
        >>> import graphsim_gpu as gs
        >>> gs.edit_distance(nx.cycle_graph(6), nx.path_graph(5))
        EditDistance(distance=3, lower=3, exact=True, 3 edits)
    """
    given = given_options(locals(), "a", "b")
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

    made_by = provenance(
        "edit_distance",
        pair_read((a, b), graphs, weighted=False),
        given,
        structures=tuple(storage_of(graph).structure for graph in graphs),
        sketch=sketch_of(graphs[0]),
    )
    workload = Workload(3e-6 * min(batch.sizes.max(), 1000) ** 2, (Operation.ASSIGNMENTS,))
    origin = result_device_of(*graphs)
    with target.host_code():
        copy = find_copy(
            unweighted_graph(batch, 0, directed), unweighted_graph(batch, 1, directed), by_name
        )
        if copy is not None:
            name = target.choose(Workload()).name
            return remembering(EditDistance(0.0, 0.0, True, named(copy), [], name, 0.0), made_by)
        sources, targets = (batch.take(np.array([number])) for number in (0, 1))
        job = EditJob.of(sources, targets, directed, options.costs)

    def solve(chosen: Backend) -> EditDistance:
        only = np.zeros(1, np.int64)
        bounds = Bounds.unknown(job.comparison.sources, only, only, with_mappings=True)
        with Progress(progress, "edit distance") as bar:
            Solver(chosen, job, bounds, options.pair_budget).solve(bar, guess=by_name)
        replacing = EditPath(job, 0, 0, np.full(len(source_names), UNMAPPED)).cost
        return EditDistance(
            distance=job.costs.value_of(bounds.upper).item(),
            lower=job.costs.value_of(bounds.lower).item(),
            exact=bool(bounds.lower[0] == bounds.upper[0]),
            mapping=named(bounds.mapping(0)),
            edits=EditPath(job, 0, 0, bounds.mapping(0)).edits(source_names, target_names),
            backend=chosen.name,
            normalized=int(bounds.upper[0]) / max(replacing, 1),
        )

    return remembering(target.run(solve, workload, origin), made_by)
