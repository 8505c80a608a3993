"""Two graphs' systems, and the difference between them.

Subtracting one system's numbers from the other's would leave only rounding where they are close.
So each difference is derived from the changed entries, second graph less first.
"""

import numpy as np

from ...core.caching import cached_property
from ...core.devices import HOST, to_host
from ...core.sparse import Csr
from ...core.types import Float64s
from ...graph.differences import Differences
from .options import Coupling
from .system import System, coefficient_changes


class SystemPair:
    """Two graphs' systems. Their differences are computed on the host when first asked for.

    Args:
        original: If the systems are transposed, those that they were made from.
    """

    def __init__(
        self,
        first: System,
        second: System,
        coupling: Coupling,
        original: "SystemPair | None" = None,
    ) -> None:
        self.systems = (first, second)
        self._coupling = coupling
        self._original = original

    @property
    def n_nodes(self) -> int:
        return self.systems[0].matrix.n_rows

    @property
    def is_symmetric(self) -> bool:
        return all(system.is_symmetric for system in self.systems)

    @cached_property
    def are_equal(self) -> bool:
        first, second = self.systems
        return first.matrix.equals(second.matrix)

    @cached_property
    def differences(self) -> Differences:
        return Differences(*(system.matrix.to_device(HOST) for system in self.systems))

    @cached_property
    def matrix_change(self) -> Csr:
        changed = self.differences.changed
        return changed.as_matrix(changed.after - changed.before, self.n_nodes)

    @cached_property
    def seed_and_scale_changes(self) -> tuple[Float64s, Float64s]:
        if self._original is not None:
            return self._original.seed_and_scale_changes
        first, second = self.systems
        degree_changes = self.matrix_change.row_sums()
        a_change, c_change = coefficient_changes(self._coupling, first, second, degree_changes)
        a, c = second.coefficients
        first_seeds = to_host(first.seeds)
        diagonal_changes = a_change * to_host(first.degrees) + a * degree_changes
        seed_changes = -diagonal_changes * first_seeds * to_host(second.seeds)
        return seed_changes, c_change * first_seeds + c * seed_changes

    def transposed(self) -> "SystemPair":
        """Return the systems whose affinities' columns are these ones' rows."""
        if self.is_symmetric:
            return self
        first, second = (system.transposed() for system in self.systems)
        return SystemPair(first, second, self._coupling, original=self)


def root_change(change: Float64s, root_before: Float64s, root_after: Float64s) -> Float64s:
    """Return `root_after - root_before`, from the change of their squares."""
    both = root_before + root_after
    return change / np.where(both > 0, both, 1)
