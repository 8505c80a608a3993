"""TU Dortmund data sets: a folder of `NAME_A.txt`, `NAME_graph_indicator.txt` and label files.

The first lists the edges of all graphs, whose nodes are numbered on from 1. The second has a line
for each node, with the number of its graph.
"""

import re

import numpy as np

from ...core.errors import InputError, listed
from ...core.segments import offsets_of
from ...graph.endpoints import NumberedEdges
from ...graph.graph import as_multigraph, assemble
from ...graph.graphset import GraphSet, split_union
from ...graph.labels import Labels
from ...graph.options import NO_LABELS, LabelField
from ...graph.symmetry import is_mirrored
from ..archives import Files
from ..clutter import without_clutter
from ..options import ReadOptions
from ..tables.delimited import TextTable
from ..text.numbers import parse_reals

EDGES = "_A.txt"
INDICATOR = "_graph_indicator.txt"


def _unpacked_name(name: str) -> str:
    return re.sub(r"\.(gz|bz2|xz|zip)$", "", name)


def prefixes_in(files: Files) -> list[str]:
    """Return what the files of each data set start with. They may be compressed one by one."""
    names = map(_unpacked_name, without_clutter(files))
    return [name.removesuffix(INDICATOR) for name in names if name.endswith(INDICATOR)]


def _read_labels(files: Files, name: str, noun: str, expected: int | None) -> Labels | None:
    """Return a label for each line of a file, if it is there. Attributes give tuples of numbers."""
    if name not in files:
        return None
    source = files[name]()
    lines = list(filter(None, map(str.strip, source.all_lines())))
    if expected is not None and len(lines) != expected:
        raise source.error(
            f"it has {len(lines):,} lines for {expected:,} {noun}s: one is cut short"
        )
    if name.endswith("_labels.txt") or not lines:
        return Labels.from_text(lines)
    if len({line.count(",") for line in lines}) > 1:
        raise source.error(f"each {noun} must have the same number of attributes")
    cells = ",".join(lines).replace(" ", "").split(",")
    width = len(cells) // len(lines)
    numbers = parse_reals(cells, lambda message, cell: source.error(message, cell // width + 1))
    return Labels.of(numbers if width == 1 else map(tuple, numbers.reshape(-1, width).tolist()))


def _labels_of(
    prefix: str, files: Files, noun: str, count: int, wanted: LabelField | None
) -> Labels | None:
    """Return the labels of the nodes or of the edges: their `label`, their `attributes` or both."""
    names = {
        "label": f"{prefix}_{noun}_labels.txt",
        "attributes": f"{prefix}_{noun}_attributes.txt",
    }
    if wanted in (None, "label", NO_LABELS):
        return None if wanted == NO_LABELS else _read_labels(files, names["label"], noun, count)
    parts = []
    for field in wanted if isinstance(wanted, list | tuple) else [wanted]:
        if (part := _read_labels(files, names.get(str(field), ""), noun, count)) is None:
            there = listed(kind for kind, name in names.items() if name in files) or "none"
            raise InputError(f"{noun}_label is {field!r}, but the data set has only: {there}")
        parts.append(part)
    return Labels.combined(parts, f"{noun}_label")


def read_folder(prefix: str, files: Files, options: ReadOptions) -> GraphSet:
    """Read the data set whose files start with `prefix`."""
    options.refuse_all_but(("node_label", "edge_label"), "tu")
    files = {_unpacked_name(name): file for name, file in files.items()}
    if prefix + EDGES not in files:
        raise InputError(f"{prefix + INDICATOR} has no {prefix + EDGES} beside it")

    indicator = TextTable(
        files[prefix + INDICATOR](), start=0, first_line=1, delimiter=",", width=1
    )
    classes = _read_labels(files, f"{prefix}_graph_labels.txt", "graph", None)
    most_graphs = len(classes.codes) if classes else indicator.n_rows
    graph_of = indicator.positions(0, most_graphs, "graph")
    steps_back = np.flatnonzero(np.diff(graph_of) < 0)
    if steps_back.size:
        raise indicator.error("the nodes of each graph must follow each other", steps_back[0] + 1)
    node_offsets = offsets_of(np.bincount(graph_of))
    n_graphs = len(node_offsets) - 1
    if classes and n_graphs != most_graphs:
        raise indicator.source.error(f"it ends before graph {most_graphs:,}: it is cut short")

    n_nodes = len(graph_of)
    table = TextTable(files[prefix + EDGES](), start=0, first_line=1, delimiter=",", width=2)
    sources = table.positions(0, n_nodes)
    targets = table.positions(1, n_nodes)
    across = np.flatnonzero(graph_of[sources] != graph_of[targets])
    if across.size:
        raise table.error("this edge joins two different graphs", across[0])

    numbers_within_graphs = np.arange(n_nodes) - node_offsets[graph_of]
    edges = NumberedEdges(numbers_within_graphs, sources, targets)
    union = assemble(
        edges,
        weights=None,
        directed=options.direction(not is_mirrored(sources, targets, None)),
        node_labels=_labels_of(prefix, files, "node", n_nodes, options.node_label),
        edge_labels=_labels_of(prefix, files, "edge", table.n_rows, options.edge_label),
    )
    union = as_multigraph(union, edges)
    names = range(1, n_graphs + 1)
    return split_union(union, node_offsets, names, classes.tolist() if classes else None)
