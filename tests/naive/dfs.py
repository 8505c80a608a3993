from collections import Counter

import networkx as nx


def _extensions(graph, label, order, path, used):
    """gSpan's rightmost extensions, each as (rank, code entry, next node, edge)."""
    last = len(order) - 1
    for j in path:
        u, v = order[last], order[j]
        if v in graph[u] and frozenset((u, v)) not in used:
            edge = graph[u][v].get("label", "")
            yield (
                (0, j, label[u], edge),
                (last, j, label[u], edge, label[v]),
                None,
                frozenset((u, v)),
            )
    for i in path:
        for v, data in graph[order[i]].items():
            if v not in order:
                labels = label[order[i]], data.get("label", ""), label[v]
                yield (1, -i, *labels), (i, last + 1, *labels), v, frozenset((order[i], v))


def _connected_code(graph):
    label = dict(graph.nodes(data="label", default=""))
    if not graph.number_of_edges():
        return [(0, -1, *label.values(), None, None)]
    code, path, states = [], [0], [((node,), frozenset()) for node in graph]
    for _ in range(graph.number_of_edges()):
        options = [
            (*step, order, used)
            for order, used in states
            for step in _extensions(graph, label, order, path, used)
        ]
        rank, entry = min(option[:2] for option in options)
        states = [
            (order if node is None else (*order, node), used | {edge})
            for own, _, node, edge, order, used in options
            if own == rank
        ]
        code.append(entry)
        if entry[1] > entry[0]:
            path = [*path[: path.index(entry[0]) + 1], entry[1]]
    return code


def min_code(graph):
    """A missing label is the empty string."""
    parts = [graph.subgraph(nodes).copy() for nodes in nx.connected_components(graph)]
    code, shift = [], 0
    for rows, size in sorted((_connected_code(part), len(part)) for part in parts):
        code += [(i + shift, None if j < 0 else j + shift, *labels) for i, j, *labels in rows]
        shift += size
    return code


def leftovers(code, other):
    def words(rows):
        return [(row[2],) if row[1] is None else (row[2], row[4]) for row in rows]

    credit, left = Counter(tuple(sorted(word)) for word in words(other)), []
    for word in words(code):
        credit[tuple(sorted(word))] -= 1
        left += word if credit[tuple(sorted(word))] < 0 else ()
    return left


def levenshtein(a, b):
    row = list(range(len(b) + 1))
    for i, x in enumerate(a, 1):
        previous, row = row, [i]
        for j, y in enumerate(b, 1):
            row.append(min(row[-1] + 1, previous[j] + 1, previous[j - 1] + (x != y)))
    return row[-1]
