"""Whole commands on large files, start-up included."""

import json
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

import graphsim_gpu as gs
from graphsim_gpu.graph.names import name_array, stable_hash
from graphsim_gpu.graph.synthetic import heavy_tailed_edges

from . import deltacon_peers as peers
from .deltacon import MILLION, TOL, fewest_sweeps, groups_of, pair_of
from .harness import Row, Timing, duration, in_turns, require_close, run_python, speedup, timed

graphsim = partial(run_python, "-m", "graphsim_gpu")


def edge_table(n_nodes: int, n_edges: int) -> Any:
    """The heavy-tailed graph as a Polars table, with either end of an edge first."""
    import polars

    random = np.random.default_rng(1)
    low, high = heavy_tailed_edges(n_nodes, n_edges)
    is_flipped = random.random(n_edges) < 0.5
    ends = {"source": np.where(is_flipped, high, low), "target": np.where(is_flipped, low, high)}
    return polars.DataFrame(ends).cast(polars.Int32)


def two_days(table: Any) -> list[Any]:
    """The table, and the same less 1% of its rows, in another order."""
    return [table, table[len(table) // 100 :].sample(fraction=1, shuffle=True, seed=0)]


def of_the_command(timing: Timing) -> Timing:
    """With that process's memory, and its JSON as the result."""
    return Timing(timing.seconds, timing.result.peak_bytes, json.loads(timing.result.output))


def _matrix(table: Any) -> sparse.csr_array:
    weights = table["weight"].to_numpy() if "weight" in table.columns else np.ones(len(table))
    ends = (table["source"].to_numpy(), table["target"].to_numpy())
    listed = sparse.csr_array((weights, ends), shape=(MILLION, MILLION))
    return listed + listed.T


def _against_polars(case: str, table: Any, prefix: str | None = None) -> Row:
    """With a `prefix`, names are text."""
    import polars

    tables = two_days(table)
    groups = peers_groups = groups_of(MILLION)
    if prefix:
        names = name_array(f"{prefix}{node}" for node in range(MILLION))
        groups = (stable_hash(names, 0) % np.uint64(peers.N_GROUPS)).astype(int)
        used = np.union1d(table["source"], table["target"])
        peers_groups = groups[used[np.argsort(names[used])]]
    count, truth = fewest_sweeps(*map(_matrix, tables), groups, "float32")

    with tempfile.TemporaryDirectory() as folder:
        a, b, saved = (Path(folder, name) for name in ("a.csv", "b.csv", "groups.npy"))
        np.save(saved, peers_groups)
        for path, own in zip((a, b), tables):
            if prefix:
                own = own.select(
                    polars.format(prefix + "{}", end).alias(end) for end in own.columns
                )
            own.write_csv(path)
        compare = partial(graphsim, "compare", a, b, "--json")
        compare()  # It may have kernels to compile.
        mine, peer = in_turns([compare, partial(run_python, peers.__file__, a, b, saved, count)], 2)
    mine = of_the_command(mine)
    for distance in (mine.result["distance"], float(peer.result.output)):
        require_close(distance, truth, TOL)
    return speedup(f"`compare`, {case}: Polars + float32 SciPy", peer.seconds, mine, 4)


def csv(data: Path | None) -> Iterator[Row]:
    table = edge_table(MILLION, 10 * MILLION)
    weights = np.random.default_rng(2).uniform(0.1, 2, len(table)).round(3)
    yield _against_polars("CSV, integer names", table)
    yield _against_polars("CSV with weights", table.with_columns(weight=weights))
    yield _against_polars("CSV, text names", table, prefix="user_")


def stored(data: Path | None) -> Iterator[Row]:
    graphs = pair_of(heavy_tailed_edges(MILLION, 10 * MILLION), MILLION)
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, name) for name in ("a.arrow", "b.arrow", "tiny.csv")]
        a, b, tiny = paths
        for graph, path in zip(graphs, paths):
            graph.save(path)
        tiny.write_text("".join(f"{node},{node + 1}\n" for node in range(2000)))
        compare = partial(graphsim, "compare", a, b, "--json")
        start_up = partial(graphsim, "compare", tiny, tiny, "--backend", "numba")
        mine, idle, solve = in_turns([compare, start_up, partial(gs.deltacon, *graphs)], 4)
        cold = timed(partial(compare, NUMBA_CACHE_DIR=f"{folder}/empty"), 1)
    require_close(of_the_command(mine).result["distance"], solve.result.distance, 0)
    detail = f"start-up takes {duration(idle.seconds)}, and the solve {duration(solve.seconds)}"
    yield Row("`compare`, stored graphs", duration(mine.seconds), detail=detail)
    yield Row("The same, with kernels yet to compile", duration(cold.seconds))


def timeline(data: Path | None) -> Iterator[Row]:
    import polars

    table = edge_table(MILLION, 10 * MILLION)
    seconds = np.random.default_rng(2).integers(30 * 86_400, size=len(table))
    times = polars.Series((np.datetime64("2026-03-01") + seconds.astype("m8[s]")).astype("M8[ms]"))
    days = (table.filter(seconds // 86_400 == day) for day in (28, 29))
    last_step = gs.deltacon(*map(_matrix, days)).distance
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "timed.csv")
        table.with_columns(time=times.dt.strftime("%Y-%m-%dT%H:%M:%S")).write_csv(path)
        mine = of_the_command(timed(partial(graphsim, "timeline", path, "--json")))
    require_close(1 / mine.result["similarities"][-1] - 1, last_step, TOL)
    detail = f"peak {mine.peak_bytes / 1e6:,.0f} MB"
    yield Row("`timeline`, 10M rows with ISO times, 30 days", duration(mine.seconds), detail=detail)


CASES = [csv, stored, timeline]
