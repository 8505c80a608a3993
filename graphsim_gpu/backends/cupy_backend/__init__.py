"""The tuned GPU backend: CuPy arrays, and the CUDA kernels in `kernels/`."""

import copy

import cupy

from ...core.devices import Array, Device
from ...core.errors import BackendError
from ...core.ranking import Ranking
from ...core.sparse import Csr
from ..base import Backend, MatchingPlan, Neighborhoods, Operator, RootSums
from ..problems import Assignments, Problems
from . import assignment, card, matching, searching, sweeps
from .launch import Launcher
from .stress import StressOperator, stress_launcher

_CELLS_THAT_FILL_A_CARD = 2**24
_BYTES_PER_CELL = 40
"""A cell takes so many bytes, over all the blocks that a sweep of two graphs holds."""
_ALIGNED_COLUMNS = 16
"""Rows of a multiple of so many columns start where a memory transaction does."""


class CupyBackend(Backend):
    name = "cupy"
    mixes_precision = True
    out_of_memory = (MemoryError,)  # CuPy's own derives from it, and RMM raises no other.

    def __init__(self, device_name: str | None) -> None:
        asked = Device("cupy", device_name or "cuda")
        if not asked.is_cuda:
            raise BackendError(f"backend 'cupy' runs on NVIDIA cards, but device is {asked.name!r}")
        self._properties = card.usable_properties(asked.index)
        self.device = Device("cupy", f"cuda:{asked.index}")
        self._launcher = Launcher(self._properties["multiProcessorCount"])
        self._operator_class = sweeps.CupyOperator

    @staticmethod
    def current_card() -> str | None:
        try:
            return f"cuda:{cupy.cuda.Device().id}"
        except RuntimeError:  # There is none, and making the backend will say why.
            return None

    def stress_configuration(self) -> Backend:
        stressed = copy.copy(self)
        stressed._launcher = stress_launcher(self._launcher)  # noqa: SLF001
        stressed._operator_class = StressOperator  # noqa: SLF001
        return stressed

    def describe(self) -> str:
        properties = self._properties
        runtime = cupy.cuda.runtime
        return (
            f"CuPy {cupy.__version__} on {self.device.name} ({properties['name'].decode()}, "
            f"sm_{properties['major']}{properties['minor']}, "
            f"{properties['totalGlobalMem'] / 1e9:.0f} GB), "
            f"driver {runtime.driverGetVersion()}, runtime {runtime.runtimeGetVersion()}, "
            f"NVRTC {'.'.join(map(str, cupy.cuda.nvrtc.getVersion()))}"
        )

    def is_at_fault(self, error: Exception) -> bool:
        return isinstance(error, card.failures())

    def free_bytes(self) -> int:
        with self.device.activate():
            return card.free_bytes()

    def release_memory(self) -> None:
        with self.device.activate():
            card.release_our_pool()
        card.release_torchs_pool()

    def finish_job(self) -> None:
        """Give back CuPy's pool, from which torch could take no memory."""
        if card.is_shared_with_torch():
            with self.device.activate():
                card.release_our_pool()

    def block_width(self, n_rows: int, n_columns: int) -> int:
        n_rows = max(n_rows, 1)
        filling = max(_ALIGNED_COLUMNS, _CELLS_THAT_FILL_A_CARD // n_rows)
        fitting = max(1, self.memory_budget() // (_BYTES_PER_CELL * n_rows))
        width = min(filling, fitting, sweeps.WIDEST)
        if width > _ALIGNED_COLUMNS:
            width -= width % _ALIGNED_COLUMNS
        return min(n_columns, width)

    def operator(self, matrix: Csr, scale: Array, dtype: str) -> Operator:
        on_card = matrix.to_device(self.device, dtype)
        return self._operator_class(self._launcher, on_card, self.device.asarray(scale, "float64"))

    def root_sums(self, a: Array, b: Array, row_weights: Array) -> RootSums:
        return sweeps.root_sums(self._launcher, a, b, row_weights)

    def column_dots(self, a: Array, b: Array) -> Array:
        return sweeps.column_dots(self._launcher, a, b)

    def assign(self, costs: Array, problems: Problems, maximize: bool) -> Assignments:
        return assignment.assign(self, self._launcher, costs, problems, maximize)

    def solvers_of(self, problems: Problems) -> set[str]:
        return assignment.solvers_of(self, self._launcher, problems)

    def matching_plan(self, a: Neighborhoods, b: Neighborhoods) -> MatchingPlan:
        return matching.CupyMatchingPlan(self, self._launcher, a, b)

    def overlap(self, queries: Csr, index: Csr, n_items: int) -> Array:
        return searching.overlap(self._launcher, queries, index, n_items)

    def smallest(self, values: Array, count: int) -> Ranking:
        if searching.beats_sorting(values.shape[1], count):
            return searching.smallest(self._launcher, values, count)
        return super().smallest(values, count)
