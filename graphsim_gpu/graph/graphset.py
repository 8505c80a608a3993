"""A collection of graphs. Stored pickles name this module, so it must stay."""

import os
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from itertools import islice
from typing import NamedTuple, TypedDict, cast, overload

import numpy as np

from ..core.caching import cached_property
from ..core.devices import HOST, Device, result_device
from ..core.errors import InputError, InputTypeError, UnknownNameError, few_warnings, listed
from ..core.segments import chunk_segments
from ..core.sparse import Csr
from ..core.types import Bools, FilePath, Int64s, Integers
from .batch import GraphBatch
from .convert import from_object, is_one_graph
from .graph import Graph, storage_of
from .labels import plain_values
from .libraries.molecules import STRUCTURE, structure_text
from .names import Names, key_of, name_array, object_array
from .options import DEFAULT_OPTIONS
from .stacks import matrices_in
from .storage import GraphStorage, count_edges

_PICKLE_VERSION = 2
"""Version 1 has no `columns`."""
_MOST_COMPARED = 10_000

Selection = slice | Sequence[int] | Sequence[str] | Integers | Bools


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
    columns: dict[str, list[Hashable]]


def _converted(graphs: object) -> list[Graph]:
    if len(getattr(graphs, "shape", ())) == 3:
        graphs = matrices_in(graphs)
    is_one = is_one_graph(graphs) or isinstance(graphs, str | os.PathLike)
    if is_one or not isinstance(graphs, Iterable):
        raise InputTypeError(
            f"GraphSet() takes a list of graphs, not a {type(graphs).__name__}; "
            "read_graphs(path) reads files"
        )
    members = list(graphs)
    if any(isinstance(member, str | os.PathLike) for member in members):
        raise InputTypeError("GraphSet() reads no files or SMILES; pass it read_graphs(paths)")
    with few_warnings():
        return [from_object(member, DEFAULT_OPTIONS) for member in members]


def _one_each(option: str, values: Iterable[Hashable], count: int) -> list[Hashable]:
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputTypeError(f"{option} must be a sequence, with an item for each graph")
    items = plain_values(list(values))
    if len(items) != count:
        raise InputError(f"there are {len(items):,} {option} for {count:,} graphs")
    return items


def _storable(columns: Mapping[str, np.ndarray]) -> dict[str, list[Hashable]]:
    """Return a set's columns in built-in types."""
    return {
        name: list(map(structure_text, cells)) if name == STRUCTURE else cells.tolist()
        for name, cells in columns.items()
    }


def restored_columns(stored: Mapping[str, Sequence[Hashable]]) -> dict[str, np.ndarray]:
    return {
        name: np.array(cells) if set(map(type, cells)) == {float} else name_array(cells)
        for name, cells in stored.items()
    }


class GraphSet(Sequence[Graph]):
    """A sequence of named graphs, such as `read_graphs` and `read_snapshots` give.

    An integer index gives a `Graph`, and so does a name. A slice, a mask, or a list of positions or
    of names gives a `GraphSet`. A pickled set opens in every later release.

    Args:
        graphs: `Graph`s, or matrices and other libraries' graphs. For files, use `read_graphs`.
        names: One for each graph. By default they are those of a `GraphSet`, or else 0, 1, ...
        classes: One for each graph, such as its group in a study.

    Attributes:
        names: One for each graph: its file, its identifier in the file, or its period.
        classes: One for each graph where the source gives them, and otherwise `None`.

    Examples:
        >>> import graphsim_gpu as gs
        >>> molecules = gs.read_graphs("examples/molecules.gspan")
        >>> molecules[:2].names
        ['ethanol', 'propanol']
        >>> molecules["ethanol"]
        Graph(3 nodes, 2 edges, undirected, node labels, edge labels)
    """

    def __init__(
        self,
        graphs: "Iterable[object] | Members",
        names: Iterable[Hashable] | None = None,
        classes: Iterable[Hashable] | None = None,
    ) -> None:
        self._columns: dict[str, np.ndarray] = {}
        if isinstance(graphs, Members):
            self._members = graphs
            self.names = list(names or ())
            self.classes = None if classes is None else list(classes)
            return
        given = graphs if isinstance(graphs, GraphSet) else set_of(_converted(graphs))
        self._members = given._members  # noqa: SLF001
        self._columns = columns_of(given)
        self.names = _one_each("names", given.names if names is None else names, len(given))
        classes = given.classes if classes is None else classes
        self.classes = None if classes is None else _one_each("classes", classes, len(given))

    def __len__(self) -> int:
        return len(self.names)

    def __iter__(self) -> Iterator[Graph]:
        return map(self._graph_at, range(len(self)))

    def __contains__(self, item: object) -> bool:
        return item in self.names if isinstance(item, str) else super().__contains__(item)

    def _graph_at(self, position: int) -> Graph:
        graph = self._members.make(position)
        if STRUCTURE not in self._columns:
            return graph
        structure = self._columns[STRUCTURE][position]
        storage = storage_of(graph)
        return (
            graph
            if storage.structure is structure
            else Graph(replace(storage, structure=structure))
        )

    def _positions_of(self, wanted: Sequence[Hashable]) -> list[int]:
        """Return where these names stand, each of which must be that of just one graph."""
        places: dict[str, list[int]] = {key_of(name): [] for name in wanted}
        for position, key in enumerate(map(key_of, self.names)):
            if key in places:
                places[key].append(position)
        for name in wanted:
            if len(found := places[key_of(name)]) > 1:
                raise InputError(f"several graphs are named {name!r}; take one of {listed(found)}")
            if not found:
                near = get_close_matches(str(name), list(map(str, self.names[:_MOST_COMPARED])))
                hint = (
                    f"the nearest are {listed(near)}"
                    if near
                    else f"they are {listed(self.names, 5)}"
                )
                raise UnknownNameError(f"no graph is named {name!r}; {hint}")
        return [places[key_of(name)][0] for name in wanted]

    @overload
    def __getitem__(self, index: int | np.integer | str) -> Graph: ...  # type: ignore[overload-overlap]

    @overload
    def __getitem__(self, index: Selection) -> "GraphSet": ...

    def __getitem__(self, index: int | np.integer | str | Selection) -> "Graph | GraphSet":
        if isinstance(index, int | np.integer):
            return self._graph_at(range(len(self))[index])
        if isinstance(index, str) or not (isinstance(index, slice) or hasattr(index, "__len__")):
            return self._graph_at(self._positions_of([cast(Hashable, index)])[0])
        if not isinstance(index, slice) and any(isinstance(item, str) for item in islice(index, 1)):
            index = self._positions_of(list(index))
        chosen = np.arange(len(self))[index].tolist()  # type: ignore[index]
        members = Members(
            lambda position: self._members.make(chosen[position]),
            self._members.origin,
            shared_names=self._members.shared_names if chosen else None,
            make_active=lambda position: self._members.make_active(chosen[position]),
        )
        names = [self.names[position] for position in chosen]
        classes = self.classes and [self.classes[position] for position in chosen]
        columns = {name: cells[chosen] for name, cells in self._columns.items()}
        return with_columns(GraphSet(members, names, classes), columns)

    def save(self, path: FilePath) -> None:
        """Store all the graphs, with their names, classes and molecules' fields, for `read_graphs`.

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
        save(path, parts, self.names, self.classes, _storable(self._columns))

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
            "columns": _storable(self._columns),
        }

    def __setstate__(self, state: _Pickled) -> None:
        if state["version"] > _PICKLE_VERSION:
            raise InputError(
                "this GraphSet was pickled by a newer graphsim-gpu; upgrade to open it"
            )
        members = Members(state["graphs"].__getitem__)
        GraphSet.__init__(self, members, state["names"], state["classes"])
        with_columns(self, restored_columns(state.get("columns", {})))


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


def columns_of(graphs: GraphSet) -> dict[str, np.ndarray]:
    """Return what the source says of each graph beyond its name, such as a molecule's fields."""
    return graphs._columns  # noqa: SLF001


def with_columns(graphs: GraphSet, columns: dict[str, np.ndarray]) -> GraphSet:
    """Give a new set its columns, and return it."""
    graphs._columns = columns  # noqa: SLF001
    return graphs


def name_array_of(graphs: GraphSet) -> Names:
    return name_array(graphs.names)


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
    result = GraphSet(members, range(len(graphs)) if names is None else names)
    structures = [storage_of(graph).structure for graph in graphs]
    if all(structure is None for structure in structures):
        return result
    return with_columns(result, {STRUCTURE: object_array(structures)})


def _joined_column(sets: Sequence[GraphSet], name: str) -> np.ndarray:
    parts = [columns_of(part).get(name, np.full(len(part), None)) for part in sets]
    return np.concatenate(parts, dtype=object if len({part.dtype for part in parts}) > 1 else None)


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
    members = Members(make, result_device(*map(origin_of, sets)), parts=sets)
    headings = dict.fromkeys(name for part in sets for name in columns_of(part))
    columns = {name: _joined_column(sets, name) for name in headings}
    return with_columns(GraphSet(members, names, classes), columns)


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
