"""A lower bound for all pairs at once: a weighted L1 distance between counts of *tokens*.

Each node has a token for being there and one for its label. Its k-th edge of a direction is a
token, and so is its k-th edge of a code. Inserting a node changes two counts and relabelling it
two; inserting an edge changes four, and so does relabelling it. Tokens that share a number only
weaken the bound.
"""

from collections.abc import Callable

import numpy as np

from ....backends.base import Backend
from ....compiled.decorators import inlined, kernel
from ....core.devices import Array, to_host
from ....core.segments import chunk_ranges
from ....core.sparse import MAX_INT32, Csr
from ....core.types import Int32s, Int64s
from ....runtime.threads import run_in_threads
from ...multisets import Multisets
from ..comparison import Bounds
from ..graphs import INCOMING, NO_LOOP, EditGraphs, entry_counts_of, graph_at, sizes_of
from ..integer_costs import IntegerCosts, ItemCosts
from ..job import EditJob

_PAIRS_IN_CACHE = 2**20
_N_LABELS = 1024
_N_DEGREES = 256
_N_REPEATS = 8

# Where the numbers of each family of tokens begin.
_NODE = 0
_NODE_LABEL = 1
_LOOP = _NODE_LABEL + _N_LABELS
_LOOP_LABEL = _LOOP + 1
_END = _LOOP_LABEL + _N_LABELS
_END_CODE = _END + 2 * _N_DEGREES
_N_TOKENS = _END_CODE + _N_LABELS * _N_REPEATS
_FAMILY_SIZES = np.diff([_NODE, _NODE_LABEL, _LOOP, _LOOP_LABEL, _END, _END_CODE, _N_TOKENS])
_FINEST_WEIGHT = 1000


@inlined
def _count(tally: Int32s, tokens: Int32s, n_listed: int, token: int) -> int:
    """Add one to the `tally`, list the token if it is new, and return how many are listed."""
    tokens[n_listed] = token
    tally[token] += 1
    return n_listed + int(tally[token] == 1)


@kernel
def _count_tokens(graphs: EditGraphs, numbers: Int64s, most: int) -> tuple[Int64s, Int32s, Int32s]:
    """Return the arrays of `tokens_of`, which have at most `most` entries."""
    indptr = np.zeros(len(numbers) + 1, np.int64)
    tokens = np.empty(most + 1, np.int32)
    counts = np.empty(most + 1, np.int32)
    tally = np.zeros(_N_TOKENS, np.int32)
    n_listed = 0
    for row, number in enumerate(numbers):
        graph = graph_at(graphs, number)
        for node in range(len(graph.labels)):
            n_listed = _count(tally, tokens, n_listed, _NODE)
            label = graph.labels[node] % _N_LABELS
            n_listed = _count(tally, tokens, n_listed, _NODE_LABEL + label)
            if graph.loops[node] != NO_LOOP:
                n_listed = _count(tally, tokens, n_listed, _LOOP)
                label = graph.loops[node] % _N_LABELS
                n_listed = _count(tally, tokens, n_listed, _LOOP_LABEL + label)
            first = graph.indptr[node]
            n_incoming = 0
            repeat = 0
            for entry in range(first, graph.indptr[node + 1]):
                code = graph.codes[entry]
                degree = n_incoming if code & INCOMING else entry - first - n_incoming
                n_incoming += code & INCOMING
                end = 2 * (degree % _N_DEGREES) + (code & INCOMING)
                n_listed = _count(tally, tokens, n_listed, _END + end)
                repeat = repeat + 1 if entry > first and graph.codes[entry - 1] == code else 0
                end = _N_REPEATS * (code % _N_LABELS) + repeat % _N_REPEATS
                n_listed = _count(tally, tokens, n_listed, _END_CODE + end)
        for at in range(indptr[row], n_listed):
            counts[at] = tally[tokens[at]]
            tally[tokens[at]] = 0
        indptr[row + 1] = n_listed
    return indptr, tokens[:n_listed].copy(), counts[:n_listed].copy()


def tokens_of(graphs: EditGraphs, numbers: Int64s) -> Csr:
    """Return a row for each of these graphs, with how often it has each token."""
    n_occurrences = 4 * sizes_of(graphs, numbers) + 2 * entry_counts_of(graphs, numbers)
    count = _count_tokens.for_work(3 * n_occurrences.sum())
    return Csr(*count(graphs, numbers, int(np.minimum(n_occurrences, _N_TOKENS).sum())))


def _quarters(costs: ItemCosts) -> tuple[int, int]:
    """Return the weights, in quarter units, of an item's own token and of its label's token."""
    inserting = min(costs.delete, costs.insert)
    relabelling = min(costs.relabel, inserting)
    return 4 * inserting - 2 * relabelling, 2 * relabelling


def _family_weights(costs: IntegerCosts) -> Int64s:
    """Return the weight of each family of tokens, in quarter units."""
    loop, loop_label = _quarters(costs.edges)
    return np.array([*_quarters(costs.nodes), loop, loop_label, loop // 2, loop_label // 2])


def _weighted(counts: Csr, weights: Int32s) -> Csr:
    assert counts.values is not None
    return counts.with_values(counts.values * weights[counts.indices])


def bound_by_counts(job: EditJob, bounds: Bounds, indices: Int64s) -> None:
    """Raise the lower bounds of a few pairs, of any size."""
    weights = np.repeat(_family_weights(job.costs), _FAMILY_SIZES)
    for index in indices.tolist():
        source = tokens_of(job.comparison.sources, bounds.first[index : index + 1])
        target = tokens_of(job.comparison.targets, bounds.second[index : index + 1])
        ours, theirs = (np.bincount(row.indices, row.values, _N_TOKENS) for row in (source, target))
        differences = (ours - theirs).astype(np.int64)
        lower = -(-int(np.abs(differences) @ weights) // 4)
        bounds.lower[index] = max(bounds.lower[index], lower)


class CountFilter:
    """The tokens of a collection, with an index for the costs that were last used."""

    def __init__(self, graphs: EditGraphs) -> None:
        self._counts = tokens_of(graphs, np.arange(len(graphs.offsets) - 1))
        self._largest_sum = int(self._counts.row_sums().max(initial=1))
        self._latest: tuple[Int32s, Multisets] | None = None

    def _index(self, weights: Int32s) -> Multisets:
        latest = self._latest
        if latest is None or not np.array_equal(latest[0], weights):
            latest = self._latest = (weights, Multisets(_weighted(self._counts, weights)))
        return latest[1]

    def _compare(
        self,
        backend: Backend,
        job: EditJob,
        queries: Int64s,
        use: Callable[[int, Array, int], Int64s],
    ) -> Int64s:
        """Call `use` on the bounds of a few `queries` at a time, and return its results end to end.

        It gets the place of the first; the bounds as int32, (query, graph), on the device; and the
        quarter units that 1 stands for.
        """
        counts = tokens_of(job.comparison.sources, queries)
        quarters = _family_weights(job.costs)
        # The weights are rounded down, so that the sums fit int32.
        largest_sum = max(self._largest_sum, int(counts.row_sums().max(initial=1)))
        finest = max(1, min(_FINEST_WEIGHT, MAX_INT32 // (2 * largest_sum)))
        scale = max(1, -(-int(quarters.max()) // finest))
        weights = np.repeat(quarters // scale, _FAMILY_SIZES).astype(np.int32)
        index = self._index(weights)
        counts = _weighted(counts, weights)

        def compare(start: int, stop: int) -> Int64s:
            return use(start, index.l1_distances(backend, counts.slice_rows(start, stop)), scale)

        if not backend.device.is_cpu:
            return compare(0, len(queries))
        n_rows = _PAIRS_IN_CACHE // max(1, self._counts.n_rows)
        return np.concatenate(run_in_threads(compare, chunk_ranges(len(queries), n_rows)))

    def pairs_under(
        self, backend: Backend, job: EditJob, queries: Int64s, limit: int
    ) -> tuple[Int64s, Int64s]:
        """Return the pairs whose bound is under the limit, as places in `queries` and as graphs."""
        n_graphs = max(1, self._counts.n_rows)

        def passing(start: int, bounds: Array, scale: int) -> Int64s:
            passes = bounds.reshape(-1) <= min(4 * (limit - 1) // scale, MAX_INT32)
            return start * n_graphs + to_host(backend.device.xp.nonzero(passes)[0])

        return np.divmod(self._compare(backend, job, queries, passing), n_graphs)

    def bounds(self, backend: Backend, job: EditJob, queries: Int64s) -> Int64s:
        """Return the lower bounds in units, as (query, graph)."""

        def in_units(_: int, bounds: Array, scale: int) -> Int64s:
            return (to_host(bounds).astype(np.int64) * scale + 3) // 4

        return self._compare(backend, job, queries, in_units)
