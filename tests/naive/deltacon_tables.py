"""The graphs of Tables 4 to 6 in DeltaCon's paper, under its names.

An `m` stands for one edge less, `mm` for a bridge less, and `w5` for a bridge of weight 5.
"""

import networkx as nx


def _less(graph, *edges):
    return nx.restricted_view(graph, [], edges).copy()


def _thinned(graph, count):
    """Less some edges, spread out."""
    edges = list(graph.edges)
    return _less(graph, *edges[len(edges) // (2 * count) :: len(edges) // count][:count])


def _graphs():
    barbell = nx.barbell_graph(5, 0)
    lollipop = nx.lollipop_graph(5, 5)
    # The paper defines these only by a drawing.
    wheels = nx.disjoint_union(nx.wheel_graph(5), nx.wheel_graph(5))
    wheels.add_edge(4, 6)
    twice_joined = nx.compose(wheels, nx.Graph([(3, 7)]))
    graphs = {
        "B10": barbell,
        "mB10": _less(barbell, (0, 1)),
        "mmB10": _less(barbell, (4, 5)),
        "L10": lollipop,
        "mL10": _less(lollipop, (0, 1)),
        "mmL10": _less(lollipop, (5, 6)),
        "WhB10": wheels,
        "mWhB10": _less(wheels, (1, 2)),
        "mmWhB10": _less(wheels, (4, 6)),
        "Wh2B10": twice_joined,
        "m2Wh2B10": _less(twice_joined, (1, 2), (8, 9)),
        "mm2Wh2B10": _less(twice_joined, (4, 6), (3, 7)),
    }
    for weight in (2, 5):
        graphs[f"w{weight}B10"] = nx.compose(barbell, nx.Graph([(4, 5, {"weight": weight})]))
    for size in (5, 100):
        shapes = (nx.complete_graph, nx.cycle_graph, nx.path_graph, lambda n: nx.star_graph(n - 1))
        for letter, shape in zip("KCPS", shapes):
            name = f"{letter}{size}"
            graphs |= {name: shape(size), f"m{name}": _thinned(shape(size), 1)}
            if size > 10:
                graphs[f"m10{name}"] = _thinned(shape(size), 10)
    return graphs


GRAPHS = _graphs()

# In each row, the first two graphs should be closer than the last two. The number is by how much
# the paper finds them more similar.
TABLES = {
    "edge importance": {
        "B10 mB10 B10 mmB10": 0.07,
        "L10 mL10 L10 mmL10": 0.04,
        "WhB10 mWhB10 WhB10 mmWhB10": 0.03,
        "Wh2B10 m2Wh2B10 Wh2B10 mm2Wh2B10": 0.07,
    },
    "weight awareness": {
        "B10 mB10 B10 w5B10": 0.09,
        "mmB10 B10 mmB10 w5B10": 0.10,
        "B10 mB10 w5B10 w2B10": 0.06,
        "w5B10 w2B10 w5B10 mmB10": 0.10,
        "w5B10 w2B10 w5B10 B10": 0.03,
    },
    "submodularity": {
        "K5 mK5 C5 mC5": 0.03,
        "C5 mC5 P5 mP5": 0.03,
        "P5 mP5 S5 mS5": 0.003,
        "K100 mK100 C100 mC100": 0.03,
        "C100 mC100 P100 mP100": 1e-4,
        "P100 mP100 S100 mS100": 0.05,
        "K100 m10K100 C100 m10C100": 0.10,
        "C100 m10C100 P100 m10P100": 0.001,
        "P100 m10P100 S100 m10S100": 0.13,
    },
}


def pairs_of(row):
    a, b, c, d = map(GRAPHS.get, row.split())
    return (a, b), (c, d)
