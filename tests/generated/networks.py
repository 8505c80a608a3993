"""Random graphs, with names and weights as the field has them."""

import random
import string
from dataclasses import dataclass

import networkx as nx
import numpy as np

SIZES = [3, 4, 5, 6, 7, 9, 12, 19, 20, 21, 29, 30, 31, 50, 68, 90, 100, 199, 200, 201, 264, 401]
"""They lie on both sides of each limit on the rows and columns that detection samples."""
EDGE_COUNTS = [19, 21, 199, 201, 399, 401, 999, 1001, 5000, 14_000]
"""So do these, and the last makes a file large enough for the fast parsers."""

LOBES = [
    "Precentral",
    "Frontal_Sup",
    "Insula",
    "Cingulum_Ant",
    "Hippocampus",
    "Amygdala",
    "Cuneus",
    "Thalamus",
]
FIRST = [
    "Ann",
    "Bob",
    "José",
    "Zoë",
    "Li",
    "Mary",
    "Omar",
    "Nan",
    "Ingrid",
    "Kofi",
    "Priya",
    "Sean",
]
LAST = [
    "Smith",
    "Müller",
    "O'Neil",
    "Chen",
    "Garcia",
    "Okafor",
    "Novak",
    "Silva",
    "Kim",
    "Rossi",
    "Dubois",
    "Ali",
]
WORDS = [
    "the",
    "time",
    "head",
    "tail",
    "value",
    "graph",
    "count",
    "name",
    "pre",
    "post",
    "left",
    "right",
    "null",
    "one",
    "two",
    "drug",
]
GENES = [
    "TP53",
    "CDK1",
    "CDK2",
    "BRCA1",
    "BRCA2",
    "INS",
    "ALB",
    "NAN",
    "COX1",
    "COX2",
    "HBA",
    "HBB",
    "SOS1",
    "NOS2",
    "MYC",
    "FOS",
    "CS",
]


def _letters(rng, count, alphabet=string.ascii_uppercase):
    return "".join(rng.choices(alphabet, k=count))


def _syllables(rng):
    return "".join(rng.choice("bdgklmnprst") + rng.choice("aeiou") for _ in range(3))


NAMES = {
    "from 0": lambda rng, at: at,
    "from 1": lambda rng, at: at + 1,
    "ids": lambda rng, at: rng.randrange(1000, 200_000),
    "long ids": lambda rng, at: rng.randrange(10**7, 4 * 10**9),
    "padded": lambda rng, at: f"{at:04}",
    "genes": lambda rng, at: rng.choice([*GENES, _letters(rng, 3) + str(rng.randint(1, 3))] * 2),
    "Ensembl": lambda rng, at: f"ENSG{rng.randrange(10**6):011}",
    "STRING": lambda rng, at: f"9606.ENSP{rng.randrange(10**6):011}",
    "neurons": lambda rng, at: _letters(rng, 2, "ADQRSV") + rng.choice("ABLR") + "L" * (at // 99),
    "regions": lambda rng, at: f"{LOBES[at // 2 % 8]}{at // 16 or ''}_{'LR'[at % 2]}",
    "parcels": lambda rng, at: f"7Networks_{'LR'[at % 2]}H_Vis_{at // 2 + 1}",
    "ROIs": lambda rng, at: f"ROI_{at + 1}",
    "people": lambda rng, at: f"{rng.choice(FIRST)} {rng.choice([*LAST, _syllables(rng).title()])}",
    "words": lambda rng, at: rng.choice([rng.choice(WORDS), _syllables(rng)]),
    "hashtags": lambda rng, at: "#" + _syllables(rng),
    "hosts": lambda rng, at: f"10.0.{rng.randrange(4)}.{rng.randrange(256)}",
}
WEIGHTS = {
    "none": None,
    "also none": None,
    "counts": lambda rng: 1 + int(rng.expovariate(0.3)),
    "streamlines": lambda rng: 1 + int(rng.lognormvariate(4, 2)) % 90_000,
    "correlations": lambda rng: rng.choice([-1, 1, 1]) * rng.uniform(0.01, 0.99),
    "rounded": lambda rng: round(rng.uniform(0.01, 1), 2),
    "distances": lambda rng: rng.uniform(1, 500),
}


def _random(size, n_edges, seed, directed):
    return nx.gnm_random_graph(size, n_edges, seed, directed)


SHAPES = {
    "sparse": lambda n, seed, directed: _random(n, 2 * n, seed, directed),
    "dense": lambda n, seed, directed: _random(n, min(n * n // 4 + 1, 9000), seed, directed),
    "complete": lambda n, seed, directed: nx.complete_graph(min(n, 100)),
    "hubs": lambda n, seed, directed: nx.barabasi_albert_graph(n, 2, seed),
    "tree": lambda n, seed, directed: nx.random_labeled_tree(n, seed=seed),
    "ring": lambda n, seed, directed: nx.cycle_graph(n),
    "star": lambda n, seed, directed: nx.star_graph(n - 1),
    "two kinds": lambda n, seed, directed: nx.bipartite.gnmk_random_graph(n, n // 2 + 1, n, seed),
    "so many edges": lambda n, seed, directed: _random(
        400, EDGE_COUNTS[seed % len(EDGE_COUNTS)], seed, directed
    ),
}


@dataclass
class Network:
    """A graph, with a few words on how it was drawn."""

    graph: nx.Graph
    is_weighted: bool
    description: str

    @property
    def names(self):
        return list(self.graph)

    @property
    def has_spaces(self):
        return any(" " in str(name) for name in self.graph)

    def matrix(self):
        matrix = nx.to_numpy_array(self.graph)
        return matrix if np.any(matrix % 1) else matrix.astype(np.int64)


def _distinct_names(rng, kind, count):
    names = {}
    while len(names) < count:
        name = NAMES[kind](rng, len(names))
        is_taken = name in names and isinstance(name, str)
        names[f"{name}{len(names)}" if is_taken else name] = None
    return list(names)


def random_network(rng: random.Random):
    shape, names, weights = (rng.choice(list(kinds)) for kinds in (SHAPES, NAMES, WEIGHTS))
    names = rng.choice([names, names, "from 0"])
    graph = SHAPES[shape](rng.choice(SIZES), rng.randrange(10**6), rng.random() < 0.4)
    if rng.random() < 0.1:
        graph.add_edges_from((node, node) for node in graph if rng.random() < 0.3)
    graph = type(graph)(nx.to_dict_of_lists(graph))  # Without the generator's attributes.
    if WEIGHTS[weights]:
        for *_, data in graph.edges(data=True):
            data["weight"] = WEIGHTS[weights](rng)
    graph = nx.relabel_nodes(graph, dict(zip(graph, _distinct_names(rng, names, len(graph)))))
    direction = "directed" if graph.is_directed() else "undirected"
    description = f"{shape}, {len(graph)} nodes, {direction}, {names}, weights: {weights}"
    return Network(graph, bool(WEIGHTS[weights]), description)
