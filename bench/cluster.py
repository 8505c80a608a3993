"""Collections on Dask workers of one thread each, all on this machine."""

import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import graphsim_gpu as gs
from graphsim_gpu.graph.graphset import GraphSet, Members
from graphsim_gpu.graph.synthetic import graph_of, heavy_tailed_edges

from .harness import Row, duration, in_turns, require_close, speedup, timed
from .many_graphs import random_graphs

_N_NODES = 200_000


@contextmanager
def _cluster(n_workers: int, memory_limit: float = 0) -> Iterator[Any]:
    from distributed import Client, LocalCluster

    with (
        LocalCluster(
            n_workers=n_workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            memory_limit=memory_limit,
            env={"GRAPHSIM_THREADS": "1"},
            silence_logs=40,
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client


@contextmanager
def _stored_snapshots(count: int) -> Iterator[Path]:
    """Each has 2 million edges, and shares 99% of them with the one before."""
    step = 20_000
    edges = heavy_tailed_edges(_N_NODES, (100 + count) * step)

    def make(day: int) -> gs.Graph:
        return graph_of(edges, _N_NODES, slice(day * step, (day + 100) * step))

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "snapshots.arrow")
        GraphSet(Members(make), range(count)).save(path)
        yield path


def _second_worker(case: str, graphs: Any, repeats: int, **options: Any) -> Row:
    warnings.filterwarnings("ignore", "Port .* is already in use")
    with _cluster(1) as one, _cluster(2) as two:
        calls = [partial(gs.pairwise, graphs, executor=client, **options) for client in (one, two)]
        alone, together = in_turns(calls, repeats)
    require_close(np.abs(alone.result - together.result).sum(), 0, 0)
    together.peak_bytes = 0
    return speedup(f"A second Dask worker, {case}", alone.seconds, together, 1.6)


def snapshots(data: Path | None) -> Iterator[Row]:
    with _stored_snapshots(20) as path:
        yield _second_worker("20 stored snapshots of 200k nodes", path, 2)
        in_memory = [gs.as_graph(graph.to_scipy()) for graph in gs.read_graphs(path)]
    yield _second_worker("the same, sent from the client", in_memory, 2)


def neighbor_matching(data: Path | None) -> Iterator[Row]:
    case = "neighbor matching of 80 graphs, `damping=0.1`"
    graphs = random_graphs(80, 30, 60)
    yield _second_worker(case, graphs, 2, measure="neighbor_matching", damping=0.1)


def beyond_memory(data: Path | None) -> Iterator[Row]:
    count = 64
    limit = 1e9
    with _stored_snapshots(count) as path, _cluster(2, limit) as client:
        workers = set(client.nthreads())
        mine = timed(partial(gs.pairwise, path, executor=client, memory="400MB"), 1)
        n_lost = len(workers - set(client.nthreads()))
        graphs = gs.read_graphs(path)
        require_close(mine.result[3, 60], gs.deltacon(graphs[3], graphs[60]).distance, 1e-6)
        graph_bytes = path.stat().st_size
    detail = (
        f"{graph_bytes / 1e9:.1f} GB of graphs and {count * _N_NODES * 16 * 8 / 1e9:.1f} GB of "
        f"affinities; {duration(mine.seconds)}"
    )
    case = f'{count} such snapshots on two workers of {limit / 1e9:g} GB, `memory="400MB"`'
    yield Row(case, f"{n_lost} workers lost", "none", n_lost == 0, detail)


CASES = [snapshots, neighbor_matching, beyond_memory]
