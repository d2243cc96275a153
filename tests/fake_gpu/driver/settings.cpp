#include "settings.h"

#include <algorithm>
#include <cctype>
#include <cstdlib>

#include "../report.h"

namespace fake_gpu {
namespace {

uint64_t number_from(const char* variable, uint64_t fallback, uint64_t most = INT64_MAX) {
    const char* text = getenv(variable);
    if (!text || !*text) return fallback;
    char* end;
    uint64_t value = strtoull(text, &end, 10);
    if (!isdigit(*text) || *end || value > most) {
        die(exit_bad_setup, "%s must be a whole number up to %lu, not `%s`", variable, most, text);
    }
    return value;
}

// As documented, the list ends at its first invalid entry.
std::vector<int> visible_devices(int count) {
    std::vector<int> visible;
    const char* list = getenv("CUDA_VISIBLE_DEVICES");
    for (int i = 0; !list && i < count; ++i) visible.push_back(i);
    while (list && isdigit(*list)) {
        char* end;
        long index = strtol(list, &end, 10);
        if (index >= count || std::count(visible.begin(), visible.end(), index)) break;
        visible.push_back(index);
        list = *end == ',' ? end + 1 : nullptr;
    }
    return visible;
}

}  // namespace

const Settings& settings() {
    static const Settings& all = *new Settings{
        visible_devices(number_from("FAKE_GPU_DEVICES", 1, 64)),
        number_from("FAKE_GPU_MEMORY", uint64_t{4} << 30),
        number_from("FAKE_GPU_FAIL_ALLOCATION", 0),
        static_cast<int>(number_from("FAKE_GPU_ARCH", 80, 999)),
        number_from("FAKE_GPU_SEED", 0),
        static_cast<int>(number_from("OMPI_COMM_WORLD_RANK", 0, INT32_MAX)),
    };
    return all;
}

}  // namespace fake_gpu
