"""DeltaCon's sweeps and distance, by the kernels in `sweep.cu` and `distance.cu`."""

from ...core.devices import Array, cast, device_of, dtype_name, to_host
from ...core.segments import offsets_of
from ...core.sparse import MAX_INT32, Csr
from ..base import Move, Operator, RootSums
from .launch import Launcher, c_type, constant, divide_up

TILE = constant("sweep.cu", "TILE")
_SEGMENT = constant("sweep.cu", "SEGMENT")
NARROW_OFFSETS_UP_TO = MAX_INT32


def _fold(launcher: Launcher, partials: Array, n_maxima: int) -> list[float]:
    """Of `partials`, (result, block): the maxima of the first `n_maxima` rows, then the sums."""
    n_results, n_blocks = partials.shape
    results = device_of(partials).empty(n_results, "float64")
    launcher.launch(
        "fold",
        ("double",),
        n_results,
        partials=partials,
        row_length=n_blocks,
        n_maxima=n_maxima,
        results=results,
    )
    return to_host(results).tolist()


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
        n_cells=a.size,
        width=a.shape[1],
        partials=partials,
    )
    return RootSums(*_fold(launcher, partials, n_maxima=0))


class CupyOperator(Operator):
    """`matrix` and `scale` are on the card already."""

    def __init__(self, launcher: Launcher, matrix: Csr, scale: Array) -> None:
        self._launcher = launcher
        self._scale = scale
        offset_dtype = "int32" if matrix.n_entries <= NARROW_OFFSETS_UP_TO else "int64"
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
        partials = self._launch(out, term=term, total=total)
        return Move.from_squares(*_fold(self._launcher, partials, n_maxima=1))

    def first_sweep(self, columns: Array, seeds: Array, total: Array, out: Array) -> Move:
        partials = self._launch(out, total=total, seed_columns=columns, seeds=seeds)
        return Move.from_squares(*_fold(self._launcher, partials, n_maxima=1))

    def _launch(
        self,
        out: Array,
        term: Array | None = None,
        total: Array | None = None,
        seed_columns: Array | None = None,
        seeds: Array | None = None,
    ) -> Array:
        """One kernel serves all three operations. Returns the partial results of its blocks."""
        launcher = self._launcher
        device = device_of(out)
        n_rows, width = out.shape
        threads_per_row = divide_up(width, TILE) * TILE
        summed_like = out if total is None else total
        types = (c_type(self._indptr), c_type(out), c_type(summed_like))
        shared = {
            "indptr": self._indptr,
            "indices": self._indices,
            "weights": self._weights,
            "segment_offsets": self._segment_offsets,
            "n_rows": n_rows,
            "width": width,
            "term": term,
            "seed_columns": seed_columns,
            "segment_sums": device.empty((self._n_segments, width), dtype_name(summed_like)),
        }
        if self._n_segments:
            n_blocks = launcher.blocks_for(self._n_segments * threads_per_row)
            launcher.launch("sum_segments", types, n_blocks, **shared)

        n_blocks = launcher.blocks_for(n_rows * threads_per_row)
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
