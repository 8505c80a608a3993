from typing import Annotated, Any

import numpy as np
from typer import Option

from ..core.options import one_of
from ..core.ranking import smallest
from ..graph.graph import Graph
from ..measures.ned.pair import ned_nearest
from ..measures.neighbor_matching.pair import neighbor_matching
from ..runtime.files import require_writable
from .options import Json, NodeOptions, Reading, Running, Top, with_option_groups
from .output import print_json, print_table, write_csv


def _by_neighbor_matching(a: Graph, b: Graph, top: int, **keywords: Any) -> dict[str, Any]:
    fields = dict(vars(neighbor_matching(a, b, **keywords)))
    scores = fields.pop("scores")
    indices = smallest(-scores, top).indices
    return {"indices": indices, "scores": np.take_along_axis(scores, indices, 1)} | fields


def _by_ned(a: Graph, b: Graph, **keywords: Any) -> dict[str, Any]:
    return vars(ned_nearest(a, b, **keywords))


_MEASURES: dict[str, Any] = {
    "neighbor_matching": (_by_neighbor_matching, neighbor_matching, "score"),
    "ned": (_by_ned, ned_nearest, "distance"),
}


@with_option_groups
def match(
    a: str,
    b: str,
    options: NodeOptions,
    reading: Reading,
    running: Running,
    measure: Annotated[
        str, Option(metavar="NAME", help=" or ".join(_MEASURES) + ".")
    ] = "neighbor_matching",
    top: Top = 5,
    out: Annotated[str | None, Option(metavar="FILE", help="Write the matches as CSV.")] = None,
    as_json: Json = False,
) -> None:
    """For each node of graph A, list the nodes of graph B that are most like it.

    Example: graphsim match yeast.sif fly.sif --damping 0.1 --top 3 --out matches.csv
    """
    find, function, unit = _MEASURES[one_of("measure", measure, _MEASURES)]
    keywords = options.keywords(function, measure) | running.keywords()
    if out:
        require_writable(out)
    first, second = reading.graphs(a, b, weighted=False)
    fields = find(first, second, top=top, **keywords)
    matches = second._names[fields["indices"]].tolist()
    rows = [("node", "rank", "match", unit)] + [
        (node, rank, *found)
        for node, names, values in zip(first.nodes, matches, fields[f"{unit}s"].tolist())
        for rank, found in enumerate(zip(names, values), 1)
    ]
    if out:
        write_csv(out, rows)
    if as_json:
        print_json({"nodes": first.nodes, "matches": matches} | fields)
    elif not out:
        print_table(rows)
