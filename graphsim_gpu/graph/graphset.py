"""A collection of graphs, whose members may be made only when they are asked for."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..core.devices import HOST, Device, result_device
from ..core.errors import InputError
from ..core.sparse import Csr
from .batch import GraphBatch
from .graph import Graph
from .labels import Labels, label_order
from .names import keys_of

_PICKLE_VERSION = 1


class GraphSet(Sequence[Graph]):
    """A sequence of graphs, from `read_graphs` or `read_snapshots`.

    Attributes:
        names: One for each graph: its file, its identifier in the file, or its period.
        classes: One for each graph where the source gives them, and otherwise `None`.
    """

    def __init__(
        self,
        _make: Callable[[int], Graph],
        _names: Sequence[Any],
        _classes: Sequence[Any] | None = None,
        _origin: Device = HOST,
    ) -> None:
        self._make, self._origin = _make, _origin
        self._whole: Graph | None = None  # The disjoint union, where that is how they were read.
        self._offsets = np.zeros(0, np.int64)
        self.names = list(_names)
        self.classes = None if _classes is None else list(_classes)

    def __len__(self) -> int:
        return len(self.names)

    def __iter__(self) -> Iterator[Graph]:
        return map(self._make, range(len(self)))

    def __getitem__(self, index: Any) -> Any:
        """A graph, or for a slice, a mask or a list of positions, a `GraphSet`."""
        if isinstance(index, int | np.integer):
            return self._make(range(len(self))[index])
        chosen = np.arange(len(self))[index].tolist()
        names, classes = (
            values and [values[at] for at in chosen] for values in (self.names, self.classes)
        )
        return GraphSet(partial(_member, self, chosen), names or [], classes, self._origin)

    def _parts(self) -> list[Graph]:
        """As few graphs as hold all the nodes and edges."""
        return list(self) if self._whole is None else [self._whole]

    @cached_property
    def _union(self) -> GraphBatch:
        if self._whole is None:
            return GraphBatch.of(list(self))
        directed = np.full(len(self), self._whole.directed)
        return replace(GraphBatch.of([self._whole]), offsets=self._offsets, directed=directed)

    def __repr__(self) -> str:
        return f"GraphSet({len(self):,} graphs)"

    def __getstate__(self) -> dict[str, Any]:
        return {
            "version": _PICKLE_VERSION,
            "graphs": list(self),
            "names": self.names,
            "classes": self.classes,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] != _PICKLE_VERSION:
            raise InputError(
                "this GraphSet was pickled by a newer graphsim-gpu; upgrade to open it"
            )
        GraphSet.__init__(self, state["graphs"].__getitem__, state["names"], state["classes"])


def _member(whole: GraphSet, chosen: list[int], at: int) -> Graph:
    return whole[chosen[at]]


def set_of(
    graphs: list[Graph], names: Sequence[Any] | None = None, classes: Any = None
) -> GraphSet:
    origin = result_device(*{graph._origin for graph in graphs})
    return GraphSet(
        graphs.__getitem__, range(len(graphs)) if names is None else names, classes, origin
    )


def chained(*sets: GraphSet) -> GraphSet:
    if len(sets) == 1:
        return sets[0]
    starts = np.cumsum([0, *map(len, sets)])

    def make(at: int) -> Graph:
        part = int(np.searchsorted(starts, at, "right")) - 1
        return sets[part][at - starts[part]]

    classes = [kind for part in sets for kind in part.classes or [None] * len(part)]
    return GraphSet(
        make,
        [name for part in sets for name in part.names],
        classes if any(part.classes for part in sets) else None,
        result_device(*(part._origin for part in sets)),
    )


def split(whole: Graph, offsets: np.ndarray, names: Sequence[Any], classes: Any = None) -> GraphSet:
    """The graphs that lie one after the other in `whole`, which stays their only storage."""
    matrix, node_labels, edge_labels = whole._host, whole._node_labels, whole._edge_labels

    def make(at: int) -> Graph:
        first, last = int(offsets[at]), int(offsets[at + 1])
        entries = slice(matrix.indptr[first], matrix.indptr[last])
        values = None if matrix.values is None else matrix.values[entries]
        part = Csr(
            matrix.indptr[first : last + 1] - entries.start, matrix.indices[entries] - first, values
        )
        n_edges = (
            part.n_entries if whole.directed else int(np.sum(part.entry_rows() <= part.indices))
        )
        labels = node_labels and node_labels[first:last], edge_labels and edge_labels[entries]
        return Graph(part, whole._names[first:last], whole.directed, n_edges, *labels)

    graphs = GraphSet(make, names, classes)
    graphs._whole, graphs._offsets = whole, offsets
    return graphs


def digest(*arrays: np.ndarray | None) -> bytes:
    hasher = hashlib.sha256()
    for array in arrays:
        hasher.update(b"-" if array is None else b"%d:" % array.nbytes)
        hasher.update(b"" if array is None else np.ascontiguousarray(array).data)
    return hasher.digest()


def _text(value: Any) -> np.ndarray:
    return np.frombuffer(ascii(value).encode(), np.uint8)


def content_digest(graph: Graph) -> bytes:
    """Of everything that a measure can see of a graph."""
    matrix, names = graph._host, graph._names
    parts = [matrix.indptr, matrix.indices, matrix.values, _text(graph.directed)]
    parts.append(_text(keys_of(names)) if names.dtype == object else names)
    labels: Labels | None
    for labels in (graph._node_labels, graph._edge_labels):
        parts += [labels.codes, _text(list(map(label_order, labels.values)))] if labels else [None]
    return digest(*parts)
