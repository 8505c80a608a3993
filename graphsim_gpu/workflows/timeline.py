"""How much a network changed from each period to the next. Stored pickles name this module."""

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np

from ..backends.base import Backend
from ..backends.dispatch import Target
from ..core.devices import Array, Device, result_device, to_host
from ..core.errors import InputError, InputTypeError, warn
from ..core.results import have_equal_fields
from ..core.types import DeviceLike, FilePath, Float64s, FloatType
from ..graph.convert import is_one_graph
from ..graph.graph import Graph, storage_of
from ..graph.graphset import GraphSet, Members, origin_of, without_idle_nodes
from ..graph.names import name_array
from ..graph.options import Negative
from ..graph.stacks import matrices_in
from ..io.load import GraphLike, graph_of, is_path, options_for
from ..io.series import holds_periods, read_series
from ..io.snapshots import read_snapshots
from ..io.tables.frames import is_frame
from ..measures.comparable import warn_of_unproven
from ..measures.deltacon.collection import Affinities
from ..measures.deltacon.options import Coupling, DeltaConOptions, Groups
from ..measures.prepared import Prepared, TileResult
from ..measures.table import Measure, MeasureLike, choose_measure, measure_named
from ..reports.charts import Limits, control_chart
from ..reports.provenance import given_options, provenance, set_read
from ..reports.report import Naming, Report
from ..reports.results import Plottable, Result, remembering, scalars_of
from ..reports.table import Table
from ..reports.text import cell_text, counted
from ..runtime.progress import Progress, filling
from ..runtime.spill import SpillStore

_SIGMAS = 3
_RANGE_PER_SIGMA = 1.128
"""Two standard normal values differ by so much, on average."""
_FEW_EMPTY_STEPS = 0.1
"""Up to this share of steps between empty periods hardly moves the paper's limits, which stay."""
_NOISE = 1e-12
_HELD_BYTES = 2**24
"""So many bytes of a stream of snapshots stay in memory."""


@dataclass(frozen=True, repr=False)
class Timeline(Result, Plottable):
    """The result of `deltacon_timeline`. Step i compares snapshot i with snapshot i + 1.

    Attributes:
        similarities: The similarity of each step.
        median: The median of the similarities.
        lower: The control chart's lower limit.
        upper: Its upper limit.
        anomalies: The steps whose similarity is below `lower`.
        ranking: All steps, largest change first.
        periods: For each step, the name of the snapshot that it leads to.
        groups: The number of groups, or `"exact"`.
        backend: The name of the backend that ran.
    """

    similarities: Array
    median: float
    lower: float
    upper: float
    anomalies: Array
    ranking: Array
    periods: list[Hashable]
    groups: int | str
    backend: str

    __eq__ = have_equal_fields

    def __repr__(self) -> str:
        counts = f"{len(self.periods):,} steps, {len(self.anomalies):,} anomalies"
        return f"Timeline({counts}, median={self.median:.4g})"

    def _report(self, naming: Naming) -> Report:
        limits = Limits(max(self.lower, 0), self.median, min(self.upper, 1))
        return _chart_report(self, "similarity", to_host(self.similarities), limits)


@dataclass(frozen=True, repr=False)
class DistanceTimeline(Result, Plottable):
    """The result of `timeline`. Step i compares snapshot i with snapshot i + 1.

    Attributes:
        distances: The distance of each step.
        median: The median of the distances.
        lower: The control chart's lower limit, and at least 0.
        upper: Its upper limit, and at most the measure's largest value.
        anomalies: The steps whose distance is above `upper`.
        ranking: All steps, largest change first.
        periods: For each step, the name of the snapshot that it leads to.
        measure: The name of the measure.
        backend: The name of the backend that ran.
    """

    distances: Array
    median: float
    lower: float
    upper: float
    anomalies: Array
    ranking: Array
    periods: list[Hashable]
    measure: str
    backend: str

    __eq__ = have_equal_fields

    def __repr__(self) -> str:
        counts = f"{len(self.periods):,} steps, {len(self.anomalies):,} anomalies"
        return f"DistanceTimeline({self.measure}, {counts}, median={self.median:.4g})"

    def _report(self, naming: Naming) -> Report:
        limits = Limits(self.lower, self.median, self.upper)
        return _chart_report(self, "distance", to_host(self.distances), limits)


def _chart_report(
    line: Timeline | DistanceTimeline, quantity: str, values: Float64s, limits: Limits
) -> Report:
    anomalies = to_host(line.anomalies)
    ranking = to_host(line.ranking)
    columns = {
        "period": name_array(line.periods),
        quantity: values,
        "anomaly": np.isin(np.arange(len(values)), anomalies),
    }
    steps = Table(columns, graphs=("period",))
    verb = "passes" if len(anomalies) < 2 else "pass"
    answer = (
        f"Of {counted(len(values), 'step')}, {len(anomalies) or 'none'} {verb} the chart's limit. "
        f"The largest change leads to {cell_text(line.periods[ranking[0]])}, with a {quantity} of "
        f"{values[ranking[0]]:.3g} where {line.median:.3g} is usual."
    )
    return Report(
        "When the network changed",
        answer,
        scalars_of(line) | {"anomalies": len(anomalies)},
        {"steps": steps, "largest changes": steps.take(ranking)},
        control_chart(line.periods, quantity, values, limits, anomalies, ranking[:3]),
        page_order=("largest changes",),
    )


class _Steps(NamedTuple):
    graphs: GraphSet
    prepared: Prepared
    distances: Float64s
    backend: str


def _as_snapshots(snapshots: Iterable[GraphLike] | FilePath, measure: Measure) -> GraphSet:
    options = options_for(measure.uses_weights, measure.takes_signs)
    if isinstance(snapshots, GraphSet):
        return snapshots
    if is_path(snapshots) and holds_periods(snapshots):
        return read_series([snapshots], options)
    if is_path(snapshots) or is_frame(snapshots):
        return read_snapshots(
            snapshots, weight=options.weight, negative=cast(Negative, options.negative)
        )
    if len(getattr(snapshots, "shape", ())) == 3:
        snapshots = matrices_in(snapshots)
    if is_one_graph(snapshots) or not isinstance(snapshots, Iterable):
        raise InputTypeError("snapshots must be a sequence or an iterator of graphs")

    # The nodes of all snapshots must be known first, so a stream is set aside on disk.
    store: SpillStore[Graph] = SpillStore(_HELD_BYTES)
    origins: set[Device] = set()
    count = 0
    for snapshot in snapshots:
        graph = snapshot if isinstance(snapshot, Graph) else graph_of(snapshot, options)
        storage = storage_of(graph)
        is_held_anyway = graph is snapshot and isinstance(snapshots, list | tuple)
        n_bytes = 0 if is_held_anyway else storage.n_bytes
        store.put(count, graph, n_bytes)
        origins.add(storage.origin)
        count += 1
    return GraphSet(Members(store.__getitem__, result_device(*origins)), range(count))


def _steps(
    snapshots: Iterable[GraphLike] | FilePath,
    measure: Measure,
    options: object,
    target: Target,
    progress: bool,
) -> _Steps:
    with target.reading_code(), filling(progress, "reading"):
        graphs = _as_snapshots(snapshots, measure)
    if len(graphs) < 2:
        raise InputError(f"a timeline needs at least 2 snapshots, but there are {len(graphs)}")
    with target.host_code():
        prepared = measure.prepare(graphs, options)
    measure.warn_of_misfits(graphs, options)

    def job(chosen: Backend) -> list[TileResult]:
        prepared.precompute(chosen, progress)
        parts = []
        with Progress(progress, "snapshots", len(graphs) - 1) as bar:
            for part in prepared.consecutive(chosen):
                parts.append(part)
                bar.advance(len(part.distances))
        return parts

    parts = target.run(job, prepared.consecutive_workload(), origin_of(graphs))
    for message in dict.fromkeys(message for part in parts for message in part.warnings):
        warn(message)
    distances = np.concatenate([part.distances for part in parts], dtype=np.float64)
    warn_of_unproven(
        sum(int(part.is_unproven.sum()) for part in parts if part.is_unproven is not None)
    )
    backend = ", ".join(sorted({part.backend for part in parts}))
    return _Steps(graphs, prepared, distances, backend)


def _median_and_margin(values: Float64s, steps: _Steps) -> tuple[float, float]:
    """Return the chart's middle, and three sigma from the moving range, which a drift spares.

    A step between two empty periods, as at night, says nothing of how the network varies.
    """

    def is_empty(position: int) -> bool:
        return not without_idle_nodes(steps.graphs, position)[0].n_edges

    is_telling = steps.distances != 0
    # Snapshots that follow each other at a distance of 0 are all empty, or none of them is.
    runs = np.cumsum(is_telling)[~is_telling]
    _, firsts, run_of = np.unique(runs, return_index=True, return_inverse=True)
    starts = np.flatnonzero(~is_telling)[firsts].tolist()
    is_telling[~is_telling] = ~np.array(list(map(is_empty, starts)), bool)[run_of]
    if 0 < is_telling.mean() < 1 - _FEW_EMPTY_STEPS:
        values = values[is_telling]
    mean_range = float(np.abs(np.diff(values)).mean()) if len(values) > 1 else 0.0
    return float(np.median(values)), _SIGMAS * mean_range / _RANGE_PER_SIGMA


def timeline(
    snapshots: Iterable[GraphLike] | FilePath,
    *,
    measure: MeasureLike = "deltacon",
    backend: str = "auto",
    device: DeviceLike | None = None,
    progress: bool = False,
    **options: object,
) -> DistanceTimeline:
    """Chart any measure's distance between consecutive snapshots, with a control chart's limits.

    The limits are the median plus and minus 3 sigma, where sigma is the mean absolute step between
    distances over 1.128. If over a tenth of the steps lie between two empty snapshots, those count
    for neither.

    Args:
        snapshots: Graphs in order of time, as `deltacon_timeline` takes them.
        measure: Any that `pairwise` takes.
        backend: `"auto"`, `"scipy"`, `"numba"`, `"torch"` or `"cupy"`.
        device: Where to compute, such as `"cpu"` or `"cuda:1"`. By default the backend chooses.
        progress: Show a bar on stderr during long work.
        **options: The measure's own, as for `pairwise`.

    Returns:
        The `distances`, their limits, and the `anomalies` that rise above them.

    References:
        The chart is that of DeltaCon's paper: see `deltacon_timeline`, which draws it on the
        similarities, as the paper does.

    Examples:
        >>> import networkx as nx
        >>> import graphsim_gpu as gs
        >>> snapshots = [nx.path_graph(5)] * 20 + [nx.cycle_graph(5)] * 5
        >>> gs.timeline(snapshots, measure="heat_trace").anomalies.tolist()
        [19]
    """
    target = Target.of(backend, device)
    record, all_options = choose_measure(measure, options)
    checked_options = record.options(**all_options)
    steps = _steps(snapshots, record, checked_options, target, progress)
    graphs, _, distances, ran = steps
    median, margin = _median_and_margin(distances, steps)
    # Steps that differ only by rounding, as between renamed copies, are no anomaly.
    is_anomaly = distances > median + margin + _NOISE * (abs(median + margin) + 1)
    to_origin = origin_of(graphs).asarray
    result = DistanceTimeline(
        distances=to_origin(distances),
        median=median,
        lower=max(median - margin, 0.0 if distances.min() >= 0 else -math.inf),
        upper=float(min(median + margin, record.largest)),
        anomalies=to_origin(np.flatnonzero(is_anomaly)),
        ranking=to_origin(np.argsort(-distances, kind="stable")),
        periods=graphs.names[1:],
        measure=record.name,
        backend=ran,
    )
    given = given_options({"measure": record.name, **all_options, "backend": backend})
    inputs = [set_read(snapshots, "snapshots", graphs)]
    return remembering(result, provenance("timeline", inputs, given))


def deltacon_timeline(
    snapshots: Iterable[GraphLike] | FilePath,
    *,
    groups: Groups = "auto",
    seed: int = 0,
    coupling: Coupling = "per-graph",
    tol: float = 1e-6,
    dtype: FloatType = "float64",
    backend: str = "auto",
    device: DeviceLike | None = None,
    progress: bool = False,
) -> Timeline:
    """Chart DeltaCon between consecutive snapshots, with a control chart's limits.

    The limits are the median plus and minus 3 sigma, where sigma is the mean absolute step between
    similarities over 1.128. If over a tenth of the steps lie between two empty snapshots, those
    count for neither. Snapshots are solved one by one, and few are in memory at a time.

    Args:
        snapshots: Graphs in order of time: a `GraphSet`, a sequence or an iterator, a path for
            `read_snapshots`, a folder with a file for each period, or a stored `GraphSet`.
        groups: As for `deltacon`. `"auto"` counts the nodes of all snapshots.
        seed: Varies the hash that puts names into a counted number of groups.
        coupling: As for `deltacon`. `"shared"` is the smallest of all snapshots.
        tol: The relative error allowed in each distance.
        dtype: The type to compute in: `"float64"` or `"float32"`.
        backend: `"auto"`, `"scipy"`, `"numba"`, `"torch"` or `"cupy"`.
        device: Where to compute, such as `"cpu"` or `"cuda:1"`. By default the backend chooses.
        progress: Show a bar on stderr during long work.

    Returns:
        The `similarities`, their limits, and the `anomalies` that fall below them.

    References:
        D. Koutra, J. T. Vogelstein and C. Faloutsos. DeltaCon: A Principled Massive-Graph
        Similarity Function. SIAM International Conference on Data Mining, 2013.

    Examples:
        >>> import networkx as nx
        >>> import graphsim_gpu as gs
        >>> snapshots = [nx.path_graph(5)] * 20 + [nx.cycle_graph(5)] * 5
        >>> gs.deltacon_timeline(snapshots).anomalies.tolist()
        [19]
    """
    given = given_options(locals(), "snapshots")
    target = Target.of(backend, device)
    options = DeltaConOptions(groups=groups, seed=seed, coupling=coupling, tol=tol, dtype=dtype)
    steps = _steps(snapshots, measure_named("deltacon"), options, target, progress)
    assert isinstance(steps.prepared, Affinities)
    similarities = 1 / (1 + steps.distances)
    median, margin = _median_and_margin(similarities, steps)
    to_origin = origin_of(steps.graphs).asarray
    result = Timeline(
        similarities=to_origin(similarities),
        median=median,
        lower=median - margin,
        upper=median + margin,
        anomalies=to_origin(np.flatnonzero(similarities < median - margin)),
        ranking=to_origin(np.argsort(similarities, kind="stable")),
        periods=steps.graphs.names[1:],
        groups=steps.prepared.grouping.reported,
        backend=steps.backend,
    )
    inputs = [set_read(snapshots, "snapshots", steps.graphs)]
    return remembering(result, provenance("deltacon_timeline", inputs, given))
