// DeltaCon's sums over blocks. They are in float64 and use no atomics, so a card repeats its result:
// a kernel leaves partial results, and `fold` combines them in a second launch.
#include "teams.cuh"

// The fields of RootSums in backends/base.py.
enum RootSum { SQUARED, ROW_WEIGHTED, ABSOLUTE, N_SUMS };

// a, b          (n_rows, width), not negative
// row_weights   (n_rows)
// partials      (N_SUMS, block)
template <class Real>
__global__ void root_sums(const Real* a, const Real* b, const double* row_weights, int64 n_rows,
                          int width, double* partials) {
    double sums[N_SUMS] = {0, 0, 0};
    for (Cell cell(width); cell.row < n_rows; cell.advance()) {
        const double left = a[cell.index()];
        const double right = b[cell.index()];
        if (left == right) continue;
        const double gap = fabs(sqrt(left) - sqrt(right));
        sums[SQUARED] += gap * gap;
        sums[ROW_WEIGHTED] += gap * row_weights[cell.row];
        sums[ABSOLUTE] += fabs(left - right);
    }
#pragma unroll
    for (int field = 0; field < N_SUMS; ++field) {
        const double sum = BlockTeam::reduce(sums[field], Sum());
        if (threadIdx.x == 0) partials[field * gridDim.x + blockIdx.x] = sum;
    }
}

// The dot products of columns. Threads form groups of `width`, and a group takes every
// `n_groups`-th row, so reads are coalesced and a thread keeps to one column.
//
// a, b       (n_rows, width)
// partials   (width, n_groups)
template <class Real>
__global__ void column_dots(const Real* a, const Real* b, int64 n_rows, int width, int n_groups,
                            Real* partials) {
    const Cell first(width);
    if (first.row >= n_groups) return;
    Real sum = 0;
    for (int64 row = first.row; row < n_rows; row += n_groups) {
        sum += a[row * width + first.column] * b[row * width + first.column];
    }
    partials[int64(first.column) * n_groups + first.row] = sum;
}

// Block i folds row i: the first `n_maxima` rows, which must not be negative, to their largest,
// and the others to their sum.
//
// partials   (block, row_length)
// results    (block)
template <class Real>
__global__ void fold(const Real* partials, int row_length, int n_maxima, Real* results) {
    const bool is_maximum = int(blockIdx.x) < n_maxima;
    const auto combine = [=](Real a, Real b) { return is_maximum ? Largest()(a, b) : a + b; };
    const Real* row = partials + blockIdx.x * row_length;
    Real value = 0;
    for (int position = threadIdx.x; position < row_length; position += BLOCK) {
        value = combine(value, row[position]);
    }
    value = BlockTeam::reduce(value, combine);
    if (threadIdx.x == 0) results[blockIdx.x] = value;
}
