"""NumPy's masked arrays and torch's masked tensors, which hide values that are still there."""

import numpy as np

from .devices import Array, is_instance_of


def split_mask(array: Array) -> tuple[Array, Array | None]:
    """Return the plain array, and which of its values are hidden, if it has a mask."""
    if is_instance_of(array, "torch.masked", "MaskedTensor"):
        return array.get_data().to_dense(), ~array.get_mask().to_dense()
    if is_instance_of(array, "numpy.ma", "MaskedArray"):
        return array.data, np.ma.getmaskarray(array)
    return array, None
