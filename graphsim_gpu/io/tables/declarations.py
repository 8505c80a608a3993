"""What the comments of SNAP and KONECT above an edge list declare, and what follows from that."""

import re
from dataclasses import dataclass

import numpy as np

from ...core.errors import InputError
from ...core.types import Bools, Float64s
from ...graph.build import require_nodes
from ...graph.endpoints import NumberedEdges, positions_in, renumbered
from ...graph.names import name_array
from ..decisions import note
from ..source import Line
from ..text.spellings import number_text_ends

_KONECT_TYPE = re.compile(r"%\s*(?P<structure>sym|asym|bip)\b\s*(?P<weights>\w*)")
_KONECT_SIZE = re.compile(r"%\s*([0-9]{1,18}) ([0-9]{1,18}) ([0-9]{1,18})\b")
_SNAP_DIRECTION = re.compile(r"[#%]\s*(?P<un>un)?directed (graph|network)", re.IGNORECASE)
_SNAP_SIZE = re.compile(r"#\s*Nodes: *[0-9]+\s+Edges: *([0-9]{1,18})\b")


@dataclass
class Declared:
    """What a file's comments declare. Whatever they leave open is `None` or 0.

    Attributes:
        weights: KONECT's word for them. With `unweighted` a third column counts parallel edges,
            with `positive` so do repeated rows, and with `dynamic` a -1 removes an edge.
        n_nodes: KONECT's count of each kind of node, which are numbered from 1.
        size_line: Where `n_rows` stands.
    """

    directed: bool | None = None
    bipartite: bool = False
    weights: str | None = None
    n_rows: int = 0
    n_nodes: tuple[int, int] = (0, 0)
    size_line: int = 0

    @property
    def is_konect(self) -> bool:
        return self.weights is not None

    def with_all_nodes(self, edges: NumberedEdges) -> NumberedEdges:
        """Return the edges with the two kinds of node apart, and with isolated nodes."""
        n_left, n_right = self.n_nodes
        require_nodes(n_left + n_right * self.bipartite)
        if self.bipartite:
            return self._of_two_kinds(edges)
        names = edges.names
        are_numbered = names.dtype != object and np.all((names >= 1) & (names <= n_left))
        if len(names) >= n_left or not are_numbered:
            return edges
        note(f"{n_left - len(names):,} of the {n_left:,} declared nodes have no edge")
        return renumbered(edges, np.arange(1, n_left + 1))

    def _of_two_kinds(self, edges: NumberedEdges) -> NumberedEdges:
        note("two kinds of node, each numbered from 1; named them L1, ... and R1, ...")
        left = [f"L{name}" for name in edges.names[edges.sources].tolist()]
        right = [f"R{name}" for name in edges.names[edges.targets].tolist()]
        edges = number_text_ends(left, right)
        if len(edges.names) >= sum(self.n_nodes):
            return edges
        sides = zip("LR", self.n_nodes)
        declared = name_array(f"{side}{at}" for side, count in sides for at in range(1, count + 1))
        isolated = declared[positions_in(edges.names, declared) < 0]
        return edges._replace(names=np.concatenate([edges.names, isolated]))


def read_declarations(comments: list[Line]) -> Declared:
    declared = Declared()
    if comments and (konect := _KONECT_TYPE.match(comments[0].text)):
        declared.directed = konect["structure"] == "asym"
        declared.bipartite = konect["structure"] == "bip"
        declared.weights = konect["weights"]
        if len(comments) > 1 and (size := _KONECT_SIZE.match(comments[1].text)):
            declared.n_rows = int(size[1])
            declared.n_nodes = (int(size[2]), int(size[3]))
            declared.size_line = comments[1].number
        return declared
    for line in comments:
        if declared.directed is None and (direction := _SNAP_DIRECTION.match(line.text)):
            declared.directed = not direction["un"]
        if size := _SNAP_SIZE.match(line.text):
            declared.n_rows = int(size[1])
            declared.size_line = line.number
    return declared


def lasting_rows(edges: NumberedEdges, changes: Float64s, times: Float64s, directed: bool) -> Bools:
    """Mark each edge's last row in KONECT's `dynamic` list, if that row adds the edge."""
    if not np.all(np.abs(changes) == 1):
        raise InputError("in a dynamic KONECT network, the third column must hold +1 or -1")
    pairs = edges.pair_keys(directed)
    order = np.lexsort([times, pairs])
    is_last = np.zeros(len(pairs), bool)
    is_last[order[np.diff(pairs[order], append=-1) != 0]] = True
    note("edges are added and removed over time; kept those that are there at the end")
    return is_last & (changes > 0)
