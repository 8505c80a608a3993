"""The user's costs, evaluated on the labels at hand."""

from collections.abc import Callable, Hashable, Sequence
from itertools import repeat
from numbers import Real
from typing import NamedTuple

import numpy as np

from ...core.types import Float64s, Int64s
from ...graph.labels import Labels
from ...runtime.memory import require_memory
from .costs import EditCosts, LabelCost, is_valid_cost, refused_cost

_BYTES_PER_ENTRY = 32
"""An entry of a table takes so many bytes, with the copies that turn it into an integer."""


class LabelCosts(NamedTuple):
    """The costs for nodes, or those for edges.

    Attributes:
        old, new: The codes of the labels that the sources have, and of those that the targets
            have. Both are empty if no cost is a function.
        delete: One for each of `old`, or a single one for all.
        insert: One for each of `new`, or a single one for all.
        relabel: (old, new), or (1, 1) for all pairs that differ.
    """

    old: Int64s
    new: Int64s
    delete: Float64s
    insert: Float64s
    relabel: Float64s


def _checked(name: str, results: list[object], arguments: Callable[[int], str]) -> Float64s:
    """Return a cost function's results as an array, or refuse the first that is no cost.

    `arguments` spells out the arguments of one call, for the error.
    """
    is_number = all(issubclass(kind, Real | np.bool_) for kind in set(map(type, results)))
    if is_number:
        costs = np.array(results, np.float64)
        is_valid = np.asarray(is_valid_cost(name, costs))  # type: ignore[arg-type]
    else:
        is_valid = np.array([isinstance(result, Real | np.bool_) for result in results])
    if not is_valid.all():
        first = int(np.argmin(is_valid))
        raise refused_cost(f"{name}({arguments(first)})", name, results[first])
    return costs


def _single_if_equal(costs: Float64s) -> Float64s:
    if not len(costs):
        return np.zeros(1)
    return costs[:1] if costs.min() == costs.max() else costs


def _for_each_label(name: str, cost: LabelCost, labels: Sequence[Hashable]) -> Float64s:
    if not callable(cost):
        return np.array([float(cost)])
    costs = _checked(name, list(map(cost, labels)), lambda at: f"{labels[at]!r:.60}")
    return _single_if_equal(costs)


def _relabel_row(
    name: str, cost: Callable[..., float], old: Hashable, others: Sequence[Hashable]
) -> Float64s:
    results: list[object] = list(map(cost, repeat(old), others))
    return _checked(name, results, lambda at: f"{old!r:.60}, {others[at]!r:.60}")


def _for_each_pair(
    name: str, cost: Callable[..., float], values: Sequence[Hashable], old: Int64s, new: Int64s
) -> Float64s:
    job = f"{name} for {len(old):,} x {len(new):,} distinct labels"
    require_memory(_BYTES_PER_ENTRY * len(old) * len(new), job, "round them, or use fewer graphs")
    new_labels = [values[code] for code in new.tolist()]
    differs = old[:, None] != new
    table = np.zeros(differs.shape)
    for row, code in enumerate(old.tolist()):
        others = new_labels.copy()
        for own in np.flatnonzero(~differs[row]):
            del others[own]
        table[row, differs[row]] = _relabel_row(name, cost, values[code], others)
    single = _single_if_equal(table[differs])
    return single.reshape(1, 1) if len(single) == 1 else table


def evaluate(costs: EditCosts, noun: str, sources: Labels, targets: Labels) -> LabelCosts:
    """Evaluate the costs for `"node"` or for `"edge"` on the labels of these graphs.

    The sources' codes must include the targets', and agree with them.
    """
    delete, insert, relabel = (
        getattr(costs, f"{noun}_{edit}") for edit in ("delete", "insert", "relabel")
    )
    old = new = np.zeros(0, np.int64)
    if any(map(callable, (delete, insert, relabel))):
        old = np.flatnonzero(np.bincount(sources.codes))
        new = np.flatnonzero(np.bincount(targets.codes))
    values = sources.values
    if callable(relabel):
        relabelling = _for_each_pair(f"{noun}_relabel", relabel, values, old, new)
    else:
        relabelling = np.full((1, 1), float(relabel))
    return LabelCosts(
        old,
        new,
        _for_each_label(f"{noun}_delete", delete, [values[code] for code in old.tolist()]),
        _for_each_label(f"{noun}_insert", insert, [values[code] for code in new.tolist()]),
        relabelling,
    )
