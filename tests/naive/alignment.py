"""Alignment by trying every matching."""

from itertools import permutations


def count_kept(a, b, matching):
    """The edges of a networkx graph that land on an edge of the other with the same label."""
    return sum(
        b.has_edge(matching[u], matching[v])
        and b.edges[matching[u], matching[v]].get("label") == label
        for u, v, label in a.edges(data="label")
        if u in matching and v in matching
    )


def most_kept(a, b):
    """`a` has no more nodes than `b`, and labels are ignored."""
    return max(count_kept(a, b, dict(zip(a, image))) for image in permutations(b, len(a)))
