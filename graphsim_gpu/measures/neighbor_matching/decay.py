"""Telling when undamped scores only tend to 0.

They are held up only by a pair of nodes that stays at 1, or that has no neighbours in one
direction, and so gets 1 for it in every sweep.
"""

import numpy as np

from ...core.devices import Array, namespace, to_host
from ...core.types import Bools, Integers
from ...graph.isomorphism.refinement import refine_colors
from .options import MatchingOptions
from .quotient import Quotient

WARNING = (
    "no pair of nodes keeps a score of 1, so all scores decay towards 0 and the result "
    "only reflects tol; pass damping=0.1 (--damping 0.1)"
)
_ROUNDS_AHEAD = 30
_SWEEPS_TO_DECAY = 100
"""Scores take about so many sweeps to decay. A caller who allows fewer may stop them before."""


def _share_a_dead_end(a: Quotient, b: Quotient) -> Bools:
    """Tell for each pair of graphs whether both have a node without neighbours in one direction."""
    return a.has_dead_ends() @ b.has_dead_ends().T


def will_decay(a: Quotient, b: Quotient, options: MatchingOptions) -> bool:
    """Tell, before any sweep, whether two graphs' scores are sure to tend to 0.

    A pair scores 1 after k sweeps exactly if k rounds of colour refinement give it one colour.
    """
    if options.damping or options.max_iter < _SWEEPS_TO_DECAY:
        return False
    colors: list[Integers] = [a.items.labels, b.items.labels]
    if not np.isin(colors[0], colors[1]).any() or _share_a_dead_end(a, b).any():
        return False
    for _ in range(_ROUNDS_AHEAD):
        colors = [refine_colors(own, one.items.directions) for own, one in zip(colors, (a, b))]
        if not np.isin(colors[0], colors[1]).any():
            return True
    return False


def any_has_decayed(a: Quotient, b: Quotient, scores: Array, converged: Bools) -> bool:
    """Tell, after the sweeps, whether the scores of any pair of graphs have decayed."""
    rows = a.graphs.sizes > 0
    columns = b.graphs.sizes > 0
    if converged.size == 1:  # The scores need not leave the device.
        top_scores = np.array([[float(namespace(scores).max(scores))]])
    else:
        top_scores = np.maximum.reduceat(to_host(scores), b.graphs.node_offsets[:-1][columns], 1)
        top_scores = np.maximum.reduceat(top_scores, a.graphs.node_offsets[:-1][rows], 0)
    is_unsupported = (converged & ~_share_a_dead_end(a, b))[np.ix_(rows, columns)]
    return bool(np.any(is_unsupported & (top_scores > 0) & (top_scores < 1)))
