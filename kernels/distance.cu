// DeltaCon's fused distance. Sums are in float64 and use no atomics, so a card repeats its result.
#include "teams.cuh"

// With gap = |sqrt(a) - sqrt(b)|, each block's sums of gap^2, gap * row weight and |a - b|.
template <class Real>
__global__ void root_sums(const Real* a, const Real* b, const double* row_weights, int64 n_cells,
                          int width, double* partials) {
    double sums[3] = {0, 0, 0};
    for (int64 cell = first_task(1); cell < n_cells; cell += task_step(1)) {
        const double left = a[cell], right = b[cell];
        if (left == right) continue;
        const double gap = fabs(sqrt(left) - sqrt(right));
        sums[0] += gap * gap;
        sums[1] += gap * row_weights[cell / width];
        sums[2] += fabs(left - right);
    }
#pragma unroll
    for (int at = 0; at < 3; ++at) {
        const double sum = BlockTeam::reduce(sums[at], Sum());
        if (threadIdx.x == 0) partials[at * gridDim.x + blockIdx.x] = sum;
    }
}

// Block i folds row i of non-negative `partials`: the first `n_maxima` rows to their largest,
// the others to their sum.
template <class Real>
__global__ void fold(const Real* partials, int row_length, int n_maxima, Real* results) {
    const bool maximum = int(blockIdx.x) < n_maxima;
    const auto combine = [maximum](Real a, Real b) { return maximum ? Largest()(a, b) : a + b; };
    Real value = 0;
    for (int at = threadIdx.x; at < row_length; at += BLOCK) {
        value = combine(value, partials[blockIdx.x * row_length + at]);
    }
    value = BlockTeam::reduce(value, combine);
    if (threadIdx.x == 0) results[blockIdx.x] = value;
}
