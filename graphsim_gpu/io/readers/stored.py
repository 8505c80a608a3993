"""The Arrow files that `save` and `graphsim convert` write. `graph.stored` knows their layout."""

from ...graph.convert import adjusted
from ...graph.graph import storage_of
from ...graph.graphset import GraphSet, concatenate_sets, set_of, split_union
from ...graph.stored.reading import Part, StoredFile
from ..options import ReadOptions
from ..source import Source

OPTIONS = ()


def _graphs_in(part: Part, source: Source, options: ReadOptions) -> GraphSet:
    n_graphs = len(part.node_offsets) - 1
    names = part.graph_names or source.graph_names(n_graphs)
    if n_graphs == 1:
        members = [part.union]
    else:
        graphs = split_union(part.union, part.node_offsets, names, part.classes)
        keeps_direction = options.directed in (None, part.union.directed)
        if keeps_direction and (options.weighted or not storage_of(part.union).weighted):
            return graphs
        members = list(graphs)
    graphs = set_of(
        [adjusted(graph, options.directed, options.weighted) for graph in members], names
    )
    graphs.classes = None if part.classes is None else list(part.classes)
    return graphs


def read_many(source: Source, options: ReadOptions) -> GraphSet:
    file = StoredFile(source.data) if source.mapped is None else StoredFile(*source.mapped)
    return concatenate_sets(*(_graphs_in(part, source, options) for part in file.parts()))
