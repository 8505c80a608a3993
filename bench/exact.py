"""DeltaCon without groups on large graphs: the estimate, and the leaders of the blame."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np

import graphsim_gpu as gs
from graphsim_gpu.graph.synthetic import graph_of, heavy_tailed_edges

from .deltacon import MILLION, pair_of
from .harness import (
    CannotRunError,
    Row,
    Timing,
    data_file,
    duration,
    in_turns,
    require_close,
    resident,
    speedup,
    timed,
    under,
)

_N_SEEDS = 40
_REAL_GRAPHS = (
    "arenas-email/ia-email-univ.mtx",
    "road/road-euroroad.mtx",
    "snap/CA-GrQc.txt",
    "snap/wiki-Vote.txt",
    "arenas-pgp/PGPgiantcompo.graph",
)


def _less_one_percent(graph: gs.Graph) -> tuple[gs.Graph, gs.Graph]:
    entries = graph.to_scipy().tocoo()
    order = np.random.default_rng(0).permutation(np.flatnonzero(entries.row < entries.col))
    return pair_of((entries.row[order], entries.col[order]), graph.n_nodes)


def _read(data: Path | None, name: str) -> gs.Graph:
    return gs.read_graph(data_file(data, name), directed=False)


def _against_groups(case: str, call: Timing, grouped: Timing, limit: float, detail: str) -> Row:
    ratio = call.seconds / grouped.seconds
    times = f"{duration(call.seconds)} against {duration(grouped.seconds)}; {detail}"
    return Row(case, f"{ratio:.1f}x a grouped call", f"<= {limit:g}x", ratio <= limit, times)


def million_nodes(data: Path | None) -> Iterator[Row]:
    pair = pair_of(heavy_tailed_edges(MILLION, 10 * MILLION), MILLION)
    calls = (gs.deltacon, gs.deltacon_estimate, gs.deltacon_changes)
    grouped, estimate, blame = in_turns([partial(call, *pair) for call in calls], 3)
    found = estimate.result
    detail = (
        f"{found.distance:.3f} ({found.low:.3f} to {found.high:.3f}) from {found.columns} columns, "
        f"where 16 groups give {grouped.result.distance:.3f}"
    )
    yield _against_groups("Estimate, 1M nodes", estimate, grouped, 4, detail)
    yield under("Its memory above the graphs", estimate.peak_bytes / 1e9, 1.5, "GB")
    changes = blame.result
    detail = (
        f"{changes.n_exact} of {len(changes.nodes):,} nodes and "
        f"{changes.n_exact_edges} of {len(changes.edges):,} edges are certain"
    )
    yield _against_groups("Blame, 1M nodes", blame, grouped, 6, detail)


def _coverage(name: str, pair: tuple[gs.Graph, gs.Graph], truth: float) -> Row:
    found = [gs.deltacon_estimate(*pair, seed=seed) for seed in range(_N_SEEDS)]
    # An exact result has an interval of no width, and the truth is only good to `tol`.
    n_held = sum(own.low * (1 - 2e-6) <= truth <= own.high * (1 + 2e-6) for own in found)
    error = np.sqrt(np.mean([(own.distance / truth - 1) ** 2 for own in found]))
    detail = (
        f"error {error:.1%} (rms) from {np.mean([own.columns for own in found]):.0f} columns; "
        f"`upper` is {found[0].upper / truth:.2f} of the truth, and 16 groups give "
        f"{gs.deltacon(*pair, groups=16).distance / truth:.2f}"
    )
    held = f"{n_held} of {_N_SEEDS} intervals hold"
    return Row(name, held, ">= 90%", n_held >= 0.9 * _N_SEEDS, detail)


def enron(data: Path | None) -> Iterator[Row]:
    pair = _less_one_percent(_read(data, "snap/email-Enron.txt.gz"))
    estimate = timed(partial(gs.deltacon_estimate, *pair), 5)
    exact = timed(partial(gs.deltacon_changes, *pair, groups="exact"), 1)
    detail = f"the whole process peaks at {resident('VmHWM') / 1e6:,.0f} MB"
    yield speedup('Estimate, email-Enron: `groups="exact"`', exact.seconds, estimate, 30, detail)
    blame = gs.deltacon_changes(*pair)
    for field in ("node_scores", "edge_scores"):
        for ours, truth in zip(getattr(blame, field)[:20], getattr(exact.result, field)):
            require_close(ours, truth, 1e-5)
    yield _coverage("email-Enron", pair, exact.result.distance)


def coverage(data: Path | None) -> Iterator[Row]:
    graphs = {
        "heavy-tailed, 5,000 nodes": graph_of(heavy_tailed_edges(5000, 25_000), 5000),
        "grid, 60 x 60": gs.as_graph(nx.grid_2d_graph(60, 60)),
        "10-regular, 2,000 nodes": gs.as_graph(nx.random_regular_graph(10, 2000, seed=0)),
    }
    for name in _REAL_GRAPHS:
        try:
            graphs[Path(name).name.partition(".")[0]] = _read(data, name)
        except CannotRunError as missing:
            yield Row(name, "skipped", detail=str(missing))
    for name, graph in graphs.items():
        pair = _less_one_percent(graph)
        yield _coverage(name, pair, gs.deltacon(*pair, groups="exact").distance)


CASES = [million_nodes, enron, coverage]
