// Copies and fills. Empty ones succeed without a look at their pointers.
#include <cstring>

#include "counts.h"
#include "memory.h"
#include "stream.h"

using namespace fake_gpu;

CUresult cuMemcpyHtoDAsync_v2(CUdeviceptr to, const void* from, size_t bytes, CUstream handle) {
    return guarded(__func__, Needs::context, [&] {
        Stream& stream = stream_of(handle);
        if (bytes == 0) return;
        const Allocation& target = device_range(to, bytes, "the destination");
        char* data = target.at(to);
        if (const Allocation* pinned = host_range(from, bytes)) {
            counts.to_device_pinned.add(bytes);
            submit(stream, {&target, pinned}, [=] { memcpy(data, from, bytes); });
        } else {
            // Pageable memory is staged before the call returns, and reaches the device later.
            counts.to_device_pageable.add(bytes);
            submit(stream, {&target},
                   [data, staged = std::string(static_cast<const char*>(from), bytes)] {
                       staged.copy(data, staged.size());
                   });
        }
    });
}

CUresult cuMemcpyDtoHAsync_v2(void* to, CUdeviceptr from, size_t bytes, CUstream handle) {
    return guarded(__func__, Needs::context, [&] {
        Stream& stream = stream_of(handle);
        if (bytes == 0) return;
        const Allocation& source = device_range(from, bytes, "the source");
        const Allocation* pinned = host_range(to, bytes);
        submit(stream, {&source, pinned}, [=, data = source.at(from)] { memcpy(to, data, bytes); });
        if (pinned) {
            counts.to_host_pinned.add(bytes);
        } else {
            // A copy to pageable memory is complete when the call returns.
            counts.to_host_pageable.add(bytes);
            ++counts.pageable_waits;
            finish(stream.last);
        }
    });
}

CUresult cuMemcpyDtoDAsync_v2(CUdeviceptr to, CUdeviceptr from, size_t bytes, CUstream handle) {
    return guarded(__func__, Needs::context, [&] {
        Stream& stream = stream_of(handle);
        if (bytes == 0) return;
        const Allocation& target = device_range(to, bytes, "the destination");
        const Allocation& source = device_range(from, bytes, "the source");
        if (to < from + bytes && from < to + bytes) {
            refuse(CUDA_ERROR_INVALID_VALUE, "the source and the destination overlap");
        }
        counts.within_device.add(bytes);
        submit(stream, {&target, &source},
               [bytes, out = target.at(to), in = source.at(from)] { memcpy(out, in, bytes); });
    });
}

CUresult cuMemsetD8Async(CUdeviceptr to, unsigned char value, size_t bytes, CUstream handle) {
    return guarded(__func__, Needs::context, [&] {
        Stream& stream = stream_of(handle);
        if (bytes == 0) return;
        const Allocation& target = device_range(to, bytes, "the destination");
        ++counts.memsets;
        submit(stream, {&target}, [=, data = target.at(to)] { memset(data, value, bytes); });
    });
}
