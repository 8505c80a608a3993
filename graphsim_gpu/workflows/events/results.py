"""What is found in a series, and how it is shown. Stored pickles name this module."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.results import have_equal_fields
from ...core.types import Float64s, Int64s
from ...graph.names import name_array, object_array
from ...reports.event_chart import Mark, event_chart
from ...reports.provenance import Provenance, provenance
from ...reports.report import Naming, Report
from ...reports.results import Plottable, Result, detail_of, remembering, scalars_of
from ...reports.table import Table
from ...reports.text import counted, percent
from .detector import Finding
from .history import FEWEST_PAST
from .traffic import Traffic

FIRST_JUDGED = FEWEST_PAST + 2
"""Of the periods that have edges, this one is the first that can be judged."""
_NAMED_IN_A_ROW = 3
_DEED = np.dtype(
    [(name, np.float64) for name in ("out", "usual_out", "in", "usual_in", "novel", "usual_novel")]
)
"""A node's weight and its usual one: outward, inward, and on edges beyond their own usual."""


@dataclass(frozen=True, repr=False)
class Event(Result):
    """An event that `Monitor.update` found. Its table says what each node did, and usually does.

    Attributes:
        period: The snapshot's name, or else its position among all that were counted.
        score: Minus the decimal logarithm of the chance that an ordinary period departs so far.
        kind: `"burst"`, or with direction `"burst out"` or `"burst in"`; `"dense group"`; or
            `"structure"`.
        nodes: The names of at most 20 nodes, most to blame first.
    """

    period: Hashable
    score: float
    kind: str
    nodes: list[Hashable]

    def __repr__(self) -> str:
        leading = self.nodes[:_NAMED_IN_A_ROW]
        return f"Event({self.period!r}, {self.kind}, score={self.score:.3g}, nodes={leading})"

    def _report(self, naming: Naming) -> Report:
        (period,) = naming.graphs(name_array([self.period]))
        answer = f"Period {period} has an event ({self.kind}): {_story(self, naming)}."
        return Report("An event", answer, scalars_of(self), {"culprits": _culprits([self])})


class Judgement(NamedTuple):
    """What is made of one period. Its `volume` is the weight of all its edges."""

    period: Hashable
    volume: float
    score: float
    is_judged: bool
    event: Event | None


def event_of(
    period: Hashable, score: float, finding: Finding, traffic: Traffic, unit: float
) -> Event:
    """Describe a finding. `unit` is the weight that the detector counts as 1."""
    departure, nodes = finding.departure, finding.nodes
    deeds = np.zeros(len(nodes), _DEED)
    deeds["out"], deeds["in"] = unit * departure.counts[:, nodes]
    deeds["usual_out"], deeds["usual_in"] = unit * departure.expected[:, nodes]
    deeds["novel"] = unit * departure.surprises[nodes]
    deeds["usual_novel"] = unit * departure.expected_surprises[nodes]
    event = Event(period, score, finding.kind, traffic.names[nodes].tolist())
    return remembering(event, provenance("Monitor.update", deeds=deeds, directed=traffic.directed))


def _deeds_of(event: Event) -> np.ndarray:
    return detail_of(event, "deeds", np.full(len(event.nodes), np.nan, _DEED))


def _amount(weight: float) -> str:
    return f"{weight:,.0f}" if weight >= 100 else f"{weight:.3g}"


def _story(event: Event, naming: Naming) -> str:
    """Return a clause on what the leading node did, against what is usual."""
    (lead,) = naming.nodes(name_array(event.nodes[:1]))
    deed = _deeds_of(event)[0]
    field, words = {
        "burst": ("out", "had {}"),
        "burst out": ("out", "sent {}"),
        "burst in": ("in", "received {}"),
    }.get(event.kind, ("novel", "had {} on unusual edges"))
    usual = _amount(deed[f"usual_{field}"])
    return f"{lead} {words.format(_amount(deed[field]))}, where {usual} is usual"


def _culprits(events: Sequence[Event]) -> Table:
    deeds = np.concatenate([np.zeros(0, _DEED), *map(_deeds_of, events)])
    fields = {name: name for name in _DEED.names or ()}
    if not any(detail_of(event, "directed") for event in events):
        fields = {
            "weight": "out",
            "usual_weight": "usual_out",
            "novel": "novel",
            "usual_novel": "usual_novel",
        }
    columns = {
        "period": name_array([event.period for event in events for _ in event.nodes]),
        "node": name_array([node for event in events for node in event.nodes]),
        **{heading: deeds[name] for heading, name in fields.items()},
    }
    return Table(columns, nodes=("node",), graphs=("period",))


def _named(event: Event, naming: Naming) -> str:
    names = ", ".join(naming.nodes(name_array(event.nodes[:_NAMED_IN_A_ROW])))
    n_more = len(event.nodes) - _NAMED_IN_A_ROW
    return f"{names} and {n_more} more" if n_more > 0 else names


@dataclass(frozen=True, repr=False)
class Events(Result, Plottable):
    """The result of `find_events`. Its tables are `"events"`, `"culprits"` and `"periods"`.

    Attributes:
        scores: For each snapshot, minus the decimal logarithm of the chance that an ordinary period
            departs so far from the usual. It is 0 for one that is empty or has too little past.
        periods: The name of each snapshot.
        flagged: The positions at which an event begins. While it lasts, scores stay high.
        kinds: For each flagged one, its kind, as `Event` has it.
        nodes: For each flagged one, the names of at most 20 nodes, most to blame first.
        threshold: The score above which a period is flagged, unless it only carries an event on.
        n_judged: How many snapshots had edges, and enough of a past to be judged.
        backend: The name of the backend that ran.
    """

    scores: Float64s
    periods: list[Hashable]
    flagged: Int64s
    kinds: list[str]
    nodes: list[list[Hashable]]
    threshold: float
    n_judged: int
    backend: str

    __eq__ = have_equal_fields

    def __repr__(self) -> str:
        n_events = counted(len(self.flagged), "event")
        return f"Events({n_events} in {counted(len(self.periods), 'period')})"

    def _each(self) -> list[Event]:
        events = [
            Event(self.periods[position], float(self.scores[position]), kind, nodes)
            for position, kind, nodes in zip(self.flagged.tolist(), self.kinds, self.nodes)
        ]
        for event, deeds in zip(events, detail_of(self, "deeds", ())):
            remembering(event, provenance(deeds=deeds, directed=detail_of(self, "directed")))
        return events

    def _answer(self, events: list[Event], naming: Naming) -> str:
        if not self.periods:
            return "There is no new period to judge."
        if not self.n_judged:
            return f"No period was judged: each needs edges, and so do {FIRST_JUDGED - 1} before."
        rate = 10**-self.threshold
        judged = counted(self.n_judged, "judged period")
        if not events:
            return f"There is no event in {judged}, at a rate of false alarms of {rate:g}."
        strongest = max(events, key=lambda event: event.score)
        (period,) = naming.graphs(name_array([strongest.period]))
        story = f"{period} ({strongest.kind}): {_story(strongest, naming)}."
        if self.n_judged == 1:
            return f"There is an event in {story}"
        return (
            f"Of {judged}, {len(events):,} ({percent(len(events) / self.n_judged)}) "
            f"{'is' if len(events) == 1 else 'are'} flagged, where chance would flag about "
            f"{_amount(rate * self.n_judged)} ({100 * rate:g}%). The strongest is {story}"
        )

    def _report(self, naming: Naming) -> Report:
        events = self._each()
        periods = name_array(self.periods)
        volumes = detail_of(self, "volumes", np.full(len(periods), np.nan))
        named = [_named(event, naming) for event in events]
        of_events = {
            "period": periods[self.flagged],
            "score": self.scores[self.flagged].round(2),
            "kind": object_array(self.kinds),
            "nodes": object_array(named),
            "what": object_array(_story(event, naming) for event in events),
        }
        of_periods = {
            "period": periods,
            "volume": volumes,
            "score": self.scores,
            "flagged": np.isin(np.arange(len(periods)), self.flagged),
        }
        tables = {
            "events": Table(of_events, graphs=("period",)),
            "culprits": _culprits(events),
            "periods": Table(of_periods, graphs=("period",)),
        }
        marks = [
            Mark(position, event.kind, naming.nodes(name_array(event.nodes[:1]))[0])
            for position, event in zip(self.flagged.tolist(), events)
        ]
        return Report(
            "Events in the network",
            self._answer(events, naming),
            scalars_of(self) | {"periods": len(periods), "flagged": len(events)},
            tables,
            event_chart(self.periods, volumes, self.scores, self.threshold, marks),
            page_order=("events", "culprits"),
        )


def events_of(judgements: Sequence[Judgement], threshold: float, made_by: Provenance) -> Events:
    """Gather the judgements of a series' periods."""
    events = {at: one.event for at, one in enumerate(judgements) if one.event is not None}
    result = Events(
        scores=np.array([one.score for one in judgements], np.float64),
        periods=[one.period for one in judgements],
        flagged=np.array(list(events), np.int64),
        kinds=[event.kind for event in events.values()],
        nodes=[event.nodes for event in events.values()],
        threshold=threshold,
        n_judged=sum(one.is_judged for one in judgements),
        backend="scipy",
    )
    made_by["details"] = {
        "volumes": np.array([one.volume for one in judgements], np.float64),
        "deeds": list(map(_deeds_of, events.values())),
        "directed": any(detail_of(event, "directed") for event in events.values()),
    }
    return remembering(result, made_by)
