// Device and pinned allocations.
//
// The host gets device addresses from a range that is never accessible. Copies and launches
// translate them to the real storage, so nothing changes protection while a program runs.
#pragma once

#include <cstddef>
#include <cstdint>

namespace fake_gpu {

// A NaN as a float or a double, and a huge index. All ones could pass for a sentinel of -1.
constexpr uint32_t poison_word = 0x7ff7a5a5;

void poison(void* start, size_t bytes);

struct Allocation {
    uintptr_t address;  // as the host knows it
    char* data;
    size_t bytes;
    int device;
    size_t number;  // counted from 1
    bool pinned, freed;

    char* at(uintptr_t pointer) const { return data + (pointer - address); }
};

bool is_device_address(uintptr_t pointer);

// Refuses unless the range lies in one live allocation of the current device.
const Allocation& device_range(uintptr_t pointer, size_t bytes, const char* what);

// Null for pageable memory. Refuses device addresses and overruns of pinned memory.
const Allocation* host_range(const void* pointer, size_t bytes);

// The allocation whose storage or guard pages hold `address`, if any.
const Allocation* allocation_near(const void* address);

// Only the end can touch a guard page, so writes just before the start are found afterwards.
bool was_underrun(const Allocation& allocation);

void drop_memory(int device);

}  // namespace fake_gpu
