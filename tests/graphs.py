"""Graphs and strategies that several test files use."""

import random

import networkx as nx
from hypothesis import strategies as st

import graphsim_gpu as gs


def without(graph, *edges):
    smaller = graph.copy()
    smaller.remove_edges_from(edges)
    return smaller


def thinned(graph, count, seed=0):
    return without(graph, *random.Random(seed).sample(list(graph.edges), count))


def weighted(graph, low, high, seed=0):
    """With weights spread evenly over the powers of ten from `low` to `high`."""
    rng, graph = random.Random(seed), graph.copy()
    for _, _, data in graph.edges(data=True):
        data["weight"] = 10 ** rng.uniform(low, high)
    return graph


def reordered(graph, seed=0):
    """The same named nodes and edges, inserted in another order."""
    rng, result = random.Random(seed), type(graph)()
    result.add_nodes_from(rng.sample(list(graph.nodes(data=True)), len(graph)))
    result.add_edges_from(rng.sample(list(graph.edges(data=True)), graph.number_of_edges()))
    return result


def renamed(graph, seed=0):
    """An isomorphic graph, with its names shuffled and its nodes in another order."""
    names = dict(zip(graph, random.Random(seed).sample(list(graph), len(graph))))
    return reordered(nx.relabel_nodes(graph, names), seed + 1)


@st.composite
def small_graphs(draw, max_nodes=7, directed=None, weights=False, labels="", min_nodes=0):
    """With self-loops and isolated nodes. `labels` are the letters for nodes and edges."""
    graph = nx.DiGraph() if (draw(st.booleans()) if directed is None else directed) else nx.Graph()
    n_nodes = draw(st.integers(min_nodes, max_nodes))
    label = st.fixed_dictionaries({"label": st.sampled_from(labels)} if labels else {})
    graph.add_nodes_from((node, draw(label)) for node in range(n_nodes))
    node = st.integers(0, max(n_nodes - 1, 0))
    for _ in range(draw(st.integers(0, 2 * n_nodes))):
        weight = {"weight": 10.0 ** draw(st.integers(-3, 3))} if weights else {}
        graph.add_edge(draw(node), draw(node), **weight, **draw(label))
    return graph


def edges_of(graph):
    """A library graph as `{(source, target): weight}`."""
    return {(u, v): w for u, v, w in graph.to_networkx().edges(data="weight", default=1)}


def labelled(graph):
    """A networkx graph as a library graph, with its `label` attributes."""
    nodes, edges = (nx.get_node_attributes(graph, "label"), nx.get_edge_attributes(graph, "label"))
    return gs.as_graph(
        graph, node_label="label" if nodes else None, edge_label="label" if edges else None
    )


def graph_of(nodes, edges):
    graph = nx.Graph()
    graph.add_nodes_from((node, {"label": label}) for node, label in enumerate(nodes))
    graph.add_edges_from((u, v, {"label": label}) for u, v, label in edges)
    return graph


def same_label(x, y):
    return x.get("label") == y.get("label")
