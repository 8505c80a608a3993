"""Choices in reading and converting that only unusual input reaches."""

import networkx as nx
import numpy as np
import pytest

import graphsim_gpu as gs


@pytest.mark.parametrize("directed", [False, True])
def test_a_density_that_splits_a_tie_keeps_whole_edges(directed):
    graph = gs.Graph.from_edges([0, 1, 2, 3], [1, 2, 3, 0], [5, 2, 2, 2], directed=directed)
    with pytest.warns(gs.GraphsimWarning, match="keeps 1 of the 3 edges of weight 2"):
        thinned = gs.as_graph(graph, density=1 / 6 if directed else 1 / 3)
    matrix = thinned.to_scipy().toarray()
    assert thinned.n_edges == 2 and matrix[0, 1] == 5
    assert directed or np.array_equal(matrix, matrix.T)


def test_a_cube_of_directed_graphs_does_not_show_its_axis():
    cube = np.random.default_rng(0).integers(1, 9, (4, 4, 4))
    with pytest.warns(gs.GraphsimWarning, match="so the first was taken"):
        distances = gs.pairwise(cube)
    assert np.array_equal(distances, gs.pairwise(list(cube)))


@pytest.mark.parametrize("row", ["c d {'weight': }", "c d", "c d {'weight': f(2)}"])
def test_a_broken_row_among_dictionaries_is_named(row, write):
    with pytest.raises(gs.InputError, match=r"line 3.*a dictionary"):
        gs.read_graph(write(f"a b {{}}\nb c {{'weight': 2}}\n{row}\n"))


def test_a_large_gspan_file_keeps_its_short_labels(write):
    labels = ["C", "N", "Cl", "7"]
    lines = (f"v {node} {labels[node % 4]}\n" for node in range(100))
    graphs = gs.read_graphs(write(("t # 0\n" + "".join(lines) + "e 0 99 1\n") * 900, "many.gspan"))
    read = nx.get_node_attributes(graphs[899].to_networkx(), "label")
    assert list(map(str, read.values())) == labels * 25


def test_scores_that_decay_are_noticed_in_a_collection():
    with pytest.warns(gs.GraphsimWarning, match="decay"):
        gs.pairwise(
            [nx.path_graph(5), nx.cycle_graph(5), nx.star_graph(4)],
            measure="neighbor_matching",
            tol=0.01,
        )
