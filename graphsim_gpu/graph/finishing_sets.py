"""The options that act on a whole graph, applied to each of a set."""

from .finishing import finished
from .graph import Graph, storage_of
from .graphset import GraphSet, columns_of, concatenate_sets, members_of, split_union, with_columns
from .libraries.molecules import STRUCTURE
from .options import GraphOptions


def _acts_on_edges(union: Graph, options: GraphOptions) -> bool:
    """Tell whether the options act on a union's edges just as they would on each graph's."""
    merges_weights = options.directed is False and union.directed and storage_of(union).weighted
    return options.density is None and options.node_names is None and not merges_weights


def finished_set(graphs: GraphSet, options: GraphOptions) -> GraphSet:
    """Apply `finished` to each graph of a set."""
    if not options.changes_graphs:
        return graphs
    members = members_of(graphs)
    if members.parts:
        return concatenate_sets(*(finished_set(part, options) for part in members.parts))
    if members.union is not None and _acts_on_edges(members.union.graph, options):
        union = finished(members.union.graph, options)
        if union is members.union.graph:
            return graphs
        result = split_union(union, members.union.node_offsets, graphs.names, graphs.classes)
    else:
        result = GraphSet(
            [finished(graph, options) for graph in graphs], graphs.names, graphs.classes
        )
    columns = columns_of(graphs)
    if options.node_names is not None:  # A structure's atoms go by their numbers.
        columns = {name: cells for name, cells in columns.items() if name != STRUCTURE}
    return with_columns(result, columns)
