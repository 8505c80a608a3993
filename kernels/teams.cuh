// A *team* is the threads that share one piece of work: a single thread, a warp or a block.
// Code that takes the team as a template parameter is written once for all three. A team has:
//
//   size            how many threads
//   rank()          this thread's number among them
//   sync()          a barrier, after which each sees what the others wrote
//   reduce(x, f)    all members' x combined by f, in a fixed order; every member gets the result
#pragma once

using int64 = long long;
using uint8 = unsigned char;

constexpr int WARP = 32;
constexpr int BLOCK = 128;  // Every kernel is launched with this many threads in a block.
[[maybe_unused]] constexpr unsigned ALL_LANES = 0xffffffffu;

// NVRTC has no <math.h>.
template <class Real>
__device__ Real infinity() {
    return Real(__int_as_float(0x7f800000));
}

template <class Real>
__device__ Real not_a_number() {
    return Real(__int_as_float(0x7fc00000));
}

// A value with a key that breaks ties.
template <class Real>
struct Ranked {
    Real value;
    int key;
};

struct Sum {
    template <class T>
    __device__ T operator()(T a, T b) const { return a + b; }
};

struct Largest {
    template <class T>
    __device__ T operator()(T a, T b) const { return b > a ? b : a; }
};

// The smaller of two ranked values.
struct First {
    template <class Real>
    __device__ Ranked<Real> operator()(Ranked<Real> a, Ranked<Real> b) const {
        return b.value < a.value || (b.value == a.value && b.key < a.key) ? b : a;
    }
};

// The value of the lane whose number differs from ours in the bit `distance`.
template <class T>
__device__ T from_partner(T value, int distance) {
    return __shfl_xor_sync(ALL_LANES, value, distance);
}

template <class Real>
__device__ Ranked<Real> from_partner(Ranked<Real> ranked, int distance) {
    return {from_partner(ranked.value, distance), from_partner(ranked.key, distance)};
}

struct ThreadTeam {
    static constexpr int size = 1;
    __device__ static int rank() { return 0; }
    __device__ static void sync() {}

    template <class T, class Combine>
    __device__ static T reduce(T value, Combine) { return value; }
};

struct WarpTeam {
    static constexpr int size = WARP;
    __device__ static int rank() { return threadIdx.x % WARP; }
    __device__ static void sync() { __syncwarp(); }

    template <class T, class Combine>
    __device__ static T reduce(T value, Combine combine) {
        for (int distance = WARP / 2; distance > 0; distance /= 2) {
            value = combine(value, from_partner(value, distance));
        }
        return value;
    }
};

// A warp for problems too wide for shared memory, but with too few rows to keep a block busy.
struct WideWarpTeam : WarpTeam {};

struct BlockTeam {
    static constexpr int size = BLOCK;
    __device__ static int rank() { return threadIdx.x; }
    __device__ static void sync() { __syncthreads(); }

    template <class T, class Combine>
    __device__ static T reduce(T value, Combine combine) {
        __shared__ T of_warp[BLOCK / WARP];
        value = WarpTeam::reduce(value, combine);
        if (WarpTeam::rank() == 0) of_warp[threadIdx.x / WARP] = value;
        __syncthreads();
        value = of_warp[0];
        for (int warp = 1; warp < BLOCK / WARP; ++warp) {
            value = combine(value, of_warp[warp]);
        }
        __syncthreads();  // The next reduction writes the same slots.
        return value;
    }
};

// Grids are sized to the card, not to the work. Each group of `size` threads starts at the task
// `first_task(size)`, and strides on by `task_step(size)`.
__device__ inline int64 first_task(int size) {
    return (int64(blockIdx.x) * BLOCK + threadIdx.x) / size;
}

__device__ inline int64 task_step(int size) { return int64(gridDim.x) * BLOCK / size; }

// One thread's cells of a block that is `width` wide: threads side by side take cells side by side.
// It divides only at its start, since division is slow.
struct Cell {
    int64 row;
    int column;
    const int width;
    const int64 row_step;
    const int column_step;

    __device__ explicit Cell(int width)
        : row(first_task(1) / width),
          column(first_task(1) % width),
          width(width),
          row_step(task_step(1) / width),
          column_step(task_step(1) % width) {}

    __device__ int64 index() const { return row * width + column; }

    __device__ void advance() {
        row += row_step;
        column += column_step;
        if (column >= width) {
            column -= width;
            ++row;
        }
    }
};

// The segment that holds `item`, by bisection. Segment i starts at offsets[i], and may be empty.
__device__ inline int64 segment_of(const int64* offsets, int64 n_segments, int64 item) {
    int64 low = 0;
    int64 high = n_segments;
    while (high - low > 1) {
        const int64 middle = (low + high) / 2;
        if (offsets[middle] <= item) {
            low = middle;
        } else {
            high = middle;
        }
    }
    return low;
}
