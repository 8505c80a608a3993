"""The result of every nearest-neighbour search. Stored pickles name this module."""

from dataclasses import dataclass

from ..core.devices import Array


@dataclass(frozen=True, repr=False)
class Nearest:
    """The result of `nearest` and `ned_nearest`. Ties go to the lower index.

    Attributes:
        indices: A row for each query, with the positions of its nearest, nearest first.
        distances: Their distances, in the same shape.
        backend: The name of the backend that ran.
    """

    indices: Array
    distances: Array
    backend: str

    def __repr__(self) -> str:
        n_queries, top = self.indices.shape
        return f"Nearest({n_queries:,} queries, top {top}, backend={self.backend!r})"
