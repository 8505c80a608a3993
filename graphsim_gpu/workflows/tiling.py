"""A distance matrix as tiles: the plan, and computing them here or on workers."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..backends.dispatch import Target
from ..core.devices import Device
from ..core.errors import warn
from ..core.keys import classes_of_keys
from ..core.segments import chunk_segments, offsets_of
from ..graph.graphset import chained
from ..io.collection import as_collection
from ..measures.prepared import Prepared
from ..measures.table import measure_named
from ..runtime import memory as host_memory
from ..runtime.executors import check_executor, run_tasks
from ..runtime.progress import Progress

DEFAULT_MEMORY = 10**9
Tile = tuple[int, int]


class Axis:
    """The graphs along one side of the matrix. Only the first of each kind is computed."""

    def __init__(self, prepared: Prepared, graphs: np.ndarray, side: int) -> None:
        firsts, self.kind_of = classes_of_keys(prepared.kinds[graphs])
        self.graphs = graphs[firsts]
        offsets = offsets_of(prepared.sizes[self.graphs])
        # A job of some size gets several tiles, for workers to share and a restart to skip.
        self.cuts = chunk_segments(offsets, min(side, max(offsets[-1] // 4 + 1, side // 16)))
        self._by_kind = np.argsort(self.kind_of, kind="stable")
        self._starts = offsets_of(np.bincount(self.kind_of))

    def members(self, start: int, stop: int) -> np.ndarray:
        """The positions of all graphs of these kinds."""
        return self._by_kind[self._starts[start] : self._starts[stop]]


@dataclass(frozen=True)
class _Job:
    """What is shipped to workers."""

    prepared: Prepared
    rows: np.ndarray
    columns: np.ndarray
    target: Target
    origin: Device
    seconds: float
    memory: int


def _compute(job: _Job, task: tuple[Tile, tuple[int, int], tuple[int, int], bool]) -> Any:
    _, row_cut, column_cut, diagonal = task
    rows = job.rows[slice(*row_cut)]
    columns = rows if diagonal else job.columns[slice(*column_cut)]

    def tile(backend: Any) -> Any:
        return *job.prepared.tile(backend, rows, columns, job.memory), backend.name

    values, warnings, backend = job.target.run(tile, job.seconds, job.origin)
    values = np.asarray(values, np.float64)
    if diagonal:  # Exactly symmetric and 0 on the diagonal, as SciPy's clustering demands.
        values = np.triu(values, 1)
        values = values + values.T
    return values, warnings, backend


class Tiling:
    def __init__(
        self,
        graphs: Any,
        others: Any,
        measure: str,
        options: dict[str, Any],
        executor: Any,
        memory: Any,
        backend: str,
        device: Any,
    ) -> None:
        self.measure, target = measure_named(measure), Target.of(backend, device)
        self.options, self._executor = self.measure.completed(options), executor
        self.memory = DEFAULT_MEMORY if memory is None else host_memory.parse_bytes(memory)
        check_executor(executor)
        self.square = others is None or others is graphs
        given = [graphs] if self.square else [graphs, others]
        sets = [as_collection(part, self.measure.uses_weights) for part in given]
        self.graphs, self.shape = chained(*sets), (len(sets[0]), len(sets[-1]))
        self.origin = self.graphs._origin
        prepared = self.measure.prepare(self.graphs, **self.options)
        needed = prepared.bytes_for(int(prepared.sizes.max(initial=0)))
        job = f"{measure} of the largest pair"
        if memory is not None:
            host_memory.require_memory(needed, job, "raise memory", self.memory)
        elif executor is None:
            host_memory.require_memory(
                needed, job, "use smaller graphs, or for DeltaCon fewer groups"
            )
        everything, side = np.arange(len(self.graphs)), prepared.side(self.memory)
        self.rows = Axis(prepared, everything[: self.shape[0]], side)
        self.columns = (
            self.rows if self.square else Axis(prepared, everything[self.shape[0] :], side)
        )
        ends = self.rows.graphs, self.columns.graphs
        where = self.origin if executor is None else Device()
        self._job = _Job(prepared, *ends, target, where, prepared.scipy_seconds(*ends), self.memory)
        self.backends: set[str] = set()

    def tiles(
        self, progress: bool, done: Collection[Tile] = ()
    ) -> Iterator[tuple[Tile, np.ndarray]]:
        """The values between kinds, in any order. A square matrix has only its upper tiles."""
        tasks = [
            ((i, j), rows, columns, self.square and i == j)
            for i, rows in enumerate(self.rows.cuts)
            for j, columns in enumerate(self.columns.cuts)
            if (j >= i or not self.square) and (i, j) not in done
        ]
        warnings: dict[str, None] = {}
        with Progress(progress, self.measure.name, len(tasks)) as bar:
            for task, (values, found, backend) in run_tasks(
                self._executor, _compute, self._job, tasks
            ):
                warnings.update(dict.fromkeys(found))
                self.backends.add(backend)
                yield task[0], values
                bar.advance()
        for message in warnings:
            warn(message)

    def both_halves(self, progress: bool) -> Iterator[tuple[slice, slice, np.ndarray]]:
        """Tiles that cover the whole matrix of kinds, each with its rows and columns."""
        for (i, j), values in self.tiles(progress):
            rows, columns = slice(*self.rows.cuts[i]), slice(*self.columns.cuts[j])
            yield rows, columns, values
            if self.square and i != j:
                yield columns, rows, values.T

    @property
    def backend(self) -> str:
        return ", ".join(sorted(self.backends)) or self._job.target.choose(0).name
