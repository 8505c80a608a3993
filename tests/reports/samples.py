"""One of every result, on graphs whose names would do harm if they were taken for markup."""

import networkx as nx
import numpy as np

import graphsim_gpu as gs

HOSTILE = ["<script>window.hacked=1</script>", "<img src=x onerror='window.hacked=1'>", "$x^$ & é"]


def pair():
    before = nx.relabel_nodes(nx.barbell_graph(4, 1), dict(zip((3, 4, 5), HOSTILE)))
    before = nx.relabel_nodes(before, str)
    after = before.copy()
    after.remove_edge(*HOSTILE[:2])
    after.add_edge(*HOSTILE[::2])
    return before, after


def graph_set():
    return gs.GraphSet([*pair(), pair()[0]], names=HOSTILE)


def noisy_pair():
    before, after = pair()
    after.remove_edge("0", "1")
    return before, after


RESULTS = {
    "deltacon": lambda: gs.deltacon(*pair()),
    "estimate": lambda: gs.deltacon_estimate(*pair()),
    "changes": lambda: gs.deltacon_changes(*pair()),
    "align": lambda: gs.align(*noisy_pair()),
    "matching": lambda: gs.neighbor_matching(*pair(), damping=0.1),
    "ned": lambda: gs.ned_nearest(*pair(), top=2),
    "edits": lambda: gs.edit_distance(*noisy_pair()),
    "assignment": lambda: gs.linear_assignment([np.eye(2), np.ones((3, 1))]),
    "nearest": lambda: gs.nearest(graph_set(), graph_set(), top=2),
    "searches": lambda: gs.GraphIndex(graph_set()).search(graph_set(), edits=True),
    "search": lambda: gs.GraphIndex(graph_set()).search(graph_set())[0],
    "timeline": lambda: gs.deltacon_timeline(graph_set()),
    "distance timeline": lambda: gs.timeline(graph_set(), measure="xor"),
}
WITHOUT_NAMES = ("deltacon", "estimate", "assignment")
