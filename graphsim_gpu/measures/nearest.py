"""The result of every nearest-neighbour search."""

from dataclasses import dataclass

from ..core.devices import Array


@dataclass(frozen=True, repr=False)
class Nearest:
    """One row for each query, nearest first. Ties go to the lower index."""

    indices: Array
    distances: Array
    backend: str

    def __repr__(self) -> str:
        queries, top = self.indices.shape
        return f"Nearest({queries:,} queries, top {top}, backend={self.backend!r})"
