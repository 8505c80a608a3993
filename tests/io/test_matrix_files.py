"""Matrices as R, pandas, NumPy and MATLAB write them, and stacks of connectomes."""

import struct
import zlib

import numpy as np
import pandas
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import graphsim_gpu as gs
from graphsim_gpu.runtime import memory

from ..samples import saved


def dense(graph):
    return graph.to_scipy().toarray()


def ring(n):
    return np.roll(np.eye(n, dtype=int), 1, 1) + np.roll(np.eye(n, dtype=int), -1, 1)


def by_r(matrix, rows=None, columns=None):
    rows = rows or range(1, len(matrix) + 1)
    columns = columns or [f"V{row}" for row in rows]
    lines = [",".join(f'"{name}"' for name in ["", *columns])]
    lines += [",".join([f'"{name}"', *map(str, row)]) for name, row in zip(rows, matrix)]
    return "\n".join(lines)


def lettered(matrix):
    names = list("abcdefg"[: len(matrix)])
    return pandas.DataFrame(matrix, names, names)


WRITERS = {
    "R": by_r,
    "R with mangled names": lambda m: by_r(
        m, [f"{at} x-y" for at in range(len(m))], [f"X{at}.x.y" for at in range(len(m))]
    ),
    "R's booleans": lambda m: by_r(np.where(m, "TRUE", "FALSE")),
    "R without row names": lambda m: pandas.DataFrame(
        m, columns=[f"V{at + 1}" for at in range(len(m))]
    ).to_csv(index=False),
    "pandas": lambda m: pandas.DataFrame(m).to_csv(),
    "pandas without index": lambda m: pandas.DataFrame(m).to_csv(index=False),
    "booleans": lambda m: lettered(m.astype(bool)).to_csv(),
    "blanks": lambda m: lettered(m).where(m > 0).to_csv(),
    "blanks without labels": lambda m: lettered(m).where(m > 0).to_csv(index=False, header=False),
    "a blank diagonal": lambda m: lettered(m).mask(np.eye(len(m), dtype=bool)).to_csv(sep="\t"),
    "NA on the diagonal": lambda m: (
        lettered(m).mask(np.eye(len(m), dtype=bool)).to_csv(na_rep="NA")
    ),
    "labels in two cases": lambda m: (
        lettered(m).rename(columns=str.upper).to_csv(index_label="name")
    ),
    "a comment": lambda m: "% from MATLAB\n" + "\n".join(" ".join(map(str, row)) for row in m),
}


@pytest.mark.parametrize("writer", WRITERS)
def test_matrices_as_text(writer, write):
    for size in (3, 4, 5, 7):
        graph = gs.read_graph(write(WRITERS[writer](ring(size))))
        assert (dense(graph).tolist(), graph.directed) == (ring(size).tolist(), False), size


def test_a_small_correlation_matrix_is_no_edge_list(write):
    graph = gs.read_graph(write("1,0.5,0.2\n0.5,1,0.3\n0.2,0.3,1\n"), self_loops=False)
    assert dense(graph).tolist() == [[0, 0.5, 0.2], [0.5, 0, 0.3], [0.2, 0.3, 0]]


def test_an_index_of_pandas_makes_no_matrix_of_edges(write):
    for columns in (["u", "v"], [0, 1], ["left", "right"]):
        edges = pandas.DataFrame([(5, 6), (6, 7), (7, 8), (8, 5)], columns=columns)
        assert dense(gs.read_graph(write(edges.to_csv()))).tolist() == ring(4).tolist()


@pytest.mark.parametrize("size", [4, 5, 9])
def test_a_matrix_that_lost_a_row_is_refused(size, write):
    text = "\n".join(" ".join(map(str, row)) for row in ring(size)[:-1])
    with pytest.raises(gs.InputError, match=f"this is {size - 1} x {size}"):
        gs.read_graph(write(text))


def test_nan_cells_in_text_are_no_edges(write):
    path = write("0 1 NaN NaN\n1 0 1 NaN\nNaN 1 0 1\nNaN NaN 1 0\n")
    with pytest.warns(gs.GraphsimWarning, match="6 cells .* NaN"):
        assert repr(gs.read_graph(path, weight=None)) == "Graph(4 nodes, 3 edges, undirected)"


@pytest.mark.parametrize(
    "banner", ["real skew-symmetric\n3 3 1\n2 1 2", "complex hermitian\n3 3 1\n2 1 0 1"]
)
def test_matrix_market_values_that_are_no_weights(banner, write):
    path = write(f"%%MatrixMarket matrix coordinate {banner}\n")
    with pytest.raises(gs.InputError, match="weight=None"):
        gs.read_graph(path)
    assert repr(gs.read_graph(path, weight=None)) == "Graph(3 nodes, 1 edge, undirected)"


def correlations(seed, n_nodes=6):
    return np.corrcoef(np.random.default_rng(seed).normal(size=(n_nodes, 20)))


def naive_thinned(matrix, negative, min_weight, density):
    n_nodes = len(matrix)
    edges = [(matrix[i, j], i, j) for i in range(n_nodes) for j in range(i)]
    n_kept = len(edges) if density is None else int(density * len(edges) + 0.5)
    edges = [(abs(w), i, j) for w, i, j in edges if w > 0 or negative == "abs"]
    expected = np.zeros_like(matrix)
    for weight, i, j in sorted(edges, reverse=True)[:n_kept]:
        if weight >= (min_weight or 0):
            expected[i, j] = expected[j, i] = weight
    return expected


def matlab(stream, variables, **options):
    scipy.io.savemat(stream, variables, **options)


def as_text(stream, matrix):
    np.savetxt(stream, matrix, delimiter=",")


@given(
    st.integers(0, 99),
    st.sampled_from(["drop", "abs"]),
    st.sampled_from([None, 0.1, 0.3]),
    st.sampled_from([None, 0, 0.25, 1]),
    st.sampled_from(
        [
            None,
            np.save,
            as_text,
            scipy.io.mmwrite,
            lambda stream, matrix: matlab(stream, {"fc": matrix}),
        ]
    ),
)
def test_signed_matrices_by_every_way_in(write, seed, negative, min_weight, density, writer):
    matrix = correlations(seed)
    given_as = matrix if writer is None else write(saved(writer, matrix))
    options = {"negative": negative, "min_weight": min_weight, "density": density}
    expected = naive_thinned(matrix, **options)
    for directed in (None, False):
        graph = gs.as_graph(given_as, self_loops=False, directed=directed, **options)
        assert not graph.directed
        np.testing.assert_allclose(dense(graph), expected, rtol=1e-12)
    unweighted = gs.as_graph(
        given_as, self_loops=False, weight=None, **options | {"min_weight": min_weight or 0}
    )
    assert dense(unweighted).tolist() == (expected > 0).tolist()


STACK = np.abs([correlations(seed) for seed in range(4)])
CUBE = np.abs([correlations(seed, 4) for seed in range(4)])


def cells(matrices):
    array = np.empty(len(matrices), object)
    array[:] = list(matrices)
    return array


@pytest.mark.parametrize("stack", [STACK, CUBE], ids=["stack", "cube"])
@pytest.mark.parametrize(
    "writer",
    [
        np.save,
        lambda stream, stack: np.save(stream, np.moveaxis(stack, 0, 2)),
        lambda stream, stack: np.savez_compressed(stream, fc=stack, ages=[1, 2, 3, 4]),
        lambda stream, stack: matlab(stream, {"fc": stack, "note": "text"}),
        lambda stream, stack: matlab(stream, {"fc": np.moveaxis(stack, 0, 2)}, do_compression=True),
        lambda stream, stack: matlab(stream, {"fc": cells(stack)}),
        lambda stream, stack: matlab(
            stream, {"study": {"site": "x", "fc": cells([sparse.csc_array(m) for m in stack])}}
        ),
    ],
)
def test_stacks_with_subjects_first_or_last(writer, stack, write):
    path = write(saved(writer, stack), "brains.bin")
    graphs = gs.read_graphs(path)
    assert graphs.names == [f"brains:{subject}" for subject in range(4)]
    np.testing.assert_allclose(list(map(dense, graphs)), stack)
    np.testing.assert_allclose(dense(gs.read_graph(path, member="brains:2")), stack[2])
    with pytest.raises(gs.InputError, match=r"holds 4 graphs, not one.*member="):
        gs.read_graph(path)


def test_a_stack_in_memory_is_a_collection():
    expected = gs.pairwise(list(STACK))
    for stack in (STACK, np.moveaxis(STACK, 0, 2)):
        np.testing.assert_allclose(gs.pairwise(stack), expected)
        assert len(gs.deltacon_timeline(stack).similarities) == 3


@pytest.mark.parametrize(
    "writer", [matlab, lambda s, v: matlab(s, v, format="4"), lambda s, v: np.savez(s, **v)]
)
def test_member_picks_a_variable(writer, write):
    variables = {"sc": ring(5) * 2.0, "fc": -ring(5) * 1.0, "xyz": np.ones((5, 3))}
    path = write(saved(writer, variables), "brain.mat")
    assert dense(gs.read_graph(path, member="sc")).tolist() == variables["sc"].tolist()
    assert gs.read_graphs(path, negative="abs").names == ["sc", "fc"]
    with pytest.raises(gs.InputError, match="not one: sc, fc"):
        gs.read_graph(path)
    with pytest.raises(gs.InputError, match=r"fc: .* negative="):
        gs.read_graphs(path)
    with pytest.raises(gs.InputError, match=r"no square matrix.*xyz \(5 x 3\)"):
        gs.read_graph(write(saved(writer, {"xyz": np.ones((5, 3)), "r": np.ones((1, 2))}), "b.mat"))


def test_matlab_files_that_claim_too_much(write, monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 10**8)
    data = saved(matlab, {"a": cells([ring(3), ring(3)])})
    with pytest.raises(gs.InputError, match="does not fill its shape"):
        gs.read_graphs(
            write(data.replace(struct.pack("<ii", 1, 2), struct.pack("<ii", 2**30, 2**30)))
        )
    packed = zlib.compress(bytes(10**8), 1)
    with pytest.raises(MemoryError, match="needs about"):
        gs.read_graphs(write(data[:128] + struct.pack("<II", 15, len(packed)) + packed))


def test_features_that_are_square_by_chance_are_no_graphs(write):
    variables = {
        "A": cells([ring(size) for size in (5, 4, 6)]),
        "F": cells([np.ones((size, 4)) for size in (5, 4, 6)]),
    }
    assert [graph.n_nodes for graph in gs.read_graphs(write(saved(matlab, variables)))] == [5, 4, 6]


def test_unsigned_integers_in_matrix_market(write):
    matrix = sparse.csr_array(np.array([[0, 2], [3, 0]], "uint32"))
    assert dense(gs.read_graph(write(saved(scipy.io.mmwrite, matrix)))).tolist() == [[0, 2], [3, 0]]


def test_labels_may_stand_last_under_an_empty_corner(write):
    graph = gs.read_graph(write("c,b,a,\n2,1,0,a\n3,0,1,b\n0,3,2,c\n", "m.csv"))
    assert list(graph.nodes) == ["a", "b", "c"]
    assert graph.to_scipy().toarray().tolist() == [[0, 1, 2], [1, 0, 3], [2, 3, 0]]
