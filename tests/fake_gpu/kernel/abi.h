// The interface between the driver and a compiled module. Kernels see it, so it includes nothing.
#pragma once

namespace fake_gpu {

struct Index {
    unsigned x, y, z;
};

struct Site {
    const char* file;
    int line;
};

enum class WarpCall { sync, shuffle, ballot };

// Filled in by the driver for the thread that is running.
struct Runtime {
    Index thread, block, block_size, grid_size;
    void (*barrier)(Site);
    unsigned long long (*warp_call)(WarpCall, unsigned mask, unsigned long long value,
                                    unsigned source_lane, Site);
};

// In a parameter's `layout`, each pointer holds this mark plus the alignment of its target.
constexpr unsigned long long pointer_mark = 0xfa4e'69b0'17e2'0000;
constexpr unsigned long long alignment_bits = 0xffff;

struct Parameter {
    unsigned long size;
    const void* layout;
};

struct KernelEntry {
    const char* name;
    const void* address;
    void (*call)(void* const* arguments);
    unsigned max_threads;
    const Parameter* parameters;  // ends with a size of zero
};

struct ModuleEntry {
    Runtime* runtime;
    void* (*touch_shared)();
    const KernelEntry* kernels;  // ends with a null name
};

}  // namespace fake_gpu
