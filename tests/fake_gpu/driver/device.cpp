// Initialisation, devices and their primary contexts.
#include <cstdio>

#include "call.h"
#include "counts.h"
#include "fault.h"
#include "memory.h"
#include "module.h"
#include "settings.h"
#include "stream.h"

using namespace fake_gpu;

struct CUctx_st {
    int retained;
};

namespace {

bool initialised;
CUctx_st primary_contexts[64];
thread_local CUcontext current_context;

CUctx_st& primary_context(CUdevice device) {
    if (device < 0 || device >= static_cast<int>(settings().visible.size())) {
        refuse(CUDA_ERROR_INVALID_DEVICE, "there is no device %d", device);
    }
    return primary_contexts[device];
}

// An A100's values.
int attribute_value(int attribute, CUdevice device) {
    // clang-format off
    switch (attribute) {
        case 1: case 2: case 3: return 1024;         // threads a block; block x, y
        case 4: return 64;                           // block z
        case 5: return INT32_MAX;                    // grid x
        case 6: case 7: return 65535;                // grid y, z
        case 8: return 48 << 10;                     // shared memory a block
        case 10: return 32;                          // warp size
        case 12: return 65536;                       // registers a block
        case 16: return 108;                         // multiprocessors
        case 17: case 18: case 20: return 0;         // time limit, integrated, compute mode
        case 31: case 41: case 78: return 1;         // concurrency, unified addresses, priorities
        case 33: return settings().visible[device];  // PCI bus
        case 34: case 50: return 0;                  // PCI device, domain
        case 39: return 2048;                        // threads a multiprocessor
        case 40: return 3;                           // copy engines
        case 75: return settings().arch / 10;        // compute capability
        case 76: return settings().arch % 10;
    }
    // clang-format on
    refuse(CUDA_ERROR_INVALID_VALUE, "the stand-in does not know attribute %d", attribute);
}

}  // namespace

void fake_gpu::require_init() {
    if (!initialised) refuse(CUDA_ERROR_NOT_INITIALIZED, "cuInit has not succeeded");
}

int fake_gpu::current_device() {
    if (!current_context) refuse(CUDA_ERROR_INVALID_CONTEXT, "this thread has no current context");
    if (!current_context->retained) {
        refuse(CUDA_ERROR_CONTEXT_IS_DESTROYED, "the current context was released");
    }
    return current_context - primary_contexts;
}

void fake_gpu::require_current(int device, const char* what) {
    if (device == current_device()) return;
    refuse(CUDA_ERROR_INVALID_HANDLE, "the %s belongs to device %d, but device %d is current", what,
           device, current_device());
}

CUresult cuInit(unsigned flags) {
    return guarded(__func__, Needs::nothing, [&] {
        if (flags) refuse(CUDA_ERROR_INVALID_VALUE, "the flags must be 0");
        bool none = settings().visible.empty();
        write_counts_at_exit();
        if (none) throw CUDA_ERROR_NO_DEVICE;
        catch_faults();
        initialised = true;
    });
}

// Older than the stand-in NVRTC, as is common on clusters.
CUresult cuDriverGetVersion(int* version) {
    return guarded(__func__, Needs::nothing, [&] { output(version) = 12000; });
}

CUresult cuDeviceGetCount(int* count) {
    return guarded(__func__, Needs::init, [&] { output(count) = settings().visible.size(); });
}

CUresult cuDeviceGet(CUdevice* device, int ordinal) {
    return guarded(__func__, Needs::init, [&] {
        primary_context(ordinal);
        output(device) = ordinal;
    });
}

CUresult cuDeviceGetName(char* name, int length, CUdevice device) {
    return guarded(__func__, Needs::init, [&] {
        primary_context(device);
        if (length <= 0) refuse(CUDA_ERROR_INVALID_VALUE, "no room for the name");
        snprintf(&output(name), length, "Stand-in GPU %d", settings().visible[device]);
    });
}

CUresult cuDeviceGetAttribute(int* value, int attribute, CUdevice device) {
    return guarded(__func__, Needs::init, [&] {
        primary_context(device);
        output(value) = attribute_value(attribute, device);
    });
}

CUresult cuDeviceTotalMem_v2(size_t* bytes, CUdevice device) {
    return guarded(__func__, Needs::init, [&] {
        primary_context(device);
        output(bytes) = settings().memory;
    });
}

CUresult cuDevicePrimaryCtxRetain(CUcontext* context, CUdevice device) {
    return guarded(__func__, Needs::init, [&] {
        output(context) = &primary_context(device);
        ++(*context)->retained;
        counts.device = settings().visible[device];
    });
}

CUresult cuDevicePrimaryCtxRelease_v2(CUdevice device) {
    return guarded(__func__, Needs::init, [&] {
        CUctx_st& context = primary_context(device);
        if (!context.retained) refuse(CUDA_ERROR_INVALID_CONTEXT, "the context is not retained");
        if (--context.retained) return;
        finish_device(device);
        drop_streams(device);
        drop_modules(device);
        drop_memory(device);
    });
}

CUresult cuCtxSetCurrent(CUcontext context) {
    return guarded(__func__, Needs::init, [&] {
        bool known = !context;
        for (CUctx_st& primary : primary_contexts) known |= context == &primary;
        if (!known) refuse(CUDA_ERROR_INVALID_CONTEXT, "unknown context");
        current_context = context;
    });
}

CUresult cuCtxGetCurrent(CUcontext* context) {
    return guarded(__func__, Needs::init, [&] { output(context) = current_context; });
}
