"""Whether edges are listed in both directions, with weights that agree up to rounding.

Arithmetic leaves a correlation matrix asymmetric in its last digits, and so does printing it.
Whole numbers are never rounded, so they must be equal.
"""

from typing import NamedTuple

from ..core.devices import Array, cast, namespace
from ..core.sparse import Csr
from .rows import Entries, keys_of_entries, matrix_of_arcs, sorted_and_merged

_SAMPLED_ENTRIES = 8


class _Tolerance(NamedTuple):
    """Two weights agree if they differ by at most `of_own * their mean + of_largest * scale`.

    The scale is the largest weight of all, or 1 if that is less.
    """

    of_own: float
    of_largest: float

    def holds(self, first: Array, second: Array, scale: float) -> bool:
        xp = namespace(first)
        limit = self.of_own * xp.abs(first / 2 + second / 2) + self.of_largest * scale
        are_whole = (first == xp.round(first)) & (second == xp.round(second))
        is_near = (xp.abs(first - second) <= limit) & ~are_whole
        return bool(xp.all((first == second) | is_near))


_FLOAT64_ROUNDING = _Tolerance(1e-6, 1e-15)
"""This is as wide as the rounding of float32, in which the weights may have been computed."""
_FLOAT32_ROUNDING = _Tolerance(1e-6, 5e-7)
_FEW_PRINTED_DIGITS = _Tolerance(1e-3, 2e-4)


class NearbySymmetric(NamedTuple):
    """The mean of a matrix and its transpose. `is_rounding` if that is all that it changes."""

    matrix: Csr
    is_rounding: bool


def _scale_of(weights: Array) -> float:
    xp = namespace(weights)
    return min(float(xp.max(xp.abs(weights))), 1.0) if weights.shape[0] else 0.0


def _rounding_of(weights: Array) -> _Tolerance:
    xp = namespace(weights)
    in_range = xp.where(xp.abs(weights) < 1e38, weights, 0.0)
    is_float32 = xp.all(cast(cast(in_range, "float32"), "float64") == weights)
    return _FLOAT32_ROUNDING if is_float32 else _FLOAT64_ROUNDING


def _sample_agrees(matrix: Csr, values: Array) -> bool:
    """Tell whether a few entries are near their mirror images, which may spare the sorting."""
    xp = matrix.device.xp
    entries = matrix.device.arange(_SAMPLED_ENTRIES) * matrix.n_entries // _SAMPLED_ENTRIES
    rows = xp.searchsorted(matrix.indptr, entries, side="right") - 1
    for entry, row in zip(entries.tolist(), rows.tolist()):
        column = int(matrix.indices[entry])
        mirror_row = slice(int(matrix.indptr[column]), int(matrix.indptr[column + 1]))
        mirrored = float(xp.sum(values[mirror_row][matrix.indices[mirror_row] == row]))
        own = float(values[entry])
        if abs(own - mirrored) > _FEW_PRINTED_DIGITS.of_own * (abs(own) + 1):
            return False
    return True


def nearby_symmetric(matrix: Csr) -> NearbySymmetric | None:
    """Return the nearby symmetric matrix, or `None` if an entry is far from its mirror image.

    The rows must be sorted.
    """
    values = matrix.values
    if values is None or not matrix.n_entries or not _sample_agrees(matrix, values):
        return None
    xp = matrix.device.xp
    if not xp.all(xp.isfinite(values)):
        return None
    rows = matrix.entry_rows()
    columns = cast(matrix.indices, "int64")
    flipped = matrix_of_arcs(matrix.n_rows, columns, rows, values)
    has_same_pattern = matrix.pattern().equals(flipped.pattern())
    if not has_same_pattern:  # Each gets a 0 wherever only the other has an entry.
        ends = (xp.concat([rows, columns]), xp.concat([columns, rows]))
        zeros = xp.zeros_like(values)
        matrix = matrix_of_arcs(matrix.n_rows, *ends, xp.concat([values, zeros]))
        flipped = matrix_of_arcs(matrix.n_rows, *ends, xp.concat([zeros, values]))
    own: Array = matrix.values
    mirrored: Array = flipped.values

    scale = _scale_of(values)
    rounding = _rounding_of(values) if has_same_pattern else _FLOAT64_ROUNDING
    is_rounding = rounding.holds(own, mirrored, scale)
    if not (is_rounding or (has_same_pattern and _FEW_PRINTED_DIGITS.holds(own, mirrored, scale))):
        return None
    means = xp.where(own == mirrored, own, own / 2 + mirrored / 2)
    mean = matrix.with_values(means)
    if not has_same_pattern:  # What rounding left of a 0 is no edge.
        mean = mean.filter_entries((own != 0) & (mirrored != 0))
    return NearbySymmetric(mean, is_rounding)


def may_be_mirrored(sources: Array, targets: Array) -> bool:
    """Tell whether a few sampled edges have their reverses, which may spare the sorting."""
    xp = namespace(sources)
    count = sources.shape[0]
    return all(
        xp.any((sources == targets[edge]) & (targets == sources[edge]))
        for edge in range(0, count, max(1, count // 2))
    )


def is_mirrored(sources: Array, targets: Array, weights: Array | None) -> bool:
    """Tell whether every edge is listed in both directions, with weights equal up to rounding."""
    xp = namespace(sources)
    if not may_be_mirrored(sources, targets):
        return False

    def rising_edges(starts: Array, ends: Array) -> tuple[Array, Array]:
        rises = starts < ends
        keys = keys_of_entries(Entries(starts[rises], ends[rises]))
        return sorted_and_merged(keys, None if weights is None else cast(weights[rises], "float64"))

    forward_keys, forward = rising_edges(sources, targets)
    reverse_keys, reverse = rising_edges(targets, sources)
    if forward_keys.shape != reverse_keys.shape or not xp.all(forward_keys == reverse_keys):
        return False
    if weights is None or xp.all(forward == reverse):
        return True
    are_finite = xp.all(xp.isfinite(forward) & xp.isfinite(reverse))
    return bool(are_finite) and _rounding_of(forward).holds(forward, reverse, _scale_of(forward))
