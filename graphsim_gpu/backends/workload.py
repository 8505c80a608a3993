"""What a job asks of a backend, in enough detail to choose one."""

from enum import Enum
from typing import NamedTuple


class Operation(Enum):
    """A family of a backend's methods. Each is compiled and checked by itself."""

    SWEEPS = "sweeps"
    DENSE_ALGEBRA = "dense algebra"
    ASSIGNMENTS = "assignments"
    MATCHING = "neighbor matching"
    OVERLAPS = "overlaps"
    RANKING = "ranking"


class Workload(NamedTuple):
    """The size of a job, in estimates that may be off by a factor of a few.

    Attributes:
        scipy_seconds: The time that the scipy backend would need.
        operations: All that the job uses. The first takes most of its time.
        transfer_bytes: What would go to a card and back, for input on the host.
        largest_share: The share of the time in its largest piece, which one team must do alone.
    """

    scipy_seconds: float = 0.0
    operations: tuple[Operation, ...] = ()
    transfer_bytes: float = 0.0
    largest_share: float = 0.0

    @property
    def is_assignment_heavy(self) -> bool:
        return not {Operation.ASSIGNMENTS, Operation.MATCHING}.isdisjoint(self.operations)
