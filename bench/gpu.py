"""The cupy backend beside plain cuSPARSE sweeps and the tuned CPU path. Transfers are included."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import graphsim_gpu as gs
from graphsim_gpu.graph.synthetic import heavy_tailed_edges

from . import deltacon, deltacon_peers
from .harness import CannotRunError, Row, data_file, require_close, speedup, timed
from .matching import EMAIL


def _require_card() -> None:
    if "cupy" not in gs.available_backends():
        raise CannotRunError("no GPU here; see graphsim doctor")


def million_nodes(data: Path | None) -> Iterator[Row]:
    _require_card()
    a, b = deltacon.pair_of(heavy_tailed_edges(10**6, 10**7), 10**6)
    problem = a.to_scipy(), b.to_scipy(), deltacon.groups_of(10**6)
    count, truth = deltacon.fewest_sweeps(*problem)
    mine = deltacon.ours(a, b, 5, "cupy")
    peer = timed(partial(deltacon_peers.cusparse_distance, *problem, count), 5)
    for distance in (mine.result.distance, peer.result):
        require_close(distance, truth, deltacon.TOL)
    yield speedup("GPU DeltaCon, 1M nodes: cuSPARSE sweeps", peer.seconds, mine, 2)
    yield speedup(
        "GPU DeltaCon, 1M nodes: numba", deltacon.ours(a, b, backend="numba").seconds, mine, None
    )


def assignment(data: Path | None) -> Iterator[Row]:
    _require_card()
    for count, size in ((200_000, 4), (10_000, 32), (1000, 256)):
        solve = partial(gs.linear_assignment, np.random.default_rng(0).random((count, size, size)))
        mine, cpu = (timed(partial(solve, backend=name)) for name in ("cupy", "numba"))
        require_close(mine.result.totals.sum(), cpu.result.totals.sum(), 1e-12)
        # The backend may hand large problems to the CPU, and the row must say so.
        case = f"Assignment on {mine.result.backend}, {count:,} of {size}x{size}: numba"
        yield speedup(case, cpu.seconds, mine, None)


def email(data: Path | None) -> Iterator[Row]:
    _require_card()
    match = partial(gs.neighbor_matching, gs.read_graph(data_file(data, EMAIL)))
    mine, cpu = (timed(partial(match, backend=name)) for name in ("cupy", "numba"))
    require_close(mine.result.scores.sum(), cpu.result.scores.sum(), 1e-9)
    yield speedup("GPU neighbor matching, arenas-email: numba", cpu.seconds, mine, 20)


CASES = [million_nodes, assignment, email]
