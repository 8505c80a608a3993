"""The nearest graphs by exact edit distance: a search whose limit rises until enough pass."""

import numpy as np

from ...backends.base import Backend
from ...core.ranking import Ranking, smallest
from ...core.segments import chunk_ranges
from ...core.types import Int64s
from ...runtime.progress import Progress
from ...runtime.threads import run_in_threads
from ..nearest import ProvenRanking
from .bounds.assignment import bound_by_assignment
from .bounds.counts import CountFilter
from .budget import Budget, Deadline
from .comparison import Bounds, shapes_of, step_work_of
from .exact.solver import Solver
from .integer_costs import NO_LIMIT
from .job import EditJob

_PAIRS_AT_ONCE = 2**22
_SLOWEST_RISE = 32
"""A limit rises by at least one part in so many."""
# When a query gives up: how many graphs get a first mapping, how many a good one, and its work.
_SHORTLIST = 200
_FINALISTS = 10
_FINAL_SECONDS = 0.02
_SHORTLIST_UP_TO_NODES = 200
_MAPPED_AT_ONCE = 16
"""The clock is read after so many first mappings."""


def _least(values: Int64s, count: int) -> Int64s:
    """Return the places of the least values, least first."""
    return smallest(values[None], count).indices[0]


def _kth(values: Int64s, k: int) -> int:
    return int(np.partition(values, k - 1)[k - 1])


def _search(solver: Solver, bounds: Bounds, top: int, stride: int) -> bool:
    """Raise the limit until the `top` nearest are proven, and tell whether that succeeded."""
    limit = 0
    enough = NO_LIMIT
    while limit < enough:
        limit = min(
            max(limit, _kth(bounds.lower, top)) + max(stride, limit // _SLOWEST_RISE), enough
        )
        candidates = np.flatnonzero(bounds.lower < limit)
        solver.decide(candidates, limit, hope=enough)
        enough = _kth(bounds.upper, top) + 1
        if solver.is_open(candidates, min(limit, enough)).any():
            return False
    return True


def _fill_places(
    backend: Backend, job: EditJob, bounds: Bounds, hopes: Int64s, top: int, timeout: float | None
) -> None:
    """Find good mappings to the graphs with the least `hopes`, so that every place has one.

    The shortlist gets half of `timeout`, and the finalists share the rest.
    """
    shortlist = _least(hopes, _SHORTLIST + top)
    _, widths = shapes_of(job.comparison, bounds.first[shortlist], bounds.second[shortlist])
    small = shortlist[widths <= _SHORTLIST_UP_TO_NODES]
    half = None if timeout is None else timeout / 2
    clock = Deadline(timeout=half)
    for start, stop in chunk_ranges(len(small), _MAPPED_AT_ONCE):
        if clock.is_late():
            break
        bound_by_assignment(backend, job.comparison, bounds, small[start:stop], with_upper=True)

    finalists = shortlist[_least(bounds.upper[shortlist], _FINALISTS + top)]
    pairs = (bounds.first[finalists], bounds.second[finalists])
    final = Bounds.unknown(job.comparison.sources, *pairs, with_mappings=True)
    final.lower[:] = bounds.lower[finalists]
    share = None if half is None else half / len(finalists)
    budget = Budget(steps=None, timeout=share, default_seconds=_FINAL_SECONDS)
    Solver(backend, job, final, budget).solve()
    bounds.upper[finalists] = np.minimum(bounds.upper[finalists], final.upper)


def nearest_targets(
    backend: Backend,
    job: EditJob,
    count_filter: CountFilter,
    queries: Int64s,
    top: int,
    budget: Budget,
    bar: Progress,
) -> ProvenRanking:
    """Return the `top` nearest targets of these sources. The `budget` is for each query."""
    n_targets = len(job.targets)
    top = min(top, n_targets)
    best = Ranking.unfilled(len(queries), top, n_targets)
    is_exact = np.ones(len(queries), bool)
    targets = np.arange(n_targets)
    with_itself = job.comparison._replace(targets=job.comparison.sources)
    step_work = step_work_of(with_itself, queries, queries)

    def answer(row: int, lower: Int64s) -> None:
        first = np.full(n_targets, queries[row])
        bounds = Bounds.unknown(job.comparison.sources, first, targets)
        bounds.lower[:] = lower
        solver = Solver(backend, job, bounds, budget.deadline(int(step_work[row])))
        with backend.device.activate():
            is_exact[row] = _search(solver, bounds, top, job.costs.typical_edit)
            if not is_exact[row]:
                _fill_places(backend, job, bounds, lower + bounds.lower, top, budget.seconds)
        best.indices[row] = _least(bounds.upper, top)
        best.values[row] = job.costs.value_of(bounds.upper[best.indices[row]])
        bar.advance()

    fitting = backend.batch_size(_PAIRS_AT_ONCE, bytes_each=16) // max(n_targets, 1)
    for start, stop in chunk_ranges(len(queries) if top else 0, fitting):
        lowers = count_filter.bounds(backend, job, queries[start:stop])
        run_in_threads(answer, list(enumerate(lowers, start)))
    return ProvenRanking(best, is_exact)
