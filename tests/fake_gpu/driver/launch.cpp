// Checks a launch and captures its arguments.
#include <cstring>

#include "../report.h"
#include "counts.h"
#include "grid.h"
#include "memory.h"
#include "module.h"
#include "stream.h"

using namespace fake_gpu;

namespace {

struct Launch {
    Function function;
    unsigned blocks, threads;
    std::vector<std::vector<std::max_align_t>> arguments;
    std::vector<const Allocation*> reachable;
};

void check_shape(const KernelEntry& kernel, Index grid, Index block, unsigned shared_bytes) {
    auto require = [&](bool holds, CUresult error, const char* problem) {
        if (holds) return;
        refuse(error, "kernel %s, grid %u x %u x %u, block %u x %u x %u: %s", kernel.name, grid.x,
               grid.y, grid.z, block.x, block.y, block.z, problem);
    };
    const CUresult invalid = CUDA_ERROR_INVALID_VALUE;
    require(grid.x && grid.y && grid.z && block.x && block.y && block.z, invalid, "it is empty");
    require(grid.x <= INT32_MAX && block.x <= 1024, invalid, "beyond the device's limits");
    require(block.x <= kernel.max_threads, invalid, "beyond its __launch_bounds__");
    require(shared_bytes <= 48 << 10, invalid, "too much shared memory");
    require(grid.y == 1 && grid.z == 1 && block.y == 1 && block.z == 1, CUDA_ERROR_NOT_SUPPORTED,
            "the stand-in runs one dimension only");
}

// Replaces each device pointer in the copy of an argument by the address of its storage.
void translate(Launch& launch, const Parameter& parameter, char* argument) {
    for (size_t offset = 0; offset + 8 <= parameter.size; offset += 8) {
        uint64_t mark, pointer;
        memcpy(&mark, static_cast<const char*>(parameter.layout) + offset, 8);
        memcpy(&pointer, argument + offset, 8);
        if ((mark & ~alignment_bits) != pointer_mark || !pointer) continue;

        char what[192];
        snprintf(what, sizeof what, "kernel %s: the pointer at byte %zu of argument %zu",
                 launch.function.kernel->name, offset, launch.arguments.size());
        const Allocation& allocation = device_range(pointer, 0, what);
        if (pointer % (mark & alignment_bits)) {
            refuse(CUDA_ERROR_MISALIGNED_ADDRESS, "%s is misaligned for its type", what);
        }
        char* data = allocation.at(pointer);
        memcpy(argument + offset, &data, 8);
        launch.reachable.push_back(&allocation);
    }
}

void capture(Launch& launch, void** arguments) {
    const KernelEntry& kernel = *launch.function.kernel;
    for (size_t i = 0; size_t size = kernel.parameters[i].size; ++i) {
        if (!arguments || !arguments[i] ||
            is_device_address(reinterpret_cast<uintptr_t>(arguments[i]))) {
            refuse(CUDA_ERROR_INVALID_VALUE,
                   "kernel %s: entry %zu must point to the value of its argument", kernel.name,
                   i + 1);
        }
        void* copy = launch.arguments.emplace_back(size / sizeof(std::max_align_t) + 1).data();
        memcpy(copy, arguments[i], size);
        translate(launch, kernel.parameters[i], static_cast<char*>(copy));
    }
}

void execute(Launch& launch) {
    std::vector<void*> arguments;
    for (auto& argument : launch.arguments) arguments.push_back(argument.data());
    run_grid(launch.function, launch.blocks, launch.threads, arguments.data());
    for (const Allocation* allocation : launch.reachable) {
        if (!was_underrun(*allocation)) continue;
        die(exit_fault, "kernel %s: write before the start of allocation %zu (%zu bytes)",
            launch.function.kernel->name, allocation->number, allocation->bytes);
    }
}

}  // namespace

CUresult cuLaunchKernel(CUfunction handle, unsigned grid_x, unsigned grid_y, unsigned grid_z,
                        unsigned block_x, unsigned block_y, unsigned block_z, unsigned shared_bytes,
                        CUstream stream_handle, void** arguments, void** extra) {
    return guarded(__func__, Needs::context, [&] {
        const Function& function = function_of(handle);
        Stream& stream = stream_of(stream_handle);
        if (extra) refuse(CUDA_ERROR_NOT_SUPPORTED, "the stand-in takes kernelParams only");
        check_shape(*function.kernel, {grid_x, grid_y, grid_z}, {block_x, block_y, block_z},
                    shared_bytes);
        Launch launch{function, grid_x, block_x, {}, {}};
        capture(launch, arguments);

        std::vector<const void*> uses(launch.reachable.begin(), launch.reachable.end());
        uses.push_back(function.module);
        ++counts.launches[function.kernel->name];
        submit(stream, std::move(uses),
               [launch = std::move(launch)]() mutable { execute(launch); });
    });
}
