// DeltaCon's fused sweep: out = scale * (A @ term), total += out, and the size of that step.
//
// Half a warp takes 16 columns of one row, so each edge is one coalesced read. Rows longer than
// SEGMENT are summed beforehand in segments, so that no thread walks a whole hub.
#include "teams.cuh"

constexpr int TILE = 16;
constexpr int SEGMENT = 256;

// In the first sweep the term is 1 in each node's own column, and `own_columns` stands for it.
template <class Term, class Total>
__device__ Total row_sum(const int* __restrict__ indices, const Total* __restrict__ weights,
                         const Term* __restrict__ term, const int* __restrict__ own_columns,
                         int64 begin, int64 end, int width, int column) {
    Total sum = 0;
    if (own_columns) {
#pragma unroll 4
        for (int64 entry = begin; entry < end; ++entry) {
            if (own_columns[indices[entry]] == column) sum += weights ? weights[entry] : Total(1);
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

// Row r's segments are first_segments[r] to first_segments[r + 1]; a short row has none.
template <class Offset, class Term, class Total>
__global__ void sum_segments(const Offset* indptr, const int* indices, const Total* weights,
                             const int64* first_segments, int64 n_rows, int width,
                             const Term* term, const int* own_columns, Total* segment_sums) {
    const int tiles = (width + TILE - 1) / TILE;
    const int64 n_tasks = first_segments[n_rows] * tiles;
    for (int64 task = first_task(TILE); task < n_tasks; task += task_step(TILE)) {
        const int64 segment = task / tiles;
        const int column = int(task % tiles) * TILE + threadIdx.x % TILE;
        if (column >= width) continue;
        const int64 row = run_of(first_segments, n_rows, segment);
        const int64 begin = indptr[row] + (segment - first_segments[row]) * SEGMENT;
        const int64 end = begin + SEGMENT < indptr[row + 1] ? begin + SEGMENT : indptr[row + 1];
        segment_sums[segment * width + column] =
            row_sum(indices, weights, term, own_columns, begin, end, width, column);
    }
}

// Without `total` this is a plain product. `partials` gets, for each block, the largest and the
// sum of out^2 / total.
template <class Offset, class Term, class Total>
__global__ void sweep_rows(const Offset* indptr, const int* indices, const Total* weights,
                           const int64* first_segments, int64 n_rows, int width, const Term* term,
                           const int* own_columns, const Total* segment_sums, const double* scale,
                           const double* seeds, Total* total, Term* out, double* partials) {
    const int tiles = (width + TILE - 1) / TILE;
    double largest = 0, squares = 0;
    for (int64 task = first_task(TILE); task < n_rows * tiles; task += task_step(TILE)) {
        const int64 row = tiles == 1 ? task : task / tiles;
        const int column = int(task - row * tiles) * TILE + threadIdx.x % TILE;
        if (column >= width) continue;
        const int64 begin = indptr[row], end = indptr[row + 1], cell = row * width + column;
        Total step = 0;
        if (end - begin <= SEGMENT) {
            step = row_sum(indices, weights, term, own_columns, begin, end, width, column);
        } else {
            for (int64 at = first_segments[row]; at < first_segments[row + 1]; ++at) {
                step += segment_sums[at * width + column];
            }
        }
        step *= Total(scale[row]);
        if (total) {
            Total summed = step;
            if (!own_columns) {
                summed += total[cell];
            } else if (own_columns[row] == column) {
                summed += Total(seeds[row]);
                step += Total(seeds[row] - 1);
            }
            total[cell] = summed;
            const double moved = summed > 0 ? step / summed * step : 0;
            largest = Largest()(largest, moved);
            squares += moved;
        }
        out[cell] = Term(step);
    }
    largest = BlockTeam::reduce(largest, Largest());
    squares = BlockTeam::reduce(squares, Sum());
    if (threadIdx.x == 0) {
        partials[blockIdx.x] = largest;
        partials[gridDim.x + blockIdx.x] = squares;
    }
}
