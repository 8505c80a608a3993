"""Problems with real costs, including those that pass the range of the type asked for."""

import math

import numpy as np

from ...backends.base import Backend
from ...backends.problems import Assignments, Problems, cost_limit
from ...core.devices import HOST, Array, cast, namespace, to_host
from ...core.errors import InputError
from ...core.segments import Range
from ...core.types import Int64s
from .part import Part

_FLOAT32_IS_SAFE_FROM = 1e-25
"""Beside a total of this size, the costs that float32 flushes to 0 are lost in rounding anyway."""
_FLOAT32 = np.finfo(np.float32)


def solve_floats(backend: Backend, part: Part, dtype: str) -> Assignments:
    """Solve problems with real costs. The totals are of `dtype`, unless they need float64."""
    flat, problems = part.flatten(backend, dtype)
    columns, totals = part.assign(backend, flat, problems)
    if dtype == "float32":
        if not _may_pass_float32(backend, part, totals):
            return Assignments(columns, cast(totals, "float32"))
        columns, totals = solve_floats(part.with_float64(backend), part, "float64")
        return Assignments(columns, narrowed_if_they_fit(totals))

    device = backend.device
    unsolved = to_host(device.xp.nonzero(device.xp.isnan(totals))[0]).tolist()
    if unsolved:
        row_offsets = problems.row_offsets()
        for problem in unsolved:
            chosen, total = _solve_scaled_or_explain(backend, part, part.range.start + problem)
            columns[row_offsets[problem] : row_offsets[problem + 1]] = device.asarray(chosen)
            totals[problem] = total
    return Assignments(columns, totals)


def _has_size_between(values: Array, low: float, high: float) -> bool:
    sizes = abs(values)
    return bool(namespace(values).any((sizes > low) & (sizes < high)))


def _may_pass_float32(backend: Backend, part: Part, totals: Array) -> bool:
    """Tell whether costs may lie outside float32.

    Huge ones leave NaN, and tiny ones a tiny total.
    """
    xp = namespace(totals)
    if xp.all(abs(totals) >= _FLOAT32_IS_SAFE_FROM):
        return False
    if xp.any(xp.isnan(totals)):
        return True
    flat, _ = part.flatten(part.with_float64(backend), "float64")
    return _has_size_between(flat, 0, _FLOAT32_IS_SAFE_FROM)


def narrowed_if_they_fit(totals: Array) -> Array:
    is_too_small = _has_size_between(totals, 0, float(_FLOAT32.tiny))
    is_too_large = _has_size_between(totals, float(_FLOAT32.max), math.inf)
    return totals if is_too_small or is_too_large else cast(totals, "float32")


def _solve_scaled_or_explain(backend: Backend, part: Part, number: int) -> tuple[Int64s, float]:
    """Solve a problem whose total was NaN if only its scale was at fault, or say what is."""
    flat, _ = part.costs.flatten(Range(number, number + 1), HOST, "float64")
    matrix = flat.reshape(tuple(part.costs.matrices[number].shape))
    forbidden = -math.inf if part.maximize else math.inf
    bad_entries = np.argwhere(np.isnan(matrix) | (matrix == -forbidden))
    if bad_entries.size:
        row, column = bad_entries[0]
        raise InputError(
            f"problem {number} holds {matrix[row, column]} at row {row}, column {column}; "
            f"costs must be finite, or {forbidden} for a forbidden pair"
        )
    largest = np.abs(matrix[np.isfinite(matrix)]).max(initial=0.0)
    if largest >= cost_limit("float64"):
        _, exponent = math.frexp(largest / cost_limit("float64"))
        scaled = np.ldexp(matrix, -exponent - 1)  # A power of two rounds nothing.
        flat = backend.device.asarray(scaled.ravel())
        columns, totals = map(
            to_host, part.assign(backend, flat, Problems.uniform(1, *scaled.shape))
        )
        if not math.isnan(totals[0]):
            return columns, sum(matrix[columns >= 0, columns[columns >= 0]].tolist())
    raise InputError(f"problem {number} is infeasible: no assignment avoids the forbidden pairs")
