"""Kernels for the steps of TED* on one level, for many pairs of trees.

From the deepest level up, each node gets a *label* that stands for the multiset of its children's
labels. The two trees' nodes are then matched so as to keep most children in common, and the
nodes of the smaller level take their partners' labels. Children that are not kept must move.

The paper's Algorithm 1 leaves ties open. Our rule makes its value depend on the two shapes alone:
the trees are taken in canonical form and order, equal labels cancel first come first served, and
the rest get the lexicographically first of the best assignments.

The paper weighs a pair of nodes by `|S(x)| + |S(y)| - 2 |S(x) & S(y)|`, where S holds a node's
children. Only the last term depends on the assignment, and the padding nodes need no rows.
"""

from typing import NamedTuple

import numpy as np

from ...compiled.decorators import inlined, kernel
from ...compiled.sorting import (
    HASH_SLOTS_PER_SEGMENT,
    compare_segments,
    find_first_equals,
    sort_range,
)
from ...compiled.ties import SCRATCH_PER_COLUMN, make_lexicographically_first
from ...core.keys import LOW_32_BITS
from ...core.types import Float64s, Int32s, Int64s
from .options import LevelWeights


class Forms(NamedTuple):
    """The arrays of `Shapes`, as a kernel takes them.

    Attributes:
        offsets: int64, (n_shapes + 1,). The offsets of each shape's `counts`.
        counts: int32. The forms.
        level_offsets: int64, (n_shapes + 1,). The offsets of each shape's `level_sizes`.
        level_sizes: int32.
        size_offsets: int64. The running sum of `level_sizes`.
    """

    offsets: Int64s
    counts: Int32s
    level_offsets: Int64s
    level_sizes: Int32s
    size_offsets: Int64s


class TreePairs(NamedTuple):
    """Pairs of trees on their way up. The arrays are int64, (n_pairs,), except where noted.

    Attributes:
        first, second: Their shapes.
        node_offsets: (n_pairs + 1,). The offsets of each pair's part of the arrays in `Nodes`.
        levels: The current level; negative when the pair is done.
        heights, widths: How many nodes did not cancel, of the smaller level and of the larger.
            The height is 0 if no assignment is needed.
        n_kept: How many children the level's matching keeps in common.
        totals: float64. The distance so far.
    """

    first: Int64s
    second: Int64s
    node_offsets: Int64s
    levels: Int64s
    heights: Int64s
    widths: Int64s
    n_kept: Int64s
    totals: Float64s


class Nodes(NamedTuple):
    """For each pair, the first tree's nodes of one level and then the second's. All are int32.

    Attributes:
        labels: The labels of this level's nodes.
        child_labels: The labels of the level below, sorted within each parent.
        child_offsets: The offsets of each node's `child_labels`.
        unmatched: The nodes that did not cancel: the smaller level's, then the larger's.
    """

    labels: Int32s
    child_labels: Int32s
    child_offsets: Int32s
    unmatched: Int32s


class LevelProblems(NamedTuple):
    """The assignment problems of some pairs, packed.

    Attributes:
        pairs: int64, (n_problems,). The pair that each problem belongs to.
        starts: int64, (n_problems,). Where each problem starts in `costs`.
        costs: float64, flat. Minus the children in common.
    """

    pairs: Int64s
    starts: Int64s
    costs: Float64s


@inlined
def _level_size(forms: Forms, shape: int, level: int) -> int:
    """Return the number of nodes in a level, which is 0 below the tree's last."""
    position = forms.level_offsets[shape] + level
    return forms.level_sizes[position] if position < forms.level_offsets[shape + 1] else 0


@inlined
def _nodes_of(nodes: Nodes, pairs: TreePairs, pair: int) -> Nodes:
    """Return one pair's part of `nodes`, with its nodes numbered from 0."""
    start = pairs.node_offsets[pair]
    return Nodes(
        nodes.labels[start:],
        nodes.child_labels[start:],
        nodes.child_offsets[start:],
        nodes.unmatched[start:],
    )


@kernel
def put_in_order(forms: Forms, first: Int64s, second: Int64s) -> None:
    """Swap shapes between `first` and `second`, int64 (n_pairs,), so that the lesser is first."""
    for pair in range(len(first)):
        if compare_segments(forms.counts, forms.offsets, first[pair], second[pair]) > 0:
            first[pair], second[pair] = second[pair], first[pair]


@inlined
def _append_level(forms: Forms, shape: int, level: int, child_offsets: Int32s, n_nodes: int) -> int:
    """Add one tree's level to the `n_nodes` that `child_offsets` has, and return the new number."""
    first_level = forms.level_offsets[shape]
    this_level = min(first_level + level, forms.level_offsets[shape + 1])
    n_above = forms.size_offsets[this_level] - forms.size_offsets[first_level]
    position = forms.offsets[shape] + n_above
    for _ in range(_level_size(forms, shape, level)):
        # The form leaves out the last level, which is all leaves.
        n_children = forms.counts[position] if position < forms.offsets[shape + 1] else 0
        child_offsets[n_nodes + 1] = child_offsets[n_nodes] + n_children
        n_nodes += 1
        position += 1
    return n_nodes


@inlined
def _children_in_common(own: Nodes, x: int, y: int) -> int:
    """Count the children that two nodes share, by a merge without branches."""
    a = own.child_offsets[x]
    b = own.child_offsets[y]
    count = 0
    while a < own.child_offsets[x + 1] and b < own.child_offsets[y + 1]:
        left = own.child_labels[a]
        right = own.child_labels[b]
        a += int(left <= right)
        b += int(left >= right)
        count += int(left == right)
    return count


@inlined
def _list_unmatched(own: Nodes, ours: range, theirs: range, tally: Int64s, n_listed: int) -> int:
    """List those of our nodes for which theirs have too few equals, and return the new `n_listed`.

    `tally` is int64 scratch, with a place for each label.
    """
    for node in ours:
        tally[own.labels[node]] = 0
    for node in theirs:
        tally[own.labels[node]] += 1
    for node in ours:
        tally[own.labels[node]] -= 1
        own.unmatched[n_listed] = node  # It stays only if the count moves on.
        n_listed += int(tally[own.labels[node]] < 0)
    return n_listed


@inlined
def _match_by_count(own: Nodes, height: int, n_unmatched: int, keys: Int64s) -> int:
    """Match nodes in order of their numbers of children, which is best if all of those are leaves.

    `keys` is int64 scratch, (n_unmatched,). It returns how many children are not kept.
    """
    for position in range(n_unmatched):
        node = own.unmatched[position]
        n_children = np.int64(own.child_offsets[node + 1] - own.child_offsets[node])
        keys[position] = -n_children * 2**32 + node
    sort_range(keys, 0, height)
    sort_range(keys, height, n_unmatched)
    n_lost = 0
    for position in range(height):
        key = keys[position]
        partner_key = keys[height + position]
        own.labels[key & LOW_32_BITS] = own.labels[partner_key & LOW_32_BITS]
        n_lost += max(0, (partner_key >> 32) - (key >> 32))
    return n_lost


@inlined
def _open_pair(
    forms: Forms, pairs: TreePairs, nodes: Nodes, pair: int, is_deepest: bool, scratch: Int64s
) -> None:
    """Do `open_level` for one pair. `scratch` is int64, (HASH_SLOTS_PER_SEGMENT * its room,)."""
    own = _nodes_of(nodes, pairs, pair)
    child_offsets = own.child_offsets
    level = pairs.levels[pair]
    child_offsets[0] = 0
    n_first = _append_level(forms, pairs.first[pair], level, child_offsets, 0)
    n_nodes = _append_level(forms, pairs.second[pair], level, child_offsets, n_first)
    if is_deepest:
        for node in range(n_nodes):
            own.labels[node] = child_offsets[node + 1] - child_offsets[node]
    else:
        for node in range(n_nodes):
            sort_range(own.child_labels, child_offsets[node], child_offsets[node + 1])
        find_first_equals(child_offsets, own.child_labels, n_nodes, scratch, own.labels)

    smaller = range(n_first, n_nodes)
    larger = range(n_first)
    if 2 * n_first < n_nodes:
        smaller, larger = larger, smaller
    height = _list_unmatched(own, smaller, larger, scratch, 0)
    n_unmatched = _list_unmatched(own, larger, smaller, scratch, height)

    n_kept = child_offsets[smaller.stop] - child_offsets[smaller.start]
    if is_deepest:
        n_kept -= _match_by_count(own, height, n_unmatched, scratch)
        height = 0
    for node in own.unmatched[:height]:  # What these keep, their assignment will tell.
        n_kept -= child_offsets[node + 1] - child_offsets[node]
    pairs.heights[pair] = height
    pairs.widths[pair] = n_unmatched - height
    pairs.n_kept[pair] = n_kept


@kernel
def open_level(
    forms: Forms, pairs: TreePairs, nodes: Nodes, is_deepest: bool, start: int, stop: int
) -> None:
    """Label the nodes of each pair's current level, and cancel equal ones."""
    most_nodes = np.diff(pairs.node_offsets[start : stop + 1]).max()
    scratch = np.empty(HASH_SLOTS_PER_SEGMENT * most_nodes, np.int64)
    for pair in range(start, stop):
        pairs.heights[pair] = 0
        if pairs.levels[pair] > 0:  # The two roots need no matching.
            _open_pair(forms, pairs, nodes, pair, is_deepest, scratch)


@inlined
def _fill_problem(pairs: TreePairs, nodes: Nodes, problems: LevelProblems, problem: int) -> None:
    pair = problems.pairs[problem]
    own = _nodes_of(nodes, pairs, pair)
    height = pairs.heights[pair]
    width = pairs.widths[pair]
    for row in range(height):
        for column in range(width):
            n_common = _children_in_common(own, own.unmatched[row], own.unmatched[height + column])
            problems.costs[problems.starts[problem] + row * width + column] = -n_common


@kernel
def fill_costs(
    pairs: TreePairs, nodes: Nodes, problems: LevelProblems, start: int, stop: int
) -> None:
    """Write the costs of the problems from `start` to `stop`."""
    for problem in range(start, stop):
        _fill_problem(pairs, nodes, problems, problem)


@inlined
def _apply_assignment(
    pairs: TreePairs,
    nodes: Nodes,
    problems: LevelProblems,
    problem: int,
    row_offsets: Int64s,
    columns: Int64s,
    scratch: Int64s,
) -> None:
    """Do `apply_assignments` for one problem. `scratch` is int64, (SCRATCH_PER_COLUMN * width,)."""
    pair = problems.pairs[problem]
    own = _nodes_of(nodes, pairs, pair)
    height = pairs.heights[pair]
    width = pairs.widths[pair]
    costs = problems.costs[problems.starts[problem] :]
    chosen = columns[row_offsets[problem] :]
    if pairs.levels[pair] > 1:  # Right under the root, only the total matters.
        make_lexicographically_first(costs, height, width, chosen, scratch)
    for row in range(height):
        own.labels[own.unmatched[row]] = own.labels[own.unmatched[height + chosen[row]]]
        pairs.n_kept[pair] -= int(costs[row * width + chosen[row]])


@kernel
def apply_assignments(
    pairs: TreePairs,
    nodes: Nodes,
    problems: LevelProblems,
    row_offsets: Int64s,
    columns: Int64s,
    start: int,
    stop: int,
) -> None:
    """Give the smaller level's nodes their partners' labels, and count the children kept.

    Args:
        row_offsets: int64, (n_problems + 1,). The offsets of each problem's `columns`.
        columns: int64. The solutions.
    """
    widest = pairs.widths[problems.pairs[start:stop]].max()
    scratch = np.empty(SCRATCH_PER_COLUMN * widest, np.int64)
    for problem in range(start, stop):
        _apply_assignment(pairs, nodes, problems, problem, row_offsets, columns, scratch)


@kernel
def close_level(forms: Forms, pairs: TreePairs, weights: LevelWeights) -> None:
    """Charge each pair for the padding and the moves of the level below, and go up."""
    for pair in range(len(pairs.first)):
        level = pairs.levels[pair]
        if level < 0:
            continue
        n_first = _level_size(forms, pairs.first[pair], level + 1)
        n_second = _level_size(forms, pairs.second[pair], level + 1)
        padding = abs(n_first - n_second)
        moves = min(n_first, n_second) - pairs.n_kept[pair] if level else 0
        pairs.totals[pair] += weights.padding[level + 1] * padding + weights.moves[level] * moves
        pairs.levels[pair] -= 1
