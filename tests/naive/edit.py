from collections import Counter
from fractions import Fraction
from itertools import permutations
from math import comb


def branches(graph):
    def labels(edges):
        return tuple(sorted(str(label) for _, _, label in edges))

    return Counter(
        (
            str(label),
            labels(graph.edges(node, data="label")),
            labels(graph.in_edges(node, data="label")) if graph.is_directed() else (),
        )
        for node, label in graph.nodes(data="label")
    )


def branch_distance(a, b):
    """Of two results of `branches`."""
    return max(a.total(), b.total()) - (a & b).total()


def _items(graph, slots):
    """Every node and edge with its label, after renaming."""
    slot, key = dict(zip(graph, slots)), tuple if graph.is_directed() else frozenset
    items = {slot[node]: label for node, label in graph.nodes(data="label")}
    return items | {key((slot[u], slot[v])): label for u, v, label in graph.edges(data="label")}


def edit_distance(a, b):
    """Over all mappings, including those that both delete and insert a node."""
    ours = _items(a, range(len(a)))
    return min(
        sum(ours.get(key, ()) != theirs.get(key, ()) for key in ours.keys() | theirs.keys())
        for slots in permutations(range(max(len(a), len(b)) + 1), len(b))
        for theirs in [_items(b, slots)]
    )


def gbda_likelihood(v, t, f, n_node_labels, n_edge_labels):
    """The paper's four factors, in exact fractions."""

    def hypergeometric(x, total, marked, drawn):
        if not 0 <= x <= drawn:
            return 0
        return Fraction(comb(marked, x) * comb(total - marked, drawn - x), comb(total, drawn))

    pairs, types = comb(v, 2), n_node_labels * comb(v + n_edge_labels - 1, n_edge_labels)
    total = 0
    for x in range(max(0, t - pairs), min(t, v) + 1):
        for m in range(min(2 * (t - x), v) + 1):
            covering = sum(
                (-1) ** (m - s) * comb(m, s) * comb(comb(s, 2), t - x) for s in range(m + 1)
            )
            o1, o2 = (
                hypergeometric(x, v + pairs, v, t),
                Fraction(comb(v, m) * covering, comb(pairs, t - x)),
            )
            for r in range(max(x, m, f), x + m + 1):
                o3 = Fraction(comb(r, f) * (types - 1) ** f, types**r)
                total += o1 * o2 * o3 * hypergeometric(x + m - r, v, m, x)
    return float(total)
