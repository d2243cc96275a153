#include "fiber.h"

#include <sys/mman.h>

#include "../report.h"

namespace fake_gpu {
namespace {

constexpr size_t stack_bytes = 512 << 10;  // a GPU's limit on a thread's local memory
constexpr size_t stack_guard_bytes = 512 << 10;

char* new_stack() {
    void* start = mmap(nullptr, stack_guard_bytes + stack_bytes, PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_STACK, -1, 0);
    if (start == MAP_FAILED || mprotect(start, stack_guard_bytes, PROT_NONE)) {
        die(exit_bad_setup, "cannot map a stack");
    }
    return static_cast<char*>(start) + stack_guard_bytes;
}

}  // namespace

#ifdef FAKE_GPU_FAST_SWITCH

// swapcontext makes a system call for the signal mask; this saves only what a callee must.
extern "C" void fake_gpu_switch(void** save, void* load);
asm(R"(
    .pushsection .text
    .globl fake_gpu_switch
    .hidden fake_gpu_switch
    .type fake_gpu_switch, @function
fake_gpu_switch:
    push %rbp; push %rbx; push %r12; push %r13; push %r14; push %r15
    mov %rsp, (%rdi)
    mov %rsi, %rsp
    pop %r15; pop %r14; pop %r13; pop %r12; pop %rbx; pop %rbp
    ret
    .size fake_gpu_switch, . - fake_gpu_switch
    .popsection
)");

Fiber::Fiber(void (*entry)()) {
    // Staggered, or the tops of all stacks would compete for the same few cache sets.
    static size_t made;
    auto top = reinterpret_cast<void**>(new_stack() + stack_bytes - made++ % 128 * 448);
    // Six registers, the entry point, and a null return address that keeps the ABI's alignment.
    top[-2] = reinterpret_cast<void*>(entry);
    stack_pointer_ = top - 8;
}

void Fiber::switch_to(Fiber& next) { fake_gpu_switch(&stack_pointer_, next.stack_pointer_); }

#else

Fiber::Fiber(void (*entry)()) {
    getcontext(&context_);
    context_.uc_stack = {new_stack(), 0, stack_bytes};
    context_.uc_link = nullptr;
    makecontext(&context_, entry, 0);
}

void Fiber::switch_to(Fiber& next) { swapcontext(&context_, &next.context_); }

#endif

}  // namespace fake_gpu
