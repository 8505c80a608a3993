"""Directed graphs, as the undirected ones that the search for a code takes.

The one or two arcs between two nodes become one edge. Each of its entries is labelled with what
leaves its node and what arrives there, so the two ends' labels mirror each other.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.keys import pack_pairs, unpack_pairs
from ...core.segments import offsets_of
from ...core.sparse import Csr
from ...core.types import Int32s, Int64s
from ...graph.batch import GraphBatch
from ...graph.labels import Labels
from .minimum import NONE


class Merged(NamedTuple):
    """Graphs with edges in the place of arcs.

    Attributes:
        leaving, arriving: For each of the edges' labels, the label of that arc, or `NONE`.
    """

    batch: GraphBatch
    leaving: Int64s
    arriving: Int64s


def merge_arcs(batch: GraphBatch) -> Merged:
    sources = batch.matrix.entry_rows()
    targets = batch.matrix.indices
    is_proper = sources != targets  # A self-loop only leaves.
    forward = pack_pairs(sources, targets)
    backward = pack_pairs(targets, sources)[is_proper]
    entries, entry_of = np.unique(np.concatenate([forward, backward]), return_inverse=True)
    leaving, arriving = np.full((2, len(entries)), NONE)
    leaving[entry_of[: len(forward)]] = batch.edge_labels.codes
    arriving[entry_of[len(forward) :]] = batch.edge_labels.codes[is_proper]

    # These codes rise with the arcs' labels, whatever else is in the collection.
    pairs, codes = np.unique(pack_pairs(leaving - NONE, arriving - NONE), return_inverse=True)
    merged = replace(
        batch,
        matrix=Csr.from_sorted(batch.matrix.n_rows, *unpack_pairs(entries)),
        edge_labels=Labels(codes.astype(np.int32), tuple(range(len(pairs)))),
    )
    leaving, arriving = unpack_pairs(pairs)
    return Merged(merged, leaving + NONE, arriving + NONE)


def split_rows(merged: Merged, offsets: Int64s, rows: Int32s) -> tuple[Int64s, Int32s]:
    """Return the offsets and rows of codes, with a row for each arc, source first."""
    i, j, _, label, _ = rows.T
    is_edge = j != NONE
    reversed_rows = rows[:, [1, 0, 4, 3, 2]]
    # Labels are as the later visit has them. What arrives there comes first.
    is_forward = (i <= j)[:, None] | ~is_edge[:, None]
    both = np.stack(
        [np.where(is_forward, rows, reversed_rows), np.where(is_forward, reversed_rows, rows)], 1
    )
    both[is_edge, 0, 3] = merged.arriving[label[is_edge]]
    both[is_edge, 1, 3] = merged.leaving[label[is_edge]]
    exists = both[:, :, 3] != NONE
    exists[~is_edge, 0] = True
    return offsets_of(exists.sum(axis=1))[offsets], both[exists]
