// The neighbor-matching sweep. Costs are gathered from the scores as the solver asks for them.
#include "paths.cuh"

// Adds each pair's best weight over its larger degree into `out`, for the `wide` items of one
// size class. Wide item number w is paired with the first `first_pairs[w + 1] - first_pairs[w]`
// of `by_degree`, so teams that run side by side get problems of nearly one size.
// `tags` hold an item's label and its owner. The steps move along wide and narrow items in the
// score matrices, and along their owners in `active`.
template <class Team, class Real>
__global__ void add_pairs(const Real* scores, Real* out, const bool* active, const int64* wide,
                          const int64* first_pairs, int64 n_wide, const int64* by_degree,
                          const int64* wide_indptr, const int* wide_neighbors, const int* wide_tags,
                          const int64* narrow_indptr, const int* narrow_neighbors,
                          const int* narrow_tags, int64 wide_step, int64 narrow_step,
                          int64 wide_owner_step, int64 narrow_owner_step, int mirrored,
                          Real* block_reals, int* block_indices, int capacity) {
    const auto state = columns_for(Team(), block_reals, block_indices, capacity);
    const int64 n_pairs = first_pairs[n_wide];
    for (int64 task = first_task(Team::size); task < n_pairs; task += task_step(Team::size)) {
        const int64 run = run_of(first_pairs, n_wide, task);
        const int64 u = wide[run], v = by_degree[task - first_pairs[run]];
        const int64 owners =
            wide_tags[2 * u + 1] * wide_owner_step + narrow_tags[2 * v + 1] * narrow_owner_step;
        if (wide_tags[2 * u] != narrow_tags[2 * v] || !active[owners]) continue;

        const int* columns = wide_neighbors + wide_indptr[u];
        const int* rows = narrow_neighbors + narrow_indptr[v];
        const int width = wide_indptr[u + 1] - wide_indptr[u];
        const int height = narrow_indptr[v + 1] - narrow_indptr[v];
        const auto cost = [=](int row, int column) {
            return -scores[rows[row] * narrow_step + columns[column] * wide_step];
        };
        const Real share = width ? -solve<Team>(cost, height, width, state) / width : Real(1);
        if (Team::rank() == 0) {
            out[u * wide_step + v * narrow_step] += share;
            if (mirrored && u != v) out[v * wide_step + u * narrow_step] += share;
        }
    }
}

// Non-negative doubles are ordered like their bits.
__device__ inline void raise_to(double* target, double value) {
    if (value > 0) atomicMax((unsigned long long*)target, (unsigned long long)__double_as_longlong(value));
}

// Turns the sums in `out` into scores, and raises `changes` to each pair of owners' largest.
template <class Real>
__global__ void finish(const Real* scores, Real* out, const bool* active, const int* row_tags,
                       const int* column_tags, int64 n_rows, int64 n_columns, int64 n_column_owners,
                       Real n_sides, Real damping, double* changes) {
    int64 pair = 0;
    double largest = 0;
    for (int64 cell = first_task(1); cell < n_rows * n_columns; cell += task_step(1)) {
        const int64 u = cell / n_columns, v = cell - u * n_columns;
        const int64 owners = row_tags[2 * u + 1] * n_column_owners + column_tags[2 * v + 1];
        Real score = scores[cell];
        if (row_tags[2 * u] == column_tags[2 * v] && active[owners]) {
            score = 1 - (1 - damping) * (1 - out[cell] / n_sides);
            if (owners != pair) {
                raise_to(changes + pair, largest);
                pair = owners;
                largest = 0;
            }
            largest = Largest()(largest, fabs(double(score - scores[cell])));
        }
        out[cell] = score;
    }
    // With a single pair of owners, one atomic for each warp is enough.
    if (__all_sync(ALL_LANES, pair == 0)) {
        largest = WarpTeam::reduce(largest, Largest());
        if (WarpTeam::rank() != 0) return;
    }
    raise_to(changes + pair, largest);
}
