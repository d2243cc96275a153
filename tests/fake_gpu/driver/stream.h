// Streams and events, as a graph of work that runs only when something waits for it.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "../api.h"

namespace fake_gpu {

struct Work;
using WorkRef = std::shared_ptr<Work>;

struct Stream {
    int device;
    bool blocking;  // ordered against the null stream
    WorkRef last;
    uintptr_t id;
};

// Refuses a stream that is not the current device's.
Stream& stream_of(CUstream handle);

// `uses` names the allocations and the module that must outlive the work.
void submit(Stream& stream, std::vector<const void*> uses, std::function<void()> action);

// Each of these runs the work named and what it depends on, and nothing else.
void finish(WorkRef work);
void finish_users(const void* resource);
void finish_device(int device);

void drop_streams(int device);

}  // namespace fake_gpu
