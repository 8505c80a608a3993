"""TED* of many pairs of shapes. They climb together, and each level is one ragged batch."""

from functools import partial

import numpy as np

from ...backends.base import Backend, Problems
from ...core.devices import HOST
from ...core.segments import chunk_segments, offsets_of
from ...runtime.threads import run_in_threads, uneven_pieces
from . import levels
from .shapes import Shapes

_NODES_AT_ONCE = 2**21
_COSTS_AT_ONCE = 2**22


def _solve_level(backend: Backend, pairs: levels.Pairs, nodes: levels.Nodes) -> None:
    waiting = np.flatnonzero(pairs.height)
    entries = pairs.height[waiting] * pairs.width[waiting]
    for start, stop in chunk_segments(offsets_of(entries), backend.fitting(_COSTS_AT_ONCE, 64)):
        which, sizes = waiting[start:stop], entries[start:stop]
        backend.require(
            16 * int(sizes.sum()), "matching one level of two trees", "use fewer levels"
        )
        problems, costs = (
            Problems.packed(pairs.height[which], pairs.width[which]),
            np.empty(sizes.sum()),
        )
        shared, pieces = (
            (pairs, nodes, which, problems.starts, costs),
            uneven_pieces(10 * sizes + 40),
        )
        run_in_threads(partial(levels.fill_costs, *shared), pieces)
        on_device = backend.device.asarray(costs, "float64")
        columns = HOST.asarray(backend.assign(on_device, problems, maximize=False)[0])
        run_in_threads(
            partial(levels.apply_assignments, *shared, problems.first_rows(), columns), pieces
        )


def _climb(
    backend: Backend, shapes: Shapes, first: np.ndarray, second: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    forms, sizes = shapes.forms, shapes.level_sizes
    trees = levels.Trees(
        forms.indptr, forms.indices, sizes.indptr, sizes.indices, shapes.sizes_before
    )
    levels.put_in_order(trees, first, second)
    room = shapes.widths[first] + shapes.widths[second] + 1
    # Each pair starts at its own depth, so that the rest of the batch cannot matter.
    start_levels = np.maximum(shapes.depths[first], shapes.depths[second]) - 2
    heights, widths, common = np.zeros((3, len(first)), np.int64)
    pairs = levels.Pairs(
        first, second, offsets_of(room), start_levels, heights, widths, common, np.zeros(len(first))
    )
    nodes, pieces = levels.Nodes(*np.empty((4, room.sum()), np.int32)), uneven_pieces(20 * room)
    for step in range(start_levels.max() + 1):
        run_in_threads(partial(levels.open_level, trees, pairs, nodes, step == 0), pieces)
        _solve_level(backend, pairs, nodes)
        levels.close_level(trees, pairs, weights)
        nodes = nodes._replace(labels=nodes.child_labels, child_labels=nodes.labels)
    return pairs.totals


def ted_star_of_pairs(
    backend: Backend, shapes: Shapes, a: np.ndarray, b: np.ndarray, weights: np.ndarray | None
) -> np.ndarray:
    """For shapes `a[i]` and `b[i]`. A pair that occurs several times is solved once."""
    keys, inverse = np.unique(np.minimum(a, b) << 32 | np.maximum(a, b), return_inverse=True)
    first, second = keys >> 32, keys & 0xFFFFFFFF
    per_level = np.ones((2, shapes.depths.max())) if weights is None else weights
    totals = np.empty(len(keys), np.int64 if weights is None else np.float64)
    room = offsets_of(shapes.widths[first] + shapes.widths[second])
    for start, stop in chunk_segments(room, _NODES_AT_ONCE):
        totals[start:stop] = _climb(
            backend, shapes, first[start:stop], second[start:stop], per_level
        )
    return totals[inverse]
