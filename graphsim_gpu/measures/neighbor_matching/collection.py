"""Neighbor matching over a collection. A tile is one iteration on two batches of graphs."""

import math

import numpy as np

from ...backends.base import Backend
from ...backends.workload import Workload
from ...core.errors import warn
from ...core.types import Int64s
from ...graph.graphset import GraphSet, batch_of
from ..prepared import Prepared, TileResult
from . import decay
from .iteration import match_all, workload_of
from .options import MatchingOptions
from .quotient import Quotient

_MAX_TILE_NODES = 1200


class Matchings(Prepared):
    """Neighbor matching over a collection, as 1 less the similarity.

    A tile's length counts nodes.
    """

    def __init__(self, graphs: GraphSet, options: MatchingOptions) -> None:
        self._options = options
        self._graphs = batch_of(graphs)
        self.duplicate_keys = np.arange(len(graphs))
        self.lengths = self._graphs.sizes + 1  # An empty graph takes a row too.
        # The first graph meets the last in any matrix, and most collections decay throughout.
        self._warned_of_decay = False
        if len(graphs) > 1:
            ends = self._quotients(np.array([0]), np.array([len(graphs) - 1]))
            self._warned_of_decay = decay.will_decay(*ends, options)
        if self._warned_of_decay:
            warn(decay.WARNING)

    def max_tile_length(self, memory: int) -> int:
        return min(_MAX_TILE_NODES, math.isqrt(memory // self.tile_bytes(1)))

    def tile_bytes(self, length: int) -> int:
        return self._options.bytes_for(length, length)

    def workload(self, rows: Int64s, columns: Int64s) -> Workload:
        return workload_of(float(self.lengths[rows].sum()) * float(self.lengths[columns].sum()))

    def _quotients(self, rows: Int64s, columns: Int64s) -> tuple[Quotient, Quotient]:
        graphs = self._graphs
        complement = self._options.complement
        directed = bool(graphs.directed[rows].any() or graphs.directed[columns].any())
        a = Quotient(graphs.take(rows), directed, complement)
        b = a if rows is columns else Quotient(graphs.take(columns), directed, complement)
        return a, b

    def tile(self, backend: Backend, rows: Int64s, columns: Int64s, memory: int) -> TileResult:
        a, b = self._quotients(rows, columns)
        outcome = match_all(backend, a, b, self._options, warned_of_decay=self._warned_of_decay)
        return TileResult(1 - outcome.similarities, backend.name, outcome.warnings)
