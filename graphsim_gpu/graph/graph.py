"""The graph that every measure takes."""

from functools import cached_property
from typing import Any

import numpy as np

from ..core.devices import HOST, Array, Device, device_of, result_device, writable
from ..core.errors import InputError
from ..core.sparse import Csr
from .build import build_adjacency, check_weights
from .endpoints import (
    Numbered,
    column_of,
    declared_names,
    name_column,
    number_endpoints,
    renumbered,
)
from .labels import Labels

_PICKLE_VERSION = 1


class Graph:
    """An immutable graph with named nodes, and optional edge weights and labels.

    Make one with `as_graph`, `read_graph` or `Graph.from_edges`. Converting once saves time
    when a graph is used in several calls.
    """

    def __init__(
        self,
        _matrix: Csr,
        _names: np.ndarray,
        _directed: bool,
        _n_edges: int,
        _node_labels: Labels | None = None,
        _edge_labels: Labels | None = None,
        _origin: Device = HOST,
    ) -> None:
        # Undirected edges are stored in both directions; edge labels run beside the entries.
        self._matrix = _matrix
        self._names = _names
        self._directed = _directed
        self._n_edges = _n_edges
        self._node_labels = _node_labels
        self._edge_labels = _edge_labels
        self._origin = _origin
        self._n_merged = 0  # Listed edges that repeated another.

    @classmethod
    def from_edges(
        cls,
        sources: Any,
        targets: Any,
        weights: Any = None,
        nodes: Any = None,
        directed: bool = False,
    ) -> "Graph":
        """A graph from two columns of node names: lists, arrays, or pandas or Arrow columns.

        `nodes` fixes the node order and may add isolated nodes. Without it, integer names are
        sorted and others keep their order of appearance. Unweighted repeats are one edge.
        Weighted repeats add up, except that an undirected list with every edge in both
        directions at equal weights lists each edge once.

        >>> Graph.from_edges(["a", "b"], ["b", "c"])
        Graph(3 nodes, 2 edges, undirected)
        """
        origin = result_device(device_of(sources), device_of(targets), device_of(weights))
        with origin.activate():
            columns = [name_column(sources, "sources"), name_column(targets, "targets")]
            if weights is not None:
                columns.append(column_of(weights, "weights"))
            if len(set(lengths := [column.shape[0] for column in columns])) > 1:
                raise InputError(f"the columns of an edge list differ in length: {lengths}")
            edges = number_endpoints(*columns[:2])
            if nodes is not None:
                edges = renumbered(edges, declared_names(nodes))
            return assemble(edges, None if weights is None else columns[2], directed, origin=origin)

    @property
    def n_nodes(self) -> int:
        return len(self._names)

    @property
    def n_edges(self) -> int:
        """An undirected edge counts once, and so does a self-loop."""
        return self._n_edges

    @property
    def directed(self) -> bool:
        return self._directed

    @property
    def nodes(self) -> tuple[Any, ...]:
        """The node names, in the order of the rows of every result."""
        return self._name_tuple

    @cached_property
    def _name_tuple(self) -> tuple[Any, ...]:
        return tuple(self._names.tolist())

    @cached_property
    def _host(self) -> Csr:
        return self._matrix.to_device(HOST)

    def to_scipy(self) -> Any:
        """The adjacency matrix as a new `csr_array`; entry (i, j) is the edge from i to j."""
        return self._host.to_scipy().copy()

    def to_networkx(self) -> Any:
        """A networkx graph, with the attributes `weight` and `label` where there are any."""
        import networkx

        matrix, names = self._host, self._names
        rows = matrix.entry_rows()
        kept = slice(None) if self.directed else rows <= matrix.indices
        attributes = {}
        if matrix.values is not None:
            attributes["weight"] = matrix.values[kept].tolist()
        if self._edge_labels is not None:
            attributes["label"] = self._edge_labels[kept].tolist()
        result = networkx.DiGraph() if self.directed else networkx.Graph()
        result.add_nodes_from(self.nodes)
        if self._node_labels is not None:
            labels = dict(zip(self.nodes, self._node_labels.tolist()))
            networkx.set_node_attributes(result, labels, "label")
        ends = names[rows[kept]].tolist(), names[matrix.indices[kept]].tolist()
        result.add_edges_from(
            (source, target, dict(zip(attributes, values)))
            for source, target, *values in zip(*ends, *attributes.values())
        )
        return result

    def __repr__(self) -> str:
        return f"Graph({describe(self)})"

    def __getstate__(self) -> dict[str, Any]:
        # Only built-in and NumPy types, so that a pickle outlives changes to our classes.
        matrix = self._host
        return {
            "version": _PICKLE_VERSION,
            "matrix": (matrix.indptr, matrix.indices, matrix.values),
            "names": self._names,
            "directed": self._directed,
            "n_edges": self._n_edges,
            "labels": [
                labels and (labels.codes, labels.values)
                for labels in (self._node_labels, self._edge_labels)
            ],
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] != _PICKLE_VERSION:
            raise InputError("this Graph was pickled by a newer graphsim-gpu; upgrade to open it")
        # A read-only array would make Numba compile every kernel a second time.
        arrays = (None if part is None else writable(part) for part in state["matrix"])
        nodes, edges = (labels and Labels(*labels) for labels in state["labels"])
        Graph.__init__(
            self, Csr(*arrays), state["names"], state["directed"], state["n_edges"], nodes, edges
        )


def describe(*graphs: Graph) -> str:
    traits = {
        "directed": any(graph.directed for graph in graphs),
        "undirected": not all(graph.directed for graph in graphs),
        "weighted": any(graph._matrix.values is not None for graph in graphs),
        "node labels": any(graph._node_labels for graph in graphs),
        "edge labels": any(graph._edge_labels for graph in graphs),
    }
    nodes, edges = sum(g.n_nodes for g in graphs), sum(g.n_edges for g in graphs)
    counts = [f"{nodes:,} node{'s' * (nodes != 1)}", f"{edges:,} edge{'s' * (edges != 1)}"]
    return ", ".join(counts + [trait for trait, holds in traits.items() if holds])


def _real_weights(weights: Array, place: Device) -> Array:
    try:
        if "complex" in str(weights.dtype):
            raise TypeError("these are complex")
        # A copy, so that the graph does not change when the caller's array does.
        return place.asarray(weights, "float64") + 0
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"weights must be real numbers: {error}") from None


def assemble(
    edges: Numbered,
    weights: Array | None,
    directed: bool,
    node_labels: Labels | None = None,
    edge_labels: Labels | None = None,
    origin: Device = HOST,
) -> Graph:
    """The graph with these numbered edges. Every way of making a graph ends here."""
    names, sources, targets = edges
    if weights is not None:
        weights = _real_weights(weights, device_of(sources))

        def locate(at: int) -> str:
            source, target = names[[int(sources[at]), int(targets[at])]].tolist()
            return f"the edge from {source!r} to {target!r}"

        check_weights(weights, locate)
    codes = None if edge_labels is None else edge_labels.codes
    matrix, n_edges, codes = build_adjacency(len(names), sources, targets, weights, directed, codes)
    if edge_labels is not None and codes is not None:
        edge_labels = Labels(codes, edge_labels.values)
    graph = Graph(matrix, names, bool(directed), n_edges, node_labels, edge_labels, origin)
    graph._n_merged = sources.shape[0] - n_edges
    return graph
