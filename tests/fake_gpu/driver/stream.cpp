#include "stream.h"

#include <algorithm>

#include "call.h"
#include "counts.h"
#include "settings.h"

namespace fake_gpu {

struct Work {
    uint64_t number;
    int device;
    std::vector<WorkRef> after;
    std::vector<const void*> uses;
    std::function<void()> action;
};

struct Event {
    int device;
    WorkRef recorded;
};

namespace {

auto& streams = immortal<Handles<CUstream, Stream>>();
auto& null_streams = immortal<std::map<int, Stream>>();
auto& events = immortal<Handles<CUevent, Event>>();
// The ends of destroyed blocking streams, which the null stream must still wait for.
auto& orphans = immortal<std::map<int, std::vector<WorkRef>>>();
auto& pending = immortal<std::map<uint64_t, WorkRef>>();
uint64_t submitted;

Random& scheduler() {
    static Random random(settings().seed);
    return random;
}

Stream& null_stream(int device) {
    Stream fresh{device, false, nullptr, static_cast<uintptr_t>(device)};
    return null_streams.try_emplace(device, fresh).first->second;
}

// Adds a node without an action, ordered as the stream's next operation would be.
WorkRef append(Stream& stream) {
    auto work = std::make_shared<Work>(Work{++submitted, stream.device, {stream.last}, {}, {}});
    Stream& null = null_stream(stream.device);
    if (stream.blocking) work->after.push_back(null.last);
    if (&stream == &null) {
        for (const auto& [handle, other] : streams.live) {
            if (other.blocking && other.device == stream.device) work->after.push_back(other.last);
        }
        for (WorkRef& end : std::exchange(orphans[stream.device], {})) work->after.push_back(end);
    }
    return stream.last = pending[work->number] = work;
}

template <class Test>
void finish_if(Test test) {
    auto all = std::make_shared<Work>(Work{++submitted, -1, {}, {}, {}});
    for (const auto& [number, work] : pending) {
        if (test(*work)) all->after.push_back(work);
    }
    finish(all);
}

}  // namespace

Stream& stream_of(CUstream handle) {
    return handle ? streams.get(handle, "stream") : null_stream(current_device());
}

void submit(Stream& stream, std::vector<const void*> uses, std::function<void()> action) {
    WorkRef work = append(stream);
    work->uses = std::move(uses);
    work->action = std::move(action);
    counts.streams.insert(stream.id);
    // Running early finds hosts that count on a delay, but hides missing waits: so odd seeds only.
    if (settings().seed % 2 && scheduler().below(2)) finish(work);
}

// Depth first in random order, so that either of two unordered branches can wholly precede the
// other. Not recursive, since a stream can hold thousands of steps.
void finish(WorkRef goal) {
    std::vector<WorkRef> path;
    if (goal) path.push_back(goal);
    while (!path.empty()) {
        Work& work = *path.back();
        if (work.after.empty()) {
            if (work.action) std::exchange(work.action, nullptr)();
            pending.erase(work.number);
            path.pop_back();
        } else {
            std::swap(work.after.back(), work.after[scheduler().below(work.after.size())]);
            if (work.after.back()) path.push_back(work.after.back());
            work.after.pop_back();
        }
    }
}

void finish_users(const void* resource) {
    finish_if([&](const Work& w) { return std::count(w.uses.begin(), w.uses.end(), resource); });
}

void finish_device(int device) {
    finish_if([&](const Work& work) { return work.device == device; });
}

void drop_streams(int device) {
    streams.erase_if([&](const Stream& stream) { return stream.device == device; });
    events.erase_if([&](const Event& event) { return event.device == device; });
}

}  // namespace fake_gpu

using namespace fake_gpu;

CUresult cuCtxSynchronize() {
    return guarded(__func__, Needs::context, [] {
        ++counts.context_waits;
        finish_device(current_device());
    });
}

CUresult cuCtxGetStreamPriorityRange(int* least, int* greatest) {
    return guarded(__func__, Needs::context, [&] {
        if (least) *least = 0;
        if (greatest) *greatest = -5;
    });
}

// A priority is a hint and orders nothing.
CUresult cuStreamCreateWithPriority(CUstream* stream, unsigned flags, int) {
    return cuStreamCreate(stream, flags);
}

CUresult cuStreamCreate(CUstream* stream, unsigned flags) {
    return guarded(__func__, Needs::context, [&] {
        if (flags > CU_STREAM_NON_BLOCKING) refuse(CUDA_ERROR_INVALID_VALUE, "unknown flags");
        output(stream) = streams.add({current_device(), flags == 0, nullptr, last_handle});
    });
}

CUresult cuStreamDestroy_v2(CUstream handle) {
    return guarded(__func__, Needs::context, [&] {
        Stream& stream = streams.get(handle, "stream");
        if (stream.blocking) orphans[stream.device].push_back(stream.last);
        streams.live.erase(handle);
    });
}

CUresult cuStreamSynchronize(CUstream handle) {
    return guarded(__func__, Needs::context, [&] {
        Stream& stream = stream_of(handle);
        ++counts.stream_waits;
        finish(handle ? stream.last : append(stream));
    });
}

CUresult cuStreamWaitEvent(CUstream handle, CUevent event, unsigned flags) {
    return guarded(__func__, Needs::context, [&] {
        if (flags) refuse(CUDA_ERROR_INVALID_VALUE, "flags are only for graph capture");
        WorkRef recorded = events.of_any_device(event, "event").recorded;
        append(stream_of(handle))->after.push_back(recorded);
    });
}

CUresult cuEventCreate(CUevent* event, unsigned flags) {
    return guarded(__func__, Needs::context, [&] {
        bool timed_between_processes = (flags & 6) == 4;
        if (flags > 7 || timed_between_processes) refuse(CUDA_ERROR_INVALID_VALUE, "invalid flags");
        output(event) = events.add({current_device(), nullptr});
    });
}

CUresult cuEventDestroy_v2(CUevent event) {
    return guarded(__func__, Needs::context, [&] {
        events.get(event, "event");
        events.live.erase(event);
    });
}

CUresult cuEventRecord(CUevent handle, CUstream stream) {
    return guarded(__func__, Needs::context, [&] {
        Event& event = events.get(handle, "event");
        event.recorded = append(stream_of(stream));
    });
}

CUresult cuEventSynchronize(CUevent event) {
    return guarded(__func__, Needs::context, [&] {
        ++counts.event_waits;
        finish(events.of_any_device(event, "event").recorded);
    });
}
