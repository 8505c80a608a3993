"""Graphs and strategies that several test files use."""

import inspect
import math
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


def collections(max_nodes):
    def of(directed):
        return st.lists(small_graphs(max_nodes, directed, labels="aabc"), min_size=2, max_size=4)

    return st.booleans().flatmap(of)


def applied(graph, edits):
    graph = graph.copy()
    for kind, *where in edits:
        action, _, item = kind.partition("_")
        if action == "delete":
            assert item == "edge" or graph.degree[where[0]] == 0
            getattr(graph, f"remove_{item}")(*where)
        else:
            assert getattr(graph, f"has_{item}")(*where[:-1]) == (action == "relabel")
            getattr(graph, f"add_{item}")(*where[:-1], label=where[-1])
    return graph


@st.composite
def edit_costs(draw, functions=True, forbids=True):
    """Arguments of `EditCosts`: whole, decimal or neither, and for labels that are letters."""
    costs = {}
    numbers = draw(st.sampled_from([[1, 2, 0, 5], [0.5, 0.1, 1, 3.25], [1, math.pi, 1 / 3, 7]]))
    for name in inspect.signature(gs.EditCosts).parameters:
        forbidden = [math.inf] if forbids and name.endswith("relabel") else []
        cost = st.sampled_from(numbers + forbidden)
        costs[name] = draw(cost)
        if functions and draw(st.booleans()):
            table = draw(st.lists(cost, min_size=3, max_size=3))
            costs[name] = lambda *labels, table=table: table[
                (ord(labels[0]) + ord(labels[-1]) // 2) % 3
            ]
    return costs
