"""The caller's cost matrices: checked, and handed out in parts of bounded size."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from itertools import chain, compress
from operator import attrgetter

import numpy as np

from ...backends.problems import Problems
from ...backends.workload import Operation, Workload
from ...core.devices import HOST, Array, Device, device_of, dtype_name, result_device
from ...core.errors import InputError, InputTypeError
from ...core.masks import split_mask
from ...core.segments import Range, chunk_ranges, chunk_segments, offsets_of


class Costs(ABC):
    """A caller's cost matrices, whether they came as one array or as a list.

    Attributes:
        matrices: An array or a list, whose item i is problem i.
        origin: Where they are, and so where results go.
        most_entries: The most entries that one problem has.
    """

    matrices: Array
    origin: Device
    is_integer: bool
    n_entries: int
    most_entries: int

    def workload(self) -> Workload:
        seconds = 3e-6 * len(self.matrices) + 5e-8 * self.n_entries
        largest_share = self.most_entries / max(self.n_entries, 1)
        return Workload(seconds, (Operation.ASSIGNMENTS,), 8 * self.n_entries, largest_share)

    @abstractmethod
    def parts(self, most_entries: int) -> list[Range]:
        """Cut the problems into ranges of at most `most_entries`. A larger problem stands alone."""

    @abstractmethod
    def flatten(self, part: Range, device: Device, dtype: str) -> tuple[Array, Problems]:
        """Return these problems as `Backend.assign` takes them."""

    @abstractmethod
    def split_columns(self, columns: Array) -> Array:
        """Return the columns of all rows, divided by problem as the costs were."""


def as_costs(costs: object, forbidden: float) -> Costs:
    """Check the caller's costs and wrap them. A masked cost becomes `forbidden`."""
    _refuse_sparse(costs, "costs")
    if hasattr(costs, "shape") and "object" not in str(getattr(costs, "dtype", "")):
        return _Stack(_unmasked(costs, forbidden))
    if not isinstance(costs, Iterable):
        raise InputTypeError(f"costs is {costs!r}; give an array or a list of matrices")
    return _List(list(costs), forbidden)


def _refuse_sparse(costs: object, subject: str) -> None:
    """Refuse a sparse matrix, since libraries disagree on what a missing entry means."""
    is_sparse_tensor = "sparse" in str(getattr(costs, "layout", ""))
    if is_sparse_tensor or hasattr(costs, "tocoo"):
        raise InputTypeError(
            f"{subject} is a sparse matrix, whose missing entries could cost 0 or be forbidden; "
            "make it dense, with 0 or inf in their place. For large sparse problems, see "
            "scipy.sparse.csgraph.min_weight_full_bipartite_matching"
        )


def _is_integer(array: Array) -> bool:
    return dtype_name(array).startswith(("int", "uint", "bool"))


def _unmasked(costs: object, forbidden: float) -> Array:
    """Return the costs with `forbidden` for the masked ones, which makes integers floats."""
    values, is_hidden = split_mask(costs)
    if is_hidden is None or not is_hidden.any():
        return values
    device = device_of(values)
    if _is_integer(values):
        values = device.asarray(values, "float64")
        if (abs(values[~is_hidden]) >= 2**53).any():
            raise InputError("masked integer costs must be under 2**53 in size, to stay exact")
    return device.xp.where(is_hidden, device.xp.full_like(values, forbidden), values)


def _as_array(costs: object, subject: str, n_dimensions: int) -> Array:
    _refuse_sparse(costs, subject)
    device = device_of(costs)
    try:
        array = np.asarray(costs) if device == HOST else device.asarray(costs)
    except ValueError:
        raise InputError(f"{subject} has rows of different lengths") from None
    if array.shape == (0,):
        array = array.reshape((0,) * n_dimensions)
    if array.ndim != n_dimensions:
        raise InputError(
            f"{subject} has shape {tuple(array.shape)}; give a (batch, rows, columns) array or a "
            "list of matrices. For a single matrix, pass [matrix]"
        )
    if not (_is_integer(array) or "float" in dtype_name(array)):
        raise InputTypeError(f"{subject} holds {array.dtype}; use real numbers or 64-bit integers")
    return array


class _Stack(Costs):
    """Cost matrices in one array of the shape (problem, row, column)."""

    def __init__(self, costs: object) -> None:
        self.matrices = _as_array(costs, "costs", 3)
        self.origin = device_of(self.matrices)
        self.is_integer = _is_integer(self.matrices)
        self.n_entries = math.prod(self.matrices.shape)
        self.most_entries = math.prod(self.matrices.shape[1:])

    def parts(self, most_entries: int) -> list[Range]:
        count, height, width = self.matrices.shape
        return chunk_ranges(count, most_entries // max(height * width, 1))

    def flatten(self, part: Range, device: Device, dtype: str) -> tuple[Array, Problems]:
        some = self.matrices[part.start : part.stop]
        return device.asarray(some, dtype).reshape(-1), Problems.uniform(*some.shape)

    def split_columns(self, columns: Array) -> Array:
        return columns.reshape(self.matrices.shape[:2])


class _List(Costs):
    """Matrices of any shapes. The list may be long, so `map` does the looping where it can."""

    def __init__(self, matrices: list[Array], forbidden: float) -> None:
        are_numpy = set(map(type, matrices)) == {np.ndarray}
        forms = set(map(attrgetter("dtype.kind", "ndim"), matrices)) if are_numpy else set()
        if not are_numpy or not forms <= {(kind, 2) for kind in "biuf"}:
            matrices = [
                _as_array(_unmasked(matrix, forbidden), f"problem {i}", 2)
                for i, matrix in enumerate(matrices)
            ]
        self.matrices = matrices
        self.origin = HOST if are_numpy else result_device(*set(map(device_of, matrices)))

        shapes = np.fromiter(chain.from_iterable(map(attrgetter("shape"), matrices)), np.int64)
        self._n_rows = shapes[0::2]
        self._n_columns = shapes[1::2]
        self._sizes = self._n_rows * self._n_columns
        self.n_entries = int(self._sizes.sum())
        self.most_entries = int(self._sizes.max(initial=0))
        filled = list(compress(matrices, self._sizes))  # An empty list is float for no reason.
        one_of_each_type = dict(zip(map(attrgetter("dtype"), filled), filled))
        self.is_integer = all(map(_is_integer, one_of_each_type.values()))

    def parts(self, most_entries: int) -> list[Range]:
        return chunk_segments(offsets_of(self._sizes), most_entries)

    def flatten(self, part: Range, device: Device, dtype: str) -> tuple[Array, Problems]:
        chosen = slice(part.start, part.stop)
        some = self.matrices[chosen]
        if self.origin == HOST:
            flat = np.concatenate(some, axis=None, dtype=dtype, casting="unsafe")
        else:
            flat = device.xp.concat([device.asarray(matrix, dtype).reshape(-1) for matrix in some])
        problems = Problems.packed(self._n_rows[chosen], self._n_columns[chosen])
        return device.asarray(flat, dtype), problems

    def split_columns(self, columns: Array) -> list[Array]:
        offsets = offsets_of(self._n_rows).tolist()
        return list(map(columns.__getitem__, map(slice, offsets, offsets[1:])))
