"""Henderson and others, "It's Who You Know: Graph Mining Using Recursive Structural Features",
2011. doi:10.1145/2020408.2020512

The paper bins its features and prunes those that agree in the graph at hand. We do neither, so
that a column means the same in every graph.
"""

import numpy as np

from ...backends.base import Backend, Operator
from ...backends.dispatch import Target
from ...backends.workload import Operation, Workload
from ...core.devices import Array, cast
from ...core.errors import InputError
from ...core.keys import classes_of_keys
from ...core.options import float_type, whole_number
from ...core.ranking import Ranking, expand_classes
from ...core.segments import chunk_ranges
from ...core.sparse import Csr
from ...core.types import DeviceLike, FloatType
from ...graph.batch import GraphBatch
from ...graph.graph import Graph, result_device_of, storage_of
from ...io.load import GraphLike, as_graphs
from ...reports.provenance import pair_read, provenance
from ...reports.results import remembering
from ...runtime.progress import Progress, filling
from ..hits import hits_by_name
from ..nearest import Nearest, hit_positions
from .egonets import simple_graph
from .triangles import triangles_of

_N_BASIC = 3
_MOST_ROUNDS = 10


def _neighbor_sums(backend: Backend, adjacency: Operator, values: Array) -> Array:
    """Return the sums of the neighbours' rows, in blocks of the width that the backend wants."""
    n_nodes, n_columns = values.shape
    width = backend.block_width(n_nodes, n_columns)
    block, product = (backend.empty((n_nodes, width), "float64") for _ in range(2))
    sums = backend.device.xp.empty_like(values)
    for start, stop in chunk_ranges(n_columns, width):
        block[:, : stop - start] = values[:, start:stop]
        block[:, stop - start :] = 0
        adjacency.multiply(block, product)
        sums[:, start:stop] = product[:, : stop - start]
    return sums


def _features(backend: Backend, neighbors: Csr, rounds: int, progress: bool) -> Array:
    device, xp = backend.device, backend.device.xp
    n_nodes = neighbors.n_rows
    n_features = _N_BASIC * (2 ** (rounds + 1) - 1)
    backend.require_dtype("float64")
    backend.require_memory(24 * n_nodes * n_features, f"{n_features} features", "lower rounds")
    if not neighbors.n_entries:
        return device.zeros((n_nodes, n_features), "float64")
    with Progress(progress, "features", rounds + 1) as bar:
        adjacency = backend.operator(neighbors, device.asarray(np.ones(n_nodes)), "float64")
        degrees = device.asarray(neighbors.row_lengths(), "float64")[:, None]
        triangles = device.asarray(triangles_of(neighbors), "float64")[:, None]
        degree_sums = xp.empty_like(degrees)
        adjacency.multiply(degrees, degree_sums)
        exits = degree_sums - degrees - 2 * triangles
        layers = [xp.concat([degrees, degrees + triangles, exits], axis=1)]
        bar.advance(1)
        for _ in range(rounds):
            sums = _neighbor_sums(backend, adjacency, layers[-1])
            layers.append(xp.concat([sums, sums / xp.where(degrees > 0, degrees, 1.0)], axis=1))
            bar.advance(1)
    return xp.log1p(xp.concat(layers, axis=1))


def _embedded(graph: Graph, rounds: int, target: Target, progress: bool) -> tuple[Array, str]:
    """Return the features, where the graph was given, and the name of the backend that ran."""
    if whole_number("rounds", rounds, least=0) > _MOST_ROUNDS:
        raise InputError(
            f"rounds is {rounds}, but each doubles the columns; {_MOST_ROUNDS} is most"
        )
    with target.reading_code():
        neighbors = simple_graph(GraphBatch.of([graph]))
    origin = result_device_of(graph)
    n_entries = neighbors.n_entries
    workload = Workload(1e-8 * 2**rounds * n_entries, (Operation.SWEEPS,), 12 * n_entries)

    def job(chosen: Backend) -> tuple[Array, str]:
        return origin.asarray(_features(chosen, neighbors, rounds, progress)), chosen.name

    return target.run(job, workload, origin)


def embed_nodes(
    graph: GraphLike,
    rounds: int = 2,
    *,
    dtype: FloatType = "float64",
    backend: str = "auto",
    device: DeviceLike | None = None,
    progress: bool = False,
) -> Array:
    """Return a row of numbers for each node that tells its role, and compares between graphs.

    The first three columns are a node's degree, the edges among it and its neighbours, and the
    edges that leave those. Each round adds the sums of the last round's columns over the
    neighbours, and then their means. All are given as `log(1 + x)`. Weights, labels, direction and
    self-loops play no part.

    Args:
        graph: A graph, or anything that `as_graph` takes.
        rounds: How many steps farther to look. There are 3, 9, 21, 45, ... columns.
        dtype: The result's type: `"float64"` or `"float32"`.
        backend: `"auto"`, `"scipy"`, `"numba"`, `"torch"` or `"cupy"`.
        device: Where to compute, such as `"cpu"` or `"cuda:1"`. By default the backend chooses.
        progress: Show a bar on stderr during long work.

    Returns:
        (node, feature), in the order of the graph's nodes, where the input was.

    References:
        K. Henderson and others. It's Who You Know: Graph Mining Using Recursive Structural
        Features. KDD, 2011.

    Examples:
        >>> import networkx as nx
        >>> import numpy as np
        >>> import graphsim_gpu as gs
        >>> np.expm1(gs.embed_nodes(nx.path_graph(3), rounds=0)).round().tolist()
        [[1.0, 1.0, 1.0], [2.0, 2.0, 0.0], [1.0, 1.0, 1.0]]
    """
    target = Target.of(backend, device)
    result_type = float_type(dtype)
    with target.reading_code(), filling(progress, "reading"):
        (converted,) = as_graphs(graph, weighted=False)
    return cast(_embedded(converted, rounds, target, progress)[0], result_type)


def nearest_by_features(
    a: Graph,
    b: Graph,
    *,
    top: int,
    rounds: int = 2,
    backend: str = "auto",
    device: DeviceLike | None = None,
    progress: bool = False,
) -> Nearest:
    """Return for each node of one host graph the other's nodes with the nearest features."""
    from scipy.spatial import KDTree

    target = Target.of(backend, device)
    (asked, ran), (known, _) = (_embedded(graph, rounds, target, progress) for graph in (a, b))
    # Nodes with equal features, such as a hub's leaves, would make a tree's search quadratic.
    _, class_of = np.unique(known.round(10), axis=0, return_inverse=True)
    classes = classes_of_keys(class_of)
    top = min(top, len(known))
    best = Ranking.unfilled(len(asked), min(top, len(classes.representatives)), len(known))
    if best.indices.size:
        places = range(1, best.indices.shape[1] + 1)
        tree = KDTree(known[classes.representatives])
        distances, indices = tree.query(asked, list(places), workers=-1)
        best = expand_classes(Ranking(indices, distances), classes.class_of, top)
    found = Nearest(best.indices, best.values, ran)
    rows, positions = hit_positions(found)
    hits = hits_by_name(storage_of(a).names[rows], storage_of(b).names[positions], are_nodes=True)
    inputs = pair_read((a, b), (a, b), weighted=False)
    return remembering(found, provenance("embed_nodes", inputs, {"rounds": rounds}, hits=hits))
