"""Comparing a matching with a rival, region by region.

Where two matchings differ, the nodes fall into *cycles*: to give one node its partner under the
rival takes that partner from the next node, and so on. Each cycle can be *flipped* to the rival by
itself, but one flip breaks the edges to all cycles that are not flipped. So cycles that keep edges
together are merged into ever larger *regions*, and each region's flip is weighed.

A flip that gains is made. That mends a matching of which one part came out mirrored. A flip that
loses little shows that the region's pairs are in doubt.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...core.keys import sums_by
from ...core.sparse import Csr
from ...core.types import Bools, Float64s, Floats, Int64s
from ...graph.connectivity import linked_groups
from ...graph.isomorphism.matchings import UNMATCHED, inverse_of
from .padded import EDGES_PER_EVIDENCE, PaddedProblem, scaled_arcs

_LEAST_GAIN = 1e-3
_MOST_PASSES = 4
_STRONG_FROM = 0.85
"""A rival is strong if it gains this share of what the matching gains."""
_FAR_FROM = 0.75
"""A rival is far if it differs in this share of the pairs. A strong and far one casts doubt on all,
since the search may have missed its best form."""
_LARGE_FROM = 0.1
"""A region is large if it holds this share of the nodes, and leaves as many out."""
_SHARE_OF_FIXED = 0.4
"""The arcs at known pairs weigh up to this share of all, so that a few outweigh the noise."""
_MOST_STRESS = 12
_SUITING_FROM = 0.92
_LEAST_VARIANCE = 0.1
_SEARCH_ERROR = 0.015
"""A rival may fall short of the best that it could do by this share of a region's gain."""
_LOG_ODDS_PER_DEVIATION = 1.0
_IN_DOUBT_UNDER = 0.9


class Verdict(NamedTuple):
    """How a matching stands against its rivals.

    Attributes:
        chances: (n_nodes,). For each node of a, how likely its pair is against the strongest flip.
        is_ambiguous: Whether a flip of most nodes at once does about as well.
    """

    chances: Float64s
    is_ambiguous: bool


class _Changes(NamedTuple):
    """What flips would add to the gain of each arc of a that they can change, and of each node.

    Attributes:
        by_source, by_target, by_both: (n_arcs,). The change if this end is flipped, or both.
        by_node: (n_nodes,). The change in the evidence of a node's features.
        held: (n_nodes,). What the arcs from each node gain now.
    """

    sources: Int64s
    targets: Int64s
    by_source: Floats
    by_target: Floats
    by_both: Floats
    by_node: Floats
    held: Float64s


class _Flips(NamedTuple):
    """What it would do to flip each region of one level.

    Attributes:
        region_of: (n_nodes,).
        gains: (n_regions,). What its flip adds.
        wins: (n_regions,). The sum of the squared changes, over the arcs that its flip improves.
        bonds: (region, region). What two flips add together, beyond what each adds alone.
    """

    region_of: Int64s
    gains: Float64s
    wins: Float64s
    bonds: Csr

    @classmethod
    def of(cls, changes: _Changes, region_of: Int64s) -> "_Flips":
        from scipy.sparse import csr_array

        n_regions = int(region_of.max()) + 1
        ours = region_of[changes.sources]
        theirs = region_of[changes.targets]
        is_between = ours != theirs
        regions = np.concatenate([ours, theirs[is_between], region_of])
        by_source = np.where(is_between, changes.by_source, changes.by_both)
        terms = np.concatenate([by_source, changes.by_target[is_between], changes.by_node])

        extras = (changes.by_both - changes.by_source - changes.by_target)[is_between]
        bonds = csr_array((extras, (ours[is_between], theirs[is_between])), (n_regions, n_regions))
        return cls(
            region_of,
            sums_by(regions, terms),
            sums_by(regions, np.maximum(terms, 0) ** 2),
            Csr.from_scipy(bonds + bonds.T),
        )

    def winners(self) -> Bools:
        """Return a mask of the regions that gain, and more than all regions bound to them."""
        ranks = np.argsort(np.argsort(self.gains))
        best_around = ranks.copy()
        np.maximum.at(best_around, self.bonds.entry_rows(), ranks[self.bonds.indices])
        return (self.gains > _LEAST_GAIN) & (ranks == best_around)

    def merged(self) -> Int64s | None:
        """Return each node's region on the next level, or `None` if no regions hold together."""
        bonds = self.bonds.filter_entries(np.asarray(self.bonds.values) > _LEAST_GAIN)
        if not bonds.n_entries:
            return None
        rows = bonds.entry_rows()
        totals = bonds.row_sums()
        strengths = bonds.values / np.sqrt(totals[rows] * totals[bonds.indices])
        lasts = bonds.indptr[1:][bonds.row_lengths() > 0] - 1
        strongest = np.lexsort((strengths, rows))[lasts]
        return linked_groups(rows[strongest], bonds.indices[strongest], bonds.n_rows)[
            self.region_of
        ]


def _exchanged(matching: Int64s, rival: Int64s, is_flipped: Bools) -> tuple[Int64s, Int64s]:
    return np.where(is_flipped, rival, matching), np.where(is_flipped, matching, rival)


class Contest:
    """Weighs matchings of one pair of graphs against each other, on the host."""

    def __init__(self, padded: PaddedProblem) -> None:
        a, b = padded.a, padded.b
        self._n_nodes_b = b.n_nodes
        self._evidence = padded.evidence
        (arcs_a, level_a), (arcs_b, level_b) = scaled_arcs(a), scaled_arcs(b)
        sources, targets = arcs_a.entry_rows(), arcs_a.indices
        is_counted = (sources <= targets) | a.directed
        self._sources = sources[is_counted]
        self._targets = targets[is_counted]
        self._labels = a.edge_labels[is_counted]
        self._weights = np.asarray(arcs_a.values, np.float32)[is_counted]

        # The last row and column stand for `UNMATCHED`.
        self._cells = np.zeros((b.n_nodes + 1, b.n_nodes + 1), np.float32)
        self._cell_labels = np.zeros(self._cells.shape, np.int32)
        self._cells[arcs_b.entry_rows(), arcs_b.indices] = arcs_b.values
        self._cell_labels[arcs_b.entry_rows(), arcs_b.indices] = b.edge_labels
        if arcs_a.n_entries >= a.n_nodes * (a.n_nodes - 1):
            self._weights -= level_a
            self._cells[:-1, :-1] -= level_b
        is_fixed = np.bincount(b.labels, minlength=a.labels.max() + 1)[a.labels] == 1
        self._is_at_fixed = is_fixed[self._sources] | is_fixed[self._targets]
        stress = _SHARE_OF_FIXED / max(self._is_at_fixed.mean() if len(self._sources) else 0, 1e-9)
        self._weights[self._is_at_fixed] *= np.clip(stress, 1, _MOST_STRESS)
        self._mean_cell = float(self._cells.mean())

    def _arc_gains(self, of_sources: Int64s, of_targets: Int64s) -> Floats:
        """Return what each arc gains if its two ends follow these two matchings."""
        cells = of_sources[self._sources], of_targets[self._targets]
        return self._weights * self._cells[cells] * (self._cell_labels[cells] == self._labels)

    def _node_gains(self, matching: Int64s) -> Floats:
        if self._evidence is None:
            return np.zeros(len(matching))
        evidence = self._evidence[np.arange(len(matching)), matching]
        return EDGES_PER_EVIDENCE * evidence * (matching != UNMATCHED)

    def _changes(self, matching: Int64s, rival: Int64s) -> _Changes:
        held = self._arc_gains(matching, matching)
        by_ends = [
            self._arc_gains(*ends) - held
            for ends in ((rival, matching), (matching, rival), (rival, rival))
        ]
        arcs = np.flatnonzero(np.any(by_ends, axis=0))
        by_source, by_target, by_both = (changes[arcs] for changes in by_ends)
        return _Changes(
            self._sources[arcs],
            self._targets[arcs],
            by_source,
            by_target,
            by_both,
            self._node_gains(rival) - self._node_gains(matching),
            sums_by(self._sources, held, len(matching)),
        )

    def _cycles(self, matching: Int64s, rival: Int64s) -> Int64s:
        """Return each node's cycle. One that ends at an unmatched node is a path."""
        losers = np.append(inverse_of(matching, self._n_nodes_b), UNMATCHED)[rival]
        nodes = np.flatnonzero(losers != UNMATCHED)
        return linked_groups(nodes, losers[nodes], len(matching))

    def _levels(self, changes: _Changes, cycles: Int64s) -> Iterator[_Flips]:
        region_of: Int64s | None = cycles
        while region_of is not None:
            flips = _Flips.of(changes, region_of)
            yield flips
            region_of = flips.merged()

    def gain(self, matching: Int64s) -> float:
        return float(self._arc_gains(matching, matching).sum() + self._node_gains(matching).sum())

    def _is_strong(self, rival: Int64s, matching: Int64s) -> bool:
        """Tell whether a rival gains nearly as much, beyond what both share or chance would."""
        shared = np.where(matching == rival, matching, UNMATCHED)
        is_open = (shared[self._sources] == UNMATCHED) | (shared[self._targets] == UNMATCHED)
        base = self.gain(shared) + self._mean_cell * self._weights[is_open].sum()
        return self.gain(rival) - base >= _STRONG_FROM * (self.gain(matching) - base)

    def _suits_fixed(self, rival: Int64s, matching: Int64s) -> bool:
        theirs, ours = (self._arc_gains(one, one)[self._is_at_fixed] for one in (rival, matching))
        return bool(theirs.sum() >= _SUITING_FROM * ours.sum())

    def _improved(self, matching: Int64s, rival: Int64s) -> tuple[Int64s, Int64s]:
        """Return both matchings, once they have exchanged the regions where the rival wins."""
        cycles = self._cycles(matching, rival)
        for _ in range(_MOST_PASSES):
            levels = self._levels(self._changes(matching, rival), cycles)
            flips, is_winner = max(
                ((flips, flips.winners()) for flips in levels),
                key=lambda level: level[0].gains[level[1]].sum(),
            )
            if not is_winner.any():
                break
            matching, rival = _exchanged(matching, rival, is_winner[flips.region_of])
        return matching, rival

    def fused(self, matchings: list[Int64s]) -> list[Int64s]:
        """Return the first matching with the best regions of the others, and then those."""
        matching, *rivals = matchings
        for at, rival in enumerate(rivals):
            matching, rivals[at] = self._improved(matching, rival)
        return [matching, *rivals]

    def split(self, matching: Int64s, rival: Int64s) -> list[Int64s]:
        """Return both matchings with the large region exchanged that loses least for its size.

        The list is empty if the rival is weak, or if no region is large.
        """
        differs = matching != rival
        if not self._is_strong(rival, matching):
            return []
        least_loss, region = np.inf, None
        for flips in self._levels(self._changes(matching, rival), self._cycles(matching, rival)):
            sizes = np.bincount(flips.region_of, differs)
            sides = np.minimum(sizes, sizes.sum() - sizes)
            is_large = sides > _LARGE_FROM * len(matching)
            losses = np.where(is_large, -flips.gains / np.maximum(sides, 1), np.inf)
            if losses.min() < least_loss:
                least_loss, region = losses.min(), flips.region_of == losses.argmin()
        return [] if region is None else list(_exchanged(matching, rival, region))

    def verdict(self, matching: Int64s, rivals: list[Int64s]) -> Verdict:
        """Weigh the loss of each region's flip against the noise in it.

        The noise shows in the arcs that the rival keeps and the matching does not.
        """
        n_pairs = np.count_nonzero(matching != UNMATCHED)
        for rival in rivals:
            is_far = np.count_nonzero(matching != rival) > _FAR_FROM * n_pairs
            if is_far and self._is_strong(rival, matching) and self._suits_fixed(rival, matching):
                return Verdict(np.where(matching == rival, 1, 0.5), is_ambiguous=True)

        chances = np.ones(len(matching))
        largest_doubt = 0
        for rival in rivals:
            changes = self._changes(matching, rival)
            differs = matching != rival
            for flips in self._levels(changes, self._cycles(matching, rival)):
                held = np.bincount(flips.region_of, changes.held)
                variances = _LEAST_VARIANCE + 2 * flips.wins + (_SEARCH_ERROR * held) ** 2
                log_odds = -_LOG_ODDS_PER_DEVIATION * flips.gains / np.sqrt(variances)
                of_regions = 0.5 + 0.5 * np.tanh(log_odds / 2)
                np.minimum(chances, of_regions[flips.region_of], out=chances, where=differs)
                sizes = np.bincount(flips.region_of, differs)
                in_doubt = sizes[of_regions < _IN_DOUBT_UNDER]
                largest_doubt = max(largest_doubt, int(in_doubt.max(initial=0)))
        return Verdict(chances, bool(largest_doubt > n_pairs / 2))
