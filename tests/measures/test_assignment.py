from itertools import permutations, product

import numpy as np
import pytest
import scipy.sparse
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

import graphsim_gpu as gs
from graphsim_gpu.measures import assignment
from graphsim_gpu.measures.assignment import integers

INF = np.inf


def check(matrices, result, maximize=False, rel=1e-12):
    assert len(result.totals) == len(result.columns) == len(matrices)
    for matrix, columns, total in zip(matrices, result.columns, result.totals):
        rows = np.flatnonzero(columns >= 0)
        assert (len(columns), len(set(columns[rows]))) == (len(matrix), min(matrix.shape))
        best = matrix[linear_sum_assignment(matrix, maximize)].sum()
        slack = rel * np.abs(matrix[rows, columns[rows]]).sum()
        assert abs(total - best) <= slack
        assert abs(matrix[rows, columns[rows]].sum() - best) <= slack


@given(
    st.lists(st.tuples(st.integers(0, 11), st.integers(0, 11)), max_size=6),
    st.sampled_from([1, 1.0, 1e-300, 0.1, 1e250]),
    st.booleans(),
    st.integers(0, 10**6),
)
def test_ragged_batches_full_of_ties(on, shapes, scale, maximize, seed):
    rng = np.random.default_rng(seed)
    matrices = [rng.integers(-2, 3, shape) * scale for shape in shapes]
    check(matrices, gs.linear_assignment(matrices, maximize=maximize, **on), maximize)


@pytest.mark.parametrize("maximize", [False, True])
def test_every_shape_that_is_solved_by_subsets(maximize):
    rng = np.random.default_rng(0)
    shapes = list(product(range(1, 9), repeat=2)) * 11
    matrices = [rng.integers(-3, 4, shape) / 7 for shape in shapes]
    check(matrices, gs.linear_assignment(matrices, maximize=maximize, backend="numba"), maximize)


SHAPES = [(1, 1), (4, 4), (3, 7), (8, 5), (8, 8), (9, 9), (14, 16), (32, 32), (33, 20), (70, 70)]


@pytest.mark.parametrize("shape", [*SHAPES, (3, 300), (600, 2), (0, 3), (3, 0)])
@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_uniform_batches_of_every_size_class(shape, dtype, on):
    rng = np.random.default_rng(1)
    costs = rng.random((35 if max(shape) < 10 else 2, *shape)).astype(dtype)
    forbidden = rng.random(costs.shape) < 0.2
    costs[forbidden & ~np.eye(*shape, dtype=bool)] = INF
    before = costs.copy()
    result = gs.linear_assignment(costs, dtype=dtype, **on)
    check(costs.astype(float), result, rel=1e-5 if dtype == "float32" else 1e-12)
    assert (result.columns.shape, result.totals.dtype) == (costs.shape[:2], dtype)
    np.testing.assert_array_equal(costs, before)


def test_many_shapes_in_several_parts(on, monkeypatch):
    monkeypatch.setattr(assignment, "_ENTRIES_PER_PART", 3000)
    rng = np.random.default_rng(2)
    matrices = [rng.integers(9, size=rng.integers(2, 6, 2)) for _ in range(400)]
    matrices += [np.outer(*rng.integers(9, size=(2, 40))), np.ones((20, 20), bool)]
    result = gs.linear_assignment(matrices, **on)
    check([matrix.astype(int) for matrix in matrices], result, rel=0)
    assert result.totals.dtype == np.int64


@pytest.mark.parametrize(
    ("costs", "maximize", "columns", "total"),
    [
        ([[0, INF, 10], [INF, 1, INF], [1, INF, INF]], False, [2, 1, 0], 12),
        ([[INF, 11, 8], [8, INF, 7]], False, [2, 0], 16),
        ([[2e-7, 1e-7], [1e-7, 2e-7]], False, [1, 0], 2e-7),
        ([[9, 1], [9, 1]], True, None, 10),
        ([[-INF, 1], [2, 5]], True, [1, 0], 3),
        ([[1e308, 1e307], [-1e308, 1e308]], False, [1, 0], -9e307),
        ([[1.7e308, 2, 1], [1, 1.7e308, 3]], False, [2, 0], 2),
    ],
)
def test_cases_that_broke_other_solvers(costs, maximize, columns, total, on):
    result = gs.linear_assignment([costs], maximize=maximize, **on)
    assert result.totals[0] == pytest.approx(total, rel=1e-15)
    assert (
        sorted(result.columns[0]) == [0, 1]
        if columns is None
        else list(result.columns[0]) == columns
    )


@given(st.integers(0, 10**6), st.booleans(), st.sampled_from([(4, 4), (2, 5), (5, 3)]))
def test_integers_beyond_floats_stay_exact(on, seed, maximize, shape):
    rng = np.random.default_rng(seed)
    costs = rng.integers(-1, 2, shape) * 2**60 + rng.integers(5, size=shape)
    wide = (costs if shape[0] <= shape[1] else costs.T).tolist()
    totals = [
        sum(map(list.__getitem__, wide, p)) for p in permutations(range(max(shape)), min(shape))
    ]
    result = gs.linear_assignment(costs[None], maximize=maximize, **on)
    assert result.totals.tolist() == [max(totals) if maximize else min(totals)]


@given(st.integers(0, 10**6), st.booleans(), st.sampled_from(["int64", "uint64"]))
def test_any_64_bit_integers(seed, maximize, dtype):
    rng = np.random.default_rng(seed)
    limits = np.iinfo(dtype)
    extremes = np.array([limits.min, limits.max, limits.max - 1, 2**52, 2**32, 0, 1], dtype)
    matrices = [rng.choice(extremes, rng.integers(0, 5, 2)) for _ in range(3)]
    matrices.append(rng.integers(0, 2**60, (3, 4), dtype))
    best = []
    for matrix in matrices:
        wide = (matrix if len(matrix) <= matrix.shape[1] else matrix.T).tolist()
        choices = permutations(range(max(matrix.shape)), min(matrix.shape))
        best.append(
            (max if maximize else min)(sum(map(list.__getitem__, wide, c)) for c in choices)
        )
    for backend in ("scipy", "numba"):
        if not all(-(2**63) <= total < 2**63 for total in best):
            with pytest.raises(gs.InputError, match="overflows"):
                gs.linear_assignment(matrices, maximize=maximize, backend=backend)
            continue
        result = gs.linear_assignment(matrices, maximize=maximize, backend=backend)
        paid = [m[c >= 0, c[c >= 0]].tolist() for m, c in zip(matrices, result.columns)]
        assert result.totals.tolist() == list(map(sum, paid)) == best


def test_large_problems_of_huge_integers():
    small = np.random.default_rng(0).integers(1000, size=(3, 60, 50))
    result = gs.linear_assignment(small + 2**55, backend="numba")
    assert np.array_equal(result.totals, gs.linear_assignment(small).totals + 50 * 2**55)


@pytest.mark.parametrize("maximize", [False, True])
def test_integers_that_floats_can_solve_stay_on_the_backend(maximize, on, monkeypatch):
    monkeypatch.setattr(integers, "_solve_exactly", None)
    costs = np.outer(np.arange(9), np.arange(9))[None] * 10**6
    check(costs, gs.linear_assignment(costs, dtype="float32", maximize=maximize, **on), maximize, 0)
    floats = costs.astype(float)
    costs[0, ::2, 1::2] = np.iinfo(np.int64).min if maximize else np.iinfo(np.int64).max
    floats[0, ::2, 1::2] = -INF if maximize else INF
    check(floats, gs.linear_assignment(costs, maximize=maximize, **on), maximize, rel=0)


@pytest.mark.parametrize("scale", [1e-300, 1e-60, 1e-42, 1e-30, 1e31, 3e37, 1e60])
def test_float32_beyond_its_range(scale, on):
    costs = np.array([[[9, 1], [1, 9]], [[9, 1], [1, 9]], [[8, 9], [7, 9]]]) * scale
    costs[1, 0, 0] = max(1, scale * 9)
    result = gs.linear_assignment(costs, dtype="float32", **on)
    assert result.columns.tolist() == [[1, 0]] * 3
    assert result.totals.tolist() == pytest.approx([2 * scale, 2 * scale, 16 * scale], 1e-6, 0)
    assert result.totals.dtype == ("float32" if scale in (1e-30, 1e31) else "float64")


def test_any_strides_and_byte_order(on):
    records = np.array([([[4, 1], [2, 3]], 0)], [("costs", float, (2, 2)), ("flag", "i1")])
    plain = np.array([[[4.0, 1], [2, 3]]])
    for costs in (records["costs"], plain[::-1], plain.astype(">f8"), plain[:, ::-1, ::-1]):
        assert gs.linear_assignment(costs, **on).totals.tolist() == [3]
    assert gs.linear_assignment(plain[:, :1, :1][::-1, ::-1, ::-1], **on).totals.tolist() == [4]
    assert gs.linear_assignment(records["costs"][:, :1, :1], **on).totals.tolist() == [4]


@pytest.mark.parametrize("size", [3, 12, 20, 40])
def test_errors_name_the_problem(size, on):
    costs = np.ones((3, size, size))
    costs[1, :2] = INF
    costs[1, :2, 1] = 1
    with pytest.raises(ValueError, match="problem 1 is infeasible"):
        gs.linear_assignment(costs, **on)
    with pytest.raises(ValueError, match="problem 1 holds inf at row 0, column 0"):
        gs.linear_assignment(costs, maximize=True, **on)
    costs[0, 2, 1] = np.nan
    with pytest.raises(gs.GraphsimError, match="problem 0 holds nan at row 2, column 1"):
        gs.linear_assignment(list(costs), **on)


@pytest.mark.parametrize(
    ("costs", "message"),
    [
        (np.ones((2, 2)), r"pass \[matrix\]"),
        ([[1, 2], [3, 4]], "problem 0 has shape"),
        ([[[1, 2], [3]]], "rows of different lengths"),
        ([np.ones((2, 2), complex)], "holds complex128"),
        (np.full((1, 3, 3), 2**62), "overflows"),
        (3, "give an array"),
        (scipy.sparse.eye_array(2), "costs is a sparse matrix"),
        ([scipy.sparse.csr_matrix(np.eye(2))], "problem 0 is a sparse matrix"),
        (torch.ones(1, 2, 2).to_sparse(), "costs is a sparse matrix"),
    ],
)
def test_bad_input(costs, message):
    with pytest.raises(gs.GraphsimError, match=message):
        gs.linear_assignment(costs)


def test_no_problems(on):
    assert gs.linear_assignment([], **on).columns == []
    assert gs.linear_assignment(np.ones((0, 2, 3)), **on).columns.shape == (0, 2)


def test_tensors_come_back_as_tensors(on):
    costs = torch.tensor([[[4.0, 1], [2, 3]]], requires_grad=True)
    for given_costs in (costs, list(costs.transpose(1, 2))):
        result = gs.linear_assignment(given_costs, **on)
        assert torch.equal(result.columns[0], torch.tensor([1, 0]))
        assert torch.equal(result.totals, torch.tensor([3.0], dtype=torch.float64))


def best_with_limit(matrix, limit):
    """The least rank of any partial matching of allowed pairs."""
    height, width = matrix.shape
    outcomes = []
    for columns in set(permutations([*range(width), *[-1] * height], height)):
        paid = [matrix[row, column] for row, column in enumerate(columns) if column >= 0]
        if all(cost <= limit and cost < INF for cost in paid):
            outcomes.append(rank_with_limit(paid, limit))
    return min(outcomes)


def rank_with_limit(paid, limit):
    return (-len(paid), sum(paid)) if limit == INF else (0, sum(cost - limit for cost in paid))


@pytest.mark.no_new_races
@given(
    st.integers(0, 10**6),
    st.sampled_from([-INF, -1, 0, 2.5, 4, 1e6, INF]),
    st.sampled_from([1, -1]),
    st.sampled_from(["stack", "list", "integers"]),
)
def test_a_limit_leaves_rows_unmatched(on, seed, limit, sign, form):
    rng = np.random.default_rng(seed)
    shapes = rng.integers(0, 4, (3, 2)) if form == "list" else [rng.integers(0, 4, 2)] * 3
    matrices = [rng.integers(-3, 9, shape) for shape in shapes]
    if form != "integers":
        matrices = [np.where(rng.random(matrix.shape) < 0.4, INF, matrix) for matrix in matrices]
    costs = [sign * matrix for matrix in matrices]
    costs = costs if form == "list" else np.array(costs)
    result = gs.linear_assignment(costs, limit=sign * limit, maximize=sign < 0, **on)
    for matrix, columns, total in zip(matrices, result.columns, result.totals):
        paid = matrix[columns >= 0, columns[columns >= 0]].tolist()
        assert len(set(columns[columns >= 0])) == len(paid) and sign * total == sum(paid)
        assert all(cost <= limit and cost < INF for cost in paid)
        assert rank_with_limit(paid, limit) == best_with_limit(matrix, limit)


def test_a_limit_with_extreme_costs(on):
    tiny = np.array([[2e-200, 1e-200, INF], [1e-200, 2e-200, INF], [INF] * 3])
    for dtype in ("float64", "float32"):
        result = gs.linear_assignment(np.array([tiny, tiny * 1e300]), limit=INF, dtype=dtype, **on)
        assert result.columns.tolist() == [[1, 0, -1]] * 2
    largest = np.iinfo(np.int64).max
    result = gs.linear_assignment([[[largest, -(2**60) - 1], [largest, 0]]], limit=5, **on)
    assert (result.columns[0].tolist(), result.totals.tolist()) == ([1, -1], [-(2**60) - 1])
    tensor = gs.linear_assignment(torch.tensor([[[1.0, 9], [9, 9]]]), limit=5, **on)
    assert torch.equal(tensor.columns, torch.tensor([[0, -1]]))
    for costs, limit, message in (([[[np.nan]]], 1, "holds nan"), ([[[1]]], np.nan, "limit is")):
        with pytest.raises(gs.InputError, match=message):
            gs.linear_assignment(costs, limit=limit, **on)


@pytest.mark.parametrize("kind", ["uniform", "ties", "rank one", "sparse", "huge", "infeasible"])
def test_problems_large_enough_for_bidding(kind):
    random = np.random.default_rng(0)
    costs = random.random((3, 131, 131))
    is_rare = (random.random(costs.shape) < 0.03) | np.eye(131, dtype=bool)
    costs = {
        "uniform": costs,
        "ties": np.floor(4 * costs),
        "rank one": costs[:, :, :1] * costs[:, :1],
        "sparse": np.where(is_rare, costs, np.inf),
        "huge": np.where(is_rare, costs, 1e18),
        "infeasible": np.where((np.arange(131)[:, None] < 9) & (np.arange(131) > 7), np.inf, costs),
    }[kind]
    if kind == "infeasible":
        with pytest.raises(gs.InputError):
            gs.linear_assignment(costs, backend="numba")
        return
    expected = [matrix[linear_sum_assignment(matrix)].sum() for matrix in costs]
    assert gs.linear_assignment(costs, backend="numba").totals == pytest.approx(expected, rel=1e-12)
