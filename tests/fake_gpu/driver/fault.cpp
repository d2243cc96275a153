#include "fault.h"

#include <signal.h>

#include "../report.h"
#include "grid.h"
#include "memory.h"

namespace fake_gpu {
namespace {

constexpr int fault_signals[] = {SIGSEGV, SIGBUS, SIGILL, SIGTRAP, SIGFPE};
struct sigaction earlier_actions[NSIG];

[[noreturn]] void explain_kernel_signal(int signal, const char* address) {
    if (signal == SIGILL || signal == SIGTRAP) kernel_fault("array index out of bounds");
    if (signal == SIGFPE) kernel_fault("integer division by zero, or its overflow");
    if (is_device_address(reinterpret_cast<uintptr_t>(address))) {
        kernel_fault("the stand-in follows only device pointers typed as such in the arguments");
    }
    if (const Allocation* a = allocation_near(address)) {
        kernel_fault("illegal access at byte %td of %sallocation %zu (%zu bytes)",
                     address - a->data, a->freed ? "freed " : "", a->number, a->bytes);
    }
    kernel_fault("illegal access at %p, far from any allocation",
                 static_cast<const void*>(address));
}

void on_signal(int signal, siginfo_t* info, void*) {
    bool sent = info->si_code <= 0;
    if (!sent && in_kernel()) explain_kernel_signal(signal, static_cast<char*>(info->si_addr));
    if (!sent && is_device_address(reinterpret_cast<uintptr_t>(info->si_addr))) {
        die(exit_fault, "the host dereferenced device pointer %p", info->si_addr);
    }
    // Not ours. The instruction faults again, into Rust's or MPI's handler.
    sigaction(signal, &earlier_actions[signal], nullptr);
    if (sent || signal == SIGTRAP) raise(signal);
}

// A kernel that overflows its stack leaves none for the handler.
struct SignalStack {
    char* memory = nullptr;

    SignalStack() {
        stack_t stack;
        sigaltstack(nullptr, &stack);
        if (!(stack.ss_flags & SS_DISABLE)) return;
        stack.ss_size = 64 << 10;
        stack.ss_sp = memory = new char[stack.ss_size];
        stack.ss_flags = 0;
        sigaltstack(&stack, nullptr);
    }

    ~SignalStack() {
        stack_t none{};
        none.ss_flags = SS_DISABLE;
        if (memory) sigaltstack(&none, nullptr);
        delete[] memory;
    }
};

}  // namespace

void catch_faults() {
    thread_local SignalStack stack;
    struct sigaction ours{}, found;
    sigaction(SIGSEGV, nullptr, &found);
    if (found.sa_sigaction == on_signal) return;
    ours.sa_sigaction = on_signal;
    ours.sa_flags = SA_SIGINFO | SA_ONSTACK;
    for (int signal : fault_signals) {
        sigaction(signal, &ours, &found);
        if (found.sa_sigaction != on_signal) earlier_actions[signal] = found;
    }
}

}  // namespace fake_gpu
