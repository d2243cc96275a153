// Runs a kernel's threads, one at a time, in an order that no correct kernel depends on.
#pragma once

#include "module.h"

namespace fake_gpu {

void run_grid(const Function& function, unsigned blocks, unsigned threads, void* const* arguments);

// Whether the calling host thread is inside run_grid.
bool in_kernel();

// Ends the process with a message that names the running kernel, block and thread.
[[noreturn, gnu::format(printf, 1, 2)]] void kernel_fault(const char* format, ...);

}  // namespace fake_gpu
