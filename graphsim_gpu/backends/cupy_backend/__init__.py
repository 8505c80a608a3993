"""The tuned GPU backend: CuPy arrays, and the CUDA kernels in `kernels/`."""

import cupy

from ...core.devices import Array, Device
from ...core.errors import BackendError, one_line
from ...core.sparse import Csr
from ..base import Backend, MatchingPlan, Neighborhoods, Operator, RootSums
from ..problems import Assignments, Problems
from . import sweeps, teams
from .launch import BLOCK, Launcher, divide_up

_CELLS_THAT_FILL_A_CARD = 2**24
_BYTES_PER_CELL = 40
"""Of all the blocks that a sweep of two graphs holds."""


def _check_installation(card: int) -> None:
    try:
        count = cupy.cuda.runtime.getDeviceCount()
    except RuntimeError as error:
        raise BackendError(
            f"backend 'cupy' cannot run: no NVIDIA driver or card answers ({error}); "
            "install or update the driver, and check it with nvidia-smi"
        ) from error
    if card >= count:
        raise BackendError(f"backend 'cupy' cannot use card {card}: there are {count}, from 0")
    try:
        cupy.cuda.nvrtc.getVersion()
    except (RuntimeError, OSError, ImportError) as error:
        raise BackendError(
            f"backend 'cupy' cannot run: NVRTC, its compiler, is missing ({one_line(error)}); "
            "install graphsim-gpu's extra cuda12 or cuda13"
        ) from error


class CupyBackend(Backend):
    name = "cupy"
    mixes_precision = True
    out_of_memory = (cupy.cuda.memory.OutOfMemoryError,)
    failures = (
        cupy.cuda.runtime.CUDARuntimeError,
        cupy.cuda.driver.CUDADriverError,
        cupy.cuda.compiler.CompileException,
    )

    def __init__(self, device_name: str | None) -> None:
        asked = Device("cupy", device_name or "cuda")
        if not asked.is_cuda:
            raise BackendError(f"backend 'cupy' runs on NVIDIA cards, but device is {asked.name!r}")
        _check_installation(asked.index)
        self.device = Device("cupy", f"cuda:{asked.index}")
        self._properties = cupy.cuda.runtime.getDeviceProperties(asked.index)
        self._launcher = Launcher(self._properties["multiProcessorCount"])

    def describe(self) -> str:
        card = self._properties
        runtime = cupy.cuda.runtime
        return (
            f"CuPy {cupy.__version__} on {self.device.name} ({card['name'].decode()}, "
            f"sm_{card['major']}{card['minor']}, {card['totalGlobalMem'] / 1e9:.0f} GB), "
            f"driver {runtime.driverGetVersion()}, runtime {runtime.runtimeGetVersion()}, "
            f"NVRTC {'.'.join(map(str, cupy.cuda.nvrtc.getVersion()))}"
        )

    def free_bytes(self) -> int:
        pool = cupy.get_default_memory_pool()
        with self.device.activate():
            free_on_card, _ = cupy.cuda.runtime.memGetInfo()
            free = free_on_card + pool.free_bytes()
            if pool.get_limit():
                return min(free, pool.get_limit() - pool.used_bytes())
            return free

    def release_memory(self) -> None:
        cupy.get_default_memory_pool().free_all_blocks()

    def block_width(self, n_rows: int, n_columns: int) -> int:
        n_rows = max(n_rows, 1)
        filling = max(sweeps.TILE, _CELLS_THAT_FILL_A_CARD // n_rows)
        fitting = max(1, self.memory_budget() // (_BYTES_PER_CELL * n_rows))
        width = min(filling, fitting)
        if width > sweeps.TILE:
            width -= width % sweeps.TILE
        return min(n_columns, width)

    def operator(self, matrix: Csr, scale: Array, dtype: str) -> Operator:
        on_card = matrix.to_device(self.device, dtype)
        return sweeps.CupyOperator(self._launcher, on_card, self.device.asarray(scale, "float64"))

    def root_sums(self, a: Array, b: Array, row_weights: Array) -> RootSums:
        return sweeps.root_sums(self._launcher, a, b, row_weights)

    def assign(self, costs: Array, problems: Problems, maximize: bool) -> Assignments:
        return teams.assign(self, self._launcher, costs, problems, maximize)

    def matching_plan(self, a: Neighborhoods, b: Neighborhoods) -> MatchingPlan:
        return teams.CupyMatchingPlan(self, self._launcher, a, b)

    def overlap(self, queries: Csr, index: Csr, n_items: int) -> Array:
        out = self.device.zeros((queries.n_rows, n_items), "int32")
        queries = queries.to_device(self.device)
        # Few queries against many items still fill the card, if each list is cut into slices.
        n_blocks = self._launcher.blocks_for(queries.n_entries * max(n_items, BLOCK))
        self._launcher.launch(
            "overlap",
            ("int",),
            n_blocks,
            query_indptr=queries.indptr,
            features=queries.indices,
            query_counts=queries.values,
            n_queries=queries.n_rows,
            item_indptr=index.indptr,
            items=index.indices,
            item_counts=index.values,
            n_items=n_items,
            n_slices=divide_up(n_blocks, max(queries.n_entries, 1)),
            out=out,
        )
        return out
