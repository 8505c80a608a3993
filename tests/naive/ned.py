from collections import Counter
from functools import cache
from itertools import permutations, product

import numpy as np
from scipy.optimize import linear_sum_assignment


def unfolded(graph, root, levels):
    parents, frontier = [-1], [(0, root, None)]
    for _ in range(levels - 1):
        following = []
        for index, node, above in frontier:
            for neighbor in graph[node]:
                if neighbor != above:
                    following.append((len(parents), neighbor, node))
                    parents.append(index)
        frontier = following
    return parents


def breadth_first(graph, root, levels):
    """Parents are taken by falling degree, and beyond that in no particular order."""
    parents, index_of, frontier = [-1], {root: 0}, [root]
    for _ in range(levels - 1):
        following = []
        for node in sorted(frontier, key=lambda node: -len(graph[node])):
            for neighbor in graph[node]:
                if neighbor not in index_of:
                    index_of[neighbor] = len(parents)
                    parents.append(index_of[node])
                    following.append(neighbor)
        frontier = following
    return parents


def by_level(parents):
    """For each level, each node's children as positions in the next. Parents must come first."""
    levels, place = [[[]]], {0: (0, 0)}
    for node, parent in list(enumerate(parents))[1:]:
        level, position = place[parent]
        if level + 1 == len(levels):
            levels.append([])
        place[node] = level + 1, len(levels[level + 1])
        levels[level][position].append(len(levels[level + 1]))
        levels[level + 1].append([])
    return levels


def _level(levels, at):
    return levels[at] if at < len(levels) else []


def algorithm_1(a, b, every_tie=False):
    """The values that the paper's algorithm can give, for two results of `by_level`."""

    def climb(level, labels_a, labels_b, padding_below):
        if level < 0:
            return {0}
        left = [Counter(labels_a[child] for child in node) for node in _level(a, level)]
        right = [Counter(labels_b[child] for child in node) for node in _level(b, level)]
        n_left, n_right = len(left), len(right)
        left += [Counter()] * (n_right - n_left)
        right += [Counter()] * (n_left - n_right)
        names = {}
        own = [
            [names.setdefault(frozenset(s.items()), len(names)) for s in side]
            for side in (left, right)
        ]
        weights = np.array([[(x - y).total() + (y - x).total() for y in right] for x in left])
        rows, columns = linear_sum_assignment(weights)
        best, outcomes = weights[rows, columns].sum(), set()
        for match in permutations(rows) if every_tie else [columns]:
            if weights[rows, match].sum() == best:
                if n_left < n_right:
                    outcomes.add((tuple(own[1][y] for y in match), tuple(own[1])))
                else:
                    outcomes.add((tuple(own[0]), tuple(own[0][x] for x in np.argsort(match))))
        padding = abs(n_left - n_right)
        cost = padding + (best - padding_below) // 2
        return {cost + rest for labels in outcomes for rest in climb(level - 1, *labels, padding)}

    return climb(max(len(a), len(b)) - 1, (), (), 0)


def fewest_edits(a, b):
    """Over every way to pair up each level's nodes: padding, plus paired nodes that must move."""
    depth = max(len(a), len(b))

    def pairings(level):
        n, m = len(_level(a, level)), len(_level(b, level))
        if n <= m:
            return [frozenset(zip(range(n), chosen)) for chosen in permutations(range(m), n)]
        return [frozenset(zip(chosen, range(m))) for chosen in permutations(range(n), m)]

    @cache
    def below(level, pairs):
        if level + 1 == depth:
            return 0
        kept = {pair for x, y in pairs for pair in product(a[level][x], b[level][y])}
        padding = abs(len(_level(a, level + 1)) - len(_level(b, level + 1)))
        return padding + min(len(p - kept) + below(level + 1, p) for p in pairings(level + 1))

    return below(0, frozenset([(0, 0)]))
