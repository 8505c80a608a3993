"""The graph that every measure takes. Stored pickles name this module, so it must stay."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, SupportsFloat, TypedDict

from ..core.caching import cached_property
from ..core.devices import HOST, Array, Device, device_of, result_device, to_host, writable
from ..core.errors import InputError, InputTypeError
from ..core.sparse import Csr
from ..core.types import FilePath, Float64s, Int32s, Int64s
from ..runtime.bulk import value_range
from .build import build_adjacency, check_weights
from .endpoints import (
    NumberedEdges,
    as_column,
    as_name_column,
    declared_names,
    number_endpoints,
    renumbered,
)
from .label_columns import as_labels, with_node_labels
from .labels import Labels
from .names import Names
from .options import DEFAULT_OPTIONS, GraphOptions
from .storage import GraphStorage
from .symmetry import may_be_mirrored

if TYPE_CHECKING:
    import networkx
    from scipy.sparse import csr_array

_PICKLE_VERSION = 1


class _Pickled(TypedDict):
    """A graph's pickled state, in built-in and NumPy types that outlive changes to our classes."""

    version: int
    matrix: tuple[Int64s, Int32s, Float64s | None]
    names: Names
    directed: bool
    n_edges: int
    labels: list[tuple[Int32s, tuple[Hashable, ...]] | None]  # The nodes' come first.


class Graph:
    """An immutable graph with named nodes, and optional edge weights and labels.

    Make one with `as_graph`, `read_graph` or `Graph.from_edges`. Every call converts its
    arguments itself, so this only saves time when a graph is used in several calls. A pickled
    graph opens in every later release.

    Examples:
        >>> import networkx as nx
        >>> import graphsim_gpu as gs
        >>> graph = gs.as_graph(nx.path_graph("abc"))
        >>> graph.nodes, graph.n_edges
        (('a', 'b', 'c'), 2)
    """

    def __init__(self, _storage: GraphStorage) -> None:
        if not isinstance(_storage, GraphStorage):
            raise InputTypeError(
                f"Graph() does not convert a {type(_storage).__name__}; use as_graph(graph) for "
                "an object or a matrix, read_graph(path) for a file, or Graph.from_edges"
            )
        self._storage = _storage

    @classmethod
    def from_edges(
        cls,
        sources: Iterable[Hashable],
        targets: Iterable[Hashable],
        weights: Iterable[SupportsFloat] | None = None,
        nodes: int | Iterable[Hashable] | None = None,
        directed: bool = False,
        *,
        node_labels: Mapping[Hashable, Hashable] | Iterable[Hashable] | None = None,
        edge_labels: Iterable[Hashable] | None = None,
    ) -> "Graph":
        """Make a graph from columns: lists, or arrays of NumPy, torch, CuPy, pandas or Arrow.

        Unweighted repeats are one edge. Weighted repeats add up, except that an undirected list
        with every edge in both directions, at equal weights, counts as listing each edge once.

        Args:
            sources: The name of the node where each edge starts.
            targets: The name of the node where each edge ends.
            weights: Each edge's weight, finite and not negative. By default all are 1.
            nodes: All the names, or a count for 0, 1, ... This fixes their order, and may add
                isolated nodes. By default integer names are sorted, and others keep their order
                of appearance.
            directed: Whether edges go only from source to target.
            node_labels: A mapping from each node's name to its label, or the labels in the order
                of `nodes`, which may be left out if the names are 0, 1, ...
            edge_labels: Each edge's label.

        Returns:
            The graph. If the columns are on a GPU, so is the graph.

        Examples:
            >>> import graphsim_gpu as gs
            >>> gs.Graph.from_edges(["a", "b"], ["b", "c"])
            Graph(3 nodes, 2 edges, undirected)
        """
        origin = result_device(device_of(sources), device_of(targets), device_of(weights))
        with origin.activate():
            source_names = as_name_column(sources, "sources")
            target_names = as_name_column(targets, "targets")
            weight_column = None if weights is None else as_column(weights, "weights")
            columns = (source_names, target_names, weight_column)
            lengths = [column.shape[0] for column in columns if column is not None]
            if len(set(lengths)) > 1:
                raise InputError(f"the columns of an edge list differ in length: {lengths}")
            edges = number_endpoints(source_names, target_names)
            if nodes is not None:
                edges = renumbered(edges, declared_names(nodes))
            of_nodes = None
            if node_labels is not None:
                edges, of_nodes = with_node_labels(edges, node_labels, nodes is not None)
            of_edges = None if edge_labels is None else as_labels(edge_labels, "edge", lengths[0])
            return assemble(edges, weight_column, directed, of_nodes, of_edges, origin)

    @property
    def n_nodes(self) -> int:
        """Return the number of nodes."""
        return len(self._storage.names)

    @property
    def n_edges(self) -> int:
        """Return the number of edges. An undirected edge counts once, and so does a self-loop."""
        return self._storage.n_edges

    @property
    def directed(self) -> bool:
        """Tell whether the edges have a direction."""
        return self._storage.directed

    @property
    def nodes(self) -> tuple[Hashable, ...]:
        """Return the node names, in the order of the rows of every result."""
        return self._name_tuple

    @cached_property
    def _name_tuple(self) -> tuple[Hashable, ...]:
        return tuple(self._storage.names.tolist())

    def to_scipy(self) -> "csr_array":
        """Convert to an adjacency matrix.

        Returns:
            A new float64 `scipy.sparse.csr_array`, in the order of `nodes`. Entry (i, j) is the
            weight of the edge from i to j.

        Examples:
            >>> import graphsim_gpu as gs
            >>> gs.Graph.from_edges([0], [1], directed=True).to_scipy().toarray().tolist()
            [[0.0, 1.0], [0.0, 0.0]]
        """
        return self._storage.host_matrix.to_scipy().copy()

    def to_networkx(self) -> "networkx.Graph":
        """Convert to networkx.

        Returns:
            A new `Graph` or `DiGraph`, with the attributes `weight` and `label` where this graph
            has weights or labels.

        Examples:
            >>> import graphsim_gpu as gs
            >>> list(gs.Graph.from_edges(["a"], ["b"], [2]).to_networkx().edges(data=True))
            [('a', 'b', {'weight': 2.0})]
        """
        import networkx

        storage = self._storage
        result = networkx.DiGraph() if self.directed else networkx.Graph()
        result.add_nodes_from(self.nodes)
        if storage.node_labels is not None:
            labels = dict(zip(self.nodes, storage.node_labels.tolist()))
            networkx.set_node_attributes(result, labels, "label")

        matrix = storage.host_matrix
        rows = matrix.entry_rows()
        entries = slice(None) if self.directed else rows <= matrix.indices
        attributes = {}
        if matrix.values is not None:
            attributes["weight"] = matrix.values[entries].tolist()
        if storage.edge_labels is not None:
            attributes["label"] = storage.edge_labels[entries].tolist()
        sources = storage.names[rows[entries]].tolist()
        targets = storage.names[matrix.indices[entries]].tolist()
        result.add_edges_from(
            (source, target, dict(zip(attributes, values)))
            for source, target, *values in zip(sources, targets, *attributes.values())
        )
        return result

    def save(self, path: FilePath) -> None:
        """Store the graph whole, as an Arrow file that `read_graph` opens without parsing.

        The file appears only once it is complete, and opens in every later release.

        Args:
            path: The file to write or replace, usually ending in `.arrow`.

        Raises:
            InputError: If a name or label is not text, a number, a date or a tuple of those.
            FileError: If the file cannot be written.

        Examples:
            >>> import graphsim_gpu as gs
            >>> gs.read_graph("examples/monday.csv").save("monday.arrow")
            >>> gs.read_graph("monday.arrow")
            Graph(24 nodes, 46 edges, undirected)
        """
        from .stored.writing import parts_of, save

        save(path, parts_of([self._storage]))

    def __repr__(self) -> str:
        return f"Graph({describe(self)})"

    def __getstate__(self) -> _Pickled:
        storage = self._storage
        matrix = storage.host_matrix
        return {
            "version": _PICKLE_VERSION,
            "matrix": (matrix.indptr, matrix.indices, matrix.values),
            "names": storage.names,
            "directed": storage.directed,
            "n_edges": storage.n_edges,
            "labels": [
                None if labels is None else (labels.codes, labels.values)
                for labels in (storage.node_labels, storage.edge_labels)
            ],
        }

    def __setstate__(self, state: _Pickled) -> None:
        if state["version"] != _PICKLE_VERSION:
            raise InputError("this Graph was pickled by a newer graphsim-gpu; upgrade to open it")
        indptr, indices, values = state["matrix"]
        node_labels, edge_labels = state["labels"]
        self._storage = GraphStorage(
            # A read-only array would make Numba compile every kernel a second time.
            Csr(writable(indptr), writable(indices), None if values is None else writable(values)),
            state["names"],
            state["directed"],
            state["n_edges"],
            None if node_labels is None else Labels(*node_labels),
            None if edge_labels is None else Labels(*edge_labels),
        )


def storage_of(graph: Graph) -> GraphStorage:
    """Return a graph's arrays. This is no attribute, so that users do not come to use it."""
    return graph._storage  # noqa: SLF001


def result_device_of(*graphs: Graph) -> Device:
    """Return where the results of a call on these graphs go."""
    return result_device(*(storage_of(graph).origin for graph in graphs))


def describe(*graphs: Graph) -> str:
    """Return the size and traits of some graphs together, like "3 nodes, 1 edge, directed"."""

    def counted(count: int, noun: str) -> str:
        return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"

    storages = [storage_of(graph) for graph in graphs]
    traits = {
        counted(sum(storage.n_own_nodes for storage in storages), "node"): True,
        counted(sum(graph.n_edges for graph in graphs), "edge"): True,
        "directed": any(graph.directed for graph in graphs),
        "undirected": not all(graph.directed for graph in graphs),
        "weighted": any(storage.weighted for storage in storages),
        "node labels": any(storage.node_labels for storage in storages),
        "edge labels": any(storage.edge_labels for storage in storages),
    }
    return ", ".join(trait for trait, holds in traits.items() if holds)


def _as_reals(weights: Array, device: Device) -> Array:
    try:
        if "complex" in str(weights.dtype):
            raise TypeError("these are complex")
        return device.asarray(weights, "float64")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"weights must be real numbers: {error}") from None


def checked_weights(weights: Array, edges: NumberedEdges, negative: str) -> Array:
    """Return the weights as float64, or name the edge of one that is not finite or not allowed."""

    def describe_edge(edge: int) -> str:
        source, target = edges.names[[int(edges.sources[edge]), int(edges.targets[edge])]].tolist()
        return f"the edge from {source!r} to {target!r}"

    weights = _as_reals(weights, device_of(edges.sources))
    check_weights(weights, describe_edge, negative)
    return weights


def _wanted_edges(
    edges: NumberedEdges, weights: Array | None, options: GraphOptions
) -> Array | None:
    """Return a mask of the listed edges that the options keep, or `None` for all."""
    wanted = None if options.self_loops else edges.sources != edges.targets
    if weights is not None and options.negative == "drop":
        is_not_negative = ~(weights < 0)  # A NaN stays, to be refused.
        wanted = is_not_negative if wanted is None else wanted & is_not_negative
    return wanted


def assemble(
    edges: NumberedEdges,
    weights: Array | None,
    directed: bool,
    node_labels: Labels | None = None,
    edge_labels: Labels | None = None,
    origin: Device = HOST,
    options: GraphOptions = DEFAULT_OPTIONS,
) -> Graph:
    """Return the graph with these edges, each with its weight and label. All input ends up here.

    Of the `options`, this applies `negative` and `self_loops`, which act before repeats add up.
    """
    if weights is not None:
        weights = _as_reals(weights, device_of(edges.sources))
    if (wanted := _wanted_edges(edges, weights, options)) is not None:
        edges = NumberedEdges(edges.names, edges.sources[wanted], edges.targets[wanted])
        weights = None if weights is None else weights[wanted]
        edge_labels = None if edge_labels is None else edge_labels[to_host(wanted)]
    if weights is not None:
        lowest, _ = value_range(checked_weights(weights, edges, options.negative))
        if lowest <= 0:  # Either way, -0.0 becomes 0.0.
            weights = weights + 0.0 if options.negative == "keep" else abs(weights)
    if edge_labels is not None and not device_of(edges.sources).is_cpu:  # Labels live on the host.
        edges = NumberedEdges(edges.names, to_host(edges.sources), to_host(edges.targets))
        weights = None if weights is None else to_host(weights)
    codes = None if edge_labels is None else edge_labels.codes
    adjacency = build_adjacency(
        len(edges.names), edges.sources, edges.targets, weights, directed, codes
    )
    if edge_labels is not None and adjacency.label_codes is not None:
        edge_labels = Labels(adjacency.label_codes, edge_labels.values)
    storage = GraphStorage(
        adjacency.matrix,
        edges.names,
        bool(directed),
        adjacency.n_edges,
        node_labels,
        edge_labels,
        origin,
        n_merged=edges.sources.shape[0] - adjacency.n_edges,
    )
    return Graph(storage)


def as_multigraph(graph: Graph, edges: NumberedEdges) -> Graph:
    """Return the graph, marked as a multigraph if it has merged any of these parallel `edges`."""
    storage = storage_of(graph)
    if not storage.n_merged:
        return graph
    lists_each_entry = graph.n_edges + storage.n_merged == storage.matrix.n_entries
    if lists_each_entry and may_be_mirrored(edges.sources, edges.targets):
        return graph  # Each edge is listed once in each direction.
    return Graph(replace(storage, had_parallel_edges=True))
