"""Tiles on a Dask cluster, for a measure with an `Embedding`.

Each batch of graphs goes to one worker, which makes its vectors. Dask then moves those to the
tiles that need them, and spills them to disk meanwhile. A stored graph is not sent at all, if
every worker can open its file.
"""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from ..backends.dispatch import Target
from ..backends.workload import Workload
from ..core.segments import chunk_ranges
from ..core.types import Int64s
from ..graph.graph import Graph, storage_of
from ..graph.graphset import GraphSet
from ..graph.storage import StoredPlace
from ..measures.prepared import Embedding, NamedGraph, TileResult, Vectors
from ..runtime.cluster import Parcel, Stage, run_on_dask

if TYPE_CHECKING:
    from distributed import Client

Batch = tuple[int, ...]
"""A batch holds the positions of some graphs that are solved together."""


@dataclass(frozen=True)
class StagedJob:
    """What every worker gets. It holds no graph."""

    embedding: Embedding
    target: Target
    workload: Workload


class _Sent(NamedTuple):
    name: Hashable
    graph: Graph | StoredPlace


class _Task(NamedTuple):
    """A tile, by its number. Its vectors come in batches, of which the rows' are first."""

    number: int
    n_row_batches: int


def _opened(sent: _Sent) -> NamedGraph:
    if isinstance(sent.graph, Graph):
        return NamedGraph(sent.name, sent.graph)
    from ..graph.opening import open_graph

    return NamedGraph(sent.name, open_graph(sent.graph))


def _vectors(job: StagedJob, parcel: Parcel) -> Vectors:
    assert isinstance(parcel.content, list)
    with job.target.reading_code():
        graphs = list(map(_opened, parcel.content))
    return job.target.run(lambda on: job.embedding.vectors(on, graphs), job.workload)


def _tile(job: StagedJob, task: _Task, *batches: Vectors) -> TileResult:
    rows = list(batches[: task.n_row_batches])
    columns = list(batches[task.n_row_batches :]) or rows
    return job.target.run(lambda on: job.embedding.tile(on, rows, columns), job.workload)


class _Packer:
    """Packs graphs for the workers. It asks them once about each stored file."""

    def __init__(self, client: "Client", graphs: GraphSet) -> None:
        self._client = client
        self._graphs = graphs
        self._is_shared: dict[str, bool] = {}

    def _workers_can_open(self, place: StoredPlace) -> bool:
        from ..graph.opening import can_open

        if place.path not in self._is_shared:
            answers = self._client.run(can_open, place, on_error="return")
            self._is_shared[place.path] = all(answer is True for answer in answers.values())
        return self._is_shared[place.path]

    def parcel(self, batch: Batch) -> Parcel:
        content = []
        n_bytes = 0
        for position in batch:
            name = self._graphs.names[position]
            graph = self._graphs[position]
            storage = storage_of(graph)
            if storage.stored_at is not None and self._workers_can_open(storage.stored_at):
                content.append(_Sent(name, storage.stored_at))
            else:
                content.append(_Sent(name, graph))
                n_bytes += storage.n_bytes
        return Parcel(content, n_bytes)


def staged_tiles(
    client: "Client", job: StagedJob, graphs: GraphSet, tiles: list[tuple[Int64s, Int64s]]
) -> Iterator[tuple[int, TileResult]]:
    """Yield each tile's number and result, as they finish.

    Args:
        tiles: The graphs of each one's rows and columns. On the diagonal they are one object.
    """

    def batches_of(positions: Int64s) -> list[Batch]:
        chunks = chunk_ranges(len(positions), job.embedding.graphs_at_once)
        return [tuple(positions[start:stop].tolist()) for start, stop in chunks]

    def needs(task: _Task) -> list[Batch]:
        rows, columns = tiles[task.number]
        return batches_of(rows) + ([] if rows is columns else batches_of(columns))

    tasks = [_Task(number, len(batches_of(rows))) for number, (rows, _) in enumerate(tiles)]
    stage = Stage(needs, _Packer(client, graphs).parcel, _vectors)
    return ((task.number, result) for task, result in run_on_dask(client, _tile, job, tasks, stage))
