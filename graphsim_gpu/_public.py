"""Every public name. The package takes them from here, when the first is asked for."""

from .backends.loading import available_backends
from .core.errors import (
    BackendError,
    ConvergenceError,
    FileError,
    GraphsimError,
    GraphsimWarning,
    InputError,
    InputTypeError,
    MissingFileError,
    TooLargeError,
)
from .graph.graph import Graph
from .graph.graphset import GraphSet
from .io.collection import read_graphs
from .io.load import as_graph, read_graph
from .io.snapshots import read_snapshots
from .measures.alignment.pair import Alignment, align
from .measures.assignment import AssignmentResult, linear_assignment
from .measures.deltacon.changes import DeltaConChanges, deltacon_changes
from .measures.deltacon.estimate import DeltaConEstimate, deltacon_estimate
from .measures.deltacon.pair import DeltaConResult, deltacon
from .measures.dfs.code import min_dfs_code
from .measures.edit.costs import EditCosts
from .measures.edit.pair import EditDistance, edit_distance
from .measures.nearest import Nearest
from .measures.ned.pair import ned, ned_nearest, ted_star
from .measures.neighbor_matching.pair import NeighborMatchingResult, neighbor_matching
from .measures.signatures.refex import embed_nodes
from .workflows.embed import embed
from .workflows.events.monitor import Monitor
from .workflows.events.results import Event, Events
from .workflows.events.series import find_events
from .workflows.groups.comparison import compare_groups
from .workflows.groups.results import GroupComparison
from .workflows.pairwise import distance, nearest, pairwise
from .workflows.search import GraphIndex, SearchResult
from .workflows.timeline import DistanceTimeline, Timeline, deltacon_timeline, timeline

__all__ = [
    "Alignment",
    "AssignmentResult",
    "BackendError",
    "ConvergenceError",
    "DeltaConChanges",
    "DeltaConEstimate",
    "DeltaConResult",
    "DistanceTimeline",
    "EditCosts",
    "EditDistance",
    "Event",
    "Events",
    "FileError",
    "Graph",
    "GraphIndex",
    "GraphSet",
    "GraphsimError",
    "GraphsimWarning",
    "GroupComparison",
    "InputError",
    "InputTypeError",
    "MissingFileError",
    "Monitor",
    "Nearest",
    "NeighborMatchingResult",
    "SearchResult",
    "Timeline",
    "TooLargeError",
    "align",
    "as_graph",
    "available_backends",
    "compare_groups",
    "deltacon",
    "deltacon_changes",
    "deltacon_estimate",
    "deltacon_timeline",
    "distance",
    "edit_distance",
    "embed",
    "embed_nodes",
    "find_events",
    "linear_assignment",
    "min_dfs_code",
    "nearest",
    "ned",
    "ned_nearest",
    "neighbor_matching",
    "pairwise",
    "read_graph",
    "read_graphs",
    "read_snapshots",
    "ted_star",
    "timeline",
]
