// Finds the kernels and their launch bounds in preprocessed source.
#include <cctype>
#include <map>

#include "program.h"

namespace fake_gpu {
namespace {

bool in_word(char c) { return isalnum(static_cast<unsigned char>(c)) || c == '_'; }

// The word, number, literal or single other character that starts at or after `at`.
std::string next_token(const std::string& text, size_t& at) {
    while (at < text.size() && isspace(static_cast<unsigned char>(text[at]))) ++at;
    if (at >= text.size()) return {};
    size_t start = at;
    char first = text[at++];
    if (first == '"' || first == '\'') {
        while (at < text.size() && text[at] != first) at += text[at] == '\\' ? 2 : 1;
        ++at;
    } else if (in_word(first)) {
        bool number = isdigit(first);
        while (at < text.size() && (in_word(text[at]) || (number && text[at] == '\''))) ++at;
    }
    return text.substr(start, at - start);
}

// The text from `at`, just inside a parenthesis, to the one that closes it.
std::string enclosed(const std::string& text, size_t& at) {
    size_t start = at;
    for (int depth = 1; depth > 0 && at < text.size();) {
        std::string token = next_token(text, at);
        depth += (token == "(") - (token == ")");
    }
    return text.substr(start, at - 1 - start);
}

}  // namespace

std::string kernel_table(const std::string& text) {
    std::map<std::string, std::string> bounds_of;
    std::string previous, bounds;
    bool kernel = false;
    for (size_t at = 0; at < text.size();) {
        std::string token = next_token(text, at);
        if (token == "__global__") {
            kernel = true;
        } else if (token == "(" && previous == "__launch_bounds__") {
            bounds = ", " + enclosed(text, at);
        } else if (token == "(" && previous == "__attribute__") {
            enclosed(text, at);
        } else if (token == "(" && kernel) {
            // A declaration and its definition need not both give the bounds.
            if (bounds_of[previous].empty()) bounds_of[previous] = bounds;
            bounds.clear();
            kernel = false;
        }
        previous = token;
    }

    std::string table = "static const fake_gpu::KernelEntry fake_gpu_kernels[] = {\n";
    for (const auto& [name, limits] : bounds_of) {
        table += "    fake_gpu::entry<" + name + ">(\"" + name + "\"" + limits + "),\n";
    }
    return table +
           "    {}};\n"
           "__attribute__((visibility(\"default\"))) fake_gpu::ModuleEntry fake_gpu_module = {\n"
           "    &fake_gpu::runtime, fake_gpu::touch_shared, fake_gpu_kernels};\n";
}

}  // namespace fake_gpu
