"""Signatures of graphs whose weights are near the ends of float64."""

import networkx as nx
import numpy as np
import pytest

import graphsim_gpu as gs


def two_scales(tiny):
    ends = np.array(nx.convert_node_labels_to_integers(nx.grid_2d_graph(45, 45)).edges).T
    return gs.Graph.from_edges(*ends, weights=np.where(ends[0] > 1012, tiny, 1.0))


def test_a_heat_trace_does_not_square_tiny_weights():
    near, far = gs.embed([two_scales(1e-100), two_scales(1e-200)])
    assert far == pytest.approx(near, rel=0.02) and far.max() <= 1
    with pytest.raises(gs.InputError, match="too far apart"):
        gs.embed([two_scales(1e-300)])


def spectral_distance(weight):
    path = gs.Graph.from_edges([0, 1], [1, 2], weights=[weight] * 2)
    ring = gs.Graph.from_edges([0, 1, 2], [1, 2, 0], weights=[weight] * 3)
    return gs.pairwise([path, ring], measure="spectral")[0, 1] / weight


@pytest.mark.parametrize("sign", [-1, 1])
def test_a_spectral_distance_scales_or_is_refused(sign):
    assert spectral_distance(10.0 ** (130 * sign)) == pytest.approx(2)
    with pytest.raises(gs.InputError, match="another unit"):
        spectral_distance(10.0 ** (200 * sign))
