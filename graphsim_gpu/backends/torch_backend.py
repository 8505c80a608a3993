"""The backend for any torch device."""

import os
import threading
import warnings

import numpy as np
import torch

from ..core.devices import Array, Device
from ..core.errors import BackendError
from ..core.sparse import MAX_INT32, Csr
from ..runtime.threads import modules_loaded_before_fork
from .array_assignment import shortest_augmenting_paths
from .array_backend import ArrayBackend
from .base import Operator

_warning_filters = threading.Lock()


def _after_fork() -> None:
    global _warning_filters
    _warning_filters = threading.Lock()
    # OpenMP's threads do not survive a fork, and a child that waits for them hangs.
    torch.set_num_threads(1)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
if "torch" in modules_loaded_before_fork:
    _after_fork()


class TorchBackend(ArrayBackend):
    name = "torch"
    out_of_memory = (torch.OutOfMemoryError,)
    failures = (torch.AcceleratorError,) if hasattr(torch, "AcceleratorError") else ()

    def __init__(self, device: str | None) -> None:
        device = device or ("cuda" if torch.cuda.is_available() else "cpu")
        try:
            self.device = Device("torch", str(torch.zeros(1, device=device).device))
        except (RuntimeError, AssertionError, ImportError) as error:
            reason = str(error).splitlines()[0]
            raise BackendError(f"torch cannot use device {device!r}: {reason}") from error

    def describe(self) -> str:
        device = self.device.name
        card = f" ({torch.cuda.get_device_name(device)})" if device.startswith("cuda") else ""
        return f"torch {torch.__version__} on {device}{card}"

    def free_bytes(self) -> int:
        device = self.device.name
        if not device.startswith("cuda"):
            return super().free_bytes()
        cached = torch.cuda.memory_reserved(device) - torch.cuda.memory_allocated(device)
        return int(torch.cuda.mem_get_info(device)[0] + cached)

    def release_memory(self) -> None:
        torch.cuda.empty_cache()

    def operator(self, matrix: Csr, scale: Array, dtype: str) -> Operator:
        matrix = matrix.to_device(self.device, dtype)
        values, shape = matrix.values, (matrix.n_rows, matrix.n_rows)
        if values is None:
            values = self.device.zeros(matrix.n_entries, dtype).add_(1)
        with _warning_filters, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sparse (CSR tensor support|invariant checks)")
            if not self.device.has_float64:  # MPS, which has no CSR product either.
                entries = torch.stack([matrix.entry_rows(), matrix.indices.long()])
                sparse = torch.sparse_coo_tensor(
                    entries, values, shape, device=values.device, is_coalesced=True
                )
            else:
                index = torch.int32 if matrix.n_entries <= MAX_INT32 else torch.int64
                indptr, indices = matrix.indptr.to(index), matrix.indices.to(index)
                sparse = torch.sparse_csr_tensor(
                    indptr, indices, values, shape, device=values.device
                )
        return Operator(sparse, self.device.asarray(scale, dtype))

    def multiply(self, operator: Operator, block: Array, out: Array) -> None:
        torch.mul(operator.matrix @ block, operator.scale[:, None], out=out)

    def solve_batch(self, costs: Array, n_rows: np.ndarray) -> Array:
        return shortest_augmenting_paths(costs, n_rows)
