"""The public call that compares groups of graphs."""

from collections.abc import Hashable, Sequence

import numpy as np

from ...backends.base import Backend
from ...backends.dispatch import Target
from ...backends.workload import Operation, Workload
from ...core.devices import HOST, to_host
from ...core.errors import InputError, warn
from ...core.options import real_number, whole_number
from ...core.types import DeviceLike, Float64s
from ...graph.finishing import finished
from ...graph.graph import Graph
from ...graph.graphset import GraphSet, origin_of
from ...graph.names import Names
from ...graph.options import GraphOptions
from ...graph.pairing import all_names
from ...graph.weight_table import WeightTable
from ...io.collection import CollectionLike, as_collection
from ...io.load import is_path, options_for
from ...io.subfolders import read_grouped
from ...measures.table import Measure, MeasureLike, choose_measure
from ...reports.provenance import given_options, provenance, set_read
from ...reports.results import remembering
from ...runtime.memory import available_bytes, describe_bytes
from ...runtime.progress import filling
from ..pairwise import in_memory
from ..tiling import Tiling
from .design import design_of
from .local import BYTES_PER_WEIGHT, Connected, Local, local_tests
from .overall import Overall, overall_test
from .results import Component, GroupComparison
from .variables import Covariates, Values, Variable, covariates_of, groups_of, variable_of

PRECOMPUTED = "precomputed"
_ROUNDING = 1e-6


def _given_matrix(given: object, options: dict[str, object]) -> Float64s:
    if options:
        raise InputError(f"{next(iter(options))} does not apply to precomputed distances")
    try:
        matrix = np.asarray(to_host(given), np.float64)
    except (TypeError, ValueError):
        matrix = np.zeros(0)
    if matrix.ndim != 2 or len(matrix) != matrix.shape[1]:
        raise InputError("with measure='precomputed', graphs must be a square matrix of distances")
    return matrix


def _checked(distances: Float64s) -> Float64s:
    """Return the distances as a symmetric matrix, or refuse what is no matrix of distances."""
    if not (np.isfinite(distances).all() and distances.min() >= 0):
        raise InputError("some distances are negative or not finite, but the test needs neither")
    if distances.diagonal().max() > _ROUNDING * distances.max():
        raise InputError(
            "some graphs are not at a distance of 0 from themselves; is it a similarity?"
        )
    if np.array_equal(distances, distances.T):
        return distances
    if not np.allclose(distances, distances.T, _ROUNDING, 0):
        warn("the distances are not symmetric, so each pair has the mean of its two")
    return (distances + distances.T) / 2


def _weight_table(graphs: GraphSet, measure: Measure) -> WeightTable | None:
    """Return the edges of the graphs, if those share their nodes and the table fits in memory."""
    members: list[Graph] = list(graphs)
    n_names = len(all_names(members))
    if not n_names or not (measure.uses_names or all(g.n_nodes == n_names for g in members)):
        return None
    if not measure.uses_weights:
        members = [finished(graph, GraphOptions(weight=None)) for graph in members]
    table = WeightTable(members, has_loops=False)
    needed = BYTES_PER_WEIGHT * table.n_graphs * table.n_edges
    if needed <= available_bytes():
        return table
    warn(f"the tests of nodes and edges are left out, since they need {describe_bytes(needed)}")
    return None


def _component(found: Connected, names: Names, groups: Variable) -> Component:
    is_positive = bool(found.statistics[0] > 0)
    direction = ""
    if groups.numbers is not None:
        direction = f"{'rising' if is_positive else 'falling'} with the score"
    elif len(groups.labels.values) == 2:
        direction = f"higher in {groups.labels.values[is_positive]}"
    edges = list(zip(names[found.sources].tolist(), names[found.targets].tolist()))
    return Component(edges, found.p_value, found.statistics, direction)


def compare_groups(
    graphs: CollectionLike,
    groups: Values | None = None,
    measure: MeasureLike = "deltacon",
    *,
    covariates: Covariates | None = None,
    strata: Values | None = None,
    permutations: int = 9999,
    threshold: float = 3.1,
    seed: int = 0,
    backend: str = "auto",
    device: DeviceLike | None = None,
    progress: bool = False,
    **options: object,
) -> GroupComparison:
    """Test whether groups of graphs differ, and if the graphs share their nodes, where.

    The overall test is a regression on the distances between the graphs (PERMANOVA). The tests of
    nodes and of connected sets of edges are on the weights, and are corrected for their number.
    All permute what the covariates leave unexplained.

    Args:
        graphs: A collection, as `pairwise` takes it, or a folder with a subfolder for each group.
        groups: Each graph's group or score, as a sequence or by the graphs' names. By default the
            collection's classes or the subfolders. Numbers are a score, unless they are integers
            with at most 10 values, each twice on average.
        measure: Any that `pairwise` takes. With `"precomputed"`, `graphs` is a matrix of distances.
        covariates: A mapping or a frame with a column for each thing to allow for, such as age or
            site. Text, and few integers, are classes.
        strata: Each graph's stratum, such as its site or its subject. Graphs are then permuted only
            within those.
        permutations: How many to draw. No p-value is under 1 / (permutations + 1).
        threshold: The size of t from which an edge joins a set. For more than two groups, the F
            that is as rare takes its place.
        seed: Varies the permutations, and goes to a measure that has a seed.
        backend: `"auto"`, `"scipy"`, `"numba"`, `"torch"` or `"cupy"`.
        device: Where to compute, such as `"cpu"` or `"cuda:1"`. By default the backend chooses.
        progress: Show a bar on stderr during long work.
        **options: The measure's own, as for `pairwise`.

    Returns:
        The `p_value` and the share `explained`, and with shared nodes also `node_p_values` and
        `components`. Its arrays are on the host.

    References:
        B. H. McArdle and M. J. Anderson. Fitting Multivariate Models to Community Data. Ecology 82,
        2001.

        Z. Shehzad and others. A multivariate distance-based analytic framework for connectome-wide
        association studies. NeuroImage 93, 2014.

        A. Zalesky, A. Fornito and E. T. Bullmore. Network-based statistic: Identifying differences
        in brain networks. NeuroImage 53, 2010.

    Examples:
        >>> import networkx as nx
        >>> import graphsim_gpu as gs
        >>> graphs = [nx.gnp_random_graph(20, 0.2, seed=seed) for seed in range(30)]
        >>> for graph in graphs[15:]:
        ...     graph.add_edges_from((0, node) for node in range(1, 9))
        >>> result = gs.compare_groups(graphs, ["control"] * 15 + ["patient"] * 15)
        >>> result.p_value < 0.01, result.nodes[result.node_p_values.argmin()]
        (True, 0)
        >>> result.components[0].direction
        'higher in patient'
    """
    given = given_options(locals() | options, "graphs", "options")
    target = Target.of(backend, device)
    permutations = whole_number("permutations", permutations)
    threshold = real_number("threshold", threshold)
    seed = whole_number("seed", seed, least=None)
    collection = None
    names: Sequence[Hashable]
    if isinstance(measure, str) and measure == PRECOMPUTED:
        distances = _given_matrix(graphs, options)
        names = range(len(distances))
        inputs = [("graphs", f"the distances of {len(names):,} graphs")]
    else:
        record, defaults = choose_measure(measure, options)
        options |= {"seed": seed} if "seed" in defaults else {}
        reading = (record.uses_weights, record.takes_signs)
        with target.reading_code(), filling(progress, "reading"):
            if is_path(graphs):
                collection = read_grouped([graphs], options_for(*reading))
            else:
                collection = as_collection(graphs, *reading)
        names = collection.names
        inputs = [set_read(graphs, "graphs", collection)]
        groups = collection.classes if groups is None else groups
    if groups is None:
        raise InputError("the graphs have no classes; pass groups, with a value for each graph")
    if not names:
        raise InputError("there are no graphs")

    tested = groups_of(groups, names)
    blocks = None if strata is None else variable_of("strata", strata, names, may_measure=False)
    design = design_of(tested, covariates_of(covariates, names), blocks, permutations, seed)
    table = None
    if collection is not None:
        distances = in_memory(
            Tiling(collection, None, measure, options, None, None, target), progress
        )
        table = _weight_table(collection, record)
    distances = _checked(distances)

    def job(chosen: Backend) -> tuple[Overall, Local | None, str]:
        overall = overall_test(chosen, distances, design, progress)
        local = local_tests(chosen, table, design, threshold, progress) if table else None
        return overall, local, chosen.name

    # On a CPU the products are BLAS's with any backend, so only a card is worth its start.
    n_rows = len(names) + (table.n_edges if table else 0)
    seconds = 3e-11 * n_rows * len(names) * design.n_columns * permutations
    workload = Workload(seconds, (Operation.DENSE_ALGEBRA,), 4.0 * n_rows * permutations)
    origin = HOST if collection is None else origin_of(collection)
    overall, local, ran = target.run(job, workload, origin)
    result = GroupComparison(
        p_value=overall.p_value,
        statistic=overall.statistic,
        explained=overall.explained,
        nodes=table.names.tolist() if table else None,
        node_p_values=local.node_p_values if local else None,
        components=[_component(one, table.names, tested) for one in local.components]
        if local and table
        else None,
        measure=PRECOMPUTED if collection is None else record.name,
        permutations=permutations,
        backend=ran,
    )
    is_score = tested.numbers is not None
    details = {
        "groups": tested.numbers if is_score else list(map(str, tested.labels.tolist())),
        "is_score": is_score,
        "null": overall.null,
        "coordinates": overall.coordinates,
        "node_statistics": local.node_statistics if local else None,
    }
    return remembering(result, provenance("compare_groups", inputs, given, **details))
