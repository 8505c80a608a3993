"""The options that act on a whole graph, whatever it was made from."""

import math
from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from ..core.devices import Array, to_host
from ..core.errors import InputError, listed, warn
from ..core.keys import pack_pairs
from ..core.sparse import Csr
from .endpoints import NumberedEdges
from .graph import Graph, assemble, storage_of
from .names import name_array
from .options import NO_LABELS, GraphOptions
from .signs import has_negative_weights
from .storage import count_edges


def _with_entries(graph: Graph, keep: Array) -> Graph:
    storage = storage_of(graph)
    xp = storage.matrix.device.xp
    if xp.all(keep):
        return graph
    matrix = storage.matrix.filter_entries(keep)
    if matrix.values is not None and xp.all(matrix.values == 1):
        matrix = matrix.pattern()
    n_edges = count_edges(matrix, graph.directed)
    labels = None if storage.edge_labels is None else storage.edge_labels[to_host(keep)]
    return Graph(
        replace(storage, matrix=matrix, n_edges=n_edges, edge_labels=labels, stored_at=None)
    )


def _heaviest(matrix: Csr, directed: bool, density: float) -> np.ndarray:
    """Return a mask of a host matrix's heaviest entries.

    Self-loops do not compete, and all stay.
    """
    rows = matrix.entry_rows()
    columns = matrix.indices
    n_possible = matrix.n_rows * (matrix.n_rows - 1) // (1 if directed else 2)
    n_wanted = math.floor(density * n_possible + 0.5)
    edges = np.flatnonzero(rows != columns if directed else rows < columns)
    if len(edges) <= n_wanted:
        return np.ones(matrix.n_entries, bool)
    if not n_wanted:
        return rows == columns
    if matrix.values is None:
        raise InputError(
            f"density={density:g} keeps the {n_wanted:,} heaviest of {len(edges):,} edges, but "
            "they have no weights; name those with weight= (--weight), or leave density out"
        )

    weights = matrix.values[edges]
    lightest = np.partition(weights, -n_wanted)[-n_wanted]
    keep = matrix.values >= lightest
    tied = edges[weights == lightest]
    n_kept = n_wanted - np.count_nonzero(weights > lightest)
    if n_kept < len(tied):
        warn(
            f"density={density:g} keeps {n_kept:,} of the {len(tied):,} edges of weight "
            f"{lightest:g}, those of the first nodes; min_weight= (--min-weight) splits no tie"
        )
        dropped = tied[n_kept:]
        keep[dropped] = False
        if not directed:
            keys = pack_pairs(rows, columns)
            keep[np.searchsorted(keys, pack_pairs(columns[dropped], rows[dropped]))] = False
    return keep | (rows == columns)


def _thinned(graph: Graph, options: GraphOptions, had_weights: bool) -> Graph:
    if not options.self_loops:
        matrix = storage_of(graph).matrix
        graph = _with_entries(graph, matrix.entry_rows() != matrix.indices)
    if options.min_weight is not None:
        matrix = storage_of(graph).matrix
        if matrix.values is not None:
            graph = _with_entries(graph, matrix.values >= options.min_weight)
        elif options.min_weight > 1 and graph.n_edges:
            if not had_weights:
                warn(f"every edge has weight 1, so min_weight={options.min_weight:g} leaves none")
            graph = _with_entries(graph, matrix.device.zeros(matrix.n_entries, "bool"))
    if options.density is not None:
        storage = storage_of(graph)
        keep = _heaviest(storage.host_matrix, graph.directed, options.density)
        graph = _with_entries(graph, storage.matrix.device.asarray(keep))
    return graph


def _without_signs(graph: Graph, negative: str) -> Graph:
    """Apply `"drop"` or `"abs"` to a graph that was made with its negative weights kept."""
    storage = storage_of(graph)
    weights: Array = storage.matrix.values
    if negative == "drop":
        return _with_entries(graph, weights >= 0)
    return Graph(replace(storage, matrix=storage.matrix.with_values(abs(weights)), stored_at=None))


def _redirected(graph: Graph, directed: bool, keeps_weights: bool) -> Graph:
    storage = storage_of(graph)
    matrix = storage.host_matrix
    result = assemble(
        NumberedEdges(storage.names, matrix.entry_rows(), matrix.indices),
        matrix.values if keeps_weights else None,
        directed,
        storage.node_labels,
        storage.edge_labels,
        storage.origin,
        GraphOptions(negative="keep"),
    )
    return Graph(replace(storage_of(result), had_parallel_edges=storage.had_parallel_edges))


def _renamed(graph: Graph, node_names: tuple[Hashable, ...]) -> Graph:
    """Return a graph whose nodes were only numbered, from 0 or from 1, with these names instead."""
    storage = storage_of(graph)
    numbers = storage.names
    first = numbers[0] if len(numbers) else 0
    if first not in (0, 1) or not np.array_equal(numbers, first + np.arange(len(numbers))):
        raise InputError(
            "node_names is for nodes that are only numbered, as a matrix's rows are, but these "
            f"have names of their own: {listed(numbers[:5].tolist())}; leave node_names out"
        )
    if len(node_names) != len(numbers):
        raise InputError(
            f"node_names has {len(node_names):,} names ({listed(node_names, 3)}), but there are "
            f"{len(numbers):,} nodes; give one for each row of the matrix, and no header"
        )
    return Graph(replace(storage, names=name_array(node_names), stored_at=None, structure=None))


def finished(graph: Graph, options: GraphOptions, had_weights: bool = False) -> Graph:
    """Return the graph with the direction, edges, weights and labels that the options ask for.

    It is the same object if it has them already.

    Args:
        had_weights: Its input is known to have had some, even if all of its own are 1.
    """
    with storage_of(graph).matrix.device.activate():
        return _finished_here(graph, options, had_weights)


def _finished_here(graph: Graph, options: GraphOptions, had_weights: bool) -> Graph:
    if options.node_names is not None:
        graph = _renamed(graph, options.node_names)
    storage = storage_of(graph)
    if options.node_label == NO_LABELS and storage.node_labels is not None:
        graph = Graph(replace(storage_of(graph), node_labels=None, stored_at=None))
    if options.edge_label == NO_LABELS and storage.edge_labels is not None:
        graph = Graph(replace(storage_of(graph), edge_labels=None, stored_at=None))
    if options.negative in ("drop", "abs") and has_negative_weights(storage.matrix):
        graph = _without_signs(graph, options.negative)
    if options.direction(graph.directed) != graph.directed:
        graph = _redirected(graph, not graph.directed, options.weighted)
    graph = _thinned(graph, options, had_weights)
    storage = storage_of(graph)
    if options.weight is None and storage.weighted:
        graph = Graph(replace(storage, matrix=storage.matrix.pattern(), stored_at=None))
    return graph
