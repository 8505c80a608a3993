"""Giving each assignment problem a *team*, which is a thread, a warp or a block, by its width."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...core.devices import Array, Device, dtype_name, to_host
from ...core.keys import group_by_key
from ...core.segments import offsets_of
from ...core.types import Bools, Float64s, Int64s
from ..base import Backend, MatchingPlan, Neighborhoods
from ..matching_passes import passes
from ..problems import Assignments, Problems, cost_limit
from .launch import BLOCK, C_TYPES, Launcher, c_type, constant


class _Team(NamedTuple):
    name: str
    n_threads: int


_TEAMS = (
    _Team("ThreadTeam", 1),
    _Team("WarpTeam", constant("teams.cuh", "WARP")),
    _Team("BlockTeam", BLOCK),
)
_WIDEST_OF_TEAM = (constant("paths.cuh", "THREAD_WIDTH"), constant("paths.cuh", "WARP_WIDTH"))
_SCRATCH_BYTES_PER_COLUMN = 32


class _Launch(NamedTuple):
    """Problems that take one kind of team, and the kernel arguments that describe them."""

    n_problems: int
    widest: int
    arguments: dict[str, Array]


def _by_team(widths: Int64s) -> Iterator[Int64s]:
    """The problems of each kind of team, narrowest first, so that neighbours finish together."""
    order = np.argsort(widths, kind="stable")
    for group in group_by_key(np.searchsorted(_WIDEST_OF_TEAM, widths[order])):
        yield order[group]


def _launch_teams(
    backend: Backend, launcher: Launcher, kernel: str, dtype: str, work: _Launch, **arguments: Array
) -> None:
    """Launch a kernel that calls `solve`, with the scratch memory that its teams need."""
    team = _TEAMS[int(np.searchsorted(_WIDEST_OF_TEAM, work.widest))]
    n_blocks = launcher.blocks_for(work.n_problems * team.n_threads)
    block_reals = None
    block_indices = None
    if team.n_threads == BLOCK:
        fitting = backend.memory_budget() // (_SCRATCH_BYTES_PER_COLUMN * work.widest)
        n_blocks = max(1, min(n_blocks, fitting))
        block_reals = backend.empty((n_blocks, 2, work.widest), dtype)
        block_indices = backend.empty((n_blocks, 3, work.widest), "int32")
    launcher.launch(
        kernel,
        (team.name, C_TYPES[dtype]),
        n_blocks,
        **work.arguments,
        **arguments,
        block_reals=block_reals,
        block_indices=block_indices,
        capacity=work.widest,
    )


def _problem_table(problems: Problems) -> Int64s:
    """(problem, field), with the fields of `Field` in `assign.cu`."""
    first_rows = problems.row_offsets()[:-1]
    slots = np.arange(problems.n_problems)
    return np.column_stack(
        [problems.starts, problems.strides, problems.n_rows, problems.n_columns, first_rows, slots]
    )


def _assignment_launches(device: Device, problems: Problems) -> Iterator[_Launch]:
    def launch_of(table: Array, widest: int) -> _Launch:
        return _Launch(len(table), widest, {"problems": table, "n_problems": len(table)})

    widths = np.maximum(problems.n_rows, problems.n_columns)
    if problems.is_uniform:
        # Every field is linear in the problem's number, so the card can make the table itself.
        first, second = _problem_table(problems._replace(n_problems=2).as_listed())
        numbers = device.arange(problems.n_problems)[:, None]
        table = device.asarray(first) + numbers * device.asarray(second - first)
        yield launch_of(table, int(widths[0]))
        return
    table = _problem_table(problems)
    for members in _by_team(widths):
        yield launch_of(device.asarray(table[members], "int64"), int(widths[members[-1]]))


def assign(
    backend: Backend, launcher: Launcher, costs: Array, problems: Problems, maximize: bool
) -> Assignments:
    dtype = dtype_name(costs)
    columns = backend.device.zeros(problems.total_rows(), "int64") - 1
    totals = backend.device.empty(problems.n_problems, dtype)
    for work in _assignment_launches(backend.device, problems):
        _launch_teams(
            backend,
            launcher,
            "assign",
            dtype,
            work,
            costs=costs,
            sign=-1 if maximize else 1,
            limit=cost_limit(dtype),
            columns=columns,
            totals=totals,
        )
    return Assignments(columns, totals)


class CupyMatchingPlan(MatchingPlan):
    """Everything but the scores, uploaded once: one launch for each pass and kind of team."""

    def __init__(
        self, backend: Backend, launcher: Launcher, a: Neighborhoods, b: Neighborhoods
    ) -> None:
        self._backend = backend
        self._launcher = launcher
        self._n_directions = len(a.directions)
        device = backend.device
        # Sets, so that nothing goes up twice where `a is b`.
        tags = {
            items: device.asarray(np.column_stack([items.labels, items.parts]), "int32")
            for items in {a, b}
        }
        on_card = {lists: lists.to_device(device) for lists in {*a.directions, *b.directions}}
        self._row_tags = tags[a]
        self._column_tags = tags[b]

        self._launches = []
        for one_pass in passes(a, b):
            wide = on_card[one_pass.wide_neighbors]
            narrow = on_card[one_pass.narrow_neighbors]
            of_pass = {
                "by_degree": device.asarray(one_pass.by_degree),
                "wide_indptr": wide.indptr,
                "wide_neighbors": wide.indices,
                "wide_tags": tags[one_pass.wide],
                "narrow_indptr": narrow.indptr,
                "narrow_neighbors": narrow.indices,
                "narrow_tags": tags[one_pass.narrow],
                "wide_step": one_pass.strides.wide,
                "narrow_step": one_pass.strides.narrow,
                "wide_part_step": one_pass.strides.wide_part,
                "narrow_part_step": one_pass.strides.narrow_part,
                "is_symmetric": a is b,
            }
            degrees = one_pass.wide_neighbors.row_lengths()
            for members in _by_team(degrees):
                pair_offsets = offsets_of(one_pass.n_partners[members])
                of_team = {
                    "wide_items": device.asarray(members),
                    "pair_offsets": device.asarray(pair_offsets),
                    "n_wide": len(members),
                }
                widest = int(degrees[members[-1]])
                self._launches.append(_Launch(int(pair_offsets[-1]), widest, of_pass | of_team))

    def sweep(self, scores: Array, out: Array, active: Bools, damping: float) -> Float64s:
        backend = self._backend
        launcher = self._launcher
        matrices = {"scores": scores, "out": out, "active": backend.device.asarray(active)}
        out.fill(0)
        for work in self._launches:
            _launch_teams(backend, launcher, "add_pairs", dtype_name(scores), work, **matrices)

        changes = backend.device.zeros(active.shape, "float64")
        launcher.launch(
            "finish",
            (c_type(scores),),
            launcher.blocks_for(scores.size),
            **matrices,
            row_tags=self._row_tags,
            column_tags=self._column_tags,
            n_rows=scores.shape[0],
            n_columns=scores.shape[1],
            n_column_parts=active.shape[1],
            n_directions=self._n_directions,
            damping=damping,
            changes=changes,
        )
        return to_host(changes)
