"""The public ways in: a path or another library's object becomes a `Graph`."""

import os
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import fields, replace
from functools import partial
from typing import TypeAlias, TypeGuard, TypeVar

from ..core.errors import InputError, InputTypeError, MissingFileError, no_warnings
from ..core.types import FilePath
from ..graph.convert import IgraphGraph, Matrix, Molecule, NetworkxGraph, PygData, from_object
from ..graph.endpoints import distinct_names
from ..graph.finishing_sets import finished_set
from ..graph.graph import Graph, storage_of
from ..graph.graphset import GraphSet
from ..graph.options import Field, LabelField, Negative, Salts
from ..runtime.progress import portion, sharing_progress
from ..runtime.threads import run_in_threads
from .containers import sole_file
from .node_lists import read_node_names
from .options import ReadOptions
from .parsing import TABLE, Parsed, finish_graph, parse_frame, parse_source
from .readers.chemistry import Record, read_molecules
from .source import Source
from .tables.frames import DataFrame, is_frame
from .text.smiles import is_spelled_like_smiles

GraphLike: TypeAlias = (
    Graph | NetworkxGraph | IgraphGraph | PygData | Molecule | Matrix | DataFrame | FilePath
)
"""`as_graph` takes any of these."""
NodeNames: TypeAlias = Iterable[Hashable] | FilePath
Result = TypeVar("Result")

PARSING_SHARE = 0.6
"""Parsing takes this share of the time to read an edge list. The rest goes into sorting it."""
WITH_WEIGHTS = ReadOptions()
WITHOUT_WEIGHTS = ReadOptions(weight=None)
_WITH_SIGNS = ReadOptions(negative="keep")
_SIDE_BY_SIDE_BYTES = 10**9


class UnreadableTextError(InputError, MissingFileError):
    """A text that is neither a file's path nor a molecule, and may have been meant as either."""


def is_path(obj: object) -> TypeGuard[FilePath]:
    return isinstance(obj, str | os.PathLike)


def is_written_molecule(given: object) -> TypeGuard[str]:
    """Tell whether a text is SMILES rather than the path of a file."""
    if not (isinstance(given, str) and is_spelled_like_smiles(given)):
        return False
    # A small letter is an atom of a ring, and so needs a digit: `b` can only be a file.
    return (not given[0].islower() or any(map(str.isdigit, given))) and not os.path.lexists(given)


def read_written_molecules(texts: Sequence[str], options: ReadOptions) -> GraphSet:
    """Return the molecules that these SMILES write, each named by its own. All must parse."""
    options = replace(options, member=None)
    try:
        with no_warnings():
            graphs = read_molecules([Record(text, text) for text in texts], "SMILES", "", options)
        if len(graphs) == len(texts):
            return finished_set(graphs, options)
        culprit = next(text for text in texts if text not in graphs.names)
        trouble = "RDKit cannot parse it as SMILES"
    except InputError as error:
        culprit, trouble = texts[0], str(error)
    raise UnreadableTextError(f"cannot read {culprit}: there is no such file, and {trouble}")


def options_among(arguments: Mapping[str, object]) -> ReadOptions:
    """Return the options among a public call's arguments, which have the same names."""
    given = {
        field.name: arguments[field.name]
        for field in fields(ReadOptions)
        if field.name in arguments
    }
    options = ReadOptions(**given | {"node_names": None})  # type: ignore[arg-type]
    names = given.get("node_names")
    if is_path(names):
        names = read_node_names(names, options.encoding)
    return options if names is None else replace(options, node_names=distinct_names(names))


def read_graph(
    path: FilePath,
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
) -> Graph:
    """Read one graph from a file, which may be compressed.

    A column is given by its name in the header, or by its number from 1.

    Args:
        path: The file.
        format: `"edgelist"` (or `"csv"`, `"tsv"`), `"parquet"`, `"feather"`, `"excel"`,
            `"adjacency"`, `"adjlist"`, `"mtx"`, `"metis"`, `"npy"`, `"npz"`, `"mat"`, `"graphml"`,
            `"gml"`, `"gexf"`, `"json"`, `"pajek"`, `"sif"`, `"gxl"`, `"gspan"`, `"sdf"`, `"smiles"`
            or `"arrow"` (what `save` writes). By default the content decides.
        directed: Overrides what the file declares.
        weight: The column or attribute with the weights. The default also finds their other usual
            names. `None` ignores weights.
        node_label: As for `as_graph`. A node of TU has a `"label"` and `"attributes"`.
        edge_label: The column or attribute with the edge labels, likewise.
        source: The column where edges start, if its name is unusual.
        target: The column where edges end, likewise.
        node_name: The attribute that names the nodes, where not the ids. `"id"` keeps those.
        negative: What to do with a negative weight: `"error"`, `"drop"`, `"abs"` or `"keep"`.
        min_weight: Drop the edges that are lighter, once repeats are added up.
        density: Keep this share of all possible edges, the heaviest. Self-loops do not count.
        self_loops: `False` drops them, such as the diagonal of a correlation matrix.
        member: The sheet, variable, relation, file of an archive or graph of a collection, where
            there are several. It may hold `*`.
        encoding: The encoding of a text file that is not UTF-8, UTF-16 or Windows-1252.
        node_names: The names of the rows of a matrix that has no labels, or a file of them.
        salts: `"drop"` keeps only the largest part of each molecule.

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
    options = options_among(locals())
    if not is_path(path):
        raise InputTypeError(f"read_graph takes a path, not {path!r:.80}; for objects use as_graph")
    return read_file(path, options)


def read_file(path: FilePath, options: ReadOptions) -> Graph:
    with portion(PARSING_SHARE):
        parsed = parse_file(path, options)
    return finish_graph(os.fsdecode(path), parsed, options)


def parse_file(path: FilePath, options: ReadOptions) -> Parsed:
    """Parse a file, which is the first half of reading it. Its bytes are free afterwards."""
    if os.path.isdir(path):
        raise InputError(f"{path} is a folder; use read_graphs (graphsim pairwise, search)")
    options = replace(options, wants_one=True)
    return parse_source(*sole_file(Source.open(path, options.encoding), options))


def _size_of(path: FilePath) -> int:
    try:
        return os.path.getsize(os.path.expanduser(path))
    except (OSError, ValueError):  # Reading it will say why.
        return 0


def for_each_file(read: Callable[[FilePath], Result], paths: Sequence[FilePath]) -> list[Result]:
    """Read the files side by side, unless they are so large that memory counts for more."""
    if sum(map(_size_of, paths)) <= _SIDE_BY_SIDE_BYTES:
        return run_in_threads(read, [(path,) for path in paths])
    return list(map(sharing_progress(read, len(paths)), paths))


def as_graph(
    obj: GraphLike,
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
) -> Graph:
    """Make a `Graph` from another library's object, or from a file.

    Args:
        obj: A graph of networkx or igraph; a `Data` of PyG; a molecule of RDKit, or its SMILES;
            a square matrix of NumPy, SciPy, torch or CuPy, whose nodes are named 0, 1, ...; a table
            of pandas, Polars or Arrow with edges or a labelled matrix; a path; or a `Graph`. It is
            never modified.
        directed: Overrides what `obj` is. A matrix is directed unless it is symmetric up to
            rounding.
        weight: The edge attribute or the column with the weights. `None` ignores weights, a
            matrix's too.
        node_label: The node attribute with the labels. A list of several makes tuples, and
            `"none"` drops them. An atom has an `"element"`, a `"charge"` and a `"chirality"`.
        edge_label: The edge attribute or the column with the labels, likewise.
        source: A table's column where edges start, if its name is unusual.
        target: The column where they end, likewise.
        node_name: The node attribute that names the nodes.
        negative: What to do with a negative weight: `"error"`, `"drop"`, `"abs"` or `"keep"`.
        min_weight: Drop the edges that are lighter, once repeats are added up.
        density: Keep this share of all possible edges, the heaviest. Self-loops do not count.
        self_loops: `False` drops them, such as the diagonal of a correlation matrix.
        member: The relation to take from a table that has several, or as for `read_graph`.
        encoding: As for `read_graph`.
        node_names: The names of the rows of a matrix that has no labels, or a file of them.
        salts: `"drop"` keeps only the largest part of a molecule.

    Returns:
        The graph. If `obj` is on a GPU, the graph stays there.

    Examples:
        >>> import numpy as np
        >>> import graphsim_gpu as gs
        >>> gs.as_graph(np.array([[0, 2], [0, 0]]))
        Graph(2 nodes, 1 edge, directed, weighted)
        >>> correlations = np.array([[1, 0.8, -0.3], [0.8, 1, 0.1], [-0.3, 0.1, 1]])
        >>> gs.as_graph(correlations, negative="drop", self_loops=False)
        Graph(3 nodes, 2 edges, undirected, weighted)
    """
    options = options_among(locals())
    return graph_of(obj, options)


def graph_of(obj: GraphLike, options: ReadOptions, borrow: bool = False) -> Graph:
    """Convert any input to a graph. With `borrow`, it may share a matrix's memory."""
    if is_written_molecule(obj):
        return read_written_molecules([obj], options)[0]
    if is_path(obj):
        return read_file(obj, options)
    if is_frame(obj):
        return finish_graph(TABLE, parse_frame(obj, replace(options, wants_one=True)), options)
    for option in ("source", "target", "member", "encoding"):
        if getattr(options, option) is not None:
            raise InputError(f"{option} is for files and tables, not for a {type(obj).__name__}")
    return from_object(obj, options, borrow)


def refuse_written_molecules(*given: object) -> None:
    """Refuse SMILES for a measure that pairs nodes by name, since atoms' numbers mean nothing."""
    for text in filter(is_written_molecule, given):
        raise UnreadableTextError(
            f"cannot read {text}: there is no such file. If it is SMILES, use the measure "
            "edit_distance, since this one pairs nodes by name"
        )


def options_for(weighted: bool, signed: bool = False) -> ReadOptions:
    """Return how a measure's input is read: with weights or without, and with negative ones."""
    if signed:
        return _WITH_SIGNS
    return WITH_WEIGHTS if weighted else WITHOUT_WEIGHTS


def as_graphs(*objects: GraphLike, weighted: bool = True, signed: bool = False) -> list[Graph]:
    """Convert the graph arguments of a call. A measure that ignores weights does not read them."""
    convert = partial(graph_of, options=options_for(weighted, signed))
    paths = [obj for obj in objects if is_path(obj)]
    if len(paths) == len(objects):
        return for_each_file(convert, paths)
    return [obj if isinstance(obj, Graph) else convert(obj) for obj in objects]


def has_weights(obj: GraphLike, options: ReadOptions = WITH_WEIGHTS) -> bool:
    """Tell whether an input has weights that differ. It is read anew, so this is slow."""
    if is_path(obj) and not os.path.isfile(obj):  # A pipe cannot be read twice.
        return False
    try:
        with no_warnings():
            graph = obj if isinstance(obj, Graph) else graph_of(obj, options, borrow=True)
    except InputError:  # What is not a weight is not ignored as one.
        return False
    return storage_of(graph).host_matrix.has_varied_values()


def as_unweighted_pair(a: GraphLike, b: GraphLike | None) -> list[Graph]:
    """Convert the graphs of a call whose `b` defaults to `a`. If they are one, so is the list."""
    if b is None or b is a:
        return as_graphs(a, weighted=False)
    return as_graphs(a, b, weighted=False)
