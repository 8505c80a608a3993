// DeltaCon's fused distance. Sums are in float64 and use no atomics, so a card repeats its result:
// each block leaves partial results, and `fold` combines them in a second launch.
#include "teams.cuh"

// The fields of RootSums in backends/base.py.
enum RootSum { SQUARED, ROW_WEIGHTED, ABSOLUTE, N_SUMS };

// a, b          (n_cells / width, width), not negative
// row_weights   (n_cells / width)
// partials      (N_SUMS, block)
template <class Real>
__global__ void root_sums(const Real* a, const Real* b, const double* row_weights, int64 n_cells,
                          int width, double* partials) {
    double sums[N_SUMS] = {0, 0, 0};
    for (int64 cell = first_task(1); cell < n_cells; cell += task_step(1)) {
        const double left = a[cell];
        const double right = b[cell];
        if (left == right) continue;
        const double gap = fabs(sqrt(left) - sqrt(right));
        sums[SQUARED] += gap * gap;
        sums[ROW_WEIGHTED] += gap * row_weights[cell / width];
        sums[ABSOLUTE] += fabs(left - right);
    }
#pragma unroll
    for (int field = 0; field < N_SUMS; ++field) {
        const double sum = BlockTeam::reduce(sums[field], Sum());
        if (threadIdx.x == 0) partials[field * gridDim.x + blockIdx.x] = sum;
    }
}

// Block i folds row i: the first `n_maxima` rows to their largest, the others to their sum.
//
// partials   (block, row_length), not negative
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
