// The little of CUDA that our kernels use, so that g++ builds them unchanged.
#pragma once
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string>
#include <type_traits>
#include <utility>

#define __global__
#define __device__
#define __shared__ static  // Blocks run one after the other.

struct Index3 {
    unsigned x;
};
extern Index3 threadIdx, blockIdx, gridDim;

void __syncthreads();
void __syncwarp();

namespace emulator {

// Every lane of the warp offers a value, and gets all 32. Like a real shuffle, it orders no memory.
void exchange(unsigned mask, uint64_t value, uint64_t* all);

// Tells the runtime that an atomic operation made this change, which any block may do.
void note_atomic(const void* target, size_t size);

// `signature` has a word for each parameter: v(alue), r(ead) or w(rite), then a NumPy type code.
void add_kernel(const char* name, const char* signature, void (*call)(void**));

template <class T>
std::string describe() {
    using Pointee = std::remove_pointer_t<T>;
    const char* access = !std::is_pointer_v<T> ? "v" : std::is_const_v<Pointee> ? "r" : "w";
    const char* kind = std::is_floating_point_v<Pointee>                  ? "f"
                       : std::is_same_v<std::remove_cv_t<Pointee>, bool> ? "b"
                       : std::is_unsigned_v<Pointee>                      ? "u"
                                                                         : "i";
    return access + (kind + std::to_string(sizeof(Pointee))) + " ";
}

template <class T>
T argument(void* memory) {
    if constexpr (std::is_pointer_v<T>) return static_cast<T>(memory);
    else return *static_cast<T*>(memory);
}

template <class... Parameters, size_t... at>
void call(void (*kernel)(Parameters...), void** arguments, std::index_sequence<at...>) {
    kernel(argument<Parameters>(arguments[at])...);
}

template <auto kernel, class... Parameters>
bool add(const char* name, void (*)(Parameters...)) {
    add_kernel(name, (describe<Parameters>() + ...).c_str(), [](void** arguments) {
        call(kernel, arguments, std::index_sequence_for<Parameters...>());
    });
    return true;
}

template <class To, class From>
To same_bits(From value) {
    To result{};
    std::memcpy(&result, &value, sizeof(To) < sizeof(From) ? sizeof(To) : sizeof(From));
    return result;
}

}  // namespace emulator

template <class T>
T __shfl_xor_sync(unsigned mask, T value, int distance) {
    uint64_t all[32];
    emulator::exchange(mask, emulator::same_bits<uint64_t>(value), all);
    return emulator::same_bits<T>(all[threadIdx.x % 32 ^ distance]);
}

inline bool __all_sync(unsigned mask, bool vote) {
    uint64_t all[32];
    emulator::exchange(mask, vote, all);
    for (uint64_t lane : all) vote &= lane;
    return vote;
}

inline float __int_as_float(int bits) { return emulator::same_bits<float>(bits); }
inline long long __double_as_longlong(double value) { return emulator::same_bits<long long>(value); }

template <class T>
T atomicAdd(T* target, T value) {
    T old = __atomic_fetch_add(target, value, __ATOMIC_RELAXED);
    emulator::note_atomic(target, sizeof(T));
    return old;
}

template <class T>
T atomicMax(T* target, T value) {
    T old = __atomic_load_n(target, __ATOMIC_RELAXED);
    if (value > old) __atomic_store_n(target, value, __ATOMIC_RELAXED);  // Fibers never preempt.
    emulator::note_atomic(target, sizeof(T));
    return old;
}
