import numpy as np
import pytest
import scipy.io
from scipy import sparse

import graphsim_gpu as gs

from ..graphs import edges_of

PATTERN = "%%MatrixMarket matrix coordinate pattern symmetric\n"


@pytest.mark.parametrize("form", [np.array, sparse.coo_array])
@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize("size", [5, 200])
def test_what_scipy_writes(form, symmetric, size, tmp_path):
    matrix = sparse.random_array((size, size), density=0.4, rng=0).toarray()
    matrix = matrix + matrix.T if symmetric else matrix
    scipy.io.mmwrite(
        tmp_path / "m.mtx", form(matrix), symmetry="symmetric" if symmetric else "general"
    )
    graph = gs.read_graph(tmp_path / "m.mtx")
    np.testing.assert_allclose(graph.to_scipy().toarray(), matrix)
    assert graph.directed is not symmetric


def test_nodes_are_named_from_one_and_may_be_isolated(write):
    graph = gs.read_graph(write(PATTERN[1:] + "% comment\n3 3 1\n2 1\n"))
    assert (graph.nodes, edges_of(graph)) == ((1, 2, 3), {(1, 2): 1})
    assert gs.deltacon(graph, write("1 2\n", "edges.txt")).distance == 0
    assert gs.read_graph(write(PATTERN + "2 2 1\n2 1\n"), directed=True).n_edges == 2


def test_a_stray_mark_in_the_size_line_is_read_past(write):
    with pytest.warns(gs.GraphsimWarning, match="stray %"):
        assert gs.read_graph(write(PATTERN + "3 3% 1\n2 1\n")).n_edges == 1


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PATTERN + "3 3 2\n2 1\n", "2 entries are declared, but 1 follow: the file is cut short"),
        (PATTERN + "3 3 1\n2 1\n3 1\n", "correct the size line"),
        (PATTERN + "3 4 1\n2 1\n", "line 2: an adjacency matrix must be square"),
        (PATTERN + "3 3 2\n2 1\n4 1\n", "line 4: node 4 is outside 1 to 3"),
        (PATTERN + "3 3 1\n2 x\n", "line 3: 'x' is not a whole number"),
        (PATTERN + f"{10**12} {10**12} 1\n2 1\n", "nodes needs about 32.0 TB"),
        (PATTERN, "ends before its size line"),
        (PATTERN.replace("pattern", "complex"), "complex symmetric matrix cannot"),
        (PATTERN.replace("pattern", "real") + "2 2 1\n2 1 -3\n", "line 3: this edge has weight -3"),
    ],
)
def test_malformed_files(content, message, write):
    with pytest.raises(gs.GraphsimError, match=message):
        gs.read_graph(write(content))
