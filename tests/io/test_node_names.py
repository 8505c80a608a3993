"""The option `node_names` names the rows of a matrix that has no labels."""

import numpy as np
import pytest

import graphsim_gpu as gs

from ..graphs import edges_of
from ..samples import MATRIX, NAMED, NUMBERED, saved

NAMES = ["Left insula", "Right insula", "V1", "V2", "Pons"]


@pytest.mark.parametrize("name", NUMBERED)
def test_every_format_of_numbered_nodes(name, write):
    graph = gs.read_graph(write(NUMBERED[name], name), node_names=NAMES)
    assert (list(graph.nodes), edges_of(graph)["V2", "Pons"]) == (NAMES, 3)


@pytest.mark.parametrize(
    "content",
    [
        "\n".join(NAMES),
        "label\r\n" + "\r\n".join(NAMES) + "\r\n\r\n",
        ",".join(NAMES),
        "".join(f"{at} {name}\n" for at, name in enumerate(NAMES, 1)),
        "".join(f"{at}\t{name}\t0.5\n" for at, name in enumerate(NAMES, 1)),
        "ROI,side,Structure\n" + "".join(f"{at},L,{name}\n" for at, name in enumerate(NAMES)),
        saved(np.save, np.array(NAMES)),
    ],
    ids=range(7),
)
def test_files_of_names(content, write):
    assert list(gs.as_graph(MATRIX, node_names=write(content)).nodes) == NAMES


def test_each_matrix_of_a_stack_gets_them(write, graphsim):
    path = write(saved(np.save, np.stack([MATRIX, 2 * MATRIX])), "study.npy")
    assert [list(graph.nodes) for graph in gs.read_graphs(path, node_names=NAMES)] == [NAMES] * 2
    changed = MATRIX.copy()
    changed[3, 4] = changed[4, 3] = 0
    paths = [
        write(saved(np.save, cells), f"{at}.npy") for at, cells in enumerate([MATRIX, changed])
    ]
    names = write("\n".join(NAMES), "names.txt")
    assert "Pons" in graphsim("compare", *paths, "--explain", "--node-names", names)[1]


def test_names_that_repeat_are_numbered_apart():
    with pytest.warns(gs.GraphsimWarning, match=r"repeat.*a \(2\)"):
        assert gs.as_graph(MATRIX, node_names=list("abaca")).nodes[::2] == ("a", "a (2)", "a (3)")


@pytest.mark.parametrize(
    ("content", "names", "message"),
    [
        (NUMBERED["bare.csv"], NAMES[1:], "has 4 names .* but there are 5 nodes"),
        (NUMBERED["bare.csv"], [*NAMES[1:], None], "no name for row 5"),
        (NUMBERED["bare.csv"], set(NAMES), "in the order of the rows"),
        (NAMED["both.csv"], NAMES, "have names of their own"),
    ],
)
def test_names_that_do_not_fit(content, names, message, write):
    with pytest.raises(gs.InputError, match=message):
        gs.read_graph(write(content), node_names=names)
