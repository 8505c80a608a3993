"""The iteration, for all pairs of two collections at once. Two graphs are the smallest case."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...backends.base import Backend, Neighborhoods, Problems
from ...core.devices import Array, to_host
from ...core.options import float_type, one_of, real_number, whole_number
from ...core.segments import offsets_of
from ...core.sparse import Csr
from ...graph.batch import GraphBatch
from ...graph.refinement import equivalent_nodes
from ...runtime import memory
from ...runtime.progress import Progress

SCORE_MATRICES = 3
MAX_ITER = 1000


@dataclass
class Settings:
    tol: float = 1e-4
    max_iter: int = MAX_ITER
    damping: float = 0.0
    normalize: str = "min"
    complement: bool = False
    dtype: Any = "float64"

    def __post_init__(self) -> None:
        self.tol = real_number("tol", self.tol, allow_zero=True)
        self.max_iter = whole_number("max_iter", self.max_iter)
        self.damping = real_number("damping", self.damping, below=1, allow_zero=True)
        self.normalize = one_of("normalize", self.normalize, ("min", "max"))
        self.dtype = float_type(self.dtype)

    def bytes_for(self, n_rows: int, n_columns: int) -> int:
        return SCORE_MATRICES * np.dtype(self.dtype).itemsize * n_rows * n_columns


def scipy_seconds(n_pairs: float) -> float:
    return 30 * 4e-6 * n_pairs


def _complement(graphs: GraphBatch) -> Csr:
    """Within each graph, and without self-loops."""
    widths = graphs.sizes[graphs.owners]
    starts, firsts = offsets_of(widths), graphs.offsets[graphs.owners]
    job = f"the complement of a graph of {graphs.sizes.max():,} nodes"
    memory.require_memory(48 * starts[-1], job, "use complement=False")
    absent = np.ones(starts[-1], bool)
    rows, shifts = graphs.matrix.entry_rows(), starts[:-1] - firsts
    absent[shifts[rows] + graphs.matrix.indices] = absent[shifts + np.arange(len(widths))] = False
    cells = np.flatnonzero(absent)
    indptr = np.searchsorted(cells, starts)
    return Csr(indptr, (cells - np.repeat(shifts, np.diff(indptr))).astype(np.int32))


class Side:
    """A collection, with the nodes that must keep equal scores merged into one item."""

    def __init__(self, graphs: GraphBatch, directed: bool, complement: bool) -> None:
        self.graphs = graphs
        out = (
            _complement(graphs) if complement else Csr(graphs.matrix.indptr, graphs.matrix.indices)
        )
        sides = (out, out.transposed()) if directed else (out,)
        labels = graphs.node_labels.codes
        firsts, self.classes = equivalent_nodes(
            graphs.owners.astype(np.int64) << 32 | labels, sides
        )
        kept = [side.take_rows(firsts) for side in sides]
        merged = tuple(
            Csr(side.indptr, self.classes[side.indices].astype(np.int32)) for side in kept
        )
        self.items = Neighborhoods(merged, labels[firsts], graphs.owners[firsts], len(graphs))

    def has_ends(self) -> np.ndarray:
        """For each graph and side, whether some node has no neighbours there."""
        owners, count = self.items.owners, len(self.graphs)
        ends = [
            np.bincount(owners[s.row_lengths() == 0], minlength=count) for s in self.items.sides
        ]
        return np.transpose(ends) > 0


@dataclass(eq=False)
class Outcome:
    scores: Array
    """Of every node against every node."""
    columns: Array
    """The best matchings, for the pairs of graphs in row-major order."""
    similarities: np.ndarray
    iterations: int
    unfinished: int
    decayed: int
    """How many pairs of graphs reached `max_iter`, and how many have scores that tend to 0."""


def _iterate(
    backend: Backend, a: Side, b: Side, active: np.ndarray, settings: Settings, progress: bool
) -> tuple[Array, int]:
    """Each pair of graphs stops when it converges, and leaves `active`."""
    place = backend.device
    same = place.asarray(a.items.labels)[:, None] == place.asarray(b.items.labels)
    scores = place.asarray(same, settings.dtype)
    del same
    spare, plan = place.xp.empty_like(scores), backend.matching_plan(a.items, b.items)
    iterations = 0
    with Progress(progress, "neighbor matching") as bar:
        while active.any() and iterations < settings.max_iter:
            changes = plan.sweep(scores, spare, active, settings.damping)
            scores, spare, iterations = spare, scores, iterations + 1
            active &= changes >= settings.tol
            bar.advance(note=f"sweep {iterations}, change {changes.max():.1e}")
    if scores.shape[0] < len(a.classes) or scores.shape[1] < len(b.classes):
        del spare
        scores = scores[place.asarray(a.classes)[:, None], place.asarray(b.classes)]
    return scores, iterations


def _count_decayed(a: Side, b: Side, scores: Array, wanted: np.ndarray, backend: Backend) -> int:
    """Only a pair of nodes at 1, or one with a side empty in both, holds the others up."""
    rows, columns = a.graphs.sizes > 0, b.graphs.sizes > 0
    if wanted.size == 1:
        tops = np.array([[float(backend.device.xp.max(scores))]])
    else:
        tops = np.maximum.reduceat(to_host(scores), b.graphs.offsets[:-1][columns], axis=1)
        tops = np.maximum.reduceat(tops, a.graphs.offsets[:-1][rows], axis=0)
    adrift = (wanted & ~(a.has_ends() @ b.has_ends().T))[np.ix_(rows, columns)]
    return int(np.sum(adrift & (tops > 0) & (tops < 1)))


def match_all(
    backend: Backend, a: Side, b: Side, settings: Settings, progress: bool = False
) -> Outcome:
    backend.require_type(settings.dtype)
    n_rows, n_columns = np.meshgrid(a.graphs.sizes, b.graphs.sizes, indexing="ij")
    wanted = (n_rows > 0) & (n_columns > 0)
    width, active = len(b.classes), wanted.copy()
    scores, iterations = backend.device.zeros((len(a.classes), width), settings.dtype), 0
    decayed = 0
    if wanted.any():
        del scores
        scores, iterations = _iterate(backend, a, b, active, settings, progress)
        if not settings.damping:
            decayed = _count_decayed(a, b, scores, wanted & ~active, backend)
    starts = (a.graphs.offsets[:-1, None] * width + b.graphs.offsets[:-1]).ravel()
    problems = Problems(starts, np.full(len(starts), width), n_rows.ravel(), n_columns.ravel())
    columns, totals = backend.assign(scores.reshape(-1), problems, maximize=True)
    divisors = (np.minimum if settings.normalize == "min" else np.maximum)(n_rows, n_columns)
    similarities = to_host(totals).astype(float).reshape(wanted.shape) / np.maximum(divisors, 1)
    similarities[(n_rows == 0) & (n_columns == 0)] = 1
    return Outcome(scores, columns, similarities, iterations, int(active.sum()), decayed)


def warnings_of(outcome: Outcome, settings: Settings) -> list[str]:
    unfinished = (
        f"neighbor matching reached max_iter={settings.max_iter} before converging to "
        f"tol={settings.tol:g}; raise either, or add damping"
    )
    decayed = (
        "no pair of nodes keeps a score of 1, so all scores decay towards 0 and the result "
        "only reflects tol; pass damping=0.1 (--damping 0.1)"
    )
    return [unfinished] * (outcome.unfinished > 0) + [decayed] * (outcome.decayed > 0)
