// Sizes of multiset intersections: out[q, item] = sum over features of min(count, count).
#include "teams.cuh"

// A block takes one slice of one query entry's list of items. Integer sums do not depend on the
// order of the atomics. `out` arrives zeroed.
template <class Count>
__global__ void overlap(const int64* query_indptr, const int* features, const Count* query_counts,
                        int64 n_queries, const int64* item_indptr, const int* items,
                        const Count* item_counts, int64 n_items, int n_slices, Count* out) {
    const int64 n_tasks = query_indptr[n_queries] * n_slices;
    for (int64 task = blockIdx.x; task < n_tasks; task += gridDim.x) {
        const int64 entry = task / n_slices, feature = features[entry];
        Count* row = out + run_of(query_indptr, n_queries, entry) * n_items;
        const Count count = query_counts[entry];
        const int64 first = item_indptr[feature] + task % n_slices * BLOCK + threadIdx.x;
        for (int64 at = first; at < item_indptr[feature + 1]; at += int64(n_slices) * BLOCK) {
            atomicAdd(row + items[at], count < item_counts[at] ? count : item_counts[at]);
        }
    }
}
