// A thread runs until it ends or must wait. One that ends leaves its fiber to the next, so a
// kernel without barriers runs a whole block in a plain loop.
#include "grid.h"

#include <pthread.h>

#include <atomic>
#include <numeric>

#include "../report.h"
#include "call.h"
#include "fault.h"
#include "fiber.h"
#include "memory.h"
#include "settings.h"

namespace fake_gpu {
namespace {

constexpr unsigned max_threads = 1024, warp_size = 32;

struct Thread {
    Fiber* fiber;  // null unless it has started, waited and not yet ended
    Site site;     // where it last waited
    WarpCall call;
    unsigned mask, source_lane;
    unsigned long long offered, received;
};

// One block runs at a time, under the driver's lock.
struct Block {
    const KernelEntry* kernel;
    void* const* arguments;
    Runtime* runtime;
    unsigned size, ended, at_barrier;
    Site barrier_site;
    // A stack, so that a warp released by a shuffle runs on ahead of the others.
    unsigned ready[max_threads], ready_count;
    unsigned waiting_lanes[max_threads / warp_size];
    Thread threads[max_threads];
} block;

Fiber host_fiber;
Fiber* running_fiber = &host_fiber;
auto& idle_fibers = immortal<std::vector<Fiber*>>();
Random thread_order(0);
// Not thread_local, whose first use in a signal handler would allocate.
std::atomic<pthread_t> kernel_host;

void switch_fiber(Fiber* next) {
    if (next != running_fiber) std::exchange(running_fiber, next)->switch_to(*next);
}

void release_all() {
    std::iota(block.ready, block.ready + block.size, 0);
    thread_order.shuffle(block.ready, block.size);
    block.ready_count = block.size;
}

[[noreturn]] void report_deadlock() {
    for (unsigned id = 0; id < block.size; ++id) {
        if (!(block.waiting_lanes[id / warp_size] >> id % warp_size & 1)) continue;
        const Thread& thread = block.threads[id];
        block.runtime->thread.x = id;
        for (unsigned lane = 0; lane < warp_size; ++lane) {
            if (thread.mask >> lane & 1 && !block.threads[id - id % warp_size + lane].fiber) {
                kernel_fault("%s:%d: the mask %#x names lane %u, which has exited or is absent",
                             thread.site.file, thread.site.line, thread.mask, lane);
            }
        }
        kernel_fault("%s:%d: divergent warp call: lanes of the mask %#x wait at other calls",
                     thread.site.file, thread.site.line, thread.mask);
    }
    kernel_fault("%s:%d: divergent __syncthreads: %u threads wait, but %u have exited",
                 block.barrier_site.file, block.barrier_site.line, block.at_barrier, block.ended);
}

// Makes the next ready thread current. Returns its fiber, or null if it has not started.
Fiber* next_thread() {
    if (block.ready_count == 0) report_deadlock();
    unsigned id = block.ready[--block.ready_count];
    block.runtime->thread.x = id;
    return block.threads[id].fiber;
}

// Entered, and resumed from idleness, with a current thread that has not started.
void fiber_main() {
    for (;;) {
        block.kernel->call(block.arguments);
        block.threads[block.runtime->thread.x].fiber = nullptr;
        if (Fiber* next = ++block.ended == block.size ? &host_fiber : next_thread()) {
            idle_fibers.push_back(running_fiber);
            switch_fiber(next);
        }
    }
}

void run_next() {
    Fiber* next = next_thread();
    if (!next) {
        if (idle_fibers.empty()) idle_fibers.push_back(new Fiber(fiber_main));
        next = idle_fibers.back();
        idle_fibers.pop_back();
    }
    switch_fiber(next);
}

void barrier(Site site) {
    block.threads[block.runtime->thread.x].fiber = running_fiber;
    Site& first = block.barrier_site;
    if (block.at_barrier == 0) first = site;
    if (site.line != first.line || (site.file != first.file && strcmp(site.file, first.file))) {
        kernel_fault("%s:%d: divergent __syncthreads: other threads wait at %s:%d", site.file,
                     site.line, first.file, first.line);
    }
    if (++block.at_barrier == block.size) {
        block.at_barrier = 0;
        release_all();
    }
    run_next();
}

// Completes the call if every lane of the mask is waiting in one of the same kind and mask.
void try_warp_call(unsigned warp, WarpCall call, unsigned mask) {
    Thread* lanes = block.threads + warp * warp_size;
    unsigned votes = 0;
    for (unsigned rest = mask; rest; rest &= rest - 1) {
        unsigned lane = __builtin_ctz(rest);
        if (lanes[lane].mask != mask || lanes[lane].call != call) return;
        votes |= (lanes[lane].offered & 1) << lane;
    }
    unsigned first = block.ready_count;
    for (unsigned rest = mask; rest; rest &= rest - 1) {
        unsigned lane = __builtin_ctz(rest), source = lanes[lane].source_lane;
        // Reading a lane outside the mask is allowed, but the value is undefined.
        unsigned long long value =
            mask >> source & 1 ? lanes[source].offered : poison_word * 0x1'0000'0001ull;
        lanes[lane].received = call == WarpCall::ballot ? votes : value;
        block.ready[block.ready_count++] = warp * warp_size + lane;
    }
    thread_order.shuffle(block.ready + first, block.ready_count - first);
    block.waiting_lanes[warp] &= ~mask;
}

unsigned long long warp_call(WarpCall call, unsigned mask, unsigned long long value,
                             unsigned source_lane, Site site) {
    unsigned id = block.runtime->thread.x, warp = id / warp_size, own = 1u << id % warp_size;
    if (!(mask & own)) {
        kernel_fault("%s:%d: the mask %#x leaves out the calling lane", site.file, site.line, mask);
    }
    Thread& thread = block.threads[id];
    thread = {running_fiber, site, call, mask, source_lane % warp_size, value, 0};
    if (((block.waiting_lanes[warp] |= own) & mask) == mask) try_warp_call(warp, call, mask);
    run_next();
    return thread.received;
}

}  // namespace

void run_grid(const Function& function, unsigned blocks, unsigned threads, void* const* arguments) {
    static uint64_t launches;
    thread_order = Random(settings().seed << 32 ^ launches++);
    std::vector<unsigned> order(blocks);
    std::iota(order.begin(), order.end(), 0);
    thread_order.shuffle(order.data(), blocks);

    const Module& module = *function.module;
    void* shared = module.shared_memory();
    block.kernel = function.kernel;
    block.arguments = arguments;
    block.size = threads;
    block.runtime = module.entry->runtime;
    *block.runtime = {{}, {}, {threads, 1, 1}, {blocks, 1, 1}, barrier, warp_call};

    catch_faults();
    kernel_host = pthread_self();
    for (unsigned index : order) {
        poison(shared, module.shared_bytes);
        block.runtime->block.x = index;
        block.ended = 0;
        release_all();
        run_next();
    }
    kernel_host = pthread_t();
}

bool in_kernel() { return pthread_equal(kernel_host, pthread_self()); }

void kernel_fault(const char* format, ...) {
    char problem[512];
    va_list values;
    va_start(values, format);
    vsnprintf(problem, sizeof problem, format, values);
    va_end(values);
    die(exit_fault, "kernel %s, block %u, thread %u: %s", block.kernel->name,
        block.runtime->block.x, block.runtime->thread.x, problem);
}

}  // namespace fake_gpu
