"""How the kernels divide a neighbor-matching sweep.

A pair is handled by its item of larger degree, the *wide* one, whose neighbours become the
columns of the assignment problem. Its partners are taken in order of degree.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..core.sparse import Csr
from .base import Neighborhoods


class Pass(NamedTuple):
    """The pairs of one side in which one of the two graphs has the wide item."""

    wide: Neighborhoods
    narrow: Neighborhoods
    wide_side: Csr
    narrow_side: Csr
    by_degree: np.ndarray
    """The narrow items."""
    n_partners: np.ndarray
    """How many of `by_degree` each wide item takes."""
    steps: tuple[int, int, int, int]
    """Along wide and narrow items in the scores, then along their owners in the active pairs."""


def passes(a: Neighborhoods, b: Neighborhoods) -> Iterator[Pass]:
    """Each side's passes cover every pair once; if `a is b`, every unordered pair."""
    size, n_owners = len(b.labels), b.n_owners
    for rows, columns in zip(a.sides, b.sides):
        row_degrees, column_degrees = np.diff(rows.indptr), np.diff(columns.indptr)
        order = np.argsort(column_degrees, kind="stable")
        if a is b:
            counts = np.argsort(order) + 1
        else:
            counts = np.searchsorted(column_degrees[order], row_degrees, "right")
        yield Pass(a, b, rows, columns, order, counts, (size, 1, n_owners, 1))
        if a is not b:
            order = np.argsort(row_degrees, kind="stable")
            counts = np.searchsorted(row_degrees[order], column_degrees, "left")
            yield Pass(b, a, columns, rows, order, counts, (1, size, 1, n_owners))
