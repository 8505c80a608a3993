"""Distances between many graphs: all of them, or only the nearest."""

import numpy as np

from ..backends.dispatch import Target
from ..core.devices import Array
from ..core.options import whole_number
from ..core.ranking import BYTES_PER_PLACE, Ranking, best_of, expand_classes, smallest
from ..core.segments import chunk_ranges
from ..core.types import Bools, DeviceLike, FilePath, Float64s
from ..io.collection import CollectionLike
from ..io.load import GraphLike, as_graphs, refuse_written_molecules
from ..measures.hits import hits_among
from ..measures.nearest import Nearest, ProvenRanking, hit_positions
from ..measures.prepared import Searchable, rows_and_columns
from ..measures.table import MeasureLike, choose_measure
from ..reports.provenance import given_options, provenance, set_read
from ..reports.results import remembering
from ..runtime.executors import ExecutorLike
from ..runtime.memory import require_memory
from ..runtime.progress import filling
from . import checkpoint
from .tiling import Tiling

_ENTRIES_AT_ONCE = 2**22


def _place(tiling: Tiling, tile: np.ndarray, classes: tuple[slice, slice], out: np.ndarray) -> None:
    """Write a tile between these classes into a matrix between graphs."""
    if (tiling.rows.n_classes, tiling.columns.n_classes) == tiling.shape:
        out[classes] = tile
        return
    row_classes, column_classes = classes
    rows = tiling.rows.members(row_classes.start, row_classes.stop)
    columns = tiling.columns.members(column_classes.start, column_classes.stop)
    tile_rows = tiling.rows.class_of[rows] - row_classes.start
    tile_columns = tiling.columns.class_of[columns] - column_classes.start
    for start, stop in chunk_ranges(len(rows), _ENTRIES_AT_ONCE // len(columns)):
        out[np.ix_(rows[start:stop], columns)] = tile[np.ix_(tile_rows[start:stop], tile_columns)]


def in_memory(tiling: Tiling, progress: bool, is_exact: Bools | None = None) -> Float64s:
    """Return the whole matrix between graphs, on the host.

    Args:
        is_exact: A mask in which the unproven entries are cleared. Without it, they are warned of.
    """
    n_rows, n_columns = tiling.shape
    job = f"a matrix of {n_rows:,} x {n_columns:,} distances"
    require_memory(8 * n_rows * n_columns, job, "pass out='distances.npy', or use nearest")
    matrix = np.empty(tiling.shape)
    n_unproven = 0
    for rows, columns, (distances, is_unproven) in tiling.both_halves(progress):
        _place(tiling, distances, (rows, columns), matrix)
        if is_unproven is not None and is_exact is not None:
            _place(tiling, ~is_unproven, (rows, columns), is_exact)
        elif is_unproven is not None:
            n_unproven += int(np.count_nonzero(is_unproven))
    tiling.warn_of_unproven(n_unproven)
    return matrix


def distance(
    a: GraphLike,
    b: GraphLike,
    *,
    measure: MeasureLike = "deltacon",
    backend: str = "auto",
    device: DeviceLike | None = None,
    progress: bool = False,
    **options: object,
) -> float:
    """Return the distance from one graph to another, by any measure.

    It is the entry that `pairwise` gives for these two graphs. `deltacon`, `edit_distance` and
    `neighbor_matching` say more than the distance.

    Args:
        a: A graph, or anything that `as_graph` takes.
        b: The other graph.
        measure: Any name or function that `pairwise` takes.
        backend: `"auto"`, `"scipy"`, `"numba"`, `"torch"` or `"cupy"`.
        device: Where to compute, such as `"cpu"` or `"cuda:1"`. By default the backend chooses.
        progress: Show a bar on stderr during long work.
        **options: The measure's own, as for `pairwise`.

    Returns:
        The distance. An edit distance that is not proven comes with a warning.

    References:
        See `pairwise` for the paper of each measure.

    Examples:
        >>> import networkx as nx
        >>> import graphsim_gpu as gs
        >>> gs.distance(nx.cycle_graph(6), nx.path_graph(5), measure="edit_distance")
        3.0
    """
    target = Target.of(backend, device)
    record, _ = choose_measure(measure, options)
    if record.uses_names:
        refuse_written_molecules(a, b)
    with target.reading_code(), filling(progress, "reading"):
        graphs = as_graphs(a, b, weighted=record.uses_weights, signed=record.takes_signs)
    tiling = Tiling(graphs, None, measure, options, None, None, target)
    if tiling.is_square:
        return float(in_memory(tiling, progress)[0, 1])
    distances, is_unproven = tiling.entry(0, 1)
    tiling.warn_of_unproven(int(is_unproven is not None))
    return distances.item()


def pairwise(
    graphs: CollectionLike,
    others: CollectionLike | None = None,
    *,
    measure: MeasureLike = "deltacon",
    out: FilePath | None = None,
    return_exact: bool = False,
    executor: ExecutorLike | None = None,
    memory: int | str | None = None,
    backend: str = "auto",
    device: DeviceLike | None = None,
    progress: bool = False,
    **options: object,
) -> Array:
    """Return the distance from each of `graphs` to each of `others`, or else to each other.

    Each graph is prepared once, and the work runs in tiles.

    Args:
        graphs: A `GraphSet`, a sequence of graphs, a stack of matrices, or a path for
            `read_graphs`.
        others: The graphs of the columns, if they are not those of the rows.
        measure: `"deltacon"`, `"neighbor_matching"` (1 - similarity), `"ned"` (Hausdorff),
            `"ged"` or `"edit_distance"`, its bounds `"ged_lower"` and `"ged_upper"`, `"branch"`,
            `"dfs_levenshtein"`, `"wl"`, `"overlap"`, `"xor"`, `"frobenius"`, `"correlation"`,
            `"spectral"`, `"heat_trace"` or `"netsimile"`. It may also be a function that takes two
            `Graph`s and the `options`, and returns a number. That is called for every entry, so
            it need not be symmetric.
        out: A `.npy` path to stream to. The same call resumes after an interruption.
        return_exact: Also return a mask that is false where an edit distance is only the best
            found. Without it, a warning counts those.
        executor: A Dask client or a `concurrent.futures.Executor`, for the tiles.
        memory: The working memory of each worker, in bytes or like `"4GB"`. By default 1 GB, or
            what the largest pair needs.
        backend: `"auto"`, `"scipy"`, `"numba"`, `"torch"` or `"cupy"`.
        device: Where to compute, such as `"cpu"` or `"cuda:1"`. By default the backend chooses.
        progress: Show a bar on stderr during long work.
        **options: The measure's own, as `deltacon`, `neighbor_matching`, `ned`, `edit_distance`,
            `min_dfs_code` and `embed` take them, and `rounds=3` for `"wl"`. `groups="auto"` and
            `coupling="shared"` are settled over all the graphs; otherwise an entry is what the call
            for those two graphs gives.

    Returns:
        The float64 distances, with a row for each of `graphs`, where the input was. With `out`,
        the file as a read-only NumPy memory map. With `return_exact`, a tuple of the distances and
        the mask. A named measure's square matrix is 0 on its diagonal, and exactly symmetric unless
        edit costs are not, as SciPy's clustering and scikit-learn's `"precomputed"` need.

    References:
        Those calls cite their papers, and `GraphIndex.search` that of `"branch"`. `"overlap"` and
        `"xor"` are from P. Papadimitriou, A. Dasdan and H. Garcia-Molina. Web graph similarity for
        anomaly detection. Journal of Internet Services and Applications, 2010. `"wl"` is from
        N. M. Kriege, P.-L. Giscard and R. C. Wilson. On Valid Optimal Assignment Kernels and
        Applications to Graph Classification. NeurIPS, 2016.

    Examples:
        >>> import networkx as nx
        >>> import graphsim_gpu as gs
        >>> gs.pairwise([nx.path_graph(3), nx.cycle_graph(3)]).round(3).tolist()
        [[0.0, 0.487], [0.487, 0.0]]
    """
    path = None if out is None else checkpoint.checked_path(out)
    target = Target.of(backend, device, runs_here=executor is None)
    tiling = Tiling(graphs, others, measure, options, executor, memory, target)
    is_exact = tiling.new_proof_mask() if return_exact else None
    if path is not None:
        matrix = checkpoint.stream_to(path, tiling, progress, is_exact)
        return (matrix, is_exact) if return_exact else matrix
    matrix = tiling.origin.asarray(in_memory(tiling, progress, is_exact))
    return (matrix, tiling.origin.asarray(is_exact)) if return_exact else matrix


def _searched(tiling: Tiling, top: int, progress: bool) -> Nearest:
    n_queries, n_graphs = tiling.shape
    best = Ranking.unfilled(n_queries, min(top, n_graphs), n_graphs)
    is_exact = np.ones(n_queries, bool)
    for rows, found in tiling.searches(top, progress):
        best.set_rows(rows, found.ranking)
        is_exact[rows] = found.is_exact
    return ProvenRanking(best, is_exact).to_user(tiling.origin, tiling.backend)


def _scanned(tiling: Tiling, top: int, progress: bool) -> Nearest:
    n_places = min(top, tiling.columns.n_classes)
    best = Ranking.unfilled(tiling.rows.n_classes, n_places, tiling.columns.n_classes)
    for row_classes, column_classes, (values, _) in tiling.both_halves(progress):
        # After the first few tiles, most rows have nothing to gain.
        gaining = np.flatnonzero(values.min(axis=1) <= best.values[row_classes, -1])
        in_tile = smallest(values[gaining], n_places)
        found = Ranking(in_tile.indices + column_classes.start, in_tile.values)
        rows = gaining + row_classes.start
        best.set_rows(rows, best_of(best.take_rows(rows), found, count=n_places))

    result = expand_classes(best, tiling.columns.class_of, top).take_rows(tiling.rows.class_of)
    to_origin = tiling.origin.asarray
    return Nearest(to_origin(result.indices), to_origin(result.values), tiling.backend)


def nearest(
    queries: CollectionLike,
    graphs: CollectionLike,
    *,
    measure: MeasureLike = "deltacon",
    top: int = 5,
    executor: ExecutorLike | None = None,
    memory: int | str | None = None,
    backend: str = "auto",
    device: DeviceLike | None = None,
    progress: bool = False,
    **options: object,
) -> Nearest:
    """Find the `top` nearest of `graphs` for each query, without storing `pairwise`'s matrix.

    Args:
        queries: A collection, as `pairwise` takes it.
        graphs: The collection to look in. A query that is among them finds itself. Passing one
            object for both halves the work.
        measure: Any that `pairwise` takes.
        top: How many to find for each query, if there are so many.
        executor: A Dask client or a `concurrent.futures.Executor`, for the tiles.
        memory: The working memory of each worker, as for `pairwise`.
        backend: `"auto"`, `"scipy"`, `"numba"`, `"torch"` or `"cupy"`.
        device: Where to compute, such as `"cpu"` or `"cuda:1"`. By default the backend chooses.
        progress: Show a bar on stderr during long work.
        **options: The measure's own, as for `pairwise`. `"ged"` searches as
            `GraphIndex.nearest` does, so its `timeout` and `budget` are for one query.

    Returns:
        Each query's `indices` into `graphs` and their `distances`, nearest first.

    References:
        See `pairwise` for the paper of each measure.

    Examples:
        >>> import networkx as nx
        >>> import graphsim_gpu as gs
        >>> shapes = [nx.star_graph(3), nx.cycle_graph(4)]
        >>> gs.nearest([nx.path_graph(4)], shapes, top=1).indices.tolist()
        [[1]]
    """
    given = given_options(locals() | options, "queries", "graphs", "options")
    top = whole_number("top", top)
    target = Target.of(backend, device, runs_here=executor is None)
    tiling = Tiling(queries, graphs, measure, options, executor, memory, target)
    n_queries, n_graphs = tiling.shape
    require_memory(BYTES_PER_PLACE * n_queries * min(top, n_graphs), "the result", "lower top")
    search = _searched if isinstance(tiling.prepared, Searchable) else _scanned
    found = search(tiling, top, progress)
    asked, searched = rows_and_columns(tiling.graphs)
    rows, positions = hit_positions(found)
    inputs = [set_read(queries, "queries", asked), set_read(graphs, "graphs", searched)]
    hits = hits_among(asked, rows, searched, positions)
    return remembering(found, provenance("nearest", inputs, given, hits=hits))
