"""What a measure gives the workflows: a collection, ready for any tile of its distance matrix."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from ..backends.base import Backend
from ..backends.workload import Workload
from ..core.types import Bools, Floats, Int64s, Integers
from ..graph.graph import Graph
from ..graph.graphset import GraphSet, members_of
from ..runtime.progress import Progress
from .nearest import ProvenRanking

DEFAULT_MEMORY = 10**9


class TileResult(NamedTuple):
    """A rectangle of the distance matrix.

    Attributes:
        distances: On the host. Of a tile on the diagonal, only the part above it counts.
        backend: The name of what really ran.
        warnings: Returned and not issued, since a worker's would never reach the user.
        is_inexact: A mask of the distances that `Prepared.recompute` must refine, if there are any.
        is_unproven: A mask of the distances that are only the best found, if there are any.
    """

    distances: np.ndarray
    backend: str
    warnings: Sequence[str] = ()
    is_inexact: Bools | None = None
    is_unproven: Bools | None = None


class NoOptions:
    """The options of a measure that has none."""


class NamedGraph(NamedTuple):
    """A graph, and what an error about it calls it."""

    name: Hashable
    graph: Graph


def named_graphs(graphs: GraphSet, positions: Iterable[int]) -> list[NamedGraph]:
    return [NamedGraph(graphs.names[position], graphs[position]) for position in positions]


class Vectors(NamedTuple):
    """A vector for each of some graphs, on the host.

    Attributes:
        values: (graph, coordinate).
        errors: (graph,). An estimate of the Euclidean norm of each vector's error.
    """

    values: Floats
    errors: Floats

    def take(self, graphs: Integers | slice) -> "Vectors":
        return Vectors(self.values[graphs], self.errors[graphs])


class Embedding(ABC):
    """Turns each graph into a vector by itself, and then compares only the vectors.

    It holds no graph, so a cluster can spread a collection over its workers.

    Attributes:
        graphs_at_once: How many make a batch worth one task.
    """

    graphs_at_once: int

    @abstractmethod
    def vectors(self, backend: Backend, graphs: Sequence[NamedGraph]) -> Vectors:
        """Return a vector for each of these graphs."""

    @abstractmethod
    def tile(self, backend: Backend, rows: list[Vectors], columns: list[Vectors]) -> TileResult:
        """Compare batches of vectors without changing them. On the diagonal, `rows is columns`."""


class Prepared(ABC):
    """A collection that one measure has prepared. It pickles, to go to each worker once.

    Attributes:
        duplicate_keys: (n_graphs,). Graphs with equal keys are interchangeable, and only the first
            of them is compared.
        lengths: (n_graphs,). How much each graph adds to the *length* of a tile's edge, in a unit
            of the measure's choice, such as nodes.
        embedding: Another way to the same tiles, if the measure has one.
        is_symmetric: Whether one half of a square matrix gives the other.
        is_trusted: Whether equal options and digests ensure equal results. If not, a log's entries
            are spot-checked before it is resumed.
        option_digests: What a stored log records in place of options that have no lasting text.
    """

    duplicate_keys: Integers
    lengths: Integers
    embedding: Embedding | None = None
    is_symmetric = True
    is_trusted = True
    option_digests: Mapping[str, object] = MappingProxyType({})

    @abstractmethod
    def max_tile_length(self, memory: int) -> int:
        """Return the length of a square tile that takes about a second, within `memory` bytes."""

    @abstractmethod
    def tile_bytes(self, length: int) -> int:
        """Return the bytes that a square tile of this length needs."""

    @abstractmethod
    def workload(self, rows: Int64s, columns: Int64s) -> Workload:
        """Return the work of all pairs of these graphs, by which `auto` picks a backend."""

    @abstractmethod
    def tile(self, backend: Backend, rows: Int64s, columns: Int64s, memory: int) -> TileResult:
        """Return the distances between these graphs. On the diagonal, `rows is columns`."""

    def precompute(self, backend: Backend, progress: bool) -> None:  # noqa: B027
        """Do the long work that the first tile would do otherwise, where no bar could show it."""

    def recompute(
        self, backend: Backend, rows: Int64s, columns: Int64s, tile: TileResult
    ) -> TileResult:
        """Return the tile with its inexact distances computed again, where the graphs are."""
        return tile

    def consecutive_workload(self) -> Workload:
        """Return the work of `consecutive`, which is about that of one graph against all."""
        return self.workload(np.arange(1), np.arange(len(self.lengths)))

    def consecutive(self, backend: Backend) -> Iterator[TileResult]:
        """Yield the distance from each graph to the next, as flat arrays of some at a time."""
        for first in np.arange(len(self.lengths) - 1)[:, None]:
            if self.duplicate_keys[first] == self.duplicate_keys[first + 1]:
                yield TileResult(np.zeros(1), backend.name)
                continue
            tile = self.tile(backend, first, first + 1, DEFAULT_MEMORY)
            is_unproven = None if tile.is_unproven is None else tile.is_unproven[0]
            yield tile._replace(distances=tile.distances[0], is_unproven=is_unproven)


class Searchable(Prepared):
    """A measure that finds the nearest graphs without computing every distance."""

    @abstractmethod
    def nearest(self, backend: Backend, rows: Int64s, top: int, bar: Progress) -> ProvenRanking:
        """Return the `top` nearest columns of these graphs, and advance the bar for each."""


def rows_and_columns(graphs: GraphSet) -> tuple[GraphSet, GraphSet]:
    """Return the two axes of the set that a `Prepared` is made from. They may be that set."""
    axes = members_of(graphs).axes
    return axes or (graphs, graphs)


def pairs_in_tile(rows: Int64s, columns: Int64s) -> tuple[Int64s, Int64s]:
    """Return the positions that a tile must fill: all, or on the diagonal those above it."""
    if rows is columns:
        i, j = np.triu_indices(len(rows), 1)
        return i, j
    return np.divmod(np.arange(len(rows) * len(columns)), len(columns))
