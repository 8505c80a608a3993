"""The steps of TED* for one level of many pairs of trees, in compiled code.

The paper's Algorithm 1 leaves ties open. Our rule makes its value depend on the two shapes alone:
the trees are taken in canonical form and order, equal labels cancel first come first served, and
the rest get the lexicographically first of the best assignments.

A node's weight to a partner is `|S(x)| + |S(y)| - 2 |S(x) & S(y)|`, so the best assignment is the
one that keeps most children in common, and the padding nodes need no rows.
"""

from typing import NamedTuple

import numpy as np

from ...compiled.decorators import inner, kernel
from ...compiled.sorting import compare_ranges, number_ranges, sort_range
from ...compiled.ties import SCRATCH_PER_COLUMN, make_first_in_order
from ...core.devices import Array


class Trees(NamedTuple):
    form_starts: Array
    counts: Array
    level_starts: Array
    level_sizes: Array
    sizes_before: Array
    """The running sum of `level_sizes`."""


class Pairs(NamedTuple):
    """One entry for each pair. All but the first three fields describe the current level."""

    first: Array
    second: Array
    regions: Array
    """Where the pair's part of each array in `Nodes` starts."""
    levels: Array
    """Counted from 0 at the root; negative when the pair is done."""
    height: Array
    width: Array
    """Of the assignment that is left: nodes of the smaller level, and of the larger."""
    common: Array
    totals: Array


class Nodes(NamedTuple):
    """For each pair, the first tree's nodes of a level and then the second's."""

    labels: Array
    child_labels: Array
    child_starts: Array
    left: Array
    """The nodes that did not cancel: the smaller level's, then the larger's."""


@inner
def _size(trees: Trees, tree: int, level: int) -> int:
    at = trees.level_starts[tree] + level
    return trees.level_sizes[at] if at < trees.level_starts[tree + 1] else 0


@kernel
def put_in_order(trees: Trees, first: Array, second: Array) -> None:
    starts = trees.form_starts
    for pair in range(len(first)):
        a, b = first[pair], second[pair]
        if compare_ranges(trees.counts, starts[a], starts[a + 1], starts[b], starts[b + 1]) > 0:
            first[pair], second[pair] = b, a


@inner
def _find_children(trees: Trees, tree: int, level: int, starts: Array, node: int) -> int:
    """Continue `starts` from `node` on with this level's nodes, and return where they end."""
    first, last = trees.level_starts[tree], trees.level_starts[tree + 1]
    at = (
        trees.form_starts[tree]
        + trees.sizes_before[min(first + level, last)]
        - trees.sizes_before[first]
    )
    for _ in range(_size(trees, tree, level)):
        starts[node + 1] = starts[node] + (
            trees.counts[at] if at < trees.form_starts[tree + 1] else 0
        )
        node, at = node + 1, at + 1
    return node


@inner
def _shared(labels: Array, starts: Array, x: int, y: int) -> int:
    a, b, count = starts[x], starts[y], 0
    while a < starts[x + 1] and b < starts[y + 1]:
        left, right = labels[a], labels[b]
        a, b, count = a + (left <= right), b + (left >= right), count + (left == right)
    return count


@inner
def _cancel(labels: Array, own: range, other: range, tally: Array, left: Array, n_left: int) -> int:
    """List the nodes of `own` that `other` has too few equals for."""
    for node in own:
        tally[labels[node]] = 0
    for node in other:
        tally[labels[node]] += 1
    for node in own:
        tally[labels[node]] -= 1
        left[n_left] = node
        n_left += tally[labels[node]] < 0
    return n_left


@inner
def _match_by_count(
    starts: Array, labels: Array, left: Array, height: int, count: int, keys: Array
) -> int:
    """Where all children are leaves, matching in order of size is best. Returns the loss."""
    for at in range(count):
        keys[at] = (starts[left[at]] - starts[left[at] + 1]) * 2**32 + left[at]
    sort_range(keys, 0, height)
    sort_range(keys, height, count)
    lost = 0
    for at in range(height):
        labels[keys[at] & 0xFFFFFFFF] = labels[keys[height + at] & 0xFFFFFFFF]
        lost += max(0, (keys[height + at] >> 32) - (keys[at] >> 32))
    return lost


@inner
def _open_pair(
    trees: Trees, pairs: Pairs, nodes: Nodes, pair: int, deepest: bool, table: Array
) -> None:
    level, region = pairs.levels[pair], pairs.regions[pair]
    labels, children = nodes.labels[region:], nodes.child_labels[region:]
    starts, left = nodes.child_starts[region:], nodes.left[region:]
    starts[0] = 0
    middle = _find_children(trees, pairs.first[pair], level, starts, 0)
    count = _find_children(trees, pairs.second[pair], level, starts, middle)
    if deepest:
        for node in range(count):
            labels[node] = starts[node + 1] - starts[node]
    else:
        for node in range(count):
            sort_range(children, starts[node], starts[node + 1])
        number_ranges(starts, children, count, table, labels)
    smaller, larger = range(middle, count), range(middle)
    if 2 * middle < count:
        smaller, larger = larger, smaller
    height = _cancel(labels, smaller, larger, table, left, 0)
    n_left = _cancel(labels, larger, smaller, table, left, height)
    common = starts[smaller.stop] - starts[smaller.start]
    if deepest:
        common -= _match_by_count(starts, labels, left, height, n_left, table)
        height = 0
    for node in left[:height]:
        common -= starts[node + 1] - starts[node]
    pairs.height[pair], pairs.width[pair], pairs.common[pair] = height, n_left - height, common


@kernel
def open_level(
    trees: Trees, pairs: Pairs, nodes: Nodes, deepest: bool, start: int, stop: int
) -> None:
    """Label the level's nodes, and cancel equal ones."""
    table = np.empty(4 * np.diff(pairs.regions[start : stop + 1]).max(), np.int64)
    for pair in range(start, stop):
        pairs.height[pair] = 0
        if pairs.levels[pair] > 0:
            _open_pair(trees, pairs, nodes, pair, deepest, table)


@inner
def _fill(
    pairs: Pairs, nodes: Nodes, which: Array, offsets: Array, costs: Array, start: int, stop: int
) -> None:
    for at in range(start, stop):
        pair = which[at]
        region, height, width = pairs.regions[pair], pairs.height[pair], pairs.width[pair]
        children, starts, left = (
            nodes.child_labels[region:],
            nodes.child_starts[region:],
            nodes.left[region:],
        )
        for row in range(height):
            for column in range(width):
                shared = _shared(children, starts, left[row], left[height + column])
                costs[offsets[at] + row * width + column] = -shared


@kernel
def fill_costs(
    pairs: Pairs, nodes: Nodes, which: Array, offsets: Array, costs: Array, start: int, stop: int
) -> None:
    _fill(pairs, nodes, which, offsets, costs, start, stop)


@kernel
def apply_assignments(
    pairs: Pairs,
    nodes: Nodes,
    which: Array,
    offsets: Array,
    costs: Array,
    first_rows: Array,
    columns: Array,
    start: int,
    stop: int,
) -> None:
    """The smaller level's nodes take their partners' labels."""
    scratch = np.empty(SCRATCH_PER_COLUMN * pairs.width[which[start:stop]].max(), np.int64)
    for at in range(start, stop):
        _apply(pairs, nodes, which[at], costs, offsets[at], columns, first_rows[at], scratch)


@inner
def _apply(
    pairs: Pairs,
    nodes: Nodes,
    pair: int,
    costs: Array,
    offset: int,
    columns: Array,
    first_row: int,
    scratch: Array,
) -> None:
    region, height, width = pairs.regions[pair], pairs.height[pair], pairs.width[pair]
    labels, left, chosen = nodes.labels[region:], nodes.left[region:], columns[first_row:]
    if pairs.levels[pair] > 1:  # Right under the root, only the total matters.
        make_first_in_order(costs[offset:], height, width, chosen, scratch)
    for row in range(height):
        labels[left[row]] = labels[left[height + chosen[row]]]
        pairs.common[pair] -= int(costs[offset + row * width + chosen[row]])


@kernel
def close_level(trees: Trees, pairs: Pairs, weights: Array) -> None:
    """Charge the padding and the moves of the level below, and go up."""
    for pair in range(len(pairs.first)):
        level = pairs.levels[pair]
        if level >= 0:
            a, b = (
                _size(trees, pairs.first[pair], level + 1),
                _size(trees, pairs.second[pair], level + 1),
            )
            moves = min(a, b) - pairs.common[pair] if level else 0
            pairs.totals[pair] += weights[0, level + 1] * abs(a - b) + weights[1, level] * moves
            pairs.levels[pair] -= 1
