"""MATLAB files up to version 7. Matrices may lie in variables, in cells or in a struct's fields."""

import io
import struct
import warnings
import zlib
from collections.abc import Iterator

import numpy as np
import scipy.io

from ...core.devices import Array
from ...core.errors import reporting_damage
from ...graph.graphset import GraphSet
from ..options import ReadOptions
from ..source import Source
from .arrays import read_arrays
from .matlab_elements import checked_file

OPTIONS = ("member",)
_SIGNS_OF_DAMAGE = (
    scipy.io.matlab.MatReadError,
    ValueError,
    LookupError,
    TypeError,
    OSError,
    OverflowError,
    MemoryError,
    NotImplementedError,
    struct.error,
    zlib.error,
)


def _arrays_within(path: str, place: str, array: Array) -> Iterator[tuple[str, Array]]:
    """Yield each array of numbers, under a name like `study.subjects.fc:3`.

    Args:
        path: The variable and the fields that lead here.
        place: The positions in the cells and in the arrays of structs on the way.
    """
    if not (array.dtype.names or array.dtype.hasobject):
        if min(array.shape):
            yield path + place, array
        return
    items = np.ravel(array, order="F")
    for position, item in enumerate(items):
        own_place = place if len(items) == 1 else f"{place}:{position}"
        if not array.dtype.names:
            yield from _arrays_within(path, own_place, item)
        for field in array.dtype.names or ():
            yield from _arrays_within(f"{path}.{field}", own_place, item[field])


def read(source: Source, options: ReadOptions) -> GraphSet:
    is_version_4 = 0 in source.data[:4]
    with reporting_damage("the MATLAB file", *_SIGNS_OF_DAMAGE):
        data = source.data if is_version_4 else checked_file(source.data)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # SciPy's, such as about a name that repeats.
            variables = scipy.io.loadmat(io.BytesIO(data))
    arrays: dict[str, Array] = {}
    for name, value in variables.items():
        if not name.startswith("__"):  # Those are SciPy's own notes.
            arrays.update(_arrays_within(name, "", value))
    return read_arrays(arrays, source, options, stacks_along_last=True)
