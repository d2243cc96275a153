#include "counts.h"

#include <sys/stat.h>

#include <cerrno>
#include <cstdlib>

#include "../report.h"
#include "settings.h"

namespace fake_gpu {
namespace {

void print_traffic(FILE* file, const char* name, Traffic traffic) {
    fprintf(file, "  \"%s\": {\"copies\": %zu, \"bytes\": %zu},\n", name, traffic.copies,
            traffic.bytes);
}

void print_counts(FILE* file) {
    const Counts& c = counts;
    fprintf(file, "{\n  \"device\": %s,\n",
            c.device < 0 ? "null" : std::to_string(c.device).c_str());
    size_t launches = 0;
    fprintf(file, "  \"launches_by_kernel\": {");
    for (const auto& [name, count] : c.launches) {
        fprintf(file, "%s\"%s\": %zu", launches ? ", " : "", name.c_str(), count);
        launches += count;
    }
    fprintf(file, "},\n  \"launches\": %zu,\n", launches);
    print_traffic(file, "host_to_device_pinned", c.to_device_pinned);
    print_traffic(file, "host_to_device_pageable", c.to_device_pageable);
    print_traffic(file, "device_to_host_pinned", c.to_host_pinned);
    print_traffic(file, "device_to_host_pageable", c.to_host_pageable);
    print_traffic(file, "device_to_device", c.within_device);
    fprintf(file,
            "  \"synchronisations_by_cause\": {\"stream\": %zu, \"event\": %zu, \"context\": %zu, "
            "\"pageable_copy\": %zu, \"free\": %zu},\n  \"synchronisations\": %zu,\n",
            c.stream_waits, c.event_waits, c.context_waits, c.pageable_waits, c.frees,
            c.stream_waits + c.event_waits + c.context_waits + c.pageable_waits + c.frees);
    fprintf(file, "  \"memsets\": %zu,\n  \"streams_used\": %zu,\n", c.memsets, c.streams.size());
    fprintf(file, "  \"allocations\": %zu,\n  \"peak_bytes\": %zu\n}\n", c.allocations,
            c.peak_bytes);
}

void write_counts() {
    const char* folder = getenv("FAKE_GPU_COUNTS");
    if (!folder || !*folder) return;
    mkdir(folder, 0777);
    std::string path = std::string(folder) + "/" + std::to_string(settings().rank) + ".json";
    FILE* file = fopen(path.c_str(), "w");
    if (!file) die(exit_bad_setup, "cannot write %s: %s", path.c_str(), strerror(errno));
    guarded("exit", Needs::nothing, [&] { print_counts(file); });
    fclose(file);
}

}  // namespace

void write_counts_at_exit() { [[maybe_unused]] static int once = atexit(write_counts); }

}  // namespace fake_gpu
