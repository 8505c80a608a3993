"""Problems with integer costs. Floats solve all in which no sum can round, and that is most."""

import math

import numpy as np

from ...backends.base import Backend
from ...backends.problems import Assignments, Problems
from ...core.devices import HOST, Array, cast, namespace, to_host
from ...core.errors import InputError
from ...core.types import Int64s
from . import limbs
from .part import Part

_EXACT_UP_TO = {"float64": 2**53, "float32": 2**24}
_AS_GOOD_AS_FORBIDDEN = 2.0**52
"""No other costs of an assignment can make up for this one, if they are under `_limit`."""


def _limit(problems: Problems, dtype: str) -> float:
    """Return the size under which integer costs are solved exactly in this type of float.

    A price or a distance is a sum of up to about four costs for each row.
    """
    heights, _ = problems.wide_shapes()
    return _EXACT_UP_TO[dtype] / (4 * heights.max() + 4)


def _largest_size(flat: Array) -> float:
    xp = namespace(flat)
    return max(float(xp.max(flat)), -float(xp.min(flat))) if flat.shape[0] else 0.0


def solve_integers(backend: Backend, part: Part, dtype: str) -> Assignments:
    """Solve problems with integer costs exactly. The totals are int64."""
    flat, problems = part.flatten(backend, dtype)
    limit = _limit(problems, dtype)
    if _largest_size(flat) < limit:
        columns, totals = part.assign(backend, flat, problems)
        return Assignments(columns, cast(totals, "int64"))
    if dtype == "float32":
        return solve_integers(part.with_float64(backend), part, "float64")

    # The largest integer often stands for "forbidden". A solution that avoids it is the best.
    sign = -1 if part.maximize else 1
    is_forbidding = sign * flat >= _AS_GOOD_AS_FORBIDDEN
    would_round = to_host((abs(flat) >= limit) & ~is_forbidding)
    flat[is_forbidding] = sign * math.inf
    listed = problems.as_listed()
    is_hard = np.zeros(listed.n_problems, bool)
    has_entries = listed.n_rows * listed.n_columns > 0
    is_hard[has_entries] = np.logical_or.reduceat(would_round, listed.starts[has_entries])

    columns = np.full(listed.total_rows(), -1)
    totals = np.zeros(listed.n_problems, np.int64)
    if not is_hard.all():
        columns, float_totals = map(to_host, part.assign(backend, flat, problems))
        is_hard |= np.isnan(float_totals)
        totals[~is_hard] = float_totals[~is_hard]
    if is_hard.any():
        totals[is_hard] = _solve_exactly(part, listed, np.flatnonzero(is_hard), columns)
    return Assignments(columns, totals)


def _solve_exactly(part: Part, problems: Problems, hard: Int64s, columns: Int64s) -> Int64s:
    """Write the solutions of the `hard` problems into `columns`, and return their totals."""
    wrapped, _ = part.costs.flatten(part.range, HOST, "int64")
    rounded, _ = part.costs.flatten(part.range, HOST, "float64")
    some = problems.take(hard)
    totals = np.empty(len(hard), np.complex128)
    heights, _ = some.wide_shapes()
    batch = limbs.Batch(
        costs=limbs.split(wrapped, rounded),
        starts=some.starts,
        n_rows=some.n_rows,
        n_columns=some.n_columns,
        first_rows=problems.row_offsets()[hard],
        sign=-1.0 if part.maximize else 1.0,
        columns=columns,
        totals=totals,
    )
    nanoseconds = 100 + 5 * some.n_rows * some.n_columns * np.sqrt(heights).astype(np.int64)
    limbs.solve.run_over_items(nanoseconds, batch)
    integers, fits = limbs.joined(totals)
    if not fits.all():
        number = part.range.start + hard[~fits][0]
        raise InputError(f"problem {number}'s total overflows 64 bits; pass floats")
    return integers
