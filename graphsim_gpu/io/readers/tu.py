"""TU Dortmund data sets: a folder of `NAME_A.txt`, `NAME_graph_indicator.txt` and label files.

The first lists the edges of all graphs, whose nodes are numbered on from 1. The second has a line
for each node, with the number of its graph.
"""

import re

import numpy as np

from ...core.errors import InputError
from ...core.segments import offsets_of
from ...graph.endpoints import NumberedEdges
from ...graph.graph import as_multigraph, assemble
from ...graph.graphset import GraphSet, split_union
from ...graph.labels import Labels
from ...graph.options import NO_LABELS
from ...graph.symmetry import is_mirrored
from ..archives import Files
from ..clutter import without_clutter
from ..options import ReadOptions
from ..text import cells
from ..text.table import Table

EDGES = "_A.txt"
INDICATOR = "_graph_indicator.txt"


def _unpacked_name(name: str) -> str:
    return re.sub(r"\.(gz|bz2|xz|zip)$", "", name)


def prefixes_in(files: Files) -> list[str]:
    """What the files of each data set start with. They may be compressed one by one."""
    names = map(_unpacked_name, without_clutter(files))
    return [name.removesuffix(INDICATOR) for name in names if name.endswith(INDICATOR)]


def _read_labels(prefix: str, files: Files, noun: str, expected: int | None) -> Labels | None:
    """Of each node, edge or graph, if the data set has them."""
    name = f"{prefix}_{noun}_labels.txt"
    if name not in files:
        return None
    source = files[name]()
    labels = Labels.from_text(filter(None, map(str.strip, source.all_lines())))
    if expected is not None and len(labels.codes) != expected:
        raise source.error(
            f"it has {len(labels.codes):,} labels for {expected:,} {noun}s: a file is cut short"
        )
    return labels


def read_folder(prefix: str, files: Files, options: ReadOptions) -> GraphSet:
    """The data set whose files start with `prefix`."""
    options.refuse_all_but((), "tu")
    files = {_unpacked_name(name): file for name, file in files.items()}
    if prefix + EDGES not in files:
        raise InputError(f"{prefix + INDICATOR} has no {prefix + EDGES} beside it")

    indicator = Table(files[prefix + INDICATOR](), start=0, first_line=1, delimiter=",", width=1)
    classes = _read_labels(prefix, files, "graph", None)
    most_graphs = len(classes.codes) if classes else len(indicator)
    graph_of = cells.positions(indicator, 0, most_graphs, "graph")
    steps_back = np.flatnonzero(np.diff(graph_of) < 0)
    if steps_back.size:
        raise indicator.error("the nodes of each graph must follow each other", steps_back[0] + 1)
    node_offsets = offsets_of(np.bincount(graph_of))
    n_graphs = len(node_offsets) - 1
    if classes and n_graphs != most_graphs:
        raise indicator.source.error(f"it ends before graph {most_graphs:,}: it is cut short")

    n_nodes = len(graph_of)
    table = Table(files[prefix + EDGES](), start=0, first_line=1, delimiter=",", width=2)
    sources = cells.positions(table, 0, n_nodes)
    targets = cells.positions(table, 1, n_nodes)
    across = np.flatnonzero(graph_of[sources] != graph_of[targets])
    if across.size:
        raise table.error("this edge joins two different graphs", across[0])

    numbers_within_graphs = np.arange(n_nodes) - node_offsets[graph_of]
    edges = NumberedEdges(numbers_within_graphs, sources, targets)
    keeps_edge_labels = options.edge_label != NO_LABELS
    union = assemble(
        edges,
        weights=None,
        directed=options.direction(not is_mirrored(sources, targets, None)),
        node_labels=_read_labels(prefix, files, "node", n_nodes),
        edge_labels=_read_labels(prefix, files, "edge", len(table)) if keeps_edge_labels else None,
    )
    union = as_multigraph(union, edges)
    names = range(1, n_graphs + 1)
    return split_union(union, node_offsets, names, classes.tolist() if classes else None)
