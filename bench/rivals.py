"""The papers' own comparisons, made again."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
from scipy.spatial.distance import cdist
from scipy.stats import mannwhitneyu, spearmanr

import graphsim_gpu as gs
from graphsim_gpu.core.segments import chunk_ranges
from tests.naive.deltacon_tables import TABLES, pairs_of

from . import rival_methods as rivals
from .harness import Row, data_file, duration, timed
from .matching import EMAIL
from .ned import chance_of_top_5, disguised

_NOISE = 1e-12


def _distance(**options: object) -> Callable[[nx.Graph, nx.Graph], float]:
    return lambda a, b: gs.pairwise([a], [b], **options).item()


# A similarity is negated, so that every column's gap is the one that the paper prints.
_COLUMNS = {
    "DeltaCon": lambda a, b: -gs.deltacon(a, b, coupling="fabp").similarity,
    "overlap": _distance(measure="overlap"),
    "SimHash": lambda a, b: np.mean(rivals.simhash(a) != rivals.simhash(b)),
    "xor": _distance(measure="xor"),
    "adjacency": _distance(measure="spectral", matrix="adjacency"),
    "laplacian": _distance(measure="spectral"),
    "normalized": _distance(measure="spectral", matrix="normalized"),
    "heat_trace": _distance(measure="heat_trace"),
    "netsimile": _distance(measure="netsimile"),
}


def deltacon_tables(data: Path | None) -> Iterator[Row]:
    for title, table in TABLES.items():
        n_held = dict.fromkeys(_COLUMNS, 0)
        for row, printed in table.items():
            near, far = pairs_of(row)
            gaps = {name: distance(*far) - distance(*near) for name, distance in _COLUMNS.items()}
            for name, gap in gaps.items():
                n_held[name] += gap > _NOISE
            ours, *others = (f"{name} {round(gap, 12):.2g}" for name, gap in gaps.items())
            yield Row(row, ours, f"paper: {printed}", detail=", ".join(others))
        counts = ", ".join(f"{name} {count}" for name, count in n_held.items())
        yield Row(f"Rows of {len(table)} in which {title} holds", counts)


def targeted_damage(data: Path | None) -> Iterator[Row]:
    """Edges are lost at random, or as many by losing all those of random nodes."""
    for name in ("snap/email-Enron.txt.gz", "snap/CA-GrQc.txt", "arenas-pgp/PGPgiantcompo.graph"):
        matrix = gs.read_graph(data_file(data, name), directed=False).to_scipy().tocoo()
        edges = np.transpose(matrix.coords)[matrix.row <= matrix.col]
        random = np.random.default_rng(0)
        turns = random.permutation(matrix.shape[0])
        orders = (random.permutation(len(edges)), np.argsort(turns[edges].min(axis=1)))
        results = []
        for share in (0.1, 0.4, 0.8):
            kept = (edges[order[int(share * len(edges)) :]] for order in orders)
            damaged = (gs.Graph.from_edges(*own.T, nodes=matrix.shape[0]) for own in kept)
            at_random, targeted = (gs.deltacon_estimate(matrix, g).distance for g in damaged)
            results.append(f"{share:.0%}: {targeted / at_random:.2f}")
        case = f"Targeted against random damage, {name.split('/')[1].split('.')[0]}"
        yield Row(case, ", ".join(results), "paper: above 1, and falling")


def node_scores(data: Path | None) -> Iterator[Row]:
    graph = gs.read_graph(data_file(data, EMAIL))
    upper = np.triu_indices(graph.n_nodes, 1)
    linked = graph.to_scipy().toarray()[upper] > 0
    for name, method in (
        ("neighbor matching", lambda graph: gs.neighbor_matching(graph).scores),
        ("Blondel", rivals.blondel),
        ("Zager-Verghese", rivals.zager_verghese),
        ("Heymans-Singh", rivals.heymans_singh),
    ):
        found = timed(partial(method, graph), 1)
        scores = found.result[upper]
        auc = (
            mannwhitneyu(scores[linked], scores[~linked]).statistic / linked.sum() / (~linked).sum()
        )
        yield Row(
            f"Links of arenas-email: {name}", f"AUC {auc:.3f}", detail=duration(found.seconds)
        )


def node_features(data: Path | None) -> Iterator[Row]:
    """By the Euclidean distance of the features' logarithms. `ned.reidentification` has NED."""
    graph = gs.read_graph(data_file(data, "arenas-pgp/PGPgiantcompo.graph"))
    copy, number = disguised(graph, 0.01, 0.01)
    for name, method in (
        ("`embed_nodes`", gs.embed_nodes),
        ("OddBall", lambda graph: np.log1p(rivals.oddball(graph))),
    ):
        asked = method(copy)[number].round(10)
        known = method(graph).round(10)
        chances = [
            chance_of_top_5(cdist(asked[start:stop], known), start)
            for start, stop in chunk_ranges(len(known), 1000)
        ]
        case = f"Re-identification, arenas-pgp, top 5, 1% rewired: {name}"
        yield Row(case, f"{np.concatenate(chances).mean():.3f}")


def edit_estimates(data: Path | None) -> Iterator[Row]:
    graphs = gs.read_graphs(data_file(data, "ged-aids700nef/graphs.txt"))
    truth = np.loadtxt(data_file(data, "ged-aids700nef/exact-ged.txt.gz"))
    known = np.triu(truth >= 0, 1)
    methods = {
        f"`{name}`": partial(gs.pairwise, measure=name) for name in ("ged_lower", "ged_upper")
    }
    for name, method in (
        methods | {"Greedy-Sort": rivals.greedy_sort, "seriation": rivals.seriation}
    ).items():
        found = timed(partial(method, graphs), 2)
        error = np.mean(found.result[known] - truth[known])
        correlation = spearmanr(found.result[known], truth[known]).statistic
        detail = f"rank correlation {correlation:.2f}; {duration(found.seconds)}"
        yield Row(f"Mean error on ged-aids700nef: {name}", f"{error:+.2f} edits", detail=detail)


CASES = [deltacon_tables, targeted_damage, node_scores, node_features, edit_estimates]
