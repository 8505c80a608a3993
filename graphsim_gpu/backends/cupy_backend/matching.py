"""The neighbor-matching sweep, by the kernels in `matching.cu`.

A wide item's partners come in order of degree, so they fall into a few *runs*: those of degree 0
or 1, which need no solver; the flat problems; the rest that a block can finish in time; and the
hubs, whose costs are gathered and given to `Backend.assign`.
"""

from typing import NamedTuple

import numpy as np

from ...core.devices import Array, dtype_name, to_host
from ...core.segments import Range, chunk_segments, concatenated_ranges, offsets_of
from ...core.sparse import Csr
from ...core.types import Bools, Float64s, Int64s
from ..base import Backend, MatchingPlan, Neighborhoods
from ..matching_passes import Pass, passes
from ..problems import Problems
from . import teams
from .launch import Launcher, c_type

_ONE_THREAD_SCANS_UP_TO = 32
_HUB_COSTS_AT_ONCE = 2**24


class _Runs(NamedTuple):
    """Run i pairs the wide item `items[i]` with `by_degree[firsts[i] : firsts[i] + counts[i]]`."""

    items: Int64s
    firsts: Int64s
    counts: Int64s

    @classmethod
    def between(cls, cuts: Int64s) -> "_Runs":
        """Return the runs between `cuts` that are not empty.

        Each wide item has a rising row of cuts.
        """
        counts = np.diff(cuts, axis=1)
        items, places = np.nonzero(counts)
        return cls(items, cuts[items, places], counts[items, places])


def _runs_of(launcher: Launcher, one_pass: Pass) -> tuple[_Runs, _Runs]:
    """Return the runs that the kernel solves, and the runs of hubs."""
    narrow_degrees = one_pass.narrow_neighbors.row_lengths()[one_pass.by_degree]
    tallest = teams.tallest_for_a_block(launcher, one_pass.wide_neighbors.row_lengths())
    heights = np.minimum(tallest[:, None], [-1, 1, teams.WIDE_WARP_HEIGHT, tallest.max(initial=1)])
    n_partners = one_pass.n_partners[:, None]
    cuts = np.minimum(np.searchsorted(narrow_degrees, heights, "right"), n_partners)
    return _Runs.between(cuts), _Runs.between(np.hstack([cuts[:, -1:], n_partners]))


class _Launch(NamedTuple):
    plan: teams.LaunchPlan
    pairs: Range
    arguments: dict[str, Array]


class _Hubs(NamedTuple):
    """The pairs of one pass that are too large for the kernel. The lists are on the card."""

    of_pass: Pass
    wide_items: Int64s
    narrow_items: Int64s
    wide_neighbors: Csr
    narrow_neighbors: Csr


class CupyMatchingPlan(MatchingPlan):
    """All of a neighbor matching but its scores, uploaded once."""

    def __init__(
        self, backend: Backend, launcher: Launcher, a: Neighborhoods, b: Neighborhoods
    ) -> None:
        self._backend = backend
        self._launcher = launcher
        self._n_directions = len(a.directions)
        self._is_symmetric = a is b
        device = backend.device
        # Sets, so that nothing goes up twice where `a is b`.
        tags = {
            items: device.asarray(np.column_stack([items.labels, items.parts]), "int32")
            for items in {a, b}
        }
        on_card = {lists: lists.to_device(device) for lists in {*a.directions, *b.directions}}
        self._row_tags = tags[a]
        self._column_tags = tags[b]

        self._launches: list[_Launch] = []
        self._hubs: list[_Hubs] = []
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
                "is_symmetric": self._is_symmetric,
            }
            runs, hubs = _runs_of(launcher, one_pass)
            self._plan_launches(one_pass, runs, of_pass)
            if len(hubs.items):
                partners = one_pass.by_degree[concatenated_ranges(hubs.firsts, hubs.counts)]
                items = np.repeat(hubs.items, hubs.counts)
                self._hubs.append(_Hubs(one_pass, items, partners, wide, narrow))

    def _plan_launches(self, one_pass: Pass, runs: _Runs, of_pass: dict[str, Array]) -> None:
        device = self._backend.device
        widths = one_pass.wide_neighbors.row_lengths()[runs.items]
        last_partners = one_pass.by_degree[runs.firsts + runs.counts - 1]
        heights = one_pass.narrow_neighbors.row_lengths()[last_partners]
        scanners = np.where(widths <= _ONE_THREAD_SCANS_UP_TO, teams.THREAD, teams.WARP)
        numbers = np.where(heights <= 1, scanners, teams.team_numbers(heights, widths))
        seconds = teams.worst_seconds(numbers, heights, widths)
        for team, members in teams.by_team(numbers, widths):
            plan = teams.LaunchPlan(self._backend, self._launcher, team, int(widths[members[-1]]))
            arguments = of_pass | {
                "wide_items": device.asarray(runs.items[members]),
                "first_partners": device.asarray(runs.firsts[members]),
                "pair_offsets": device.asarray(offsets_of(runs.counts[members])),
                "n_runs": len(members),
            }
            for pairs in plan.launches(runs.counts[members], seconds[members]):
                self._launches.append(_Launch(plan, pairs, arguments))

    def _add_hubs(self, hubs: _Hubs, scores: Array, out: Array, active: Bools) -> None:
        """Do what `add_pairs` does, for pairs so large that a loop over them costs nothing."""
        device = self._backend.device
        wide, narrow, wide_lists, narrow_lists, _, _, strides = hubs.of_pass
        u = hubs.wide_items
        v = hubs.narrow_items
        parts = wide.parts[u] * strides.wide_part + narrow.parts[v] * strides.narrow_part
        is_needed = (wide.labels[u] == narrow.labels[v]) & active.ravel()[parts]
        u = u[is_needed]
        v = v[is_needed]
        widths = wide_lists.row_lengths()[u]
        heights = narrow_lists.row_lengths()[v]

        def neighbors(on_card: Csr, on_host: Csr, item: int) -> Array:
            start, stop = on_host.indptr[item : item + 2].tolist()
            return device.asarray(on_card.indices[start:stop], "int64")

        def gathered(wide_item: int, narrow_item: int) -> Array:
            columns = neighbors(hubs.wide_neighbors, wide_lists, wide_item) * strides.wide
            rows = neighbors(hubs.narrow_neighbors, narrow_lists, narrow_item) * strides.narrow
            return scores.reshape(-1)[(rows[:, None] + columns).reshape(-1)]

        for start, stop in chunk_segments(offsets_of(widths * heights), _HUB_COSTS_AT_ONCE):
            some = slice(start, stop)
            problems = Problems.packed(heights[some], widths[some])
            job = "matching the neighbours of two hubs"
            self._backend.require_memory(24 * problems.most_entries(), job, "pass device='cpu'")
            costs = device.xp.concat(list(map(gathered, u[some], v[some])))
            weights = self._backend.assign(costs, problems, maximize=True).totals
            updates = weights / device.asarray(widths[some], dtype_name(scores))
            cells = u[some] * strides.wide + v[some] * strides.narrow
            out.reshape(-1)[device.asarray(cells)] += updates
            if self._is_symmetric:
                mirrored = v[some] * strides.wide + u[some] * strides.narrow
                updates *= device.asarray(cells != mirrored)
                out.reshape(-1)[device.asarray(mirrored)] += updates

    def sweep(self, scores: Array, out: Array, active: Bools, damping: float) -> Float64s:
        backend = self._backend
        launcher = self._launcher
        matrices = {"scores": scores, "out": out, "active": backend.device.asarray(active)}
        out.fill(0)
        for plan, (start, stop), arguments in self._launches:
            pairs = {"first_pair": start, "last_pair": stop}
            plan.launch(
                "add_pairs", dtype_name(scores), stop - start, **matrices, **arguments, **pairs
            )
        for hubs in self._hubs:
            self._add_hubs(hubs, scores, out, active)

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
