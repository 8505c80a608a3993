"""The distinct *shapes* among many nodes' trees, each stored once."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...compiled.sorting import classes_of_segments
from ...core.caching import cached_property
from ...core.errors import TooLargeError
from ...core.segments import chunk_ranges, concatenated_ranges, offsets_of, segment_ids
from ...core.sparse import Csr
from ...core.types import Int32s, Int64s
from ...runtime.memory import require_memory
from ...runtime.progress import Progress
from ...runtime.threads import run_in_threads, thread_count
from . import growing, last_level
from .options import NedOptions

MAX_TREE = 1_000_000
"""A tree may have so many nodes, its last level aside."""
MAX_LEVEL = 4096
"""A level that needs an assignment, as one with two more below it does, may have so many nodes."""
_BYTES_PER_COUNT = 80
"""One count of a form takes so many bytes, with all the arrays that are made from it."""
_FIRST_WAVE = 1024
_LARGEST_WAVE = 2**17
_COUNT_WALKS_UP_TO = 20_000
"""The trees of a graph with more entries than this are taken to be worth compiling for."""
_LEVELS_COUNTED = 50


class Tokens(NamedTuple):
    """Shapes as multisets, whose intersection is how many children two trees can leave in place.

    Attributes:
        counts: A row for each shape. Each level has a column for its largest child count, one for
            its second largest, and so on.
        level_of: The level of each column.
    """

    counts: Csr
    level_of: Int64s


@dataclass(frozen=True, eq=False)
class Shapes:
    """Distinct trees. Both matrices serve as lists of lists, with a row for each shape.

    Attributes:
        forms: The canonical forms, as `growing.py` defines them.
        level_sizes: The number of nodes in each level.
        sorted_counts: The forms' counts, sorted downward within each level.
    """

    forms: Csr
    level_sizes: Csr
    sorted_counts: Int32s

    @classmethod
    def of(cls, forms: Csr) -> "Shapes":
        describe = growing.describe_levels.for_work(100 * forms.n_rows + 10 * forms.n_entries)
        depths, level_sizes, sorted_counts = describe(forms.indptr, forms.indices)
        return cls(forms, Csr(offsets_of(depths), level_sizes), sorted_counts)

    @cached_property
    def depths(self) -> Int64s:
        """Return each shape's number of levels."""
        return self.level_sizes.row_lengths()

    @cached_property
    def widths(self) -> Int64s:
        """Return the size of each shape's largest level."""
        sizes = self.level_sizes
        return np.maximum.reduceat(sizes.indices, sizes.indptr[:-1]).astype(np.int64)

    @cached_property
    def size_offsets(self) -> Int64s:
        """Return the running sum of all `level_sizes`."""
        return offsets_of(self.level_sizes.indices)

    @cached_property
    def level_numbers(self) -> Int64s:
        """Return for each entry of `level_sizes`, which level of its shape it is."""
        sizes = self.level_sizes
        return np.arange(sizes.n_entries) - sizes.indptr[sizes.entry_rows()]

    @cached_property
    def tokens(self) -> Tokens:
        n_counts = self.level_sizes.indices.copy()
        n_counts[self.level_sizes.indptr[1:] - 1] = 0  # The last level has none.
        columns_of_level = np.zeros(self.depths.max(), np.int64)
        np.maximum.at(columns_of_level, self.level_numbers, n_counts)
        column_offsets = offsets_of(columns_of_level)
        columns = concatenated_ranges(column_offsets[self.level_numbers], n_counts)
        counts = Csr(self.forms.indptr, columns.astype(np.int32), self.sorted_counts)
        return Tokens(counts.filter_entries(self.sorted_counts > 0), segment_ids(column_offsets))


class Trees(NamedTuple):
    """The trees of some roots: their distinct shapes, and each root's."""

    shapes: Shapes
    shape_of: Int64s


class _Forms(NamedTuple):
    lengths: Int64s
    counts: Int32s


def _growing_nanoseconds(neighbors: Csr, roots: Int64s, options: NedOptions) -> float:
    """Estimate the time to grow the trees, of which each has at most a node for each walk."""
    if neighbors.n_entries > _COUNT_WALKS_UP_TO:
        return math.inf
    sources = neighbors.entry_rows()
    walks_to: np.ndarray = np.bincount(roots, minlength=neighbors.n_rows)
    n_walks = 0.0
    n_counted = min(options.levels - 1, _LEVELS_COUNTED)
    for _ in range(n_counted):
        walks_to = np.bincount(neighbors.indices, walks_to[sources], minlength=neighbors.n_rows)
        n_walks += float(walks_to.sum())
    n_walks += float(walks_to.sum()) * min(options.levels - 1 - n_counted, MAX_TREE)
    if not options.unfolds:
        n_walks = min(n_walks, len(roots) * neighbors.n_entries)
    return 200 * len(roots) + 20 * n_walks


def grow_trees(
    neighbors: Csr,
    priorities: Int64s,
    roots: Int64s,
    options: NedOptions,
    describe_node: Callable[[int], str],
    progress: bool,
) -> Trees:
    """Grow the trees along one direction. `describe_node` names a root whose tree is too big."""
    hub_priority = last_level.hub_priority(neighbors, priorities)
    limits = growing.Limits(min(options.levels, MAX_TREE + 2), MAX_TREE, MAX_LEVEL, hub_priority)
    order = np.arange(len(roots))
    if options.levels == 3 and not options.unfolds:  # The last parents are the root's neighbours.
        order = last_level.by_shared_hubs(neighbors, priorities, roots)
    grow_forms = growing.grow_forms.for_work(_growing_nanoseconds(neighbors, roots, options))
    faults = {
        growing.TOO_LARGE: f"over {MAX_TREE:,} nodes above its last level",
        growing.TOO_WIDE: f"a level of over {MAX_LEVEL:,} nodes that needs an assignment",
    }

    def grow(waiting: Int64s) -> list[_Forms]:
        grown: list[_Forms] = []
        while len(waiting):
            lengths, counts, fault = grow_forms(
                neighbors.indptr, neighbors.indices, options.unfolds, priorities, waiting, limits
            )
            waiting = waiting[len(lengths) :]
            if fault:
                tree = f"the tree of node {describe_node(int(waiting[0]))}"
                raise TooLargeError(f"{tree} has {faults[fault]}; use fewer levels")
            grown.append(_Forms(lengths, counts))
            needed = _BYTES_PER_COUNT * sum(len(part.counts) for part in grown) * thread_count()
            require_memory(needed, "storing these trees", "use fewer levels")
        return grown

    parts = [_Forms(np.zeros(0, np.int64), np.zeros(0, np.int32))]
    n_done = 0
    wave = _FIRST_WAVE  # Waves start small, so that a job which cannot fit is seen early.
    with Progress(progress, "trees", len(roots)) as bar:
        while n_done < len(roots):
            some = roots[order[n_done : n_done + wave]]
            pieces = [(some[start:stop],) for start, stop in chunk_ranges(len(some), wave // 8)]
            parts += [part for grown in run_in_threads(grow, pieces) for part in grown]
            n_done += len(some)
            wave = min(4 * wave, _LARGEST_WAVE)
            expected_counts = sum(len(part.counts) for part in parts) * len(roots) / n_done
            job = f"storing {len(roots):,} trees"
            require_memory(_BYTES_PER_COUNT * expected_counts, job, "use fewer levels")
            bar.advance(len(some))

    lengths, counts = map(np.concatenate, zip(*parts))
    forms = Csr(offsets_of(lengths), counts)
    representatives, shape_in_order = classes_of_segments(forms.indptr, forms.indices)
    shape_of = np.empty_like(shape_in_order)
    shape_of[order] = shape_in_order
    return Trees(Shapes.of(forms.take_rows(representatives)), shape_of)
