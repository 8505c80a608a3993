"""The result of every nearest-neighbour search. Stored pickles name this module."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.devices import Array, Device, to_host
from ..core.errors import warn
from ..core.ranking import Ranking
from ..core.results import have_equal_fields
from ..core.types import Bools, Int64s
from ..reports.molecules import Edit
from ..reports.report import Naming, Report
from ..reports.results import Plottable, Result, detail_of
from ..reports.text import counted
from .hits import Hits, hits_by_name, report_of_hits


@dataclass(frozen=True, repr=False)
class Nearest(Result, Plottable):
    """The result of `nearest`, `ned_nearest` and `GraphIndex.nearest`. Ties go to the lower index.

    Attributes:
        indices: A row for each query, with the positions of its nearest, nearest first.
        distances: Their distances, in the same shape.
        backend: The name of the backend that ran.
        exact: For edit distance, whether each query's row is proven. Otherwise `None`.
        edits: With `edits=True`, for each query and place the edits that lead there.
    """

    indices: Array
    distances: Array
    backend: str
    exact: Array | None = None
    edits: list[list[list[Edit]]] | None = None

    __eq__ = have_equal_fields

    def __repr__(self) -> str:
        n_queries, top = self.indices.shape
        return f"Nearest({n_queries:,} queries, top {top}, backend={self.backend!r})"

    def _report(self, naming: Naming) -> Report:
        n_queries, top = self.indices.shape
        distances = to_host(self.distances)
        hits: Hits = detail_of(self, "hits") or hits_by_name(*hit_positions(self))
        values = {"rank": np.tile(np.arange(1, top + 1), n_queries), "distance": distances.ravel()}
        noun, plural = ("node", "nodes") if hits["are_nodes"] else ("query", "queries")
        answer = f"These are the nearest {top:,} for {counted(n_queries, noun, plural)}."
        if distances.size and n_queries == 1:
            (name,) = (naming.nodes if hits["are_nodes"] else naming.graphs)(hits["matches"][:1])
            answer = f'The nearest is "{name}", at a distance of {distances[0, 0]:.4g}.'
        elif distances.size:
            answer += f" Half have one within a distance of {np.median(distances[:, 0]):.4g}."
        if self.exact is not None and not (is_exact := to_host(self.exact)).all():
            values["exact"] = np.repeat(is_exact, top)
            answer += f" The rows of {np.count_nonzero(~is_exact):,} are only the best found."
        edits = None if self.edits is None else [own for row in self.edits for own in row]
        facts = {plural: n_queries, "top": top, "backend": self.backend}
        return report_of_hits("The nearest", answer, facts, hits, values, edits, naming)


def hit_positions(found: Nearest) -> tuple[Int64s, Int64s]:
    """Return the row and the index of every place, row by row."""
    n_queries, top = found.indices.shape
    return np.repeat(np.arange(n_queries), top), to_host(found.indices).ravel()


class ProvenRanking(NamedTuple):
    """The ranking of a search that may give up, and for each row whether it is proven."""

    ranking: Ranking
    is_exact: Bools

    def to_user(self, origin: Device, backend: str) -> Nearest:
        if n_unproven := np.count_nonzero(~self.is_exact):
            warn(
                f"the nearest of {n_unproven:,} of {len(self.is_exact):,} queries are not proven: "
                "their rows hold the best found, and .exact marks them. Give a longer timeout, "
                "or lower top"
            )
        indices, distances = map(origin.asarray, self.ranking)
        return Nearest(indices, distances, backend, origin.asarray(self.is_exact))
