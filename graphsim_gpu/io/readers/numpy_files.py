"""Matrices from NumPy's `save` and `savez`, and SciPy's `save_npz`. Pickles are never opened."""

import io
import math
import zipfile
from tokenize import TokenError
from typing import TYPE_CHECKING

import numpy as np

from ...core.errors import reporting_damage
from ...graph.build import require_nodes
from ...graph.graphset import GraphSet
from ...runtime.memory import require_memory
from ...runtime.threads import run_in_threads
from ..options import ReadOptions
from ..source import UNPACKING_ERRORS, Source
from ..tables.frames import table_of
from ..tables.table import Table
from .arrays import read_arrays

if TYPE_CHECKING:
    from scipy.sparse import sparray

OPTIONS = ("member", "weight", "edge_label", "source", "target")
_LONGEST_HEADER = 2**16
_BYTES_IN_CACHE = 2**18
_SIGNS_OF_DAMAGE = (*UNPACKING_ERRORS, KeyError, IndexError, TypeError, SyntaxError, TokenError)


def _parse_array(source: Source, data: bytes | np.ndarray) -> np.ndarray:
    """Parse an array. Unlike `numpy.load`, this allocates nothing for the size that is claimed.

    Pickled objects give an empty array of objects.
    """
    stream = io.BytesIO(bytes(data[:_LONGEST_HEADER]))
    if np.lib.format.read_magic(stream) == (1, 0):
        shape, by_columns, dtype = np.lib.format.read_array_header_1_0(stream)
    else:
        shape, by_columns, dtype = np.lib.format.read_array_header_2_0(stream)
    if dtype.hasobject:
        return np.empty(0, object)
    needed = math.prod(shape) * dtype.itemsize
    if needed > len(data) - stream.tell():
        raise source.error(
            f"an array of shape {shape} needs {needed:,} bytes: the file is cut short"
        )
    flat = np.frombuffer(data, dtype, math.prod(shape), stream.tell())
    return flat.reshape(shape, order="F" if by_columns else "C")


def _read_member(source: Source, member: zipfile.ZipInfo) -> np.ndarray:
    """Read an archive's member straight into one array, which the graph can keep."""
    data = np.empty(member.file_size, np.uint8)
    size = 0
    with zipfile.ZipFile(io.BytesIO(source.data)).open(member) as stream:
        while chunk := stream.read(_BYTES_IN_CACHE):
            data[size : size + len(chunk)] = np.frombuffer(chunk, np.uint8)
            size += len(chunk)
    return _parse_array(source, data[:size])


def _arrays_in_archive(source: Source) -> dict[str, np.ndarray]:
    members = zipfile.ZipFile(io.BytesIO(source.data)).infolist()
    names = [member.filename.removesuffix(".npy") for member in members]
    needed = 2 * sum(member.file_size for member in members)
    require_memory(needed, f"{source.label}, unpacked,", "check that this is its true size")
    return dict(zip(names, run_in_threads(_read_member, [(source, item) for item in members])))


def _sparse_matrix(source: Source, arrays: dict[str, np.ndarray]) -> "sparray":
    """Make a sparse matrix of arrays that are checked first, since SciPy believes their claims."""
    from scipy import sparse

    require_nodes(int(arrays["shape"].max()))
    shape = tuple(arrays["shape"].tolist())
    layout = arrays["format"].astype(str).item()
    if layout in ("csr", "csc"):  # `from_matrix` checks the structure of these, and of COO.
        make = sparse.csr_array if layout == "csr" else sparse.csc_array
        return make((arrays["data"], arrays["indices"], arrays["indptr"]), shape)
    if layout == "coo" and "row" in arrays:
        return sparse.coo_array((arrays["data"], (arrays["row"], arrays["col"])), shape)

    matrix = sparse.load_npz(io.BytesIO(source.data))
    if hasattr(matrix, "check_format"):  # Its compiled code also trusts the indices.
        if np.any(np.diff(matrix.indptr) < 0):
            raise ValueError("its row offsets decrease")
        matrix.check_format(full_check=True)
    return matrix


def _arrays_in(source: Source) -> "dict[str, np.ndarray | sparray]":
    if not source.data.startswith(b"PK"):
        return {source.stem: _parse_array(source, source.data)}
    arrays = _arrays_in_archive(source)
    if {"format", "shape"} <= arrays.keys():
        return {source.stem: _sparse_matrix(source, arrays)}
    return arrays


def _edges_in(array: "np.ndarray | sparray") -> np.ndarray | None:
    """Return an array that is too narrow for a matrix, with a row for each edge."""
    if not isinstance(array, np.ndarray) or array.ndim != 2 or array.dtype.kind not in "iufU":
        return None
    n_rows, width = array.shape
    if n_rows == 2 < width:  # PyG's edge_index has this shape.
        return array.T if width > 3 else array
    return array if width in (2, 3) and n_rows != width else None


def read(source: Source, options: ReadOptions) -> GraphSet | Table:
    with reporting_damage("the file", *_SIGNS_OF_DAMAGE):
        arrays = _arrays_in(source)
    if arrays and all(array.dtype.hasobject for array in arrays.values()):
        raise source.error("it holds pickled objects, which are not opened, for safety")
    if len(arrays) == 1 and (edges := _edges_in(*arrays.values())) is not None:
        return table_of(edges)
    options.refuse_all_but(("member",), "npy")
    return read_arrays(arrays, source, options)
