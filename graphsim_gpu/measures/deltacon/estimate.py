"""The exact DeltaCon distance of large graphs, from a sample. Stored pickles name this module."""

import math
from dataclasses import dataclass

import numpy as np

from ...backends.base import Backend
from ...backends.dispatch import Target
from ...core.options import real_number
from ...core.segments import Range
from ...core.types import DeviceLike, FloatType
from ...graph.graph import result_device_of
from ...graph.names import stable_hash
from ...io.load import GraphLike
from ...reports.provenance import given_options, pair_read, provenance
from ...reports.report import Naming, Report
from ...reports.results import Result, remembering, scalars_of
from ...runtime.progress import Progress
from . import dense
from .bound import SLACK, RowBounds
from .cancellation import warn_if_inexact
from .local_rows import LocalRows
from .options import Coupling, DeltaConOptions
from .pair import PairJob
from .rows import RowSolver
from .sampling import Interval, Sampler
from .system_pair import SystemPair

_EXACT_TOL = 1e-6
_FIRST_SAMPLE = 32
_SAMPLE_STEP = 16
_LEAST_GROWTH = 1.25
_MOST_GROWTH = 3.0
_LARGEST_SHARE = 0.5
"""Beyond this share of the rows, solving them all costs little more than a sample."""
_SOLVE_SHARE = 0.01
"""Solving the rows may use up this share of `error`."""


@dataclass(frozen=True)
class DeltaConEstimate(Result):
    """The result of `deltacon_estimate`.

    Attributes:
        similarity: `1 / (1 + distance)`.
        distance: The estimate of what `groups="exact"` would give.
        low: The lower end of a 95% interval for that distance.
        high: Its upper end. Both equal `distance` if that was computed exactly.
        upper: A bound that the distance is certain not to pass, whatever the sample.
        columns: How many columns of each graph's affinities were solved.
        backend: The name of the backend that ran.
    """

    similarity: float
    distance: float
    low: float
    high: float
    upper: float
    columns: int
    backend: str

    def _report(self, naming: Naming) -> Report:
        distance = f"is {self.distance:.4g}"
        if self.low < self.high:
            distance = (
                f"is about {self.distance:.4g} (95% interval: {self.low:.4g} to {self.high:.4g})"
            )
        answer = (
            f"The exact DeltaCon distance {distance}. That is a similarity of "
            f"{self.similarity:.3g}, where equal graphs have 1."
        )
        return Report("DeltaCon's exact distance", answer, scalars_of(self))


def _relative_margin(squared: Interval) -> float:
    """Return how far off the distance could be, within the interval."""
    low, value, high = map(math.sqrt, squared)
    if not low:
        return math.inf if high else 0.0
    return max(value / low - 1, high / value - 1)


def _next_count(count: int, shortfall: float) -> int:
    """Return the size of the next sample. Few, large steps leave less room for luck.

    The margin falls with the root of the count.
    """
    growth = min(max(min(shortfall, _MOST_GROWTH) ** 2, _LEAST_GROWTH), _MOST_GROWTH)
    return _SAMPLE_STEP * math.ceil(growth * count / _SAMPLE_STEP)


def _by_sampling(
    backend: Backend,
    pair: PairJob,
    system_pair: SystemPair,
    bounds: RowBounds,
    error: float,
    bar: Progress,
) -> tuple[Interval, int] | None:
    """Return the squared distance and the number of rows solved, or `None` if it takes too many."""
    options = pair.options.with_tol(max(_SOLVE_SHARE * error, pair.options.tol))
    sampler = Sampler(bounds, stable_hash(pair.names, options.seed))
    # Pushes follow the order of the nodes, and only a fine tolerance keeps that from showing.
    first_rows = sampler.first(_FIRST_SAMPLE)
    local = LocalRows.if_faster(backend, system_pair, first_rows, pair.options.sweep_tol)
    solver = RowSolver(backend, system_pair, options, bar.pulse, local)
    squares = np.zeros(0)
    count = _FIRST_SAMPLE
    while min(count, sampler.n_rows) <= _LARGEST_SHARE * system_pair.n_nodes:
        squares = np.append(squares, solver.solve(sampler.first(count)[len(squares) :]).squares)
        low, value, high = sampler.total(squares)
        doubt = 2 * options.sweep_tol * value + solver.squared_error
        squared = Interval(max(low - doubt, 0.0), value, high + doubt)
        margin = _relative_margin(squared)
        if margin <= error:
            return squared, len(squares)
        if count >= sampler.n_rows:
            break
        bar.advance(0, f"{len(squares):,} columns, within {min(margin, 9.99):.1%}")
        count = _next_count(count, margin / error)
    return None


def deltacon_estimate(
    a: GraphLike,
    b: GraphLike,
    *,
    error: float = 0.02,
    seed: int = 0,
    coupling: Coupling = "per-graph",
    dtype: FloatType = "float64",
    backend: str = "auto",
    device: DeviceLike | None = None,
    progress: bool = False,
) -> DeltaConEstimate:
    """Estimate DeltaCon's exact distance, at any size, in a few times what 16 groups take.

    Groups hide a share of the distance that depends on the graph. This call bounds what each node
    can add to the exact distance, and solves a sample of nodes, drawn by those bounds, until the
    interval is narrow enough. Up to 1,000 nodes, or if half would be needed, it solves them all.

    Args:
        a: A graph, or anything that `as_graph` takes. Weights and direction count.
        b: The other graph.
        error: The relative error allowed in the distance, at 95% confidence.
        seed: Varies the sample. One seed gives one answer, whatever the order of the nodes.
        coupling: `"per-graph"`, `"shared"`, `"fabp"` or a number, as for `deltacon`.
        dtype: The type to solve the sample in: `"float64"` or `"float32"`.
        backend: `"auto"`, `"scipy"`, `"numba"`, `"torch"` or `"cupy"`.
        device: Where to compute, such as `"cpu"` or `"cuda:1"`. By default the backend chooses.
        progress: Show a bar on stderr during long work.

    Returns:
        The `distance` and the `similarity`, an interval from `low` to `high`, and a certain
        `upper` bound.

    References:
        D. Koutra, J. T. Vogelstein and C. Faloutsos. DeltaCon: A Principled Massive-Graph
        Similarity Function. SIAM International Conference on Data Mining, 2013.

    Examples:
        >>> import networkx as nx
        >>> import graphsim_gpu as gs
        >>> estimate = gs.deltacon_estimate(nx.path_graph(2000), nx.cycle_graph(2000))
        >>> round(estimate.distance, 2), estimate.columns < 100
        (1.08, True)
    """
    given = given_options(locals(), "a", "b")
    target = Target.of(backend, device)
    error = real_number("error", error, below=1)
    tol = min(error, _EXACT_TOL)
    options = DeltaConOptions(groups="exact", seed=seed, coupling=coupling, tol=tol, dtype=dtype)
    pair = PairJob(a, b, options, target, progress)
    n_nodes = len(pair.names)
    is_small = dense.suits(n_nodes, n_nodes)

    def job(chosen: Backend) -> DeltaConEstimate:
        system_pair = pair.system_pair(chosen)
        if system_pair.are_equal:
            return DeltaConEstimate(1.0, 0.0, 0.0, 0.0, 0.0, columns=0, backend=chosen.name)
        with Progress(progress, "DeltaCon") as bar:
            bounds = pair.row_bounds(chosen, system_pair)
            sampled = (
                None if is_small else _by_sampling(chosen, pair, system_pair, bounds, error, bar)
            )
        if sampled is None:
            exact, rounding, *_ = pair.solve(chosen, system_pair, Range(0, n_nodes), progress)
            warn_if_inexact(exact, rounding, error)
            sampled = Interval(exact, exact, exact), n_nodes

        squared, n_solved = sampled
        bound = max(bounds.upper.sum() * (1 if is_small else 1 + SLACK), squared.value)
        low, distance, high, upper = (
            options.distance_scale * math.sqrt(min(value, bound)) for value in (*squared, bound)
        )
        similarity = 1 / (1 + distance)
        return DeltaConEstimate(similarity, distance, low, high, upper, n_solved, chosen.name)

    workload = pair.workload(n_columns=n_nodes if is_small else 4 * _FIRST_SAMPLE)
    result = target.run(job, workload, result_device_of(*pair.graphs))
    inputs = pair_read((a, b), pair.graphs)
    return remembering(result, provenance("deltacon_estimate", inputs, given))
