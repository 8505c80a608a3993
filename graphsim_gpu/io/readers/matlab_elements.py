"""The elements of a MATLAB file of versions 5 to 7, checked before SciPy reads them.

SciPy's compiled reader believes a file's types and sizes, and a damaged one can crash it. So the
file is rebuilt from what we need and have checked: numbers, sparse matrices, cells and structs.
The layout is that of MathWorks' "MAT-File Format".
"""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...core.errors import damaged_unless
from ...graph.build import require_nodes
from ...runtime.memory import require_memory

_HEADER_BYTES = 128
_DTYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
"""Each type of element that holds numbers has this NumPy type."""
_INT32, _UINT32, _MATRIX, _COMPRESSED = 5, 6, 14, 15
_CELL, _STRUCT, _SPARSE = 1, 2, 5
_NUMERIC_CLASSES = range(6, 16)
_IS_COMPLEX = 0x800
_MAX_DEPTH = 30
_PACKED_BYTES_AT_ONCE = 2**17


class _Element(NamedTuple):
    """One element of a file. `whole` has its tag and its padding too."""

    kind: int
    content: memoryview
    whole: memoryview


def _unpacked(packed: memoryview) -> memoryview:
    """Unpack an element, and refuse it as soon as it outgrows memory."""
    unpacker = zlib.decompressobj()
    unpacked = io.BytesIO()
    for start in range(0, len(packed), _PACKED_BYTES_AT_ONCE):
        unpacked.write(unpacker.decompress(packed[start : start + _PACKED_BYTES_AT_ONCE]))
        require_memory(4 * unpacked.tell(), "a variable, as far as unpacked,", "split the file")
    return unpacked.getbuffer()


class _Checker:
    def __init__(self, byte_order: str) -> None:
        self._order = byte_order

    def elements(self, data: memoryview) -> Iterator[_Element]:
        start = 0
        while start < len(data):
            damaged_unless(start + 8 <= len(data), "it ends within an element")
            kind, size = struct.unpack_from(f"{self._order}II", data, start)
            if kind >> 16:  # A small element has its size and its content within its tag.
                damaged_unless(kind >> 16 <= 4, "a small element is too large")
                content = data[start + 4 : start + 4 + (kind >> 16)]
                stop = start + 8
            else:
                damaged_unless(start + 8 + size <= len(data), "it ends within an element")
                content = data[start + 8 : start + 8 + size]
                stop = start + 8 + size + (0 if kind == _COMPRESSED else -size % 8)
            yield _Element(kind & 0xFFFF, content, data[start:stop])
            start = stop

    def _numbers(self, element: _Element, kind: int | None = None) -> np.ndarray:
        damaged_unless(
            element.kind in _DTYPES and kind in (None, element.kind), "an element has a wrong type"
        )
        return np.frombuffer(element.content, self._order + _DTYPES[element.kind])

    def _check_sparse(self, shape: list[int], parts: list[_Element]) -> None:
        damaged_unless(len(shape) == 2, "a sparse matrix has a wrong shape")
        require_nodes(max(shape))
        rows = self._numbers(parts[0], _INT32)
        offsets = self._numbers(parts[1], _INT32).astype(np.int64)
        rise = len(offsets) == shape[1] + 1 and not offsets[0] and np.all(np.diff(offsets) >= 0)
        damaged_unless(rise and offsets[-1] <= len(rows), "a sparse matrix has wrong offsets")
        rows = rows[: offsets[-1]]
        damaged_unless(np.all((rows >= 0) & (rows < shape[0])), "a sparse matrix has wrong rows")

    def _tagged(self, pieces: list[bytes | memoryview]) -> list[bytes | memoryview]:
        return [struct.pack(f"{self._order}II", _MATRIX, sum(map(len, pieces))), *pieces]

    def checked(self, matrix: _Element, depth: int = 0) -> list[bytes | memoryview] | None:
        """Return the pieces of a variable, cell or field, or `None` if it is of another class."""
        damaged_unless(matrix.kind == _MATRIX and depth <= _MAX_DEPTH, "an element is no array")
        elements = list(self.elements(matrix.content))
        if not elements:
            return None
        flags = self._numbers(elements[0], _UINT32)
        damaged_unless(len(flags) == 2, "an array has wrong flags")
        array_class = flags[0] & 0xFF
        if array_class not in (_CELL, _STRUCT, _SPARSE, *_NUMERIC_CLASSES):
            return None
        shape = self._numbers(elements[1]).tolist()
        damaged_unless(
            elements[1].kind in (_INT32, _UINT32) and min(shape) >= 0, "an array has a wrong shape"
        )
        n_items = math.prod(shape)
        parts = elements[3:]  # After the flags, the shape and the name.
        n_value_parts = 2 if flags[0] & _IS_COMPLEX else 1

        if array_class in _NUMERIC_CLASSES:
            sizes = [len(self._numbers(part)) for part in parts]
            damaged_unless(sizes == [n_items] * n_value_parts, "an array does not fill its shape")
            return [matrix.whole]
        if array_class == _SPARSE:
            damaged_unless(len(parts) == 2 + n_value_parts, "a sparse matrix lacks a part")
            damaged_unless(
                all(part.kind in _DTYPES for part in parts), "an element has a wrong type"
            )
            self._check_sparse(shape, parts)
            return [matrix.whole]
        if array_class == _STRUCT:
            (name_length,) = self._numbers(parts[0], _INT32).tolist()
            damaged_unless(name_length > 0, "a struct has wrong fields")
            n_items *= len(parts[1].content) // name_length
            parts = parts[2:]
        damaged_unless(len(parts) == n_items, "a cell or a struct does not fill its shape")
        if not parts:
            return None
        pieces: list[bytes | memoryview] = [element.whole for element in elements[: -len(parts)]]
        for part in parts:
            pieces += self.checked(part, depth + 1) or self._tagged([])
        return self._tagged(pieces)


def checked_file(data: bytes) -> bytes:
    """Return the file with only what is checked. Damage is a `ValueError` or a `LookupError`."""
    damaged_unless(data[126:_HEADER_BYTES] in (b"IM", b"MI"), "it ends within its header")
    checker = _Checker("<" if data[126:_HEADER_BYTES] == b"IM" else ">")
    pieces: list[bytes | memoryview] = [data[:_HEADER_BYTES]]
    for element in checker.elements(memoryview(data)[_HEADER_BYTES:]):
        if element.kind == _COMPRESSED:
            (element,) = checker.elements(_unpacked(element.content))
        pieces += checker.checked(element) or []
    return b"".join(pieces)
