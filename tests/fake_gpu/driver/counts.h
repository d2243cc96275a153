// What the process asked of the driver, for FAKE_GPU_COUNTS.
#pragma once

#include <set>
#include <string>

#include "call.h"

namespace fake_gpu {

struct Traffic {
    size_t copies, bytes;

    void add(size_t size) {
        ++copies;
        bytes += size;
    }
};

struct Counts {
    int device = -1;  // physical index
    std::map<std::string, size_t> launches;
    Traffic to_device_pinned, to_device_pageable, to_host_pinned, to_host_pageable, within_device;
    size_t memsets;
    size_t stream_waits, event_waits, context_waits, pageable_waits, frees;
    std::set<uintptr_t> streams;
    size_t allocations, peak_bytes;
};

inline Counts& counts = immortal<Counts>();

void write_counts_at_exit();

}  // namespace fake_gpu
