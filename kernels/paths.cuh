// One assignment problem, solved exactly by shortest augmenting paths, by a team of any size.
// The method and its terms (price, reduced cost, owner) are those of the CPU solver in
// compiled/shortest_augmenting_path.py. Member r of the team works on columns r, r + size, ...
#pragma once
#include "teams.cuh"

constexpr int THREAD_WIDTH = 8;  // The widest problem for one thread,
constexpr int WARP_WIDTH = 128;  // and for a warp that keeps it in shared memory.
constexpr int NONE = -1;

// What the solver knows of each column: 2 reals and 3 indices, each in an array of `capacity`.
// Entries lie `stride` apart, so that single threads working side by side touch different banks
// of shared memory.
template <class Real, class Index, int stride>
struct Columns {
    Real* reals;
    Index* indices;
    int capacity;

    __device__ Real& price(int column) const { return reals[column * stride]; }
    __device__ Real& distance(int column) const { return reals[(capacity + column) * stride]; }
    // The row that holds the column, or NONE.
    __device__ Index& owner(int column) const { return indices[column * stride]; }
    // The column before this one on the shortest path, or NONE if it comes first.
    __device__ Index& parent(int column) const { return indices[(capacity + column) * stride]; }
    // Whether the search has made its distance final.
    __device__ Index& closed(int column) const { return indices[(2 * capacity + column) * stride]; }
};

// A thread's and a warp's columns are in shared memory.
template <class Real>
__device__ auto columns_for(ThreadTeam, Real*, int*, int) {
    __shared__ Real reals[2 * THREAD_WIDTH * BLOCK];
    __shared__ signed char indices[3 * THREAD_WIDTH * BLOCK];
    const int thread = threadIdx.x;
    return Columns<Real, signed char, BLOCK>{reals + thread, indices + thread, THREAD_WIDTH};
}

template <class Real>
__device__ auto columns_for(WarpTeam, Real*, int*, int) {
    __shared__ Real reals[BLOCK / WARP][2 * WARP_WIDTH];
    __shared__ int indices[BLOCK / WARP][3 * WARP_WIDTH];
    const int warp = threadIdx.x / WARP;
    return Columns<Real, int, 1>{reals[warp], indices[warp], WARP_WIDTH};
}

// Wider problems have theirs in global memory, where `reals` is (team, 2, capacity) and `indices`
// is (team, 3, capacity).
template <class Team, class Real>
__device__ auto columns_for(Team, Real* reals, int* indices, int capacity) {
    const int64 first = first_task(Team::size) * capacity;
    return Columns<Real, int, 1>{reals + 2 * first, indices + 3 * first, capacity};
}

// Dijkstra's search from `row` to the nearest free column. Returns its distance and its number,
// or an infinite distance if there is none. Every round closes one more column, so the search
// ends whatever the costs hold.
template <class Team, class Real, class Index, int stride, class Cost>
__device__ Ranked<Real> search(const Cost& cost, int row, int width,
                               Columns<Real, Index, stride> state) {
    constexpr int TAKEN = 1 << 30;  // Ranks a taken column behind a free one at equal distance.
    int last_closed = NONE;
    Real base = 0;  // The distance to `row`.
    while (true) {
        const bool is_first_round = last_closed == NONE;
        Ranked<Real> nearest = {infinity<Real>(), 0};
        for (int column = Team::rank(); column < width; column += Team::size) {
            // Only a column's own member writes its flag, so no barrier is needed.
            if (is_first_round || column == last_closed) {
                state.closed(column) = column == last_closed;
            }
            if (state.closed(column)) continue;

            const Real reached = cost(row, column) - state.price(column) + base;
            if (is_first_round || reached < state.distance(column)) {
                state.distance(column) = reached;
                state.parent(column) = last_closed;
            }
            const int key = state.owner(column) == NONE ? column : column | TAKEN;
            nearest = First()(nearest, Ranked<Real>{state.distance(column), key});
        }
        nearest = Team::reduce(nearest, First());
        if (!(nearest.value < infinity<Real>()) || nearest.key < TAKEN) return nearest;

        // That column is taken, and its owner could move to any other instead.
        last_closed = nearest.key - TAKEN;
        row = state.owner(last_closed);
        base = nearest.value - (cost(row, last_closed) - state.price(last_closed));
    }
}

// Minimises over `cost(row, column)`, with height <= width, and leaves each column's row in
// `state.owner`. Returns the total, or infinity if no assignment is finite.
template <class Team, class Real, class Index, int stride, class Cost>
__device__ Real solve(const Cost& cost, int height, int width, Columns<Real, Index, stride> state) {
    Team::sync();  // All have finished with the previous problem's state.
    for (int column = Team::rank(); column < width; column += Team::size) {
        state.price(column) = 0;
        state.owner(column) = NONE;
    }

    for (int row = 0; row < height; ++row) {
        const Ranked<Real> end = search<Team>(cost, row, width, state);
        if (!(end.value < infinity<Real>())) return infinity<Real>();

        Team::sync();  // All have read the old prices and owners, and written their parents.
        for (int column = Team::rank(); column < width; column += Team::size) {
            if (state.closed(column)) state.price(column) += state.distance(column) - end.value;
        }
        // Back along the path, each column goes to the owner of the one before it.
        if (Team::rank() == 0) {
            for (int column = end.key; column != NONE; column = state.parent(column)) {
                const int parent = state.parent(column);
                state.owner(column) = parent == NONE ? row : state.owner(parent);
            }
        }
        Team::sync();
    }

    Real total = 0;
    for (int column = Team::rank(); column < width; column += Team::size) {
        if (state.owner(column) != NONE) total += cost(state.owner(column), column);
    }
    return Team::reduce(total, Sum());
}
