"""What each edit costs, as the user gives it. Stored pickles name this module."""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any, TypeAlias

from ...core.errors import InputError, InputTypeError

# A label is of whatever type the user gave it, so no narrower one would fit their functions.
LabelCost: TypeAlias = float | Callable[[Any], float]
RelabelCost: TypeAlias = float | Callable[[Any, Any], float]


def is_valid_cost(name: str, cost: float) -> bool:
    """Tell whether a cost, or each in an array, is allowed for the edit with this name.

    Only a relabelling may be infinite, since there is a way around it.
    """
    return (cost >= 0) & ((cost < math.inf) | name.endswith("relabel"))


def refused_cost(subject: str, name: str, cost: object) -> InputError:
    finite = "" if name.endswith("relabel") else " and finite"
    return InputError(f"{subject} is {cost!r:.60}; a cost must be a number, at least 0{finite}")


@dataclass(frozen=True)
class EditCosts:
    """What each edit costs, for `edit_distance`, the `ged` measures and `GraphIndex`.

    Each is a number, or a function of the label. For a relabelling, it takes the old label and
    then the new. A function is called once for each distinct label or pair of labels. It gets
    `None` for no label, and a tuple for a label of several attributes. Keeping a label is free.

    Attributes:
        node_insert: For a new node, without its edges.
        node_delete: For removing a node. Its edges are paid for by themselves.
        node_relabel: For changing a node's label. `math.inf` forbids it.
        edge_insert: For a new edge.
        edge_delete: For removing an edge.
        edge_relabel: For changing an edge's label. `math.inf` forbids it.

    Raises:
        InputError: If a cost is negative or NaN, or infinite for an insertion or a deletion.

    Examples:
        >>> import math
        >>> import graphsim_gpu as gs
        >>> a = gs.Graph.from_edges([0], [1], node_labels=[(0, 0), (10, 0)])
        >>> b = gs.Graph.from_edges([0], [1], node_labels=[(10, 0), (3, 4)])
        >>> costs = gs.EditCosts(node_insert=20, node_delete=20, node_relabel=math.dist)
        >>> gs.edit_distance(a, b, costs=costs).distance
        5.0
    """

    node_insert: LabelCost = 1
    node_delete: LabelCost = 1
    node_relabel: RelabelCost = 1
    edge_insert: LabelCost = 1
    edge_delete: LabelCost = 1
    edge_relabel: RelabelCost = 1

    def __post_init__(self) -> None:
        for field in fields(self):
            cost = getattr(self, field.name)
            if callable(cost):
                continue
            if not isinstance(cost, Real):
                raise InputTypeError(f"{field.name} is {cost!r:.60}; give a number or a function")
            if not is_valid_cost(field.name, float(cost)):
                raise refused_cost(field.name, field.name, cost)


def checked_costs(costs: EditCosts | None) -> EditCosts:
    if costs is not None and not isinstance(costs, EditCosts):
        raise InputTypeError(f"costs is {costs!r:.60}; give an EditCosts")
    return costs or EditCosts()
