// NVRTC's command line. Anything outside the table is refused, as NVRTC refuses -O3 or -Wall.
#include "program.h"

namespace fake_gpu {
namespace {

enum class Takes { nothing, boolean, text };

struct Known {
    const char *name, *short_name;
    Takes takes;
};

constexpr Known known_options[] = {
    {"--gpu-architecture", "-arch", Takes::text},
    {"--std", "-std", Takes::text},
    {"--define-macro", "-D", Takes::text},
    {"--undefine-macro", "-U", Takes::text},
    {"--include-path", "-I", Takes::text},
    {"--fmad", "-fmad", Takes::boolean},
    // The rest mean nothing on the host.
    {"--ftz", "-ftz", Takes::boolean},
    {"--prec-div", "-prec-div", Takes::boolean},
    {"--prec-sqrt", "-prec-sqrt", Takes::boolean},
    {"--maxrregcount", "-maxrregcount", Takes::text},
    {"--ptxas-options", "-Xptxas", Takes::text},
    {"--diag-suppress", "-diag-suppress", Takes::text},
    {"--generate-line-info", "-lineinfo", Takes::nothing},
    {"--device-as-default-execution-space", "-default-device", Takes::nothing},
    {"--device-int128", "-device-int128", Takes::nothing},
    {"--extra-device-vectorization", "-extra-device-vectorization", Takes::nothing},
    {"--restrict", "-restrict", Takes::nothing},
    {"--disable-warnings", "-w", Takes::nothing},
};

bool set_arch(const std::string& value, Options& options) {
    for (int arch : supported_archs) {
        options.arch = arch;
        options.makes_cubin = value == "sm_" + std::to_string(arch);
        if (options.makes_cubin || value == "compute_" + std::to_string(arch)) return true;
    }
    return false;
}

bool set_option(const Known& option, const std::string& value, Options& options) {
    std::string name = option.short_name;
    if (name == "-arch") return set_arch(value, options);
    if (name == "-std") {
        // The prelude needs C++17, so the older dialects that NVRTC takes are not on offer.
        options.standard = value;
        return value == "c++17" || value == "c++20";
    }
    if (name == "-D" || name == "-U" || name == "-I") options.preprocessor.push_back(name + value);
    if (name == "-fmad") options.fmad = value == "true";
    if (option.takes == Takes::boolean) return value == "true" || value == "false";
    return value.empty() == (option.takes == Takes::nothing);
}

}  // namespace

std::string parse_options(const std::vector<std::string>& words, Options& options) {
    for (size_t i = 0; i < words.size(); ++i) {
        const std::string& word = words[i];
        bool joined = word.find_first_of("DUI") == 1 && word[0] == '-' && word.size() > 2;
        std::string name = word.substr(0, joined ? 2 : word.find('='));
        const Known* option = nullptr;
        for (const Known& known : known_options) {
            if (name == known.name || name == known.short_name) option = &known;
        }
        if (!option) return "unrecognized option " + word + " found";

        std::string value;
        if (name != word) {
            value = word.substr(joined ? 2 : name.size() + 1);
        } else if (option->takes != Takes::nothing && i + 1 < words.size()) {
            value = words[++i];
        }
        if (!set_option(*option, value, options)) {
            return std::string("invalid value for ") + option->name;
        }
    }
    return {};
}

}  // namespace fake_gpu
