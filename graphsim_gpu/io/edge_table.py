"""From a table's columns to an edge list, whether the table is text or has typed columns."""

from abc import ABC, abstractmethod

import numpy as np

from ..core.errors import InputError
from ..core.types import Bools
from ..graph.endpoints import NumberedEdges
from ..graph.labels import Labels
from .decisions import decide
from .edge_list import EdgeList
from .options import ReadOptions
from .text.evidence import ARROWS
from .text.roles import DIRECTION_WORDS, Roles
from .text.time_column import Timing
from .text.times import Times


class EdgeTable(ABC):
    """A table whose columns have been given their `roles`. Subclasses read the columns."""

    roles: Roles
    options: ReadOptions
    declared_direction: bool | None = None

    @abstractmethod
    def edges(self) -> NumberedEdges: ...

    @abstractmethod
    def weights(self) -> np.ndarray | None: ...

    @abstractmethod
    def labels_in(self, column: int) -> Labels: ...

    @abstractmethod
    def times_in(self, column: int, timing: Timing) -> Times:
        """Of a table that has rows."""

    def date_beside(self, column: int) -> int | None:
        """If a column holds only times of day, the one with their dates."""
        if not self.roles.cells(column).are_clock_times:
            return None
        dated = (at for at in range(self.roles.width) if self.roles.cells(at).are_dates)
        date = self.roles.usual("date")
        return next(dated, None) if date is None else date

    def _arcs(self) -> Bools | None:
        column = self.roles.direction_column()
        if column is None:
            return None
        types = self.labels_in(column)
        words = [str(value or "").casefold() for value in types.values]
        if not set(words) <= DIRECTION_WORDS | ARROWS.keys():
            return None
        is_arc = np.array([word == "directed" or ARROWS.get(word) for word in words], bool)
        return is_arc[types.codes]

    def _is_directed(self, arcs: Bools | None) -> bool:
        declared = self.declared_direction if arcs is None else bool(arcs.any())
        reason = "nothing says otherwise" if declared is None else "the file says so"
        if self.options.directed is not None:
            reason = "the options say so"
        directed = self.options.direction(declared)
        decide("direction", "directed" if directed else "undirected", reason)
        return directed

    def _relations(self) -> Labels | None:
        """A sample that shows a single relation does not spare reading them: they may be sorted."""
        column = self.roles.relation()
        return None if column is None else self.labels_in(column)

    def edge_list(self, timing: Timing | None = None) -> EdgeList:
        """With `timing`, it has the rows' times."""
        time_column = None if timing is None else self.roles.required_time()
        edges = self.edges()
        times = None
        if timing is not None and time_column is not None:
            if not len(edges.sources):
                raise InputError("it holds no edges")
            times = self.times_in(time_column, timing)
        weights = self.weights()
        parts = [self.labels_in(column) for column in self.roles.labels]
        labels = Labels.combined(parts, "edge_label") if parts else None
        arcs = self._arcs()
        directed = self._is_directed(arcs)
        if arcs is not None and not arcs.any():
            arcs = None  # Then `directed=True` takes the rows as they stand.
        rows = EdgeList(edges, weights, directed, labels, arcs, times)
        return rows.of_relation(self._relations(), self.options)
