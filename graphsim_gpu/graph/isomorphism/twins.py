"""Two nodes are *twins* if exchanging them leaves their graph as it is.

A search over nodes needs to try only one of several twins.
"""

from ...compiled.decorators import inlined
from ...core.types import Integers


@inlined
def have_twin_edges(
    indptr: Integers, neighbors: Integers, labels: Integers, v: int, w: int, may_be_joined: bool
) -> bool:
    """Tell whether v and w have the same neighbours, over edges with the same labels.

    They are then twins, if their own labels and self-loops agree too.

    Args:
        indptr: (n_nodes + 1,). The offsets of each node's edges. All nodes sort theirs by one rule.
        neighbors, labels: (n_entries,). The far end and the label of each edge.
        may_be_joined: Whether an edge between v and w is allowed. Self-loops are then passed over.
    """
    a = indptr[v]
    b = indptr[w]
    a_stop = indptr[v + 1]
    b_stop = indptr[w + 1]
    one_way = 0  # The difference between their labels for an edge that joins them.
    while True:
        while may_be_joined and a < a_stop and (neighbors[a] == v or neighbors[a] == w):
            one_way += labels[a] * int(neighbors[a] == w)
            a += 1
        while may_be_joined and b < b_stop and (neighbors[b] == v or neighbors[b] == w):
            one_way -= labels[b] * int(neighbors[b] == v)
            b += 1
        if a == a_stop or b == b_stop:
            return a == a_stop and b == b_stop and one_way == 0
        if neighbors[a] != neighbors[b] or labels[a] != labels[b]:
            return False
        a += 1
        b += 1
