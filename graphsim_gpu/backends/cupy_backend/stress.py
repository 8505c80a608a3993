"""The stress configuration: settings under which small input takes the paths of huge input."""

import copy

from ...core.devices import Array
from .launch import Launcher, Shifted
from .sweeps import CupyOperator

_FAR_ROWS = 2**30


def stress_launcher(launcher: Launcher) -> Launcher:
    """Return a launcher whose kernels stride over their work, and split it over many launches."""
    stressed = copy.copy(launcher)
    stressed.most_blocks = 3
    stressed.resident_blocks = 1
    stressed.launch_seconds = 1e-4
    stressed.team_seconds = 3.7e-4  # Problems of over about 20 rows go to the CPU.
    return stressed


class StressOperator(CupyOperator):
    """An operator with 64-bit offsets, whose neighbours seem to lie a billion rows into a block."""

    narrow_offsets_up_to = -1

    def _gathering(self, term: Array | None) -> dict[str, Array]:
        if term is None:
            return super()._gathering(term)
        far_term = Shifted(term, _FAR_ROWS * term.shape[1])
        return {"indices": self._indices + _FAR_ROWS, "term": far_term}
