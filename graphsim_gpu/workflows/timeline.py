"""How much a network changed from each period to the next."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..backends.base import Backend
from ..backends.dispatch import Target
from ..core.devices import Array, result_device
from ..core.errors import InputError, InputTypeError
from ..graph.convert import is_one_graph
from ..graph.graphset import GraphSet
from ..io.load import as_graph, is_path
from ..io.snapshots import read_snapshots
from ..measures.deltacon.collection import Affinities
from ..runtime.progress import Progress
from ..runtime.spill import SpillStore

_RANGE_PER_SIGMA = 1.128
"""The mean absolute difference of two standard normal values."""
_HELD_BYTES = 2**24


@dataclass(frozen=True, repr=False)
class Timeline:
    """Step i compares snapshot i with snapshot i + 1."""

    similarities: Array
    median: float
    lower: float
    upper: float
    anomalies: Array
    """The steps whose similarity is below `lower`."""
    ranking: Array
    """All steps, largest change first."""
    periods: list[Any]
    """For each step, the name of the snapshot that it leads to."""
    groups: int | str
    backend: str

    def __repr__(self) -> str:
        counts = f"{len(self.periods):,} steps, {len(self.anomalies):,} anomalies"
        return f"Timeline({counts}, median={self.median:.4g})"


def _as_snapshots(snapshots: Any) -> GraphSet:
    if isinstance(snapshots, GraphSet):
        return snapshots
    if is_path(snapshots):
        return read_snapshots(snapshots)
    if is_one_graph(snapshots) or not isinstance(snapshots, Iterable):
        raise InputTypeError("snapshots must be a sequence or an iterator of graphs")
    # The nodes of all snapshots must be known first, so a stream is set aside on disk.
    store, origins, count = SpillStore(_HELD_BYTES), set(), 0
    for count, snapshot in enumerate(snapshots, 1):
        graph = as_graph(snapshot)
        held_anyway = graph is snapshot and isinstance(snapshots, list | tuple)
        store.put(
            count - 1,
            graph,
            0 if held_anyway else 12 * graph._matrix.n_entries + 16 * graph.n_nodes,
        )
        origins.add(graph._origin)
    return GraphSet(store.__getitem__, range(count), None, result_device(*origins))


def deltacon_timeline(
    snapshots: Any,
    *,
    groups: Any = "auto",
    seed: int = 0,
    coupling: str | float = "per-graph",
    tol: float = 1e-6,
    dtype: Any = "float64",
    backend: str = "auto",
    device: Any = None,
    progress: bool = False,
) -> Timeline:
    """DeltaCon between consecutive snapshots, with a control chart's limits.

    The limits are the median plus and minus 3 sigma, where sigma is the mean absolute step between
    similarities over 1.128. Each snapshot is solved once, and few are in memory at a time. The
    options are those of `deltacon`; `groups="auto"` and `coupling="shared"` span all snapshots.

    >>> import networkx as nx
    >>> deltacon_timeline([nx.path_graph(5)] * 20 + [nx.cycle_graph(5)] * 5).anomalies.tolist()
    [19]
    """
    target, graphs = Target.of(backend, device), _as_snapshots(snapshots)
    if len(graphs) < 2:
        raise InputError(f"a timeline needs at least 2 snapshots, but there are {len(graphs)}")
    affinities = Affinities(
        graphs, groups=groups, seed=seed, coupling=coupling, tol=tol, dtype=dtype
    )

    def job(chosen: Backend) -> Timeline:
        parts = []
        with Progress(progress, "snapshots", len(graphs) - 1) as bar:
            for distances in affinities.consecutive(chosen):
                parts.append(distances)
                bar.advance(len(distances))
        similarities = 1 / (1 + np.concatenate(parts))
        steps, median = np.abs(np.diff(similarities)), float(np.median(similarities))
        spread = 3 * float(steps.mean()) / _RANGE_PER_SIGMA if len(steps) else 0.0
        back = graphs._origin.asarray
        return Timeline(
            back(similarities),
            median,
            median - spread,
            median + spread,
            back(np.flatnonzero(similarities < median - spread)),
            back(np.argsort(similarities, kind="stable")),
            graphs.names[1:],
            affinities.grouping.reported,
            chosen.name,
        )

    return target.run(job, affinities.scipy_seconds(np.zeros(0), np.zeros(0)), graphs._origin)
