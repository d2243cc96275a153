// Stacks to park GPU threads on while they wait at a barrier.
#pragma once

#if defined(__x86_64__) && !defined(FAKE_GPU_UCONTEXT)
#define FAKE_GPU_FAST_SWITCH
#else
#include <ucontext.h>
#endif

namespace fake_gpu {

class Fiber {
public:
    // Stands for the host thread's own stack.
    Fiber() = default;
    // Gets a stack of its own, on which `entry` starts at the first switch. It must not return.
    explicit Fiber(void (*entry)());
    Fiber(const Fiber&) = delete;

    // Call this on the fiber that is running.
    void switch_to(Fiber& next);

private:
#ifdef FAKE_GPU_FAST_SWITCH
    void* stack_pointer_ = nullptr;
#else
    ucontext_t context_;
#endif
};

}  // namespace fake_gpu
