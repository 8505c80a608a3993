import json
import pickle

import networkx as nx
import numpy as np
import pandas as pd
import polars
import pytest
from scipy import stats

import graphsim_gpu as gs
from graphsim_gpu.workflows.groups.design import Design

from .. import studies
from ..naive import groups as naive

N = 18
AGE = np.random.default_rng(1).normal(size=N)
SITE = np.array(["x", "y", "y"] * 6)
GROUPS = {
    "two": ["a"] * 8 + ["b"] * 10,
    "three": ["a"] * 5 + ["b"] * 6 + ["c"] * 7,
    "score": np.linspace(0, 1, N),
}


@pytest.fixture
def stack():
    matrices = studies.symmetric_noise(np.random.default_rng(0), N, 7)
    for a, b, effect in [(0, 1, 2), (1, 2, 2), (2, 3, -2)]:
        matrices[8:, [a, b], [b, a]] += effect
    return matrices


@pytest.mark.parametrize("covariates", [{}, {"age": AGE, "site": SITE}], ids=["plain", "adjusted"])
@pytest.mark.parametrize("kind", GROUPS)
def test_all_three_tests_by_their_definitions(stack, kind, covariates, on, monkeypatch):
    orders = np.random.default_rng(2).permuted(np.tile(np.arange(N), (30, 1)), axis=1)
    monkeypatch.setattr(Design, "_orders", lambda self, random, count: orders)
    options = {"covariates": covariates, "permutations": 30, "threshold": 2.0}
    result = gs.compare_groups(stack, GROUPS[kind], "frobenius", **options, **on)

    tested = (
        GROUPS[kind] if kind == "score" else 1.0 * pd.get_dummies(GROUPS[kind]).to_numpy()[:, 1:]
    )
    nuisance = [np.ones(N), AGE, SITE == "x"] if covariates else [np.ones(N)]
    reduced, full = naive.hat(*nuisance), naive.hat(*nuisance, tested)
    freedoms = round(np.trace(full - reduced)), round(N - np.trace(full))
    least_f = stats.f.isf(2 * stats.t.sf(2.0, freedoms[1]), *freedoms)
    model = reduced, full, least_f, None if kind == "three" else np.ravel(tested)
    overall, of_nodes, sets = naive.all_tests(stack, *model)
    residuals = stack - np.tensordot(reduced, stack, 1)
    nulls = [naive.all_tests(residuals[np.argsort(order)], *model) for order in orders]

    def p_value(observed, null):
        return (1 + sum(value >= observed for value in null)) / 31

    assert result.statistic == pytest.approx(overall)
    assert result.p_value == p_value(overall, [null[0] for null in nulls])
    between = np.sum(np.tensordot(full - reduced, stack, 1) ** 2)
    assert result.explained == pytest.approx(between / np.sum((stack - stack.mean(axis=0)) ** 2))
    largest = [null[1].max() for null in nulls]
    assert result.node_p_values.tolist() == [p_value(node, largest) for node in of_nodes]
    sizes = [max(map(len, null[2]), default=0) for null in nulls]
    found = {frozenset(map(frozenset, one.edges)): one.p_value for one in result.components}
    assert found and found == {edges: p_value(len(edges), sizes) for edges in sets}


def test_edges_have_students_t_and_a_direction(stack):
    result = gs.compare_groups(stack, GROUPS["two"], "frobenius")
    assert {one.direction for one in result.components} == {"higher in a", "higher in b"}
    for row in result.to_frame("edges").itertuples():
        weights = stack[:, row.source, row.target]
        assert row.statistic == pytest.approx(stats.ttest_ind(weights[8:], weights[:8]).statistic)
        assert row.direction == ("higher in b" if row.statistic > 0 else "higher in a")
    assert pickle.loads(pickle.dumps(result)) == result
    assert "the groups differ" in result._repr_html_()


@pytest.mark.parametrize("unit", [1e-150, 1e150])
def test_the_unit_plays_no_part(stack, unit):
    usual, scaled = (
        gs.compare_groups(matrices, GROUPS["two"], "frobenius", permutations=99)
        for matrices in (stack, unit * stack)
    )
    assert studies.least_p_values(usual) == studies.least_p_values(scaled)


def test_a_confounder_is_allowed_for():
    adjusted, plain = [], []
    for seed in range(120):
        stack, groups, covariates = studies.confounded(seed, n_graphs=24, n_nodes=8)
        for found, given in ((adjusted, covariates), (plain, None))[: 1 + (seed < 20)]:
            result = gs.compare_groups(
                stack, groups, "frobenius", covariates=given, permutations=99, threshold=2
            )
            found.append(studies.least_p_values(result))
    assert np.all(np.mean(np.array(adjusted) <= 0.05, axis=0) < 0.11)
    assert np.mean(np.array(plain)[:, 0] <= 0.05) > 0.5


def test_strata_show_a_paired_effect():
    random = np.random.default_rng(0)
    subjects = np.repeat(10 * studies.symmetric_noise(random, 10, 6), 2, axis=0)
    stack = subjects + studies.symmetric_noise(random, 20, 6)
    stack[1::2] += 2
    arguments = stack, ["before", "after"] * 10, "frobenius"
    assert gs.compare_groups(*arguments).p_value > 0.5
    paired = gs.compare_groups(*arguments, strata=np.arange(20) // 2)
    assert paired.p_value == pytest.approx(2 / 2**10, abs=0.002)


def test_other_ways_to_give_a_study(stack):
    expected = gs.compare_groups(stack, GROUPS["two"], "frobenius", covariates={"age": AGE})
    names = [f"s{number}" for number in range(N)]
    graphs = gs.GraphSet([gs.as_graph(m, negative="keep") for m in stack], names, GROUPS["two"])
    by_name = dict(reversed(list(zip(names, GROUPS["two"]))))
    for groups, frame in ((None, pd.DataFrame), (by_name, polars.DataFrame)):
        assert (
            gs.compare_groups(graphs, groups, "frobenius", covariates=frame({"age": AGE}))
            == expected
        )
    distances = gs.pairwise(stack, measure="frobenius")
    given = gs.compare_groups(distances, GROUPS["two"], "precomputed", covariates={"age": AGE})
    assert (given.p_value, given.nodes) == (expected.p_value, None)


def test_graphs_of_their_own_nodes_get_the_overall_test():
    graphs = [make(n) for make in (nx.path_graph, nx.star_graph) for n in range(5, 11)]
    result = gs.compare_groups(graphs, [0] * 6 + [1] * 6, "wl")
    assert (result.p_value < 0.01, result.components) == (True, None)


def test_groups_without_any_variation_within():
    graphs = [nx.path_graph(5)] * 6 + [nx.cycle_graph(5)] * 6
    result = gs.compare_groups(graphs, [0] * 6 + [1] * 6)
    assert result.p_value == pytest.approx(2 / 924, abs=0.002)
    assert result.components[0].edges == [(0, 4)]
    assert np.flatnonzero(result.node_p_values < 0.01).tolist() == [0, 4]
    assert "the groups differ" in result._repr_html_()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"groups": ["a"] * 17 + ["b"]}, "a group of one"),
        ({"groups": [0] * 9 + [1] * 8 + [2]}, "a group of one"),
        ({"groups": ["a"] * N}, "needs two or more"),
        ({"groups": ["a", "b"]}, "2 values for 18 graphs"),
        ({"groups": None}, "no classes"),
        ({"groups": [None, *GROUPS["two"][1:]]}, "groups is missing for 1 of 18"),
        ({"covariates": {"age": [np.nan, *AGE[1:]]}}, "'age' is missing for 1"),
        ({"covariates": {"age": ["old", *AGE[1:]]}}, "both numbers and text"),
        ({"covariates": {"age": ["#REF!", *map(str, range(17))]}}, "such as '#REF!'"),
        ({"groups": [f"{age // 2},5" for age in range(3, 21)]}, "such as '1,5'"),
        ({"covariates": {"scanner": [0] * 8 + [1] * 10}}, "'scanner' tells which group"),
        ({"covariates": {"id": list(map(str, range(N)))}}, "too few for a model"),
        ({"covariates": [AGE]}, "a frame, or a mapping"),
        ({"strata": GROUPS["two"]}, "does not vary within any stratum"),
        ({"threshold": -1}, "threshold"),
        ({"measure": "precomputed"}, "square matrix"),
    ],
)
def test_studies_that_cannot_answer(stack, options, message):
    with pytest.raises(gs.InputError, match=message):
        gs.compare_groups(stack, **{"groups": GROUPS["two"], "measure": "frobenius"} | options)


def test_too_few_distinct_permutations(stack):
    with pytest.warns(gs.GraphsimWarning, match="only 10 distinct permutations"):
        gs.compare_groups(stack[:6], ["a", "a", "a", "b", "b", "b"], "frobenius")


def test_the_command(graphsim, stack, tmp_path, write):
    for number, (matrix, group) in enumerate(zip(stack, GROUPS["two"])):
        (tmp_path / "study" / group).mkdir(parents=True, exist_ok=True)
        np.save(tmp_path / "study" / group / f"s{number:02}.npy", matrix)
    rows = [f"s{at:02},{GROUPS['three'][at]},{AGE[at]},{SITE[at]}\n" for at in range(N)]
    table = write("id,kind,age,site\n" + "".join(reversed(rows)), "subjects.csv")
    command = ["groups", tmp_path / "study", "--measure=frobenius"]

    fields = json.loads(graphsim(*command, "--json")[1])
    expected = gs.compare_groups(tmp_path / "study", measure="frobenius")
    assert fields["statistic"] == expected.statistic
    assert fields["components"][0]["edges"] == [[0, 1], [1, 2]]
    flags = [f"--graph-table={table}", "--groups=kind", "--covariates=age", "--strata=site"]
    fields = json.loads(graphsim(*command, *flags, "--json")[1])
    options = {"covariates": {"age": AGE}, "strata": SITE}
    assert (
        fields["p_value"]
        == gs.compare_groups(stack, GROUPS["three"], "frobenius", **options).p_value
    )
    _, out, _ = graphsim(*command, f"--out={tmp_path / 'e.csv'}", f"--plot={tmp_path / 'g.png'}")
    assert out.startswith("By frobenius, the groups differ")
    assert "higher in b" in (tmp_path / "e.csv").read_text()
    assert (
        "nothing says which group" in graphsim("groups", tmp_path / "study/a", "--negative=abs")[2]
    )


def test_many_graphs_by_the_definition(monkeypatch):
    random = np.random.default_rng(0)
    points, score = random.normal(size=(450, 3)), random.normal(size=450)
    orders = random.permuted(np.tile(np.arange(450), (200, 1)), axis=1)
    orders[0] = np.arange(450)  # An exact tie.
    monkeypatch.setattr(Design, "_orders", lambda self, random, count: orders)
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    result = gs.compare_groups(distances, score, "precomputed", permutations=200)
    between = np.sum(((score - score.mean())[orders] @ points) ** 2, axis=1)
    assert result.p_value == (1 + np.sum(between >= between[0])) / 201
