"""Matrices saved by `numpy.save` and `scipy.sparse.save_npz`. Pickles are never opened."""

import io
import math
import zipfile
from tokenize import TokenError
from typing import Any

import numpy as np

from ...core.errors import GraphsimError, one_line
from ...graph.build import require_nodes
from ...graph.convert import from_object
from ...graph.graph import Graph
from ..source import UNPACKING_ERRORS, ReadOptions, Source, drain

OPTIONS = ()
_DAMAGE = (*UNPACKING_ERRORS, KeyError, IndexError, TypeError, SyntaxError, TokenError)


def _array(source: Source, data: bytes) -> np.ndarray:
    """Unlike `numpy.load`, this allocates nothing for the size that a header claims."""
    stream, layout = io.BytesIO(data), np.lib.format
    first_version = layout.read_magic(stream) == (1, 0)
    read_header = layout.read_array_header_1_0 if first_version else layout.read_array_header_2_0
    shape, by_columns, dtype = read_header(stream)
    if dtype.hasobject:
        raise source.error("it holds pickled objects, which are not opened, for safety")
    if (needed := math.prod(shape) * dtype.itemsize) > len(data) - stream.tell():
        raise source.error(
            f"an array of shape {shape} needs {needed:,} bytes: the file is cut short"
        )
    flat = np.frombuffer(data, dtype, math.prod(shape), stream.tell())
    return flat.reshape(shape, order="F" if by_columns else "C")


def _sparse(source: Source) -> Any:
    from scipy import sparse

    archive = zipfile.ZipFile(io.BytesIO(source.data))
    if "format.npy" not in archive.namelist():
        raise source.error(
            f"this archive holds {len(archive.namelist())} files, and is not from "
            "scipy.sparse.save_npz; a collection is read by read_graphs"
        )
    arrays = {
        name: _array(source, drain(archive.open(name), source.label)) for name in archive.namelist()
    }
    require_nodes(int(arrays["shape.npy"].max()))
    matrix = sparse.load_npz(io.BytesIO(source.data))
    if hasattr(matrix, "check_format"):  # SciPy's compiled code trusts the indices.
        if np.any(np.diff(matrix.indptr) < 0):
            raise ValueError("its row offsets decrease")
        matrix.check_format(full_check=True)
    return matrix


def read(source: Source, options: ReadOptions) -> Graph:
    try:
        matrix = _sparse(source) if source.data.startswith(b"PK") else _array(source, source.data)
    except GraphsimError:
        raise
    except _DAMAGE as error:
        raise source.error(f"the file is cut short or damaged ({one_line(error)})") from None
    return from_object(matrix, options.directed, options.weight, None, None)
