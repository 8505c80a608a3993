"""An upper bound on what each row adds to the exact squared distance, from three vector solves.

An affinity is a sum over walks, and merging walks only shrinks a gap between square roots. So

    (sqrt(S1) - sqrt(S2))^2 <= S1 + S2 - 2 S3

entry by entry, where `S3` has the geometric means of both systems' `P` and seeds. The row sums
`U` of the right side would cancel if taken so. `docs/deltacon-accuracy.md` derives the form used
here, in which every term is as small as `U`.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.devices import to_host
from ...core.sparse import Csr
from ...core.types import Float64s
from ...graph.differences import ChangedEntries
from .algebra import Algebra
from .cancellation import solve_change
from .system import System
from .system_pair import SystemPair, root_change

_SOLVE_TOL = 1e-5
SLACK = 10 * _SOLVE_TOL
"""A sparse solve may leave `U` off by this share of its sum, or of its largest entry."""


class RowBounds(NamedTuple):
    """Two estimates of what each row adds to the squared distance, both of the shape (n_nodes,).

    Attributes:
        upper: The upper bound `U`.
        direct: The bound for walks of at most one edge. Where `U` is loose, it is the better guess.
    """

    upper: Float64s
    direct: Float64s


def _mean_matrix(common: Csr, changed: ChangedEntries) -> Csr:
    """Return the geometric mean of the two matrices, entry by entry."""
    means = np.sqrt(changed.before) * np.sqrt(changed.after)
    if not means.any():
        return common
    both = common.to_scipy() + changed.as_matrix(means, common.n_rows).to_scipy()
    return Csr.from_scipy(both)


def _mean_system(system_pair: SystemPair, common: Csr) -> System:
    first, second = system_pair.systems
    return replace(
        first,
        matrix=_mean_matrix(common, system_pair.differences.changed),
        is_symmetric=first.is_symmetric and second.is_symmetric,
        seeds=np.sqrt(to_host(first.seeds) * to_host(second.seeds)),
        scale=np.sqrt(to_host(first.scale) * to_host(second.scale)),
        gain=max(first.gain, second.gain),
    )


def row_bounds(algebra: Algebra, system_pair: SystemPair) -> RowBounds:
    """Return the bound `U` on each row, and its part from direct edges.

    With `q = sqrt(P)`, `x = S @ 1` and `D` for the change from the first graph to the second:

    (I - P3) U = (D sqrt(s))^2 + (Dq)^2 @ x1 + (Dq * q2) @ Dx
    """
    first, _ = system_pair.systems
    n_nodes = system_pair.n_nodes
    seeds = [to_host(system.seeds) for system in system_pair.systems]
    scales = [to_host(system.scale) for system in system_pair.systems]
    seed_changes, scale_changes = system_pair.seed_and_scale_changes
    sums = algebra.solve(first, seeds[0][:, None], _SOLVE_TOL)
    sum_changes = solve_change(algebra, system_pair, np.ones_like(sums), sums, _SOLVE_TOL).values

    # At the entries that both graphs have alike, only the row's scale changes.
    common = system_pair.differences.common()
    root_scale = np.sqrt(scales[1])
    root_scale_changes = root_change(scale_changes, np.sqrt(scales[0]), root_scale)
    of_seeds = root_change(seed_changes, *np.sqrt(seeds)) ** 2
    direct = of_seeds + root_scale_changes**2 * common.row_sums()
    source = of_seeds + root_scale_changes * (
        root_scale_changes * algebra.product(common, sums)[:, 0]
        + root_scale * algebra.product(common, sum_changes)[:, 0]
    )

    rows, columns, before, after = system_pair.differences.changed
    p_changes = scale_changes[rows] * before + scales[1][rows] * (after - before)
    q = np.sqrt(scales[1][rows] * after)
    q_changes = root_change(p_changes, np.sqrt(scales[0][rows] * before), q)
    direct += np.bincount(rows, q_changes**2, n_nodes)
    terms = q_changes * (q_changes * sums[columns, 0] + q * sum_changes[columns, 0])
    source += np.bincount(rows, terms, n_nodes)

    upper = algebra.solve(_mean_system(system_pair, common), source[:, None], _SOLVE_TOL)[:, 0]
    return RowBounds(np.maximum(upper, 0), direct)
