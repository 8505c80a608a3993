"""What `EditDistance` shows a reader: its edits as a table, and marked on the graphs."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import TypedDict

import numpy as np

from ...graph.graph import Graph, storage_of
from ...graph.names import object_array
from ...reports import charts
from ...reports.networks import EdgeStyle, Panel, side_by_side
from ...reports.report import Naming, Picture
from ...reports.table import Table
from ...reports.text import cell_text, counted, in_words
from .edit_path import Edit

_MOST_DRAWN_NODES = 40
_MOST_DRAWN_EDGES = 80
_ACTIONS = {"insert": "inserted", "delete": "deleted", "relabel": "relabelled"}
_STYLES = (
    EdgeStyle("inserted", "tab:green", "solid", 1.8),
    EdgeStyle("deleted", "tab:red", "dashed", 1.8),
    EdgeStyle("relabelled", "tab:orange", "dotted", 1.8),
    EdgeStyle("unchanged", "0.75", "solid", 0.9),
)


class Sketch(TypedDict):
    """A small first graph in built-in types, to be pickled with a result and drawn."""

    directed: bool
    labels: dict[Hashable, Hashable]
    edges: list[tuple[Hashable, Hashable]]


def sketch_of(graph: Graph) -> Sketch | None:
    if graph.n_nodes > _MOST_DRAWN_NODES or graph.n_edges > _MOST_DRAWN_EDGES:
        return None
    storage = storage_of(graph)
    matrix = storage.host_matrix
    rows = matrix.entry_rows()
    once = slice(None) if graph.directed else rows <= matrix.indices
    labels = [None] * graph.n_nodes if storage.node_labels is None else storage.node_labels.tolist()
    sources, targets = (storage.names[ends[once]].tolist() for ends in (rows, matrix.indices))
    return {
        "directed": graph.directed,
        "labels": dict(zip(graph.nodes, labels)),
        "edges": list(zip(sources, targets)),
    }


def _parts(edit: Edit) -> tuple[str, str, tuple[Hashable, ...], Hashable]:
    """Return an edit's action, its noun, its one or two nodes, and its new label, if any."""
    action, noun = str(edit[0]).split("_")
    n_ends = 1 if noun == "node" else 2
    return action, noun, edit[1 : 1 + n_ends], next(iter(edit[1 + n_ends :]), None)


def counts_in_words(edits: Sequence[Edit]) -> str:
    """Return words like "1 node relabelled and 2 edges deleted"."""
    counts = Counter(_parts(edit)[:2] for edit in edits)
    return in_words([f"{counted(n, noun)} {_ACTIONS[act]}" for (act, noun), n in counts.items()])


def edit_table(edits: Sequence[Edit]) -> Table:
    parts = list(map(_parts, edits))
    columns = {
        "edit": object_array(edit[0] for edit in edits),
        "node": object_array(ends[0] for _, _, ends, _ in parts),
        "other_node": object_array(ends[1] if ends[1:] else None for _, _, ends, _ in parts),
        "label": object_array(label for *_, label in parts),
    }
    return Table(columns, nodes=("node", "other_node"))


def _node_texts(sketch: Sketch, edits: Sequence[Edit], naming: Naming) -> Mapping[Hashable, str]:
    """Return each node's name and label, and what is done to it. The edited nodes come first."""
    names = dict(zip(sketch["labels"], naming.nodes(object_array(sketch["labels"]))))
    texts = {
        node: names[node] + ("" if label is None else f":{cell_text(label)}")
        for node, label in sketch["labels"].items()
    }
    edited = {}
    for action, noun, ends, label in map(_parts, edits):
        if noun == "node" and action == "insert":
            edited[ends[0]] = f"+{'new' if label is None else cell_text(label)}"
        elif noun == "node":
            is_deleted = action == "delete"
            edited[ends[0]] = f"-{texts[ends[0]]}" if is_deleted else f"{texts[ends[0]]}→{label}"
    return edited | texts | edited


def edit_picture(sketch: Sketch | None, edits: Sequence[Edit], naming: Naming) -> Picture:
    """Draw the edits on the first graph, or if they are too many for that, count them by kind."""
    if sketch is None or len(edits) > _MOST_DRAWN_EDGES:
        counts = Counter(str(edit[0]) for edit in edits)
        return charts.bars(list(counts), np.array(list(counts.values())), "edits")
    texts = _node_texts(sketch, edits, naming)
    number_of = dict(zip(texts, range(len(texts))))

    def key_of(ends: tuple[Hashable, ...]) -> tuple[int, ...]:
        numbers = tuple(map(number_of.__getitem__, ends))
        return numbers if sketch["directed"] else tuple(sorted(numbers))

    kinds = dict.fromkeys(map(key_of, sketch["edges"]), len(_ACTIONS))
    sizes = np.zeros(len(texts))
    for action, noun, ends, _ in map(_parts, edits):
        if noun == "edge":
            kinds[key_of(ends)] = list(_ACTIONS).index(action)
        else:
            sizes[number_of[ends[0]]] = 0.6
    panel = Panel(
        "The first graph, with its edits",
        counted(len(edits), "edit"),
        list(texts.values()),
        sizes,
        np.array(list(kinds), np.int64).reshape(-1, 2),
        np.array(list(kinds.values()), np.int64),
    )
    return side_by_side([panel] if texts else [], _STYLES, sketch["directed"], "No nodes")
