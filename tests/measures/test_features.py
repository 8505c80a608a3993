"""`wl`, `frobenius`, `correlation`, `embed_nodes`, signed weights, and the transformers."""

import json
import pickle

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

import graphsim_gpu as gs
from graphsim_gpu.graph import weight_table
from graphsim_gpu.measures import weight_matrices
from graphsim_gpu.measures.table import MEASURES
from graphsim_gpu.sklearn import GraphEmbedding, GraphKernel

from ..naive import groups as naive


def decorated(seed, directed):
    """A small graph with labels, signed weights, loops, and only some of the names."""
    random = np.random.default_rng(seed)
    graph = nx.DiGraph() if directed else nx.Graph()
    nodes = random.permutation(9)[: random.integers(5, 9)].tolist()
    graph.add_nodes_from((node, {"label": "ab"[random.integers(2)]}) for node in nodes)
    for ends in [nodes[:2], *random.choice(nodes, (8, 2)).tolist()]:
        graph.add_edge(*ends, label=int(random.integers(2)), weight=random.normal())
    return graph


def converted(graph):
    return gs.as_graph(graph, node_label="label", edge_label="label", negative="keep")


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("measure", ["wl", "frobenius", "correlation"])
def test_by_definition(measure, directed, on):
    graphs = [decorated(seed, directed) for seed in [*range(7), 0]]
    expected = np.array([[getattr(naive, measure)(a, b) for b in graphs] for a in graphs])
    ours = list(map(converted, graphs))
    assert gs.pairwise(ours, measure=measure, **on) == pytest.approx(expected, abs=1e-7)
    part = gs.pairwise(ours[:3], ours[2:], measure=measure, **on)
    assert part == pytest.approx(expected[:3, 2:], abs=1e-7)


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.booleans(), st.integers(0, 4))
def test_wl_and_features_of_any_graph(seed, directed, rounds):
    a, b = decorated(seed, directed), decorated(seed + 1, directed)
    assert gs.distance(converted(a), converted(b), measure="wl", rounds=rounds) == naive.wl(
        a, b, rounds
    )
    assert gs.embed_nodes(a, rounds) == pytest.approx(naive.refex(a, rounds))


def test_wl_of_the_karate_club():
    club = nx.karate_club_graph()
    assert gs.distance(club, nx.restricted_view(club, [], [(0, 1)]), measure="wl") == 92


@pytest.mark.parametrize("measure", ["frobenius", "correlation"])
def test_sparse_tables_agree(measure, monkeypatch):
    graphs = [converted(decorated(seed, False)) for seed in [*range(7), 0]]
    expected = gs.pairwise(graphs, measure=measure)
    monkeypatch.setattr(weight_table, "_MOST_CELLS_MARKED", 0)
    monkeypatch.setattr(weight_matrices, "_ALWAYS_DENSE_CELLS", 0)
    monkeypatch.setattr(weight_matrices, "_DENSE_FROM_SHARE", 2)
    assert gs.pairwise(graphs, measure=measure) == pytest.approx(expected)
    assert gs.pairwise(graphs[:3], graphs, measure=measure) == pytest.approx(expected[:3], abs=1e-7)


SIGNED = np.array([[0, -2.0, 1], [-2, 0, 3], [1, 3, 0]])


def test_correlation_at_its_ends():
    row = gs.pairwise([SIGNED], [1e-200 * SIGNED, SIGNED + 5, -SIGNED], measure="correlation")
    assert row[0] == pytest.approx([0, 0, 2], abs=1e-7)
    with pytest.warns(gs.GraphsimWarning, match="no correlation"):
        assert gs.distance(SIGNED, np.ones((3, 3)), measure="correlation") == 2**0.5


def test_signs_are_kept_stored_and_dropped(tmp_path, write):
    path = write("source,target,weight\n0,1,-2\n0,2,1\n1,2,3\n", "signed.csv")
    graph = gs.read_graph(path, negative="keep")
    graph.save(tmp_path / "signed.arrow")
    kept = [graph, gs.read_graph(tmp_path / "signed.arrow"), pickle.loads(pickle.dumps(graph))]
    for one in [*kept, gs.as_graph(graph, directed=True)]:
        assert np.array_equal(one.to_scipy().toarray(), SIGNED)
    for source in (graph, tmp_path / "signed.arrow"):
        for rule, matrix in (("abs", abs(SIGNED)), ("drop", SIGNED.clip(0))):
            assert np.array_equal(gs.as_graph(source, negative=rule).to_scipy().toarray(), matrix)


@pytest.mark.parametrize("measure", [name for name, m in MEASURES.items() if not m.takes_signs])
def test_other_measures_refuse_signs_or_ignore_weights(measure):
    path = nx.path_graph(3)
    signed = gs.as_graph(SIGNED, negative="keep")
    if MEASURES[measure].uses_weights:
        for call in (gs.pairwise, gs.timeline):
            with pytest.raises(gs.InputError, match="frobenius and correlation"):
                call([path, signed, path], measure=measure)
    elif measure != "neighbor_matching":  # It says that it ignores weights.
        expected = gs.distance(nx.cycle_graph(3), path, measure=measure)
        assert gs.distance(signed, path, measure=measure) == expected


@pytest.mark.parametrize(
    "call",
    [
        gs.deltacon,
        gs.deltacon_estimate,
        gs.deltacon_changes,
        gs.align,
        lambda *graphs: gs.embed(graphs),
        lambda *graphs: gs.find_events(graphs),
    ],
)
def test_other_calls_refuse_signs(call):
    with pytest.raises(gs.InputError, match="frobenius and correlation"):
        call(gs.as_graph(abs(SIGNED)), gs.as_graph(SIGNED, negative="keep"))


def test_node_features_on_every_backend(on):
    graph = nx.powerlaw_cluster_graph(120, 3, 0.5, seed=0)
    graph.add_node("alone")
    assert gs.embed_nodes(graph, 3, **on) == pytest.approx(naive.refex(graph, 3))
    assert gs.embed_nodes(nx.empty_graph(0), **on).shape == (0, 21)


def test_match_ranks_by_features(graphsim, write):
    graph = nx.powerlaw_cluster_graph(40, 2, 0.5, seed=0)
    a = write("".join(f"{u} {v}\n" for u, v in graph.edges), "a.txt")
    b = write("".join(f"{100 - u} {100 - v}\n" for u, v in graph.edges), "b.txt")
    fields = json.loads(graphsim("match", a, b, "--measure=refex", "--top=3", "--json")[1])
    assert all(100 - node in best for node, best in zip(fields["nodes"], fields["matches"]))
    features = gs.embed_nodes(a)
    distances = np.linalg.norm(features[:, None] - features, axis=2)
    assert fields["distances"] == pytest.approx(np.sort(distances)[:, :3], abs=1e-8)


SHAPES = [make(n) for make in (nx.path_graph, nx.star_graph) for n in range(6, 15)]
CLASSES = [0] * 9 + [1] * 9


@pytest.mark.parametrize(
    ("steps", "grid"),
    [
        ((GraphKernel(), SVC(kernel="precomputed", C=10)), {"graphkernel__rounds": [0, 2]}),
        (
            (GraphEmbedding(), LogisticRegression()),
            {"graphembedding__measure": ["spectral", "heat_trace"]},
        ),
    ],
)
def test_transformers_in_a_search(steps, grid):
    search = GridSearchCV(make_pipeline(*steps), grid, cv=3, error_score="raise")
    search.fit(gs.GraphSet(SHAPES), CLASSES)
    assert search.predict([nx.path_graph(15), nx.star_graph(15)]).tolist() == [0, 1]
    assert len(set(search.cv_results_["mean_test_score"])) == 2


@pytest.mark.parametrize("transformer", [GraphKernel(rounds=1), GraphEmbedding("spectral")])
def test_a_row_does_not_depend_on_its_batch(transformer):
    fitted = pickle.loads(pickle.dumps(clone(transformer).fit(SHAPES)))
    unseen = [nx.cycle_graph(4), nx.complete_graph(30)]
    rows = fitted.transform(unseen + SHAPES)
    assert fitted.transform(unseen[:1]) == pytest.approx(rows[:1])
    assert rows[2:] == pytest.approx(clone(transformer).fit_transform(SHAPES))
    assert rows.shape[1] == len(fitted.get_feature_names_out())
    with pytest.raises(gs.InputError, match="does not apply"):
        clone(transformer).set_params(depth=2).fit(SHAPES)


@pytest.mark.parametrize("n_leaves", [2, 3, 4])
def test_wl_tells_a_centre_from_its_leaves(n_leaves):
    stars = [nx.star_graph(n_leaves) for _ in range(2)]
    for star, (centre, leaf) in zip(stars, ("CN", "NC")):
        nx.set_node_attributes(star, {node: leaf if node else centre for node in star}, "label")
    ours = (gs.as_graph(star, node_label="label") for star in stars)
    assert gs.distance(*ours, measure="wl") == naive.wl(*stars)
