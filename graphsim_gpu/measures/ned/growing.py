"""Kernels that grow each node's tree, and write it in canonical form.

A tree's *form* is the child counts of all its levels but the last, level by level, with siblings
sorted by shape. Two trees are isomorphic exactly when their forms are equal. The graph comes as:

    indptr   int64, (n_nodes + 1,)
    indices  int32, (n_entries,), rising within each row
"""

from typing import NamedTuple

import numpy as np

from ...compiled.decorators import inlined, kernel
from ...compiled.sorting import compare_segments, sort_range, sort_segments
from ...core.keys import LOW_32_BITS
from ...core.types import Int32s, Int64s
from .last_level import Claims, claim_for_hubs, is_claimed, no_claims

NO_FAULT = 0
TOO_LARGE = -1
TOO_WIDE = -2
_MAX_WITH_LAST_LEVEL = 2**30
"""A tree may have so many nodes, so that the sums of two trees' counts fit 32 bits."""


class Limits(NamedTuple):
    """How far a tree may grow.

    Attributes:
        levels: The most levels.
        tree_size: The most nodes above the last level.
        level_size: The most nodes in a level with at least two more below it.
        hub_priority: From this priority on, a parent of the last level is taken for a hub.
    """

    levels: int
    tree_size: int
    level_size: int
    hub_priority: int


class _Tree(NamedTuple):
    """A tree's nodes lie in *slots*, level by level. All arrays are int64, (room,).

    Attributes:
        nodes: The graph's node in each slot.
        parents: The slot of its parent.
        n_children: How many children it has.
        level_offsets: The offsets of each level's slots.
    """

    nodes: Int64s
    parents: Int64s
    n_children: Int64s
    level_offsets: Int64s


class _Sorting(NamedTuple):
    """Scratch for putting a tree in canonical order. All arrays are int64, (tree_size + 2,).

    Attributes:
        ranks: For each slot, the rank of its subtree's shape within its level.
        child_offsets: The offsets of each slot's children in `children` and `child_ranks`.
        next_child: For each slot, where its next child goes.
        children: Each child's slot in the low 32 bits, and minus its rank above them.
        child_ranks: Each child's rank.
        order: Slots, while they are being sorted or visited.
    """

    ranks: Int64s
    child_offsets: Int64s
    next_child: Int64s
    children: Int64s
    child_ranks: Int64s
    order: Int64s


@inlined
def _grow_breadth_first(
    indptr: Int64s,
    indices: Int32s,
    priorities: Int64s,
    limits: Limits,
    tree: _Tree,
    slot_of: Int32s,
    claims: Claims,
) -> int:
    """Grow a tree in which each node hangs under its neighbour of highest priority one level up.

    Args:
        priorities: int64, (n_nodes,).
        slot_of: int32, (n_nodes,). It is never cleared: an entry counts only if the tree points
            back at it.

    Returns:
        The number of levels, or `TOO_LARGE`.
    """
    nodes, parents, n_children, level_offsets = tree
    size = 1
    depth = 1
    slot_of[nodes[0]] = 0
    while depth < limits.levels:
        if size > limits.tree_size:
            return TOO_LARGE
        new_level = level_offsets[depth]
        first_parent = level_offsets[depth - 1]
        # The last level is only counted, so the hubs' children need no slots.
        is_last = depth + 1 == limits.levels
        n_claimed = 0
        if is_last:
            n_claimed = claim_for_hubs(
                indptr,
                indices,
                priorities,
                limits.hub_priority,
                nodes,
                n_children,
                first_parent,
                size,
                claims,
            )
        n_under_hubs = 0
        for parent in range(first_parent, new_level):
            priority = priorities[nodes[parent]]
            if is_last and priority >= limits.hub_priority:
                n_under_hubs += n_children[parent]
                continue
            for node in indices[indptr[nodes[parent]] : indptr[nodes[parent] + 1]]:
                if n_claimed and is_claimed(claims, node, n_claimed):
                    continue
                slot = slot_of[node]
                if slot >= size or nodes[slot] != node:
                    slot_of[node] = size
                    nodes[size] = node
                    parents[size] = parent
                    n_children[size] = 0
                    n_children[parent] += 1
                    size += 1
                elif slot >= new_level and priority > priorities[nodes[parents[slot]]]:
                    n_children[parents[slot]] -= 1
                    n_children[parent] += 1
                    parents[slot] = parent
        if size == new_level and not n_under_hubs:
            break
        depth += 1
        level_offsets[depth] = size
    return depth


@inlined
def _unfold(indptr: Int64s, indices: Int32s, limits: Limits, tree: _Tree) -> int:
    """Grow a tree in which a node's children are all its neighbours but its parent.

    The last level is only counted.

    Returns:
        The number of levels, or `TOO_LARGE`.
    """
    nodes, parents, n_children, level_offsets = tree
    size = 1
    depth = 1
    while depth < limits.levels:
        for parent in range(level_offsets[depth - 1], level_offsets[depth]):
            neighbors = indices[indptr[nodes[parent]] : indptr[nodes[parent] + 1]]
            came_from = nodes[parents[parent]] if parent else -1
            position = np.searchsorted(neighbors, came_from)
            leads_back = position < len(neighbors) and neighbors[position] == came_from
            n_children[parent] = len(neighbors) - int(leads_back)
            if depth + 1 == limits.levels:
                size += n_children[parent]
                continue
            if size + n_children[parent] > limits.tree_size:
                return TOO_LARGE
            for node in neighbors:
                if node != came_from:
                    nodes[size] = node
                    parents[size] = parent
                    n_children[size] = 0
                    size += 1
        if size == level_offsets[depth]:
            break
        depth += 1
        level_offsets[depth] = size
    return depth if size < _MAX_WITH_LAST_LEVEL else TOO_LARGE


@inlined
def _rank_level(tree: _Tree, level: int, sorting: _Sorting) -> None:
    """Sort each node's children, highest rank first, and rank the nodes by those lists."""
    ranks, child_offsets, next_child, children, child_ranks, order = sorting
    start = tree.level_offsets[level]
    stop = tree.level_offsets[level + 1]
    children_stop = tree.level_offsets[level + 2]
    for child in range(stop, children_stop):
        parent = tree.parents[child]
        children[next_child[parent]] = -ranks[child] * 2**32 + child
        next_child[parent] += 1
    for slot in range(start, stop):
        sort_range(children, child_offsets[slot], child_offsets[slot + 1])
        order[slot - start] = slot
    for position in range(stop, children_stop):
        child_ranks[position] = -(children[position] >> 32)

    sort_segments(order, stop - start, child_offsets, child_ranks, True)
    ranks[order[0]] = 0
    for position in range(1, stop - start):
        previous = order[position - 1]
        differs = compare_segments(child_ranks, child_offsets, previous, order[position]) != 0
        ranks[order[position]] = ranks[previous] + int(differs)


@inlined
def _write_form(tree: _Tree, depth: int, sorting: _Sorting, form: Int32s) -> None:
    """Write a tree's form into `form`: int32, with room for the nodes above the last level."""
    n_counted = tree.level_offsets[depth - 1]
    n_sorted = tree.level_offsets[max(depth - 2, 0)]  # Those whose children are not all leaves.
    child_offsets = sorting.child_offsets
    child_offsets[0] = 1  # So a level's children take the same positions as their slots do.
    for slot in range(n_sorted):
        child_offsets[slot + 1] = child_offsets[slot] + tree.n_children[slot]
        sorting.next_child[slot] = child_offsets[slot]
    for slot in range(n_sorted, n_counted):
        sorting.ranks[slot] = tree.n_children[slot]
    for level in range(depth - 3, -1, -1):
        _rank_level(tree, level, sorting)

    queue = sorting.order
    queue[0] = 0
    tail = 1
    for head in range(n_counted):
        slot = queue[head]
        form[head] = tree.n_children[slot]
        if slot < n_sorted:
            for position in range(child_offsets[slot], child_offsets[slot + 1]):
                queue[tail] = sorting.children[position] & LOW_32_BITS
                tail += 1


@kernel
def grow_forms(
    indptr: Int64s,
    indices: Int32s,
    unfolds: bool,
    priorities: Int64s,
    roots: Int64s,
    limits: Limits,
) -> tuple[Int64s, Int32s, int]:
    """Grow the trees of the first roots, as many as fit one buffer, and return their forms.

    Args:
        unfolds: Whether the trees are unfolded, or else breadth-first.
        priorities: int64, (n_nodes,). Each node's rank as a parent. Unfolding does not read them.
        roots: int64, (n_roots,).

    Returns:
        The length of each form as int64, the forms in a row as int32, and the fault of the next
        root's tree: `NO_FAULT`, `TOO_LARGE` or `TOO_WIDE`.
    """
    # A breadth-first tree notices its size only after a level, which may hold the whole graph.
    n_nodes = 0 if unfolds else len(priorities)
    arrays = np.empty((4, max(limits.tree_size, n_nodes) + 2), np.int64)
    tree = _Tree(arrays[0], arrays[1], arrays[2], arrays[3])
    arrays = np.empty((6, limits.tree_size + 2), np.int64)
    sorting = _Sorting(arrays[0], arrays[1], arrays[2], arrays[3], arrays[4], arrays[5])
    slot_of = np.zeros(n_nodes, np.int32)
    claims = no_claims(n_nodes)
    lengths = np.empty(len(roots), np.int64)
    forms = np.empty(2 * limits.tree_size, np.int32)

    n_done = 0
    n_written = 0
    fault = NO_FAULT
    while n_done < len(roots) and n_written <= limits.tree_size:
        tree.nodes[0] = roots[n_done]
        tree.n_children[0] = 0
        tree.level_offsets[0] = 0
        tree.level_offsets[1] = 1
        if unfolds:
            depth = _unfold(indptr, indices, limits, tree)
        else:
            depth = _grow_breadth_first(indptr, indices, priorities, limits, tree, slot_of, claims)
        if depth == TOO_LARGE:
            fault = TOO_LARGE
        for level in range(depth - 2):
            if tree.level_offsets[level + 1] - tree.level_offsets[level] > limits.level_size:
                fault = TOO_WIDE
        if fault != NO_FAULT:
            break
        _write_form(tree, depth, sorting, forms[n_written:])
        lengths[n_done] = tree.level_offsets[depth - 1]
        n_written += lengths[n_done]
        n_done += 1
    return lengths[:n_done], forms[:n_written].copy(), fault


@kernel
def describe_levels(form_offsets: Int64s, counts: Int32s) -> tuple[Int64s, Int32s, Int32s]:
    """Find the levels of many forms: int64 (n_forms + 1,) and int32 (n_counts,).

    Returns:
        Each form's number of levels as int64, the sizes of all those levels as int32, and a copy
        of `counts` that is sorted downward within each level.
    """
    n_forms = len(form_offsets) - 1
    depths = np.ones(n_forms, np.int64)
    level_sizes = np.empty(len(counts) + n_forms + 1, np.int32)
    negated = -counts
    n_levels = 0
    for form in range(n_forms):
        level_sizes[n_levels] = 1
        start = form_offsets[form]
        while start < form_offsets[form + 1]:
            stop = start + level_sizes[n_levels]
            sort_range(negated, start, stop)
            n_levels += 1
            level_sizes[n_levels] = counts[start:stop].sum()
            depths[form] += 1
            start = stop
        n_levels += 1
    return depths, level_sizes[:n_levels].copy(), -negated
