"""How likely each pair is to be right. `docs/alignment.md` shows how well that holds."""

import math
from dataclasses import replace

import numpy as np

from ...core.sparse import Csr
from ...core.types import Float64s, Int64s
from ...graph.connectivity import linked_groups
from ...graph.isomorphism.labelled import LabelledGraph
from ...graph.isomorphism.matchings import UNMATCHED, images_of_arcs, share_of_edges_kept
from .sparse import Grown

# Each range runs from what unrelated random graphs reach, to what noisy copies do.
_AGREEMENT_RANGE = (0.25, 0.55)
_SAVING_RANGE = (0.45, 0.85)
_KEPT_RANGE = (0.8, 0.97)
_LARGEST_CHANCE = 0.95
_ODDS_EXPONENT = 0.27
_ODDS_FACTOR = 2.3
_LARGEST_ODDS = 1e7
_ODDS_PER_MARGIN = 0.5
_GROWN_KEPT_RANGE = (0.65, 0.92)
_WITNESSED_RANGE = (0.25, 0.78)
_LEAST_FIT = 0.4


def _ramp(value: float, low: float, high: float) -> float:
    return min(max((value - low) / (high - low), 0.0), 1.0)


def _telling_part(graph: LabelledGraph) -> LabelledGraph:
    """Return the graph, or if it is nearly complete only its heavy edges or its gaps.

    In a nearly complete graph, any matching keeps most edges.
    """
    arcs = graph.arcs
    if 2 * arcs.n_entries <= graph.n_nodes**2:
        return graph
    cells = arcs.to_dense()
    np.fill_diagonal(cells, np.nan)
    is_kept = cells > np.nanmedian(cells) if arcs.values is not None else cells == 0
    part = Csr.from_sorted(graph.n_nodes, *np.nonzero(is_kept))
    return replace(graph, arcs=part, edge_labels=np.zeros(part.n_entries, np.int32))


def _saving_over_cost(a: LabelledGraph, b: LabelledGraph, matching: Int64s) -> float:
    """Return how much a and the matching shorten b's description, over the matching's own length.

    Without them, b is described by its degrees, which alone make the edges of hubs likely.
    """
    nodes = np.flatnonzero(matching != UNMATCHED)
    a = a.take(nodes)
    b = b.take(matching[nodes])
    is_kept = images_of_arcs(a, b, np.arange(len(nodes))) >= 0
    n_kept = np.count_nonzero(is_kept)
    if not n_kept:
        return 0.0
    in_degrees = np.bincount(b.arcs.indices, minlength=b.n_nodes)
    expected = b.arcs.row_lengths()[a.arcs.entry_rows()] * in_degrees[a.arcs.indices]
    chances = np.minimum(expected / b.arcs.n_entries, _LARGEST_CHANCE)
    share = is_kept.mean()
    saving = np.log(share / chances[is_kept]).sum()
    saving += np.log((1 - share) / (1 - chances[~is_kept])).sum()
    # The other arcs of b have that much less room.
    if n_others := b.arcs.n_entries - n_kept:
        saving += n_others * math.log(n_others / max(b.arcs.n_entries - chances.sum(), 1))
    return saving / (1 if a.directed else 2) / max(math.lgamma(len(nodes) + 1), 1)


def plausibility(a: LabelledGraph, b: LabelledGraph, matching: Int64s) -> float:
    """Return how far a whole matching is beyond what chance could do, from 0 to 1."""
    if not np.any(matching != UNMATCHED):
        return 0.0
    a, b = map(_telling_part, (a, b))
    return max(
        _ramp(_saving_over_cost(a, b, matching), *_SAVING_RANGE),
        _ramp(share_of_edges_kept(a, b, matching), *_KEPT_RANGE),
    )


def of_support(matching: Int64s, support: Float64s) -> Float64s:
    """Return each pair's support in the dense method, unless its starts agree on little."""
    if not np.any(matching != UNMATCHED):
        return support
    agreement = float(support[matching != UNMATCHED].mean())
    return np.minimum(support, 1) * _ramp(agreement, *_AGREEMENT_RANGE)


def _component_sizes(arcs: Csr) -> Int64s:
    """Return for each node the size of its connected component."""
    component_of = linked_groups(arcs.entry_rows(), arcs.indices, arcs.n_rows)
    return np.bincount(component_of)[component_of]


def island_sizes(a: LabelledGraph, b: LabelledGraph, matching: Int64s) -> Int64s:
    """Return for each node the size of its *island*: the pairs that kept edges join it to."""
    return _component_sizes(a.arcs.filter_entries(images_of_arcs(a, b, matching) >= 0))


def of_growth(a: LabelledGraph, b: LabelledGraph, grown: Grown) -> Float64s:
    """Return each pair's probability under the sparse method's model, made modest.

    The model takes witnesses to be independent, which they are not, so its odds are tempered.
    Chance also makes small islands of pairs that vouch for each other. A true alignment spreads.
    """
    odds = grown.probabilities / np.maximum(1 - grown.probabilities, 1 / _LARGEST_ODDS)
    odds = _ODDS_FACTOR * odds**_ODDS_EXPONENT
    islands = island_sizes(a, b, grown.matching)
    spread = islands**2 / (islands**2 + _component_sizes(a.arcs))
    return odds / (1 + odds) * spread


def _fit_of_whole(a: LabelledGraph, b: LabelledGraph, grown: Grown) -> float:
    """Return how well a grown matching explains the edges of its own nodes, from 0 to 1.

    If most of those lead to unmatched nodes, and many of the others are lost, then its pairs may
    be only the best of very many wrong ones.
    """
    nodes = np.flatnonzero(grown.matching != UNMATCHED)
    n_edges = math.sqrt(a.degrees[nodes].sum()) * math.sqrt(b.degrees[grown.matching[nodes]].sum())
    return max(
        _ramp(grown.kept, *_GROWN_KEPT_RANGE),
        _ramp(grown.n_witnesses / max(n_edges, 1), *_WITNESSED_RANGE),
    )


def against_rivals(a: LabelledGraph, b: LabelledGraph, grown: Grown, levels: Float64s) -> Float64s:
    """Return the `levels` of a grown matching's pairs, lowered for exchanges and for a poor fit."""
    odds_of_exchange = np.exp(-_ODDS_PER_MARGIN * np.maximum(grown.exchange_margins, 0))
    fit = _LEAST_FIT + (1 - _LEAST_FIT) * _fit_of_whole(a, b, grown)
    return fit * np.minimum(levels, 1 / (1 + odds_of_exchange))
