"""A collection of graphs. Stored pickles name this module, so it must stay."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypedDict, overload

import numpy as np

from ..core.caching import cached_property
from ..core.devices import HOST, Device, result_device
from ..core.errors import InputError, InputTypeError
from ..core.segments import chunk_segments
from ..core.sparse import Csr
from ..core.types import Bools, FilePath, Int64s, Integers
from .batch import GraphBatch
from .graph import Graph, storage_of
from .names import Names
from .storage import GraphStorage, count_edges

_PICKLE_VERSION = 1


class DisjointUnion(NamedTuple):
    """Graphs that lie one after the other in one `graph`, and the offsets of each one's nodes."""

    graph: Graph
    node_offsets: Int64s


class ActivePart(NamedTuple):
    """A graph of a set with shared names, without the nodes that are isolated in it.

    Attributes:
        nodes: Rising. Where the nodes of `graph` stand among the shared names.
    """

    graph: Graph
    nodes: Int64s


@dataclass(frozen=True, eq=False)
class Members:
    """Where the graphs of a `GraphSet` come from. They may be made only when asked for.

    Attributes:
        make: Gives the graph at a position.
        origin: Where the user's input was, and so where results go.
        union: All the graphs, if they are stored as one.
        shared_names: The nodes of every graph, if they are known to be the same.
        make_active: Gives only the active part of a graph, in a time that does not grow with the
            shared names, or `None` for a graph in which many nodes may be active.
        parts: The sets that it was joined from, if it was.
        axes: Its two parts, if they were joined as the rows and the columns of a matrix.
    """

    make: Callable[[int], Graph]
    origin: Device = HOST
    union: DisjointUnion | None = None
    shared_names: Names | None = None
    make_active: Callable[[int], ActivePart | None] = field(default=lambda position: None)
    parts: tuple["GraphSet", ...] = ()
    axes: tuple["GraphSet", "GraphSet"] | None = None


class _Pickled(TypedDict):
    version: int
    graphs: list[Graph]
    names: list[Hashable]
    classes: list[Hashable] | None


class GraphSet(Sequence[Graph]):
    """A sequence of graphs, from `read_graphs` or `read_snapshots`.

    An integer index gives a `Graph`. A slice, a mask or a list of positions gives a `GraphSet`.
    A pickled set opens in every later release.

    Attributes:
        names: One for each graph: its file, its identifier in the file, or its period.
        classes: One for each graph where the source gives them, and otherwise `None`.

    Examples:
        >>> import graphsim_gpu as gs
        >>> molecules = gs.read_graphs("examples/molecules.gspan")
        >>> molecules[:2].names
        ['ethanol', 'propanol']
        >>> molecules[0]
        Graph(3 nodes, 2 edges, undirected, node labels, edge labels)
    """

    def __init__(
        self,
        _members: Members,
        _names: Sequence[Hashable] = (),
        _classes: Sequence[Hashable] | None = None,
    ) -> None:
        if not isinstance(_members, Members):
            raise InputTypeError(
                f"GraphSet() does not convert a {type(_members).__name__}; every call takes a "
                "plain list of graphs, and read_graphs(path) reads files"
            )
        self._members = _members
        self.names = list(_names)
        self.classes = None if _classes is None else list(_classes)

    def __len__(self) -> int:
        return len(self.names)

    def __iter__(self) -> Iterator[Graph]:
        return map(self._members.make, range(len(self)))

    @overload
    def __getitem__(self, index: int | np.integer) -> Graph: ...

    @overload
    def __getitem__(self, index: slice | Sequence[int] | Integers | Bools) -> "GraphSet": ...

    def __getitem__(
        self, index: int | np.integer | slice | Sequence[int] | Integers | Bools
    ) -> "Graph | GraphSet":
        if isinstance(index, int | np.integer):
            return self._members.make(range(len(self))[index])
        chosen = np.arange(len(self))[index].tolist()
        members = Members(
            lambda position: self[chosen[position]],
            self._members.origin,
            shared_names=self._members.shared_names if chosen else None,
            make_active=lambda position: self._members.make_active(chosen[position]),
        )
        names = [self.names[position] for position in chosen]
        classes = self.classes and [self.classes[position] for position in chosen]
        return GraphSet(members, names, classes)

    def save(self, path: FilePath) -> None:
        """Store all the graphs, their names and their classes, for `read_graphs`.

        See `Graph.save`. Large graphs are written one at a time.

        Args:
            path: The file to write or replace, usually ending in `.arrow`.

        Examples:
            >>> import graphsim_gpu as gs
            >>> gs.read_graphs("examples/molecules.gspan").save("molecules.arrow")
            >>> gs.read_graphs("molecules.arrow").names[:2]
            ['ethanol', 'propanol']
        """
        from .stored.writing import Part, parts_of, save

        union = self._members.union
        if len(self) and union is not None:
            parts = iter([Part(storage_of(union.graph), union.node_offsets)])
        else:
            parts = parts_of(map(storage_of, self))
        save(path, parts, self.names, self.classes)

    @cached_property
    def _batch(self) -> GraphBatch:
        union = self._members.union
        if union is None:
            return GraphBatch.of(list(self))
        directed = np.full(len(self), union.graph.directed)
        as_one = GraphBatch.of([union.graph])
        return replace(as_one, node_offsets=union.node_offsets, directed=directed)

    def __repr__(self) -> str:
        return f"GraphSet({len(self):,} graphs)"

    def __getstate__(self) -> _Pickled:
        return {
            "version": _PICKLE_VERSION,
            "graphs": list(self),
            "names": self.names,
            "classes": self.classes,
        }

    def __setstate__(self, state: _Pickled) -> None:
        if state["version"] != _PICKLE_VERSION:
            raise InputError(
                "this GraphSet was pickled by a newer graphsim-gpu; upgrade to open it"
            )
        members = Members(state["graphs"].__getitem__)
        GraphSet.__init__(self, members, state["names"], state["classes"])


# The library's ways into a set. They are no attributes, so that users do not come to use them.


def batch_of(graphs: GraphSet) -> GraphBatch:
    """Return all the graphs in one matrix. It is built once, and kept."""
    return graphs._batch  # noqa: SLF001


def batches_of(graphs: GraphSet, most_items: int) -> Iterator[GraphBatch]:
    """Yield the graphs in order, in batches of about so many nodes and edges, or of one graph."""
    members = members_of(graphs)
    if members.parts:
        for part in members.parts:
            yield from batches_of(part, most_items)
    elif members.union is not None:
        whole = batch_of(graphs)
        offsets = whole.node_offsets + whole.matrix.indptr[whole.node_offsets] // 2
        for start, stop in chunk_segments(offsets, most_items):
            yield whole if stop - start == len(whole) else whole.take(np.arange(start, stop))
    else:
        held: list[Graph] = []
        n_items = 0
        for position, graph in enumerate(graphs, 1):
            held.append(graph)
            n_items += graph.n_nodes + graph.n_edges
            if n_items >= most_items or position == len(graphs):
                yield GraphBatch.of(held)
                held = []
                n_items = 0


def members_of(graphs: GraphSet) -> Members:
    return graphs._members  # noqa: SLF001


def without_idle_nodes(graphs: GraphSet, position: int) -> tuple[Graph, int]:
    """Return a graph, less its isolated nodes if the set can spare them, and how many those are."""
    members = members_of(graphs)
    part = members.make_active(position)
    if part is None or members.shared_names is None:
        return graphs[position], 0
    return part.graph, len(members.shared_names) - len(part.nodes)


def origin_of(graphs: GraphSet) -> Device:
    """Return where the results of a call on this set go."""
    return members_of(graphs).origin


def stored_graphs(graphs: GraphSet) -> list[Graph]:
    """Return as few graphs as hold all the nodes and edges, to count them without making each."""
    members = members_of(graphs)
    if members.parts:
        return [graph for part in members.parts for graph in stored_graphs(part)]
    return list(graphs) if members.union is None else [members.union.graph]


def set_of(graphs: list[Graph], names: Sequence[Hashable] | None = None) -> GraphSet:
    """Make a set of graphs that exist already. By default they are named 0, 1, ..."""
    origin = result_device(*{storage_of(graph).origin for graph in graphs})
    members = Members(graphs.__getitem__, origin)
    return GraphSet(members, range(len(graphs)) if names is None else names)


def concatenate_sets(*sets: GraphSet) -> GraphSet:
    if len(sets) == 1:
        return sets[0]
    offsets = np.cumsum([0, *map(len, sets)])

    def make(position: int) -> Graph:
        part = int(np.searchsorted(offsets, position, "right")) - 1
        return sets[part][int(position - offsets[part])]

    names = [name for part in sets for name in part.names]
    classes = None
    if any(part.classes for part in sets):
        classes = [label for part in sets for label in part.classes or [None] * len(part)]
    return GraphSet(Members(make, result_device(*map(origin_of, sets)), parts=sets), names, classes)


def join_axes(rows: GraphSet, columns: GraphSet) -> GraphSet:
    """Return the graphs of a matrix's rows, followed by those of its columns."""
    both = concatenate_sets(rows, columns)
    return GraphSet(replace(members_of(both), axes=(rows, columns)), both.names, both.classes)


def split_union(
    union: Graph,
    node_offsets: Int64s,
    names: Sequence[Hashable],
    classes: Sequence[Hashable] | None = None,
) -> GraphSet:
    """Return the graphs that lie one after the other in `union`, which stays their only storage."""
    whole = storage_of(union)
    matrix = whole.host_matrix

    def make(position: int) -> Graph:
        nodes = slice(int(node_offsets[position]), int(node_offsets[position + 1]))
        entries = slice(matrix.indptr[nodes.start], matrix.indptr[nodes.stop])
        own = Csr(
            matrix.indptr[nodes.start : nodes.stop + 1] - entries.start,
            matrix.indices[entries] - nodes.start,
            None if matrix.values is None else matrix.values[entries],
        )
        n_edges = count_edges(own, whole.directed)
        node_labels = None if whole.node_labels is None else whole.node_labels[nodes]
        edge_labels = None if whole.edge_labels is None else whole.edge_labels[entries]
        return Graph(
            GraphStorage(own, whole.names[nodes], whole.directed, n_edges, node_labels, edge_labels)
        )

    return GraphSet(Members(make, HOST, DisjointUnion(union, node_offsets)), names, classes)
