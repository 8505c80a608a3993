"""Codes as the words that the Levenshtein distance compares."""

import numpy as np

from ...core.keys import pack_pairs
from ...core.segments import offsets_of, segment_ids
from ...core.types import Float64s, Int64s
from .codes import Codes
from .levenshtein import Words, fill_rows

OVERHEAD_WORDS = 4
"""A pair takes as much time beyond its words as so many more words would."""
_WORD_NANOSECONDS = 5


def label_pairs(codes: Codes, directed: bool) -> Int64s:
    """Return for each row a number that it shares with the rows that it cancels."""
    _, _, first, _, second = codes.rows.T
    if not directed:
        first, second = np.maximum(first, second), np.minimum(first, second)
    return pack_pairs(first, second + 1)  # The 1 lifts NONE to 0.


def words_of(codes: Codes, keys: Int64s) -> Words:
    """Return the codes as words. `keys` are small numbers in the place of `label_pairs`."""
    _, _, first, _, second = codes.rows.T.astype(np.int64, order="C")
    graph_and_key = pack_pairs(segment_ids(codes.offsets), keys)
    _, run_of, run_lengths = np.unique(graph_and_key, return_inverse=True, return_counts=True)
    sorted_position = np.argsort(np.argsort(run_of, kind="stable"))
    ranks = sorted_position - offsets_of(run_lengths)[run_of]
    return Words(codes.offsets, first, second, keys, ranks)


class Texts:
    """The words of some graphs, ready to be compared.

    Attributes:
        lengths: Each graph's number of words, with the overhead.
    """

    def __init__(self, words: Words) -> None:
        self._words = words
        self.lengths = np.diff(words.offsets) + OVERHEAD_WORDS
        symbols = (words.first, words.second, words.keys)
        self._n_symbols = 1 + int(max(part.max(initial=0) for part in symbols))

    def distances(self, rows: Int64s, columns: Int64s) -> tuple[Float64s, bool]:
        """Return a tile's distances, and whether compiled code ran.

        If `rows is columns`, only those above the diagonal are filled.
        """
        distances = np.zeros((len(rows), len(columns)))
        words_by_row = self.lengths[rows] * len(columns) + self.lengths[columns].sum()
        ran_compiled = fill_rows.run_over_items(
            _WORD_NANOSECONDS * words_by_row,
            self._words,
            rows,
            columns,
            rows is columns,
            self._n_symbols,
            int(self.lengths.max(initial=0)),
            distances,
        )
        return distances, ran_compiled
