"""The paper's index: each distinct code is kept once, and compared once with a query."""

from collections.abc import Callable

import numpy as np

from ...core.ranking import Ranking, expand_classes, smallest
from ...core.segments import chunk_ranges
from ...core.types import Float64s
from ...graph.batch import is_directed, is_directed_with
from ...graph.graphset import GraphSet, batch_of
from ...graph.labels import Labels, recode_like
from ...runtime.progress import Progress
from .codes import Codes, DfsOptions, codes_of
from .levenshtein import Words
from .minimum import NONE
from .words import Texts, label_pairs, words_of

_PAIRS_AT_ONCE = 2**22


class CodeIndex:
    """The codes of a collection. Its searches also return the name of what ran."""

    def __init__(self, graphs: GraphSet, options: DfsOptions) -> None:
        self._batch = batch_of(graphs)
        self._directed = is_directed(self._batch)
        codes = codes_of(graphs, options)
        representatives, self._class_of = codes.classes()
        codes = codes.take(representatives)
        self._pairs, keys = np.unique(label_pairs(codes, self._directed), return_inverse=True)
        self._words = words_of(codes, keys)

    def _words_of_queries(self, queries: GraphSet, options: DfsOptions) -> Words:
        batch = batch_of(queries)
        directed = is_directed_with(batch, self._batch.matrix.n_entries > 0, self._directed)
        # A code needs labels in order of value, so they get the collection's numbers afterwards.
        offsets, rows, ran_compiled = codes_of(queries, options)
        own = batch.node_labels.values
        ours = recode_like(
            Labels(np.arange(len(own), dtype=np.int32), own), self._batch.node_labels
        )
        rows[:, [2, 4]] = np.append(ours.codes, NONE)[rows[:, [2, 4]]]
        codes = Codes(offsets, rows, ran_compiled)

        pairs = label_pairs(codes, directed)
        # The pairs that the collection lacks cancel nothing, and can share a key.
        keys = np.searchsorted(self._pairs, pairs)
        keys[np.append(self._pairs, -1)[keys] != pairs] = len(self._pairs)
        return words_of(codes, keys)

    def _compare(
        self, queries: GraphSet, options: DfsOptions, bar: Progress, use: Callable[[Float64s], None]
    ) -> str:
        """Hand `use` the distances of a few queries at once to each code, and return what ran."""
        ours = self._words
        theirs = self._words_of_queries(queries, options)
        offsets = np.concatenate([ours.offsets, theirs.offsets[1:] + ours.offsets[-1]])
        texts = Texts(Words(offsets, *map(np.concatenate, zip(ours[1:], theirs[1:]))))
        n_codes = len(ours.offsets) - 1
        used_numba = False
        for start, stop in chunk_ranges(len(queries), _PAIRS_AT_ONCE // max(n_codes, 1)):
            rows = n_codes + np.arange(start, stop)
            distances, ran_compiled = texts.distances(rows, np.arange(n_codes))
            use(distances)
            used_numba |= ran_compiled
            bar.advance(stop - start)
        return "numba" if used_numba else "scipy"

    def within(
        self, queries: GraphSet, most: float, options: DfsOptions, bar: Progress
    ) -> tuple[list[Ranking], str]:
        """Return for each query the graphs at a distance of at most `most`, nearest first."""
        found: list[Ranking] = []

        def keep_near(distances: Float64s) -> None:
            for row in distances:
                graphs = np.flatnonzero((row <= most)[self._class_of])
                graphs = graphs[np.argsort(row[self._class_of[graphs]], kind="stable")]
                found.append(Ranking(graphs, row[self._class_of[graphs]]))

        return found, self._compare(queries, options, bar, keep_near)

    def nearest(
        self, queries: GraphSet, top: int, options: DfsOptions, bar: Progress
    ) -> tuple[Ranking, str]:
        parts = [Ranking.unfilled(0, min(top, len(self._batch)), 0)]

        def keep_nearest(distances: Float64s) -> None:
            parts.append(expand_classes(smallest(distances, top), self._class_of, top))

        ran = self._compare(queries, options, bar, keep_nearest)
        return Ranking(*map(np.concatenate, zip(*parts))), ran
