"""Which nodes are to blame for an event, and of which kind it is."""

import numpy as np

from ...core.types import Bools, Int64s
from .traffic import Traffic
from .usual import BURST, DENSE_GROUP, NEW_CONTACTS, Departure

MOST_BLAMED = 20
STRUCTURE_KIND = "structure"
_LEAST_GROUP_SIZE = 4
_N_LEADERS = 3
_LOCAL_SHARE = 0.25
"""An event is diffuse if its leading nodes have under this share of all the surprise."""
_NEW_LINK_SURPRISE = 0.5
"""An edge with more surprise than this counts as a new link of a group."""


def nodes_to_blame(departure: Departure, is_suspect: Bools) -> Int64s:
    """Return the suspects that depart at least half as far as the first, in falling order."""
    bursts, contacts, groups = departure.signs[[BURST, NEW_CONTACTS, DENSE_GROUP]]
    merits = np.where(is_suspect, np.maximum(bursts, contacts) + groups / 2, -np.inf)
    nodes = np.argsort(-merits, kind="stable")[:MOST_BLAMED]
    is_blamed = merits[nodes] >= merits[nodes[0]] / 2
    is_blamed[0] = True  # Even if its merit is negative.
    return nodes[is_blamed]


def _is_dense_group(traffic: Traffic, departure: Departure, nodes: Int64s) -> bool:
    """Tell whether several of the nodes have most of their surprise on new links among them."""
    is_blamed = np.zeros(traffic.n_nodes, bool)
    is_blamed[nodes] = True
    is_inside = is_blamed[traffic.sources] & is_blamed[traffic.targets]
    surprises_inside = traffic.at_both_ends(departure.edge_surprises * is_inside)
    n_members = np.count_nonzero(surprises_inside[nodes] > departure.surprises[nodes] / 2)
    n_links = np.count_nonzero(is_inside & (departure.edge_surprises > _NEW_LINK_SURPRISE))
    return bool(n_members >= _LEAST_GROUP_SIZE and n_links >= len(nodes))


def _is_diffuse(departure: Departure, nodes: Int64s) -> bool:
    of_leaders = departure.surprises[nodes[:_N_LEADERS]].sum()
    is_small_part = of_leaders < _LOCAL_SHARE * departure.edge_surprises.sum()
    return bool(is_small_part) and len(nodes) >= _LEAST_GROUP_SIZE


def kind_of(traffic: Traffic, departure: Departure, nodes: Int64s, is_high: Bools) -> str:
    """Return the kind of an event that is blamed on these nodes.

    Args:
        is_high: For each node of the traffic, whether any of its signs is above the ordinary.
    """
    if _is_dense_group(traffic, departure, nodes):
        return "dense group"
    lead = nodes[0]
    if not is_high[lead] or _is_diffuse(departure, nodes):
        return STRUCTURE_KIND
    growth = departure.counts[:, lead] - departure.expected[:, lead]
    excess_surprise = departure.surprises[lead] - departure.expected_surprises[lead]
    if growth.max() < excess_surprise / 2:  # It took other edges, and hardly more.
        return STRUCTURE_KIND
    if not traffic.directed:
        return "burst"
    outward, inward = growth
    return "burst out" if outward >= inward else "burst in"
