"""The program FORI (D'Ascenzo, Meffert, Mutzel and Rossi, 2025).

A *pair* maps a node of the source to one of the target. A *link* maps an edge to an edge, and so
needs two pairs, its *ends*. Each is a variable between 0 and 1, and the program maximises their
gains. No node is in more than one pair. And a pair has a *slot* for each edge of either of its two
nodes: the links that use this edge at this pair sum to at most the pair's own value.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ....compiled.decorators import inlined, kernel, subroutine
from ....core.types import Bools, Int32s, Int64s
from ..comparison import Comparison
from ..graphs import INCOMING, NO_LOOP, EditGraph, entry_counts_of, graph_at, n_entries_of, sizes_of
from ..integer_costs import GAIN_SCALE, gain_of

if TYPE_CHECKING:
    from scipy.sparse import csr_array

SLOTS_OF_A_LINK = 4
MOST_VARIABLES = 500_000
"""A larger program would take a minute to tell anything."""
BUILDING_NANOSECONDS = 20
"""Building takes so long for each variable."""


def _new_numbers(is_kept: Bools) -> Int32s:
    return np.cumsum(is_kept, dtype=np.int32) - 1


class Program(NamedTuple):
    """The variables that may still be used. Gains are in units.

    Attributes:
        sources, targets: (n_pairs,). The two nodes of each pair.
        pair_gains: (n_pairs,). They include what the nodes' self-loops gain.
        link_gains: (n_links,).
        link_slots: (n_links, 4). At one end and then at the other, the slot of the source's edge
            and the slot of the target's.
        slot_pairs: (n_slots,). The pair that each slot belongs to.
    """

    n_source: int
    n_target: int
    sources: Int32s
    targets: Int32s
    pair_gains: Int64s
    link_gains: Int64s
    link_slots: Int32s
    slot_pairs: Int32s

    @property
    def n_variables(self) -> int:
        return len(self.pair_gains) + len(self.link_gains)

    @property
    def link_ends(self) -> Int32s:
        """Return the two pairs of each link, as (link, end)."""
        return self.slot_pairs[self.link_slots[:, ::2]]

    def only(self, is_pair_kept: Bools, is_link_kept: Bools) -> "Program":
        """Return the program of some pairs, and of some of the links among them."""
        is_link_kept = is_link_kept & is_pair_kept[self.link_ends].all(axis=1)
        link_slots = self.link_slots[is_link_kept]
        is_slot_kept = np.zeros(len(self.slot_pairs), bool)
        is_slot_kept[link_slots] = True
        return self._replace(
            sources=self.sources[is_pair_kept],
            targets=self.targets[is_pair_kept],
            pair_gains=self.pair_gains[is_pair_kept],
            link_gains=self.link_gains[is_link_kept],
            link_slots=_new_numbers(is_slot_kept)[link_slots],
            slot_pairs=_new_numbers(is_pair_kept)[self.slot_pairs[is_slot_kept]],
        )

    def constraints(self) -> "csr_array":
        """Return the matrix whose rows are the slots and then the nodes, over pairs and links."""
        from scipy.sparse import csr_array

        n_slots, n_pairs = len(self.slot_pairs), len(self.pair_gains)
        pairs = np.arange(n_pairs)
        links = np.repeat(n_pairs + np.arange(len(self.link_gains)), SLOTS_OF_A_LINK)
        node_rows = n_slots + np.concatenate([self.sources, self.n_source + self.targets])
        rows = np.concatenate([np.arange(n_slots), self.link_slots.ravel(), node_rows])
        columns = np.concatenate([self.slot_pairs, links, pairs, pairs])
        factors = np.where(np.arange(len(rows)) < n_slots, -1.0, 1.0)
        shape = (n_slots + self.n_source + self.n_target, self.n_variables)
        return csr_array((factors, (rows, columns)), shape)


def count_variables(comparison: Comparison, first: Int64s, second: Int64s) -> Int64s:
    """Return at most how many variables each pair has, or half its slots if that is more."""
    sides = (comparison.sources, first), (comparison.targets, second)
    n_source, n_target = (sizes_of(*side) for side in sides)
    ours, theirs = (entry_counts_of(*side) for side in sides)
    n_links = ours * theirs // (4 if comparison.flip else 2)
    return np.maximum(n_source * n_target + n_links, (ours * n_target + theirs * n_source) // 2)


@subroutine
def _opposites(graph: EditGraph, flip: int) -> Int64s:
    """Return for each entry, counted from the graph's first, the same edge at its other end."""
    first = graph.indptr[0]
    opposites = np.empty(n_entries_of(graph), np.int64)
    for node in range(len(graph.labels)):
        for entry in range(graph.indptr[node], graph.indptr[node + 1]):
            back = graph.indptr[graph.neighbors[entry]]
            while graph.neighbors[back] != node or graph.codes[back] != graph.codes[entry] ^ flip:
                back += 1
            opposites[entry - first] = back - first
    return opposites


@inlined
def _fill_pairs(comparison: Comparison, a: EditGraph, b: EditGraph, program: Program) -> None:
    """Write the pairs, and their slots: those of the source's entries, and then the target's."""
    n_our_slots = n_entries_of(a) * program.n_target
    for u in range(program.n_source):
        for v in range(program.n_target):
            pair = u * program.n_target + v
            gain = gain_of(comparison.node_costs, a.labels[u], b.labels[v])
            if a.loops[u] != NO_LOOP and b.loops[v] != NO_LOOP:
                gain += max(gain_of(comparison.edge_costs, a.loops[u], b.loops[v]), 0)
            program.sources[pair] = u
            program.targets[pair] = v
            program.pair_gains[pair] = gain // GAIN_SCALE
            for ours in range(a.indptr[u] - a.indptr[0], a.indptr[u + 1] - a.indptr[0]):
                program.slot_pairs[ours * program.n_target + v] = pair
            for theirs in range(b.indptr[v] - b.indptr[0], b.indptr[v + 1] - b.indptr[0]):
                program.slot_pairs[n_our_slots + theirs * program.n_source + u] = pair


@subroutine
def _fill_links(comparison: Comparison, a: EditGraph, b: EditGraph, program: Program) -> None:
    """Write the links. The source's edges are taken one way, and the target's in each that fits."""
    our_opposites = _opposites(a, comparison.flip)
    their_opposites = _opposites(b, comparison.flip)
    our_entries = slice(a.indptr[0], a.indptr[len(a.labels)])
    their_entries = slice(b.indptr[0], b.indptr[len(b.labels)])
    our_ends, our_codes = a.neighbors[our_entries], a.codes[our_entries]
    their_ends, their_codes = b.neighbors[their_entries], b.codes[their_entries]
    n_our_slots = len(our_codes) * program.n_target
    link = 0
    for ours, our_back in enumerate(our_opposites):
        if our_codes[ours] & INCOMING or (not comparison.flip and our_back < ours):
            continue
        for theirs, their_back in enumerate(their_opposites):
            if their_codes[theirs] & INCOMING:
                continue
            gain = gain_of(comparison.edge_costs, our_codes[ours] >> 1, their_codes[theirs] >> 1)
            program.link_gains[link] = max(gain, 0) // GAIN_SCALE
            slots = program.link_slots[link]
            slots[0] = ours * program.n_target + their_ends[their_back]
            slots[1] = n_our_slots + theirs * program.n_source + our_ends[our_back]
            slots[2] = our_back * program.n_target + their_ends[theirs]
            slots[3] = n_our_slots + their_back * program.n_source + our_ends[ours]
            link += 1


@subroutine
def whole_program(comparison: Comparison, first: int, second: int) -> Program:
    a = graph_at(comparison.sources, first)
    b = graph_at(comparison.targets, second)
    n_pairs = len(a.labels) * len(b.labels)
    n_links = n_entries_of(a) * n_entries_of(b) // (4 if comparison.flip else 2)
    program = Program(
        len(a.labels),
        len(b.labels),
        np.empty(n_pairs, np.int32),
        np.empty(n_pairs, np.int32),
        np.empty(n_pairs, np.int64),
        np.empty(n_links, np.int64),
        np.empty((n_links, SLOTS_OF_A_LINK), np.int32),
        np.empty(n_entries_of(a) * len(b.labels) + n_entries_of(b) * len(a.labels), np.int32),
    )
    _fill_pairs(comparison, a, b, program)
    _fill_links(comparison, a, b, program)
    return program


@kernel
def _build(comparison: Comparison, first: int, second: int) -> Program:
    return whole_program(comparison, first, second)


def program_of(comparison: Comparison, first: int, second: int, n_variables: int) -> Program:
    """Build the program of about this size, without the variables that could only lose."""
    whole = _build.record_for_work(BUILDING_NANOSECONDS * n_variables)(comparison, first, second)
    n_slots = np.bincount(whole.slot_pairs, minlength=len(whole.pair_gains))
    could_pay = whole.pair_gains + n_slots // 2 * whole.link_gains.max(initial=0) > 0
    return whole.only(could_pay, whole.link_gains > 0)
