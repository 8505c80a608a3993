"""Which graphs of a collection are within a few edits of a query."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..backends.base import Backend
from ..backends.dispatch import Target
from ..core.devices import Array, result_device
from ..core.errors import InputError, warn
from ..core.options import one_of, real_number, whole_number
from ..core.segments import chunk_ranges
from ..graph.graphset import GraphSet
from ..io.collection import as_collection
from ..runtime.progress import Progress

if TYPE_CHECKING:
    from ..measures.edit.catalog import Catalog

METHODS = ("exact", "gbda", "gbda-v1", "gbda-v2")
BUDGET = 200_000
_PAIRS_AT_ONCE = 2**22
_QUERIES_AT_ONCE = 256


@dataclass(frozen=True, repr=False)
class SearchResult:
    """The matches of one query, best first."""

    indices: Array
    undecided: Array
    """Graphs whose distance the budget did not settle. They may or may not be matches."""
    distances: Array | None
    """For exact search."""
    scores: Array | None
    """For GBDA. They are not probabilities, and may pass 1."""
    edits: list[list[tuple[Any, ...]]] | None
    backend: str

    def __repr__(self) -> str:
        return f"SearchResult({len(self.indices):,} matches, {len(self.undecided):,} undecided)"


class GraphIndex:
    """A collection of labelled graphs, prepared for many searches. Memory is linear in its size.

    >>> import networkx as nx
    >>> index = GraphIndex([nx.path_graph(4), nx.cycle_graph(4), nx.complete_graph(5)])
    >>> (result,) = index.search([nx.cycle_graph(4)], max_edits=2)
    >>> result.indices.tolist(), result.distances.tolist()
    ([1, 0], [0, 1])
    """

    def __init__(self, graphs: Any) -> None:
        self._graphs = as_collection(graphs, weighted=False)

    def __len__(self) -> int:
        return len(self._graphs)

    def __repr__(self) -> str:
        return f"GraphIndex({len(self):,} graphs)"

    def __reduce__(self) -> tuple[Any, ...]:
        return GraphIndex, (self._graphs,)

    @cached_property
    def _catalog(self) -> "Catalog":
        from ..measures.edit.catalog import Catalog  # Loads Numba.

        return Catalog(self._graphs._union)

    def search(
        self,
        queries: Any,
        *,
        max_edits: int = 3,
        method: str = "exact",
        gamma: float = 0.9,
        budget: int = BUDGET,
        edits: bool = False,
        sample_size: int = 50,
        branch_weight: float = 0.5,
        seed: int = 0,
        backend: str = "auto",
        device: Any = None,
        progress: bool = False,
    ) -> list[SearchResult]:
        """For each query, the graphs within `max_edits` insertions, deletions or relabellings.

        Args:
            method: `"exact"` finds precisely those, with their distances. `"gbda"` (Li, Jian, Lian
                and Chen, 2018) guesses from the branch distance, at any graph size.
            gamma: The least GBDA score of a match.
            budget: The most branch-and-bound steps for one pair. A pair that needs more is listed
                in `.undecided`, with a warning.
            edits: Also give, for each exact match, the edits that turn the query into it.
            sample_size: `"gbda-v1"` takes the mean size of so many graphs for every pair's size.
            branch_weight: `"gbda-v2"` counts each common branch for this much.
            seed: For GBDA's samples.
        """
        target, method = Target.of(backend, device), one_of("method", method, METHODS)
        max_edits = min(whole_number("max_edits", max_edits, 0), 2**31)
        budget, gamma = min(whole_number("budget", budget), 2**62), real_number("gamma", gamma)
        sampled = whole_number("sample_size", sample_size) * (method == "gbda-v1")
        weight = (
            real_number("branch_weight", branch_weight, below=1 + 1e-12)
            if method == "gbda-v2"
            else 1.0
        )
        seed = whole_number("seed", seed, None) % 2**64
        exact = method == "exact"
        if edits and not exact:
            raise InputError(f"edits=True needs method='exact', not {method!r}")
        asked, catalog = as_collection(queries, weighted=False), self._catalog
        back = result_device(asked._origin, self._graphs._origin).asarray

        def job(chosen: Backend) -> list[SearchResult]:
            results = []
            step = min(_QUERIES_AT_ONCE, chosen.fitting(_PAIRS_AT_ONCE, 16) // max(len(self), 1))
            with Progress(progress, "queries", len(asked)) as bar:
                for start, stop in chunk_ranges(len(asked), step):
                    some = asked._union.take(np.arange(start, stop))
                    if exact:
                        found = catalog.within(chosen, some, max_edits, budget, edits)
                    else:
                        found = catalog.likely_within(
                            chosen, some, max_edits, gamma, sampled, weight, seed
                        )
                    for query, (indices, values, undecided, mappings) in enumerate(found, start):
                        scripts = self._edits(asked, query, indices, mappings) if edits else None
                        distances, scores = (back(values), None) if exact else (None, back(values))
                        results.append(
                            SearchResult(
                                back(indices),
                                back(undecided),
                                distances,
                                scores,
                                scripts,
                                chosen.name,
                            )
                        )
                    bar.advance(stop - start)
            return results

        results = target.run(job, 0.05 + 5e-7 * len(asked) * len(self), asked._origin)
        if n_undecided := sum(len(result.undecided) for result in results):
            warn(
                f"{n_undecided:,} pairs are too large, or not settled in budget={budget:,} steps; "
                "they are listed in undecided. Raise budget, or lower max_edits"
            )
        return results

    def _edits(
        self, queries: GraphSet, query: int, indices: np.ndarray, mappings: Any
    ) -> list[Any]:
        from ..measures.edit.script import edits_of

        return [
            edits_of(queries[query], self._graphs[at], *mapping)
            for at, mapping in zip(indices, mappings)
        ]
