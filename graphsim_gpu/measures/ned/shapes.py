"""The distinct shapes among many nodes' trees, each stored once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...compiled.sorting import distinct_rows
from ...core.errors import TooLargeError
from ...core.segments import chunk_ranges, concatenated_ranges, offsets_of, segment_ids
from ...core.sparse import Csr
from ...graph.refinement import refined
from ...runtime import memory
from ...runtime.progress import Progress
from ...runtime.threads import run_in_threads, thread_count
from . import growing

MAX_TREE = 1_000_000
"""Nodes of one tree, its last level aside."""
MAX_LEVEL = 4096
"""Nodes of a level that needs an assignment: one with at least two more below it."""
_REFINEMENT_ROUNDS = 3
_BYTES_PER_COUNT = 80


class TreeTooLargeError(TooLargeError):
    """Its message holds `{node}`, for the caller that knows the node's name."""

    root = 0


def priorities(outward: Csr, inward: Csr) -> np.ndarray:
    """A rank for each node as a parent: by degree, then by ever wider neighbourhoods."""
    keys = [outward.row_lengths() + inward.row_lengths()]
    for _ in range(_REFINEMENT_ROUNDS):
        keys.append(refined(keys[-1], (outward, inward)))
    ranks = np.empty(len(keys[0]), np.int64)
    ranks[np.lexsort(keys[::-1])] = np.arange(len(ranks))
    return ranks


@dataclass(frozen=True, eq=False)
class Shapes:
    forms: Csr
    """See `growing`."""
    level_sizes: Csr
    falling: np.ndarray
    """The forms' counts, sorted downward within each level."""

    @classmethod
    def of(cls, forms: Csr) -> "Shapes":
        depths, sizes, falling = growing.describe_levels(forms.indptr, forms.indices)
        return cls(forms, Csr(offsets_of(depths), sizes), falling)

    @cached_property
    def depths(self) -> np.ndarray:
        return self.level_sizes.row_lengths()

    @cached_property
    def widths(self) -> np.ndarray:
        return np.maximum.reduceat(self.level_sizes.indices, self.level_sizes.indptr[:-1]).astype(
            np.int64
        )

    @cached_property
    def sizes_before(self) -> np.ndarray:
        return offsets_of(self.level_sizes.indices)

    @cached_property
    def levels_of_sizes(self) -> np.ndarray:
        """Counted from 0."""
        sizes = self.level_sizes
        return np.arange(sizes.n_entries) - sizes.indptr[segment_ids(sizes.indptr)]

    @cached_property
    def features(self) -> tuple[Csr, np.ndarray]:
        """Each shape's sorted counts, a column for each level and rank; each column's level."""
        sizes, levels = self.level_sizes.indices.copy(), self.levels_of_sizes
        sizes[self.level_sizes.indptr[1:] - 1] = 0  # The last level has no counts.
        widths = np.zeros(self.depths.max(), np.int64)
        np.maximum.at(widths, levels, sizes)
        firsts = offsets_of(widths)
        counts = Csr(
            self.forms.indptr,
            concatenated_ranges(firsts[levels], sizes).astype(np.int32),
            self.falling,
        )
        return counts.filter_entries(self.falling > 0), segment_ids(firsts)


def _grow(
    side: Csr, priority: np.ndarray, levels: int, roots: np.ndarray
) -> list[tuple[np.ndarray, np.ndarray]]:
    parts, held = [], 0
    while len(roots):
        lengths, counts, fault = growing.grow_forms(
            side.indptr, side.indices, priority, roots, levels, MAX_TREE, MAX_LEVEL
        )
        roots = roots[len(lengths) :]
        if fault:
            passed = {
                growing.TOO_LARGE: f"over {MAX_TREE:,} nodes above its last level",
                growing.TOO_WIDE: f"a level of over {MAX_LEVEL:,} nodes that needs an assignment",
            }
            error = TreeTooLargeError(
                f"the tree of node {{node}} has {passed[fault]}; use fewer levels"
            )
            error.root = int(roots[0])
            raise error
        parts.append((lengths, counts))
        held += len(counts)
        memory.require_memory(
            _BYTES_PER_COUNT * held * thread_count(), "storing these trees", "use fewer levels"
        )
    return parts


def grow_shapes(
    side: Csr, priority: np.ndarray, roots: np.ndarray, levels: int, progress: bool
) -> tuple[Shapes, np.ndarray]:
    """The shapes, and each root's. An empty `priority` asks for unfolded trees."""
    parts = [(np.zeros(0, np.int64), np.zeros(0, np.int32))]
    with Progress(progress, "trees", len(roots)) as bar:
        # Waves grow, so that a job which cannot fit is seen early.
        done, wave = 0, 1024
        while done < len(roots):
            some = roots[done : done + wave]
            pieces = [
                (side, priority, levels, some[a:b]) for a, b in chunk_ranges(len(some), wave // 8)
            ]
            parts += [part for found in run_in_threads(_grow, pieces) for part in found]
            done, wave = done + len(some), min(4 * wave, 2**17)
            expected = sum(len(counts) for _, counts in parts) * len(roots) / done
            memory.require_memory(
                _BYTES_PER_COUNT * expected, f"storing {len(roots):,} trees", "use fewer levels"
            )
            bar.advance(len(some))
    lengths, counts = map(np.concatenate, zip(*parts))
    forms = Csr(offsets_of(lengths), counts)
    firsts, shape_of = distinct_rows(forms.indptr, forms.indices)
    return Shapes.of(forms.take_rows(firsts)), shape_of
