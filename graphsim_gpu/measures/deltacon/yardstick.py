"""Ways to judge a DeltaCon difference: against a loss of random edges, and against its coupling."""

import math
from typing import NamedTuple

import numpy as np

from ...backends.base import Backend
from ...core.devices import HOST, largest
from ...core.errors import warn
from ...core.sparse import Csr
from ...core.types import Int64s
from ...runtime.bulk import look_up, row_sums
from . import dense
from .changed import Changed
from .distance import solve_pair
from .groups import Grouping, hashed_groups
from .pair import PairJob, PartialResult
from .system import make_system
from .system_pair import SystemPair

LARGEST_TRIAL = 0.5
"""A trial loses at most this share of the edges. A larger answer says only that it is larger."""
_ROUGH_TOL = 0.03
_ENOUGH_LOST_EDGES = 100
_MOST_REPEATS = 8
_SMALL_SHARE = 0.002
"""Under this share, losses hardly meet, and add up."""
_NEAR_ENOUGH = 1.5
"""If the answer is further than this factor from the first trial, another is made nearer to it."""
_FEW_GROUPS = 16
_LEADERS = 5


class _Trial(NamedTuple):
    """The share of the edges that were lost, and the squared distance that this gave."""

    share: float
    squared: float


def _less_random_edges(matrix: Csr, share: float, is_symmetric: bool, seed: int) -> Csr:
    """Return a host matrix less about this share of its edges."""
    draws = np.random.default_rng(seed).integers(2**32, size=(2, matrix.n_rows), dtype=np.uint32)
    # The sum wraps around, and so is uniform. For undirected edges it is the same at both ends.
    sums = look_up(draws[0], matrix.indices)
    sums += np.repeat(draws[0 if is_symmetric else 1], matrix.row_lengths())
    is_kept = sums >= int(share * 2**32)
    rows = np.searchsorted(matrix.indptr, np.flatnonzero(~is_kept), "right")
    indptr = matrix.indptr - np.cumsum(np.bincount(rows, minlength=matrix.n_rows + 1))
    values = None if matrix.values is None else matrix.values[is_kept]
    return Csr(indptr, matrix.indices[is_kept], values)


def random_loss(
    backend: Backend, pair: PairJob, system_pair: SystemPair, distance: float, n_changed: int
) -> float | None:
    """Return the share of the first graph's edges whose loss at random would give this distance.

    The squared distance grows with that share, or where losses meet with up to its square. The
    first trial loses as many edges as have changed, and is mostly near enough to scale.
    """
    first, _ = system_pair.systems
    n_edges = pair.graphs[0].n_edges
    if not distance or not n_edges:
        return None if distance else 0.0
    matrix = first.matrix.to_device(HOST)
    options = pair.options.with_tol(max(_ROUGH_TOL, pair.options.tol))
    n_nodes = system_pair.n_nodes

    def squared_distance(systems: SystemPair, grouping: Grouping) -> float:
        blocks = solve_pair(backend, systems, grouping, options, progress=False)
        return PartialResult.of(blocks, backend).squared_distance

    grouping = pair.grouping
    squared = (distance / options.distance_scale) ** 2
    if grouping.n_columns > _FEW_GROUPS and not dense.suits(n_nodes, grouping.n_columns):
        grouping = hashed_groups(_FEW_GROUPS, pair.names, options.seed)
        squared = squared_distance(system_pair, grouping)

    def trial(share: float) -> _Trial:
        trials = []
        for seed in range(_MOST_REPEATS):
            rest = _less_random_edges(matrix, share, first.is_symmetric, seed)
            lost = 1 - rest.n_entries / matrix.n_entries
            rest = rest if backend.device.is_cpu else rest.to_device(backend.device)
            top_degree = max(largest(system.degrees) for system in system_pair.systems)
            second = make_system(
                backend, rest, first.is_symmetric, options.coupling, row_sums(rest), top_degree
            )
            systems = SystemPair(first, second, options.coupling)
            trials.append(_Trial(lost, squared_distance(systems, grouping)))
            if share * n_edges * len(trials) >= _ENOUGH_LOST_EDGES:
                break
        return _Trial(*np.mean(trials, axis=0).tolist())

    def within_reach(share: float) -> float:
        least = max(min(_ENOUGH_LOST_EDGES / n_edges, _SMALL_SHARE), 1 / n_edges)
        return min(max(share, least), LARGEST_TRIAL)

    near = trial(within_reach(n_changed / n_edges))
    exponent = 1.0
    wanted = within_reach(near.share * squared / near.squared if near.squared else 1)
    if not 1 / _NEAR_ENOUGH <= near.share / wanted <= _NEAR_ENOUGH:
        far, near = near, trial(wanted)
        if far.squared and near.squared and far.share != near.share:
            slope = math.log(near.squared / far.squared) / math.log(near.share / far.share)
            exponent = min(max(slope, 1.0), 2.0)
    if not near.squared:
        return None
    return min(near.share * (squared / near.squared) ** (1 / exponent), 1.0)


def warn_if_coupling_leads(
    system_pair: SystemPair, changed: Changed, ranking: Int64s
) -> str | None:
    """Warn if the leading nodes owe more to a shift of the coupling than to their own edges.

    Both parts are taken to first order, in which an affinity is the coupling times a weight.

    Returns:
        The warning, if there was one.
    """
    leaders = ranking[:_LEADERS]
    couplings = np.array([system.coefficients.c for system in system_pair.systems])
    degrees = [
        HOST.asarray(system.degrees)[changed.nodes[leaders]] for system in system_pair.systems
    ]
    by_shift = np.diff(np.sqrt(couplings)) ** 2 * np.minimum(*degrees).sum()
    is_leading = np.isin(changed.ends, leaders)
    n_ends = is_leading.sum(axis=1) if system_pair.is_symmetric else is_leading[:, 0]
    by_edges = couplings.mean() * (np.diff(np.sqrt(changed.weights))[:, 0] ** 2 @ n_ends)
    if not by_shift > by_edges:
        return None
    before, after = (largest(system.degrees) for system in system_pair.systems)
    message = (
        f"the largest degree went from {before:g} to {after:g}, which shifts the default coupling "
        "and so every score; the leading nodes owe more to that than to their own changes. Pass "
        "coupling='shared' (--coupling shared)"
    )
    warn(message)
    return message
