"""TU Dortmund data sets: a folder of `NAME_A.txt`, `NAME_graph_indicator.txt` and label files."""

from collections.abc import Callable, Mapping

import numpy as np

from ...core.errors import InputError
from ...core.segments import offsets_of
from ...graph.build import is_mirrored
from ...graph.endpoints import Numbered
from ...graph.graph import assemble
from ...graph.graphset import GraphSet, split
from ...graph.labels import Labels
from ..source import ReadOptions, Source
from ..text import cells
from ..text.table import Table

EDGES, INDICATOR = "_A.txt", "_graph_indicator.txt"


def read_folder(
    prefix: str, files: Mapping[str, Callable[[], Source]], options: ReadOptions
) -> GraphSet:
    options.refuse_all_but((), "tu")
    if prefix + EDGES not in files:
        raise InputError(f"{prefix + INDICATOR} has no {prefix + EDGES} beside it")

    def labels(kind: str, expected: int | None) -> Labels | None:
        if (name := f"{prefix}_{kind}_labels.txt") not in files:
            return None
        source = files[name]()
        found = Labels.from_text(filter(None, map(str.strip, source.all_lines())))
        if expected is not None and len(found.codes) != expected:
            raise source.error(
                f"it has {len(found.codes):,} labels for {expected:,} {kind}s: a file is cut short"
            )
        return found

    indicator = Table(files[prefix + INDICATOR](), 0, 1, ",", 1)
    classes = labels("graph", None)
    owners = cells.node_numbers(
        indicator, 0, len(classes.codes) if classes else len(indicator), "graph"
    )
    if (disorder := np.flatnonzero(np.diff(owners) < 0)).size:
        raise indicator.error("the nodes of each graph must follow each other", disorder[0] + 1)
    offsets = offsets_of(np.bincount(owners))
    if classes and len(classes.codes) != len(offsets) - 1:
        raise indicator.source.error(
            f"it ends before graph {len(classes.codes):,}: it is cut short"
        )
    table = Table(files[prefix + EDGES](), 0, 1, ",", 2)
    sources, targets = (cells.node_numbers(table, column, len(owners)) for column in (0, 1))
    if (across := np.flatnonzero(owners[sources] != owners[targets])).size:
        raise table.error("this edge joins two different graphs", across[0])
    edges = Numbered(np.arange(len(owners)) - offsets[owners], sources, targets)
    directed = options.direction(not is_mirrored(sources, targets, None))
    whole = assemble(edges, None, directed, labels("node", len(owners)), labels("edge", len(table)))
    return split(whole, offsets, range(1, len(offsets)), classes and classes.tolist())
