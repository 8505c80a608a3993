"""How the Numba and CUDA kernels divide a neighbor-matching sweep.

A pair is handled by its item of larger degree, the *wide* one, whose neighbours become the
columns of the assignment problem. The other item is the *narrow* one. A wide item takes its
partners in order of degree, and so stops at the first that is wider than itself.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..core.sparse import Csr
from ..core.types import Int64s
from .base import Neighborhoods


class Strides(NamedTuple):
    """Steps through flat matrices, which let a kernel ignore whether the wide items are rows.

    Attributes:
        wide, narrow: From one item to the next, in the scores.
        wide_part, narrow_part: From one part to the next, in the matrix of active pairs.
    """

    wide: int
    narrow: int
    wide_part: int
    narrow_part: int


class Pass(NamedTuple):
    """In one direction of edge, the pairs whose wide item lies on one axis of the scores.

    Attributes:
        by_degree: (n_narrow,). The narrow items, by rising degree.
        n_partners: (n_wide,). How many of `by_degree` each wide item takes.
    """

    wide: Neighborhoods
    narrow: Neighborhoods
    wide_neighbors: Csr
    narrow_neighbors: Csr
    by_degree: Int64s
    n_partners: Int64s
    strides: Strides


def passes(a: Neighborhoods, b: Neighborhoods) -> Iterator[Pass]:
    """Yield passes that cover every pair once in each direction; if `a is b`, unordered pairs."""
    for rows, columns in zip(a.directions, b.directions):
        row_degrees: Int64s = rows.row_lengths()
        column_degrees: Int64s = columns.row_lengths()

        by_degree = np.argsort(column_degrees, kind="stable")
        if a is b:  # Each item takes itself and those before it.
            n_partners = np.argsort(by_degree) + 1
        else:  # At equal degrees, the row is the wide item.
            n_partners = np.searchsorted(column_degrees[by_degree], row_degrees, "right")
        strides = Strides(wide=b.n_items, narrow=1, wide_part=b.n_parts, narrow_part=1)
        yield Pass(a, b, rows, columns, by_degree, n_partners, strides)

        if a is not b:
            by_degree = np.argsort(row_degrees, kind="stable")
            n_partners = np.searchsorted(row_degrees[by_degree], column_degrees, "left")
            strides = Strides(wide=1, narrow=b.n_items, wide_part=1, narrow_part=b.n_parts)
            yield Pass(b, a, columns, rows, by_degree, n_partners, strides)
