"""One trial writes a file, reads it back, and follows any advice that the reading gives."""

import ast
import enum
import random
import re
import warnings
from typing import NamedTuple

import networkx as nx
import numpy as np

import graphsim_gpu as gs

from .molecules import random_molecules, write_molecules
from .networks import random_network
from .writers import WRITERS

SHARE_OF_MOLECULES = 0.08
OPTION = r"\w+=(?:'[^']*'|None|True|False|[0-9]+)"


class Outcome(enum.Enum):
    RIGHT = "read rightly, without a word"
    WARNED = "read rightly, with a warning"
    ADVISED = "read rightly by following its message"
    SAME_BYTES = "read as the other graph that has the same bytes"
    UNHELPFUL = "refused or warned of, without advice that works"
    WRONG = "silently wrong"


class Trial(NamedTuple):
    outcome: Outcome
    writer: str
    report: str


def attempt(read, path, options):
    """Gives the result or `None`, and all that was said."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", gs.GraphsimWarning)
        try:
            result, error = read(path, **options), ""
        except gs.GraphsimError as refusal:
            result, error = None, str(refusal)
    return result, " ".join([*(str(warning.message) for warning in caught), error]).strip()


def advice_in(message, columns):
    """Yields each set of options that a message offers. A user knows the file's own columns."""
    for group in re.findall(rf"{OPTION}(?:, {OPTION})*", message):
        pairs = (option.split("=", 1) for option in re.findall(OPTION, group))
        yield {name: ast.literal_eval(value) for name, value in pairs}
    if "source=" in message or "weight=" in message:
        yield columns


def expected_graph(network, written):
    graph = network.graph
    if written.first_number is not None:
        graph = nx.convert_node_labels_to_integers(graph, written.first_number)
    if written.lacks_isolated:
        graph = graph.subgraph(node for node, degree in graph.degree if degree)
    return nx.relabel_nodes(graph, lambda node: f"{written.prefix}{node}")


def is_same(graph, expected, tolerance):
    if graph is None or sorted(map(str, graph.nodes)) != sorted(expected):
        return False
    matrix = abs(nx.to_scipy_sparse_array(expected, list(map(str, graph.nodes)), float))
    is_symmetric = not (matrix != matrix.T).nnz
    difference = abs(graph.to_scipy() - matrix)
    is_close = (difference > tolerance * matrix.maximum(matrix > 0)).nnz == 0
    return is_close and (graph.directed == expected.is_directed() or is_symmetric)


def has_header_like_an_edge(path):
    """pandas' header 0,1 over a sorted list of numbers is also that list with one more edge."""
    return bool(re.match(rb"0,1\n([01],[0-9]+|[0-9]+,[01])\n", path.read_bytes()))


def _try_network(rng, path):
    network = random_network(rng)
    writer = rng.choice(WRITERS)
    written = writer(rng, network, path)
    expected = expected_graph(network, written)
    # These two are the user's choices, which no file can make.
    options = {"negative": "abs"}
    if written.lacks_direction and network.graph.is_directed():
        options["directed"] = True

    def is_right(graph):
        return is_same(graph, expected, written.tolerance)

    graph, said = attempt(gs.read_graph, path, options)
    if is_right(graph):
        outcome = Outcome.WARNED if said else Outcome.RIGHT
    elif not said:
        is_undecidable = "header=True" in written.how and has_header_like_an_edge(path)
        # A square array of two or three edges is also the matrix of another graph.
        is_undecidable |= written.how == "npy" and len(set(np.load(path).shape)) == 1
        outcome = Outcome.SAME_BYTES if is_undecidable else Outcome.WRONG
    else:
        advice = advice_in(said, written.columns)
        helps = any(is_right(attempt(gs.read_graph, path, options | more)[0]) for more in advice)
        outcome = Outcome.ADVISED if helps else Outcome.UNHELPFUL
    report = f"{written.how}; {network.description}; got {graph}; {said.replace(str(path), '')}"
    return Trial(outcome, writer.__name__, report)


def _formula(graph):
    """What stays of a molecule, whatever the order of its atoms."""
    graph = graph.to_networkx()
    atoms = dict(graph.nodes(data="label"))
    bonds = [(*sorted([atoms[a], atoms[b]]), kind) for a, b, kind in graph.edges(data="label")]
    return sorted(atoms.values()), sorted(bonds)


def _try_molecules(rng, path):
    molecules = random_molecules(rng)
    how = write_molecules(rng, molecules, path)
    graphs, said = attempt(gs.read_graphs, path, {})
    some = np.linspace(0, len(molecules) - 1, 5).astype(int).tolist()
    originals = list(molecules.values())
    is_right = (
        graphs is not None
        and list(map(str, graphs.names)) == list(molecules)
        and all(_formula(graphs[at]) == _formula(gs.as_graph(originals[at])) for at in some)
    )
    outcomes = (Outcome.WARNED, Outcome.RIGHT) if is_right else (Outcome.UNHELPFUL, Outcome.WRONG)
    report = f"{how}; {len(molecules)} molecules; got {graphs}; {said.replace(str(path), '')}"
    return Trial(outcomes[not said], "molecules", report)


def run_trial(seed, folder):
    rng = random.Random(seed)
    path = folder / f"network{rng.choice(['', '.txt', '.csv', '.dat'])}"
    return (_try_molecules if rng.random() < SHARE_OF_MOLECULES else _try_network)(rng, path)
