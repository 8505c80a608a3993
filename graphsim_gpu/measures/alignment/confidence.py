"""How likely each pair is to be right. `docs/alignment.md` shows how well that holds."""

import math
from dataclasses import replace

import numpy as np

from ...core.segments import offsets_of
from ...core.sparse import Csr
from ...core.types import Float64s, Int64s
from .sides import UNMATCHED, Side, images_of_arcs, share_of_edges_kept

_AGREEMENT_RANGE = (0.25, 0.55)
"""The starts agree no more than the first on unrelated graphs, and the second on related ones."""
_KEPT_RANGE = (0.65, 0.9)
"""Likewise, the share of edges kept."""
_ODDS_EXPONENT = 0.27
_ODDS_FACTOR = 2.3
_LARGEST_ODDS = 1e7


def _ramp(value: float, low: float, high: float) -> float:
    return min(max((value - low) / (high - low), 0.0), 1.0)


def _telling_part(side: Side) -> Side:
    """In a nearly complete graph any matching keeps most edges, so take the heavy ones or gaps."""
    arcs = side.arcs
    if 2 * arcs.n_entries <= side.n_nodes**2:
        return side
    cells = arcs.to_scipy().toarray()
    np.fill_diagonal(cells, np.nan)
    is_kept = cells > np.nanmedian(cells) if arcs.values is not None else cells == 0
    rows, columns = np.nonzero(is_kept)
    part = Csr(offsets_of(np.bincount(rows, minlength=side.n_nodes)), columns.astype(np.int32))
    return replace(side, arcs=part, edge_labels=np.zeros(part.n_entries, np.int32))


def _explains_more_than_it_costs(a: Side, b: Side, matching: Int64s) -> bool:
    """Whether a and the matching shorten b's description by more than the matching takes."""
    is_matched = matching != UNMATCHED
    n_pairs = int(is_matched.sum())
    n_a = a.take(np.flatnonzero(is_matched)).arcs.n_entries
    n_b = b.take(matching[is_matched]).arcs.n_entries
    n_both = np.count_nonzero(images_of_arcs(a, b, matching) >= 0)
    table = np.array(
        [[n_both, n_a - n_both], [n_b - n_both, n_pairs**2 - n_a - n_b + n_both]], float
    )
    expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / max(n_pairs**2, 1)
    is_seen = table > 0
    information = np.sum(table[is_seen] * np.log(table[is_seen] / expected[is_seen]))
    return information / (1 if a.directed else 2) > math.lgamma(n_pairs + 1)


def of_dense(a: Side, b: Side, matching: Int64s, support: Float64s) -> Float64s:
    """The support, unless the whole looks like the best that chance can do."""
    if not np.any(matching != UNMATCHED):
        return support
    a, b = map(_telling_part, (a, b))
    is_real = 1.0
    if not _explains_more_than_it_costs(a, b, matching):
        is_real = _ramp(share_of_edges_kept(a, b, matching), *_KEPT_RANGE)
    agreement = float(support[matching != UNMATCHED].mean())
    return np.minimum(support, 1) * is_real * _ramp(agreement, *_AGREEMENT_RANGE)


def _component_sizes(arcs: Csr) -> Int64s:
    """For each node, that of its own."""
    from scipy.sparse.csgraph import connected_components

    _, component_of = connected_components(arcs.pattern().to_scipy(np.bool_), directed=False)
    return np.bincount(component_of)[component_of]


def of_sparse(a: Side, b: Side, matching: Int64s, probabilities: Float64s) -> Float64s:
    """The model takes witnesses to be independent, which they are not. So its odds are tempered.

    Chance also makes small *islands* of pairs that vouch for each other. A true alignment spreads.
    """
    odds = probabilities / np.maximum(1 - probabilities, 1 / _LARGEST_ODDS)
    odds = _ODDS_FACTOR * odds**_ODDS_EXPONENT
    islands = _component_sizes(a.arcs.filter_entries(images_of_arcs(a, b, matching) >= 0))
    spread = islands**2 / (islands**2 + _component_sizes(a.arcs))
    return odds / (1 + odds) * spread
