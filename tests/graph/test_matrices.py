"""Sparse matrices of every layout, against their dense form."""

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import sparse

import graphsim_gpu as gs
from graphsim_gpu.core.sparse import Csr
from graphsim_gpu.graph import matrices
from graphsim_gpu.graph.inspection import inspect

pytestmark = pytest.mark.filterwarnings(
    "ignore:Sparse (CS. tensor support|invariant checks)", "ignore:only the .* triangle"
)
N_NODES = 5
NODE = st.integers(0, N_NODES - 1)
ENTRIES = st.lists(st.tuples(NODE, NODE, st.sampled_from([0.0, 1.0, 1.0, 0.5, 3.0])), max_size=14)
SHAPE = (N_NODES, N_NODES)


def compressed(major, minor, values):
    """Grouped, but neither sorted within the groups nor free of repeats."""
    order = np.argsort(major, kind="stable")
    return values[order], minor[order], np.searchsorted(major[order], np.arange(N_NODES + 1))


def tensors(arrays):
    values, minor, offsets = map(torch.from_numpy, arrays)
    return offsets, minor, values


LAYOUTS = {
    "coo": lambda i, j, v: sparse.coo_array((v, (i, j)), SHAPE),
    "csr": lambda i, j, v: sparse.csr_array(compressed(i, j, v), SHAPE),
    "csc": lambda i, j, v: sparse.csc_array(compressed(j, i, v), SHAPE),
    "canonical csr": lambda i, j, v: sparse.csr_array((v, (i, j)), SHAPE),
    "canonical csc": lambda i, j, v: sparse.csc_array((v.astype("f4"), (i, j)), SHAPE),
    "torch coo": lambda i, j, v: torch.sparse_coo_tensor(np.array([i, j]), v, SHAPE),
    "torch csr": lambda i, j, v: torch.sparse_csr_tensor(*tensors(compressed(i, j, v)), SHAPE),
    "torch csc": lambda i, j, v: torch.sparse_csc_tensor(*tensors(compressed(j, i, v)), SHAPE),
}


def columns(entries, mirrored):
    table = np.array(entries + [(j, i, v) for i, j, v in entries] * mirrored).reshape(-1, 3)
    return table[:, 0].astype(int), table[:, 1].astype(int), table[:, 2].copy()


@pytest.mark.parametrize("layout", LAYOUTS)
@given(ENTRIES, st.booleans())
def test_every_layout_is_its_dense_form(either_way, layout, entries, mirrored):
    rows, cols, values = columns(entries, mirrored)
    dense = np.zeros(SHAPE)
    np.add.at(dense, (rows, cols), values)
    graph = gs.as_graph(LAYOUTS[layout](rows, cols, values))
    is_symmetric = np.array_equal(dense, dense.T)
    assert graph.directed != is_symmetric
    assert graph.n_edges == np.count_nonzero(np.triu(dense) if is_symmetric else dense)
    assert np.array_equal(graph.to_scipy().toarray(), dense)
    assert graph.to_scipy().has_canonical_format


@given(ENTRIES, st.booleans())
def test_inspection_on_a_device_agrees_with_the_host(entries, mirrored):
    values, indices, indptr = compressed(*columns(sorted(entries), mirrored))
    arrays = (indptr, indices.astype(np.int32), values)
    assert inspect(Csr(*map(torch.from_numpy, arrays))) == inspect(Csr(*arrays))


def test_one_changed_weight_makes_a_large_matrix_directed_unless_by_rounding(either_way):
    upper = sparse.random_array((3000, 3000), density=0.01, random_state=0, format="csr")
    matrix = (upper + upper.T).tocsr()
    assert not gs.as_graph(matrix).directed
    matrix.data[-2] = np.nextafter(matrix.data[-2], 9)
    assert not gs.as_graph(matrix).directed
    matrix.data[-2] += 0.01
    assert gs.as_graph(matrix).directed


def test_weights_that_trade_places_are_no_symmetry(either_way):
    assert gs.as_graph(sparse.csr_array([[0, 1, 2], [2, 0, 0], [1, 0, 0]])).directed


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "npz"])
def test_a_canonical_matrix_is_not_sorted_again(layout, monkeypatch, tmp_path):
    monkeypatch.setattr(matrices, "matrix_of_arcs", None)
    monkeypatch.setattr(matrices, "assemble", None)
    matrix = sparse.csr_array([[0, 2, 1], [2, 0, 0], [1, 0, 5]])
    sparse.save_npz(tmp_path / "matrix.npz", matrix)
    graph = gs.as_graph(tmp_path / "matrix.npz" if layout == "npz" else matrix.asformat(layout))
    assert (graph.to_scipy() != matrix).nnz == 0


@pytest.mark.parametrize(
    ("array", "value"), [("indices", 3), ("indices", -1), ("indptr", 9), ("indptr", -1)]
)
def test_a_malformed_matrix_never_reaches_a_kernel(array, value):
    matrix = sparse.csr_array(np.ones((3, 3)))
    getattr(matrix, array)[1] = value
    with pytest.raises(gs.InputError, match="malformed"):
        gs.deltacon(matrix, matrix)


def test_a_call_leaves_the_matrices_that_it_borrows_alone(on, sparse_path):
    a, b = (
        sparse.random_array((40, 40), density=0.2, random_state=s, format="csr") for s in (0, 1)
    )
    expected = gs.deltacon(gs.as_graph(a), gs.as_graph(b), **on).distance
    for matrix in (a, b):
        for array in (matrix.data, matrix.indices, matrix.indptr):
            array.flags.writeable = False
    assert gs.deltacon(a, b, **on).distance == expected


@given(
    arrays(float, (4, 4), elements=st.sampled_from([0, 0, 1, 1, 2.5])),
    st.sampled_from([float, np.float32, bool, int]),
    st.sampled_from([None, True, False]),
)
def test_a_small_symmetric_array_is_read_as_its_sparse_form_is(cells, dtype, directed):
    dense = np.maximum(cells, cells.T).astype(dtype).T
    ours, theirs = (
        gs.as_graph(form, directed=directed) for form in (dense, sparse.csr_array(dense))
    )
    assert repr(ours) == repr(theirs)
    assert np.array_equal(ours.to_scipy().toarray(), theirs.to_scipy().toarray())
