"""Batches of assignment problems, by the kernel in `assign.cu`.

One problem cannot use more than one block. So the CPU takes those that might hold a block for too
long, and the large ones of a batch that is too small to fill the card.
"""

import numpy as np

from ...core.devices import Array, Device, dtype_name, to_host
from ...core.segments import concatenated_ranges
from ...core.types import Bools, Int64s
from .. import finishing_time
from ..base import Backend
from ..choice import best_on_cpu
from ..problems import Assignments, Problems, cost_limit
from ..workload import Operation, Workload
from . import teams
from .launch import Launcher

_WORTH_MOVING_SECONDS = 0.01
"""A problem that a block solves in fewer seconds stays on the card."""
_SCIPY_SECONDS_PER_COST = 5e-8


def _workload(problems: Problems, chosen: Bools) -> Workload:
    sizes = (problems.n_rows * problems.n_columns)[chosen]
    n_costs = float(sizes.sum()) * (problems.n_problems if problems.is_uniform else 1)
    seconds = _SCIPY_SECONDS_PER_COST * n_costs
    return Workload(seconds, (Operation.ASSIGNMENTS,), largest_share=sizes.max() / n_costs)


def _is_for_the_cpu(launcher: Launcher, problems: Problems) -> Bools:
    """Tell for each problem, or once for a uniform batch, whether the CPU should solve it."""
    heights, widths = problems.wide_shapes()
    is_too_long = heights > teams.tallest_for_a_block(launcher, widths)
    seconds = teams.usual_seconds(teams.team_numbers(heights, widths), heights, widths)
    is_large = (seconds > _WORTH_MOVING_SECONDS) & ~is_too_long
    if not is_large.any():
        return is_too_long
    total = seconds[is_large].sum() * (problems.n_problems if problems.is_uniform else 1)
    on_card = max(seconds[is_large].max(), total / launcher.resident_blocks)
    cpu_is_faster = finishing_time.on_cpu(_workload(problems, is_large)) < on_card
    return is_too_long | (is_large & cpu_is_faster)


def solvers_of(backend: Backend, launcher: Launcher, problems: Problems) -> set[str]:
    for_cpu = _is_for_the_cpu(launcher, problems)
    names = set() if for_cpu.all() else {backend.name}
    if for_cpu.any():
        names.add(best_on_cpu(_workload(problems, for_cpu).scipy_seconds).name)
    return names


def _problem_table(problems: Problems) -> Int64s:
    """Return a table of (problem, field), with the fields of `Field` in `assign.cu`."""
    first_rows = problems.row_offsets()[:-1]
    slots = np.arange(problems.n_problems)
    return np.column_stack(
        [problems.starts, problems.strides, problems.n_rows, problems.n_columns, first_rows, slots]
    )


def _uniform_table(device: Device, problems: Problems) -> Array:
    """Make the table of a uniform batch on the card.

    Every field is linear in the problem's number.
    """
    first, second = _problem_table(problems._replace(n_problems=2).as_listed())
    numbers = device.arange(problems.n_problems)[:, None]
    return device.asarray(first) + numbers * device.asarray(second - first)


def _fetched(costs: Array, problems: Problems) -> np.ndarray:
    """Return the costs of some large problems, on the host and without gaps."""
    matrices = []
    for start, stride, height, width in zip(
        problems.starts, problems.strides, problems.n_rows, problems.n_columns
    ):
        span = to_host(costs[int(start) : int(start + (height - 1) * stride + width)])
        steps = (int(stride) * span.itemsize, span.itemsize)
        matrices.append(np.lib.stride_tricks.as_strided(span, (height, width), steps))
    return np.concatenate(matrices, axis=None)


def _solve_on_cpu(
    device: Device,
    costs: Array,
    problems: Problems,
    for_cpu: Bools,
    maximize: bool,
    out: Assignments,
) -> None:
    cpu = best_on_cpu(_workload(problems, for_cpu).scipy_seconds)
    chosen = np.flatnonzero(np.broadcast_to(for_cpu, problems.n_problems))
    some = problems.as_listed().take(chosen)
    packed = Problems.packed(some.n_rows, some.n_columns)
    columns, totals = cpu.assign(_fetched(costs, some), packed, maximize)
    rows = concatenated_ranges(problems.row_offsets()[chosen], some.n_rows)
    out.columns[device.asarray(rows)] = device.asarray(columns, "int64")
    out.totals[device.asarray(chosen)] = device.asarray(totals, dtype_name(costs))


def assign(
    backend: Backend, launcher: Launcher, costs: Array, problems: Problems, maximize: bool
) -> Assignments:
    device = backend.device
    dtype = dtype_name(costs)
    columns = device.zeros(problems.total_rows(), "int64") - 1
    out = Assignments(columns, device.empty(problems.n_problems, dtype))
    heights, widths = problems.wide_shapes()
    numbers = teams.team_numbers(heights, widths)
    seconds = teams.worst_seconds(numbers, heights, widths)
    for_cpu = _is_for_the_cpu(launcher, problems)
    on_card = np.flatnonzero(~for_cpu)

    host_table = None if problems.is_uniform else _problem_table(problems)
    for team, places in teams.by_team(numbers[on_card], widths[on_card]):
        members = on_card[places]
        if host_table is None:
            table = _uniform_table(device, problems)
            counts = np.array([problems.n_problems])
        else:
            table = device.asarray(host_table[members], "int64")
            counts = np.ones(len(members), np.int64)
        plan = teams.LaunchPlan(backend, launcher, team, int(widths[members[-1]]))
        for start, stop in plan.launches(counts, seconds[members]):
            plan.launch(
                "assign",
                dtype,
                stop - start,
                costs=costs,
                problems=table[start:stop],
                n_problems=stop - start,
                sign=-1 if maximize else 1,
                limit=cost_limit(dtype),
                columns=out.columns,
                totals=out.totals,
            )
    if for_cpu.any():
        _solve_on_cpu(device, costs, problems, for_cpu, maximize, out)
    return out
