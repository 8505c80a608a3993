"""Bounds on edit distance for many pairs, from one ragged batch of assignments."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...backends.base import Backend, Problems
from ...compiled.decorators import kernel
from ...compiled.ties import SCRATCH_PER_COLUMN, make_first_in_order
from ...core.devices import HOST, Array
from ...core.segments import chunk_segments, offsets_of
from ...runtime.threads import run_in_threads, uneven_pieces
from .mappings import Graphs, cost_of, fill_savings, improve_by_swaps, pair_of, work_for

_COSTS_AT_ONCE = 2**22


@kernel
def _fill(
    graphs: Graphs,
    first: Array,
    second: Array,
    starts: Array,
    costs: Array,
    rebuilds: Array,
    start: int,
    stop: int,
) -> None:
    work = work_for(graphs, first[start:stop], second[start:stop])
    for at in range(start, stop):
        pair = pair_of(graphs, first[at], second[at])
        rebuilds[at] = cost_of(graphs, pair, work.image, work.marks)
        fill_savings(graphs, pair, work, costs[starts[at] :], pair.n_large)


@kernel
def _improve(
    graphs: Graphs,
    first: Array,
    second: Array,
    starts: Array,
    costs: Array,
    first_rows: Array,
    images: Array,
    bounds: Array,
    which: Array,
) -> None:
    """Turns lower `bounds` into upper ones, and the assignments in `images` into their mappings."""
    work = work_for(graphs, first[which], second[which])
    scratch = np.empty(SCRATCH_PER_COLUMN * len(work.image), np.int64)
    for at in which:
        pair, image = (
            pair_of(graphs, first[at], second[at]),
            images[first_rows[at] : first_rows[at + 1]],
        )
        make_first_in_order(costs[starts[at] :], pair.n_small, pair.n_large, image, scratch)
        work.image[: pair.n_small] = image
        bounds[at] = improve_by_swaps(graphs, pair, work, bounds[at])
        image[:] = work.image[: pair.n_small]


@dataclass(frozen=True, eq=False)
class Bounds:
    """For the pairs `part` of those asked for."""

    part: slice
    lower: np.ndarray
    upper: np.ndarray
    """Only where `lower` is within the limit; elsewhere it repeats `lower`."""
    first_rows: np.ndarray
    images: np.ndarray
    """The mappings behind the upper bounds, from each pair's `first_rows` on."""


def bounds_of(
    backend: Backend, graphs: Graphs, first: np.ndarray, second: np.ndarray, upper_within: float
) -> Iterator[Bounds]:
    sizes = np.diff(graphs.offsets)
    heights, widths = (
        np.minimum(sizes[first], sizes[second]),
        np.maximum(sizes[first], sizes[second]),
    )
    for start, stop in chunk_segments(
        offsets_of(heights * widths + 8), backend.fitting(_COSTS_AT_ONCE, 64)
    ):
        part = slice(start, stop)
        problems, entries = (
            Problems.packed(heights[part], widths[part]),
            heights[part] * widths[part],
        )
        job = f"an edit-distance bound for graphs of {widths[part].max():,} nodes"
        backend.require(16 * int(entries.sum()), job, "use the measure 'branch'")
        costs, rebuilds = np.empty(entries.sum()), np.empty(stop - start, np.int64)
        shared = graphs, first[part], second[part], problems.starts, costs
        run_in_threads(partial(_fill, *shared, rebuilds), uneven_pieces(10 * entries + 100))
        on_device = backend.device.asarray(costs, "float64")
        images, halves = map(HOST.asarray, backend.assign(on_device, problems, maximize=False))
        lower = rebuilds - (-halves.astype(np.int64)) // 2
        upper, which, first_rows = (
            lower.copy(),
            np.flatnonzero(lower <= upper_within),
            problems.first_rows(),
        )
        pieces = [(which[a:b],) for a, b in uneven_pieces(100 * entries[which] + 100)]
        run_in_threads(partial(_improve, *shared, first_rows, images, upper), pieces)
        yield Bounds(part, lower, upper, first_rows, images)
