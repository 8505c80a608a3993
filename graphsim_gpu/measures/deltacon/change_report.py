"""What `DeltaConChanges` shows a reader."""

from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...core.types import Float64s, Int64s
from ...graph.names import Names
from ...reports.networks import EdgeStyle, Panel, side_by_side
from ...reports.report import Naming, Picture
from ...reports.table import Table, coded
from ...reports.text import cell_text, counted, in_words, percent
from .changed import EDGE_KINDS, ChangeCounts, kinds_of
from .excerpts import Excerpt
from .regions import Regions
from .yardstick import LARGEST_TRIAL

_STYLES = (
    EdgeStyle("added", "tab:green", "solid", 1.8),
    EdgeStyle("removed", "tab:red", "dashed", 1.8),
    EdgeStyle("reweighted", "tab:orange", "dotted", 1.8),
    EdgeStyle("unchanged", "0.75", "solid", 0.7),
)
_NAMED_REGIONS = 3


class Ranked(NamedTuple):
    """The changed nodes and edges as arrays, highest score first.

    Attributes:
        ends: (edge, 2). The names of each edge's source and target.
        node_regions, edge_regions: The rank of each one's region, or `None` if there are none.
    """

    nodes: Names
    node_scores: Float64s
    node_regions: Int64s | None
    n_exact: int
    ends: Names
    edge_scores: Float64s
    edge_weights: Float64s
    edge_regions: Int64s | None
    n_exact_edges: int


def _by_kind(noun: str, counts: Sequence[int]) -> str:
    """Return words like "3 edges added and 1 removed", without the kinds that did not occur."""
    kinds = [(count, kind) for count, kind in zip(counts, EDGE_KINDS) if count]
    parts = [f"{count:,} {kind}" for count, kind in kinds]
    if kinds:
        parts[0] = f"{counted(kinds[0][0], noun)} {kinds[0][1]}"
    return in_words(parts)


def _how_large(random_loss: float | None) -> str:
    if not random_loss:
        return ""
    if random_loss > LARGEST_TRIAL:
        return "That weighs more than losing half of the edges at random."
    return f"That weighs as much as losing about {percent(random_loss)} of the edges at random."


def _where(regions: Regions, naming: Naming) -> str:
    total = regions.scores.sum()
    if not total:
        return ""
    leading = np.arange(len(regions))[:_NAMED_REGIONS]
    names = [f'"{cell_text(name)}"' for name in regions.names(leading, naming.nodes)]
    if len(regions) == 1:
        return f"All of it lies in one region, {names[0]}."
    shares = regions.scores / total
    parts = [f"{name} ({percent(share)})" for name, share in zip(names, shares.tolist())]
    if len(regions) <= _NAMED_REGIONS:
        return f"It lies in {len(regions)} regions: {in_words(parts)}."
    n_half = int(np.searchsorted(np.cumsum(shares), 0.5)) + 1
    return (
        f"Most of it lies in {n_half:,} of {len(regions):,} regions, and the largest are "
        f"{in_words(parts)}."
    )


def sentences(
    counts: ChangeCounts, regions: Regions, random_loss: float | None, naming: Naming
) -> list[str]:
    """Return what has changed, how much that weighs, and where it lies."""
    parts = list(filter(None, [_by_kind("node", counts[:2]), _by_kind("edge", counts[2:])]))
    if not parts:
        return ["No node or edge has changed."]
    return list(
        filter(None, ["; ".join(parts) + ".", _how_large(random_loss), _where(regions, naming)])
    )


def tables(ranked: Ranked, regions: Regions | None, naming: Naming) -> Mapping[str, Table]:
    """Return the tables of edges, of nodes and of any regions. A row has its region's rank."""

    def last_columns(ranks: Int64s | None, n_exact: int, count: int) -> dict[str, np.ndarray]:
        columns = {"exact": np.arange(count) < n_exact}
        if ranks is None or regions is None:
            return columns
        given = regions.given_names
        return columns | {"region": ranks + 1 if given is None else given[ranks]}

    edges = {
        "source": ranked.ends[:, 0],
        "target": ranked.ends[:, 1],
        "change": coded(kinds_of(ranked.edge_weights), EDGE_KINDS),
        "score": ranked.edge_scores,
        "weight_a": ranked.edge_weights[:, 0],
        "weight_b": ranked.edge_weights[:, 1],
    }
    edges |= last_columns(ranked.edge_regions, ranked.n_exact_edges, len(ranked.ends))
    nodes = {"node": ranked.nodes, "score": ranked.node_scores}
    nodes |= last_columns(ranked.node_regions, ranked.n_exact, len(ranked.nodes))
    found = {"edges": Table(edges, nodes=("source", "target")), "nodes": Table(nodes, ("node",))}
    if regions is None:
        return found
    ranks = np.arange(len(regions))
    of_regions = {
        "region": ranks + 1,
        "name": regions.names(ranks, naming.nodes),
        "score": regions.scores,
        "share": regions.scores / (regions.scores.sum() or 1),
        "changed_nodes": np.diff(regions.offsets),
        **dict(zip(ChangeCounts._fields, regions.counts.T)),
    }
    return found | {"regions": Table(of_regions)}


def picture(
    excerpts: Mapping[int, Excerpt], regions: Regions, directed: bool, naming: Naming
) -> Picture:
    """Draw the excerpts, which are given by their regions' ranks."""

    def panel(rank: int, name: Hashable, excerpt: Excerpt) -> Panel:
        edge_counts = regions.counts[rank, 2:].tolist()
        n_shown = np.count_nonzero(excerpt["kinds"] < len(EDGE_KINDS))
        subtitle = _by_kind("edge", edge_counts).replace(" and ", ", ") or "its edges to others"
        if n_shown < sum(edge_counts) and len(subtitle) < 38:
            subtitle += f"; {n_shown} shown"
        return Panel(
            f"{rank + 1}. {cell_text(name)}",
            subtitle,
            naming.nodes(excerpt["names"]),
            excerpt["scores"] / (excerpt["scores"].max() or 1),
            excerpt["ends"],
            excerpt["kinds"],
        )

    names = regions.names(np.array(list(excerpts), np.int64), naming.nodes)
    panels = list(map(panel, excerpts, names, excerpts.values()))
    return side_by_side(panels, _STYLES, directed, if_none="No edge has changed")
