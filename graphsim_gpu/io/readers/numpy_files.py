"""Matrices saved by `numpy.save` and `scipy.sparse.save_npz`. Pickles are never opened."""

import io
import math
import zipfile
from tokenize import TokenError
from typing import TYPE_CHECKING

import numpy as np

from ...core.errors import GraphsimError, one_line
from ...graph.build import require_nodes
from ...graph.convert import from_matrix
from ...graph.graph import Graph
from ..options import ReadOptions
from ..source import UNPACKING_ERRORS, Source, read_all

if TYPE_CHECKING:
    from scipy.sparse import sparray

OPTIONS = ()
_SIGNS_OF_DAMAGE = (*UNPACKING_ERRORS, KeyError, IndexError, TypeError, SyntaxError, TokenError)


def _parse_array(source: Source, data: bytes) -> np.ndarray:
    """Unlike `numpy.load`, this allocates nothing for the size that a header claims."""
    stream = io.BytesIO(data)
    if np.lib.format.read_magic(stream) == (1, 0):
        shape, by_columns, dtype = np.lib.format.read_array_header_1_0(stream)
    else:
        shape, by_columns, dtype = np.lib.format.read_array_header_2_0(stream)
    if dtype.hasobject:
        raise source.error("it holds pickled objects, which are not opened, for safety")
    needed = math.prod(shape) * dtype.itemsize
    if needed > len(data) - stream.tell():
        raise source.error(
            f"an array of shape {shape} needs {needed:,} bytes: the file is cut short"
        )
    flat = np.frombuffer(data, dtype, math.prod(shape), stream.tell())
    return flat.reshape(shape, order="F" if by_columns else "C")


def _parse_sparse(source: Source) -> "sparray":
    from scipy import sparse

    archive = zipfile.ZipFile(io.BytesIO(source.data))
    members = archive.namelist()
    if "format.npy" not in members:
        raise source.error(
            f"this archive holds {len(members)} files, and is not from "
            "scipy.sparse.save_npz; a collection is read by read_graphs"
        )
    # SciPy believes what the members claim, so each is checked before it gets them.
    arrays = {
        name: _parse_array(source, read_all(archive.open(name), source.label)) for name in members
    }
    require_nodes(int(arrays["shape.npy"].max()))
    matrix = sparse.load_npz(io.BytesIO(source.data))
    if hasattr(matrix, "check_format"):  # Its compiled code also trusts the indices.
        if np.any(np.diff(matrix.indptr) < 0):
            raise ValueError("its row offsets decrease")
        matrix.check_format(full_check=True)
    return matrix


def read(source: Source, options: ReadOptions) -> Graph:
    try:
        is_archive = source.data.startswith(b"PK")
        matrix = _parse_sparse(source) if is_archive else _parse_array(source, source.data)
    except GraphsimError:
        raise
    except _SIGNS_OF_DAMAGE as error:
        raise source.error(f"the file is cut short or damaged ({one_line(error)})") from None
    return from_matrix(matrix, options.directed, options.weighted)
