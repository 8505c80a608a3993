"""Names for the types that many signatures share."""

from os import PathLike
from typing import Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

Bools: TypeAlias = NDArray[np.bool_]
Bytes: TypeAlias = NDArray[np.uint8]
Int32s: TypeAlias = NDArray[np.int32]
Int64s: TypeAlias = NDArray[np.int64]
Integers: TypeAlias = NDArray[np.integer]
"""These integers may have any width."""
Float64s: TypeAlias = NDArray[np.float64]
Floats: TypeAlias = NDArray[np.floating]
"""These floats have 32 or 64 bits."""

FilePath: TypeAlias = str | PathLike[str]


class TorchDType(Protocol):
    """A `torch.dtype`, described here so that torch need not be imported."""

    @property
    def is_floating_point(self) -> bool: ...


class TorchDevice(Protocol):
    """A `torch.device`."""

    @property
    def type(self) -> str: ...


class CupyDevice(Protocol):
    """A `cupy.cuda.Device`."""

    @property
    def id(self) -> int: ...


FloatType: TypeAlias = str | type[float] | type[np.floating] | np.dtype | TorchDType
"""A float type is float64 or float32, by name or as a type of NumPy or torch."""

DeviceLike: TypeAlias = str | int | TorchDevice | CupyDevice
"""A device is a name like `"cpu"` or `"cuda:1"`, a card's number, or a device of torch or CuPy."""
