"""The command `graphsim demo`."""

import time
from typing import Annotated

from ..graph.synthetic import graph_of, heavy_tailed_edges, targeted_survivors
from ..measures.deltacon.pair import deltacon
from ..reports import charts
from ..reports.report import Report
from ..reports.table import Table
from ..runtime.memory import require_memory
from .help import GENERAL
from .options import Running, option, with_option_groups
from .output import Output, print_json, print_table
from .streams import note

_EDGES_PER_NODE = 10
_REMOVED_SHARE = 0.1
_BYTES_PER_EDGE = 120


@with_option_groups
def demo(
    running: Running,
    output: Output,
    nodes: Annotated[int, option(GENERAL, "N", "The size of the graph.", least=100)] = 1_000_000,
) -> None:
    """Damage a large network in two ways, and score each with DeltaCon.

    Example: graphsim demo --nodes 100000
    """
    running.check()
    output.check()
    n_edges = _EDGES_PER_NODE * nodes
    n_removed = int(_REMOVED_SHARE * n_edges)
    job = f"a demo of {nodes:,} nodes"
    require_memory(_BYTES_PER_EDGE * n_edges, job, "pass a smaller --nodes")
    note(f"making a heavy-tailed graph of {nodes:,} nodes and {n_edges:,} edges")
    edges = heavy_tailed_edges(nodes, n_edges)
    whole = graph_of(edges, nodes)

    scores = {}
    for removal, kept in (
        ("random", slice(n_removed, None)),
        ("targeted", targeted_survivors(edges, nodes, n_removed)),
    ):
        note(f"removing {n_removed:,} edges: {removal}")
        damaged = graph_of(edges, nodes, kept)
        started = time.perf_counter()
        result = deltacon(whole, damaged, **running.keywords())
        scores[removal] = vars(result) | {"seconds": round(time.perf_counter() - started, 2)}

    rows = [(removal, *fields.values()) for removal, fields in scores.items()]
    table = Table.of_rows(("removal", *scores["random"]), rows)
    lower = min(scores, key=lambda removal: scores[removal]["similarity"])
    answer = f"Both lost as many edges; {lower} removal scores lower."
    facts = {"n_nodes": nodes, "n_edges": n_edges, "n_removed": n_removed}
    picture = charts.bars(list(scores), table.columns["similarity"].astype(float), "similarity")
    output.write(Report("Two kinds of damage", answer, facts, {"scores": table}, picture))
    if output.as_json:
        print_json({**facts, **scores})
        return
    print_table(table)
    print(f"\n{answer}")
