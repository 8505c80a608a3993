"""A distance matrix as tiles: the plan, and computing them here or on workers."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..backends.dispatch import Target
from ..core import memory as host_memory
from ..core.arrays import Place, cuts_by_weight, distinct, offsets_of
from ..core.errors import InputError, warn
from ..core.executors import check_executor, run_tasks
from ..core.progress import Progress
from ..graph.graphset import chained
from ..io.collection import as_collection
from ..measures.prepared import Prepared
from ..measures.table import measure_named

DEFAULT_MEMORY = 10**9
_UNITS = {
    "": 1,
    "k": 10**3,
    "m": 10**6,
    "g": 10**9,
    "t": 10**12,
    "ki": 2**10,
    "mi": 2**20,
    "gi": 2**30,
}
Tile = tuple[int, int]


def _bytes(memory: Any) -> int:
    match = re.fullmatch(r"([0-9]+\.?[0-9]*(?:e\+?[0-9]{1,2})?) *([a-z]*?)b?", str(memory).lower())
    if not match or match[2] not in _UNITS or not float(match[1]):
        raise InputError(f"memory is {memory!r}; give a number of bytes, or text like '500MB'")
    return int(float(match[1]) * _UNITS[match[2]])


class Axis:
    """The graphs along one side of the matrix. Only the first of each kind is computed."""

    def __init__(self, prepared: Prepared, graphs: np.ndarray, side: int) -> None:
        firsts, self.kind_of = distinct(prepared.kinds[graphs])
        self.graphs = graphs[firsts]
        offsets = offsets_of(prepared.sizes[self.graphs])
        # A job of some size gets several tiles, for workers to share and a restart to skip.
        self.cuts = cuts_by_weight(offsets, min(side, max(offsets[-1] // 4 + 1, side // 16)))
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
    origin: Place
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
        self.memory = DEFAULT_MEMORY if memory is None else _bytes(memory)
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
            host_memory.require(needed, job, "raise memory", self.memory)
        elif executor is None:
            host_memory.require(needed, job, "use smaller graphs, or for DeltaCon fewer groups")
        everything, side = np.arange(len(self.graphs)), prepared.side(self.memory)
        self.rows = Axis(prepared, everything[: self.shape[0]], side)
        self.columns = (
            self.rows if self.square else Axis(prepared, everything[self.shape[0] :], side)
        )
        ends = self.rows.graphs, self.columns.graphs
        where = self.origin if executor is None else Place()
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
