"""Which graphs of a collection are near a query. Stored pickles name this module."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..backends.base import Backend
from ..backends.dispatch import Target
from ..backends.workload import Operation, Workload
from ..core.caching import cached_property
from ..core.devices import Array, Device, result_device, to_host
from ..core.errors import warn
from ..core.ranking import BYTES_PER_PLACE, Ranking
from ..core.results import have_equal_fields
from ..core.segments import chunk_ranges, offsets_of, segment_ids
from ..core.types import DeviceLike, Int64s
from ..graph.graph import storage_of
from ..graph.graphset import GraphSet, batch_of, origin_of
from ..io.collection import CollectionLike, as_collection, as_queries
from ..measures.branch.gbda import GbdaOptions
from ..measures.branch.index import GbdaIndex
from ..measures.comparable import (
    ALL_LABELS,
    warn_of_foreign_labels,
    warn_of_one_sided_labels,
    warn_of_parallel_edges,
    warn_of_unused_cost_functions,
)
from ..measures.dfs.codes import DfsOptions
from ..measures.dfs.index import CodeIndex
from ..measures.edit.costs import EditCosts
from ..measures.edit.edit_path import Edit, EditPath
from ..measures.edit.index import EditIndex, ExactMatches, paths_to_nearest
from ..measures.edit.job import EditJob
from ..measures.hits import NodeMapping, hits_among, hits_by_name, part_of
from ..measures.matches import Matches
from ..measures.nearest import Nearest, ProvenRanking, hit_positions
from ..reports.provenance import given_options, provenance, set_read
from ..reports.report import Naming, Report
from ..reports.results import Plottable, Reportable, Result, detail_of, provenance_of, remembering
from ..runtime.memory import require_memory
from ..runtime.progress import Progress
from .search_options import BUDGET, BY_CODE, NearestOptions, SearchOptions, gbda_options
from .search_results import Found, report_of_search

_PAIRS_AT_ONCE = 2**22
_QUERIES_AT_ONCE = 256
_Found = tuple[list[Matches], str]
"""A search gives each query's matches, and the name of the backend that ran."""


@dataclass(frozen=True, repr=False)
class SearchResult(Result, Plottable):
    """The matches of one query, best first, from `GraphIndex.search`.

    Attributes:
        indices: The matches' positions in the collection.
        undecided: Graphs whose distance the budget did not settle. They may or may not be matches.
        distances: The matches' distances, as whole numbers unless `costs` were given. `None` for
            GBDA.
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

    __eq__ = have_equal_fields

    def __repr__(self) -> str:
        return f"SearchResult({len(self.indices):,} matches, {len(self.undecided):,} undecided)"

    def _report(self, naming: Naming) -> Report:
        return report_of_search([_found_in(self)], _threshold_of(self), naming)


def _found_in(result: SearchResult, query: int = 0) -> Found:
    """Return a result on the host. One from an earlier release has only positions for names."""
    positions = np.append(to_host(result.indices), to_host(result.undecided))
    hits = detail_of(result, "hits") or hits_by_name(np.full(len(positions), query), positions)
    quantity = "score" if result.distances is None else "distance"
    values = to_host(result.scores if result.distances is None else result.distances)
    return Found(hits, quantity, values, result.edits, result.backend)


def _threshold_of(result: Reportable) -> object:
    return provenance_of(result)["options"].get("max_edits")


class SearchResults(list[SearchResult], Plottable):
    """A list with a result for each query, which also shows them all as one table or page."""

    def _report(self, naming: Naming) -> Report:
        queries = list(map(_found_in, self, range(len(self))))
        return report_of_search(queries, _threshold_of(self), naming)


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
        self._codes: CodeIndex | None = None
        self._input = set_read(graphs, "graphs", self._graphs)

    def __len__(self) -> int:
        return len(self._graphs)

    def __repr__(self) -> str:
        return f"GraphIndex({len(self):,} graphs)"

    def __reduce__(self) -> tuple[type["GraphIndex"], tuple[GraphSet]]:
        return GraphIndex, (self._graphs,)

    @cached_property
    def _edit_index(self) -> EditIndex:
        return EditIndex(batch_of(self._graphs))

    @cached_property
    def _gbda_index(self) -> GbdaIndex:
        return GbdaIndex(batch_of(self._graphs))

    def search(
        self,
        queries: CollectionLike,
        *,
        max_edits: float = 3,
        method: str = "exact",
        gamma: float = 0.9,
        costs: EditCosts | None = None,
        budget: int = BUDGET,
        edits: bool = False,
        sample_size: int = 50,
        branch_weight: float = 0.5,
        seed: int = 0,
        backend: str = "auto",
        device: DeviceLike | None = None,
        progress: bool = False,
    ) -> SearchResults:
        """Find for each query the graphs within `max_edits` insertions, deletions or relabellings.

        Args:
            queries: A graph, or a collection of them. A molecule may be given as its SMILES.
            max_edits: The largest distance of a match. Without `costs`, a whole number.
            method: `"exact"` finds precisely the matches, with their distances. `"gbda"` guesses
                them from the branch distance, at any graph size. `"gbda-v1"` and `"gbda-v2"` are
                its paper's two variants. `"dfs_levenshtein"` takes that distance in place of the
                edit distance.
            gamma: The least GBDA score of a match.
            costs: What each edit costs, on the way from the query to the match. By default 1.
            budget: The most steps for one pair. A pair that needs more is listed in `undecided`,
                with a warning. A DFS code gets at least `min_dfs_code`'s default.
            edits: Also give, for each exact match, the edits that turn the query into it.
            sample_size: `"gbda-v1"` takes the mean size of so many graphs for every pair's size.
            branch_weight: `"gbda-v2"` counts each common branch for this much.
            seed: For GBDA's samples.
            backend: `"auto"`, `"scipy"`, `"numba"`, `"torch"` or `"cupy"`.
            device: Where to compute, such as `"cpu"` or `"cuda:1"`. By default the backend chooses.
            progress: Show a bar on stderr during long work.

        Returns:
            A list with a `SearchResult` for each query. Its `to_frame` and `to_html` cover all.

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
        given = given_options(locals(), "queries")
        target = Target.of(backend, device)
        options = SearchOptions.of(method, max_edits, costs, budget, edits)
        guessing = gbda_options(method, gamma, sample_size, branch_weight, seed)
        asked, origin = self._read(queries, target, method, costs)
        with Progress(progress, "queries", len(asked)) as bar:
            if method == "exact":
                found, ran = self._within(asked, options, edits, target, bar)
            elif method == BY_CODE:
                found, ran = self._within_by_code(asked, options, target, bar)
            else:
                found, ran = self._likely_within(asked, options, guessing, target, bar)

        is_gbda = method.startswith("gbda")
        dtype = "float64" if is_gbda or costs is not None else "int64"
        listed = [np.append(matches.indices, matches.undecided) for matches in found]
        offsets = offsets_of(np.array(list(map(len, listed)), np.int64))
        positions = np.concatenate([np.zeros(0, np.int64), *listed])
        all_hits = hits_among(asked, segment_ids(offsets), self._graphs, positions)
        inputs = [set_read(queries, "queries", asked), self._input]
        results = remembering(SearchResults(), provenance("GraphIndex.search", inputs, given))
        for query, matches in enumerate(found):
            hits = part_of(all_hits, slice(offsets[query], offsets[query + 1]))
            own_edits = None
            if edits and isinstance(matches, ExactMatches):
                rows = np.full(len(matches.indices), query)
                own_edits, mappings = self._edits(asked, rows, matches.indices, matches.paths)
                hits["mappings"] = mappings + [{}] * len(matches.undecided)
            result = SearchResult(
                indices=origin.asarray(matches.indices),
                undecided=origin.asarray(matches.undecided),
                distances=None if is_gbda else origin.asarray(matches.values, dtype),
                scores=origin.asarray(matches.values, dtype) if is_gbda else None,
                edits=own_edits,
                backend=ran,
            )
            made_by = provenance("GraphIndex.search", inputs, given, hits=hits)
            results.append(remembering(result, made_by))
        if n_undecided := sum(len(result.undecided) for result in results):
            warn(
                f"{n_undecided:,} pairs are too large, or not settled in "
                f"budget={options.budget.steps:,} steps; they are listed in undecided. "
                "Raise budget, or lower max_edits"
            )
        return results

    def nearest(
        self,
        queries: CollectionLike,
        *,
        top: int = 5,
        method: str = "exact",
        costs: EditCosts | None = None,
        timeout: float | None = None,
        budget: int | None = None,
        edits: bool = False,
        backend: str = "auto",
        device: DeviceLike | None = None,
        progress: bool = False,
    ) -> Nearest:
        """Find for each query the `top` nearest graphs, with no threshold to guess.

        Time grows steeply with the distance of the last of them. A query that is given up keeps
        the best found, and is counted in a warning.

        Args:
            queries: A graph, or a collection of them. A molecule may be given as its SMILES.
            top: How many to find for each query, if there are so many.
            method: `"exact"` for the edit distance, or `"dfs_levenshtein"`.
            costs: What each edit costs, on the way from the query to the match. By default 1.
            timeout: Give a query up after about so many seconds.
            budget: Give it up after so many steps. With neither limit, it is as many as take
                about a minute. A DFS code gets at least `min_dfs_code`'s default.
            edits: Also give, for each that is found, the edits that turn the query into it.
            backend: `"auto"`, `"scipy"`, `"numba"`, `"torch"` or `"cupy"`.
            device: Where to compute, such as `"cpu"` or `"cuda:1"`. By default the backend chooses.
            progress: Show a bar on stderr during long work.

        Returns:
            Each query's `indices` and their `distances`, nearest first, and whether they are
            `exact`.

        References:
            See `edit_distance` and `min_dfs_code`.

        Examples:
            >>> import networkx as nx
            >>> import graphsim_gpu as gs
            >>> index = gs.GraphIndex([nx.complete_graph(5), nx.path_graph(4), nx.star_graph(3)])
            >>> found = index.nearest([nx.cycle_graph(4)], top=2)
            >>> found.indices.tolist(), found.distances.tolist()
            ([[1, 2]], [[1.0, 3.0]])
        """
        given = given_options(locals(), "queries")
        target = Target.of(backend, device)
        options = NearestOptions.of(method, top, costs, timeout, budget, edits)
        asked, origin = self._read(queries, target, method, costs)
        n_places = min(options.top, len(self))
        require_memory(BYTES_PER_PLACE * len(asked) * n_places, "the result", "lower top")
        paths: list[EditPath] = []
        with Progress(progress, "queries", len(asked)) as bar:
            if method == BY_CODE:
                best, ran = self._nearest_by_code(asked, options, target, bar)
                result = Nearest(origin.asarray(best.indices), origin.asarray(best.values), ran)
            else:
                found, paths, ran = self._nearest_by_edits(asked, options, edits, target, bar)
                result = found.to_user(origin, ran)

        rows, positions = hit_positions(result)
        hits = hits_among(asked, rows, self._graphs, positions)
        if edits:
            flat, hits["mappings"] = self._edits(asked, rows, positions, paths)
            by_query = [flat[row * n_places : (row + 1) * n_places] for row in range(len(asked))]
            result = replace(result, edits=by_query)
        inputs = [set_read(queries, "queries", asked), self._input]
        return remembering(result, provenance("GraphIndex.nearest", inputs, given, hits=hits))

    def _nearest_by_edits(
        self, asked: GraphSet, options: NearestOptions, edits: bool, target: Target, bar: Progress
    ) -> tuple[ProvenRanking, list[EditPath], str]:
        with target.host_code():
            job = self._edit_index.job_for(batch_of(asked), options.edits.costs)
        budget = options.edits.query_budget

        def search(chosen: Backend) -> tuple[ProvenRanking, list[EditPath], str]:
            found = self._edit_index.nearest(chosen, job, options.top, budget, bar)
            if not edits:
                return found, [], chosen.name
            return *paths_to_nearest(chosen, job, found, budget), chosen.name

        return target.run(search, self._workload(asked, job), origin_of(asked))

    def _read(
        self, queries: CollectionLike, target: Target, method: str, costs: EditCosts | None
    ) -> tuple[GraphSet, Device]:
        """Return the queries, and where the results go."""
        with target.reading_code():
            asked = as_queries(queries)
        both = [batch_of(self._graphs), batch_of(asked)]
        warn_of_one_sided_labels(both, ALL_LABELS)
        warn_of_unused_cost_functions(both, costs)
        if costs is None or not callable(costs.node_relabel):
            warn_of_foreign_labels(batch_of(asked), batch_of(self._graphs))
        if method != BY_CODE:
            warn_of_parallel_edges(both)
        return asked, result_device(origin_of(asked), origin_of(self._graphs))

    def _workload(self, asked: GraphSet, job: EditJob | None = None) -> Workload:
        n_pairs = len(asked) * len(self)
        seconds = 0.05 + 5e-7 * n_pairs
        if job is None:
            return Workload(seconds, (Operation.OVERLAPS,), 4 * n_pairs)
        if not job.costs.is_constant:  # The filter may then leave an assignment for every pair.
            seconds += 1e-5 * n_pairs
        return Workload(seconds, (Operation.OVERLAPS, Operation.ASSIGNMENTS), 4 * n_pairs)

    def _chunks(self, asked: GraphSet, backend: Backend, bar: Progress) -> Iterator[Int64s]:
        fitting = backend.batch_size(_PAIRS_AT_ONCE, bytes_each=16) // max(len(self), 1)
        for start, stop in chunk_ranges(len(asked), min(_QUERIES_AT_ONCE, fitting)):
            yield np.arange(start, stop)
            bar.advance(stop - start)

    def _within(
        self, asked: GraphSet, options: SearchOptions, edits: bool, target: Target, bar: Progress
    ) -> _Found:
        with target.host_code():
            job = self._edit_index.job_for(batch_of(asked), options.costs)

        def search(chosen: Backend) -> _Found:
            found: list[Matches] = []
            for queries in self._chunks(asked, chosen, bar):
                found += self._edit_index.within(
                    chosen, job, queries, options.max_edits, options.budget, edits
                )
            return found, chosen.name

        return target.run(search, self._workload(asked, job), origin_of(asked))

    def _likely_within(
        self,
        asked: GraphSet,
        options: SearchOptions,
        guessing: GbdaOptions,
        target: Target,
        bar: Progress,
    ) -> _Found:
        def search(chosen: Backend) -> _Found:
            found: list[Matches] = []
            for queries in self._chunks(asked, chosen, bar):
                batch = batch_of(asked).take(queries)
                found += self._gbda_index.within(chosen, batch, int(options.max_edits), guessing)
            return found, chosen.name

        return target.run(search, self._workload(asked), origin_of(asked))

    def _code_index(self, options: DfsOptions) -> CodeIndex:
        if self._codes is None:
            self._codes = CodeIndex(self._graphs, options)
        return self._codes

    def _within_by_code(
        self, asked: GraphSet, options: SearchOptions, target: Target, bar: Progress
    ) -> _Found:
        with target.host_code():
            index = self._code_index(options.codes)
            found, ran = index.within(asked, options.max_edits, options.codes, bar)
        return [Matches(*ranking) for ranking in found], ran

    def _nearest_by_code(
        self, asked: GraphSet, options: NearestOptions, target: Target, bar: Progress
    ) -> tuple[Ranking, str]:
        with target.host_code():
            return self._code_index(options.codes).nearest(asked, options.top, options.codes, bar)

    def _edits(
        self, asked: GraphSet, rows: Int64s, positions: Int64s, paths: Sequence[EditPath]
    ) -> tuple[list[list[Edit]], list[NodeMapping]]:
        """Return the edits and the mapping of each path, from a query to a graph, by name."""
        edits = []
        mappings: list[NodeMapping] = []
        for row, position, path in zip(rows, positions, paths):
            names = (storage_of(asked[row]).names, storage_of(self._graphs[position]).names)
            edits.append(path.edits(*names))
            mappings.append(path.named_mapping(*names))
        return edits, mappings
