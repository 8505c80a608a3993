"""DeltaCon of two large graphs."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import graphsim_gpu as gs
from graphsim_gpu.graph.names import stable_hash
from graphsim_gpu.graph.synthetic import Edges, graph_of, heavy_tailed_edges

from . import deltacon_peers as peers
from .harness import Row, Timing, data_file, require_close, resident, speedup, timed, under

TOL = 1e-6
MILLION = 1_000_000


def pair_of(edges: Edges, n_nodes: int) -> tuple[gs.Graph, gs.Graph]:
    """A graph, and the same less 1% of its edges."""
    return graph_of(edges, n_nodes), graph_of(edges, n_nodes, slice(len(edges[0]) // 100, None))


def groups_of(n_nodes: int) -> np.ndarray:
    return (stable_hash(np.arange(n_nodes), 0) % np.uint64(peers.N_GROUPS)).astype(int)


def ours(a: gs.Graph, b: gs.Graph, repeats: int = 3, backend: str = "numba") -> Timing:
    return timed(lambda: gs.deltacon(a, b, groups=16, tol=TOL, backend=backend), repeats)


def fewest_sweeps(a: Any, b: Any, groups: np.ndarray) -> tuple[int, float]:
    """How many plain sweeps reach `TOL`, and the distance that they converge to."""
    history: list[float] = []
    for blocks in zip(peers.torch_sweeps(a, groups), peers.torch_sweeps(b, groups)):
        history.append(peers.root_distance(*blocks))
        if len(history) > 2 and abs(history[-1] - history[-3]) < 1e-4 * TOL * history[-1]:
            break
    wrong = np.flatnonzero(np.abs(np.array(history) - history[-1]) > TOL * history[-1])
    return int(wrong.max(initial=-1)) + 2, history[-1]


def million_nodes(data: Path | None) -> Iterator[Row]:
    a, b = pair_of(heavy_tailed_edges(MILLION, 10 * MILLION), MILLION)
    mine = ours(a, b, 5)
    problem = a.to_scipy(), b.to_scipy(), groups_of(MILLION)
    count, truth = fewest_sweeps(*problem)
    require_close(mine.result.distance, truth, TOL)
    for name, sweeps, target in (
        ("SciPy", peers.scipy_sweeps, 6),
        ("torch CSR", peers.torch_sweeps, 3),
        ("python-graphblas", peers.graphblas_sweeps, None),
    ):
        peer = timed(partial(peers.distance, sweeps, *problem, count))
        require_close(peer.result, truth, TOL)
        detail = f"{mine.result.iterations} sweeps against {count}"
        yield speedup(f"DeltaCon, 1M nodes, 10M edges: {name}", peer.seconds, mine, target, detail)
    yield under("DeltaCon, 1M nodes: memory above the graphs", mine.peak_bytes / 1e9, 1, "GB")
    small = ours(*pair_of(heavy_tailed_edges(MILLION // 10, MILLION), MILLION // 10), 5)
    detail = f"{small.seconds:.3f} s for 1M edges, in {small.result.iterations} sweeps"
    yield Row(
        "DeltaCon: time for 10x the edges",
        f"{mine.seconds / small.seconds:.1f}x",
        "about 10x",
        None,
        detail,
    )


def regular(data: Path | None) -> Iterator[Row]:
    n_nodes, random = 100_000, np.random.default_rng(0)
    # Fifty random cycles through all nodes; a few edges coincide.
    cycles = np.array([random.permutation(n_nodes) for _ in range(50)])
    order = random.permutation(cycles.size)
    a, b = pair_of((cycles.ravel()[order], np.roll(cycles, 1, 1).ravel()[order]), n_nodes)
    mine, problem = ours(a, b), (a.to_scipy(), b.to_scipy(), groups_of(n_nodes))
    count, truth = fewest_sweeps(*problem)
    require_close(mine.result.distance, truth, TOL)
    few, more = (timed(partial(peers.distance, peers.scipy_sweeps, *problem, k)) for k in (2, 12))
    peer = few.seconds + (more.seconds - few.seconds) / 10 * (count - 2)
    detail = f"{mine.result.iterations} products against {count} sweeps, 12 of them timed"
    yield speedup("DeltaCon, 100-regular, 100k nodes: SciPy", peer, mine, 20, detail)


def papers_largest(data: Path | None) -> Iterator[Row]:
    n_nodes = 1_594_323
    a, b = pair_of(heavy_tailed_edges(n_nodes, 2**25), n_nodes)
    mine = ours(a, b, 2)
    detail = f"whole process, graphs included; {mine.seconds:.2f} s"
    yield under("DeltaCon, 1.6M nodes, 67M entries", resident("VmHWM") / 1e9, 4, "GB", detail)


def exact_enron(data: Path | None) -> Iterator[Row]:
    a = gs.read_graph(data_file(data, "snap/email-Enron.txt.gz"), directed=False)
    entries = a.to_scipy().tocoo()
    order = np.random.default_rng(0).permutation(np.flatnonzero(entries.row < entries.col))
    pair = pair_of((entries.row[order], entries.col[order]), a.n_nodes)
    mine = timed(lambda: gs.deltacon(*pair, groups="exact"), 1)
    detail = f"whole process; {mine.seconds:.0f} s"
    yield under("DeltaCon, exact, email-Enron", resident("VmHWM") / 1e9, 1, "GB", detail)


def _output(*arguments: Any, **environment: str) -> str:
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, check=True)
    return done.stdout.decode()


def from_files(data: Path | None) -> Iterator[Row]:
    import pandas

    edges = heavy_tailed_edges(MILLION, 10 * MILLION)
    groups = groups_of(MILLION)
    count, truth = fewest_sweeps(*(graph.to_scipy() for graph in pair_of(edges, MILLION)), groups)
    with tempfile.TemporaryDirectory() as folder:
        a, b, saved = (Path(folder, name) for name in ("a", "b", "groups.npy"))
        for path, skipped in ((a, 0), (b, len(edges[0]) // 100)):
            table = pandas.DataFrame(np.transpose(edges)[skipped:])
            table.to_csv(path, sep=" ", header=False, index=False)
        np.save(saved, groups)
        compare = partial(_output, "-m", "graphsim_gpu", "compare", "--json")
        mine = timed(lambda: compare(a, b))
        peer = timed(lambda: _output(peers.__file__, a, b, saved, count))
        require_close(json.loads(mine.result)["distance"], truth, TOL)
        require_close(float(peer.result), truth, TOL)
        mine.peak_bytes = float("nan")
        yield speedup("graphsim compare, two 10M-line files: pandas + SciPy", peer.seconds, mine, 3)
        cold = timed(lambda: compare(a, b, NUMBA_CACHE_DIR=f"{folder}/empty"), 1)
        yield under("DeltaCon kernels, first compilation", cold.seconds - mine.seconds, 30, "s")


CASES = [million_nodes, regular, papers_largest, exact_enron, from_files]
