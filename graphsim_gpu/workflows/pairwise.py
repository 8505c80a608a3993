"""Distances between many graphs: all of them, or only the nearest."""

import numpy as np

from ..backends.dispatch import Target
from ..core.devices import Array
from ..core.options import whole_number
from ..core.ranking import BYTES_PER_PLACE, Ranking, best_of, expand_classes, smallest
from ..core.segments import chunk_ranges
from ..core.types import DeviceLike, FilePath, Float64s
from ..io.collection import CollectionLike
from ..measures.nearest import Nearest, ProvenRanking
from ..measures.prepared import Searchable
from ..runtime.executors import ExecutorLike
from ..runtime.memory import require_memory
from . import checkpoint
from .tiling import Tiling

_ENTRIES_AT_ONCE = 2**22


def in_memory(tiling: Tiling, progress: bool) -> Float64s:
    """The whole matrix between graphs, on the host."""
    n_rows, n_columns = tiling.shape
    job = f"a matrix of {n_rows:,} x {n_columns:,} distances"
    require_memory(8 * n_rows * n_columns, job, "pass out='distances.npy', or use nearest")
    matrix = np.empty(tiling.shape)
    has_duplicates = (tiling.rows.n_classes, tiling.columns.n_classes) != tiling.shape
    for row_classes, column_classes, values in tiling.both_halves(progress):
        if not has_duplicates:
            matrix[row_classes, column_classes] = values
            continue
        rows = tiling.rows.members(row_classes.start, row_classes.stop)
        columns = tiling.columns.members(column_classes.start, column_classes.stop)
        tile_rows = tiling.rows.class_of[rows] - row_classes.start
        tile_columns = tiling.columns.class_of[columns] - column_classes.start
        for start, stop in chunk_ranges(len(rows), _ENTRIES_AT_ONCE // len(columns)):
            expanded = values[np.ix_(tile_rows[start:stop], tile_columns)]
            matrix[np.ix_(rows[start:stop], columns)] = expanded
    return matrix


def pairwise(
    graphs: CollectionLike,
    others: CollectionLike | None = None,
    *,
    measure: str = "deltacon",
    out: FilePath | None = None,
    executor: ExecutorLike | None = None,
    memory: int | str | None = None,
    backend: str = "auto",
    device: DeviceLike | None = None,
    progress: bool = False,
    **options: object,
) -> Array:
    """The distance from each of `graphs` to each of `others`, or else to each other.

    Each graph is prepared once, and the work runs in tiles.

    Args:
        graphs: A `GraphSet`, a sequence of graphs, a stack of matrices, or a path for
            `read_graphs`.
        others: The graphs of the columns, if they are not those of the rows.
        measure: `"deltacon"`, `"neighbor_matching"` (1 - similarity), `"ned"` (Hausdorff),
            `"ged"` (edit distance), its bounds `"ged_lower"` and `"ged_upper"`, `"branch"`,
            `"dfs_levenshtein"`, `"overlap"`, `"xor"`, `"spectral"`, `"heat_trace"` or
            `"netsimile"`.
        out: A `.npy` path to stream to. The same call resumes after an interruption.
        executor: A Dask client or a `concurrent.futures.Executor`, for the tiles.
        memory: The working memory of each worker, in bytes or like `"4GB"`. By default 1 GB, or
            what the largest pair needs.
        backend: `"auto"`, `"scipy"`, `"numba"`, `"torch"` or `"cupy"`.
        device: Where to compute, such as `"cpu"` or `"cuda:1"`. By default the backend chooses.
        progress: Show a bar on stderr during long work.
        **options: The measure's own, as `deltacon`, `neighbor_matching`, `ned`, `edit_distance`,
            `min_dfs_code` and `embed` take them. `groups="auto"` and `coupling="shared"` are
            settled over all the graphs; otherwise an entry is what the call for those two graphs
            gives. A warning counts the edit distances that are not proven.

    Returns:
        The float64 distances, with a row for each of `graphs`, where the input was. With `out`,
        the file as a read-only NumPy memory map. A square matrix is 0 on its diagonal, and
        exactly symmetric unless edit costs are not: ready for SciPy's clustering and
        scikit-learn's `"precomputed"`.

    References:
        Those calls cite their papers, and `GraphIndex.search` that of `"branch"`. `"overlap"` and
        `"xor"` are from P. Papadimitriou, A. Dasdan and H. Garcia-Molina. Web graph similarity for
        anomaly detection. Journal of Internet Services and Applications, 2010.

    Examples:
        >>> import networkx as nx
        >>> import graphsim_gpu as gs
        >>> gs.pairwise([nx.path_graph(3), nx.cycle_graph(3)]).round(3).tolist()
        [[0.0, 0.487], [0.487, 0.0]]
    """
    path = None if out is None else checkpoint.checked_path(out)
    target = Target.of(backend, device, runs_here=executor is None)
    tiling = Tiling(graphs, others, measure, options, executor, memory, target)
    if path is not None:
        return checkpoint.stream_to(path, tiling, progress)
    return tiling.origin.asarray(in_memory(tiling, progress))


def _searched(tiling: Tiling, top: int, progress: bool) -> Nearest:
    n_queries, n_graphs = tiling.shape
    best = Ranking.unfilled(n_queries, min(top, n_graphs), n_graphs)
    is_exact = np.ones(n_queries, bool)
    for rows, found in tiling.searches(top, progress):
        best.set_rows(rows, found.ranking)
        is_exact[rows] = found.is_exact
    return ProvenRanking(best, is_exact).to_user(tiling.origin, tiling.backend)


def nearest(
    queries: CollectionLike,
    graphs: CollectionLike,
    *,
    measure: str = "deltacon",
    top: int = 5,
    executor: ExecutorLike | None = None,
    memory: int | str | None = None,
    backend: str = "auto",
    device: DeviceLike | None = None,
    progress: bool = False,
    **options: object,
) -> Nearest:
    """For each query, the `top` nearest of `graphs`, without storing `pairwise`'s matrix.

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
    top = whole_number("top", top)
    target = Target.of(backend, device, runs_here=executor is None)
    tiling = Tiling(queries, graphs, measure, options, executor, memory, target)
    n_queries, n_graphs = tiling.shape
    require_memory(BYTES_PER_PLACE * n_queries * min(top, n_graphs), "the result", "lower top")
    if isinstance(tiling.prepared, Searchable):
        return _searched(tiling, top, progress)

    n_places = min(top, tiling.columns.n_classes)
    best = Ranking.unfilled(tiling.rows.n_classes, n_places, tiling.columns.n_classes)
    for row_classes, column_classes, values in tiling.both_halves(progress):
        # After the first few tiles, most rows have nothing to gain.
        gaining = np.flatnonzero(values.min(axis=1) <= best.values[row_classes, -1])
        in_tile = smallest(values[gaining], n_places)
        found = Ranking(in_tile.indices + column_classes.start, in_tile.values)
        rows = gaining + row_classes.start
        best.set_rows(rows, best_of(best.take_rows(rows), found, count=n_places))

    result = expand_classes(best, tiling.columns.class_of, top).take_rows(tiling.rows.class_of)
    to_origin = tiling.origin.asarray
    return Nearest(to_origin(result.indices), to_origin(result.values), tiling.backend)
