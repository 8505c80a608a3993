"""Which graphs of a collection are within a few edits of a query. Pickles name this module."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..backends.base import Backend
from ..backends.dispatch import Target
from ..backends.workload import Operation, Workload
from ..core.devices import Array, result_device
from ..core.errors import InputError, warn
from ..core.options import one_of, real_number, whole_number
from ..core.segments import chunk_ranges
from ..core.types import DeviceLike
from ..graph.graph import Graph
from ..graph.graphset import GraphSet, batch_of, origin_of
from ..io.collection import CollectionLike, as_collection, as_queries
from ..measures.comparable import ALL_LABELS, warn_of_one_sided_labels, warn_of_parallel_edges
from ..measures.edit.catalog import Catalog, Matches
from ..measures.edit.gbda import MAX_EDITS, GbdaOptions
from ..measures.edit.script import Edit, edits_of
from ..runtime.progress import Progress

METHODS = ("exact", "gbda", "gbda-v1", "gbda-v2")
BUDGET = 200_000
_PAIRS_AT_ONCE = 2**22
_QUERIES_AT_ONCE = 256


@dataclass(frozen=True, repr=False)
class SearchResult:
    """The matches of one query, best first, from `GraphIndex.search`.

    Attributes:
        indices: The matches' positions in the collection.
        undecided: Graphs whose distance the budget did not settle. They may or may not be matches.
        distances: For exact search, the matches' edit distances.
        scores: For GBDA, their scores. These are not probabilities, and may pass 1.
        edits: With `edits=True`, for each match the edits that turn the query into it, such as
            `("relabel_node", node, label)` or `("delete_edge", source, target)`.
        backend: The name of the backend that ran.
    """

    indices: Array
    undecided: Array
    distances: Array | None
    scores: Array | None
    edits: list[list[Edit]] | None
    backend: str

    def __repr__(self) -> str:
        return f"SearchResult({len(self.indices):,} matches, {len(self.undecided):,} undecided)"


def checked_limits(method: str, max_edits: int, budget: int, edits: bool) -> tuple[int, int]:
    """`max_edits` and `budget`, if they and `edits` suit the method."""
    is_exact = one_of("method", method, METHODS) == "exact"
    max_edits = min(whole_number("max_edits", max_edits, least=0), 2**31)
    budget = min(whole_number("budget", budget), 2**62)
    if edits and not is_exact:
        raise InputError(f"edits=True needs method='exact', not {method!r}")
    if max_edits > MAX_EDITS and not is_exact:
        raise InputError(f"max_edits is {max_edits}, and GBDA takes at most {MAX_EDITS}")
    return max_edits, budget


def _gbda_options(
    method: str, gamma: float, sample_size: int, branch_weight: float, seed: int
) -> GbdaOptions:
    gamma = real_number("gamma", gamma)
    sample_size = whole_number("sample_size", sample_size)
    if method == "gbda-v2":
        branch_weight = real_number("branch_weight", branch_weight, below=1 + 1e-12)
    return GbdaOptions(
        gamma=gamma,
        sample_size=sample_size if method == "gbda-v1" else 0,
        branch_weight=branch_weight if method == "gbda-v2" else 1.0,
        seed=whole_number("seed", seed, least=None) % 2**64,
    )


class GraphIndex:
    """A collection of labelled graphs, prepared for many searches. Memory is linear in its size.

    Args:
        graphs: A `GraphSet`, a sequence of graphs, or a path for `read_graphs`. Weights are
            ignored.

    Examples:
        >>> import graphsim_gpu as gs
        >>> gs.GraphIndex("examples/molecules.gspan")
        GraphIndex(6 graphs)
    """

    def __init__(self, graphs: CollectionLike) -> None:
        self._graphs = as_collection(graphs, weighted=False)

    def __len__(self) -> int:
        return len(self._graphs)

    def __repr__(self) -> str:
        return f"GraphIndex({len(self):,} graphs)"

    def __reduce__(self) -> tuple[type["GraphIndex"], tuple[GraphSet]]:
        return GraphIndex, (self._graphs,)

    @cached_property
    def _catalog(self) -> Catalog:
        return Catalog(batch_of(self._graphs))

    def search(
        self,
        queries: CollectionLike,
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
        device: DeviceLike | None = None,
        progress: bool = False,
    ) -> list[SearchResult]:
        """For each query, the graphs within `max_edits` insertions, deletions or relabellings.

        Args:
            queries: A graph, or a collection of them. A molecule may be given as its SMILES.
            max_edits: The largest edit distance of a match. Each edit of a node or edge costs 1.
            method: `"exact"` finds precisely the matches, with their distances. `"gbda"` guesses
                them from the branch distance, at any graph size. `"gbda-v1"` and `"gbda-v2"` are
                its paper's two variants.
            gamma: The least GBDA score of a match.
            budget: The most branch-and-bound steps for one pair. A pair that needs more is listed
                in `undecided`, with a warning.
            edits: Also give, for each exact match, the edits that turn the query into it.
            sample_size: `"gbda-v1"` takes the mean size of so many graphs for every pair's size.
            branch_weight: `"gbda-v2"` counts each common branch for this much.
            seed: For GBDA's samples.
            backend: `"auto"`, `"scipy"`, `"numba"`, `"torch"` or `"cupy"`.
            device: Where to compute, such as `"cpu"` or `"cuda:1"`. By default the backend chooses.
            progress: Show a bar on stderr during long work.

        Returns:
            A `SearchResult` for each query.

        References:
            Z. Li, X. Jian, X. Lian and L. Chen. An Efficient Probabilistic Approach for Graph
            Similarity Search. IEEE International Conference on Data Engineering, 2018.

        Examples:
            >>> import networkx as nx
            >>> import graphsim_gpu as gs
            >>> index = gs.GraphIndex([nx.path_graph(4), nx.cycle_graph(4), nx.complete_graph(5)])
            >>> (result,) = index.search([nx.cycle_graph(4)], max_edits=2)
            >>> result.indices.tolist(), result.distances.tolist()
            ([1, 0], [0, 1])
        """
        target = Target.of(backend, device)
        max_edits, budget = checked_limits(method, max_edits, budget, edits)
        is_exact = method == "exact"
        gbda_options = _gbda_options(method, gamma, sample_size, branch_weight, seed)
        with target.reading_code():
            asked = as_queries(queries)
        catalog = self._catalog
        both = [batch_of(self._graphs), batch_of(asked)]
        warn_of_one_sided_labels(both, ALL_LABELS)
        warn_of_parallel_edges(both)
        to_origin = result_device(origin_of(asked), origin_of(self._graphs)).asarray

        def result_of(query: int, matches: Matches, backend_name: str) -> SearchResult:
            values = to_origin(matches.values)
            return SearchResult(
                indices=to_origin(matches.indices),
                undecided=to_origin(matches.undecided),
                distances=values if is_exact else None,
                scores=None if is_exact else values,
                edits=self._edits(asked[query], matches) if edits else None,
                backend=backend_name,
            )

        def job(chosen: Backend) -> list[SearchResult]:
            results = []
            fitting = chosen.batch_size(_PAIRS_AT_ONCE, bytes_each=16) // max(len(self), 1)
            with Progress(progress, "queries", len(asked)) as bar:
                for start, stop in chunk_ranges(len(asked), min(_QUERIES_AT_ONCE, fitting)):
                    batch = batch_of(asked).take(np.arange(start, stop))
                    if is_exact:
                        found = catalog.within(chosen, batch, max_edits, budget, edits)
                    else:
                        found = catalog.likely_within(chosen, batch, max_edits, gbda_options)
                    for query, matches in enumerate(found, start):
                        results.append(result_of(query, matches, chosen.name))
                    bar.advance(stop - start)
            return results

        n_pairs = len(asked) * len(self)
        operations = (Operation.OVERLAPS, *([Operation.ASSIGNMENTS] if is_exact else []))
        workload = Workload(0.05 + 5e-7 * n_pairs, operations, 4 * n_pairs)
        results = target.run(job, workload, origin_of(asked))
        if n_undecided := sum(len(result.undecided) for result in results):
            warn(
                f"{n_undecided:,} pairs are too large, or not settled in budget={budget:,} steps; "
                "they are listed in undecided. Raise budget, or lower max_edits"
            )
        return results

    def _edits(self, query: Graph, matches: Matches) -> list[list[Edit]]:
        return [
            edits_of(query, self._graphs[index], mapping)
            for index, mapping in zip(matches.indices, matches.mappings)
        ]
