"""Distances between many graphs: all of them, or only the nearest."""

from typing import Any

import numpy as np

from ..core.devices import Array
from ..core.options import whole_number
from ..core.ranking import Ranking, best_of, expand_classes, smallest
from ..core.segments import chunk_ranges
from ..measures.nearest import Nearest
from ..runtime import memory as host_memory
from . import checkpoint
from .tiling import Tiling

_ENTRIES_AT_ONCE = 2**22


def in_memory(tiling: Tiling, progress: bool) -> np.ndarray:
    n_rows, n_columns = tiling.shape
    job = f"a matrix of {n_rows:,} x {n_columns:,} distances"
    host_memory.require_memory(
        8 * n_rows * n_columns, job, "pass out='distances.npy', or use nearest"
    )
    matrix = np.empty(tiling.shape)
    for rows, columns, values in tiling.both_halves(progress):
        if (len(tiling.rows.graphs), len(tiling.columns.graphs)) == tiling.shape:  # No two alike.
            matrix[rows, columns] = values
            continue
        i, j = (
            tiling.rows.members(rows.start, rows.stop),
            tiling.columns.members(columns.start, columns.stop),
        )
        own_columns = tiling.columns.kind_of[j] - columns.start
        for start, stop in chunk_ranges(len(i), _ENTRIES_AT_ONCE // len(j)):
            own_rows = tiling.rows.kind_of[i[start:stop]] - rows.start
            matrix[np.ix_(i[start:stop], j)] = values[np.ix_(own_rows, own_columns)]
    return matrix


def pairwise(
    graphs: Any,
    others: Any = None,
    *,
    measure: str = "deltacon",
    out: Any = None,
    executor: Any = None,
    memory: int | str | None = None,
    backend: str = "auto",
    device: Any = None,
    progress: bool = False,
    **options: Any,
) -> Array:
    """The distance from each of `graphs` to each of `others`, or else to each other.

    Each graph is prepared once, and the work runs in tiles. A square matrix is exactly symmetric
    and 0 on its diagonal, ready for SciPy's clustering and scikit-learn's `"precomputed"`.

    Args:
        measure: `"deltacon"`, `"neighbor_matching"` (1 - similarity), `"ned"` (Hausdorff),
            `"branch"`, `"ged_lower"`, `"ged_upper"` or `"dfs_levenshtein"`.
        out: A `.npy` path to stream to. The same call resumes after an interruption, and returns
            the file as a read-only NumPy memory map.
        executor: A `dask.distributed.Client` or a `concurrent.futures.Executor` for the tiles.
        memory: The working memory of each worker, like `"4GB"`. By default 1 GB, or what the
            largest pair needs.
        options: The measure's own. `groups="auto"` and `coupling="shared"` are settled over all
            the graphs; otherwise an entry is what the call for those two graphs gives.

    >>> import networkx as nx
    >>> pairwise([nx.path_graph(3), nx.cycle_graph(3)]).round(3).tolist()
    [[0.0, 0.487], [0.487, 0.0]]
    """
    path = None if out is None else checkpoint.checked_path(out)
    tiling = Tiling(graphs, others, measure, options, executor, memory, backend, device)
    if path is not None:
        return checkpoint.stream_to(path, tiling, progress)
    return tiling.origin.asarray(in_memory(tiling, progress))


def nearest(
    queries: Any,
    graphs: Any,
    *,
    measure: str = "deltacon",
    top: int = 5,
    executor: Any = None,
    memory: int | str | None = None,
    backend: str = "auto",
    device: Any = None,
    progress: bool = False,
    **options: Any,
) -> Nearest:
    """For each query, the `top` nearest of `graphs`, without storing `pairwise`'s matrix.

    A query that is among `graphs` finds itself. Passing one object for both halves the work.

    >>> import networkx as nx
    >>> nearest([nx.path_graph(4)], [nx.star_graph(3), nx.cycle_graph(4)], top=1).indices.tolist()
    [[1]]
    """
    top = whole_number("top", top)
    tiling = Tiling(queries, graphs, measure, options, executor, memory, backend, device)
    n_kinds = len(tiling.columns.graphs)
    count = min(top, n_kinds)
    host_memory.require_memory(
        48 * tiling.shape[0] * min(top, tiling.shape[1]), "the result", "lower top"
    )
    best = np.full((len(tiling.rows.graphs), count), n_kinds)
    distances = np.full(best.shape, np.inf)
    for rows, columns, values in tiling.both_halves(progress):
        # After the first few tiles, most rows have nothing to gain.
        gaining = np.flatnonzero(values.min(axis=1) <= distances[rows, -1])
        at, values = gaining + rows.start, values[gaining]
        found = smallest(values, count)
        best[at], distances[at] = best_of(
            Ranking(best[at], distances[at]),
            Ranking(found.indices + columns.start, found.values),
            count=count,
        )
    result = expand_classes(Ranking(best, distances), tiling.columns.kind_of, top)
    indices, distances = (tiling.origin.asarray(part[tiling.rows.kind_of]) for part in result)
    return Nearest(indices, distances, tiling.backend)
