"""Compiled code that grows each node's tree and writes it in canonical form.

A tree's *form* is the child counts of all its levels but the last, level by level, with siblings
sorted by shape. Two trees are isomorphic exactly when their forms are equal.
"""

from typing import NamedTuple

import numpy as np

from ...compiled.decorators import inner, kernel
from ...compiled.sorting import compare_ranges, sort_by_ranges, sort_range
from ...core.devices import Array

TOO_LARGE, TOO_WIDE = -1, -2


class _Tree(NamedTuple):
    """One entry for each tree node, in order of level."""

    nodes: Array
    parents: Array
    counts: Array
    level_starts: Array


@inner
def _grow_breadth_first(
    indptr: Array,
    indices: Array,
    priority: Array,
    levels: int,
    limit: int,
    tree: _Tree,
    slot_of: Array,
) -> int:
    """Each node hangs under the neighbour of highest priority in the level above. Returns depth."""
    nodes, parents, counts, starts = tree
    size, depth = 1, 1
    slot_of[nodes[0]] = 0
    while depth < levels:
        if size > limit:
            return TOO_LARGE
        for parent in range(starts[depth - 1], starts[depth]):
            for node in indices[indptr[nodes[parent]] : indptr[nodes[parent] + 1]]:
                slot = slot_of[node]
                # `slot_of` is never cleared; an entry counts only if the tree points back at it.
                if slot >= size or nodes[slot] != node:
                    nodes[size], parents[size], counts[size], slot_of[node] = node, parent, 0, size
                    counts[parent] += 1
                    size += 1
                elif (
                    slot >= starts[depth]
                    and priority[nodes[parent]] > priority[nodes[parents[slot]]]
                ):
                    counts[parents[slot]] -= 1
                    counts[parent] += 1
                    parents[slot] = parent
        if size == starts[depth]:
            break
        depth += 1
        starts[depth] = size
    return depth


@inner
def _unfold(indptr: Array, indices: Array, levels: int, limit: int, tree: _Tree) -> int:
    """A node's children are all its neighbours but its parent. The last level is only counted."""
    nodes, parents, counts, starts = tree
    size, depth = 1, 1
    while depth < levels:
        for parent in range(starts[depth - 1], starts[depth]):
            neighbors = indices[indptr[nodes[parent]] : indptr[nodes[parent] + 1]]
            above = nodes[parents[parent]] if parent else -1
            at = np.searchsorted(neighbors, above)
            counts[parent] = len(neighbors) - (at < len(neighbors) and neighbors[at] == above)
            if depth + 1 == levels:
                size += counts[parent]
                continue
            if size + counts[parent] > limit:
                return TOO_LARGE
            for node in neighbors:
                if node != above:
                    nodes[size], parents[size], counts[size] = node, parent, 0
                    size += 1
        if size == starts[depth]:
            break
        depth += 1
        starts[depth] = size
    return depth if size < 2**30 else TOO_LARGE


@inner
def _write_form(tree: _Tree, depth: int, work: Array, form: Array) -> None:
    _, parents, counts, starts = tree
    ranks, firsts, filled, children, keys, order = (
        work[0],
        work[1],
        work[2],
        work[3],
        work[4],
        work[5],
    )
    size, inner_size = starts[depth - 1], starts[max(depth - 2, 0)]
    # The children of node i will be at firsts[i], which for the root is just behind itself.
    firsts[0] = 1
    for node in range(inner_size):
        firsts[node + 1], filled[node] = firsts[node] + counts[node], firsts[node]
    for node in range(inner_size, size):
        ranks[node] = counts[node]
    for level in range(depth - 2, 0, -1):
        start, stop = starts[level - 1], starts[level]
        for child in range(stop, starts[level + 1]):
            children[filled[parents[child]]] = -ranks[child] * 2**32 + child
            filled[parents[child]] += 1
        for node in range(start, stop):
            sort_range(children, firsts[node], firsts[node + 1])
            order[node - start] = node
        for at in range(stop, starts[level + 1]):
            keys[at] = -(children[at] >> 32)
        sort_by_ranges(order, stop - start, firsts, keys, True)
        ranks[order[0]] = 0
        for at in range(1, stop - start):
            a, b = order[at - 1], order[at]
            ranks[b] = ranks[a] + (
                compare_ranges(keys, firsts[a], firsts[a + 1], firsts[b], firsts[b + 1]) != 0
            )
    order[0], tail = 0, 1
    for at in range(size):
        node = order[at]
        form[at] = counts[node]
        for child in range(firsts[node], firsts[node + 1] if node < inner_size else firsts[node]):
            order[tail] = children[child] & 0xFFFFFFFF
            tail += 1


@kernel
def grow_forms(
    indptr: Array,
    indices: Array,
    priority: Array,
    roots: Array,
    levels: int,
    max_tree: int,
    max_level: int,
) -> tuple[Array, Array, int]:
    """The forms of as many `roots` as fit one buffer: lengths, counts, and what stopped the next.

    An empty `priority` asks for unfolded trees.
    """
    room = max(max_tree, len(priority)) + 2
    parts, work = np.empty((4, room), np.int64), np.empty((6, max_tree + 2), np.int64)
    tree, slot_of = _Tree(parts[0], parts[1], parts[2], parts[3]), np.zeros(len(priority), np.int32)
    lengths, forms = np.empty(len(roots), np.int64), np.empty(2 * max_tree, np.int32)
    starts, used = tree.level_starts, 0
    for done, root in enumerate(roots):
        tree.nodes[0], tree.counts[0], starts[0], starts[1] = root, 0, 0, 1
        if used > max_tree:
            return lengths[:done], forms[:used].copy(), 0
        if len(priority):
            depth = _grow_breadth_first(indptr, indices, priority, levels, max_tree, tree, slot_of)
        else:
            depth = _unfold(indptr, indices, levels, max_tree, tree)
        for level in range(depth - 2):
            depth = TOO_WIDE if starts[level + 1] - starts[level] > max_level else depth
        if depth < 0:
            return lengths[:done], forms[:used].copy(), depth
        _write_form(tree, depth, work, forms[used:])
        lengths[done] = starts[depth - 1]
        used += lengths[done]
    return lengths, forms[:used].copy(), 0


@kernel
def describe_levels(indptr: Array, counts: Array) -> tuple[Array, Array, Array]:
    """Each form's depth, the sizes of its levels, and each level's counts in falling order."""
    depths, sizes = (
        np.ones(len(indptr) - 1, np.int64),
        np.empty(len(counts) + len(indptr), np.int32),
    )
    falling, used = -counts, 0
    for form in range(len(depths)):
        start, sizes[used] = indptr[form], 1
        while start < indptr[form + 1]:
            stop = start + sizes[used]
            sort_range(falling, start, stop)
            used += 1
            sizes[used], start = counts[start:stop].sum(), stop
            depths[form] += 1
        used += 1
    return depths, sizes[:used].copy(), -falling
