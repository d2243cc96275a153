#include "memory.h"

#include <sys/mman.h>

#include <algorithm>
#include <cwchar>

#include "../report.h"
#include "call.h"
#include "counts.h"
#include "settings.h"
#include "stream.h"

namespace fake_gpu {
namespace {

// Wide, since an index can be wrong by much more than one. A multiple of every page size.
constexpr size_t guard_bytes = 1 << 20;
constexpr size_t canary_bytes = 64;
constexpr size_t address_space_bytes = size_t{1} << 40;

// By address. Freed ones stay, and their addresses are not reused, so stale pointers are caught.
auto& allocations = immortal<std::map<uintptr_t, Allocation>>();
uintptr_t device_base, device_next;

size_t round_up(size_t value, size_t unit) { return (value + unit - 1) / unit * unit; }

// With `at`, replaces what is mapped there.
char* reserve(size_t bytes, void* at = nullptr) {
    int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | (at ? MAP_FIXED : 0);
    void* start = mmap(at, bytes, PROT_NONE, flags, -1, 0);
    if (start == MAP_FAILED) die(exit_bad_setup, "cannot reserve %zu bytes of addresses", bytes);
    return static_cast<char*>(start);
}

uintptr_t new_device_address(size_t bytes) {
    if (!device_base) {
        device_base = device_next = reinterpret_cast<uintptr_t>(reserve(address_space_bytes));
    }
    uintptr_t address = device_next + guard_bytes;
    device_next = address + round_up(bytes, guard_bytes);
    if (!is_device_address(device_next)) die(exit_bad_setup, "out of device addresses");
    return address;
}

size_t storage_bytes(size_t bytes) { return round_up(bytes + canary_bytes, getpagesize()); }

char* storage_start(const Allocation& a) {
    return a.pinned ? a.data : a.data + a.bytes - storage_bytes(a.bytes);
}

std::map<int, size_t>& bytes_in_use = immortal<std::map<int, size_t>>();

uintptr_t allocate(size_t bytes, bool pinned) {
    if (bytes == 0) refuse(CUDA_ERROR_INVALID_VALUE, "an allocation of zero bytes");
    Allocation a{0, nullptr, bytes, current_device(), ++counts.allocations, pinned, false};
    size_t& used = bytes_in_use[a.device];
    size_t room = pinned ? address_space_bytes : settings().memory - used;
    if (a.number == settings().failing_allocation || bytes > room) throw CUDA_ERROR_OUT_OF_MEMORY;

    size_t stored = storage_bytes(bytes);
    char* start = reserve(stored + 2 * guard_bytes) + guard_bytes;
    if (mprotect(start, stored, PROT_READ | PROT_WRITE)) throw CUDA_ERROR_OUT_OF_MEMORY;
    if (pinned) {
        // The host may rely on its alignment, so it cannot end at the guard page.
        a.data = start;
        a.address = reinterpret_cast<uintptr_t>(start);
    } else {
        a.data = start + stored - bytes;
        a.address = new_device_address(bytes);
        poison(start, stored - bytes);
        poison(a.data - canary_bytes, canary_bytes);
        used += bytes;
        counts.peak_bytes = std::max(counts.peak_bytes, used);
    }
    poison(a.data, bytes);
    allocations[a.address] = a;
    return a.address;
}

void discard(Allocation& a) {
    reserve(storage_bytes(a.bytes), storage_start(a));
    if (!a.pinned) bytes_in_use[a.device] -= a.bytes;
    a.freed = true;
}

void release(uintptr_t pointer, bool pinned) {
    auto found = allocations.find(pointer);
    if (found == allocations.end() || found->second.freed || found->second.pinned != pinned) {
        refuse(CUDA_ERROR_INVALID_VALUE, "%#lx is not the start of a live %s allocation", pointer,
               pinned ? "pinned" : "device");
    }
    if (!pinned) device_range(pointer, 0, "the pointer");
    // A free only "may" synchronise, so it finishes no more than the work that needs the memory.
    finish_users(&found->second);
    ++counts.frees;
    discard(found->second);
}

// Includes the address just past the end.
const Allocation* allocation_at(uintptr_t pointer) {
    auto after = allocations.upper_bound(pointer);
    if (after == allocations.begin()) return nullptr;
    const Allocation& a = std::prev(after)->second;
    return pointer - a.address <= a.bytes ? &a : nullptr;
}

void check_range(const Allocation& a, uintptr_t pointer, size_t bytes, const char* what) {
    if (a.freed) refuse(CUDA_ERROR_INVALID_VALUE, "%s is in freed allocation %zu", what, a.number);
    size_t offset = pointer - a.address;
    if (bytes > a.bytes - offset) {
        refuse(CUDA_ERROR_INVALID_VALUE,
               "%s, %zu bytes at offset %zu, overruns allocation %zu of %zu bytes", what, bytes,
               offset, a.number, a.bytes);
    }
}

}  // namespace

void poison(void* start, size_t bytes) {
    static_assert(sizeof(wchar_t) == sizeof poison_word);
    char* at = static_cast<char*>(start);
    // wmemset is much faster, and shared memory is poisoned for every block.
    if (reinterpret_cast<uintptr_t>(at) % 4 == 0) {
        wmemset(static_cast<wchar_t*>(start), poison_word, bytes / 4);
    } else {
        for (size_t i = 0; i < bytes / 4; ++i) memcpy(at + 4 * i, &poison_word, 4);
    }
    memcpy(at + bytes / 4 * 4, &poison_word, bytes % 4);
}

bool is_device_address(uintptr_t pointer) {
    return device_base && pointer - device_base < address_space_bytes;
}

const Allocation& device_range(uintptr_t pointer, size_t bytes, const char* what) {
    if (!is_device_address(pointer)) {
        refuse(CUDA_ERROR_INVALID_VALUE, "%s, %#lx, is not a device pointer", what, pointer);
    }
    const Allocation* a = allocation_at(pointer);
    if (!a || a->pinned) refuse(CUDA_ERROR_INVALID_VALUE, "%s is outside every allocation", what);
    check_range(*a, pointer, bytes, what);
    if (a->device != current_device()) {
        refuse(CUDA_ERROR_INVALID_VALUE, "%s belongs to device %d, but device %d is current", what,
               a->device, current_device());
    }
    return *a;
}

const Allocation* host_range(const void* host, size_t bytes) {
    auto pointer = reinterpret_cast<uintptr_t>(host);
    if (!host || is_device_address(pointer)) {
        refuse(CUDA_ERROR_INVALID_VALUE, "the host side, %#lx, is not a host pointer", pointer);
    }
    const Allocation* a = allocation_at(pointer);
    if (a) check_range(*a, pointer, bytes, "the host side");
    return a;
}

const Allocation* allocation_near(const void* address) {
    for (const auto& [key, a] : allocations) {
        auto first = reinterpret_cast<uintptr_t>(storage_start(a)) - guard_bytes;
        size_t span = storage_bytes(a.bytes) + 2 * guard_bytes;
        if (reinterpret_cast<uintptr_t>(address) - first < span) return &a;
    }
    return nullptr;
}

bool was_underrun(const Allocation& a) {
    uint32_t canary[canary_bytes / 4];
    poison(canary, sizeof canary);
    return memcmp(a.data - canary_bytes, canary, canary_bytes) != 0;
}

void drop_memory(int device) {
    for (auto& [key, a] : allocations) {
        if (a.device != device || a.freed) continue;
        finish_users(&a);
        discard(a);
    }
}

}  // namespace fake_gpu

using namespace fake_gpu;

CUresult cuMemGetInfo_v2(size_t* free, size_t* total) {
    return guarded(__func__, Needs::context, [&] {
        output(total) = settings().memory;
        output(free) = settings().memory - bytes_in_use[current_device()];
    });
}

CUresult cuMemAlloc_v2(CUdeviceptr* pointer, size_t bytes) {
    return guarded(__func__, Needs::context, [&] { output(pointer) = allocate(bytes, false); });
}

CUresult cuMemFree_v2(CUdeviceptr pointer) {
    return guarded(__func__, Needs::context, [&] { release(pointer, false); });
}

CUresult cuMemHostAlloc(void** pointer, size_t bytes, unsigned flags) {
    return guarded(__func__, Needs::context, [&] {
        if (flags > 7) refuse(CUDA_ERROR_INVALID_VALUE, "unknown flags %#x", flags);
        output(pointer) = reinterpret_cast<void*>(allocate(bytes, true));
    });
}

CUresult cuMemFreeHost(void* pointer) {
    return guarded(__func__, Needs::context,
                   [&] { release(reinterpret_cast<uintptr_t>(pointer), true); });
}
