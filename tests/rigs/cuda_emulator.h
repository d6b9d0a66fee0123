// Runs CUDA C unchanged on the CPU. Each thread of a block is a coroutine, and blocks run one after another.
// It finds wrong indices, missing barriers and wrong argument sizes. It cannot find races between blocks.
#undef _FORTIFY_SOURCE  // It forbids a jump to another stack.
#include <setjmp.h>
#include <ucontext.h>

#include <cstring>
#include <functional>
#include <utility>
#include <vector>

#define __global__
#define __device__
#define __forceinline__ inline
#define __shared__ static

struct Dimensions { unsigned x, y, z; };
struct float2 { float x, y; };
static Dimensions threadIdx, blockIdx, blockDim;

namespace emulator {

enum Outcome { FINISHED, DEADLOCK, WRONG_ARGUMENTS };
enum State { READY, AT_SHUFFLE, AT_BARRIER, DONE };
constexpr unsigned LANES = 32, STACK = 1 << 15;

struct Thread {
    jmp_buf paused_at;
    State state;
    float offered, received;
    unsigned shift;
    char stack[STACK];
};

static std::vector<Thread> threads;
static jmp_buf scheduler;
static std::function<void()> kernel;

// A jump switches stacks without the system call that swapcontext makes.
__attribute__((noinline)) static void pause(State state) {
    threads[threadIdx.x].state = state;
    if (!_setjmp(threads[threadIdx.x].paused_at)) _longjmp(scheduler, 1);
}

__attribute__((noinline)) static void resume(Thread& thread) {
    if (!_setjmp(scheduler)) _longjmp(thread.paused_at, 1);
}

// Each thread lives on, and runs the kernel once for every block.
__attribute__((noinline)) static void start(Thread& thread) {
    ucontext_t context;
    getcontext(&context);
    context.uc_stack.ss_sp = thread.stack;
    context.uc_stack.ss_size = STACK;
    makecontext(&context, [] { while (true) pause(DONE), kernel(); }, 0);
    if (!_setjmp(scheduler)) setcontext(&context);
}

static bool all_in(State state, unsigned first, unsigned count) {
    for (unsigned i = first; i < first + count; i++)
        if (threads[i].state != state) return false;
    return true;
}

// A warp runs as far as it can before the next one starts, which is what exposes a missing barrier.
static void run_warp(unsigned first, bool backwards) {
    while (true) {
        for (unsigned step = 0; step < LANES; step++) {
            threadIdx.x = first + (backwards ? LANES - 1 - step : step);
            if (threads[threadIdx.x].state == READY) resume(threads[threadIdx.x]);
        }
        if (!all_in(AT_SHUFFLE, first, LANES)) return;
        for (unsigned lane = 0; lane < LANES; lane++) {
            Thread& thread = threads[first + lane];
            thread.received = lane + thread.shift < LANES ? threads[first + lane + thread.shift].offered : thread.offered;
            thread.state = READY;
        }
    }
}

static Outcome run_block(bool backwards) {
    for (Thread& thread : threads) thread.state = READY;
    while (true) {
        for (unsigned at = 0; at < blockDim.x; at += LANES) run_warp(backwards ? blockDim.x - LANES - at : at, backwards);
        if (all_in(DONE, 0, blockDim.x)) return FINISHED;
        if (!all_in(AT_BARRIER, 0, blockDim.x)) return DEADLOCK;
        for (Thread& thread : threads) thread.state = READY;
    }
}

template <typename... Arguments, size_t... I>
void call(void (*function)(Arguments...), void** values, std::index_sequence<I...>) {
    function(*static_cast<Arguments*>(values[I])...);
}

// `shape` holds the grid's x and y, the threads per block, the direction, and the number of arguments.
template <typename... Arguments>
Outcome launch(void (*function)(Arguments...), const unsigned* shape, void** values, const size_t* sizes) {
    const size_t expected[] = {sizeof(Arguments)...};
    if (shape[4] != sizeof...(Arguments) || memcmp(expected, sizes, sizeof expected)) return WRONG_ARGUMENTS;
    kernel = [=] { call(function, values, std::index_sequence_for<Arguments...>{}); };
    blockDim = {shape[2], 1, 1};
    threads.resize(blockDim.x);
    for (threadIdx.x = 0; threadIdx.x < blockDim.x; threadIdx.x++) start(threads[threadIdx.x]);
    for (blockIdx.y = 0; blockIdx.y < shape[1]; blockIdx.y++)
        for (blockIdx.x = 0; blockIdx.x < shape[0]; blockIdx.x++)
            if (Outcome outcome = run_block(shape[3])) return outcome;
    return FINISHED;
}

}  // namespace emulator

static void __syncthreads() { emulator::pause(emulator::AT_BARRIER); }

static float __shfl_down_sync(unsigned, float value, unsigned shift) {
    emulator::Thread& thread = emulator::threads[threadIdx.x];
    thread.offered = value;
    thread.shift = shift;
    emulator::pause(emulator::AT_SHUFFLE);
    return thread.received;
}

#define LAUNCHER(name)                                                                         \
    extern "C" int launch_##name(const unsigned* shape, void** values, const size_t* sizes) { \
        return emulator::launch(name, shape, values, sizes);                                   \
    }
