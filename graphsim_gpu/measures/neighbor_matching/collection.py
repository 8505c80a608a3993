"""Neighbor matching over a collection. A tile is one iteration on two disjoint unions."""

import math
from typing import Any

import numpy as np

from ...backends.base import Backend
from ...graph.graphset import GraphSet
from ..prepared import Prepared
from .iteration import MAX_ITER, Settings, Side, match_all, scipy_seconds, warnings_of

_NODES_PER_SIDE = 1200


class Matchings(Prepared):
    def __init__(
        self,
        graphs: GraphSet,
        *,
        tol: float = 1e-4,
        max_iter: int = MAX_ITER,
        damping: float = 0.0,
        normalize: str = "min",
        complement: bool = False,
        dtype: Any = "float64",
    ) -> None:
        self._settings = Settings(tol, max_iter, damping, normalize, complement, dtype)
        self._union = graphs._union
        self.kinds, self.sizes = np.arange(len(graphs)), self._union.sizes + 1

    def side(self, memory: int) -> int:
        return min(_NODES_PER_SIDE, math.isqrt(memory // self.bytes_for(1)))

    def bytes_for(self, size: int) -> int:
        return self._settings.bytes_for(size, size)

    def scipy_seconds(self, rows: np.ndarray, columns: np.ndarray) -> float:
        return scipy_seconds(float(self.sizes[rows].sum()) * self.sizes[columns].sum())

    def tile(
        self, backend: Backend, rows: np.ndarray, columns: np.ndarray, memory: int
    ) -> tuple[np.ndarray, list[str]]:
        union, settings = self._union, self._settings
        directed = bool(union.directed[rows].any() or union.directed[columns].any())
        a = Side(union.take(rows), directed, settings.complement)
        b = a if rows is columns else Side(union.take(columns), directed, settings.complement)
        outcome = match_all(backend, a, b, settings)
        return 1 - outcome.similarities, warnings_of(outcome, settings)
