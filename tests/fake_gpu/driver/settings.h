// The environment variables, read once, and the seeded choices.
#pragma once

#include <cstdint>
#include <utility>
#include <vector>

namespace fake_gpu {

struct Settings {
    std::vector<int> visible;  // the physical index of each ordinal
    uint64_t memory;
    uint64_t failing_allocation;  // counted from 1
    int arch;
    uint64_t seed;
    int rank;
};

const Settings& settings();

class Random {
public:
    explicit Random(uint64_t seed) : state_((seed + 1) * 0x9e3779b97f4a7c15) {}

    // A linear congruential generator's high bits: this runs once for every thread switch.
    uint32_t below(uint32_t limit) {
        state_ = state_ * 6364136223846793005 + 1442695040888963407;
        return (state_ >> 32) * limit >> 32;
    }

    template <class T>
    void shuffle(T* items, uint32_t count) {
        for (; count > 1; --count) std::swap(items[count - 1], items[below(count)]);
    }

private:
    uint64_t state_;
};

}  // namespace fake_gpu
