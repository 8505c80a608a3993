"""The branch distance over a collection."""

from ...backends.base import Backend
from ...core.devices import to_host
from ...core.types import Int64s
from ...graph.batch import is_directed
from ...graph.graphset import GraphSet, batch_of
from ..multisets import MultisetDistances, Multisets
from ..prepared import NoOptions, TileResult
from .branches import branches_of


class BranchDistances(MultisetDistances):
    """The branch distances of a collection."""

    def __init__(self, graphs: GraphSet, options: NoOptions) -> None:
        batch = batch_of(graphs)
        super().__init__(branches_of(batch, is_directed(batch)).counts)

    def tile(self, backend: Backend, rows: Int64s, columns: Int64s, memory: int) -> TileResult:
        index = Multisets(self.counts.take_rows(columns))
        distances = index.distances(backend, self.counts.take_rows(rows))
        return TileResult(to_host(distances), backend.name)
