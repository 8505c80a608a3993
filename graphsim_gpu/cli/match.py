"""The command `graphsim match`."""

from collections.abc import Callable
from typing import Annotated, NamedTuple

import numpy as np

from ..core.options import one_of
from ..core.ranking import Ranking, smallest
from ..graph.graph import storage_of
from ..measures.nearest import Nearest
from ..measures.ned.pair import ned_nearest
from ..measures.neighbor_matching.pair import NeighborMatchingResult, neighbor_matching
from ..measures.table import measure_named
from ..runtime.files import require_writable
from .help import GENERAL, OUTPUT
from .measure_flags import NodeFlags
from .options import Json, Running, Top, option, with_option_groups
from .output import Row, print_json, print_table, write_csv
from .reading import Reading

_CALLS: dict[str, Callable[..., NeighborMatchingResult | Nearest]] = {
    "neighbor_matching": neighbor_matching,
    "ned": ned_nearest,
}


class _Matches(NamedTuple):
    """Each node's best matches, what their values are called, and the fields for `--json`."""

    best: Ranking
    unit: str
    fields: dict[str, object]


def _matches_of(result: NeighborMatchingResult | Nearest, top: int) -> _Matches:
    if isinstance(result, Nearest):
        return _Matches(Ranking(result.indices, result.distances), "distance", vars(result))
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
    measure: Annotated[
        str, option(GENERAL, "NAME", f"{' or '.join(_CALLS)}.")
    ] = "neighbor_matching",
    top: Top = 5,
    out: Annotated[str | None, option(OUTPUT, "FILE", "Write the matches as CSV.")] = None,
    as_json: Json = False,
) -> None:
    """For each node of graph A, list the nodes of graph B that are most like it.

    Example: graphsim match yeast.sif fly.sif --damping 0.1 --top 3 --out matches.csv
    """
    call = _CALLS[one_of("measure", measure, _CALLS)]
    keywords = {**flags.keywords(call, measure), **running.keywords()}
    measure_named(measure).check(keywords)
    running.check()
    if call is ned_nearest:
        keywords["top"] = top
    if out:
        require_writable(out)
    first, second = reading.graphs(a, b, running=running, weighted=False)
    if call is neighbor_matching:
        reading.note_ignored_weights(a, b)
    matches = _matches_of(call(first, second, **keywords), top)

    names = storage_of(second).names[matches.best.indices].tolist()
    rows: list[Row] = [("node", "rank", "match", matches.unit)]
    for node, own_names, values in zip(first.nodes, names, matches.best.values.tolist()):
        for rank, (name, value) in enumerate(zip(own_names, values), 1):
            rows.append((node, rank, name, value))
    if out:
        write_csv(out, rows)
    if as_json:
        print_json({"nodes": first.nodes, "matches": names, **matches.fields})
    elif not out:
        print_table(rows)
