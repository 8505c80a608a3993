"""Alignment must know when a very different matching does about as well."""

import warnings

import networkx as nx
import numpy as np
import pytest
from scipy.spatial import Delaunay

import graphsim_gpu as gs

from .alignment_pairs import edges_of, noisy_pair, right_and_sure

LATTICES = {
    "grid": nx.grid_2d_graph(7, 10),
    "cube": nx.grid_graph((3, 5, 7)),
    "triangles": nx.triangular_lattice_graph(8, 20),
}


@pytest.mark.parametrize("name", LATTICES)
def test_a_small_lattice_is_ambiguous_until_pairs_are_known(name):
    a, b, truth = noisy_pair(edges_of(LATTICES[name]), 0.02)
    with pytest.warns(gs.GraphsimWarning, match="a few known pairs"):
        result = gs.align(a, b)
    assert result.ambiguous and max(result.confidence.values()) < 0.9
    assert "a few known pairs" in result._repr_html_()

    known = {node: truth[node] for node in range(1, len(truth), len(truth) // 6)}
    result = gs.align(a, b, known=known)
    assert not result.ambiguous and right_and_sure(result, truth).right > 0.95


def test_five_known_pairs_settle_a_large_grid():
    a, b, truth = noisy_pair(edges_of(nx.grid_2d_graph(40, 50)), 0.02)
    known = {node: truth[node] for node in (53, 96, 1020, 1855, 1944)}
    score = right_and_sure(gs.align(a, b, known=known, method="sparse"), truth)
    assert score.n_sure > 1900 and score.sure_right > 0.99


def test_a_grid_within_a_town_is_not_shifted():
    points = np.random.default_rng(0).random((1200, 2))
    triangles = Delaunay(points).simplices
    old_town = np.unique(np.sort(np.vstack([triangles[:, :2], triangles[:, 1:]])), axis=0)
    grid = 1200 + edges_of(nx.grid_2d_graph(35, 40))
    bridges = np.column_stack([np.arange(10), 1200 + np.arange(10)])
    a, b, truth = noisy_pair(np.vstack([old_town, grid, bridges]), 0.01)
    score = right_and_sure(gs.align(a, b, method="sparse"), truth)
    assert score.n_sure > 1100 and score.sure_right > 0.98


def animal(seed):
    """Two sides are wired alike, in segments that few edges join. Node i + 60 mirrors i."""
    plan = np.random.default_rng(0)
    segments = np.arange(60) // 20
    chances = np.where(segments[:, None] == segments, 0.2, 0.012)
    along, across = (plan.random((60, 60)) < share * chances for share in (1, 0.3))
    cells = np.block([[along, across], [across, along]]) & ~np.eye(120, dtype=bool)
    return np.argwhere(cells & (np.random.default_rng(seed).random((120, 120)) < 0.88))


@pytest.mark.parametrize("seed", range(4))
def test_a_mirror_symmetric_animal_is_mirrored_as_a_whole_or_not_at_all(seed):
    truth = np.random.default_rng(seed).permutation(120)
    a = gs.Graph.from_edges(*animal(2 * seed + 1).T, directed=True, nodes=120)
    b = gs.Graph.from_edges(*truth[animal(2 * seed + 2)].T, directed=True, nodes=120)
    with pytest.warns(gs.GraphsimWarning, match="mirror image"):
        result = gs.align(a, b)
    scores = [right_and_sure(result, side) for side in (truth, np.roll(truth, 60))]
    assert max(score.right for score in scores) > 0.95 and scores[0].n_sure == 0


def test_a_symmetric_copy_is_ambiguous_without_a_warning():
    assert gs.align(nx.cycle_graph(50), nx.cycle_graph(50)).ambiguous
    assert not gs.align(nx.karate_club_graph(), nx.karate_club_graph()).ambiguous


def test_neighbouring_twins_do_not_vouch_for_each_other():
    graph = nx.powerlaw_cluster_graph(300, 4, 0.3, seed=1)
    twinned = range(200, 240)
    for node in twinned:
        graph.add_edges_from([(node + 100, other) for other in [node, *graph[node]]])
    a, b, truth = noisy_pair(np.array(graph.edges), 0.01)
    score = right_and_sure(gs.align(a, b, method="sparse"), truth)
    assert score.n_sure > 230 and score.sure_right > 0.99


def mesh_and_patch(seed, n_points, n_cut):
    points = np.random.default_rng(seed).random((n_points, 2))
    mesh = nx.Graph()
    for corners in Delaunay(points).simplices.tolist():
        nx.add_cycle(mesh, corners)
    for u, v, data in mesh.edges(data=True):
        data["weight"] = np.linalg.norm(points[u] - points[v])
    middle = np.argsort(np.linalg.norm(points - 0.5, axis=1))[:n_cut].tolist()
    patch = nx.Graph()
    lengths = mesh.subgraph(middle).edges(data="weight")
    patch.add_weighted_edges_from((u, v, 3.28 * length) for u, v, length in lengths)
    return mesh, patch


@pytest.mark.parametrize("method", ["dense", "sparse"])
@pytest.mark.parametrize("seed", range(5))
def test_a_patch_is_found_by_its_lengths_in_any_unit(seed, method):
    mesh, patch = mesh_and_patch(seed, 60, 15)
    for pair in ((patch, mesh), (mesh, patch)):
        matching = gs.align(*pair, method=method).matching
        assert sum(matching.get(node) == node for node in patch) >= 13


@pytest.mark.parametrize("seed", range(5))
def test_a_patch_of_another_mesh_gets_no_confidence_from_its_lengths(seed):
    mesh, _ = mesh_and_patch(seed, 400, 15)
    _, patch = mesh_and_patch(seed + 10, 400, 40)
    with warnings.catch_warnings(action="ignore"):
        assert max(gs.align(patch, mesh).confidence.values()) < 0.9
