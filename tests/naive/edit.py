from collections import Counter
from fractions import Fraction
from itertools import combinations, permutations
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
    nodes = {("node", slot[node]): label for node, label in graph.nodes(data="label")}
    edges = graph.edges(data="label")
    return nodes | {("edge", key((slot[u], slot[v]))): label for u, v, label in edges}


def cost_of(costs, edit, *labels):
    """`costs` is a dict, like the arguments of `EditCosts`."""
    if edit.endswith("relabel") and labels[0] == labels[1]:
        return 0
    cost = costs.get(edit, 1)
    return cost(*labels) if callable(cost) else cost


def mapping_cost(a, b, mapping, costs):
    ours = _items(a, [mapping.get(node, ("gone", node)) for node in a])
    theirs = _items(b, list(b))
    total = 0
    for key in ours.keys() | theirs.keys():
        noun = key[0]
        delete = cost_of(costs, f"{noun}_delete", ours[key]) if key in ours else 0
        insert = cost_of(costs, f"{noun}_insert", theirs[key]) if key in theirs else 0
        if key in ours and key in theirs:
            relabel = cost_of(costs, f"{noun}_relabel", ours[key], theirs[key])
            total += relabel if noun == "node" else min(relabel, delete + insert)
        else:
            total += delete + insert
    return total


def edit_distance(a, b, costs=None):
    """Over all mappings, of any number of nodes."""
    return min(
        mapping_cost(a, b, dict(zip(kept, images)), costs or {})
        for size in range(min(len(a), len(b)) + 1)
        for kept in combinations(a, size)
        for images in permutations(b, size)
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
