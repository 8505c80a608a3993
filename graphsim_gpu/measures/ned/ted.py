"""TED* of many pairs of shapes. They climb together, and each level is one ragged batch."""

import numpy as np

from ...backends.base import Backend
from ...backends.problems import Problems
from ...core.devices import HOST
from ...core.keys import pack_pairs, unpack_pairs
from ...core.segments import chunk_segments, offsets_of
from ...core.types import Float64s, Int64s
from . import levels
from .options import LevelWeights
from .shapes import Shapes

_NODES_AT_ONCE = 2**21
_COSTS_AT_ONCE = 2**22


def _solve_level(backend: Backend, pairs: levels.TreePairs, nodes: levels.Nodes) -> None:
    """Match the nodes that did not cancel."""
    waiting = np.flatnonzero(pairs.heights)
    all_sizes = pairs.heights[waiting] * pairs.widths[waiting]
    limit = backend.batch_size(_COSTS_AT_ONCE, bytes_each=64)
    for start, stop in chunk_segments(offsets_of(all_sizes), limit):
        some = waiting[start:stop]
        sizes = all_sizes[start:stop]
        n_costs = int(sizes.sum())
        backend.require_memory(16 * n_costs, "matching one level of two trees", "use fewer levels")
        layout = Problems.packed(pairs.heights[some], pairs.widths[some])
        problems = levels.LevelProblems(some, layout.starts, np.empty(n_costs))
        nanoseconds = 10 * sizes + 40

        levels.fill_costs.run_over_items(nanoseconds, pairs, nodes, problems)
        costs = backend.device.asarray(problems.costs, "float64")
        columns = HOST.asarray(backend.assign(costs, layout, maximize=False).columns)
        levels.apply_assignments.run_over_items(
            nanoseconds, pairs, nodes, problems, layout.row_offsets(), columns
        )


def _climb(
    backend: Backend, shapes: Shapes, first: Int64s, second: Int64s, weights: LevelWeights
) -> Float64s:
    """Return the distances of these pairs, level by level. It may swap the shapes of a pair."""
    n_pairs = len(first)
    forms = levels.Forms(
        shapes.forms.indptr,
        shapes.forms.indices,
        shapes.level_sizes.indptr,
        shapes.level_sizes.indices,
        shapes.size_offsets,
    )
    levels.put_in_order.for_work(10 * n_pairs)(forms, first, second)
    room = shapes.widths[first] + shapes.widths[second] + 1
    pairs = levels.TreePairs(
        first,
        second,
        node_offsets=offsets_of(room),
        # Each pair starts at its own depth, so that the rest of the batch cannot matter.
        levels=np.maximum(shapes.depths[first], shapes.depths[second]) - 2,
        heights=np.zeros(n_pairs, np.int64),
        widths=np.zeros(n_pairs, np.int64),
        n_kept=np.zeros(n_pairs, np.int64),
        totals=np.zeros(n_pairs),
    )
    nodes = levels.Nodes(*np.empty((4, room.sum()), np.int32))
    nanoseconds = 20 * room
    for step in range(pairs.levels.max() + 1):
        levels.open_level.run_over_items(nanoseconds, forms, pairs, nodes, step == 0)
        _solve_level(backend, pairs, nodes)
        levels.close_level.for_work(20 * n_pairs)(forms, pairs, weights)
        nodes = nodes._replace(labels=nodes.child_labels, child_labels=nodes.labels)
    return pairs.totals


def ted_star_of_pairs(
    backend: Backend, shapes: Shapes, a: Int64s, b: Int64s, weights: LevelWeights | None
) -> np.ndarray:
    """Return TED* of the shapes `a[i]` and `b[i]`: int64, or float64 with weights.

    A pair that repeats is solved once.
    """
    keys, key_of = np.unique(pack_pairs(np.minimum(a, b), np.maximum(a, b)), return_inverse=True)
    first, second = unpack_pairs(keys)
    totals = np.empty(len(keys), np.int64 if weights is None else np.float64)
    if weights is None:
        ones = np.ones(shapes.depths.max())
        weights = LevelWeights(padding=ones, moves=ones)
    node_offsets = offsets_of(shapes.widths[first] + shapes.widths[second])
    for start, stop in chunk_segments(node_offsets, _NODES_AT_ONCE):
        totals[start:stop] = _climb(backend, shapes, first[start:stop], second[start:stop], weights)
    return totals[key_of]
