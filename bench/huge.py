"""Cases for a machine with 24 GB, which run only when named. Their files go to `TMPDIR`."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import graphsim_gpu as gs

from .deltacon import MILLION
from .files import edge_table, graphsim, of_the_command, two_days
from .harness import Row, Timing, duration, timed, under


def _compare_csv(n_nodes: int) -> Timing:
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, name) for name in ("a.csv", "b.csv")]
        for path, table in zip(paths, two_days(edge_table(n_nodes, 10 * n_nodes))):
            table.write_csv(path)
        return of_the_command(timed(partial(graphsim, "compare", *paths, "--json"), 2))


def hundred_million(data: Path | None) -> Iterator[Row]:
    small, large = map(_compare_csv, (MILLION, 10 * MILLION))
    case = "`compare`, CSV, 100M edges"
    detail = f"{duration(large.seconds)} against {duration(small.seconds)} for 10M"
    yield Row(case, f"{large.seconds / small.seconds:.1f}x the time", "about 10x", None, detail)
    yield under(f"{case}: memory", large.peak_bytes / 1e9, 8, "GB", "whole process")


def _edge_batches(n_nodes: int, n_edges: int, n_batches: int) -> Iterator[list[np.ndarray]]:
    """Heavy-tailed, as `heavy_tailed_edges` is, but with the few repeats left in."""
    random = np.random.default_rng(0)
    node_of_rank = random.permutation(n_nodes).astype(np.int32)
    for _ in range(n_batches):
        ranks = random.uniform(1, n_nodes ** (1 / 3), (2, n_edges // n_batches)) ** 3
        yield list(node_of_rank[ranks.astype(np.int32) - 1])


def billion(data: Path | None) -> Iterator[Row]:
    n_nodes = 25 * MILLION
    n_edges = 507 * MILLION
    ends = np.empty((2, n_edges), np.int32)
    for own, batch in zip(np.split(ends, 100, axis=1), _edge_batches(n_nodes, n_edges, 100)):
        own[:] = batch
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, name) for name in ("a.arrow", "b.arrow")]
        for path, skipped in zip(paths, (0, n_edges // 100)):
            graph = gs.Graph.from_edges(*ends[:, skipped:], nodes=n_nodes)
            graph.save(path)
            n_entries = 2 * graph.n_edges
            del graph
        del ends, own
        size = sum(path.stat().st_size for path in paths)
        mine = of_the_command(timed(partial(graphsim, "compare", *paths, "--json"), 1))
    detail = (
        f"{n_entries:,} entries or more each; peak {mine.peak_bytes / 1e9:.1f} GB, of which "
        f"{size / 1e9:.1f} GB are the mapped files; {mine.result['iterations']} sweeps"
    )
    yield Row("`compare`, stored graphs, 25M nodes", duration(mine.seconds), detail=detail)


CASES = [hundred_million, billion]
