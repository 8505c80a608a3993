"""Gaps that are too small to be had by subtracting two affinities.

The change `X2 - X1` has a system of its own, whose right side is as small as the change:

    (I - P2) (X2 - X1) = (B2 - B1) + (P2 - P1) X1

`docs/deltacon-accuracy.md` says when it is solved, and what error is left.
"""

from typing import NamedTuple

import numpy as np

from ...backends.base import seed_block
from ...core.devices import largest, to_host
from ...core.errors import warn
from ...core.types import Float64s, Int32s
from .algebra import Algebra
from .stopping import EPSILON, LEAST_NOISE
from .system import System
from .system_pair import SystemPair, root_change

_SOLVE_MARGIN = 1e-3
_ROUGHLY = 0.01


class Change(NamedTuple):
    """`X2 - X1` for some columns, and the size of the terms that were added to its right side."""

    values: Float64s
    largest_term: float


class RefinedGaps(NamedTuple):
    """`sqrt(X2) - sqrt(X1)`, and an estimate of the relative error in their norm."""

    gaps: Float64s
    relative_error: float


def rounding_of(system: System, amplification: float) -> float:
    """Return the relative error that float64 may leave in an affinity."""
    return EPSILON * amplification * (LEAST_NOISE + largest(system.matrix.row_lengths()))


def solve_change(
    algebra: Algebra, system_pair: SystemPair, members: Float64s, first: Float64s, tol: float
) -> Change:
    """Solve for `X2 - X1`. `members` marks each column's group with ones, and `first` is `X1`."""
    before, after = system_pair.systems
    seed_changes, scale_changes = system_pair.seed_and_scale_changes
    terms = [
        seed_changes[:, None] * members,
        scale_changes[:, None] * algebra.product(before.matrix, first),
        to_host(after.scale)[:, None] * algebra.product(system_pair.matrix_change, first),
    ]
    largest_term = max(largest(np.abs(term)) for term in terms)
    return Change(algebra.solve(after, terms[0] + terms[1] + terms[2], tol), largest_term)


def refined_gaps(
    algebra: Algebra,
    system_pair: SystemPair,
    columns: Int32s,
    affinities: Float64s,
    rounding: float,
    tol: float,
) -> RefinedGaps:
    """Return the gaps of a block of affinities, (graph, node, column).

    Args:
        columns: The one that each node seeds.
        rounding: The relative error that an affinity may have.
    """
    first, second = affinities
    ones = np.ones(system_pair.n_nodes)
    members = seed_block(columns, ones, first.shape[1])
    change = solve_change(algebra, system_pair, members, first, _SOLVE_MARGIN * tol)
    # The solved change is the better only where subtraction loses digits: not at tiny entries.
    doubt = (rounding + tol) * (first + second)
    values = np.clip(change.values, second - first - doubt, second - first + doubt)
    gaps = root_change(values, np.sqrt(first), np.sqrt(second))

    amplification = largest(algebra.solve(system_pair.systems[1], ones[:, None], _ROUGHLY))
    size = largest(np.abs(values))
    error = EPSILON * amplification * (change.largest_term + size)
    return RefinedGaps(gaps, error / size if size else 0.0)


def warn_if_inexact(squared_distance: float, squared_error: float, tol: float) -> None:
    if squared_error > 2 * tol * squared_distance:
        warn(
            f"DeltaCon may miss tol={tol:g}: the graphs are so alike, and their system is so badly "
            "conditioned, that rounding leaves a relative error of up to "
            f"{squared_error / (2 * squared_distance):.0e}. Scaling large weights down would help"
        )
