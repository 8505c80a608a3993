"""Kriege, Giscard and Wilson, "On Valid Optimal Assignment Kernels and Applications to Graph
Classification", 2016. doi:10.48550/arXiv.1606.01141

A node's colour starts as its label. In each round it becomes that colour together with the multiset
of its neighbours' colours and their edges' labels, inward and outward apart. The distance is the L1
distance of two graphs' histograms of colours, over all rounds and the start.

A colour is a 64-bit hash, so among 10^8 different ones two collide with a chance of 1 in 4,000.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..backends.base import Backend
from ..core.devices import to_host
from ..core.keys import pack_pairs, unpack_pairs
from ..core.options import whole_number
from ..core.sparse import Csr
from ..core.types import Int64s, Integers
from ..graph.batch import GraphBatch, is_directed
from ..graph.graphset import GraphSet, batch_of
from ..graph.isomorphism.refinement import refine_colors
from .multisets import MultisetDistances, Multisets
from .prepared import TileResult


@dataclass(frozen=True)
class WlOptions:
    rounds: int = 3

    def __post_init__(self) -> None:
        whole_number("rounds", self.rounds, least=0)


def _colors_of_each_round(batch: GraphBatch, rounds: int) -> Iterator[Integers]:
    has_edge_labels = len(batch.edge_labels.values) > 1
    outward = batch.matrix.with_values(batch.edge_labels.codes if has_edge_labels else None)
    directions = [outward, outward.transposed()] if is_directed(batch) else [outward]
    colors: Integers = batch.node_labels.codes
    yield colors
    for _ in range(rounds):
        colors = refine_colors(colors, directions, has_edge_labels)
        yield colors


def _runs(sorted_keys: Integers) -> tuple[Int64s, Int64s]:
    """Return where each run of equal keys starts, and its length."""
    is_first = np.ones(len(sorted_keys), bool)
    is_first[1:] = sorted_keys[1:] != sorted_keys[:-1]
    starts = np.flatnonzero(is_first)
    return starts, np.diff(starts, append=len(sorted_keys))


def _histograms(batch: GraphBatch, rounds: int) -> Csr:
    """Return how often each graph has each colour, but for those that only a single node has."""
    keys = []
    n_tokens = 0
    for colors in _colors_of_each_round(batch, rounds):
        order = np.argsort(colors)
        _, sizes = _runs(colors[order])
        is_shared = sizes > 1
        nodes = order[np.repeat(is_shared, sizes)]
        tokens = n_tokens + np.arange(np.count_nonzero(is_shared))
        keys.append(pack_pairs(batch.graph_of[nodes], np.repeat(tokens, sizes[is_shared])))
        n_tokens += len(tokens)
    all_keys = np.sort(np.concatenate(keys))
    starts, counts = _runs(all_keys)
    return Csr.from_sorted(len(batch), *unpack_pairs(all_keys[starts]), counts.astype(np.int32))


class WlDistances(MultisetDistances):
    """The Weisfeiler-Lehman distances of a collection."""

    longest_tile = 1024

    def __init__(self, graphs: GraphSet, options: WlOptions) -> None:
        batch = batch_of(graphs)
        super().__init__(_histograms(batch, options.rounds))
        self._totals = (options.rounds + 1) * batch.sizes.astype(np.float64)

    def tile(self, backend: Backend, rows: Int64s, columns: Int64s, memory: int) -> TileResult:
        index = Multisets(self.counts.take_rows(columns))
        distances = -2.0 * to_host(index.common(backend, self.counts.take_rows(rows)))
        distances += self._totals[rows, None]
        distances += self._totals[columns]
        return TileResult(distances, backend.name)
