"""A distance matrix as tiles: the plan, and computing them here or on workers.

Interchangeable graphs form a *class*, and only the first of each is computed. Tiles therefore
cover the matrix between classes, which the callers expand to the one between graphs.
"""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ..backends.base import Backend
from ..backends.dispatch import Target
from ..backends.workload import Workload
from ..core.devices import HOST, Device
from ..core.errors import warn
from ..core.keys import classes_of_keys
from ..core.segments import Range, chunk_segments, offsets_of
from ..core.types import Bools, Float64s, Int64s
from ..graph.graphset import join_axes, origin_of
from ..io.collection import CollectionLike, as_collection
from ..measures.comparable import warn_of_unproven
from ..measures.nearest import ProvenRanking
from ..measures.prepared import DEFAULT_MEMORY, Prepared, Searchable, TileResult
from ..measures.table import MeasureLike, choose_measure
from ..runtime.executors import ExecutorLike, check_executor, is_dask, run_tasks
from ..runtime.memory import parse_bytes, require_memory
from ..runtime.progress import NO_BAR, Progress
from .staged_tiles import StagedJob, staged_tiles


class Tile(NamedTuple):
    """A tile's place: the numbers of its chunks on the two axes."""

    row: int
    column: int


class TileValues(NamedTuple):
    """A finished tile: its float64 distances, and a mask of the unproven ones if it has any."""

    distances: Float64s
    is_unproven: Bools | None = None

    def transposed(self) -> "TileValues":
        mask = self.is_unproven
        return TileValues(self.distances.T, None if mask is None else mask.T)


class Axis:
    """The graphs along the rows, or along the columns.

    Attributes:
        class_of: For each position on the axis, its class.
        representatives: For each class, the graph that is computed.
        chunks: The classes, cut into the edges of tiles.
    """

    def __init__(self, prepared: Prepared, graphs: Int64s, max_tile_length: int) -> None:
        firsts, self.class_of = classes_of_keys(prepared.duplicate_keys[graphs])
        self.representatives = graphs[firsts]
        offsets = offsets_of(prepared.lengths[self.representatives])
        self._offsets = offsets
        self._max_tile_length = max_tile_length
        # A job of some size gets several tiles, for workers to share and a restart to skip.
        wanted_length = max(offsets[-1] // 4 + 1, max_tile_length // 16)
        self.chunks = chunk_segments(offsets, min(max_tile_length, wanted_length))
        self._by_class = np.argsort(self.class_of, kind="stable")
        self._class_offsets = offsets_of(np.bincount(self.class_of))

    @property
    def n_classes(self) -> int:
        return len(self.representatives)

    def adopt(self, chunks: list[Range]) -> None:
        """Take an earlier run's chunks, and split those that are too long for our memory."""
        self.chunks = [
            Range(start + part.start, start + part.stop)
            for start, stop in chunks
            for part in chunk_segments(self._offsets[start : stop + 1], self._max_tile_length)
        ]

    def members(self, start: int, stop: int) -> Int64s:
        """Return the positions of all graphs of the classes from `start` to `stop`."""
        return self._by_class[self._class_offsets[start] : self._class_offsets[stop]]


@dataclass(frozen=True)
class _Job:
    """What is shipped to each worker once. `rows` and `columns` are the representatives."""

    prepared: Prepared
    rows: Int64s
    columns: Int64s
    target: Target
    origin: Device
    workload: Workload
    memory: int


class _Task(NamedTuple):
    tile: Tile
    rows: Range
    columns: Range
    is_on_diagonal: bool


def _graphs_of(job: _Job, task: _Task) -> tuple[Int64s, Int64s]:
    rows = job.rows[slice(*task.rows)]
    return rows, rows if task.is_on_diagonal else job.columns[slice(*task.columns)]


def _compute(job: _Job, task: _Task) -> TileResult:
    def tile(backend: Backend) -> TileResult:
        return job.prepared.tile(backend, *_graphs_of(job, task), job.memory)

    return job.target.run(tile, job.workload, job.origin)


def _recomputed(job: _Job, task: _Task, result: TileResult) -> TileResult:
    def recompute(backend: Backend) -> TileResult:
        return job.prepared.recompute(backend, *_graphs_of(job, task), result)

    return job.target.run(recompute, job.workload, job.origin)


class _SearchTask(NamedTuple):
    rows: Range
    top: int
    bar: Progress | None


def _search(job: _Job, task: _SearchTask) -> tuple[ProvenRanking, str]:
    def search(backend: Backend) -> tuple[ProvenRanking, str]:
        assert isinstance(job.prepared, Searchable)
        rows = job.rows[slice(*task.rows)]
        return job.prepared.nearest(backend, rows, task.top, task.bar or NO_BAR), backend.name

    return job.target.run(search, job.workload, job.origin)


def _finished(task: _Task, result: TileResult) -> TileValues:
    distances = np.asarray(result.distances, np.float64)
    if task.is_on_diagonal:  # Exactly symmetric, with zeros, as SciPy's clustering demands.
        distances = np.triu(distances, 1)
        distances = distances + distances.T
        if result.is_unproven is not None:
            return TileValues(distances, result.is_unproven | result.is_unproven.T)
    return TileValues(distances, result.is_unproven)


class Tiling:
    """Reads and prepares the graphs, and plans the tiles. The arguments are `pairwise`'s.

    Attributes:
        options: All of the measure's options, as given or by default.
        is_square: Whether the matrix is symmetric, so that only the upper tiles are computed.
        graphs: The rows' graphs, followed by the columns' if those are others.
        shape: The shape of the matrix between graphs.
        origin: Where results go.
    """

    def __init__(
        self,
        graphs: CollectionLike,
        others: CollectionLike | None,
        measure: MeasureLike,
        options: Mapping[str, object],
        executor: ExecutorLike | None,
        memory: int | str | None,
        target: Target,
    ) -> None:
        self.measure, self.options = choose_measure(measure, options)
        checked_options = self.measure.options(**self.options)
        self.memory = DEFAULT_MEMORY if memory is None else parse_bytes(memory)
        check_executor(executor)
        self._executor = executor

        self.is_square = others is None or others is graphs
        reading = (self.measure.uses_weights, self.measure.takes_signs)
        with target.reading_code():
            sets = [as_collection(graphs, *reading)]
            if others is not None and not self.is_square:
                sets.append(as_collection(others, *reading))
        self.graphs = sets[0] if self.is_square else join_axes(*sets)
        self.shape = (len(sets[0]), len(sets[-1]))
        self.origin = origin_of(self.graphs)
        with target.host_code():
            prepared = self.measure.prepare(self.graphs, checked_options)
        self.measure.warn_of_misfits(self.graphs, checked_options)

        needed = prepared.tile_bytes(int(prepared.lengths.max(initial=0)))
        job = f"{self.measure.name} of the largest pair"
        if memory is not None:
            require_memory(needed, job, "raise memory", self.memory)
        elif executor is None:
            require_memory(needed, job, "use smaller graphs, or for DeltaCon fewer groups")

        max_tile_length = prepared.max_tile_length(self.memory)
        n_rows = self.shape[0]
        self.rows = Axis(prepared, np.arange(n_rows), max_tile_length)
        self.columns = self.rows
        self.is_square &= prepared.is_symmetric
        if not self.is_square:
            all_columns = np.arange(len(self.graphs) - self.shape[1], len(self.graphs))
            self.columns = Axis(prepared, all_columns, max_tile_length)
        self.prepared = prepared
        rows = self.rows.representatives
        columns = self.columns.representatives
        self._job = _Job(
            prepared,
            rows,
            columns,
            target,
            origin=self.origin if executor is None else HOST,
            workload=prepared.workload(rows, columns),
            memory=self.memory,
        )
        self._backends_used: set[str] = set()

    def tiles(
        self, progress: bool, done: Collection[Tile] = ()
    ) -> Iterator[tuple[Tile, TileValues]]:
        """Yield the distances between classes, in any order.

        A square matrix has only its upper tiles.
        """
        tasks = [
            _Task(Tile(i, j), rows, columns, is_on_diagonal=self.is_square and i == j)
            for i, rows in enumerate(self.rows.chunks)
            for j, columns in enumerate(self.columns.chunks)
            if (j >= i or not self.is_square) and Tile(i, j) not in done
        ]
        if tasks and self._executor is None:
            job = self._job
            precompute = partial(job.prepared.precompute, progress=progress)
            job.target.run(precompute, job.workload, job.origin)
        warnings: dict[str, None] = {}  # A set that keeps its order.
        with Progress(progress, self.measure.name, len(tasks)) as bar:
            for task, result in self._results(tasks):
                if result.is_inexact is not None:
                    result = _recomputed(self._job, task, result)
                warnings.update(dict.fromkeys(result.warnings))
                self._backends_used.add(result.backend)
                yield task.tile, _finished(task, result)
                bar.advance()
        for message in warnings:
            warn(message)

    def _results(self, tasks: list[_Task]) -> Iterator[tuple[_Task, TileResult]]:
        job = self._job
        if job.prepared.embedding is None or not is_dask(self._executor):
            return run_tasks(self._executor, _compute, job, tasks)
        staged = StagedJob(job.prepared.embedding, job.target, job.workload)
        tiles = [_graphs_of(job, task) for task in tasks]
        results = staged_tiles(self._executor, staged, self.graphs, tiles)
        return ((tasks[number], result) for number, result in results)

    def both_halves(self, progress: bool) -> Iterator[tuple[slice, slice, TileValues]]:
        """Yield tiles that cover the matrix between classes, each with its rows and columns."""
        for tile, values in self.tiles(progress):
            rows = slice(*self.rows.chunks[tile.row])
            columns = slice(*self.columns.chunks[tile.column])
            yield rows, columns, values
            if self.is_square and tile.row != tile.column:
                yield columns, rows, values.transposed()

    def entry(self, row: int, column: int) -> TileValues:
        """Compute here the distance between two classes alone, as a tile of one entry."""
        task = _Task(Tile(0, 0), Range(row, row + 1), Range(column, column + 1), False)
        return _finished(task, _compute(self._job, task))

    def new_proof_mask(self) -> Bools:
        """Return a mask over the matrix between graphs, in which all entries count as proven."""
        require_memory(math.prod(self.shape), "the mask of proven entries", "drop return_exact")
        return np.ones(self.shape, bool)

    def warn_of_unproven(self, n_entries: int) -> None:
        warn_of_unproven(n_entries // (1 + self.is_square))

    def searches(self, top: int, progress: bool) -> Iterator[tuple[slice, ProvenRanking]]:
        """Yield some rows at a time, in any order, with their nearest columns by a `Searchable`."""
        with Progress(progress, "queries", self.shape[0]) as bar:
            is_here = self._executor is None
            chunks = [Range(0, self.shape[0])] if is_here else self.rows.chunks
            tasks = [_SearchTask(rows, top, bar if is_here else None) for rows in chunks]
            for task, (found, backend) in run_tasks(self._executor, _search, self._job, tasks):
                self._backends_used.add(backend)
                bar.advance(0 if is_here else len(found.is_exact))
                yield slice(*task.rows), found

    @property
    def backend(self) -> str:
        """Return the names of all that ran, which may differ between tiles and between workers."""
        return ", ".join(sorted(self._backends_used)) or self._job.target.choose(Workload()).name
