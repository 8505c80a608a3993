// Sizes of multiset intersections: out[query, item] = sum over tokens of the smaller count.
#include "teams.cuh"

// A task is one entry of a query, with one of `n_slices` interleaved slices of the items that
// hold its token. A block takes a task. Integer sums do not depend on the order of the atomics.
//
// query_indptr, tokens, query_counts   sparse rows, one for each query
// item_indptr, items, item_counts        sparse rows, one for each token
// first_entry, last_entry                the range of the queries' entries that this launch takes
// out                                    (n_queries, n_items). It is added to.
template <class Count>
__global__ void overlap(const int64* query_indptr, const int* tokens, const Count* query_counts,
                        int64 n_queries, const int64* item_indptr, const int* items,
                        const Count* item_counts, int64 n_items, int64 first_entry,
                        int64 last_entry, int n_slices, Count* out) {
    const int64 n_tasks = (last_entry - first_entry) * n_slices;
    for (int64 task = blockIdx.x; task < n_tasks; task += gridDim.x) {
        const int64 entry = first_entry + task / n_slices;
        const int64 slice = task % n_slices;
        const int64 token = tokens[entry];
        const Count count = query_counts[entry];
        Count* row = out + segment_of(query_indptr, n_queries, entry) * n_items;

        const int64 first = item_indptr[token] + slice * BLOCK + threadIdx.x;
        const int64 end = item_indptr[token + 1];
        for (int64 holder = first; holder < end; holder += int64(n_slices) * BLOCK) {
            const Count theirs = item_counts[holder];
            atomicAdd(row + items[holder], count < theirs ? count : theirs);
        }
    }
}
