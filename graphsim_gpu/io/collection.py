"""Many graphs: from files, folders and archives, or from the caller's objects."""

import os
from collections.abc import Hashable, Iterable
from pathlib import Path
from typing import TypeAlias, cast

from ..core.errors import InputError, InputTypeError, file_error
from ..core.options import one_of
from ..core.types import FilePath
from ..graph.convert import Field, is_one_graph
from ..graph.graph import Graph
from ..graph.graphset import GraphSet, concatenate_sets, set_of
from ..runtime.progress import sharing_progress
from .archives import Files, files_in_archive, files_in_folder
from .formats import READERS
from .load import GraphLike, as_graphs, is_path, read_source
from .options import ReadOptions
from .readers import tu
from .source import Source, is_clutter

CollectionLike: TypeAlias = GraphSet | Iterable[GraphLike] | GraphLike
"""Some graphs, a stack of matrices, a path for `read_graphs`, or a single graph."""


def _read_files(label: str, files: Files, format: str | None, options: ReadOptions) -> GraphSet:
    """The graphs in a folder or an archive, which messages call `label`."""
    names = sorted(name for name in files if not is_clutter(name))
    if prefixes := [
        name.removesuffix(tu.INDICATOR) for name in names if name.endswith(tu.INDICATOR)
    ]:
        return concatenate_sets(*(tu.read_folder(prefix, files, options) for prefix in prefixes))
    if format == "tu":
        raise InputError(f"{label} holds no file NAME{tu.INDICATOR}")
    if not names:
        raise InputError(f"{label} holds no files")

    # An IAM data set has its graphs in .gxl files, and their classes in .cxl lists.
    class_lists = [name for name in names if name.endswith(".cxl")]
    if class_lists:
        names = [name for name in names if name.endswith(".gxl")]
    read = sharing_progress(lambda name: read_source(files[name](), format, options), len(names))
    graphs = concatenate_sets(*map(read, names))
    if class_lists:
        from .readers.gxl import classes_in

        class_of: dict[Hashable, str] = {}
        for name in class_lists:
            class_of.update(classes_in(files[name]()))
        graphs.classes = [class_of.get(name) for name in graphs.names]
    return graphs


def _read_path(path: FilePath, format: str | None, options: ReadOptions) -> GraphSet:
    expanded = Path(path).expanduser()
    if os.path.isdir(expanded):
        try:
            files = files_in_folder(expanded)
        except OSError as error:
            raise file_error(path, error) from None
        return _read_files(str(path), files, format, options)
    source = Source.open(path)
    members = files_in_archive(source)
    if members is None:
        return read_source(source, None if format == "tu" else format, options)
    return _read_files(source.label, members, format, options)


def read_graphs(
    path_or_paths: FilePath | Iterable[FilePath],
    format: str | None = None,
    *,
    directed: bool | None = None,
    weight: Field | None = "weight",
    node_label: Field | None = None,
    edge_label: Field | None = None,
    source: Field | None = None,
    target: Field | None = None,
) -> GraphSet:
    """Read a collection of graphs.

    Args:
        path_or_paths: A file of one or many graphs, a TU folder, a folder or a tar or zip archive
            of files, or a list of such paths. A folder's files are taken in order of name.
        format: As for `read_graph`, or `"tu"`. By default each file's content decides.
        directed: Overrides what the files declare.
        weight: The column or attribute with the weights. `None` ignores weights.
        node_label: The attribute with the node labels. gSpan and TU files need none.
        edge_label: The column or attribute with the edge labels, likewise.
        source: The column where edges start, if its name is unusual.
        target: The column where edges end, likewise.

    Returns:
        The graphs with their names, and their classes if the files give them.

    Examples:
        >>> import graphsim_gpu as gs
        >>> gs.read_graphs(["examples/monday.csv", "examples/tuesday.csv"]).names
        ['monday', 'tuesday']
    """
    options = ReadOptions(directed, weight, node_label, edge_label, source, target)
    if format is not None:
        one_of("format", format, (*READERS, "tu"))
    is_list = isinstance(path_or_paths, Iterable) and not is_path(path_or_paths)
    given = list(cast(Iterable[object], path_or_paths)) if is_list else [path_or_paths]
    paths = [path for path in given if is_path(path)]
    if len(paths) < len(given):
        raise InputTypeError(
            f"read_graphs takes a path or a list of paths, not {path_or_paths!r:.80}"
        )
    read = sharing_progress(_read_path, len(paths))
    return concatenate_sets(*(read(path, format, options) for path in paths))


def as_collection(graphs: CollectionLike, weighted: bool) -> GraphSet:
    """The collection argument of a call. A measure that ignores weights does not read them."""
    if isinstance(graphs, GraphSet):
        return graphs
    if is_path(graphs):
        return read_graphs(graphs, weight="weight" if weighted else None)
    if is_one_graph(graphs):
        graphs = [cast(GraphLike, graphs)]
    if not isinstance(graphs, Iterable):
        raise InputTypeError(f"expected a sequence of graphs or a path, not {graphs!r:.80}")
    members: list[Graph] = []
    for graph in graphs:
        try:
            members += [graph] if isinstance(graph, Graph) else as_graphs(graph, weighted=weighted)
        except InputError as error:
            raise type(error)(f"graph {len(members)}: {error}") from None
    return set_of(members)
