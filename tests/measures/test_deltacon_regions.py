"""What changed, where, and how much that weighs."""

import networkx as nx
import numpy as np
import pandas
import pytest
from hypothesis import given
from hypothesis import strategies as st

import graphsim_gpu as gs


def shared(a, b, **options):
    return gs.deltacon_changes(a, b, coupling="shared", **options)


def random_pair(seed, directed):
    random = np.random.default_rng(seed)
    graphs = []
    for _ in range(2):
        graph = nx.DiGraph() if directed else nx.Graph()
        ends = random.integers(12, size=(random.integers(25), 2)).tolist()
        graph.add_nodes_from(range(3))
        graph.add_weighted_edges_from((u, v, int(random.integers(1, 3))) for u, v in ends)
        graphs.append(graph)
    return graphs


@given(seed=st.integers(0, 10**6), directed=st.booleans(), grouped=st.booleans())
def test_counts_are_right_and_regions_share_them_out(seed, directed, grouped):
    a, b = random_pair(seed, directed)
    changes = shared(a, b, by={node: node % 3 for node in range(12)} if grouped else None)
    both = [edge for edge in a.edges if b.has_edge(*edge)]
    assert changes.counts == (
        len(b.nodes - a.nodes),
        len(a.nodes - b.nodes),
        len(b.edges) - len(both),
        len(a.edges) - len(both),
        sum(a.edges[edge] != b.edges[edge] for edge in both),
    )
    regions = list(changes.regions)
    assert tuple(np.sum([region.counts for region in regions], axis=0)) == changes.counts
    assert sorted(node for region in regions for node in region.nodes) == sorted(changes.nodes)
    score_of = dict(zip(changes.nodes, changes.node_scores))
    scores = [sum(map(score_of.get, region.nodes)) for region in regions]
    assert [region.score for region in regions] == pytest.approx(sorted(scores, reverse=True))
    if grouped:
        assert all(node % 3 == region.name for region in regions for node in region.nodes)


def test_files_count_their_own_nodes(write):
    files = write("a b\nb c\nc gone\n", "a.txt"), write("a b\nb c\nc new\nnew newer\n", "b.txt")
    changes = shared(*files)
    assert changes.counts == changes.regions[0].counts == (2, 1, 2, 1, 0)


SHAPES = {
    "grid": lambda seed: nx.convert_node_labels_to_integers(nx.grid_2d_graph(28, 28)),
    "blocks": lambda seed: nx.planted_partition_graph(20, 40, 0.25, 0.002, seed),
    "small world": lambda seed: nx.watts_strogatz_graph(800, 8, 0.05, seed),
    "geometric": lambda seed: nx.random_geometric_graph(800, 0.07, seed=seed),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("seed", range(2))
def test_many_small_changes_in_one_place_outrank_a_few_large_ones(shape, seed):
    random = np.random.default_rng(seed)
    before = SHAPES[shape](seed)
    place = list(nx.single_source_shortest_path_length(before, 405))[:40]
    if shape == "blocks":
        place = range(400, 440)
    after = before.copy()
    small = [edge for edge in before.subgraph(place).edges if random.random() < 0.5]
    after.add_edges_from(small, weight=0.85)
    far = list(before.subgraph(before.nodes - set(place)).edges)
    after.remove_edges_from(far[at] for at in random.choice(len(far), 5, replace=False))

    changes = shared(before, after)
    assert changes.edge_weights[0].tolist() == [1, 0]
    leading = changes.regions[0]
    assert leading.counts.edges_reweighted >= 0.8 * len(small) and leading.counts.edges_removed <= 2
    assert leading.name.split(", ")[0] == str(leading.nodes[0])


def test_changes_all_over_a_small_world_make_no_one_place():
    before = nx.barabasi_albert_graph(900, 4, seed=0)
    after = before.copy()
    random = np.random.default_rng(0)
    after.remove_edges_from([edge for edge in before.edges if random.random() < 0.03])
    changes = shared(before, after)
    assert len(changes.regions[0].nodes) < 0.3 * len(changes.nodes)


@pytest.mark.parametrize("share", [0.01, 0.2])
@pytest.mark.parametrize("directed", [False, True])
def test_a_random_loss_is_measured_as_itself(share, directed, on):
    before = nx.gnm_random_graph(150, 3000, seed=0, directed=directed)
    after = before.copy()
    lost = np.random.default_rng(1).permutation(list(before.edges))[: int(3000 * share)]
    after.remove_edges_from(lost.tolist())
    assert shared(before, after, **on).random_loss == pytest.approx(share, rel=0.25)


def test_no_change_and_no_edges():
    same = shared(nx.path_graph(3), nx.path_graph(3))
    assert (same.random_loss, len(same.regions), len(same.to_frame("regions"))) == (0, 0, 0)
    assert "No node or edge has changed" in same._repr_html_()
    assert shared(nx.empty_graph(3), nx.path_graph(3)).random_loss is None


def test_a_users_regions_are_checked():
    pair = nx.path_graph(4), nx.cycle_graph(4)
    with pytest.warns(gs.GraphsimWarning, match="no region to 1 of 2"):
        changes = shared(*pair, by=pandas.Series({"0": "left"}))
    assert {region.name for region in changes.regions} == {"left", "(no region)"}
    with pytest.raises(gs.InputError, match="none of the changed nodes"):
        shared(*pair, by={"left": [0, 1]})
    with pytest.raises(gs.InputTypeError, match="must map each node"):
        shared(*pair, by=["left"] * 4)


def test_a_blame_that_the_coupling_drives_is_warned_of():
    def network(star, clique):
        graph = nx.Graph()
        graph.add_weighted_edges_from(("hub", leaf, star) for leaf in "abcdefghijklmnopqrst")
        graph.add_weighted_edges_from((u, v, clique) for u in range(10) for v in range(u))
        return graph

    pair = network(0.9, 0.5), network(0.6, 0.501)
    with pytest.warns(gs.GraphsimWarning, match="coupling='shared'"):
        assert "hub" not in gs.deltacon_changes(*pair).edges[0]
    assert "hub" in shared(*pair).edges[0]


def test_hubs_far_apart_each_get_a_legible_panel():
    before = nx.Graph((f"hub{hub}", f"old{hub}.{at}") for hub in range(8) for at in range(40))
    after = before.copy()
    after.add_edges_from((f"hub{h}", f"new{h}.{at}") for h in range(8) for at in range(30 - 2 * h))
    from matplotlib.figure import Figure

    panels = shared(before, after).plot(Figure().subplots()).child_axes
    assert [panel.get_title("left").split()[1] for panel in panels] == [f"hub{h}" for h in range(6)]
    for panel in panels:
        places = panel.collections[0].get_offsets()
        gaps = np.linalg.norm(places[:, None] - places, axis=2) + np.eye(len(places))
        assert len(places) > 15 and gaps.min() > 0.04
