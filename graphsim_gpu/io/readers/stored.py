"""The Arrow files that `save` and `graphsim convert` write. `graph.stored` knows their layout."""

from ...graph.graphset import GraphSet, concatenate_sets, set_of, split_union
from ...graph.opening import Part, StoredFile
from ..options import ReadOptions
from ..source import Source

OPTIONS = ()


def _graphs_in(part: Part, source: Source) -> GraphSet:
    n_graphs = len(part.node_offsets) - 1
    names = part.graph_names or source.graph_names(n_graphs)
    if n_graphs != 1:
        return split_union(part.union, part.node_offsets, names, part.classes)
    graphs = set_of([part.union], names)
    graphs.classes = None if part.classes is None else list(part.classes)
    return graphs


def read(source: Source, options: ReadOptions) -> GraphSet:
    file = StoredFile(source.data) if source.mapped is None else StoredFile(*source.mapped)
    return concatenate_sets(*(_graphs_in(part, source) for part in file.parts()))
