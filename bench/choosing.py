"""How often the nearest graph under each measure has the right class, and how long that takes."""

import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

import graphsim_gpu as gs
from graphsim_gpu.measures.table import MEASURES

from . import datasets
from .harness import Row, data_file, duration, timed

_OPTIONS = {"neighbor_matching": {"damping": 0.1, "normalize": "max"}, "ged": {"timeout": 0.1}}
_SIZES = "nodes and edges, counted"


class _Task(NamedTuple):
    """If the queries are the known graphs, each is left out in turn."""

    queries: gs.GraphSet
    known: gs.GraphSet
    too_slow: tuple[str, ...] = ()


def _shuffled(graphs: gs.GraphSet) -> gs.GraphSet:
    """Ties go to the lower index, which must say nothing of the class."""
    return graphs[np.random.default_rng(0).permutation(len(graphs))]


def _tasks(data: Path | None) -> dict[str, _Task]:
    nci1, enzymes = (
        _shuffled(gs.read_graphs(data_file(data, f"tu-{n}"))) for n in ("nci1", "enzymes")
    )
    train, _, test = datasets.grec_splits(data, node_label="type")
    mice = _shuffled(datasets.mice(data))
    return {
        "NCI1": _Task(nci1[:400], nci1[400:], ("neighbor_matching", "ged_upper")),
        "ENZYMES": _Task(enzymes[:200], enzymes[200:], ("neighbor_matching",)),
        "GREC": _Task(test, _shuffled(train)),
        "mice": _Task(mice, mice, ("neighbor_matching", "ged_upper")),
    }


def _nearest(task: _Task, measure: str) -> np.ndarray:
    """Enough for each query to have one that is not itself."""
    top = 1 + (task.queries is task.known)
    if measure != _SIZES:
        options = _OPTIONS.get(measure, {})
        return gs.nearest(task.queries, task.known, measure=measure, top=top, **options).indices
    sizes = ([(graph.n_nodes, graph.n_edges) for graph in graphs] for graphs in task[:2])
    return np.argsort(cdist(*sizes, "cityblock"), kind="stable")[:, :top]


def _outcome(task: _Task, measure: str) -> str:
    if measure in task.too_slow:
        return "not run"
    try:
        found = timed(partial(_nearest, task, measure), 1)
    except gs.ConvergenceError:
        return "over its budget"
    if found.seconds < 2:  # Much of that may have gone into loading.
        found = timed(partial(_nearest, task, measure), 1)
    first, last = found.result[:, 0], found.result[:, -1]
    nearest = np.where(first == np.arange(len(first)), last, first)
    right = np.mean(np.array(task.known.classes)[nearest] == task.queries.classes)
    return f"{right:.0%}, {duration(found.seconds)}"


def every_measure(data: Path | None) -> Iterator[Row]:
    warnings.simplefilter("ignore", gs.GraphsimWarning)
    tasks = _tasks(data)
    for measure in (*MEASURES, _SIZES):
        outcomes = (f"{name} {_outcome(task, measure)}" for name, task in tasks.items())
        yield Row(f"The nearest graph's class: {measure}", "; ".join(outcomes))


CASES = [every_measure]
