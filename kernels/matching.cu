// The neighbor-matching sweep. Costs are gathered from the scores as the solver asks for them.
// backends/matching_passes.py explains wide and narrow items, and the steps through the matrices.
#include "paths.cuh"

// `tags` have the shape (item, 2), and hold each item's label and its part.
__device__ inline int label_of(const int* tags, int64 item) { return tags[2 * item]; }
__device__ inline int part_of(const int* tags, int64 item) { return tags[2 * item + 1]; }

// An assignment of one row. It needs no state, so any team can take any width.
template <class Team, class Real, class Cost>
__device__ Real largest_score(const Cost& cost, int width) {
    Real largest = 0;
    for (int column = Team::rank(); column < width; column += Team::size) {
        largest = Largest()(largest, -cost(0, column));
    }
    return Team::reduce(largest, Largest());
}

// Adds each pair's best weight, over its larger degree, into `out`. A team takes a pair.
//
// scores, out    (row item, column item)
// active         (row part, column part)
// by_degree      (narrow item)
// wide_items, first_partners   (n_runs). A *run* pairs a wide item with a range of `by_degree`, so
//                teams that work side by side get problems of nearly one size.
// pair_offsets   (n_runs + 1)
// first_pair, last_pair   the range of pairs that this launch takes
// is_symmetric   each pair is listed once, and stands for both of its cells
// team_reals, team_indices, capacity   scratch for `columns_for`
template <class Team, class Real>
__global__ void add_pairs(const Real* scores, Real* out, const bool* active,
                          const int64* wide_items, const int64* first_partners,
                          const int64* pair_offsets, int64 n_runs, int64 first_pair,
                          int64 last_pair, const int64* by_degree, const int64* wide_indptr,
                          const int* wide_neighbors, const int* wide_tags,
                          const int64* narrow_indptr, const int* narrow_neighbors,
                          const int* narrow_tags, int64 wide_step, int64 narrow_step,
                          int64 wide_part_step, int64 narrow_part_step, int is_symmetric,
                          Real* team_reals, int* team_indices, int capacity) {
    const auto state = columns_for(Team(), team_reals, team_indices, capacity);
    const int64 own_first = first_pair + first_task(Team::size);
    for (int64 pair = own_first; pair < last_pair; pair += task_step(Team::size)) {
        const int64 run = segment_of(pair_offsets, n_runs, pair);
        const int64 u = wide_items[run];
        const int64 v = by_degree[first_partners[run] + pair - pair_offsets[run]];
        const int64 parts =
            part_of(wide_tags, u) * wide_part_step + part_of(narrow_tags, v) * narrow_part_step;
        if (label_of(wide_tags, u) != label_of(narrow_tags, v) || !active[parts]) continue;

        const int* columns = wide_neighbors + wide_indptr[u];
        const int* rows = narrow_neighbors + narrow_indptr[v];
        const int width = wide_indptr[u + 1] - wide_indptr[u];
        const int height = narrow_indptr[v + 1] - narrow_indptr[v];
        const auto cost = [=](int row, int column) {
            return -scores[rows[row] * narrow_step + columns[column] * wide_step];
        };
        Real weight = 0;
        if (height == 1) weight = largest_score<Team, Real>(cost, width);
        if (height > 1) weight = -solve<Team>(cost, height, width, state);
        // Two items without neighbours match perfectly.
        const Real update = width ? weight / width : Real(1);
        if (Team::rank() == 0) {
            out[u * wide_step + v * narrow_step] += update;
            if (is_symmetric && u != v) out[v * wide_step + u * narrow_step] += update;
        }
    }
}

// An atomic maximum of doubles. Those that are not negative are ordered like their bits.
__device__ inline void raise_to(double* target, double value) {
    using Bits = unsigned long long;
    if (value > 0) atomicMax((Bits*)target, (Bits)__double_as_longlong(value));
}

// Turns the sums in `out` into scores. A thread takes a cell.
//
// scores, out       (n_rows, n_columns)
// active, changes   (row part, n_column_parts). `changes` arrives zeroed, and gets the largest
//                   change of a score.
template <class Real>
__global__ void finish(const Real* scores, Real* out, const bool* active, const int* row_tags,
                       const int* column_tags, int64 n_rows, int64 n_columns, int64 n_column_parts,
                       Real n_directions, Real damping, double* changes) {
    // A thread keeps its largest change to itself, until it moves on to other parts.
    int64 current_parts = 0;
    double largest = 0;
    for (int64 cell = first_task(1); cell < n_rows * n_columns; cell += task_step(1)) {
        const int64 u = cell / n_columns;
        const int64 v = cell - u * n_columns;
        const int64 parts = part_of(row_tags, u) * n_column_parts + part_of(column_tags, v);
        Real score = scores[cell];
        if (label_of(row_tags, u) == label_of(column_tags, v) && active[parts]) {
            // In this form an update of 1 gives exactly 1, whatever the damping.
            score = 1 - (1 - damping) * (1 - out[cell] / n_directions);
            if (parts != current_parts) {
                raise_to(changes + current_parts, largest);
                current_parts = parts;
                largest = 0;
            }
            largest = Largest()(largest, fabs(double(score - scores[cell])));
        }
        out[cell] = score;
    }
    // With a single pair of parts, one atomic for each warp is enough.
    if (__all_sync(ALL_LANES, current_parts == 0)) {
        largest = WarpTeam::reduce(largest, Largest());
        if (WarpTeam::rank() != 0) return;
    }
    raise_to(changes + current_parts, largest);
}
