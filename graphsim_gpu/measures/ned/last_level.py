"""Counting the last level of a breadth-first tree, without walking a hub once for each neighbour.

Each node of that level hangs under its neighbour of highest priority in the level above. So hubs,
which have the highest, *claim* their neighbours first, and the other parents get what is left.
What some hubs claim does not depend on the root. The claims are kept on a stack, and the next
root keeps those of the hubs that it shares; `by_shared_hubs` orders the roots to share many.
"""

from typing import NamedTuple

import numpy as np

from ...compiled.decorators import inlined, subroutine
from ...compiled.sorting import sort_range
from ...core.keys import LOW_32_BITS
from ...core.sparse import Csr
from ...core.types import Int32s, Int64s

_HUB_DEGREE = 256
_HUBS_IN_ORDER = 3
_NO_HUBS = 2**62


def hub_priority(neighbors: Csr, priorities: Int64s) -> int:
    """Return the priority from which on a node counts as a hub."""
    return int(priorities[neighbors.row_lengths() >= _HUB_DEGREE].min(initial=_NO_HUBS))


def by_shared_hubs(neighbors: Csr, priorities: Int64s, roots: Int64s) -> Int64s:
    """Return the positions in `roots`, sorted by each root's first few hubs."""
    is_hub = priorities >= hub_priority(neighbors, priorities)
    if not is_hub.any():
        return np.arange(len(roots))
    hubs = neighbors.filter_entries(is_hub[neighbors.indices]).take_rows(roots)
    rows = hubs.entry_rows()
    hub_priorities = priorities[hubs.indices]
    highest_first = hub_priorities[np.lexsort((-hub_priorities, rows))]
    places = np.arange(hubs.n_entries) - hubs.indptr[rows]
    counts = places < _HUBS_IN_ORDER
    keys = np.zeros((_HUBS_IN_ORDER, len(roots)), np.int64)
    keys[places[counts], rows[counts]] = highest_first[counts] + 1
    return np.lexsort(keys[::-1])


class Claims(NamedTuple):
    """A stack of parents, each with the neighbours that no parent below it has.

    Attributes:
        parents: int64, (room,). The parents' nodes, up to a -1.
        offsets: int64, (room,). The offsets of each parent's part of `nodes`.
        nodes, owners: int32, (n_nodes,). The claimed nodes, and each one's place in `parents`.
        position_of: int32, (n_nodes,). It is never cleared: an entry counts only if `nodes` points
            back at it.
        order: int64, (room,). Scratch: minus a parent's priority above 32 bits, and its slot below.
    """

    parents: Int64s
    offsets: Int64s
    nodes: Int32s
    owners: Int32s
    position_of: Int32s
    order: Int64s


@subroutine
def no_claims(n_nodes: int) -> Claims:
    stack = np.empty((3, n_nodes + 2), np.int64)
    stack[0, 0] = -1
    stack[1, 0] = 0
    claimed = np.zeros((3, n_nodes), np.int32)
    return Claims(stack[0], stack[1], claimed[0], claimed[1], claimed[2], stack[2])


@inlined
def is_claimed(claims: Claims, node: int, n_claimed: int) -> bool:
    position = claims.position_of[node]
    return position < n_claimed and claims.nodes[position] == node


@inlined
def claim_for_hubs(
    indptr: Int64s,
    indices: Int32s,
    priorities: Int64s,
    least_priority: int,
    nodes: Int64s,
    n_children: Int64s,
    first_parent: int,
    size: int,
    claims: Claims,
) -> int:
    """Count the children of the hubs among the parents, and return how many nodes are claimed.

    Args:
        nodes, n_children: int64, for each slot of the tree. It has `size` slots so far, and the
            parents are those from `first_parent` on.
    """
    n_hubs = 0
    for slot in range(first_parent, size):
        if priorities[nodes[slot]] >= least_priority:
            claims.order[n_hubs] = -priorities[nodes[slot]] * 2**32 + slot
            n_hubs += 1
    if n_hubs == 0:
        return 0
    sort_range(claims.order, 0, n_hubs)

    for place in range(n_hubs):
        slot = claims.order[place] & LOW_32_BITS
        hub = nodes[slot]
        if claims.parents[place] != hub:
            claims.parents[place] = hub
            claims.parents[place + 1] = -1
            n_claimed = claims.offsets[place]
            for node in indices[indptr[hub] : indptr[hub + 1]]:
                if not is_claimed(claims, node, n_claimed):
                    claims.position_of[node] = n_claimed
                    claims.nodes[n_claimed] = node
                    claims.owners[n_claimed] = place
                    n_claimed += 1
            claims.offsets[place + 1] = n_claimed
        n_children[slot] = claims.offsets[place + 1] - claims.offsets[place]

    # What is in the tree already is nobody's child.
    n_claimed = claims.offsets[n_hubs]
    for slot in range(size):
        if is_claimed(claims, nodes[slot], n_claimed):
            owner = claims.owners[claims.position_of[nodes[slot]]]
            n_children[claims.order[owner] & LOW_32_BITS] -= 1
    return n_claimed
