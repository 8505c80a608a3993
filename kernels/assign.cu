// A ragged batch of assignment problems that all take one kind of team, one team for each.
#include "paths.cuh"

// One row of `problems`: where the matrix lies in `costs`, its shape, and where its results go in
// `columns` and in `totals`.
enum Field { START, STRIDE, N_ROWS, N_COLUMNS, FIRST_ROW, SLOT, N_FIELDS };

// costs      flat
// problems   (n_problems, N_FIELDS)
// sign       -1 to maximise
// columns    (rows of all problems). Arrives filled with -1, and gets each row's column.
// totals     (all problems). NaN if a problem has no solution, or has an entry that is neither
//            forbidden nor under `limit`.
// team_reals, team_indices, capacity   scratch for `columns_for`
template <class Team, class Real>
__global__ void assign(const Real* costs, const int64* problems, int64 n_problems, Real sign,
                       Real limit, int64* columns, Real* totals, Real* team_reals,
                       int* team_indices, int capacity) {
    const auto state = columns_for(Team(), team_reals, team_indices, capacity);
    for (int64 task = first_task(Team::size); task < n_problems; task += task_step(Team::size)) {
        const int64* problem = problems + task * N_FIELDS;
        const Real* matrix = costs + problem[START];

        // The solver wants no more rows than columns, so it sees a tall problem transposed.
        const bool is_tall = problem[N_ROWS] > problem[N_COLUMNS];
        const int height = problem[is_tall ? N_COLUMNS : N_ROWS];
        const int width = problem[is_tall ? N_ROWS : N_COLUMNS];
        const int64 row_step = is_tall ? 1 : problem[STRIDE];
        const int64 column_step = is_tall ? problem[STRIDE] : 1;
        const auto cost = [=](int row, int column) {
            return sign * matrix[row * row_step + column * column_step];
        };

        int has_bad_entry = 0;
        for (int row = 0; row < height; ++row) {
            for (int column = Team::rank(); column < width; column += Team::size) {
                const Real entry = cost(row, column);
                const bool is_in_range = entry > -limit && entry < limit;
                has_bad_entry |= !is_in_range && entry != infinity<Real>();
            }
        }
        has_bad_entry = Team::reduce(has_bad_entry, Largest());

        const Real total = has_bad_entry ? infinity<Real>() : solve<Team>(cost, height, width, state);
        const bool is_solved = total < infinity<Real>();
        if (Team::rank() == 0) {
            totals[problem[SLOT]] = is_solved ? sign * total : not_a_number<Real>();
        }
        if (!is_solved) continue;

        int64* own_columns = columns + problem[FIRST_ROW];
        for (int column = Team::rank(); column < width; column += Team::size) {
            const int row = state.owner(column);
            if (row == NONE) continue;
            if (is_tall) {
                own_columns[column] = row;
            } else {
                own_columns[row] = column;
            }
        }
    }
}
