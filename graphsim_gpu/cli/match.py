"""The command `graphsim match`."""

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, NamedTuple

import numpy as np

from ..core.options import one_of
from ..core.ranking import Ranking, smallest
from ..graph.graph import storage_of
from ..measures.nearest import Nearest
from ..measures.ned.pair import ned_nearest
from ..measures.neighbor_matching.pair import NeighborMatchingResult, neighbor_matching
from ..measures.signatures.refex import nearest_by_features
from ..measures.table import measure_named
from ..reports.joining import SideTables
from ..reports.results import report_of
from ..reports.table import Table
from .help import GENERAL
from .measure_flags import NodeFlags
from .options import Running, Top, option, with_option_groups
from .output import PlottedOutput, print_json, print_table
from .reading import Reading
from .side_tables import NodeTable, node_table_of

_CALLS: dict[str, Callable[..., NeighborMatchingResult | Nearest]] = {
    "neighbor_matching": neighbor_matching,
    "ned": ned_nearest,
    "refex": nearest_by_features,
}


class _Matches(NamedTuple):
    """Each node's best matches, what their values are called, and the fields for `--json`."""

    best: Ranking
    unit: str
    fields: dict[str, object]


def _matches_of(result: NeighborMatchingResult | Nearest, top: int) -> _Matches:
    if isinstance(result, Nearest):
        fields = {name: value for name, value in vars(result).items() if name != "edits"}
        return _Matches(Ranking(result.indices, result.distances), "distance", fields)
    indices = smallest(-result.scores, top).indices
    scores = np.take_along_axis(result.scores, indices, 1)
    fields = {"indices": indices, "scores": scores}
    fields |= {name: value for name, value in vars(result).items() if name != "scores"}
    return _Matches(Ranking(indices, scores), "score", dict(fields))


@with_option_groups
def match(
    a: str,
    b: str,
    flags: NodeFlags,
    reading: Reading,
    running: Running,
    output: PlottedOutput,
    measure: Annotated[
        str, option(GENERAL, "NAME", "neighbor_matching, ned, or refex as in embed_nodes.")
    ] = "neighbor_matching",
    top: Top = 5,
    node_table: NodeTable = None,
) -> None:
    """For each node of graph A, list the nodes of graph B that are most like it.

    Example: graphsim match yeast.sif fly.sif --damping 0.1 --top 3 --out matches.csv
    """
    measure = "refex" if measure == "embed_nodes" else measure
    call = _CALLS[one_of("measure", measure, _CALLS)]
    keywords = {**flags.keywords(call, measure), **running.keywords()}
    if call is not nearest_by_features:
        measure_named(measure).check(keywords)
    running.check()
    if call is not neighbor_matching:
        keywords["top"] = top
    output.check(a, b, node_table)
    first, second = reading.graphs(a, b, running=running, weighted=False)
    if call is neighbor_matching:
        reading.note_ignored_weights(a, b)
    sides = SideTables(node_table_of(node_table, [first, second]))
    result = call(first, second, **keywords)
    matches = _matches_of(result, top)

    own_names, other_names = (storage_of(graph).names for graph in (first, second))
    names = other_names[matches.best.indices]
    n_places = names.shape[1]
    columns = {
        "node": np.repeat(own_names, n_places),
        "rank": np.tile(np.arange(1, n_places + 1), len(names)),
        "match": names.ravel(),
        matches.unit: matches.best.values.ravel(),
    }
    table = sides.joined(Table(columns, nodes=("node", "match")))
    output.write(replace(report_of(result, sides.naming), tables={"matches": table}))
    if output.as_json:
        fields = {"nodes": first.nodes, "matches": names, **matches.fields}
        print_json(fields | ({"table": table} if node_table else {}))
    elif not output.out:
        print_table(table)
