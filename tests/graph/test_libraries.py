"""Objects of other libraries, and what must not get lost on the way."""

import warnings

import igraph
import networkx as nx
import numpy as np
import pandas
import pytest
import torch
from hypothesis import given
from scipy import sparse

import graphsim_gpu as gs

from ..graphs import edges_of, small_graphs


@pytest.fixture(scope="module")
def pyg():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # It uses parts of torch that are deprecated.
        import torch_geometric.data

    return torch_geometric.data


def labels_of(graph):
    graph = graph.to_networkx()
    return dict(graph.nodes(data="label")), [label for *_, label in graph.edges(data="label")]


@given(small_graphs(weights=True))
def test_igraph_gives_what_networkx_does(graph):
    converted = igraph.Graph.from_networkx(graph, vertex_attr_hashable="name")
    found = gs.as_graph(converted)
    assert (found.nodes, found.directed) == (tuple(graph), graph.is_directed())
    assert edges_of(found) == edges_of(gs.as_graph(graph))


def test_igraph_without_names_of_its_own():
    ring = igraph.Graph.Ring(3)
    assert gs.as_graph(ring).nodes == (0, 1, 2)
    ring.vs["name"] = ["a", "a", "b"]
    with pytest.raises(gs.InputError, match="repeats 'a'"):
        gs.as_graph(ring)
    assert labels_of(gs.as_graph(ring, node_name="id", node_label="name"))[0] == {
        0: "a",
        1: "a",
        2: "b",
    }


def test_pyg_data_and_batches(pyg):
    both_ways = torch.tensor([[0, 1, 1, 2], [1, 0, 2, 1]])
    data = pyg.Data(
        x=torch.eye(2)[[0, 1, 0]], edge_index=both_ways, edge_weight=torch.tensor([2.0, 2, 3, 3])
    )
    graph = gs.as_graph(data, node_label="x")
    assert (graph.directed, edges_of(graph)) == (False, {(0, 1): 2, (1, 2): 3})
    assert labels_of(graph)[0] == {0: (1, 0), 1: (0, 1), 2: (1, 0)}
    one_way = gs.as_graph(pyg.Data(edge_index=both_ways[:, :3], num_nodes=5))
    assert repr(one_way) == "Graph(5 nodes, 3 edges, directed)"
    assert gs.pairwise(pyg.Batch.from_data_list([data, data]), measure="ged_upper").tolist() == [
        [0, 0],
        [0, 0],
    ]
    with pytest.raises(gs.InputError, match="names others"):
        gs.as_graph(pyg.Data(edge_index=both_ways, num_nodes=2))
    with pytest.raises(TypeError, match="to_homogeneous"):
        gs.as_graph(pyg.HeteroData())


def test_tensors_and_several_attributes_as_labels():
    graph = nx.path_graph(2)
    nx.set_node_attributes(graph, {0: torch.tensor(6), 1: torch.tensor(6)}, "element")
    nx.set_node_attributes(graph, {0: np.array([0, 1]), 1: np.array([0, 2])}, "charge")
    assert labels_of(gs.as_graph(graph, node_label="element"))[0] == {0: 6, 1: 6}
    both = gs.as_graph(graph, node_label=["element", "charge"])
    assert labels_of(both)[0] == {0: (6, (0, 1)), 1: (6, (0, 2))}


@pytest.mark.parametrize(
    ("node_labels", "nodes"),
    [
        ({2: "O", 1: "N", 0: "C"}, None),
        (["C", "N", "O"], None),
        (["O", "N", "C"], [2, 1, 0]),
        (pandas.Series(["O", "N", "C"], [2, 1, 0]), None),
    ],
)
def test_labels_of_from_edges(node_labels, nodes):
    graph = gs.Graph.from_edges(
        [0], [1], nodes=nodes, node_labels=node_labels, edge_labels=torch.tensor([2])
    )
    assert labels_of(graph) == ({0: "C", 1: "N", 2: "O"}, [2])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"node_labels": {"a": 1}}, "lacks the node 'b'"),
        ({"node_labels": [1, 2]}, "give their order with nodes="),
        ({"edge_labels": [1, 2]}, "2 labels for 1 edges"),
    ],
)
def test_labels_that_do_not_fit(options, message):
    with pytest.raises(gs.InputError, match=message):
        gs.Graph.from_edges(["a"], ["b"], **options)


def test_weights_under_another_name_get_a_warning():
    graph = nx.Graph([(0, 1, {"capacity": 3})])
    with pytest.warns(gs.GraphsimWarning, match="weight='capacity'"):
        gs.as_graph(graph)
    assert edges_of(gs.as_graph(graph, weight="capacity")) == {(0, 1): 3}


def test_parallel_edges_matter_only_under_an_edit_measure(write):
    multigraph = nx.MultiGraph([(0, 1), (0, 1)])
    for graph in (multigraph, write("0 1\n0 1\n")):
        with pytest.warns(gs.GraphsimWarning, match="parallel edges"):
            gs.pairwise([graph, nx.path_graph(2)], measure="ged_lower")
    with pytest.warns(gs.GraphsimWarning, match="parallel edges"):
        gs.GraphIndex([nx.Graph()]).search(multigraph)
    assert gs.pairwise([multigraph, multigraph])[0, 1] == 0
    assert gs.pairwise([write("0 1\n1 0\n"), nx.path_graph(2)], measure="ged_lower")[0, 1] == 0


PATH = nx.to_numpy_array(nx.path_graph(4)) * 0.8


@pytest.mark.parametrize("weight", ["weight", None])
@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (np.where(PATH > 0, PATH, np.nan), "NaN"),
        (torch.tensor(np.where(PATH > 0, PATH, np.nan)), "NaN"),
        (sparse.csr_array(np.where(PATH > 0, PATH, np.nan)), "NaN"),
        (np.ma.array(np.full((4, 4), 0.8), mask=PATH == 0), "masked"),
    ],
)
def test_nan_and_masked_cells_are_no_edges(matrix, message, weight):
    with pytest.warns(gs.GraphsimWarning, match=message):
        graph = gs.as_graph(matrix, weight=weight)
    assert (graph.directed, set(edges_of(graph))) == (False, {(0, 1), (1, 2), (2, 3)})


@pytest.mark.parametrize("convert", [np.asarray, np.float32, torch.tensor, sparse.csr_array])
@pytest.mark.parametrize("directed", [None, False])
def test_rounding_makes_no_direction_and_doubles_no_weight(convert, directed):
    matrix = PATH.copy()
    matrix[0, 1] += 1e-7
    graph = gs.as_graph(convert(matrix), directed=directed)
    assert not graph.directed
    np.testing.assert_allclose(graph.to_scipy().toarray(), PATH, rtol=1e-6)


def test_a_matrix_printed_with_few_digits_or_by_half():
    printed = PATH.copy()
    printed[0, 1] = 0.8001
    with pytest.warns(gs.GraphsimWarning, match="first few digits"):
        assert gs.as_graph(printed).directed
    assert edges_of(gs.as_graph(printed, directed=False))[0, 1] == pytest.approx(0.80005)
    half = gs.as_graph(np.where(np.tri(4), np.nan, PATH))
    assert half.to_scipy().toarray().tolist() == PATH.tolist()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"negative": "flip"}, "negative is 'flip'"),
        ({"density": 5}, "a share from 0 to 1"),
        ({"density": 0.1}, "they have no weights"),
        ({"member": "x"}, "for files and tables"),
        ({"node_name": "name"}, "no node has that attribute"),
    ],
)
def test_options_that_cannot_apply(options, message):
    with pytest.raises(gs.InputError, match=message):
        gs.as_graph(nx.path_graph(5), **options)


@pytest.mark.parametrize("dtype", [float, int])
def test_masked_costs_are_forbidden(dtype):
    costs = np.ma.array([[1, 5], [6, 2]], dtype, mask=[[1, 0], [0, 0]])
    assert gs.linear_assignment(costs[None]).totals.tolist() == [11]
    assert gs.linear_assignment([-costs], maximize=True).totals.tolist() == [-11]


def test_what_pyg_leaves_unclear(pyg):
    from torch_geometric.data.hypergraph_data import HyperGraphData

    ring = {"edge_index": torch.tensor([[0, 1, 2], [1, 2, 0]]), "num_nodes": 3}
    of_nodes = torch.tensor([70.0, 80, 90])
    both = pyg.Data(**ring, weight=of_nodes, edge_weight=torch.tensor([1.0, 2, 3]))
    assert gs.as_graph(both).to_scipy().sum() == 6
    with pytest.warns(gs.GraphsimWarning, match="as many nodes as edges"):
        gs.as_graph(pyg.Data(**ring, weight=of_nodes))
    with pytest.raises(gs.InputError, match="3 edges, but not"):
        gs.as_graph(pyg.Data(**ring, edge_weight=torch.ones(2)))
    with pytest.raises(gs.InputError, match="hypergraph"):
        gs.as_graph(HyperGraphData(x=torch.ones(3, 1), edge_index=ring["edge_index"]))
    with pytest.raises(gs.InputTypeError, match="to_homogeneous"):
        gs.pairwise(pyg.HeteroData())
