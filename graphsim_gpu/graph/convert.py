"""Graphs from other libraries' objects, which are recognised without importing those."""

from dataclasses import replace
from typing import TYPE_CHECKING, Protocol, TypeGuard

from ..core.devices import is_instance_of
from ..core.errors import InputError, InputTypeError
from .finishing import finished
from .graph import Graph, storage_of
from .libraries.igraph_graphs import from_igraph
from .libraries.molecules import Molecules
from .libraries.networkx_graphs import from_networkx
from .libraries.pyg_data import from_pyg
from .matrices import from_matrix
from .options import GraphOptions

if TYPE_CHECKING:
    from rdkit.Chem import Mol

_ATTRIBUTED = {
    ("networkx", "Graph"): from_networkx,
    ("igraph", "Graph"): from_igraph,
    ("torch_geometric.data", "Data"): from_pyg,
}
"""These classes, by module and name, have attributes on their nodes and edges."""
_WAYS_OUT = {
    "torch_geometric": "for a HeteroData, give its .to_homogeneous() or one kind of edge",
    "graph_tool": "give graph_tool.spectral.adjacency(graph).T",
    "networkit": "give networkit.nxadapter.nk2nx(graph)",
    "rustworkx": "give rustworkx.adjacency_matrix(graph)",
    "dgl": "give Graph.from_edges(*graph.edges(), nodes=graph.num_nodes(), directed=True)",
    "polars": "give a DataFrame, such as a LazyFrame's .collect()",
}
"""This is the advice for an object that we do not take, by the package that it comes from."""


class NetworkxGraph(Protocol):
    """A graph of networkx, of any class."""

    def is_multigraph(self) -> bool: ...


class IgraphGraph(Protocol):
    """A graph of igraph."""

    def get_edgelist(self) -> list[tuple[int, int]]: ...


class PygData(Protocol):
    """A `Data` of PyTorch Geometric."""

    @property
    def edge_index(self) -> object: ...


class Molecule(Protocol):
    """A `Mol` of RDKit."""

    def GetNumAtoms(self) -> int: ...


class Matrix(Protocol):
    """A dense or sparse matrix of NumPy, SciPy, torch or CuPy."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def dtype(self) -> object: ...


def is_molecule(obj: object) -> TypeGuard["Mol"]:
    return is_instance_of(obj, "rdkit.Chem.rdchem", "Mol")


def is_one_graph(obj: object) -> bool:
    """Tell one graph from a collection, which may be an array too, but of three dimensions."""
    if isinstance(obj, Graph) or is_molecule(obj):
        return True
    if is_instance_of(obj, "torch_geometric.data", "HeteroData"):  # It is refused by name.
        return True
    if any(is_instance_of(obj, *name) for name in _ATTRIBUTED):
        return True
    return len(getattr(obj, "shape", ())) == 2


def _refusal(obj: object) -> InputTypeError:
    package = type(obj).__module__.partition(".")[0]
    name = type(obj).__name__ if package == "builtins" else f"{type(obj).__name__} of {package}"
    way_out = _WAYS_OUT.get(package) or (
        "give a Graph, a path, a table, a square matrix, or a graph of networkx, igraph, PyG or "
        "RDKit. For columns of edges use Graph.from_edges(sources, targets)"
    )
    if obj is None:
        way_out = "a call such as RDKit's MolFromSmiles gives that for what it cannot parse"
    return InputTypeError(f"cannot make a graph from a {name}; {way_out}")


def _without_attributes(obj: object, options: GraphOptions, borrow: bool) -> Graph:
    if isinstance(obj, Graph):
        return obj
    if hasattr(obj, "shape") and hasattr(obj, "dtype"):
        return from_matrix(obj, options, borrow=borrow)
    raise _refusal(obj)


def from_object(obj: object, options: GraphOptions, borrow: bool = False) -> Graph:
    """Convert anything but a path or a table, as `as_graph` does.

    `from_matrix` explains `borrow`.
    """
    for name, convert in _ATTRIBUTED.items():
        if is_instance_of(obj, *name):
            return finished(convert(obj, options), options)
    if is_molecule(obj):
        molecules = Molecules(options)
        molecules.add(obj)
        graph, _ = molecules.union()
        return finished(Graph(replace(storage_of(graph), structure=obj, n_merged=0)), options)

    graph = _without_attributes(obj, options, borrow)
    storage = storage_of(graph)
    for option, field, is_there in (
        ("node_label", options.label_field("node"), storage.node_labels is not None),
        ("edge_label", options.label_field("edge"), storage.edge_labels is not None),
        ("node_name", options.node_name, False),
    ):
        if field is not None and not is_there:
            raise InputError(
                f"{option} is {field!r}, but this {type(obj).__name__} has no such attributes"
            )
    return finished(graph, options)
