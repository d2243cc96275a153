// A program and its options, and the steps that turn them into a shared object.
#pragma once

#include <string>
#include <vector>

#include "../api.h"

namespace fake_gpu {

// Those of NVRTC 12.9.
constexpr int supported_archs[] = {50, 52, 53, 60, 61,  62,  70,  72,  75, 80,
                                   86, 87, 89, 90, 100, 101, 103, 120, 121};

struct Source {
    std::string name, text;
};

struct Options {
    int arch = 52;
    bool makes_cubin = false;  // only a real architecture, sm_XX, does
    bool fmad = true;
    std::string standard = "c++17";
    std::vector<std::string> preprocessor;
};

struct Program {
    std::vector<Source> sources;  // the main one, then the headers
    std::string log;
    std::string cubin;
};

// Returns what is wrong, or nothing.
std::string parse_options(const std::vector<std::string>& words, Options& options);

// Returns C++ that lists the kernels of preprocessed source for the driver.
std::string kernel_table(const std::string& preprocessed);

// Returns the path of the shared object, or nothing with the reason added to the log.
std::string compile(const std::vector<Source>& sources, const Options& options, std::string& log);

}  // namespace fake_gpu
