"""Finding the nodes and edges with the highest exact scores, by solving few rows.

Every changed node has a ceiling on its score. Rows are solved in order of those ceilings, and each
then takes its exact score as its ceiling. The leaders are certain once they are all solved.
"""

from itertools import chain, zip_longest

import numpy as np

from ...core.types import Bools, Float64s, Int64s
from .local_rows import LocalRows
from .rows import RowSolver

SOLVE_ALL_UP_TO = 500
"""If no more nodes than this have changed, all of their rows are solved."""
_LEAST_BUDGET = 512
_ROWS_PER_LEADER = 8
_BUDGET_WORK = 2**32
"""Rows times entries may come to this, so that a small graph gets more than the fewest rows."""
_ROUGH_TOLS = (0.1, 1e-3)
_LEAST_SHARE = 1 / 256
"""The tolerance holds for a block's sum. A row that is less of it than this is solved again."""


def row_budget(top: int, n_nodes: int, n_entries: int) -> int:
    affordable = _BUDGET_WORK // (n_entries + 16 * n_nodes)
    return max(_LEAST_BUDGET, _ROWS_PER_LEADER * top, affordable)


def _highest(values: Float64s, count: int) -> Int64s:
    """Return the positions of the highest values, highest first."""
    chosen = np.arange(len(values))
    if count < len(values):
        chosen = np.sort(np.argpartition(-values, count)[:count])
    return chosen[np.argsort(-values[chosen], kind="stable")]


def _count_certain(scores: Float64s, ceilings: Float64s, is_exact: Bools) -> int:
    """Return how many exact scores are at least all that any other could be."""
    return int(np.count_nonzero(scores[is_exact] >= ceilings[~is_exact].max(initial=0.0)))


class Leaders:
    """What is known of the changed nodes' exact scores.

    Args:
        nodes: Their rows.
        edges: (edge, 2). The changed edges' ends, as positions in `nodes`.
        scores: From groups, and so no higher than the exact ones.
        are_exact: Whether every node had a group of its own.

    Attributes:
        ceilings: An upper bound on each node's exact score.
    """

    def __init__(self, nodes: Int64s, edges: Int64s, scores: Float64s, are_exact: bool) -> None:
        self.nodes = nodes
        self.scores = scores
        self.ceilings = scores.copy() if are_exact else np.full(len(nodes), np.inf)
        self._edges = edges
        self._is_exact = np.full(len(nodes), are_exact)

    def _of_edges(self, values: Float64s) -> Float64s:
        return values[self._edges[:, 0]] + values[self._edges[:, 1]]

    def rankings(self) -> tuple[Int64s, Int64s]:
        """Return the positions of the nodes and of the edges, highest score first."""
        return (
            np.argsort(-self.scores, kind="stable"),
            np.argsort(-self._of_edges(self.scores), kind="stable"),
        )

    def count_certain(self) -> tuple[int, int]:
        """Return how many nodes, and how many edges, are certain at the head of their ranking."""
        is_exact_edge = self._is_exact[self._edges[:, 0]] & self._is_exact[self._edges[:, 1]]
        return (
            _count_certain(self.scores, self.ceilings, self._is_exact),
            _count_certain(
                self._of_edges(self.scores), self._of_edges(self.ceilings), is_exact_edge
            ),
        )

    def _next_rows(self, top: int, width: int) -> Int64s:
        """Return the rows that keep the `top` in doubt, and then the likeliest to do so next."""
        by_node = _highest(self.ceilings, top + width)
        by_edge = self._edges[_highest(self._of_edges(self.ceilings), top + width)].ravel()
        needed = np.concatenate([by_node[:top], by_edge[: 2 * top]])
        if self._is_exact[needed].all():
            return needed[:0]
        unsolved = np.flatnonzero(~self._is_exact)
        next_nodes = unsolved[_highest(self.ceilings[unsolved], width)]
        next_ends = by_edge[2 * top :]
        in_turns = chain.from_iterable(zip_longest(next_nodes, next_ends, fillvalue=needed[0]))
        queue = np.array(list(dict.fromkeys([*needed, *in_turns])))
        return queue[~self._is_exact[queue]][:width]

    def bound_locally(self, local: LocalRows, top: int) -> None:
        """Give every node a ceiling by rough pushes, and a closer one if it may be a leader."""
        chosen = np.arange(len(self.nodes))
        for tol in _ROUGH_TOLS:
            # A row that is far under the leaders needs hardly any accuracy.
            to_beat = self.scores[_highest(self.scores, top)[-1]]
            squares, errors, _ = local.solve(self.nodes[chosen], tol, credit=to_beat**2)
            self.ceilings[chosen] = np.minimum(self.ceilings[chosen], np.sqrt(squares + errors))
            floors = np.sqrt(np.maximum(squares - errors, 0))
            self.scores[chosen] = np.maximum(self.scores[chosen], floors)
            is_rival = self.ceilings >= self.scores[_highest(self.scores, top)[-1]]
            edge_scores = self._of_edges(self.scores)
            is_rival_edge = (
                self._of_edges(self.ceilings) >= edge_scores[_highest(edge_scores, top)[-1]]
            )
            is_rival[self._edges[is_rival_edge]] = True
            chosen = np.flatnonzero(is_rival)

    def likeliest(self, count: int) -> Int64s:
        """Return the rows of the nodes with the highest ceilings."""
        return self.nodes[_highest(self.ceilings, count)]

    def settle(self, solver: RowSolver, top: int, budget: float, tol: float) -> bool:
        """Solve rows until the `top` nodes and edges are certain.

        Tell whether `budget` sufficed.
        """
        while len(chosen := self._next_rows(top, solver.width)):
            if solver.cost >= budget:
                return False
            squares, scales = solver.solve(self.nodes[chosen])
            is_exact = squares >= _LEAST_SHARE * scales
            doubt = 2 * tol * scales * ~is_exact
            self._is_exact[chosen] = is_exact
            self.scores[chosen] = np.sqrt(np.maximum(squares - doubt, 0))
            self.ceilings[chosen] = np.sqrt(squares + doubt)
        return True
