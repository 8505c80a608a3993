"""The tuned GPU backend: CuPy arrays, and the CUDA kernels in `kernels/`."""

import math
from typing import Any

import cupy
import numpy as np

from ...core.devices import Array, Device, cast, to_host
from ...core.errors import BackendError, one_line
from ...core.segments import offsets_of
from ...core.sparse import Csr
from ..base import Backend, MatchingPlan, Neighborhoods, Operator, Problems, RootSums, Step
from . import teams
from .launch import BLOCK, Launcher, c_type, constant

_TILE, _SEGMENT = constant("sweep.cu", "TILE"), constant("sweep.cu", "SEGMENT")
NARROW_OFFSETS_UP_TO = 2**31 - 1
_CELLS_THAT_FILL_A_CARD = 2**24
_BYTES_PER_CELL = 40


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

    def __init__(self, device: str | None) -> None:
        if device is not None and not device.startswith("cuda"):
            raise BackendError(f"backend 'cupy' runs on NVIDIA cards, but device is {device!r}")
        card = Device("cupy", device or "cuda").index
        _check_installation(card)
        self.device = Device("cupy", f"cuda:{card}")
        self._properties = cupy.cuda.runtime.getDeviceProperties(card)
        self._launch = Launcher(self._properties["multiProcessorCount"])

    def describe(self) -> str:
        card, runtime = self._properties, cupy.cuda.runtime
        return (
            f"CuPy {cupy.__version__} on {self.device.name} ({card['name'].decode()}, "
            f"sm_{card['major']}{card['minor']}, {card['totalGlobalMem'] / 1e9:.0f} GB), "
            f"driver {runtime.driverGetVersion()}, runtime {runtime.runtimeGetVersion()}, "
            f"NVRTC {'.'.join(map(str, cupy.cuda.nvrtc.getVersion()))}"
        )

    def free_bytes(self) -> int:
        pool = cupy.get_default_memory_pool()
        with self.device.activate():
            free = cupy.cuda.runtime.memGetInfo()[0] + pool.free_bytes()
            return min(free, pool.get_limit() - pool.used_bytes()) if pool.get_limit() else free

    def release_memory(self) -> None:
        cupy.get_default_memory_pool().free_all_blocks()

    def block_width(self, n_rows: int, n_columns: int) -> int:
        n_rows = max(n_rows, 1)
        filling = max(_TILE, _CELLS_THAT_FILL_A_CARD // n_rows)
        width = min(filling, max(1, self.budget() // (_BYTES_PER_CELL * n_rows)))
        return min(n_columns, width - width % _TILE if width > _TILE else width)

    def operator(self, matrix: Csr, scale: Array, dtype: str) -> Operator:
        matrix = matrix.to_device(self.device, dtype)
        lengths = matrix.row_lengths()
        first_segments = offsets_of((lengths > _SEGMENT) * ((lengths + _SEGMENT - 1) // _SEGMENT))
        indptr = cast(
            matrix.indptr, "int32" if matrix.n_entries <= NARROW_OFFSETS_UP_TO else "int64"
        )
        rows = indptr, matrix.indices, matrix.values, first_segments, matrix.n_rows
        return Operator((rows, int(first_segments[-1])), self.device.asarray(scale, "float64"))

    def _sweep(
        self, operator: Operator, term: Any, columns: Any, seeds: Any, total: Any, out: Array
    ) -> Array:
        """Any of the three kinds of sweep. Returns the partial results of its blocks."""
        (rows, n_segments), (n_rows, width), launch = operator.matrix, out.shape, self._launch
        summed = out if total is None else total
        types, lanes = (c_type(rows[0]), c_type(out), c_type(summed)), -(-width // _TILE) * _TILE
        arguments = (
            *rows,
            width,
            term,
            columns,
            self.empty((n_segments, width), summed.dtype.name),
        )
        if n_segments:
            launch("sum_segments", types, launch.blocks_for(n_segments * lanes), *arguments)
        blocks = launch.blocks_for(n_rows * lanes)
        partials = self.empty((2, blocks), "float64")
        launch("sweep_rows", types, blocks, *arguments, operator.scale, seeds, total, out, partials)
        return partials

    def _folded(self, partials: Array, n_maxima: int) -> np.ndarray:
        count, length = partials.shape
        results = self.empty((count,), "float64")
        self._launch("fold", ("double",), count, partials, length, n_maxima, results)
        return to_host(results)

    def multiply(self, operator: Operator, block: Array, out: Array) -> None:
        self._sweep(operator, block, None, None, None, out)

    def sweep(self, operator: Operator, term: Array, total: Array, out: Array) -> Step:
        partials = self._sweep(operator, term, None, None, total, out)
        return Step(*map(math.sqrt, self._folded(partials, 1)))

    def first_sweep(
        self, operator: Operator, columns: Array, seeds: Array, total: Array, out: Array
    ) -> Step:
        partials = self._sweep(operator, None, columns, seeds, total, out)
        return Step(*map(math.sqrt, self._folded(partials, 1)))

    def root_sums(self, a: Array, b: Array, row_weights: Array) -> RootSums:
        blocks = self._launch.blocks_for(a.size)
        partials = self.empty((3, blocks), "float64")
        self._launch(
            "root_sums", (c_type(a),), blocks, a, b, row_weights, a.size, a.shape[1], partials
        )
        return RootSums(*self._folded(partials, 0).tolist())

    def assign(self, costs: Array, problems: Problems, maximize: bool) -> tuple[Array, Array]:
        return teams.assign(self, self._launch, costs, problems, maximize)

    def matching_plan(self, a: Neighborhoods, b: Neighborhoods) -> MatchingPlan:
        return teams.Plan(self, self._launch, a, b)

    def overlap(self, queries: Csr, index: Csr, n_items: int) -> Array:
        out, ours = (
            self.device.zeros((queries.n_rows, n_items), "int32"),
            queries.to_device(self.device),
        )
        # Few queries against many items still fill the card, if each list is cut into slices.
        blocks = self._launch.blocks_for(queries.n_entries * max(n_items, BLOCK))
        n_slices = -(-blocks // max(queries.n_entries, 1))
        arguments = ours.indptr, ours.indices, ours.values, ours.n_rows, index.indptr, index.indices
        self._launch("overlap", ("int",), blocks, *arguments, index.values, n_items, n_slices, out)
        return out
