"""The objects, jobs and interface that are stored for each release.

Only public names are used, so that this also runs against the last release. Add samples freely,
but never change one: the stored files were written from it.
"""

import dataclasses
import inspect
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import typer

import graphsim_gpu as gs
from graphsim_gpu.cli.app import app

MOLECULES = """\
t # water
v 0 O
t # ethanol
v 0 C
v 1 C
v 2 O
e 0 1 single
e 1 2 single
t # ethene
v 0 C
v 1 C
e 0 1 double
"""


def ring(size, chord):
    """A labelled, weighted ring with one chord. Odd sizes have text names."""
    graph = nx.cycle_graph(size)
    graph.add_edge(0, chord)
    for node in graph:
        graph.nodes[node]["label"] = ("C", "N", 7)[node * chord % 3]
    for u, v, data in graph.edges(data=True):
        data.update(weight=1 + (u + v) % 3 / 2, label="ab"[u * v % 2])
    if size % 2:
        graph = nx.relabel_nodes(graph, str)
    return gs.as_graph(graph, node_label="label", edge_label="label")


def rings():
    distinct = [ring(size, chord) for size in range(5, 10) for chord in (2, 3)]
    return [*distinct, distinct[1]]


def _searched(index):
    """An index that holds whatever a search leaves behind in it."""
    index.nearest(ring(6, 2), top=2, backend="scipy")
    return index


def objects(folder):
    """Everything that a user might pickle, by the name of its file."""
    (folder / "molecules.gspan").write_text(MOLECULES)
    (folder / "days.csv").write_text("from,to,date\na,b,2020-01-01\nb,c,2020-01-03\n")
    molecules = gs.read_graphs(folder / "molecules.gspan")
    molecules.classes = ["small", "large", "small"]
    a, b = ring(6, 2), ring(6, 3)
    plain = {"backend": "scipy"}
    return {
        "graph": ring(5, 2),
        "directed_graph": gs.Graph.from_edges([4, 6], [6, 6], nodes=[6, 4, 9], directed=True),
        "graph_set": molecules,
        "snapshots": gs.read_snapshots(folder / "days.csv"),
        "graph_index": gs.GraphIndex(molecules),
        "deltacon": gs.deltacon(a, b, **plain),
        "deltacon_changes": gs.deltacon_changes(a, b, **plain),
        "neighbor_matching": gs.neighbor_matching(a, b, damping=0.1, **plain),
        "nearest": gs.ned_nearest(a, b, top=2, **plain),
        "assignment": gs.linear_assignment([[[4, 1], [2, 3]], [[7], [5]]], **plain),
        "search": gs.GraphIndex(molecules).search(molecules[2], edits=True, **plain)[0],
        "timeline": gs.deltacon_timeline([a, a, b, a], **plain),
        "alignment": gs.align(a, b, **plain),
        "deltacon_estimate": gs.deltacon_estimate(a, b, **plain),
        "distance_timeline": gs.timeline([a, a, b, a], measure="xor", **plain),
        "edit_costs": gs.EditCosts(node_insert=2, edge_relabel=0.5),
        "edit_distance": gs.edit_distance(a, b, **plain),
        "searched_index": _searched(gs.GraphIndex(rings())),
    }


JOBS = {
    "deltacon": {"memory": "12kB"},
    "deltacon_options": {
        "memory": "4kB",
        "groups": np.arange(9) % 3,
        "coupling": 0.125,
        "dtype": np.float32,
    },
    "neighbor_matching": {"measure": "neighbor_matching", "memory": "20kB", "damping": 0.5},
    "ned": {"measure": "ned", "memory": "4kB", "level_weights": [[1, 2, 3], [0.5, 1, 1]]},
    "branch": {"measure": "branch", "memory": 300},
    "ged_lower": {"measure": "ged_lower", "memory": "4kB"},
    "ged_upper": {"measure": "ged_upper", "memory": "4kB", "others": rings()[:4]},
    "dfs_levenshtein": {"measure": "dfs_levenshtein", "memory": "1kB"},
    "ged": {"measure": "ged", "memory": "20kB", "costs": gs.EditCosts(node_relabel=0.5)},
    "overlap": {"measure": "overlap", "memory": "20kB"},
    "xor": {"measure": "xor", "memory": "20kB"},
    "spectral": {"measure": "spectral", "memory": 300, "k": 3},
    "heat_trace": {"measure": "heat_trace", "memory": 300},
    "netsimile": {"measure": "netsimile", "memory": 300},
}
"""The keywords of the `pairwise` calls on `rings()` that were interrupted."""


class TileCounter(ThreadPoolExecutor):
    """Counts a job's tiles, and interrupts the job once it has `limit` of them."""

    def __init__(self, limit=None):
        super().__init__(1)
        self.count = 0
        self.limit = limit

    def submit(self, *arguments):
        if self.count == self.limit:
            raise KeyboardInterrupt
        self.count += 1
        return super().submit(*arguments)


def signatures():
    """For each public function and method, its parameters as `[name, kind, default]`."""
    calls = {name: getattr(gs, name) for name in gs.__all__}
    calls |= {
        "Graph.from_edges": gs.Graph.from_edges,
        "Graph.to_scipy": gs.Graph.to_scipy,
        "Graph.to_networkx": gs.Graph.to_networkx,
        "Graph.save": gs.Graph.save,
        "GraphSet.save": gs.GraphSet.save,
        "EditCosts.__init__": gs.EditCosts.__init__,
        "GraphIndex.nearest": gs.GraphIndex.nearest,
        "GraphIndex.__init__": gs.GraphIndex.__init__,
        "GraphIndex.search": gs.GraphIndex.search,
    }
    return {
        name: [
            [parameter.name, parameter.kind.name, repr(parameter.default)]
            for parameter in inspect.signature(call).parameters.values()
        ]
        for name, call in calls.items()
        if inspect.isroutine(call)
    }


def flags():
    """For each command, each flag's or argument's `[default, takes no value, count of values]`."""
    group = typer.main.get_command(app)
    return {
        name: {
            flag: [parameter.default, getattr(parameter, "is_flag", False), parameter.nargs]
            for parameter in command.params
            for flag in parameter.opts + parameter.secondary_opts
        }
        for name, command in ({"": group} | group.commands).items()
    }


def contents(value):
    """All that the public interface shows of an object, as JSON can hold it."""
    if isinstance(value, gs.Graph):
        graph = value.to_networkx()
        return contents(
            {
                "directed": value.directed,
                "n_edges": value.n_edges,
                "nodes": list(graph.nodes(data=True)),
                "edges": list(graph.edges(data=True)),
            }
        )
    if isinstance(value, gs.GraphSet):
        return contents({"graphs": list(value), "names": value.names, "classes": value.classes})
    if isinstance(value, gs.GraphIndex):
        return contents(value.search(ring(4, 2), max_edits=20, backend="scipy")[0])
    if dataclasses.is_dataclass(value):
        fields = dataclasses.fields(value)
        return {field.name: contents(getattr(value, field.name)) for field in fields}
    if isinstance(value, dict):
        return {str(key): contents(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [contents(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def hard_graphs():
    """Their edit distances are not all proven under `HARD_JOB`'s budget."""
    nodes = np.arange(13)
    sources = np.concatenate([nodes, nodes])
    targets = (np.concatenate([(nodes + 1) % 13, nodes * step % 13]) for step in (2, 2, 3, 5, 6))
    return [gs.Graph.from_edges(sources, ends) for ends in targets]


HARD_JOB = {"measure": "ged", "budget": 2, "memory": 15_000, "backend": "scipy"}
