"""The Arrow files that `save` and `graphsim convert` write. `graph.stored` knows their layout."""

from ...graph.graphset import (
    GraphSet,
    concatenate_sets,
    restored_columns,
    split_union,
    with_columns,
)
from ...graph.opening import Part, StoredFile
from ..options import ReadOptions
from ..source import Source

OPTIONS = ()


def _graphs_in(part: Part, source: Source) -> GraphSet:
    n_graphs = len(part.node_offsets) - 1
    names = part.graph_names or source.graph_names(n_graphs)
    if n_graphs == 1:
        graphs = GraphSet([part.union], names, part.classes)
    else:
        graphs = split_union(part.union, part.node_offsets, names, part.classes)
    return with_columns(graphs, restored_columns(part.columns))


def read(source: Source, options: ReadOptions) -> GraphSet:
    file = StoredFile(source.data) if source.mapped is None else StoredFile(*source.mapped)
    return concatenate_sets(*(_graphs_in(part, source) for part in file.parts()))
