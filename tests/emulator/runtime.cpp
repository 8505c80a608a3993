// Runs each CUDA thread of a block as a fiber, and serves launches over stdin and stdout.
//
// This file is built without instrumentation, so the sanitizers see only the kernels' accesses and
// the ordering that barriers give. Every argument gets an allocation of its exact size.
//
// Blocks run one after the other, so no sanitizer sees two of them race. Instead, a launch fails
// if two blocks change the same word by anything but an atomic.
#include <sys/mman.h>
#include <ucontext.h>

#include <cstdio>
#include <cstdlib>

#include "cuda_on_cpu.h"

extern "C" {
#define OPTIONAL __attribute__((weak))
OPTIONAL void __sanitizer_start_switch_fiber(void**, const void*, size_t);
OPTIONAL void __sanitizer_finish_switch_fiber(void*, const void**, size_t*);
OPTIONAL void* __tsan_get_current_fiber();
OPTIONAL void* __tsan_create_fiber(unsigned);
OPTIONAL void __tsan_switch_to_fiber(void*, unsigned);
OPTIONAL void __tsan_acquire(void*);
OPTIONAL void __tsan_release(void*);
}

Index3 threadIdx, blockIdx, gridDim;

namespace {

constexpr int THREADS = 128, WARP = 32, WITHOUT_ORDERING = 1;
constexpr size_t STACK = 1 << 17;

[[noreturn]] void fail(const char* message) {
    std::fprintf(stderr, "emulator: %s\n", message);
    std::_Exit(1);
}

#if defined(__x86_64__) && defined(__linux__)
// swapcontext makes a system call for each switch, which is fifty times slower than this.
using Context = void*;
extern "C" void swap_stacks(Context* from, Context* to);
asm(".text; swap_stacks: push %rbx; push %rbp; push %r12; push %r13; push %r14; push %r15;"
    "mov %rsp, (%rdi); mov (%rsi), %rsp;"
    "pop %r15; pop %r14; pop %r13; pop %r12; pop %rbp; pop %rbx; ret");

void prepare(Context& context, char* stack, void (*entry)()) {
    void** top = reinterpret_cast<void**>(stack + STACK);
    top[-2] = reinterpret_cast<void*>(entry);
    context = top - 8;
}
#else
using Context = ucontext_t;
void swap_stacks(Context* from, Context* to) { swapcontext(from, to); }

void prepare(Context& context, char* stack, void (*entry)()) {
    getcontext(&context);
    context.uc_stack = {stack, 0, STACK};
    makecontext(&context, entry, 0);
}
#endif

struct Barrier {
    int arrived = 0;
    long round = 0;
    char clocks[2];  // Alternate, so that a lane which runs ahead orders nothing for the others.
};

struct Fiber {
    Context context;
    const void* stack;
    size_t stack_size;
    void* checker;
    Barrier* waiting_at;
    long waiting_in;
    bool done;
};

struct Kernel {
    const char* name;
    char signature[256];
    void (*call)(void**);
} kernels[128];
int n_kernels;

Fiber scheduler, fibers[THREADS];
Barrier block_barrier, warp_barriers[THREADS / WARP], shuffles[THREADS / WARP];
uint64_t offers[THREADS / WARP][2][WARP];
char block_started, block_finished;
Kernel* running;
void** arguments;

void release(void* clock) { if (__tsan_release) __tsan_release(clock); }
void acquire(void* clock) { if (__tsan_acquire) __tsan_acquire(clock); }

void switch_fiber(Fiber& from, Fiber& to) {
    void* state = nullptr;
    if (__sanitizer_start_switch_fiber) __sanitizer_start_switch_fiber(&state, to.stack, to.stack_size);
    if (__tsan_switch_to_fiber) __tsan_switch_to_fiber(to.checker, WITHOUT_ORDERING);
    swap_stacks(&from.context, &to.context);
    if (__sanitizer_finish_switch_fiber) __sanitizer_finish_switch_fiber(state, nullptr, nullptr);
}

void thread_main() {
    if (__sanitizer_finish_switch_fiber) {
        __sanitizer_finish_switch_fiber(nullptr, &scheduler.stack, &scheduler.stack_size);
    }
    while (true) {
        acquire(&block_started);
        running->call(arguments);
        release(&block_finished);
        fibers[threadIdx.x].done = true;
        switch_fiber(fibers[threadIdx.x], scheduler);
    }
}

void wait_at(Barrier& barrier, int count, bool orders_memory) {
    Fiber& fiber = fibers[threadIdx.x];
    char* clock = &barrier.clocks[barrier.round % 2];
    if (orders_memory) release(clock);
    fiber.waiting_at = &barrier;
    fiber.waiting_in = barrier.round;
    if (++barrier.arrived == count) {
        barrier.arrived = 0;
        ++barrier.round;
    }
    switch_fiber(fiber, scheduler);
    if (orders_memory) acquire(clock);
}

void run_block(bool backward) {
    for (Fiber& fiber : fibers) fiber.done = false, fiber.waiting_at = nullptr;
    release(&block_started);
    for (int left = THREADS; left;) {
        bool moved = false;
        for (int turn = 0; turn < THREADS; ++turn) {
            threadIdx.x = backward ? THREADS - 1 - turn : turn;
            Fiber& fiber = fibers[threadIdx.x];
            if (fiber.done || (fiber.waiting_at && fiber.waiting_at->round == fiber.waiting_in)) continue;
            switch_fiber(scheduler, fiber);
            moved = true;
            left -= fiber.done;
        }
        if (!moved) fail("deadlock: some threads wait at a barrier that others never reach");
    }
    acquire(&block_finished);
}

// One writable argument, as it was before the running block, and the words that others changed.
struct Watched {
    uint32_t* words;
    uint32_t* before;
    bool* is_changed;
    size_t n_words;
} watched[64];
int n_watched;

void watch(void* memory, size_t size) {
    Watched& array = watched[n_watched++];
    array = {static_cast<uint32_t*>(memory), static_cast<uint32_t*>(std::malloc(size)),
             static_cast<bool*>(std::calloc(size / 4, sizeof(bool))), size / 4};
    std::memcpy(array.before, memory, size);
}

void check_writes_of_block() {
    for (Watched* array = watched; array < watched + n_watched; ++array) {
        for (size_t at = 0; at < array->n_words; ++at) {
            if (array->words[at] == array->before[at]) continue;
            if (array->is_changed[at]) fail("two blocks wrote to one place, and not by atomics");
            array->is_changed[at] = true;
            array->before[at] = array->words[at];
        }
    }
}

void stop_watching() {
    for (; n_watched; --n_watched) {
        std::free(watched[n_watched - 1].before);
        std::free(watched[n_watched - 1].is_changed);
    }
}

void receive(void* memory, size_t size) {
    if (std::fread(memory, 1, size, stdin) != size) std::_Exit(0);
}

}  // namespace

void __syncthreads() { wait_at(block_barrier, THREADS, true); }
void __syncwarp() { wait_at(warp_barriers[threadIdx.x / WARP], WARP, true); }

void emulator::exchange(unsigned mask, uint64_t value, uint64_t* all) {
    if (mask != 0xffffffffu) fail("only whole warps are emulated");
    Barrier& barrier = shuffles[threadIdx.x / WARP];
    volatile uint64_t* offered = offers[threadIdx.x / WARP][barrier.round % 2];
    offered[threadIdx.x % WARP] = value;
    wait_at(barrier, WARP, false);
    for (int lane = 0; lane < WARP; ++lane) all[lane] = offered[lane];
}

void emulator::note_atomic(const void* target, size_t size) {
    const volatile uint32_t* words = static_cast<const uint32_t*>(target);
    for (Watched* array = watched; array < watched + n_watched; ++array) {
        if (words < array->words || words >= array->words + array->n_words) continue;
        for (size_t at = 0; at < size / 4; ++at) array->before[words - array->words + at] = words[at];
    }
}

void emulator::add_kernel(const char* name, const char* signature, void (*call)(void**)) {
    kernels[n_kernels] = {name, "", call};
    std::strcpy(kernels[n_kernels++].signature, signature);
}

// First lists the kernels. A request is then: kernel, blocks, lane order, argument count; and for
// each argument its size (-1 for null), whether to send it back, how far before it the kernel's
// pointer lies, and its bytes.
int main() {
    if (__tsan_get_current_fiber) scheduler.checker = __tsan_get_current_fiber();
    for (Fiber& fiber : fibers) {
        void* stack = mmap(nullptr, STACK, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        fiber.stack = stack, fiber.stack_size = STACK;
        if (__tsan_create_fiber) fiber.checker = __tsan_create_fiber(0);
        prepare(fiber.context, static_cast<char*>(stack), thread_main);
    }
    for (int at = 0; at < n_kernels; ++at) std::printf("%s:%s\n", kernels[at].name, kernels[at].signature);
    std::puts("");
    while (true) {
        std::fflush(stdout);
        int64_t request[4], sizes[64][3];
        char* memory[64];
        void* pointers[64];
        receive(request, sizeof request);
        for (int at = 0; at < request[3]; ++at) {
            receive(sizes[at], sizeof sizes[at]);
            memory[at] = sizes[at][0] < 0 ? nullptr : static_cast<char*>(std::malloc(sizes[at][0]));
            if (memory[at]) receive(memory[at], sizes[at][0]);
            if (sizes[at][1] && request[1] > 1) watch(memory[at], sizes[at][0]);
            pointers[at] = reinterpret_cast<void*>(uintptr_t(memory[at]) - sizes[at][2]);
        }
        running = &kernels[request[0]], arguments = pointers, gridDim.x = request[1];
        for (unsigned turn = 0; turn < gridDim.x; ++turn) {
            blockIdx.x = request[2] ? gridDim.x - 1 - turn : turn;
            run_block(request[2]);
            check_writes_of_block();
        }
        stop_watching();
        for (int at = 0; at < request[3]; ++at) {
            if (sizes[at][1]) std::fwrite(memory[at], 1, sizes[at][0], stdout);
            std::free(memory[at]);
        }
        std::putchar('.');
    }
}
