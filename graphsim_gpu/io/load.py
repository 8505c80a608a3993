"""The public ways in: a path or another library's object becomes a `Graph`."""

import os
from functools import partial
from typing import Any

from ..core.errors import InputError, InputTypeError
from ..graph.convert import from_object
from ..graph.graph import Graph
from ..graph.graphset import GraphSet, set_of
from ..runtime.threads import run_in_threads
from .formats import reader_for
from .source import ReadOptions, Source


def is_path(obj: Any) -> bool:
    return isinstance(obj, str | os.PathLike)


def read_graph(
    path: Any,
    format: str | None = None,
    *,
    directed: bool | None = None,
    weight: Any = "weight",
    node_label: Any = None,
    edge_label: Any = None,
    source: Any = None,
    target: Any = None,
) -> Graph:
    """Read one graph from a file, which may be compressed. The content decides the format.

    Args:
        format: Overrides the detected format.
        directed: Overrides what the file declares.
        weight: The column or attribute with the weights; `None` ignores weights.
        node_label, edge_label: The attribute or column with the labels.
        source, target: The columns with an edge's ends, where their names are unusual.

    A column is given by its name in the header, or by its number from 1.
    """
    options = ReadOptions(directed, weight, node_label, edge_label, source, target)
    if not is_path(path):
        raise InputTypeError(f"read_graph takes a path, not {path!r:.80}; for objects use as_graph")
    if os.path.isdir(path):
        raise InputError(f"{path} is a folder; use read_graphs (graphsim pairwise, search)")
    graphs = read_source(Source.open(path), format, options)
    if len(graphs) != 1:
        raise InputError(
            f"{path} holds {len(graphs):,} graphs, not one; "
            "use read_graphs (graphsim pairwise, search)"
        )
    return graphs[0]


def read_source(source: Source, format: str | None, options: ReadOptions) -> GraphSet:
    """All the graphs in one file."""
    try:
        reader = reader_for(source, format, options)
        if hasattr(reader, "read_many"):
            return reader.read_many(source, options)
        # Formats that store an undirected graph leave it to this to make it directed.
        graph = from_object(reader.read(source, options), options.directed, "weight", None, None)
        return set_of([graph], source.names_for(1))
    except InputError as error:
        if str(error).startswith(source.label):
            raise
        raise source.error(str(error)) from None


def as_graph(
    obj: Any,
    *,
    directed: bool | None = None,
    weight: Any = "weight",
    node_label: Any = None,
    edge_label: Any = None,
) -> Graph:
    """A `Graph` from a networkx graph, a square matrix of any framework, or a path.

    A matrix is directed unless it is symmetric, and its nodes are named 0, 1, ... A matrix on a
    GPU stays there. The options are those of `read_graph`. `obj` is never modified.

    >>> import numpy as np
    >>> as_graph(np.array([[0, 2], [0, 0]]))
    Graph(2 nodes, 1 edge, directed, weighted)
    """
    if is_path(obj):
        return read_graph(
            obj, directed=directed, weight=weight, node_label=node_label, edge_label=edge_label
        )
    return from_object(obj, directed, weight, node_label, edge_label)


def as_graphs(*objects: Any, weighted: bool = True) -> list[Graph]:
    """The graph arguments of a call. A measure that ignores weights does not read them."""
    convert = partial(as_graph, weight="weight" if weighted else None)
    if all(map(is_path, objects)):
        return run_in_threads(convert, [(path,) for path in objects])
    return [obj if isinstance(obj, Graph) else convert(obj) for obj in objects]
