"""Giving each assignment problem a *team*, which is a thread, a warp or a block, by its shape.

A problem's `height` is its shorter side here, and its `width` the longer. Times are on paper, for
a slow card. A search closes one column in each *round*, and a round is bound by latency.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...core.devices import Array
from ...core.keys import group_by_key
from ...core.segments import Range, offsets_of
from ...core.types import Float64s, Int64s
from ..base import Backend
from .launch import BLOCK, C_TYPES, Launcher, constant, divide_up


class Team(NamedTuple):
    name: str
    n_threads: int
    needs_scratch: bool


_WARP = constant("teams.cuh", "WARP")
TEAMS = (
    Team("ThreadTeam", 1, needs_scratch=False),
    Team("WarpTeam", _WARP, needs_scratch=False),
    Team("WideWarpTeam", _WARP, needs_scratch=True),
    Team("BlockTeam", BLOCK, needs_scratch=True),
)
THREAD, WARP, WIDE_WARP, WHOLE_BLOCK = range(len(TEAMS))
_N_THREADS = np.array([team.n_threads for team in TEAMS])

_THREAD_WIDTH = constant("paths.cuh", "THREAD_WIDTH")
_WARP_WIDTH = constant("paths.cuh", "WARP_WIDTH")
WIDE_WARP_HEIGHT = 16
_WIDE_WARP_WIDTH = 4096

_ROUND_SECONDS = 1e-6
_SECONDS_PER_COLUMN = 0.5e-6
"""A round takes so many seconds for each column that a thread has to itself."""
_SCRATCH_BYTES_PER_COLUMN = 32
_MOST_SCRATCH_BYTES = 2**28


def team_numbers(heights: Int64s, widths: Int64s) -> Int64s:
    """Return each problem's team, as a position in `TEAMS`."""
    is_flat = (heights <= WIDE_WARP_HEIGHT) & (widths <= _WIDE_WARP_WIDTH)
    conditions = [widths <= _THREAD_WIDTH, widths <= _WARP_WIDTH, is_flat]
    return np.select(conditions, [THREAD, WARP, WIDE_WARP], WHOLE_BLOCK)


def _round_seconds(teams: Int64s | int, widths: Int64s) -> Float64s:
    return _ROUND_SECONDS + _SECONDS_PER_COLUMN * np.ceil(widths / _N_THREADS[teams])


def worst_seconds(teams: Int64s, heights: Int64s, widths: Int64s) -> Float64s:
    """Return each problem's longest time. Row i takes at most i rounds, and one more to check."""
    return (heights * (heights + 3) / 2 + 1) * _round_seconds(teams, widths)


def usual_seconds(teams: Int64s, heights: Int64s, widths: Int64s) -> Float64s:
    """Return each problem's usual time, by a fit to the rounds that real scores take."""
    return 1.3 * heights**1.5 * _round_seconds(teams, widths)


def tallest_for_a_block(launcher: Launcher, widths: Int64s) -> Int64s:
    """Return the heights up to which a block is sure to finish in time."""
    n_rounds = launcher.team_seconds / _round_seconds(WHOLE_BLOCK, widths)
    return np.maximum(np.sqrt(2 * n_rounds).astype(np.int64) - 2, 1)


def by_team(teams: Int64s, widths: Int64s) -> Iterator[tuple[Team, Int64s]]:
    """Yield the problems to launch together, narrowest first, so that neighbours end together."""
    order = np.argsort(widths, kind="stable")
    # Scratch is sized to the widest problem of a launch, so those are within a factor of 8.
    width_classes = np.where(teams >= WIDE_WARP, np.log2(np.maximum(widths, 1)) // 3, 0)
    keys = teams * 64 + width_classes.astype(np.int64)
    for group in group_by_key(keys[order]):
        members = order[group]
        yield TEAMS[teams[members[0]]], members


class LaunchPlan:
    """The launches of one kind of team on a card, for problems up to `widest`."""

    def __init__(self, backend: Backend, launcher: Launcher, team: Team, widest: int) -> None:
        self._backend = backend
        self._launcher = launcher
        self._team = team
        self._widest = widest
        self._teams_in_block = BLOCK // team.n_threads
        self._most_blocks = launcher.most_blocks
        if team.needs_scratch:
            block_bytes = _SCRATCH_BYTES_PER_COLUMN * widest * self._teams_in_block
            fitting = min(backend.memory_budget(), _MOST_SCRATCH_BYTES) // block_bytes
            self._most_blocks = max(1, min(self._most_blocks, fitting))

    def launches(self, counts: Int64s, seconds: Float64s) -> list[Range]:
        """Cut a row of problems, of which each `counts[i]` take `seconds[i]` apiece at worst."""
        at_once = min(self._launcher.resident_blocks, self._most_blocks) * self._teams_in_block
        problems_so_far = offsets_of(counts)
        seconds_so_far = np.append(0, np.cumsum(counts * seconds))
        moments = np.arange(0, seconds_so_far[-1], self._launcher.launch_seconds * at_once)
        starts = np.interp(moments, seconds_so_far, problems_so_far).astype(np.int64)
        cuts = np.unique(np.append(starts, problems_so_far[-1])).tolist()
        return list(map(Range, cuts, cuts[1:]))

    def launch(self, kernel: str, dtype: str, n_problems: int, /, **arguments: Array) -> None:
        """Launch a kernel that calls `solve`, with the scratch memory that its teams need."""
        n_blocks = min(divide_up(n_problems, self._teams_in_block), self._most_blocks)
        reals = None
        indices = None
        if self._team.needs_scratch:
            n_teams = n_blocks * self._teams_in_block
            reals = self._backend.empty((n_teams, 2, self._widest), dtype)
            indices = self._backend.empty((n_teams, 3, self._widest), "int32")
        self._launcher.launch(
            kernel,
            (self._team.name, C_TYPES[dtype]),
            n_blocks,
            **arguments,
            team_reals=reals,
            team_indices=indices,
            capacity=self._widest,
        )
