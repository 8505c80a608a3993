"""The program in the hands of HiGHS: relaxed, by its interior point method, and then whole."""

import math
import threading
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ....core.types import Int64s
from ....runtime.background import interruptibly
from ..comparison import UNMAPPED
from .certificate import Solution
from .model import Program

if TYPE_CHECKING:
    from highspy import Highs

_MARGIN = 0.5
"""A branch is dropped only if it falls short by this share of a step."""
_MOST_STEPS = 10**5
"""Up to so many steps in all, the margin is fifty times what HiGHS's tolerance of 1e-7 can hide."""
_BRANCHING_OPTIONS = {
    # Cuts and strong branching cost more than they save, and our own heuristics are faster.
    "mip_pool_soft_limit": 1,
    "mip_lp_age_limit": 1,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


class Branched(NamedTuple):
    """The outcome of branching.

    Attributes:
        mapping: The best that it found, from the source, or `None`.
        most_gain: No mapping gains more. It is `None` if that is not proven.
    """

    mapping: Int64s | None
    most_gain: int | None
    is_finished: bool


def _gains(program: Program) -> Int64s:
    return np.concatenate([program.pair_gains, program.link_gains])


def _solved(program: Program, scale: int, is_whole: bool, **options: float | str) -> "Highs":
    """Return HiGHS once it has run on the program, whose gains it sees divided by `scale`."""
    import highspy

    highs = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        highs.setOptionValue(name, value)
    matrix = program.constraints()
    n_rows, n_columns = matrix.shape
    is_integer = is_whole & (np.arange(n_columns) < len(program.pair_gains))
    highs.passModel(
        n_columns,
        n_rows,
        matrix.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        -_gains(program) / scale,
        np.zeros(n_columns),
        np.ones(n_columns) if is_whole else np.full(n_columns, math.inf),
        np.full(n_rows, -math.inf),
        (np.arange(n_rows) >= len(program.slot_pairs)).astype(float),
        matrix.indptr.astype(np.int32),
        matrix.indices.astype(np.int32),
        matrix.data,
        is_integer.astype(np.int32),
    )
    is_left = threading.Event()
    for callback in (highs.cbSimplexInterrupt, highs.cbIpmInterrupt, highs.cbMipInterrupt):
        callback.subscribe(lambda event: event.interrupt(is_left.is_set()))
    interruptibly(highs.run, on_leaving=is_left.set)
    return highs


def relaxing_nanoseconds(program: Program) -> int:
    return int(10**7 + 1200 * program.n_variables**1.5)


def relaxed(program: Program, seconds: float) -> Solution | None:
    """Return the relaxed program's solution, or `None` if the time was too short for any.

    It lies in the middle of the optimal ones, whose prices fix more variables than a vertex's do.
    """
    scale = int(_gains(program).max(initial=1))
    options = {"solver": "ipm", "run_crossover": "off", "presolve": "off"}
    solution = _solved(program, scale, False, time_limit=seconds, **options).getSolution()
    if not (solution.value_valid and solution.dual_valid):
        return None
    return Solution(np.array(solution.col_value), -scale * np.array(solution.row_dual))


def branched(program: Program, least_gain: int, seconds: float) -> Branched:
    """Look for the best mapping among those that gain at least so much."""
    from highspy import HighsModelStatus

    gains = _gains(program)
    step = max(int(np.gcd.reduce(gains)), 1)
    is_provable = max(least_gain, int(np.abs(gains).max())) <= _MOST_STEPS * step
    scale = step if is_provable else int(np.abs(gains).max())
    least_steps = -(-least_gain // step)
    highs = _solved(
        program,
        scale,
        True,
        time_limit=seconds,
        objective_bound=-(least_steps - _MARGIN) * step / scale,
        mip_abs_gap=_MARGIN * step / scale,
        mip_rel_gap=0.0,
        **_BRANCHING_OPTIONS,
    )
    mapping = None
    most_gain = least_gain - 1
    if (solution := highs.getSolution()).value_valid:
        is_chosen = np.array(solution.col_value[: len(program.pair_gains)]) > 0.5
        mapping = np.full(program.n_source, UNMAPPED)
        mapping[program.sources[is_chosen]] = program.targets[is_chosen]
        is_kept = is_chosen[program.link_ends].all(axis=1)
        most_gain = max(most_gain, int(gains[np.concatenate([is_chosen, is_kept])].sum()))
    status = highs.getModelStatus()
    is_proven = is_provable and status in (HighsModelStatus.kOptimal, HighsModelStatus.kInfeasible)
    is_finished = status != HighsModelStatus.kTimeLimit
    return Branched(mapping, most_gain if is_proven else None, is_finished)
