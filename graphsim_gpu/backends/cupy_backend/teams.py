"""Giving each assignment problem a thread, a warp or a block, and launching on them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...core.devices import Array, dtype_name, to_host
from ...core.keys import group_by_key
from ...core.segments import offsets_of
from ..base import Backend, Neighborhoods, Problems, cost_limit
from ..matching_passes import passes
from .launch import BLOCK, C_TYPES, Launcher, c_type, constant

_WIDTHS = [constant("paths.cuh", name) for name in ("THREAD_WIDTH", "WARP_WIDTH")]
_TEAMS = [("ThreadTeam", 1), ("WarpTeam", 32), ("BlockTeam", BLOCK)]


def _size_classes(widths: np.ndarray) -> Iterator[np.ndarray]:
    """The problems of each class, narrowest first, so that neighbouring teams finish together."""
    order = np.argsort(widths, kind="stable")
    return (order[group] for group in group_by_key(np.searchsorted(_WIDTHS, widths[order])))


def _launch_teams(
    backend: Backend, launch: Launcher, kernel: str, dtype: str, count: int, widest: int, *rest: Any
) -> None:
    team, size = _TEAMS[int(np.searchsorted(_WIDTHS, widest))]
    blocks, scratch = launch.blocks_for(count * size), [None, None]
    if size == BLOCK:
        blocks = max(1, min(blocks, backend.budget() // (32 * widest)))
        scratch = [
            backend.empty((blocks, 2, widest), dtype),
            backend.empty((blocks, 3, widest), "int32"),
        ]
    launch(kernel, (team, C_TYPES[dtype]), blocks, *rest, *scratch, widest)


def _tables(backend: Backend, problems: Problems) -> Iterator[tuple[Array, int]]:
    """For each size class, its rows of the kernel's `Field`s and its greatest width."""
    place, count = backend.device, len(problems.starts)
    if problems.is_uniform:
        stride, height, width = (int(field[0]) for field in problems[1:])
        first, step = np.array(
            [[0, stride, height, width, 0, 0], [height * width, 0, 0, 0, height, 1]]
        )
        yield (
            place.arange(count)[:, None] * place.asarray(step) + place.asarray(first),
            max(height, width),
        )
        return
    table = np.column_stack([*problems, problems.first_rows()[:-1], np.arange(count)])
    widths = np.maximum(problems.n_rows, problems.n_columns)
    for members in _size_classes(widths):
        yield place.asarray(table[members], "int64"), int(widths[members[-1]])


def assign(
    backend: Backend, launch: Launcher, costs: Array, problems: Problems, maximize: bool
) -> tuple[Array, Array]:
    place, dtype = backend.device, dtype_name(costs)
    columns = place.zeros(problems.total_rows(), "int64") - 1
    totals = place.empty(len(problems.starts), dtype)
    for table, widest in _tables(backend, problems):
        arguments = costs, table, len(table), -1 if maximize else 1, cost_limit(dtype)
        _launch_teams(
            backend, launch, "assign", dtype, len(table), widest, *arguments, columns, totals
        )
    return columns, totals


class Plan:
    """Everything but the scores, uploaded once: one launch for each pass and size class."""

    def __init__(
        self, backend: Backend, launch: Launcher, a: Neighborhoods, b: Neighborhoods
    ) -> None:
        self._backend, self._launch, self._n_sides = backend, launch, len(a.sides)
        place = backend.device
        tags = {n: place.asarray(np.column_stack([n.labels, n.owners]), "int32") for n in {a, b}}
        sides = {side: side.to_device(place) for side in {*a.sides, *b.sides}}
        self._tags = tags[a], tags[b]
        self._launches = []
        for part in passes(a, b):
            wide, narrow = sides[part.wide_side], sides[part.narrow_side]
            shared = (
                place.asarray(part.by_degree),
                *(wide.indptr, wide.indices, tags[part.wide]),
                *(narrow.indptr, narrow.indices, tags[part.narrow]),
                *part.steps,
                a is b,
            )
            degrees = part.wide_side.row_lengths()
            for members in _size_classes(degrees):
                first_pairs = offsets_of(part.n_partners[members])
                own = place.asarray(members), place.asarray(first_pairs), len(members)
                self._launches.append(
                    (int(first_pairs[-1]), int(degrees[members[-1]]), own + shared)
                )

    def sweep(self, scores: Array, out: Array, active: np.ndarray, damping: float) -> np.ndarray:
        backend, launch, dtype = self._backend, self._launch, dtype_name(scores)
        matrices = scores, out, backend.device.asarray(active)
        out.fill(0)
        for n_pairs, widest, rest in self._launches:
            _launch_teams(backend, launch, "add_pairs", dtype, n_pairs, widest, *matrices, *rest)
        changes = backend.device.zeros(active.shape, "float64")
        sizes = *self._tags, *scores.shape, active.shape[1], self._n_sides, damping, changes
        launch("finish", (c_type(scores),), launch.blocks_for(scores.size), *matrices, *sizes)
        return to_host(changes)
