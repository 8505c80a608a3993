"""Many graphs: from files, folders and archives, or from the caller's objects."""

from collections.abc import Hashable, Iterable, Sequence
from pathlib import Path
from typing import TypeAlias, cast

from ..core.devices import is_instance_of
from ..core.errors import InputError, InputTypeError, about, few_warnings
from ..core.types import FilePath
from ..graph.convert import is_molecule, is_one_graph
from ..graph.graph import Graph
from ..graph.graphset import GraphSet, concatenate_sets, set_of, split_union, with_columns
from ..graph.libraries.molecules import STRUCTURE, Molecules
from ..graph.names import object_array
from ..graph.options import Field, LabelField, Negative, Salts
from ..graph.stacks import matrices_in
from ..runtime.progress import portion, sharing_progress
from .containers import Container, Found, container_in, folder_at
from .decisions import decide
from .detection.choice import reading_of_file
from .load import (
    WITHOUT_WEIGHTS,
    GraphLike,
    NodeNames,
    graph_of,
    is_path,
    is_written_molecule,
    options_among,
    options_for,
    read_written_molecules,
)
from .options import ReadOptions
from .parsing import TABLE, chosen_graphs, finish_graphs, parse_frame, parse_source
from .readers import tu
from .source import Source
from .tables.frames import is_frame

CollectionLike: TypeAlias = GraphSet | Iterable[GraphLike] | GraphLike
"""A collection is some graphs, a stack, a table of molecules, a path, or a single graph."""


def _read_tu(container: Container, options: ReadOptions) -> GraphSet:
    decide("format", "tu", f"it has a file NAME{tu.INDICATOR}")
    files = container.files
    sets = (tu.read_folder(prefix, files, options) for prefix in tu.prefixes_in(files))
    graphs = chosen_graphs(concatenate_sets(*sets), options)
    return finish_graphs(container.label, "", graphs, options)


def _read_found(found: Found, advice: str = "") -> GraphSet:
    source, _, options = found
    try:
        return finish_graphs(source.label, source.stem, parse_source(*found), options)
    except InputError as error:
        raise type(error)(f"{error}{advice}") from None


def _read_container(container: Container, options: ReadOptions) -> GraphSet:
    if tu.prefixes_in(container.files):
        return _read_tu(container, options)
    if options.format == "tu":
        raise InputError(f"it holds no file NAME{tu.INDICATOR}")
    names, options = container.names_to_read(options)

    # An IAM data set has its graphs in .gxl files, and their classes in .cxl lists.
    class_lists = [name for name in container.files if name.endswith(".cxl")]
    if class_lists:
        names = [name for name in names if name.endswith(".gxl")]
    advice = f". member= (--member) picks the {container.noun}s to read" if len(names) > 1 else ""
    sets: list[GraphSet] = []
    for found in container.readings(names, options):
        with portion(1 / max(len(names) - len(sets), 1)):
            sets.append(_read_found(found, advice))
    graphs = concatenate_sets(*sets)
    if class_lists:
        from .readers.gxl import classes_in

        class_of: dict[Hashable, str] = {}
        for name in sorted(class_lists):
            class_of.update(classes_in(container.files[name]()))
        graphs.classes = [class_of.get(name) for name in graphs.names]
    return graphs


def read_bytes(source: Source, options: ReadOptions) -> GraphSet:
    """Return all the graphs in a file that has been opened, which may be an archive."""
    with about(source.label):
        if container := container_in(source, options.format):
            return _read_container(container, options)
        return _read_found(Found(source, reading_of_file(source, options), options))


def _read_path(path: FilePath, options: ReadOptions) -> GraphSet:
    if folder := folder_at(path, options):
        with about(str(Path(path).expanduser())):
            return _read_container(folder, options)
    return read_bytes(Source.open(path, options.encoding), options)


def read_paths(paths: Sequence[FilePath], options: ReadOptions) -> GraphSet:
    read = sharing_progress(_read_path, len(paths))
    with few_warnings():
        return concatenate_sets(*(read(path, options) for path in paths))


def read_graphs(
    path_or_paths: FilePath | Iterable[FilePath],
    format: str | None = None,
    *,
    directed: bool | None = None,
    weight: Field | None = "weight",
    node_label: LabelField | None = None,
    edge_label: LabelField | None = None,
    source: Field | None = None,
    target: Field | None = None,
    node_name: Field | None = None,
    negative: Negative = "error",
    min_weight: float | None = None,
    density: float | None = None,
    self_loops: bool = True,
    member: Field | None = None,
    encoding: str | None = None,
    node_names: NodeNames | None = None,
    salts: Salts = "keep",
) -> GraphSet:
    """Read a collection of graphs.

    Args:
        path_or_paths: A file of one or many graphs, a TU folder, a folder or a tar or zip archive
            of files, a workbook, or a list of such paths. A folder's files are taken in order of
            name, without notes and tables of nodes.
        format: As for `read_graph`, or `"tu"`. By default each file's content decides.
        directed: Overrides what the files declare.
        weight: The column or attribute with the weights. `None` ignores weights.
        node_label: The attribute with the node labels. gSpan, TU and molecules need none.
        edge_label: The column or attribute with the edge labels, likewise.
        source: The column where edges start, if its name is unusual.
        target: The column where edges end, likewise.
        node_name: The attribute that names the nodes, where not the ids.
        negative: What to do with a negative weight: `"error"`, `"drop"`, `"abs"` or `"keep"`.
        min_weight: Drop the edges that are lighter.
        density: In each graph, keep this share of all possible edges, the heaviest.
        self_loops: `False` drops them, such as the diagonals of correlation matrices.
        member: The files, sheets, variables or graphs to read, such as `"sub-*"`. By default all.
        encoding: The encoding of text files that are not UTF-8, UTF-16 or Windows-1252.
        node_names: The names of the rows of matrices that have no labels, or a file of them.
        salts: `"drop"` keeps only the largest part of each molecule.

    Returns:
        The graphs with their names, and their classes if the files give them.

    Examples:
        >>> import graphsim_gpu as gs
        >>> gs.read_graphs(["examples/monday.csv", "examples/tuesday.csv"]).names
        ['monday', 'tuesday']
    """
    options = options_among(locals())
    is_list = isinstance(path_or_paths, Iterable) and not is_path(path_or_paths)
    given = list(cast(Iterable[object], path_or_paths)) if is_list else [path_or_paths]
    paths = [path for path in given if is_path(path)]
    if len(paths) < len(given):
        raise InputTypeError(
            f"read_graphs takes a path or a list of paths, not {path_or_paths!r:.80}"
        )
    return read_paths(paths, options)


def _members_of(graphs: object) -> Iterable[object]:
    if is_instance_of(graphs, "torch_geometric.data", "Batch"):
        return graphs.to_data_list()  # type: ignore[attr-defined]
    if is_one_graph(graphs):
        return [graphs]
    if len(getattr(graphs, "shape", ())) == 3:
        return matrices_in(graphs)
    # torch's data sets can be indexed, but are not iterable.
    is_indexed = hasattr(graphs, "__len__") and hasattr(graphs, "__getitem__")
    if not (isinstance(graphs, Iterable) or is_indexed):
        raise InputTypeError(f"expected a sequence of graphs or a path, not {graphs!r:.80}")
    return cast(Iterable[object], graphs)


def as_collection(graphs: CollectionLike, weighted: bool, signed: bool = False) -> GraphSet:
    """Convert the collection argument of a call.

    A measure that ignores weights does not read them.
    """
    if isinstance(graphs, GraphSet):
        return graphs
    options = options_for(weighted, signed)
    if is_path(graphs):
        return read_paths([graphs], options)
    if is_frame(graphs):
        return finish_graphs(TABLE, "table", parse_frame(graphs, options), options)
    if isinstance(graphs, list | tuple) and graphs and all(map(is_molecule, graphs)):
        molecules = Molecules(options)  # Built together, which is several times faster.
        for molecule in graphs:
            molecules.add(molecule)
        converted = split_union(*molecules.union(), range(len(graphs)))
        return with_columns(converted, {STRUCTURE: object_array(graphs)})
    if isinstance(graphs, list | tuple) and graphs and all(map(is_written_molecule, graphs)):
        return read_written_molecules(list(map(str, graphs)), options)
    members: list[Graph] = []
    with few_warnings():
        for member in _members_of(graphs):
            if not isinstance(member, Graph):
                with about(f"graph {len(members)}"):
                    member = graph_of(cast(GraphLike, member), options)
            members.append(member)
    return set_of(members)


def as_queries(queries: CollectionLike, options: ReadOptions = WITHOUT_WEIGHTS) -> GraphSet:
    """Convert queries as `as_collection` does. A lone molecule may be its SMILES, too."""
    if is_written_molecule(queries):
        return read_written_molecules([queries], options)
    return as_collection(queries, weighted=False)
