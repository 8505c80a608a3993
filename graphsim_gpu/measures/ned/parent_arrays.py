"""Trees that are given as each node's parent."""

from collections.abc import Iterable
from typing import NamedTuple, SupportsIndex

import numpy as np

from ...core.devices import to_host
from ...core.errors import InputError
from ...graph.endpoints import as_column
from ...graph.graph import Graph


class RootedTree(NamedTuple):
    """A tree, whose edges in `graph` lead away from `root`."""

    graph: Graph
    root: int
    n_levels: int


def tree_from_parents(given: Iterable[SupportsIndex], role: str) -> RootedTree:
    """Return the tree with these parents, or refuse them. `role` names the argument in errors."""
    column = to_host(as_column(given, role))
    if column.dtype.kind not in "iu":
        raise InputError(f"{role} must hold whole numbers: each node's parent, or -1 for the root")
    parents = column.astype(np.int64)
    nodes = np.arange(len(parents))
    outside = nodes[(parents < -1) | (parents >= len(nodes))]
    if outside.size:
        node = outside[0]
        raise InputError(f"{role}: node {node} has parent {parents[node]}, which is no node")
    is_child = parents >= 0
    roots = nodes[~is_child]
    if len(roots) != 1:
        found = f"nodes {roots[0]} and {roots[1]} both have" if len(roots) else "no node has"
        raise InputError(f"{role} is not a tree: {found} parent -1, and a tree has one root")

    # Each round doubles how far up `ancestors` points, until it stops at the root.
    ancestors = np.where(is_child, parents, nodes)
    steps = is_child.astype(np.int64)
    for _ in range(len(nodes).bit_length()):
        steps = steps + steps[ancestors]
        ancestors = ancestors[ancestors]
    in_cycles = ancestors[ancestors != roots[0]]
    if in_cycles.size:
        raise InputError(f"{role} is not a tree: node {in_cycles[0]} is its own ancestor")
    graph = Graph.from_edges(parents[is_child], nodes[is_child], nodes=len(nodes), directed=True)
    return RootedTree(graph, int(roots[0]), int(steps.max()) + 1)
