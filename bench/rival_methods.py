"""The methods that the five papers compare themselves with, on our own operations."""

from collections.abc import Callable

import networkx as nx
import numpy as np

import graphsim_gpu as gs
from graphsim_gpu.backends.loading import load
from graphsim_gpu.compiled.decorators import kernel
from graphsim_gpu.core.keys import pack_pairs, splitmix64
from graphsim_gpu.core.sparse import Csr
from graphsim_gpu.graph.batch import GraphBatch
from graphsim_gpu.graph.graphset import batch_of
from graphsim_gpu.measures.edit.bounds.gain_table import fill_gain_table
from graphsim_gpu.measures.edit.bounds.gains import (
    empty_mapping_for,
    mapping_cost,
)
from graphsim_gpu.measures.edit.comparison import UNMAPPED, Bounds, Comparison, pair_at
from graphsim_gpu.measures.edit.costs import EditCosts
from graphsim_gpu.measures.edit.job import EditJob
from graphsim_gpu.measures.signatures.egonets import simple_graph
from graphsim_gpu.measures.signatures.netsimile import node_features

Update = Callable[[np.ndarray], np.ndarray]
_SIGNATURE_WORDS = 8
"""Of 64 bits."""


def _neighbors_of(graph: gs.Graph) -> Csr:
    return simple_graph(GraphBatch.of([graph]))


def _product_with(neighbors: Csr) -> Update:
    operator = load("scipy").operator(neighbors, np.ones(neighbors.n_rows), "float64")

    def product(block: np.ndarray) -> np.ndarray:
        out = np.empty(block.shape)
        operator.multiply(np.ascontiguousarray(block), out)
        return out

    return product


def _iterated(update: Update, n_nodes: int, tol: float = 1e-8) -> np.ndarray:
    """From ones, two steps at a time, since the odd ones may have another limit."""
    scores = np.full((n_nodes, n_nodes), 1 / n_nodes)
    for _ in range(200):
        previous = scores
        for _ in range(2):
            scores = update(scores)
            scores /= np.linalg.norm(scores)
        if np.abs(scores - previous).max() < tol:
            break
    return scores


# These three score the nodes of an undirected graph against each other, so both directions agree.


def blondel(graph: gs.Graph) -> np.ndarray:
    by_edges = _product_with(_neighbors_of(graph))
    return _iterated(lambda scores: by_edges(by_edges(scores).T).T, graph.n_nodes)


def zager_verghese(graph: gs.Graph) -> np.ndarray:
    neighbors = _neighbors_of(graph)
    by_edges = _product_with(neighbors)
    degrees = np.outer(neighbors.row_sums(), neighbors.row_sums())
    return _iterated(
        lambda scores: by_edges(by_edges(scores).T).T + degrees * scores, graph.n_nodes
    )


def heymans_singh(graph: gs.Graph) -> np.ndarray:
    """Two edges, or two non-edges, count for a pair, and one of each against it.

    We take sums. Means over the neighbours would make every score 0 in the first step.
    """
    by_edges = _product_with(_neighbors_of(graph))

    def signed(scores: np.ndarray) -> np.ndarray:
        return 2 * by_edges(scores) + scores - scores.sum(axis=0)

    return _iterated(lambda scores: signed(signed(scores).T).T, graph.n_nodes)


def oddball(graph: gs.Graph) -> np.ndarray:
    """(node, feature): the egonet's nodes and edges."""
    degrees, *_, inside, _, _ = node_features(_neighbors_of(graph))
    return np.column_stack([degrees, inside])


def simhash(graph: nx.Graph) -> np.ndarray:
    """512 bits from the nodes and arcs, weighted by PageRank. Nodes must be integers."""
    ranks = nx.pagerank(graph)
    arcs = list(graph.to_directed().edges(data="weight", default=1))
    weights = [ranks[u] * weight / graph.degree(u, "weight") for u, _, weight in arcs]
    sources, targets, _ = np.array(arcs, np.int64).T
    keys = np.append(list(ranks), pack_pairs(sources + 1, targets))
    words = splitmix64(splitmix64(keys)[:, None] + np.arange(_SIGNATURE_WORDS, dtype=np.uint64))
    signs = 2.0 * np.unpackbits(words.view(np.uint8), axis=1) - 1
    return np.append(list(ranks.values()), weights) @ signs > 0


@kernel
def _greedy_costs(comparison: Comparison, bounds: Bounds, start: int, stop: int) -> None:
    mapping = empty_mapping_for(comparison, bounds, np.arange(start, stop))
    for index in range(start, stop):
        pair = pair_at(comparison, bounds, index)
        mapping.image[:] = UNMAPPED
        mapping.preimage[:] = UNMAPPED
        table = np.empty(pair.n_small * pair.n_large)
        fill_gain_table(pair, mapping, table, pair.n_large)
        for entry in np.argsort(table, kind="mergesort"):
            u, v = divmod(entry, pair.n_large)
            if mapping.image[u] == UNMAPPED and mapping.preimage[v] == UNMAPPED:
                mapping.image[u] = v
                mapping.preimage[v] = u
        bounds.upper[index] = mapping_cost(pair, mapping)


def greedy_sort(graphs: gs.GraphSet) -> np.ndarray:
    """Above the diagonal, the cost of taking the entries of `ged_lower`'s matrix cheapest first."""
    batch = batch_of(graphs)
    comparison = EditJob.of(batch, batch, False, EditCosts()).comparison
    first, second = map(np.ascontiguousarray, np.triu_indices(len(graphs), 1))
    bounds = Bounds.unknown(comparison.sources, first, second)
    _greedy_costs.run_over_items(50 * batch.sizes[first] * batch.sizes[second], comparison, bounds)
    distances = np.zeros((len(graphs), len(graphs)))
    distances[first, second] = bounds.upper
    return distances


def seriation(graphs: gs.GraphSet) -> np.ndarray:
    """The string edit distance of the node labels, in the order of the leading eigenvector.

    Its paper gives no costs, so each edit of a label costs 1.
    """
    from rapidfuzz import process
    from rapidfuzz.distance import Levenshtein

    batch = batch_of(graphs)
    texts = []
    for graph, labels in zip(graphs, np.split(batch.node_labels.codes, batch.node_offsets[1:-1])):
        _, vectors = np.linalg.eigh(graph.to_scipy().toarray())
        texts.append(labels[np.argsort(-np.abs(vectors[:, -1]), kind="stable")].tolist())
    return process.cdist(texts, texts, scorer=Levenshtein.distance, workers=-1)
