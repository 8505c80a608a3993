"""The options of the edit-distance measures, checked. `edit_distance` explains them."""

from .budget import Budget
from .costs import EditCosts, checked_costs

PAIR_SECONDS = 3.0
QUERY_SECONDS = 60.0


class BoundOptions:
    def __init__(self, *, costs: EditCosts | None = None) -> None:
        self.costs = checked_costs(costs)


class EditOptions(BoundOptions):
    def __init__(
        self,
        *,
        costs: EditCosts | None = None,
        timeout: float | None = None,
        budget: int | None = None,
    ) -> None:
        super().__init__(costs=costs)
        self.pair_budget = Budget.of(budget, timeout, PAIR_SECONDS)
        self.query_budget = Budget.of(budget, timeout, QUERY_SECONDS)
