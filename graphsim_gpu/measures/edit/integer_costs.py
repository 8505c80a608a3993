"""Costs as whole numbers of one *unit*, which is how the kernels take them.

Sums of whole numbers are exact, so no bound needs a tolerance, and all backends agree. Decimal
costs such as 0.1 have a unit that divides them all. Others are rounded, to some 14 digits of the
cost of replacing one graph by the other.
"""

import hashlib
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...compiled.decorators import inlined
from ...core.errors import InputError
from ...core.types import Float64s, Int32s, Int64s
from ...graph.batch import GraphBatch
from .costs import EditCosts
from .label_costs import LabelCosts, evaluate

NO_LIMIT = 2**60
"""No distance has so many units."""
GAIN_SCALE = 2
"""Gains, and the bounds made of them, are fixed-point numbers: so many make one unit.

Each end of an edge can then take half of the edge's gain, and still hold a whole number.
"""
_MOST_UNITS = 2**48
"""Twice a distance must still be exact in float64, with room for the solver's sums."""
_FORBIDDEN = 2 * _MOST_UNITS
_MOST_DECIMALS = 12
_LEAST_UNITS_IF_ROUNDED = 10**6
_SAMPLE = 64

# The columns of `ItemCosts.by_label`.
DELETE = 0
INSERT = 1
_ROW = 2
_COLUMN = 3


class ItemCosts(NamedTuple):
    """The costs for nodes, or those for edges, in units.

    Attributes:
        is_constant: No cost depends on the labels, and the three numbers say it all.
        delete, insert, relabel: The least of each.
        by_label: int64, (n_labels, 4). What deleting and inserting each costs, and its row and
            column in `table`.
        table: int64, (n_rows, n_columns). What relabelling costs. Empty if that is constant.
    """

    is_constant: bool
    delete: int
    insert: int
    relabel: int
    by_label: Int64s
    table: Int64s


@inlined
def gain_of(costs: ItemCosts, old: int, new: int) -> int:
    """Return the gain of turning one label into another, over deleting and inserting the item."""
    if costs.is_constant:
        return GAIN_SCALE * (costs.delete + costs.insert - costs.relabel * int(old != new))
    replacing = costs.by_label[old, DELETE] + costs.by_label[new, INSERT]
    if costs.table.size:
        relabel = costs.table[costs.by_label[old, _ROW], costs.by_label[new, _COLUMN]]
    else:
        relabel = costs.relabel * int(old != new)
    return GAIN_SCALE * (replacing - relabel)


def gains_of(costs: ItemCosts, old: Int32s, new: Int32s) -> Int64s:
    """Return `gain_of` for each pair of an old and a new label in two arrays."""
    relabel = costs.relabel * (old != new)
    if costs.table.size:
        relabel = costs.table[costs.by_label[old, _ROW], costs.by_label[new, _COLUMN]]
    replacing = costs_by_label(costs, DELETE, old) + costs_by_label(costs, INSERT, new)
    return GAIN_SCALE * (replacing - relabel)


@inlined
def units_at_least(bound: int) -> int:
    """Round a lower bound on the scale of gains up to whole units."""
    return (bound + GAIN_SCALE - 1) // GAIN_SCALE


def costs_by_label(costs: ItemCosts, edit: int, labels: Int32s) -> Int64s:
    """Return what it costs to `DELETE` or `INSERT` items with these labels."""
    if costs.is_constant:
        return np.full(len(labels), costs.delete if edit == DELETE else costs.insert)
    return costs.by_label[labels, edit]


@dataclass(frozen=True)
class IntegerCosts:
    """All costs of one job. A unit is worth `numerator / denominator`.

    Attributes:
        may_unmap: Whether deleting and inserting a node can be cheaper than relabelling it.
        typical_edit: In units, and at least 1. It is an edge's, since all that the bounds miss
            comes from the edges.
    """

    nodes: ItemCosts
    edges: ItemCosts
    numerator: int
    denominator: float
    may_unmap: bool
    typical_edit: int
    n_node_labels: int

    def value_of(self, units: Int64s) -> Float64s:
        """Return costs in the user's terms. Dividing last makes three tenths 0.3, as written."""
        return units * self.numerator / self.denominator

    def units_within(self, value: float) -> int:
        """Return the most units that are worth at most `value`, but for rounding."""
        units = value * self.denominator / self.numerator
        return math.floor(min(units * (1 + 1e-11), NO_LIMIT - 1))

    @property
    def is_constant(self) -> bool:
        return self.nodes.is_constant and self.edges.is_constant

    @property
    def is_symmetric(self) -> bool:
        """Tell whether the way back costs the same. The sources must also be the targets."""
        return all(
            costs.delete == costs.insert
            and np.array_equal(costs.by_label[:, DELETE], costs.by_label[:, INSERT])
            and np.array_equal(costs.table, costs.table.T)
            for costs in (self.nodes, self.edges)
        )

    def digest(self) -> str:
        """Return a digest that is the same in every process, which a function's text is not."""
        hasher = hashlib.sha256(repr((self.numerator, self.denominator)).encode())
        for costs in (self.nodes, self.edges):
            for numbers in (costs.delete, costs.insert, costs.relabel, costs.by_label, costs.table):
                hasher.update(np.asarray(numbers, "<i8").tobytes())
        return hasher.hexdigest()


class _Extent(NamedTuple):
    """The most nodes and the most entries of any graph."""

    n_nodes: int
    n_entries: int

    @classmethod
    def of(cls, batch: GraphBatch) -> "_Extent":
        n_entries = np.diff(batch.matrix.indptr[batch.node_offsets])
        return cls(int(batch.sizes.max(initial=1)), int(n_entries.max(initial=1)))


def _replacing(costs: LabelCosts) -> float:
    return float(costs.delete.max()) + float(costs.insert.max())


def _is_whole(values: Float64s) -> bool:
    return bool(np.all(np.abs(values - np.rint(values)) <= 1e-15 * values))


def _denominator(costs: list[Float64s], most: float) -> float:
    """Return a factor that makes these flat arrays whole, given that no distance passes `most`."""
    for decimals in range(_MOST_DECIMALS + 1):
        scale = 10.0**decimals
        if most * scale > _MOST_UNITS:
            break
        # A sample is tried first, to spare a large table so many passes.
        if all(_is_whole(scale * part[:size]) for size in (_SAMPLE, None) for part in costs):
            return scale
    scale = 2.0 ** (math.log2(_MOST_UNITS) - max(math.frexp(most)[1], -900))
    least = min((part.max() for part in costs if part.any()), default=most)
    if not math.isfinite(most) or least * scale < _LEAST_UNITS_IF_ROUNDED:
        raise InputError(
            f"the costs lie too far apart to be added exactly: one kind is at most {least:.3g}, "
            f"and a distance can reach {most:.3g}; lower the largest. math.inf forbids relabelling"
        )
    return scale


def _in_units(costs: Float64s, denominator: float) -> Int64s:
    """Return the costs as whole numbers, of which none is rounded to nothing."""
    return np.maximum(np.rint(costs * denominator), costs > 0).astype(np.int64)


def _item_costs(costs: LabelCosts, n_labels: int, denominator: float, unit: int) -> ItemCosts:
    """Return the costs in units. An infinite cost becomes one that no gain makes up for."""
    delete = _in_units(costs.delete, denominator) // unit
    insert = _in_units(costs.insert, denominator) // unit
    is_forbidden = np.isinf(costs.relabel)
    relabel = _in_units(np.where(is_forbidden, 0, costs.relabel), denominator) // unit
    relabel[is_forbidden] = _FORBIDDEN

    is_constant = delete.size == insert.size == relabel.size == 1
    by_label = np.zeros((0 if is_constant else n_labels, 4), np.int64)
    if not is_constant:
        by_label[costs.old, DELETE] = delete
        by_label[costs.new, INSERT] = insert
        by_label[costs.old, _ROW] = np.arange(len(costs.old))
        by_label[costs.new, _COLUMN] = np.arange(len(costs.new))
    has_table = relabel.size > 1
    differs = costs.old[:, None] != costs.new if has_table else True
    return ItemCosts(
        is_constant,
        delete=int(delete.min()),
        insert=int(insert.min()),
        relabel=int(relabel.min(where=differs, initial=_FORBIDDEN)),
        by_label=by_label,
        table=relabel if has_table else np.zeros((0, 0), np.int64),
    )


def integer_costs_of(costs: EditCosts, sources: GraphBatch, targets: GraphBatch) -> IntegerCosts:
    """Return the costs of edits from `sources` to `targets`, in units.

    The sources' label codes must include the targets', and agree with them.
    """
    nodes = evaluate(costs, "node", sources.node_labels, targets.node_labels)
    edges = evaluate(costs, "edge", sources.edge_labels, targets.edge_labels)
    n_nodes, n_entries = map(max, _Extent.of(sources), _Extent.of(targets))
    most = n_nodes * _replacing(nodes) + n_entries * _replacing(edges)
    for item in (nodes, edges):
        item.relabel[item.relabel > most] = np.inf  # It could never pay.

    kinds = [part for item in (nodes, edges) for part in (item.delete, item.insert, item.relabel)]
    finite = [part[np.isfinite(part)] for part in kinds]
    denominator = _denominator(finite, most)
    unit = math.gcd(*(int(np.gcd.reduce(_in_units(part, denominator))) for part in finite)) or 1
    dearest_relabel = nodes.relabel.max()
    of_node, of_edge = ((item.delete.mean() + item.insert.mean()) / 2 for item in (nodes, edges))
    return IntegerCosts(
        _item_costs(nodes, len(sources.node_labels.values), denominator, unit),
        _item_costs(edges, len(sources.edge_labels.values), denominator, unit),
        numerator=unit,
        denominator=denominator,
        may_unmap=bool(dearest_relabel > nodes.delete.min() + nodes.insert.min()),
        typical_edit=max(1, round((of_edge or of_node) * denominator / unit)),
        n_node_labels=len(sources.node_labels.values),
    )
