"""Some of a call's problems, which go to the backend together."""

from typing import NamedTuple

import numpy as np

from ...backends.base import Backend
from ...backends.choice import best_on_cpu
from ...backends.problems import Assignments, Problems
from ...core.devices import Array
from ...core.segments import Range
from .costs import Costs


class Part(NamedTuple):
    """A range of problems, and the options with which they are solved.

    Attributes:
        range: Which of the problems in `costs`.
        solvers: Collects the names of the backends that ran.
    """

    costs: Costs
    range: Range
    maximize: bool
    solvers: set[str]

    def flatten(self, backend: Backend, dtype: str) -> tuple[Array, Problems]:
        with np.errstate(over="ignore"):  # A cost too large for float32 becomes inf.
            return self.costs.flatten(self.range, backend.device, dtype)

    def assign(self, backend: Backend, flat: Array, problems: Problems) -> Assignments:
        largest = problems.most_entries()
        job = f"a problem of {largest:,} costs"
        backend.require_memory(8 * largest, job, "use a machine with more")
        self.solvers.update(backend.solvers_of(problems))
        return backend.assign(flat, problems, self.maximize)

    def with_float64(self, backend: Backend) -> Backend:
        """Return `backend`, or the CPU's if its device lacks float64."""
        if backend.device.has_float64:
            return backend
        return best_on_cpu(self.costs.workload().scipy_seconds)
