"""Where arrays live. NumPy, torch and CuPy are told apart without importing any that is unused."""

import sys
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = Any
"""An array belongs to NumPy, torch or CuPy. Code for the host alone uses NumPy's own types."""


@dataclass(frozen=True)
class Device:
    """A processor, together with the framework whose arrays live on it.

    Attributes:
        framework: `"numpy"`, `"torch"` or `"cupy"`.
        name: As torch writes it, such as `"cpu"`, `"cuda:1"` or `"mps"`.
    """

    framework: str = "numpy"
    name: str = "cpu"

    @property
    def is_cpu(self) -> bool:
        return self.name == "cpu"

    @property
    def is_cuda(self) -> bool:
        return self.name.startswith("cuda")

    @property
    def has_float64(self) -> bool:
        """Tell whether there is float64. Apple's GPUs have none, and use float32 in its place."""
        return not self.name.startswith("mps")

    @property
    def index(self) -> int:
        """Return the number of the card, which is 0 if the name has none."""
        return int(self.name.partition(":")[2] or 0)

    @property
    def xp(self) -> ModuleType:
        """Return the framework's array-API namespace."""
        if self.framework == "torch":
            import array_api_compat.torch

            return array_api_compat.torch
        if self.framework == "cupy":
            import array_api_compat.cupy

            return array_api_compat.cupy
        return np

    def activate(self) -> AbstractContextManager[object]:
        """Make this the current card, since CuPy computes there whichever holds the operands."""
        if self.framework == "cupy":
            return sys.modules["cupy"].cuda.Device(self.index)
        return nullcontext()

    def asarray(self, array: Array, dtype: str | None = None) -> Array:
        """Return an array of any framework as a contiguous one here, copied only if need be."""
        if self.framework == "numpy":
            return np.asarray(to_host(array), dtype=dtype, order="C")

        source = device_of(array)
        if source.framework == "torch":
            array = array.detach()
        own_dtype = None
        if dtype or not self.has_float64:
            own_dtype = self._own_dtype(dtype or dtype_name(array))
        if source.framework != self.framework:
            array = self._from_other_framework(array, source, dtype)

        if self.framework == "torch":
            return self.xp.as_tensor(array, dtype=own_dtype, device=self.name).contiguous()
        with self.activate():
            return sys.modules["cupy"].asarray(array, dtype=own_dtype, order="C")

    def zeros(self, shape: int | tuple[int, ...], dtype: str) -> Array:
        return self._create("zeros", shape, dtype)

    def empty(self, shape: int | tuple[int, ...], dtype: str) -> Array:
        return self._create("empty", shape, dtype)

    def arange(self, stop: int) -> Array:
        return self._create("arange", stop, "int64")

    def _own_dtype(self, dtype: str) -> object:
        """Return the framework's object for the type of this name."""
        if dtype == "float64" and not self.has_float64:
            dtype = "float32"
        return getattr(self.xp, dtype)

    def _from_other_framework(self, array: Array, source: "Device", dtype: str | None) -> Array:
        if source.is_cuda and self.is_cuda:
            if dtype_name(array) == "bfloat16":  # CuPy has no such type.
                array = array.float()
            with source.activate():
                return self.xp.from_dlpack(array)
        # torch refuses read-only memory, a foreign byte order, and odd or negative strides. NumPy
        # calls an array contiguous whatever the strides of its axes of length 1.
        host = to_host(array)
        host = writable(np.asarray(host, dtype or host.dtype.newbyteorder("=")))
        has_odd_stride = any(stride < 0 or stride % host.itemsize for stride in host.strides)
        return host.copy() if has_odd_stride else host

    def _create(self, function: str, size: int | tuple[int, ...], dtype: str) -> Array:
        placement = {"device": self.name} if self.framework == "torch" else {}
        with self.activate():
            return getattr(self.xp, function)(size, dtype=self._own_dtype(dtype), **placement)


HOST = Device()
"""NumPy's arrays live here. A torch tensor on the CPU is not on `HOST`, though it `is_cpu`."""


def is_instance_of(obj: object, module: str, class_name: str) -> bool:
    """Do `isinstance` without an import: no object has a class that nobody has imported."""
    return isinstance(obj, getattr(sys.modules.get(module), class_name, ()))


def device_of(array: Array) -> Device:
    """Return where `array` lives. Anything that is not a torch or CuPy array counts as NumPy's."""
    if isinstance(array, np.ndarray):
        return HOST
    if is_instance_of(array, "torch", "Tensor"):
        return Device("torch", str(array.device))
    if is_instance_of(array, "cupy", "ndarray"):
        return Device("cupy", f"cuda:{array.device.id}")
    return HOST


def result_device(*inputs: Device) -> Device:
    """Return where results go: to the first input on a GPU, else the first that is not NumPy's."""
    return min(inputs, key=lambda device: (device.is_cpu, device == HOST), default=HOST)


def namespace(array: Array) -> ModuleType:
    """Return the array-API namespace whose functions take `array`."""
    return device_of(array).xp


def to_host(array: Array) -> np.ndarray:
    """Return `array` as a NumPy array, which shares its memory if it is on the CPU already."""
    framework = device_of(array).framework
    if framework == "cupy":
        return array.get()
    if framework == "torch":
        tensor = array.detach().cpu().resolve_neg()
        if dtype_name(tensor) == "bfloat16":  # NumPy has no such type.
            tensor = tensor.float()
        return tensor.numpy()
    return np.asarray(array)


def inverses_of(matrices: Array) -> Array:
    """Invert a stack of matrices by factoring them as they stand, which decides the pivots.

    CuPy hands its rows to cuBLAS as columns, and so would factor their transposes.
    """
    xp = namespace(matrices)
    if device_of(matrices).framework == "cupy":
        return xp.matrix_transpose(xp.linalg.inv(xp.matrix_transpose(matrices)))
    return xp.linalg.inv(matrices)


def dtype_name(array: Array) -> str:
    """Return the name of an array's type, such as `"float64"`, which all frameworks share."""
    return getattr(array.dtype, "name", None) or str(array.dtype).removeprefix("torch.")


def cast(array: Array, dtype: str) -> Array:
    """Return `array` with this type, contiguous and on its own device."""
    return device_of(array).asarray(array, dtype)


def writable(array: np.ndarray) -> np.ndarray:
    """Return `array` if it is contiguous, aligned and writable, and else such a copy."""
    if type(array) is np.ndarray and array.flags.carray and array.flags.writeable:
        return array  # This is several times as fast as `require`.
    return np.require(array, requirements=["C", "A", "W"])


def largest(values: Array) -> float:
    """Return the largest of some non-negative values, or 0 if there are none."""
    return float(values.max()) if values.shape[0] else 0.0
