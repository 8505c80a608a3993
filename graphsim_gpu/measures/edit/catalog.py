"""A collection's indexes, and the two ways to search them."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from ...backends.base import Backend
from ...core.errors import InputError
from ...core.segments import chunk_ranges
from ...core.sparse import Csr
from ...graph.batch import GraphBatch
from ...graph.labels import Labels, coded_like
from ...runtime.threads import run_in_threads, thread_count
from . import exact
from .bounds import bounds_of
from .mappings import graphs_of
from .multisets import Multisets, branches_of, counted, is_directed, label_counts

MAX_EXACT_NODES = 2000
_PRIOR_SAMPLE = 320
"""Graphs whose pairs, about 50,000, give the prior of the branch distance."""
_PAIRS_PER_PIECE = 16


class Matches(NamedTuple):
    indices: np.ndarray
    values: np.ndarray
    undecided: np.ndarray
    mappings: list[Any]


class Catalog:
    def __init__(self, graphs: GraphBatch) -> None:
        self._graphs, self._directed = graphs, is_directed(graphs)
        self._has_edges = graphs.matrix.n_entries > 0
        self._priors: dict[tuple[float, int], Any] = {}

    @cached_property
    def _branches(self) -> tuple[Csr, Multisets]:
        known, numbers = branches_of(self._graphs, self._directed)
        return known, Multisets(counted(self._graphs.owners, numbers, len(self._graphs)))

    @cached_property
    def _labels(self) -> list[Multisets]:
        return list(map(Multisets, label_counts(self._graphs, self._directed)))

    def _comparable(self, queries: GraphBatch) -> tuple[GraphBatch, bool, Csr]:
        """The queries in the collection's label codes, the direction of all, and their branches."""
        own = replace(queries, directed=np.full(len(queries), self._directed))
        directed = is_directed(queries, own) if self._has_edges else is_directed(queries)
        queries = replace(
            queries,
            node_labels=coded_like(queries.node_labels, self._graphs.node_labels),
            edge_labels=coded_like(queries.edge_labels, self._graphs.edge_labels),
        )
        numbers = branches_of(queries, directed, self._branches[0])[1]
        return queries, directed, counted(queries.owners, numbers, len(queries))

    def within(
        self, backend: Backend, queries: GraphBatch, max_edits: int, budget: int, mapped: bool
    ) -> Iterator[Matches]:
        """Exact search: cheap filters, then the bounds, then branch and bound on what is left."""
        queries, directed, branches = self._comparable(queries)
        nodes, edges = (
            index.distances(backend, own)
            for index, own in zip(self._labels, label_counts(queries, directed))
        )
        # One edit changes one label, and at most two branches: an edit at a node only one.
        halves = self._branches[1].distances(backend, branches) + nodes
        rows, columns = np.nonzero(
            (nodes + edges <= min(max_edits, 2**30)) & (halves <= min(2 * max_edits, 2**30))
        )
        distances, mappings = np.full(len(rows), exact.UNDECIDED), {}
        solvable = np.flatnonzero(
            np.maximum(queries.sizes[rows], self._graphs.sizes[columns]) <= MAX_EXACT_NODES
        )
        used, second = np.unique(columns[solvable], return_inverse=True)
        graphs = graphs_of(queries.followed_by(self._graphs.take(used)), directed)
        first, second = rows[solvable], second + len(queries)
        for found in bounds_of(backend, graphs, first, second, max_edits):
            a, b, best = (
                first[found.part],
                second[found.part],
                np.minimum(found.upper, max_edits + 1),
            )
            open_pairs = np.flatnonzero(found.lower < best)
            step = min(_PAIRS_PER_PIECE, len(open_pairs) // (4 * thread_count()))
            settle = partial(
                exact.settle,
                graphs,
                a,
                b,
                found.lower,
                best,
                found.first_rows,
                found.images,
                budget,
            )
            run_in_threads(
                settle,
                [(open_pairs[start:stop],) for start, stop in chunk_ranges(len(open_pairs), step)],
            )
            distances[solvable[found.part]] = best
            for at in np.flatnonzero(best <= max_edits) if mapped else ():
                image = found.images[found.first_rows[at] : found.first_rows[at + 1]]
                mappings[solvable[found.part][at]] = (
                    image,
                    exact.is_mapped_from_first(graphs, a[at], b[at]),
                )
        for pairs in _by_query(rows, distances, len(queries)):
            hits = pairs[(distances[pairs] >= 0) & (distances[pairs] <= max_edits)]
            undecided = columns[pairs[distances[pairs] == exact.UNDECIDED]]
            yield Matches(
                columns[hits],
                distances[hits],
                undecided,
                [mappings[at] for at in hits] if mapped else [],
            )

    def _prior(self, backend: Backend, weight: float, seed: int) -> Any:
        from .gbda import Mixture

        if (weight, seed) not in self._priors:
            count = len(self._graphs)
            sample = np.random.default_rng(seed).choice(
                count, min(count, _PRIOR_SAMPLE), replace=False
            )
            index = Multisets(self._branches[1].counts.take_rows(sample))
            values = np.maximum.outer(index.sizes, index.sizes) - weight * index.common(
                backend, index.counts
            )
            self._priors[weight, seed] = Mixture.fit(
                values[np.triu_indices(len(sample), count > 1)]
            )
        return self._priors[weight, seed]

    def likely_within(
        self,
        backend: Backend,
        queries: GraphBatch,
        max_edits: int,
        gamma: float,
        sampled: int,
        weight: float,
        seed: int,
    ) -> Iterator[Matches]:
        """GBDA. With `sampled`, every pair is given the mean size of so many graphs."""
        from .gbda import MAX_EDITS, score_table

        if max_edits > MAX_EDITS:
            raise InputError(f"max_edits is {max_edits}, and GBDA takes at most {MAX_EDITS}")
        index = self._branches[1]
        common = index.common(backend, self._comparable(queries)[2])
        sizes = np.maximum(queries.sizes.astype(np.int32)[:, None], index.sizes)
        distances = sizes - common if weight == 1 else np.floor(sizes - weight * common + 0.5)
        rows, columns = np.nonzero(distances <= 2 * max_edits)
        scores = np.zeros(0)
        if len(rows):
            sizes = sizes[rows, columns]
            if sampled:
                sample = np.random.default_rng(seed).choice(
                    index.sizes, min(sampled, len(index.sizes)), replace=False
                )
                sizes[:] = round(sample.mean())
            sizes, size_of = np.unique(sizes, return_inverse=True)
            n_labels = _n_used(self._graphs.node_labels), _n_used(self._graphs.edge_labels)
            table = score_table(sizes, max_edits, n_labels, self._prior(backend, weight, seed))
            scores = table[size_of, distances[rows, columns].astype(np.int64)]
        passed = scores >= gamma
        rows, columns, scores = rows[passed], columns[passed], scores[passed]
        for pairs in _by_query(rows, -scores, len(queries)):
            yield Matches(columns[pairs], scores[pairs], np.zeros(0, np.int64), [])


def _n_used(labels: Labels) -> int:
    return max(1, int(np.count_nonzero(np.bincount(labels.codes))))


def _by_query(rows: np.ndarray, values: np.ndarray, n_queries: int) -> list[np.ndarray]:
    """Each query's pairs, by rising value and then in their given order."""
    return np.split(np.lexsort((values, rows)), np.searchsorted(rows, np.arange(1, n_queries)))
