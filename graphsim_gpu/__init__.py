"""How alike graphs and their nodes are, fast, on whatever device is at hand."""

from .backends.dispatch import available_backends
from .core.errors import GraphsimError, GraphsimWarning
from .graph.graph import Graph
from .io.load import as_graph, read_graph
from .measures.assignment import linear_assignment
from .measures.deltacon.pair import deltacon
from .measures.ned.pair import ned, ned_nearest, ted_star
from .measures.neighbor_matching.pair import neighbor_matching

__version__ = "0.1.0"
__all__ = [
    "Graph",
    "GraphsimError",
    "GraphsimWarning",
    "as_graph",
    "available_backends",
    "deltacon",
    "linear_assignment",
    "ned",
    "ned_nearest",
    "neighbor_matching",
    "read_graph",
    "ted_star",
]
