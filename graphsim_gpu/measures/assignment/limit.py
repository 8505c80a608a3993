"""Leaving rows unmatched whose every partner is too dear.

The sum of `cost - limit` over the pairs made is least exactly where the plain assignment on
`min(cost, limit)` is. So costs are clipped, and the pairs that were clipped are then dropped.
With `maximize`, everything here is mirrored by `sign`.
"""

import math
from numbers import Real

import numpy as np

from ...backends.problems import Assignments, Problems
from ...core.devices import HOST, Array, Device, device_of, to_host
from ...core.errors import InputError
from ...core.segments import Range, segment_ids
from ...core.types import Float64s
from .costs import Costs

_LARGEST = float(np.finfo(np.float64).max)


def checked_limit(limit: object, is_integer: bool) -> float:
    if not isinstance(limit, Real) or isinstance(limit, bool) or math.isnan(limit):
        raise InputError(f"limit is {limit!r}; give a number, inf or None")
    if is_integer and 2**53 <= abs(float(limit)) < 2**64:
        raise InputError(f"limit is {limit!r}; for integer costs give inf, or under 2**53 in size")
    return float(limit)


def _largest_of_each(flat: Array, problems: Problems) -> Float64s:
    """Return each problem's largest cost, or -inf for a problem without entries."""
    if problems.is_uniform and flat.shape[0]:
        return to_host(device_of(flat).xp.max(flat.reshape(problems.n_problems, -1), axis=1))
    listed = problems.as_listed()
    has_entries = listed.n_rows * listed.n_columns > 0
    largest = np.full(listed.n_problems, -np.inf)
    largest[has_entries] = np.maximum.reduceat(to_host(flat), listed.starts[has_entries])
    return largest


def _ceilings(costs: Array, problems: Problems, limit: float) -> Float64s:
    """Return for each problem `limit`, or a smaller number with the same effect and less rounding.

    From there on, one more pair is worth more than all other pairs can differ by.
    """
    xp = device_of(costs).xp
    is_allowed = xp.isfinite(costs) & (costs <= limit)
    nothing = xp.full_like(costs, -math.inf)
    high = _largest_of_each(xp.where(is_allowed, costs, nothing), problems).astype(np.float64)
    low = -_largest_of_each(xp.where(is_allowed, -costs, nothing), problems).astype(np.float64)
    heights, _ = problems.wide_shapes()
    with np.errstate(over="ignore", invalid="ignore"):
        ample = high + heights * (high - low) + np.maximum(abs(high), 1e-300)
    return np.where(np.isfinite(high), np.minimum(ample, min(limit, _LARGEST)), 0.0)


class Limited(Costs):
    """A view of other costs, clipped at a limit."""

    def __init__(self, costs: Costs, limit: float, maximize: bool) -> None:
        self._costs = costs
        self._sign = -1 if maximize else 1
        self._limit = self._sign * limit
        self.matrices = costs.matrices
        self.origin = costs.origin
        self.n_entries = costs.n_entries
        self.most_entries = costs.most_entries
        self.is_integer = costs.is_integer and (limit.is_integer() or math.isinf(limit))

    def parts(self, most_entries: int) -> list[Range]:
        return self._costs.parts(most_entries)

    def split_columns(self, columns: Array) -> Array:
        return self._costs.split_columns(columns)

    def flatten(self, part: Range, device: Device, dtype: str) -> tuple[Array, Problems]:
        xp = device.xp
        flat, problems = self._costs.flatten(part, device, "float64")
        costs = self._sign * flat
        if self.is_integer:
            exact, _ = self._costs.flatten(part, device, dtype)
            stand_in = self._sign * int(np.clip(self._limit, -(2**53), 2**53))
            return xp.where(costs > self._limit, xp.full_like(exact, stand_in), exact), problems

        ceilings = _ceilings(costs, problems, self._limit)
        if problems.is_uniform:
            costs = costs.reshape(problems.n_problems, problems.most_entries())
            ceilings = ceilings[:, None]
        else:
            ceilings = np.repeat(ceilings, problems.n_rows * problems.n_columns)
        # NaN and the wrong infinity stay, to be reported.
        is_too_dear = (costs > self._limit) | (costs == math.inf)
        clipped = xp.where(is_too_dear, device.asarray(ceilings, "float64"), costs)
        return device.asarray(self._sign * clipped, dtype).reshape(-1), problems

    def without_dear_pairs(self, part: Range, columns: Array) -> Assignments:
        """Drop the clipped pairs from a solution. The totals are int64 or float64, on the host."""
        device = self.origin if self.origin.has_float64 else HOST
        flat, problems = self._costs.flatten(part, device, "float64")
        problems = problems.as_listed()
        offsets = problems.row_offsets()
        columns = to_host(columns).copy()
        rows = np.flatnonzero(columns >= 0)
        owners = segment_ids(offsets)[rows]
        row_starts = problems.starts[owners] + (rows - offsets[owners]) * problems.strides[owners]
        cells = device.asarray(row_starts + columns[rows])
        paid = to_host(flat[cells])
        is_made = np.isfinite(paid) & (self._sign * paid <= self._limit)
        columns[rows[~is_made]] = -1
        totals = np.bincount(owners[is_made], paid[is_made], problems.n_problems).astype(np.float64)
        if not self._costs.is_integer:
            return Assignments(columns, totals)

        if np.any(abs(totals) >= 2**63):
            number = part.start + np.argmax(abs(totals))
            raise InputError(f"problem {number}'s total overflows 64 bits; pass floats")
        integers, _ = self._costs.flatten(part, device, "int64")
        exact_totals = np.zeros(problems.n_problems, np.int64)
        np.add.at(exact_totals, owners[is_made], to_host(integers[cells])[is_made])
        return Assignments(columns, exact_totals)
