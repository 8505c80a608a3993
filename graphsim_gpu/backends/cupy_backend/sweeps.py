"""DeltaCon's sweeps and distance, by the kernels in `sweep.cu` and `distance.cu`."""

from ...core.devices import Array, cast, device_of, dtype_name, namespace, to_host
from ...core.segments import offsets_of
from ...core.sparse import MAX_INT32, Csr
from ..base import Move, Operator, RootSums
from .launch import BLOCK, Launcher, c_type, constant, divide_up

_SEGMENT = constant("sweep.cu", "SEGMENT")
WIDEST = 240
"""A block has at most so many columns. Their numbers fit a byte, and no sweep takes long."""
_NO_COLUMN = 255


def _fold(launcher: Launcher, partials: Array, n_maxima: int) -> Array:
    """Reduce each row of `partials`: the first `n_maxima` to maxima, and the rest to sums."""
    n_results, row_length = partials.shape
    results = device_of(partials).empty(n_results, "float64")
    launcher.launch(
        "fold",
        ("double",),
        n_results,
        partials=partials,
        row_length=row_length,
        n_maxima=n_maxima,
        results=results,
    )
    return results


def root_sums(launcher: Launcher, a: Array, b: Array, row_weights: Array) -> RootSums:
    n_blocks = launcher.blocks_for(a.size)
    partials = device_of(a).empty((3, n_blocks), "float64")
    launcher.launch(
        "root_sums",
        (c_type(a),),
        n_blocks,
        a=a,
        b=b,
        row_weights=row_weights,
        n_rows=a.shape[0],
        width=a.shape[1],
        partials=partials,
    )
    return RootSums(*to_host(_fold(launcher, partials, n_maxima=0)).tolist())


def column_dots(launcher: Launcher, a: Array, b: Array) -> Array:
    """Return the columns' dot products, without transposing the blocks as `einsum` would."""
    width = a.shape[-1]
    n_blocks = max(launcher.blocks_for(a.size), divide_up(width, BLOCK))
    n_groups = n_blocks * BLOCK // width
    partials = device_of(a).empty((width, n_groups), "float64")
    launcher.launch(
        "column_dots",
        ("double",),
        n_blocks,
        a=cast(a, "float64"),
        b=cast(b, "float64"),
        n_rows=a.size // width,
        width=width,
        n_groups=n_groups,
        partials=partials,
    )
    return _fold(launcher, partials, n_maxima=0)


class CupyOperator(Operator):
    """An operator whose `matrix` and `scale` are on the card already."""

    narrow_offsets_up_to = MAX_INT32

    def __init__(self, launcher: Launcher, matrix: Csr, scale: Array) -> None:
        self._launcher = launcher
        self._scale = scale
        offset_dtype = "int32" if matrix.n_entries <= self.narrow_offsets_up_to else "int64"
        self._indptr = cast(matrix.indptr, offset_dtype)
        self._indices = matrix.indices
        self._weights = matrix.values
        lengths = matrix.row_lengths()
        segments_of_row = (lengths > _SEGMENT) * ((lengths + _SEGMENT - 1) // _SEGMENT)
        self._segment_offsets = offsets_of(segments_of_row)
        self._n_segments = int(self._segment_offsets[-1])

    def multiply(self, block: Array, out: Array) -> None:
        self._launch(out, term=block)

    def sweep(self, term: Array, total: Array, out: Array) -> Move:
        return self._move_of(self._launch(out, term=term, total=total))

    def first_sweep(self, columns: Array, seeds: Array, total: Array, out: Array) -> Move:
        assert out.shape[1] <= WIDEST
        # Seen as unsigned, a column before the block lies past its end too.
        in_a_byte = cast(namespace(columns).minimum(columns.view("uint32"), _NO_COLUMN), "uint8")
        return self._move_of(self._launch(out, total=total, seed_columns=in_a_byte, seeds=seeds))

    def _move_of(self, partials: Array) -> Move:
        return Move.from_squares(*to_host(_fold(self._launcher, partials, n_maxima=1)).tolist())

    def _gathering(self, term: Array | None) -> dict[str, Array]:
        """Return the kernel arguments by which neighbours' rows are found."""
        return {"indices": self._indices, "term": term}

    def _launch(
        self,
        out: Array,
        term: Array | None = None,
        total: Array | None = None,
        seed_columns: Array | None = None,
        seeds: Array | None = None,
    ) -> Array:
        """Launch the kernel of all three operations, and return its blocks' partial results."""
        launcher = self._launcher
        device = device_of(out)
        n_rows, width = out.shape
        # Weights have the type of the sums, which may be wider than the blocks'.
        summed_like = next(array for array in (total, self._weights, out) if array is not None)
        types = (c_type(self._indptr), c_type(out), c_type(summed_like))
        shared = {
            "indptr": self._indptr,
            "weights": self._weights,
            "segment_offsets": self._segment_offsets,
            "n_rows": n_rows,
            "width": width,
            **self._gathering(term),
            "seed_columns": seed_columns,
            "segment_sums": device.empty((self._n_segments, width), dtype_name(summed_like)),
        }
        if self._n_segments:
            n_blocks = launcher.blocks_for(self._n_segments * width)
            launcher.launch("sum_segments", types, n_blocks, **shared)

        n_blocks = launcher.blocks_for(n_rows * width)
        partials = device.empty((2, n_blocks), "float64")
        launcher.launch(
            "sweep_rows",
            types,
            n_blocks,
            **shared,
            scale=self._scale,
            seeds=seeds,
            total=total,
            out=out,
            partials=partials,
        )
        return partials
