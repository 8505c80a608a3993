"""The paper's Tables 4 to 6, which its authors made with the "fabp" coupling."""

import networkx as nx
import pytest

import graphsim_gpu as gs

from ..graphs import without
from ..naive import deltacon as naive


def bridged(graph, weight):
    graph = graph.copy()
    graph.add_edge(4, 5, weight=weight)
    return graph


B10, L10 = nx.barbell_graph(5, 0), nx.lollipop_graph(5, 5)
MB10, MMB10 = without(B10, (0, 1)), without(B10, (4, 5))
W2B10, W5B10 = bridged(B10, 2), bridged(B10, 5)
# The paper defines these only by a drawing, so their rows are checked by sign alone.
WHB10 = nx.disjoint_union(nx.wheel_graph(5), nx.wheel_graph(5))
WHB10.add_edge(4, 6)
WH2B10 = nx.compose(WHB10, nx.Graph([(3, 7)]))


def less(graph, count=1):
    """A graph beside itself less some edges, spread out."""
    edges = list(graph.edges)
    return graph, without(graph, *edges[len(edges) // (2 * count) :: len(edges) // count][:count])


def shapes(n):
    return nx.complete_graph(n), nx.cycle_graph(n), nx.path_graph(n), nx.star_graph(n - 1)


(K5, C5, P5, S5), (K100, C100, P100, S100) = shapes(5), shapes(100)
# Each row has the printed value, and what a direct solve gives.
CLOSE_TO_PRINTED = [
    ((B10, MB10), (B10, MMB10), 0.07, 0.07013),
    ((L10, without(L10, (0, 1))), (L10, without(L10, (5, 6))), 0.04, 0.04106),
    ((MMB10, B10), (MMB10, W5B10), 0.10, 0.1103),
    ((W5B10, W2B10), (W5B10, MMB10), 0.10, 0.1035),
    ((W5B10, W2B10), (W5B10, B10), 0.03, 0.03140),
    (less(K5), less(C5), 0.03, 0.03240),
    (less(C5), less(P5), 0.03, 0.03026),
    (less(C100), less(P100), 1e-4, 1.063e-4),
    (less(P100), less(S100), 0.05, 0.04971),
    (less(P100, 10), less(S100, 10), 0.13, 0.1187),
]
ONLY_THE_PRINTED_SIGN = [
    ((B10, MB10), (B10, W5B10), 0.09, 0.1084),
    ((B10, MB10), (W5B10, W2B10), 0.06, 0.07696),
    (less(P5), less(S5), 0.003, 0.001047),
    (less(K100), less(C100), 0.03, 0.02010),
    (less(C100, 10), less(P100, 10), 0.001, 2.889e-4),
]


@pytest.mark.parametrize("row", CLOSE_TO_PRINTED + ONLY_THE_PRINTED_SIGN)
def test_row(row, on):
    closer, farther, printed, direct = row
    near, far = (gs.deltacon(*pair, coupling="fabp", **on).similarity for pair in (closer, farther))
    assert near - far == pytest.approx(direct, rel=1e-3)
    assert (near - far == pytest.approx(printed, rel=0.11)) == (row in CLOSE_TO_PRINTED)


def test_the_printed_formula_gives_another_barbell_row():
    gap = gs.deltacon(B10, MB10).similarity - gs.deltacon(B10, MMB10).similarity
    assert round(gap, 2) == 0.33


def test_bridges_of_a_wheel_barbell_matter_more_than_rim_edges():
    for graph, rim, bridges in (
        (WHB10, [(1, 2)], [(4, 6)]),
        (WH2B10, [(1, 2), (8, 9)], [(4, 6), (3, 7)]),
    ):
        near, far = (
            gs.deltacon(graph, without(graph, *lost), coupling="fabp") for lost in (rim, bridges)
        )
        assert near.similarity > far.similarity


def test_the_clique_less_ten_edges_contradicts_its_printed_row():
    """Table 6 prints +0.10 here; a direct solve of the authors' system gives the other sign."""
    pairs = less(K100, 10), less(C100, 10)
    ours = [gs.deltacon(*pair, coupling="fabp").similarity for pair in pairs]
    assert ours == pytest.approx([1 / (1 + naive.distance(*pair, "fabp")) for pair in pairs])
    assert round(ours[0] - ours[1], 2) == -0.03
