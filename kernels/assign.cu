// A ragged batch of assignment problems of one size class, one team for each.
#include "paths.cuh"

// One row of `problems`.
enum Field { START, STRIDE, N_ROWS, N_COLUMNS, FIRST_ROW, SLOT, N_FIELDS };

// `columns` arrives filled with -1. A total is NaN if its problem has no solution, or an entry
// that is neither forbidden nor under `limit`.
template <class Team, class Real>
__global__ void assign(const Real* costs, const int64* problems, int64 n_problems, Real sign,
                       Real limit, int64* columns, Real* totals, Real* block_reals,
                       int* block_indices, int capacity) {
    const auto state = columns_for(Team(), block_reals, block_indices, capacity);
    for (int64 task = first_task(Team::size); task < n_problems; task += task_step(Team::size)) {
        const int64* problem = problems + task * N_FIELDS;
        const Real* matrix = costs + problem[START];
        const bool tall = problem[N_ROWS] > problem[N_COLUMNS];
        const int height = problem[tall ? N_COLUMNS : N_ROWS];
        const int width = problem[tall ? N_ROWS : N_COLUMNS];
        const int64 row_step = tall ? 1 : problem[STRIDE], column_step = tall ? problem[STRIDE] : 1;
        const auto cost = [=](int row, int column) {
            return sign * matrix[row * row_step + column * column_step];
        };

        int unusable = 0;
        for (int row = 0; row < height; ++row) {
            for (int column = Team::rank(); column < width; column += Team::size) {
                const Real entry = cost(row, column);
                unusable |= !(entry > -limit && entry < limit) && entry != infinity<Real>();
            }
        }
        const Real total = Team::reduce(unusable, Largest())
                               ? infinity<Real>()
                               : solve<Team>(cost, height, width, state);
        const bool solved = total < infinity<Real>();
        if (Team::rank() == 0) totals[problem[SLOT]] = solved ? sign * total : not_a_number<Real>();
        for (int column = Team::rank(); solved && column < width; column += Team::size) {
            const int row = state.owner(column);
            if (row >= 0) columns[problem[FIRST_ROW] + (tall ? column : row)] = tall ? row : column;
        }
    }
}
