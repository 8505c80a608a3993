"""The public ways in: a path or another library's object becomes a `Graph`."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import TypeAlias, TypeGuard, TypeVar

from ..core.errors import InputError, InputTypeError
from ..core.types import FilePath
from ..graph.convert import Field, Matrix, NetworkxGraph, adjusted, from_object
from ..graph.graph import Graph
from ..graph.graphset import GraphSet, set_of
from ..runtime.progress import portion, sharing_progress
from ..runtime.threads import run_in_threads
from .edge_list import EdgeList
from .formats import reader_for
from .options import ReadOptions
from .source import Source

GraphLike: TypeAlias = Graph | NetworkxGraph | Matrix | FilePath
"""All that `as_graph` takes."""
Result = TypeVar("Result")

PARSING_SHARE = 0.6
"""Of the time to read an edge list. The rest goes into sorting it."""
_SIDE_BY_SIDE_BYTES = 10**9


def is_path(obj: object) -> TypeGuard[FilePath]:
    return isinstance(obj, str | os.PathLike)


def read_graph(
    path: FilePath,
    format: str | None = None,
    *,
    directed: bool | None = None,
    weight: Field | None = "weight",
    node_label: Field | None = None,
    edge_label: Field | None = None,
    source: Field | None = None,
    target: Field | None = None,
) -> Graph:
    """Read one graph from a file, which may be compressed.

    A column is given by its name in the header, or by its number from 1.

    Args:
        path: The file.
        format: `"edgelist"` (or `"csv"`, `"tsv"`), `"parquet"`, `"adjacency"`, `"mtx"`, `"metis"`,
            `"npy"`, `"npz"`, `"graphml"`, `"gml"`, `"gexf"`, `"pajek"`, `"sif"`, `"gxl"`,
            `"gspan"` or `"arrow"` (what `save` writes). By default the content decides.
        directed: Overrides what the file declares.
        weight: The column or attribute with the weights. The default also finds their other usual
            names. `None` ignores weights.
        node_label: The attribute with the node labels.
        edge_label: The column or attribute with the edge labels.
        source: The column where edges start, if its name is unusual.
        target: The column where edges end, likewise.

    Returns:
        The graph, with its nodes named as in the file.

    Raises:
        InputError: If the file is ambiguous or damaged, or holds several graphs.
        FileError: If it cannot be opened.

    Examples:
        >>> import graphsim_gpu as gs
        >>> gs.read_graph("examples/monday.csv")
        Graph(24 nodes, 46 edges, undirected)
    """
    options = ReadOptions(directed, weight, node_label, edge_label, source, target)
    if not is_path(path):
        raise InputTypeError(f"read_graph takes a path, not {path!r:.80}; for objects use as_graph")
    return read_file(path, format, options)


def read_file(path: FilePath, format: str | None, options: ReadOptions) -> Graph:
    with portion(PARSING_SHARE):
        parsed = parse_file(path, format, options)
    return finish_graph(path, parsed)


@contextmanager
def _naming_in_errors(label: str) -> Iterator[None]:
    """Any error about a file's content names the file."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(label):
            raise
        raise InputError(f"{label}: {error}") from None


def _parse(source: Source, format: str | None, options: ReadOptions) -> EdgeList | GraphSet:
    with _naming_in_errors(source.label):
        reader = reader_for(source, format, options)
        if hasattr(reader, "read_edges"):
            return reader.read_edges(source, options)
        if hasattr(reader, "read_many"):
            return reader.read_many(source, options)
        # A format that can only store an undirected graph leaves `directed=True` to this.
        graph = adjusted(reader.read(source, options), options.directed, keep_weights=True)
        return set_of([graph], source.graph_names(1))


def parse_file(path: FilePath, format: str | None, options: ReadOptions) -> EdgeList | Graph:
    """The first half of reading one graph, after which the file's bytes are free."""
    if os.path.isdir(path):
        raise InputError(f"{path} is a folder; use read_graphs (graphsim pairwise, search)")
    parsed = _parse(Source.open(path), format, options)
    if isinstance(parsed, EdgeList):
        return parsed
    if len(parsed) != 1:
        raise InputError(
            f"{path} holds {len(parsed):,} graphs, not one; "
            "use read_graphs (graphsim pairwise, search)"
        )
    return parsed[0]


def finish_graph(path: FilePath, parsed: EdgeList | Graph) -> Graph:
    """The second half."""
    with _naming_in_errors(os.fsdecode(path)):
        return parsed.graph() if isinstance(parsed, EdgeList) else parsed


def read_source(source: Source, format: str | None, options: ReadOptions) -> GraphSet:
    """All the graphs in one file."""
    parsed = _parse(source, format, options)
    if isinstance(parsed, GraphSet):
        return parsed
    return set_of([finish_graph(source.label, parsed)], source.graph_names(1))


def _size_of(path: FilePath) -> int:
    try:
        return os.path.getsize(os.path.expanduser(path))
    except (OSError, ValueError):  # Reading it will say why.
        return 0


def for_each_file(read: Callable[[FilePath], Result], paths: Sequence[FilePath]) -> list[Result]:
    """Side by side, unless the files are so large that memory counts for more than time."""
    if sum(map(_size_of, paths)) <= _SIDE_BY_SIDE_BYTES:
        return run_in_threads(read, [(path,) for path in paths])
    return list(map(sharing_progress(read, len(paths)), paths))


def as_graph(
    obj: GraphLike,
    *,
    directed: bool | None = None,
    weight: Field | None = "weight",
    node_label: Field | None = None,
    edge_label: Field | None = None,
) -> Graph:
    """Make a `Graph` from another library's object, or from a file.

    Args:
        obj: A networkx graph, a square matrix of NumPy, SciPy, torch or CuPy, a path, or a
            `Graph`. It is never modified. A matrix's nodes are named 0, 1, ...
        directed: Overrides what `obj` is. A matrix is directed unless it is symmetric.
        weight: The edge attribute with the weights. `None` ignores weights, a matrix's too.
        node_label: The node attribute with the labels.
        edge_label: The edge attribute with the labels.

    Returns:
        The graph. If `obj` is a matrix on a GPU, the graph stays there.

    Examples:
        >>> import numpy as np
        >>> import graphsim_gpu as gs
        >>> gs.as_graph(np.array([[0, 2], [0, 0]]))
        Graph(2 nodes, 1 edge, directed, weighted)
    """
    if is_path(obj):
        return read_graph(
            obj, directed=directed, weight=weight, node_label=node_label, edge_label=edge_label
        )
    return from_object(obj, directed, weight, node_label, edge_label)


def as_graphs(*objects: GraphLike, weighted: bool = True) -> list[Graph]:
    """The graph arguments of a call. A measure that ignores weights does not read them."""
    convert = partial(as_graph, weight="weight" if weighted else None)
    paths = [obj for obj in objects if is_path(obj)]
    if len(paths) == len(objects):
        return for_each_file(convert, paths)
    return [obj if isinstance(obj, Graph) else convert(obj) for obj in objects]


def as_unweighted_pair(a: GraphLike, b: GraphLike | None) -> list[Graph]:
    """For a call whose `b` defaults to `a`. The list holds one graph if they are the same."""
    if b is None or b is a:
        return as_graphs(a, weighted=False)
    return as_graphs(a, b, weighted=False)
