"""Which changes lie in one place.

Joining all changed nodes that are a step or two apart would, in a small world, join them all. So a
node joins its changed neighbours only if it is *hot*: it has clearly more of them than chance gives
a node of its degree. A changed node that no hot one joins goes with its most changed edge.
"""

import numpy as np

from ...core.sparse import Csr
from ...core.types import Bools, Float64s, Int64s
from ...graph.connectivity import linked_groups
from ...runtime.bulk import look_up
from .changed import Changed

_TINY = 1e-300
_LEAST_SURPRISE = 1.4
"""Chance makes a node hot at most about `exp(-surprise)` of the time, which here is a quarter."""


def _contacts(before: Csr, changed: Changed, is_symmetric: bool) -> tuple[Int64s, Int64s, Int64s]:
    """Return the edges at the changed nodes, in either graph and direction, and all degrees.

    Returns:
        For each such edge its changed end, as a position among the changed nodes; its other end,
        as a node; and for each node how many edges it has.
    """
    n_nodes = before.n_rows
    outward = before.pattern().take_rows(changed.nodes)
    added = changed.ends[changed.weights[:, 0] == 0]
    near = [outward.entry_rows(), added.ravel()]
    far = [outward.indices, changed.nodes[added[:, ::-1].ravel()]]
    degrees = before.row_lengths() + np.bincount(far[1], minlength=n_nodes)
    if not is_symmetric:
        position_of = np.full(n_nodes, -1, np.int32)
        position_of[changed.nodes] = np.arange(len(changed.nodes))
        targets = look_up(position_of, before.indices)
        inward = before.pattern().with_values(targets).filter_entries(targets >= 0)
        near.append(inward.values)
        far.append(inward.entry_rows())
        degrees += np.bincount(before.indices, minlength=n_nodes)
    return np.concatenate(near), np.concatenate(far), degrees


def _hot_nodes(n_changed_neighbors: Int64s, degrees: Int64s) -> Bools:
    """Tell which nodes have more changed neighbours than chance explains, by a likelihood ratio."""
    chance = n_changed_neighbors.sum() / degrees.sum()
    # A change has so many neighbours, and chance must make fewer than one of them hot.
    typical_degree = degrees[n_changed_neighbors > 0].mean()
    nodes = np.flatnonzero(n_changed_neighbors > 1)
    # The first changed neighbour is why a node is looked at, and so is no evidence.
    hits = n_changed_neighbors[nodes] - 1.0
    trials = degrees[nodes] - 1.0
    misses = trials - hits
    surprise = hits * np.log(hits / (trials * chance))
    surprise += misses * np.log((misses + _TINY) / (trials * (1 - chance) + _TINY))
    is_hot = np.zeros(len(degrees), bool)
    is_surprising = surprise > max(_LEAST_SURPRISE, np.log(typical_degree))
    is_hot[nodes] = is_surprising & (hits > 1.5 * chance * trials)
    return is_hot


def _closest_partners(changed: Changed, scores: Float64s) -> Int64s:
    """Return for each changed node the far end of its most changed edge. Ties go by the score."""
    near = changed.ends.ravel()
    far = changed.ends[:, ::-1].ravel()
    sizes = np.repeat(np.abs(np.diff(np.sqrt(changed.weights), axis=1)), 2) * (near != far)
    is_best = np.ones(len(near), bool)
    for merit in (sizes, scores[far]):
        most = np.zeros(len(scores))
        np.maximum.at(most, near[is_best], merit[is_best])
        is_best &= merit == most[near]
    partners = np.empty(len(scores), np.int64)
    partners[near[is_best]] = far[is_best]
    return partners


def places_of(before: Csr, changed: Changed, scores: Float64s, is_symmetric: bool) -> Int64s:
    """Return for each changed node the number of its place.

    Args:
        before: The first graph's matrix, on the host.
    """
    n_changed = len(changed.nodes)
    if not n_changed:
        return np.zeros(0, np.int64)
    near, far, degrees = _contacts(before, changed, is_symmetric)
    is_hot = _hot_nodes(np.bincount(far, minlength=before.n_rows), degrees)
    at_hot = np.flatnonzero(is_hot[far])
    near, far = near[at_hot], far[at_hot]
    # A hot node is stood for by itself if it has changed, and else by a changed neighbour.
    stand_ins = np.empty(before.n_rows, np.int64)
    stand_ins[far] = near
    stand_ins[changed.nodes] = np.arange(n_changed)
    far = stand_ins[far]

    is_alone = np.ones(n_changed, bool)
    is_alone[near[near != far]] = False
    is_alone[far[near != far]] = False
    alone = np.flatnonzero(is_alone)
    ends = (np.append(near, alone), np.append(far, _closest_partners(changed, scores)[alone]))
    return linked_groups(*ends, n_changed)
