// Loaded modules and their kernels.
#pragma once

#include "../api.h"
#include "../kernel/abi.h"

namespace fake_gpu {

struct Module {
    int device;
    void* library;
    const ModuleEntry* entry;
    size_t shared_bytes;  // of all its kernels together

    // The calling host thread's copy of the shared arrays.
    void* shared_memory() const;
};

struct Function {
    int device;
    const Module* module;
    const KernelEntry* kernel;
};

const Function& function_of(CUfunction handle);
void drop_modules(int device);

}  // namespace fake_gpu
