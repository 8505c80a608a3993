"""Many assignment problems at once. Stored pickles name this module."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...backends.base import Backend
from ...backends.dispatch import Target
from ...backends.problems import Assignments
from ...core.devices import Array, to_host
from ...core.options import float_type
from ...core.results import have_equal_fields
from ...core.segments import offsets_of, segment_ids
from ...core.types import DeviceLike, FloatType
from ...graph.convert import Matrix
from ...reports.provenance import given_options, provenance
from ...reports.report import Naming, Report
from ...reports.results import Result, remembering
from ...reports.table import Table
from ...reports.text import counted
from ...runtime.progress import Progress
from .costs import as_costs
from .floats import narrowed_if_they_fit, solve_floats
from .integers import solve_integers
from .limit import Limited, checked_limit
from .part import Part

_ENTRIES_PER_PART = 2**23


@dataclass(frozen=True, repr=False)
class AssignmentResult(Result):
    """The result of `linear_assignment`.

    Attributes:
        columns: For each problem, each row's column, or -1 for a row that is left over. It is one
            array if the costs were, and otherwise a list of arrays.
        totals: For each problem, the sum of the chosen costs.
        backend: The name of the backend that ran, or the names if it had help from the CPU.
    """

    columns: Array
    totals: Array
    backend: str

    __eq__ = have_equal_fields

    def __repr__(self) -> str:
        return f"AssignmentResult({len(self.totals):,} problems, backend={self.backend!r})"

    def _report(self, naming: Naming) -> Report:
        totals = to_host(self.totals)
        if isinstance(self.columns, list):
            heights = np.array(list(map(len, self.columns)), np.int64)
            columns = np.concatenate([np.zeros(0, np.int64), *map(to_host, self.columns)])
        else:
            heights = np.full(len(totals), self.columns.shape[-1])
            columns = to_host(self.columns).ravel()
        offsets = offsets_of(heights)
        problems = segment_ids(offsets)
        rows = np.arange(len(columns)) - offsets[problems]
        tables = {
            "pairs": Table({"problem": problems, "row": rows, "column": columns}).take(
                np.flatnonzero(columns >= 0)
            ),
            "totals": Table({"problem": np.arange(len(totals)), "total": totals}),
        }
        pairs = counted(len(tables["pairs"]), "pair")
        answer = f"The best assignments of {counted(len(totals), 'problem')} make {pairs}."
        return Report("Assignments", answer, {"backend": self.backend}, tables)


def _solve_part(backend: Backend, part: Part, dtype: str) -> Assignments:
    """Return the solutions, on the device of the costs."""
    solve = solve_integers if part.costs.is_integer else solve_floats
    columns, totals = solve(backend, part, dtype)
    if isinstance(part.costs, Limited):
        columns, totals = part.costs.without_dear_pairs(part.range, columns)
        if dtype == "float32" and totals.dtype.kind == "f":
            totals = narrowed_if_they_fit(totals)
    origin = part.costs.origin
    return Assignments(origin.asarray(columns, "int64"), origin.asarray(totals))


def linear_assignment(
    costs: Matrix | Iterable[ArrayLike | Matrix],
    *,
    maximize: bool = False,
    limit: float | None = None,
    dtype: FloatType = "float64",
    backend: str = "auto",
    device: DeviceLike | None = None,
    progress: bool = False,
) -> AssignmentResult:
    """Solve a batch of linear assignment problems exactly.

    A problem of n rows and m columns pairs min(n, m) rows with distinct columns at the least total
    cost, in O(n m min(n, m)) time at worst. Among equally good assignments, backends may choose
    differently.

    Args:
        costs: An array of the shape (batch, n, m), or a list of matrices of any shapes. `inf`
            forbids a pair, or `-inf` when maximising, and so does a mask. Integer costs get
            exact int64 totals. Sparse matrices are refused.
        maximize: Find the greatest total instead.
        limit: Make no pair that costs more, and leave rows unmatched instead: the sum of
            `cost - limit` over the pairs made is least. With `inf`, as many pairs as can be made
            are, at the least cost. With `maximize`, it is the least that a pair must be worth.
        dtype: The type to compute in: `"float64"` or `"float32"`. Costs beyond float32's range are
            solved in float64, and totals beyond it are returned so.
        backend: `"auto"`, `"scipy"`, `"numba"`, `"torch"` or `"cupy"`.
        device: Where to compute, such as `"cpu"` or `"cuda:1"`. By default the backend chooses.
        progress: Show a bar on stderr during long work.

    Returns:
        The `columns` and the `totals`, in the framework and on the device of `costs`.

    Raises:
        InputError: If a cost is NaN, or a problem has no solution and there is no `limit`.

    References:
        R. Jonker and A. Volgenant. A shortest augmenting path algorithm for dense and sparse
        linear assignment problems. Computing, 1987.

    Examples:
        >>> import graphsim_gpu as gs
        >>> result = gs.linear_assignment([[[4, 1], [2, 3]], [[7], [5]]])
        >>> [columns.tolist() for columns in result.columns], result.totals.tolist()
        ([[1, 0], [-1, 0]], [3, 5])
    """
    given = given_options(locals(), "costs")
    target = Target.of(backend, device)
    dtype_name = float_type(dtype)
    checked = as_costs(costs, forbidden=-np.inf if maximize else np.inf)
    if limit is not None:
        checked = Limited(checked, checked_limit(limit, checked.is_integer), bool(maximize))
    origin = checked.origin
    n_problems = len(checked.matrices)

    def job(chosen: Backend) -> AssignmentResult:
        chosen.require_dtype(dtype_name)
        solved = []
        solvers: set[str] = set()
        with Progress(progress, "assignments", n_problems) as bar:
            for some in checked.parts(chosen.batch_size(_ENTRIES_PER_PART, bytes_each=32)):
                part = Part(checked, some, bool(maximize), solvers)
                solved.append(_solve_part(chosen, part, dtype_name))
                bar.advance(some.stop - some.start)
        if not solved:
            solved = [Assignments(origin.zeros(0, "int64"), origin.zeros(0, dtype_name))]
        columns, totals = solved[0] if len(solved) == 1 else map(origin.xp.concat, zip(*solved))
        ran = ", ".join(sorted(solvers)) or chosen.name
        return AssignmentResult(checked.split_columns(columns), totals, ran)

    result = target.run(job, checked.workload(), origin)
    return remembering(result, provenance("linear_assignment", options=given))
