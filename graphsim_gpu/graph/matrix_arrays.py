"""The arrays inside a dense or sparse matrix of NumPy, SciPy, torch or CuPy."""

import sys
from typing import NamedTuple

import numpy as np

from ..core.devices import HOST, Array, cast, device_of, namespace
from ..core.errors import InputError
from ..core.segments import are_offsets, offsets_of, segment_ids
from ..runtime.bulk import value_range


class MatrixArrays(NamedTuple):
    """A matrix's own arrays, which are still the caller's. Entries may repeat, in any order.

    Attributes:
        layout: `"csr"`, `"csc"` or `"coo"`.
        major: The offsets of the rows, those of the columns, or each entry's row.
        minor: Each entry's other coordinate.
    """

    layout: str
    major: Array
    minor: Array
    values: Array

    def coordinates(self) -> tuple[Array, Array]:
        """Return each entry's row and column."""
        if self.layout == "coo":
            return self.major, self.minor
        majors = segment_ids(cast(self.major, "int64"))
        return (majors, self.minor) if self.layout == "csr" else (self.minor, majors)


def is_sparse(obj: object, module: str) -> bool:
    return module in sys.modules and bool(sys.modules[module].issparse(obj))


def _arrays_in_tensor(tensor: Array) -> MatrixArrays:
    layout = str(tensor.layout).removeprefix("torch.sparse_")
    tensor = tensor.detach()
    if layout == "csr":
        return MatrixArrays(layout, tensor.crow_indices(), tensor.col_indices(), tensor.values())
    if layout == "csc":
        return MatrixArrays(layout, tensor.ccol_indices(), tensor.row_indices(), tensor.values())
    entries = tensor.to_sparse_coo()
    # torch's documented way to the entries without sorting them.
    rows, columns = entries._indices()  # noqa: SLF001
    return MatrixArrays("coo", rows, columns, entries._values())  # noqa: SLF001


def arrays_in(matrix: Array) -> MatrixArrays:
    if is_sparse(matrix, "scipy.sparse") or is_sparse(matrix, "cupyx.scipy.sparse"):
        if matrix.format == "coo":
            return MatrixArrays("coo", matrix.row, matrix.col, matrix.data)
        if matrix.format != "csc":
            matrix = matrix.tocsr()
        return MatrixArrays(matrix.format, matrix.indptr, matrix.indices, matrix.data)
    device = device_of(matrix)
    if device.framework == "torch" and str(matrix.layout) != "torch.strided":
        if not matrix.dense_dim():
            return _arrays_in_tensor(matrix)
        matrix = matrix.to_dense()
    dense = np.asarray(matrix) if device == HOST else device.asarray(matrix)
    rows, columns = device.xp.nonzero(dense)
    return MatrixArrays("coo", rows, columns, dense[rows, columns])


def check_structure(stored: MatrixArrays, n_nodes: int) -> None:
    """Refuse arrays that make no matrix, as the libraries allow, since kernels check no bounds."""
    n_entries = stored.values.shape[0]
    coordinates = [stored.minor]
    if stored.layout == "coo":
        coordinates.append(stored.major)
    elif stored.major.shape[0] != n_nodes + 1 or not are_offsets(stored.major, n_entries):
        raise InputError("this sparse matrix is malformed: its offsets do not match its entries")
    for positions in coordinates:
        lowest, highest = value_range(positions)
        if positions.shape[0] != n_entries or lowest < 0 or highest >= n_nodes:
            raise InputError("this sparse matrix is malformed: it has entries outside its shape")


def filtered(stored: MatrixArrays, keep: Array) -> MatrixArrays:
    if namespace(keep).all(keep):
        return stored
    if stored.layout == "coo":
        major = stored.major[keep]
    else:
        major = offsets_of(keep)[cast(stored.major, "int64")]
    return MatrixArrays(stored.layout, major, stored.minor[keep], stored.values[keep])
