// What every exported call goes through: one lock, and refusals that say why.
#pragma once

#include <cstdint>
#include <functional>
#include <map>

#include "../api.h"

namespace fake_gpu {

enum class Needs { init, context, nothing };

// Runs `body` under the driver's lock. A thrown CUresult becomes the result.
CUresult guarded(const char* name, Needs needs, const std::function<void()>& body);

// For misuse. What a correct program can meet, such as a full device, is thrown in silence.
[[noreturn, gnu::format(printf, 2, 3)]] void refuse(CUresult error, const char* format, ...);

template <class T>
T& output(T* pointer) {
    if (!pointer) refuse(CUDA_ERROR_INVALID_VALUE, "null pointer for a result");
    return *pointer;
}

// Never destroyed: other threads and exit handlers may still call the driver at exit.
template <class T>
T& immortal() {
    return *new T();
}

// The ordinal of this thread's current context; refuses if there is none.
int current_device();
void require_init();
void require_current(int device, const char* what);

inline uintptr_t last_handle = 0x1000;

// Handles are never reused, so a stale one is always caught. `T` has a `device`.
template <class Handle, class T>
struct Handles {
    std::map<Handle, T> live;

    Handle add(T value) {
        auto handle = reinterpret_cast<Handle>(last_handle += 16);
        live.emplace(handle, std::move(value));
        return handle;
    }

    T& of_any_device(Handle handle, const char* what) {
        auto found = live.find(handle);
        if (found == live.end()) refuse(CUDA_ERROR_INVALID_HANDLE, "unknown or destroyed %s", what);
        return found->second;
    }

    T& get(Handle handle, const char* what) {
        T& value = of_any_device(handle, what);
        require_current(value.device, what);
        return value;
    }

    template <class Test>
    void erase_if(Test test) {
        for (auto at = live.begin(); at != live.end();) {
            at = test(at->second) ? live.erase(at) : std::next(at);
        }
    }
};

}  // namespace fake_gpu
