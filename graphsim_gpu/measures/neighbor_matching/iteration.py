"""The iteration, for all pairs of two batches at once. Two graphs are the smallest case."""

from dataclasses import dataclass

import numpy as np

from ...backends.base import Backend
from ...backends.problems import Problems
from ...backends.workload import Operation, Workload
from ...core.devices import Array, to_host
from ...core.types import Bools, Float64s
from ...runtime.progress import Progress
from . import decay
from .options import MatchingOptions
from .quotient import Quotient

_TYPICAL_SWEEPS = 30


@dataclass(eq=False)
class Outcome:
    """The scores of two batches of graphs.

    Attributes:
        scores: (node, node), on the backend's device.
        columns: The best matchings, as in `Assignments`, for the pairs of graphs row by row.
        similarities: (graph, graph). The similarity of each pair of graphs.
        n_sweeps: As many as the slowest pair of graphs took.
        converged: Whether all pairs reached the tolerance.
    """

    scores: Array
    columns: Array
    similarities: Float64s
    n_sweeps: int
    converged: bool
    warnings: list[str]


def workload_of(n_node_pairs: float) -> Workload:
    operations = (Operation.MATCHING, Operation.ASSIGNMENTS)
    return Workload(_TYPICAL_SWEEPS * 4e-6 * n_node_pairs, operations, 8 * n_node_pairs)


def _iterate(
    backend: Backend,
    a: Quotient,
    b: Quotient,
    active: Bools,
    options: MatchingOptions,
    progress: bool,
) -> tuple[Array, int]:
    """Return the nodes' scores and the number of sweeps. A pair leaves `active` as it converges."""
    device = backend.device
    if not active.any():
        return device.zeros((a.n_nodes, b.n_nodes), options.dtype), 0
    same_label = device.asarray(a.items.labels)[:, None] == device.asarray(b.items.labels)
    scores = device.asarray(same_label, options.dtype)
    del same_label
    spare = device.xp.empty_like(scores)
    plan = backend.matching_plan(a.items, b.items)

    n_sweeps = 0
    with Progress(progress, "neighbor matching") as bar:
        while active.any() and n_sweeps < options.max_iter:
            changes = plan.sweep(scores, spare, active, options.damping)
            scores, spare = spare, scores
            active &= changes >= options.tol
            n_sweeps += 1
            bar.advance(note=f"sweep {n_sweeps}, change {changes.max():.1e}")
    if a.items.n_items < a.n_nodes or b.items.n_items < b.n_nodes:
        del spare
        scores = scores[device.asarray(a.item_of)[:, None], device.asarray(b.item_of)]
    return scores, n_sweeps


def match_all(
    backend: Backend,
    a: Quotient,
    b: Quotient,
    options: MatchingOptions,
    progress: bool = False,
    warned_of_decay: bool = False,
) -> Outcome:
    backend.require_dtype(options.dtype)
    n_rows, n_columns = np.meshgrid(a.graphs.sizes, b.graphs.sizes, indexing="ij")
    has_nodes = (n_rows > 0) & (n_columns > 0)
    active = has_nodes.copy()
    scores, n_sweeps = _iterate(backend, a, b, active, options, progress)

    warnings = []
    if active.any():
        warnings.append(
            f"neighbor matching reached max_iter={options.max_iter} before converging to "
            f"tol={options.tol:g}; raise either, or add damping"
        )
    may_decay = n_sweeps and not options.damping and not warned_of_decay
    if may_decay and decay.any_has_decayed(a, b, scores, has_nodes & ~active):
        warnings.append(decay.WARNING)

    # Each pair of graphs is an assignment problem, which lies in the scores as a rectangle.
    corners = a.graphs.node_offsets[:-1, None] * b.n_nodes + b.graphs.node_offsets[:-1]
    strides = np.full(corners.size, b.n_nodes)
    problems = Problems.listed(corners.ravel(), strides, n_rows.ravel(), n_columns.ravel())
    columns, totals = backend.assign(scores.reshape(-1), problems, maximize=True)
    pick_size = np.minimum if options.normalize == "min" else np.maximum
    sizes = np.maximum(pick_size(n_rows, n_columns), 1)
    similarities = to_host(totals).astype(float).reshape(sizes.shape) / sizes
    similarities[(n_rows == 0) & (n_columns == 0)] = 1
    return Outcome(scores, columns, similarities, n_sweeps, not active.any(), warnings)
