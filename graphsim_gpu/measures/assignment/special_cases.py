"""The rare problems that a backend's floats cannot solve as they are. They are taken one by one."""

import math

import numpy as np

from ...backends.array_assignment import shortest_augmenting_paths
from ...backends.base import Backend
from ...backends.problems import Problems, cost_limit
from ...core.devices import Array, namespace, to_host
from ...core.errors import InputError
from ...core.segments import segment_ids
from ...core.types import Int64s

_EXACT_INTEGERS_UP_TO = {"float64": 2**53, "float32": 2**24}


def too_large_for_floats(flat: Array, problems: Problems, dtype: str) -> Int64s:
    """Those of some packed integer problems in which a sum of costs might round."""
    xp = namespace(flat)
    # A price or a distance is a sum of up to about four costs for each row.
    height = np.minimum(problems.n_rows, problems.n_columns).max()
    limit = _EXACT_INTEGERS_UP_TO[dtype] / (4 * height + 4)
    if not flat.shape[0] or max(float(xp.max(flat)), -float(xp.min(flat))) < limit:
        return np.zeros(0, np.int64)
    problem_of_entry = segment_ids(np.append(problems.as_listed().starts, flat.shape[0]))
    return np.unique(problem_of_entry[to_host(xp.abs(flat) >= limit)])


def solve_in_integers(matrix: np.ndarray, number: int, maximize: bool) -> tuple[Int64s, int]:
    """The columns and the total of problem `number`, slowly and exactly, in Python's integers."""
    exact = matrix.astype(object)
    n_rows, n_columns = matrix.shape
    is_tall = n_rows > n_columns
    wide = (exact.T if is_tall else exact) * (-1 if maximize else 1)
    (chosen,) = shortest_augmenting_paths(wide[None], np.array([len(wide)]))
    columns = chosen
    if is_tall:
        columns = np.full(n_rows, -1)
        columns[chosen] = np.arange(n_columns)
    total = sum(exact[columns >= 0, columns[columns >= 0]])
    if not -(2**63) <= total < 2**63:
        raise InputError(f"problem {number}'s total overflows 64 bits; pass floats")
    return columns, total


def solve_scaled_or_explain(
    backend: Backend, matrix: np.ndarray, number: int, maximize: bool, dtype: str
) -> tuple[Int64s, float]:
    """For a problem whose total came back NaN: solve it if only its scale was at fault."""
    matrix = matrix.astype(np.float64)
    forbidden = -math.inf if maximize else math.inf
    bad_entries = np.argwhere(np.isnan(matrix) | (matrix == -forbidden))
    if bad_entries.size:
        row, column = bad_entries[0]
        raise InputError(
            f"problem {number} holds {matrix[row, column]} at row {row}, column {column}; "
            f"costs must be finite, or {forbidden} for a forbidden pair"
        )
    largest = np.abs(matrix[np.isfinite(matrix)]).max(initial=0.0)
    if largest >= cost_limit(dtype):
        _, exponent = math.frexp(largest / cost_limit(dtype))
        scaled = np.ldexp(matrix, -exponent - 1)  # A power of two rounds nothing.
        flat = backend.device.asarray(scaled.ravel(), dtype)
        solution = backend.assign(flat, Problems.uniform(1, *scaled.shape), maximize)
        columns, totals = map(to_host, solution)
        if not math.isnan(totals[0]):
            return columns, sum(matrix[columns >= 0, columns[columns >= 0]].tolist())
    raise InputError(f"problem {number} is infeasible: no assignment avoids the forbidden pairs")
