// One assignment problem, solved exactly by shortest augmenting paths by a team of any size.
// Member r of the team owns the columns r, r + size, ...
#pragma once
#include "teams.cuh"

constexpr int THREAD_WIDTH = 8;  // The widest problem for one thread,
constexpr int WARP_WIDTH = 128;  // and for one warp. A block takes any width.

// What the solver knows of each column. Entries lie `stride` apart, so that single threads
// working side by side touch different banks of shared memory.
template <class Real, class Index, int stride>
struct Columns {
    Real* reals;
    Index* indices;
    int capacity;

    __device__ Real& price(int column) const { return reals[column * stride]; }
    __device__ Real& distance(int column) const { return reals[(capacity + column) * stride]; }
    __device__ Index& owner(int column) const { return indices[column * stride]; }
    // The column before this one on the shortest path, or -1 for the row being added.
    __device__ Index& parent(int column) const { return indices[(capacity + column) * stride]; }
    __device__ Index& closed(int column) const { return indices[(2 * capacity + column) * stride]; }
};

template <class Real>
__device__ auto columns_for(ThreadTeam, Real*, int*, int) {
    __shared__ Real reals[2 * THREAD_WIDTH * BLOCK];
    __shared__ signed char indices[3 * THREAD_WIDTH * BLOCK];
    return Columns<Real, signed char, BLOCK>{reals + threadIdx.x, indices + threadIdx.x, THREAD_WIDTH};
}

template <class Real>
__device__ auto columns_for(WarpTeam, Real*, int*, int) {
    __shared__ Real reals[BLOCK / WARP][2 * WARP_WIDTH];
    __shared__ int indices[BLOCK / WARP][3 * WARP_WIDTH];
    return Columns<Real, int, 1>{reals[threadIdx.x / WARP], indices[threadIdx.x / WARP], WARP_WIDTH};
}

// A block's columns are in global memory: 2 reals and 3 ints for each of `capacity` columns.
template <class Real>
__device__ auto columns_for(BlockTeam, Real* reals, int* indices, int capacity) {
    const int64 first = int64(blockIdx.x) * capacity;
    return Columns<Real, int, 1>{reals + 2 * first, indices + 3 * first, capacity};
}

// Minimises over `cost(row, column)`, with height <= width, and leaves each column's row in
// `owner`. Returns the total, or infinity if no assignment is finite. A search closes one more
// column in every round, so it ends whatever the costs hold.
template <class Team, class Real, class Index, int stride, class Cost>
__device__ Real solve(const Cost& cost, int height, int width, Columns<Real, Index, stride> at) {
    constexpr int TAKEN = 1 << 30;  // Ranks a taken column behind a free one at equal distance.
    Team::sync();
    for (int column = Team::rank(); column < width; column += Team::size) {
        at.price(column) = 0;
        at.owner(column) = -1;
    }
    for (int added = 0; added < height; ++added) {
        int row = added, last = -1;
        Real base = 0;
        Ranked<Real> nearest;
        while (true) {
            nearest = {infinity<Real>(), 0};
            for (int column = Team::rank(); column < width; column += Team::size) {
                if (last < 0 || column == last) at.closed(column) = column == last;
                if (at.closed(column)) continue;
                const Real reached = cost(row, column) - at.price(column) + base;
                if (last < 0 || reached < at.distance(column)) {
                    at.distance(column) = reached;
                    at.parent(column) = last;
                }
                const int key = at.owner(column) < 0 ? column : column | TAKEN;
                nearest = First()(nearest, Ranked<Real>{at.distance(column), key});
            }
            nearest = Team::reduce(nearest, First());
            if (!(nearest.value < infinity<Real>())) return infinity<Real>();
            if (nearest.key < TAKEN) break;
            last = nearest.key - TAKEN;
            row = at.owner(last);
            base = nearest.value - (cost(row, last) - at.price(last));
        }
        Team::sync();  // All have read the old prices and owners, and written their parents.
        for (int column = Team::rank(); column < width; column += Team::size) {
            if (at.closed(column)) at.price(column) += at.distance(column) - nearest.value;
        }
        if (Team::rank() == 0) {
            for (int column = nearest.key; column >= 0; column = at.parent(column)) {
                at.owner(column) = at.parent(column) < 0 ? added : at.owner(at.parent(column));
            }
        }
        Team::sync();
    }
    Real total = 0;
    for (int column = Team::rank(); column < width; column += Team::size) {
        if (at.owner(column) >= 0) total += cost(at.owner(column), column);
    }
    return Team::reduce(total, Sum());
}
