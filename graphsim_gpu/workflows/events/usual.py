"""What each node and edge usually does, and how far one period departs from that.

All is remembered as a share of the *volume*, which is a period's total weight without its bursts.
A busy hour and a quiet one, or a network and its grown self, then have the same expectations.
Counts are compared by their square roots, whose noise is alike for all sizes.

An edge's *surprise* is its weight beyond what it usually carries, on that scale, and a node's is
the sum over its edges. The reports call it `novel`.

Memory fades with the volume that has passed, so a night or a holiday forgets next to nothing.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...core.types import Bools, Float64s
from .ledger import Ledger, Places
from .traffic import Keys, Traffic

BURST, NEW_CONTACTS, DENSE_GROUP = range(3)
"""A node has three *signs* of an event: by its weight, by its edges, and by those of a group."""

_SLOW_PERIODS = 200.0
_FAST_PERIODS = 8.0
"""The two memories fade by a factor of e in so many periods of typical volume."""
_BURST_FACTOR = 2.0
_BURST_MARGIN = 2.0
"""A root of a count is a burst above so many times its expected root, plus this margin."""
_NEWCOMER_QUANTILE = 0.8
"""A new node is expected to be as active as this quantile of the period's nodes."""
_PRIOR_SURPRISE = 3.0
"""A node's habit of finding new partners starts as if so much of its weight had been average."""
_PRIOR_PERIODS = 3.0
"""A node's variance starts as if it had been Poisson's for so many periods."""
_POISSON_VARIANCE = 0.25
"""The root of a Poisson count has this variance."""
_DISPERSION_POWER = 0.5
"""A restless node's bursts are discounted by this power of its spread, so that they still show."""
_ROOM_IN_PERIODS = 40
_MOST_KEYS = 2 * 10**6
"""A ledger holds the edges of so many typical periods, up to so many keys or three such periods."""
_BURST_PASSES = 3
_RESCALE_FROM = 1e50

# The sums of a node. `_BORN` is the slow total before its first period.
N_NODE_SUMS = 8
_ACTIVITY, _OUT, _IN, _SURPRISE, _AVERAGE_SURPRISE, _BORN, _SQUARES, _VISITS = range(N_NODE_SUMS)
_SLOW, _FAST = range(2)


class Unfamiliarity(NamedTuple):
    """About the share of a period's weight that lies on edges which were not used lately.

    It is a mean over the rows, so it does not depend on their number, though its `variance` does.
    """

    share: float
    variance: float


def _unfamiliarity(recent_shares: Float64s, weights: Float64s, n_edges: float) -> Unfamiliarity:
    """Rate a period's edges by their shares of recent volume, in periods of about `n_edges`."""
    strangeness = 1 / (1 + recent_shares * n_edges)
    volume = weights.sum()
    mean = strangeness @ weights / volume
    variance = ((strangeness - mean) ** 2 @ weights**2 + _POISSON_VARIANCE) / volume**2
    return Unfamiliarity(float(mean), float(variance))


@dataclass(eq=False)
class LastPeriod:
    """What the last period added to the fast memory, and how that memory rated it before."""

    additions: Ledger = field(default_factory=lambda: Ledger.empty(1))
    total_before: float = 0.0
    typical_edges: float = 0.0
    unfamiliarity: float = 1.0
    variance: float = 1.0

    def additions_at(self, keys: Keys) -> Float64s:
        return self.additions.look_up(keys)[1][0]


class Departure(NamedTuple):
    """How one period departs from the usual. Weights are in the memory's unit.

    Attributes:
        volume: The period's total weight, without its bursts.
        signs: (sign, node). How far each node departs in each of its three signs.
        rise: By how many standard errors the period is less familiar than the last one, when both
            are held against the periods before those two.
        unfamiliarity: Against all periods before it.
        counts, expected: (2, node). Each node's weight, outward and inward.
        surprises, expected_surprises: (node,). The weight on its edges beyond what is usual there.
        edge_surprises: (edge,). The same for each edge.
        ordinary: (edge,). Each edge's weight, without its part in a burst.
        surprise_rate: The share of the volume that is a surprise, on average.
    """

    volume: float
    signs: Float64s
    rise: float
    unfamiliarity: Unfamiliarity
    counts: Float64s
    expected: Float64s
    surprises: Float64s
    expected_surprises: Float64s
    edge_surprises: Float64s
    ordinary: Float64s
    surprise_rate: float
    node_places: Places
    edge_places: Places


def _most_that_is_ordinary(expected: Float64s) -> Float64s:
    return (_BURST_FACTOR * np.sqrt(expected) + _BURST_MARGIN) ** 2


def _without_bursts(
    traffic: Traffic, weights: Float64s, counts: Float64s, expected: Float64s
) -> Float64s:
    """Return the edges' weights, scaled down at each node that has far more than expected."""
    shares = np.minimum(_most_that_is_ordinary(expected) / np.maximum(counts, 1e-300), 1)
    inward = shares[int(traffic.directed)]
    return weights * np.minimum(shares[0][traffic.sources], inward[traffic.targets])


def _group_signs(traffic: Traffic, contacts: Float64s, edge_surprises: Float64s) -> Float64s:
    """Return how much of each node's surprise lies on edges to nodes that also have a surplus."""
    surplus = np.maximum(contacts, 0) ** 2
    mutual = np.minimum(surplus[traffic.sources], surplus[traffic.targets])
    mutual *= np.minimum(edge_surprises, 1) * (traffic.sources != traffic.targets)
    return traffic.at_both_ends(mutual) ** 0.25  # A sum of surpluses grows as a count's square.


@dataclass(eq=False)
class Usual:
    """The memory of the nodes and the edges.

    In place of fading all sums, it adds each period with a larger weight than the one before.

    Attributes:
        unit: The weight that counts as one row.
        weights, totals: For the slow and the fast memory, that weight, and the sum of all volumes.
        typical_volume, typical_edges: Running means, in which busy periods count most.
    """

    unit: float = 0.0
    typical_volume: float = 0.0
    typical_edges: float = 0.0
    weights: Float64s = field(default_factory=lambda: np.ones(2))
    totals: Float64s = field(default_factory=lambda: np.zeros(2))
    nodes: Ledger = field(default_factory=lambda: Ledger.empty(N_NODE_SUMS))
    edges: Ledger = field(default_factory=lambda: Ledger.empty(2))
    last: LastPeriod = field(default_factory=LastPeriod)

    @property
    def volume_seen(self) -> float:
        return float(self.totals[_SLOW] / self.weights[_SLOW])

    def _expected_and_ordinary(
        self,
        traffic: Traffic,
        weights: Float64s,
        counts: Float64s,
        of_nodes: Float64s,
        is_known: Bools,
    ) -> tuple[Float64s, Float64s]:
        """Return each node's expected counts, and the edges' weights without their bursts."""
        # A node's share is of the volume since it first came, so that growth is no burst.
        lifetimes = (self.totals[_SLOW] - of_nodes[_BORN]) * is_known
        # It starts as if it had been a typical newcomer for one trial period.
        newcomer = np.quantile(counts, _NEWCOMER_QUANTILE, axis=1, keepdims=True, method="lower")
        trial = self.weights[_SLOW] * self.typical_volume or 1.0
        past_counts = of_nodes[[_OUT, _IN]]
        ordinary = weights
        for _ in range(_BURST_PASSES):  # Bursts are told by the volume, which is without them.
            expected = (past_counts * ordinary.sum() + trial * newcomer) / (lifetimes + trial)
            if self.volume_seen:
                ordinary = _without_bursts(traffic, weights, counts, expected)
        return expected, ordinary

    def _burst_signs(self, counts: Float64s, expected: Float64s, of_nodes: Float64s) -> Float64s:
        """Return how far each node's counts pass the expected, discounted for a restless node."""
        prior = _PRIOR_PERIODS * self.weights[_SLOW]
        dispersions = (of_nodes[_SQUARES] / _POISSON_VARIANCE + prior) / (of_nodes[_VISITS] + prior)
        excess = (np.sqrt(counts) - np.sqrt(expected)).max(axis=0)
        return excess / np.maximum(dispersions, 1) ** (_DISPERSION_POWER / 2)

    def _habits(self, of_nodes: Float64s) -> Float64s:
        """Return each node's past surprise over an average one's: some always find new partners."""
        prior = _PRIOR_SURPRISE * self.weights[_SLOW]
        return (of_nodes[_SURPRISE] + prior) / (of_nodes[_AVERAGE_SURPRISE] + prior)

    def _rise(self, traffic: Traffic, recent_sums: Float64s, ordinary: Float64s) -> float:
        """Return `Departure.rise`, from the edges' sums in the fast memory."""
        last = self.last
        sums_before = np.maximum(recent_sums - last.additions_at(traffic.edge_keys), 0)
        shares_before = sums_before / max(last.total_before, 1e-300)
        today = _unfamiliarity(shares_before, ordinary, last.typical_edges)
        return (today.share - last.unfamiliarity) / math.sqrt(today.variance + last.variance)

    def departure_of(self, traffic: Traffic) -> Departure:
        """Compare a period that has some edges with the usual. The first one sets the `unit`."""
        self.unit = self.unit or float(np.quantile(traffic.weights, 0.25, method="lower"))
        weights = traffic.weights / self.unit
        counts = traffic.by_direction(weights)
        node_places, of_nodes = self.nodes.look_up(traffic.keys)
        edge_places, of_edges = self.edges.look_up(traffic.edge_keys)
        is_known = node_places.is_known
        expected, ordinary = self._expected_and_ordinary(
            traffic, weights, counts, of_nodes, is_known
        )
        volume = float(ordinary.sum())

        # An edge may carry what either the slow or the fast memory expects of it.
        shares = of_edges / np.maximum(self.totals, 1e-300)[:, None]
        usual_weights = shares.max(axis=0) * volume
        edge_surprises = np.maximum(np.sqrt(weights) - np.sqrt(usual_weights), 0) ** 2
        surprises = traffic.at_both_ends(edge_surprises)
        surprise_rate = float(edge_surprises @ (ordinary / weights)) / volume
        own_rates = np.where(is_known, self._habits(of_nodes) * surprise_rate, 1)
        expected_surprises = own_rates * expected.sum(axis=0)

        bursts = self._burst_signs(counts, expected, of_nodes)
        contacts = np.sqrt(surprises) - np.sqrt(expected_surprises)
        groups = _group_signs(traffic, contacts, edge_surprises)
        return Departure(
            volume=volume,
            signs=np.array([bursts, contacts, groups]),
            rise=self._rise(traffic, of_edges[_FAST], ordinary),
            unfamiliarity=_unfamiliarity(shares[_FAST], ordinary, self.typical_edges),
            counts=counts,
            expected=expected,
            surprises=surprises,
            expected_surprises=expected_surprises,
            edge_surprises=edge_surprises,
            ordinary=ordinary,
            surprise_rate=surprise_rate,
            node_places=node_places,
            edge_places=edge_places,
        )

    def learn(self, traffic: Traffic, departure: Departure, trust: float) -> None:
        """Remember a period, without its bursts.

        Args:
            trust: From 0 to 1, how much its edges count. Those of a new event count little.
        """
        volume = departure.volume
        self.typical_volume = self.typical_volume or volume
        passed = min(volume / self.typical_volume, _FAST_PERIODS / 2)
        self.weights *= np.exp(passed / np.array([_SLOW_PERIODS, _FAST_PERIODS]))
        slow = self.weights[_SLOW]

        counts = traffic.by_direction(departure.ordinary)
        amounts = np.zeros((N_NODE_SUMS, traffic.n_nodes))
        amounts[[_OUT, _IN]] = counts
        amounts[_ACTIVITY] = counts.sum(axis=0)
        most = _most_that_is_ordinary(departure.expected_surprises)
        amounts[_SURPRISE] = np.minimum(departure.surprises, most)
        amounts[_AVERAGE_SURPRISE] = departure.surprise_rate * amounts[_ACTIVITY]
        amounts[_SQUARES] = ((np.sqrt(counts) - np.sqrt(departure.expected)) ** 2).max(axis=0)
        amounts[_SQUARES] *= departure.node_places.is_known
        amounts[_VISITS] = 1
        amounts *= slow
        amounts[_BORN] = self.totals[_SLOW] * ~departure.node_places.is_known
        additions = np.outer(self.weights * (1, trust), departure.ordinary)
        self.last = LastPeriod(
            Ledger(traffic.edge_keys, additions[[_FAST]]),
            float(self.totals[_FAST]),
            self.typical_edges,
            *departure.unfamiliarity,
        )
        self.totals += self.weights * (1, trust) * volume

        pace = 1 - np.exp(-passed / _FAST_PERIODS) if self.typical_edges else 1
        n_edges = float(np.sum(departure.ordinary * self.unit / traffic.weights))
        self.typical_edges += pace * (n_edges - self.typical_edges)
        self.typical_volume += max(pace, 1 / _SLOW_PERIODS) * (volume - self.typical_volume)
        room = min(_ROOM_IN_PERIODS * self.typical_edges, max(_MOST_KEYS, 3 * self.typical_edges))
        self.nodes.add(departure.node_places, amounts)
        self.edges.add(departure.edge_places, additions)
        self.nodes.fit_into(room, self.totals[[_SLOW]])
        self.edges.fit_into(room, self.totals)
        if self.weights[_FAST] > _RESCALE_FROM:
            self.nodes.divide(slow)
            self.edges.divide(self.weights)
            self.totals /= self.weights
            self.last.additions.divide(self.weights[_FAST])
            self.last.total_before /= float(self.weights[_FAST])
            self.weights[:] = 1
