"""Neighbor matching's options, checked once for every call that takes them."""

from typing import Literal

import numpy as np

from ...core.options import float_type, one_of, real_number, whole_number
from ...core.types import FloatType

MAX_ITER = 1000
_SCORE_MATRICES = 3
"""Memory holds the old and the new scores, and at the end those of the nodes that were merged."""


class MatchingOptions:
    """The options of `neighbor_matching`, checked."""

    def __init__(
        self,
        *,
        tol: float = 1e-4,
        max_iter: int = MAX_ITER,
        damping: float = 0.0,
        normalize: Literal["min", "max"] = "min",
        complement: bool = False,
        dtype: FloatType = "float64",
    ) -> None:
        self.tol = real_number("tol", tol, allow_zero=True)
        self.max_iter = whole_number("max_iter", max_iter)
        self.damping = real_number("damping", damping, below=1, allow_zero=True)
        self.normalize = one_of("normalize", normalize, ("min", "max"))
        self.complement = bool(complement)
        self.dtype = float_type(dtype)

    def bytes_for(self, n_rows: int, n_columns: int) -> int:
        """Return the bytes needed to score so many nodes against so many."""
        return _SCORE_MATRICES * np.dtype(self.dtype).itemsize * n_rows * n_columns
