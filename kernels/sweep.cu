// DeltaCon's fused sweep: out = scale * (A @ term), total += out, and the size of that move.
// `Operator` in backends/base.py defines the three operations that `sweep_rows` serves.
//
// A thread takes a cell, so each edge is one coalesced read, and no lane idles at any width. Rows
// longer than SEGMENT are summed beforehand in segments, so that no thread walks a whole hub.
//
// indptr            (n_rows + 1)
// indices, weights  (n_entries). Null weights are ones.
// segment_offsets   (n_rows + 1). The offsets of each row's segments. A short row has none.
// segment_sums      (segment, width)
// term, total, out  (n_rows, width)
// seed_columns      (n_rows). Null but in the first sweep, where it stands for a term that is 1 in
//                   this column of each row and 0 elsewhere. A neighbour then costs one byte.
#include "teams.cuh"

constexpr int SEGMENT = 256;

// One column of A @ term, over the entries from `begin` to `end`.
template <class Term, class Total>
__device__ Total sum_entries(const int* __restrict__ indices, const Total* __restrict__ weights,
                             const Term* __restrict__ term, const uint8* __restrict__ seed_columns,
                             int64 begin, int64 end, int width, int column) {
    Total sum = 0;
    if (seed_columns) {
#pragma unroll 4
        for (int64 entry = begin; entry < end; ++entry) {
            if (seed_columns[indices[entry]] == column) sum += weights ? weights[entry] : Total(1);
        }
        return sum;
    }
#pragma unroll 8
    for (int64 entry = begin; entry < end; ++entry) {
        const Total value = term[int64(indices[entry]) * width + column];
        sum += weights ? weights[entry] * value : value;
    }
    return sum;
}

// Fills `segment_sums`.
template <class Offset, class Term, class Total>
__global__ void sum_segments(const Offset* indptr, const int* indices, const Total* weights,
                             const int64* segment_offsets, int64 n_rows, int width,
                             const Term* term, const uint8* seed_columns, Total* segment_sums) {
    for (Cell cell(width); cell.row < segment_offsets[n_rows]; cell.advance()) {
        const int64 segment = cell.row;
        const int64 row = segment_of(segment_offsets, n_rows, segment);
        const int64 row_end = indptr[row + 1];
        const int64 begin = indptr[row] + (segment - segment_offsets[row]) * SEGMENT;
        const int64 end = begin + SEGMENT < row_end ? begin + SEGMENT : row_end;
        segment_sums[cell.index()] =
            sum_entries(indices, weights, term, seed_columns, begin, end, width, cell.column);
    }
}

// With a null `total` this is a plain product.
//
// scale, seeds   (n_rows). Only the first sweep reads the seeds.
// partials       (2, block). Gets the largest and the sum of out^2 / total.
template <class Offset, class Term, class Total>
__global__ void sweep_rows(const Offset* indptr, const int* indices, const Total* weights,
                           const int64* segment_offsets, int64 n_rows, int width, const Term* term,
                           const uint8* seed_columns, const Total* segment_sums,
                           const double* scale, const double* seeds, Total* total, Term* out,
                           double* partials) {
    double largest = 0;
    double squares = 0;
    for (Cell cell(width); cell.row < n_rows; cell.advance()) {
        const int64 row = cell.row;
        const int column = cell.column;
        const int64 begin = indptr[row];
        const int64 end = indptr[row + 1];
        Total new_term = 0;
        if (end - begin <= SEGMENT) {
            new_term = sum_entries(indices, weights, term, seed_columns, begin, end, width, column);
        } else {
            const int64 last_segment = segment_offsets[row + 1];
            for (int64 segment = segment_offsets[row]; segment < last_segment; ++segment) {
                new_term += segment_sums[segment * width + column];
            }
        }
        new_term *= Total(scale[row]);

        if (total) {
            Total new_total = new_term;
            if (!seed_columns) {
                new_total += total[cell.index()];
            } else if (seed_columns[row] == column) {  // The first guess was 1 here.
                new_total += Total(seeds[row]);
                new_term += Total(seeds[row] - 1);
            }
            total[cell.index()] = new_total;
            // Dividing first keeps the square of a tiny term from underflowing.
            const double squared_move = new_total > 0 ? new_term / new_total * new_term : 0;
            largest = Largest()(largest, squared_move);
            squares += squared_move;
        }
        out[cell.index()] = Term(new_term);
    }
    if (!total) return;

    largest = BlockTeam::reduce(largest, Largest());
    squares = BlockTeam::reduce(squares, Sum());
    if (threadIdx.x == 0) {
        partials[blockIdx.x] = largest;
        partials[gridDim.x + blockIdx.x] = squares;
    }
}
