"""The events of a whole series."""

from collections.abc import Hashable, Iterable, Iterator, Sized

from ...backends.dispatch import Target
from ...core.errors import InputError, InputTypeError, about, few_warnings, warn
from ...core.options import real_number
from ...core.types import DeviceLike, FilePath
from ...graph.convert import is_one_graph
from ...graph.graphset import GraphSet
from ...graph.stacks import matrices_in
from ...io.load import GraphLike, graph_of, is_path
from ...io.options import ReadOptions
from ...io.series import holds_periods, read_series
from ...io.snapshots import read_snapshots
from ...io.tables.frames import is_frame
from ...io.text.periods import AUTO
from ...reports.provenance import label_of, provenance
from ...reports.text import counted
from ...runtime.progress import Progress, filling
from .detector import Detector
from .results import FIRST_JUDGED, Events, Judgement, events_of
from .traffic import Traffic, traffic_of, traffic_of_each
from .watch import Watch

DEFAULT_FALSE_ALARMS = 0.01
COUNTING = ReadOptions(repeats="count")


def checked_rate(false_alarms: object) -> float:
    return real_number("false_alarms", false_alarms, below=1)


def _opened(snapshots: Iterable[GraphLike] | FilePath) -> Iterable[GraphLike]:
    """Return the snapshots of any input that `find_events` takes. Files are read now."""
    if is_path(snapshots) and holds_periods(snapshots):
        return read_series([snapshots], COUNTING)
    if is_path(snapshots) or is_frame(snapshots):
        return read_snapshots(snapshots, AUTO, repeats="count")
    if isinstance(snapshots, list | tuple) and snapshots and all(map(is_path, snapshots)):
        return read_series(snapshots, COUNTING)
    if len(getattr(snapshots, "shape", ())) == 3:
        return matrices_in(snapshots)
    if is_one_graph(snapshots) or not isinstance(snapshots, Iterable):
        raise InputTypeError(
            "snapshots must be a table of timed edges, a folder, or a sequence of graphs; "
            "for one graph at a time, use Monitor"
        )
    return snapshots


def named_traffic(snapshots: Iterable[GraphLike]) -> Iterator[tuple[Traffic, Hashable | None]]:
    """Yield each snapshot's traffic, with its name if it has one."""
    if isinstance(snapshots, GraphSet):
        yield from zip(traffic_of_each(snapshots), snapshots.names)
        return
    for position, snapshot in enumerate(snapshots):
        with about(f"snapshot {position}"):
            traffic = traffic_of_any(snapshot)
        yield traffic, None


def traffic_of_any(snapshot: GraphLike) -> Traffic:
    """Return the traffic of any one graph. In a table or a file, repeated rows count."""
    return traffic_of(graph_of(snapshot, COUNTING, borrow=True))


def _warn_if_short(judgements: list[Judgement]) -> None:
    n_judged = sum(judgement.is_judged for judgement in judgements)
    n_periods = counted(len(judgements), "period")
    if 2 * n_judged < sum(judgement.volume > 0 for judgement in judgements) or not n_judged:
        warn(
            f"the series is too short: {n_judged or 'none'} of {n_periods} "
            f"could be judged, since each needs {FIRST_JUDGED - 1} before it that have edges; "
            "give more, or cut shorter ones with every= (--every)"
        )


def find_events(
    snapshots: Iterable[GraphLike] | FilePath,
    false_alarms: float = DEFAULT_FALSE_ALARMS,
    *,
    backend: str = "auto",
    device: DeviceLike | None = None,
    progress: bool = False,
) -> Events:
    """Find the periods in which something happened in a network, and the nodes to blame.

    Each period is judged by its past alone. It finds bursts at a node, new dense groups, and
    changes of structure. A daily or weekly rhythm, growth and empty periods are no events. An event
    is flagged where it begins.

    Args:
        snapshots: A table of timed edges or its path, a folder with a file for each period, or
            graphs in order of time. A table's repeated rows count as weights, and its periods are
            those of `every="auto"`; for other choices, pass what `read_snapshots` gives.
        false_alarms: The share of ordinary periods that may be flagged.
        backend: `"scipy"` reads files without Numba. The judging is in NumPy on the host with any
            backend, since it looks at each edge only a few times.
        device: Where a backend would compute. It is checked, as in other calls.
        progress: Show a bar on stderr during long work.

    Returns:
        The `scores` of all periods, and the `flagged` ones with their `kinds` and `nodes`.

    References:
        The method is our own, and `docs/events.md` states it. It compares counts by their roots,
        after F. J. Anscombe. The Transformation of Poisson, Binomial and Negative-Binomial Data.
        Biometrika 35, 1948.

    Examples:
        >>> import networkx as nx
        >>> import graphsim_gpu as gs
        >>> days = [nx.gnm_random_graph(100, 300, seed=day) for day in range(35)]
        >>> days[30].add_edges_from((7, node) for node in range(40, 100))
        >>> events = gs.find_events(days)
        >>> events.flagged.tolist(), events.kinds, events.nodes
        ([30], ['burst'], [[7]])
    """
    watch = Watch(Detector(checked_rate(false_alarms)))
    target = Target.of(backend, device)
    judgements = []
    with target.reading_code():
        with filling(progress, "reading"):
            graphs = _opened(snapshots)
        count = len(graphs) if isinstance(graphs, Sized) else 0
        with Progress(progress and count > 0, "snapshots", count) as bar, few_warnings():
            for traffic, name in named_traffic(graphs):
                judgements.append(watch.judge(traffic, name))
                bar.advance(1)
    if not judgements:
        raise InputError("there are no snapshots")
    _warn_if_short(judgements)
    inputs = [(label_of(snapshots, "snapshots"), counted(len(judgements), "period"))]
    made_by = provenance("find_events", inputs, {"false_alarms": false_alarms})
    return events_of(judgements, watch.detector.threshold, made_by)
