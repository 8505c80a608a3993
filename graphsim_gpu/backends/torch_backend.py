"""The backend for any torch device."""

import os
import threading
import warnings

import numpy as np
import torch

from ..core.devices import Array, Device
from ..core.errors import BackendError
from ..core.sparse import MAX_INT32, Csr
from ..core.types import Int64s
from ..runtime.threads import modules_loaded_before_fork
from .array_assignment import shortest_augmenting_paths
from .array_backend import ArrayBackend, ArrayOperator
from .base import Operator

_warning_filters_lock = threading.Lock()
"""This lock guards `warnings.catch_warnings`, which is not safe in several threads at once."""


def _after_fork() -> None:
    global _warning_filters_lock
    _warning_filters_lock = threading.Lock()
    # OpenMP's threads do not survive a fork, and a child that waits for them hangs.
    torch.set_num_threads(1)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
if "torch" in modules_loaded_before_fork:
    _after_fork()


class _CpuOperator(ArrayOperator):
    def _product(self, block: Array, scratch: Array) -> Array:
        """Multiply into `scratch`, since fresh memory would cost a third of a product's time."""
        return torch.addmm(scratch, self._matrix, block, beta=0, out=scratch)


class TorchBackend(ArrayBackend):
    name = "torch"
    out_of_memory = (torch.OutOfMemoryError,)

    def __init__(self, device_name: str | None) -> None:
        device_name = device_name or "cpu"
        try:
            probe = torch.zeros(1, device=device_name)
        except (RuntimeError, AssertionError, ImportError) as error:
            reason = str(error).splitlines()[0]
            raise BackendError(f"torch cannot use device {device_name!r}: {reason}") from error
        self.device = Device("torch", str(probe.device))

    @staticmethod
    def current_card() -> str | None:
        return f"cuda:{torch.cuda.current_device()}" if torch.cuda.is_available() else None

    def describe(self) -> str:
        name = self.device.name
        card = f" ({torch.cuda.get_device_name(name)})" if self.device.is_cuda else ""
        return f"torch {torch.__version__} on {name}{card}"

    def is_at_fault(self, error: Exception) -> bool:
        """Tell whether the device failed. cuBLAS and cuSPARSE raise a plain `RuntimeError`."""
        if isinstance(error, getattr(torch, "AcceleratorError", ())):
            return True
        return isinstance(error, RuntimeError) and str(error).startswith(("CUDA", "cusolver"))

    def free_bytes(self) -> int:
        if not self.device.is_cuda:
            return super().free_bytes()
        name = self.device.name
        free, _ = torch.cuda.mem_get_info(name)
        cached = torch.cuda.memory_reserved(name) - torch.cuda.memory_allocated(name)
        return int(free + cached)

    def release_memory(self) -> None:
        torch.cuda.empty_cache()

    def empty(self, shape: tuple[int, ...], dtype: str) -> Array:
        if not self.device.is_cpu:
            return super().empty(shape, dtype)
        # NumPy asks for huge pages, in which scattered reads are much faster. torch does not.
        return torch.from_numpy(np.empty(shape, dtype))

    def operator(self, matrix: Csr, scale: Array, dtype: str) -> Operator:
        with _warning_filters_lock, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sparse (CSR tensor support|invariant checks)")
            sparse = self._sparse_tensor(matrix.to_device(self.device, dtype), dtype)
        make = _CpuOperator if self.device.is_cpu else ArrayOperator
        return make(sparse, self.device.asarray(scale, dtype))

    def _sparse_tensor(self, matrix: Csr, dtype: str) -> torch.Tensor:
        shape = (matrix.n_rows, matrix.n_rows)
        values = matrix.values
        if values is None:
            values = self.device.zeros(matrix.n_entries, dtype).add_(1)
        if not self.device.has_float64:  # MPS, which has no CSR product either.
            entries = torch.stack([matrix.entry_rows(), matrix.indices.long()])
            return torch.sparse_coo_tensor(
                entries, values, shape, device=values.device, is_coalesced=True
            )
        index_type = torch.int32 if matrix.n_entries <= MAX_INT32 else torch.int64
        indptr = matrix.indptr.to(index_type)
        indices = matrix.indices.to(index_type)
        return torch.sparse_csr_tensor(indptr, indices, values, shape, device=values.device)

    def solve_batch(self, costs: Array, n_rows: Int64s) -> Array:
        return shortest_augmenting_paths(costs, n_rows)
