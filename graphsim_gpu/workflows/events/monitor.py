"""The detector, one snapshot at a time. Stored pickles name this module."""

from collections.abc import Hashable

from ...core.errors import InputTypeError, few_warnings, warn
from ...core.types import FilePath
from ...graph.graphset import GraphSet
from ...io.load import GraphLike
from ...reports.provenance import provenance
from ...reports.text import counted
from ...runtime.progress import Progress
from .detector import Detector
from .results import Event, Events, Judgement, events_of
from .seen import Seen, record_of
from .series import DEFAULT_FALSE_ALARMS, checked_rate, named_traffic, traffic_of_any
from .state import State, from_bytes, holding, read_state, to_bytes, write_state
from .traffic import Traffic
from .watch import Watch, time_of


def _judge_if_new(state: State, traffic: Traffic, name: Hashable | None) -> Judgement | None:
    """Judge and remember a snapshot, or warn and return `None` if its period has been counted."""
    record = record_of(traffic, name)
    if state.seen.is_repeat(record, name, len(traffic.weights)):
        return None
    time, last_time = time_of(name), state.watch.last_time
    if time is not None and last_time is not None and time <= last_time:
        warn(f"snapshot {name!r} is not later than the last one that was counted, and is skipped")
        return None
    judgement = state.watch.judge(traffic, name)
    record["was_event"] = judgement.event is not None
    state.seen.add(record)
    return judgement


class Monitor:
    """The detector of `find_events`, for one snapshot at a time. It gives the same events.

    What it remembers is bounded however long it runs. New nodes may appear at any time.

    Args:
        false_alarms: The share of ordinary periods that may be flagged.

    Examples:
        >>> import networkx as nx
        >>> import graphsim_gpu as gs
        >>> monitor = gs.Monitor()
        >>> any(monitor.update(nx.gnm_random_graph(100, 300, seed=day)) for day in range(30))
        False
        >>> today = nx.gnm_random_graph(100, 300, seed=30)
        >>> today.add_edges_from((7, node) for node in range(40, 100))
        >>> event = monitor.update(today, name="today")
        >>> event.kind, event.nodes
        ('burst', [7])
    """

    def __init__(self, false_alarms: float = DEFAULT_FALSE_ALARMS) -> None:
        self._state = State(Watch(Detector(checked_rate(false_alarms))), Seen())

    @property
    def false_alarms(self) -> float:
        """The share of ordinary periods that may be flagged."""
        return self._state.watch.detector.false_alarms

    def update(self, graph: GraphLike, name: Hashable | None = None) -> Event | None:
        """Judge the next period by those before it, and then remember it.

        Args:
            graph: The period's edges. In a table or a file, repeated rows count as weights.
            name: What the period is called. A snapshot is skipped, with a warning, if it comes
                again under the same name, or if its name is an ISO date no later than the last.

        Returns:
            The event that begins in this period, or `None`. The first seven have too little past.
        """
        if not isinstance(name, Hashable):
            raise InputTypeError(f"name must be a text, a number or a date, not {name!r:.80}")
        judgement = _judge_if_new(self._state, traffic_of_any(graph), name)
        return None if judgement is None else judgement.event

    def save(self, path: FilePath) -> None:
        """Store all that the monitor remembers. The file opens in every later release.

        Args:
            path: The file to write or replace. It is always whole, even after a kill.
        """
        with holding(path):
            write_state(path, self._state)

    @classmethod
    def load(cls, path: FilePath) -> "Monitor":
        """Return the monitor that `save` or `graphsim events --state` stored.

        Args:
            path: The file. If it is damaged, that is an `InputError`.
        """
        monitor = cls()
        monitor._state = read_state(path)
        return monitor

    def __repr__(self) -> str:
        periods = counted(self._state.watch.detector.n_periods, "period")
        return f"Monitor(false_alarms={self.false_alarms:g}, {periods})"

    def __getstate__(self) -> bytes:
        return to_bytes(self._state)

    def __setstate__(self, data: bytes) -> None:
        self._state = from_bytes(data, "this pickle")


def state_of(monitor: Monitor) -> State:
    return monitor._state  # noqa: SLF001


def updated_with(monitor: Monitor, snapshots: GraphSet, progress: bool) -> Events:
    """Give a monitor several snapshots, and return what it makes of those that are new."""
    state = state_of(monitor)
    judgements = []
    with Progress(progress, "snapshots", len(snapshots)) as bar, few_warnings():
        for traffic, name in named_traffic(snapshots):
            if (judgement := _judge_if_new(state, traffic, name)) is not None:
                judgements.append(judgement)
            bar.advance(1)
    made_by = provenance("Monitor.update", options={"false_alarms": monitor.false_alarms})
    return events_of(judgements, state.watch.detector.threshold, made_by)
