// The exported NVRTC calls.
#include "program.h"

#include <algorithm>
#include <cstdlib>
#include <iterator>

#include "../cubin.h"
#include "../report.h"

using namespace fake_gpu;

struct nvrtcProgram_st : Program {};

namespace {

std::vector<Source> edited(std::vector<Source> sources) {
    const char* variable = getenv("FAKE_GPU_EDIT");
    if (!variable || !*variable) return sources;
    std::string edit = variable;
    size_t arrow = edit.find("=>");
    if (arrow == 0 || arrow == edit.npos) die(exit_bad_setup, "FAKE_GPU_EDIT must be old=>new");
    std::string old = edit.substr(0, arrow), replacement = edit.substr(arrow + 2);

    bool found = false;
    for (auto& [name, text] : sources) {
        for (size_t at = 0; (at = text.find(old, at)) != text.npos; at += replacement.size()) {
            text.replace(at, old.size(), replacement);
            found = true;
        }
    }
    if (!found) die(exit_bad_setup, "FAKE_GPU_EDIT: no source contains `%s`", old.c_str());
    return sources;
}

std::string make_cubin(int arch, const std::string& library) {
    Cubin cubin{};
    memcpy(cubin.magic, cubin_magic, sizeof cubin_magic);
    cubin.arch = arch;
    library.copy(cubin.library, sizeof cubin.library - 1);
    return {reinterpret_cast<const char*>(&cubin), sizeof cubin};
}

nvrtcResult check_query(nvrtcProgram program, const void* output) {
    if (!program) return NVRTC_ERROR_INVALID_PROGRAM;
    return output ? NVRTC_SUCCESS : NVRTC_ERROR_INVALID_INPUT;
}

}  // namespace

nvrtcResult nvrtcVersion(int* major, int* minor) {
    if (!major || !minor) return NVRTC_ERROR_INVALID_INPUT;
    *major = 12;
    *minor = 9;
    return NVRTC_SUCCESS;
}

const char* nvrtcGetErrorString(nvrtcResult result) {
    switch (result) {
        case NVRTC_SUCCESS:
            return "NVRTC_SUCCESS";
        case NVRTC_ERROR_INVALID_INPUT:
            return "NVRTC_ERROR_INVALID_INPUT";
        case NVRTC_ERROR_INVALID_PROGRAM:
            return "NVRTC_ERROR_INVALID_PROGRAM";
        case NVRTC_ERROR_INVALID_OPTION:
            return "NVRTC_ERROR_INVALID_OPTION";
        case NVRTC_ERROR_COMPILATION:
            return "NVRTC_ERROR_COMPILATION";
    }
    return "NVRTC_ERROR unknown";
}

nvrtcResult nvrtcGetNumSupportedArchs(int* count) {
    if (!count) return NVRTC_ERROR_INVALID_INPUT;
    *count = std::size(supported_archs);
    return NVRTC_SUCCESS;
}

nvrtcResult nvrtcGetSupportedArchs(int* archs) {
    if (!archs) return NVRTC_ERROR_INVALID_INPUT;
    std::copy(std::begin(supported_archs), std::end(supported_archs), archs);
    return NVRTC_SUCCESS;
}

nvrtcResult nvrtcCreateProgram(nvrtcProgram* program, const char* source, const char* name,
                               int header_count, const char* const* headers,
                               const char* const* header_names) {
    if (!program) return NVRTC_ERROR_INVALID_PROGRAM;
    if (!source || header_count < 0) return NVRTC_ERROR_INVALID_INPUT;
    std::vector<Source> sources = {{name && *name ? name : "default_program", source}};
    for (int i = 0; i < header_count; ++i) {
        if (!headers || !header_names || !headers[i] || !header_names[i]) {
            return NVRTC_ERROR_INVALID_INPUT;
        }
        sources.push_back({header_names[i], headers[i]});
    }
    *program = new nvrtcProgram_st{{sources, "", ""}};
    return NVRTC_SUCCESS;
}

nvrtcResult nvrtcDestroyProgram(nvrtcProgram* program) {
    if (!program || !*program) return NVRTC_ERROR_INVALID_PROGRAM;
    delete *program;
    *program = nullptr;
    return NVRTC_SUCCESS;
}

nvrtcResult nvrtcCompileProgram(nvrtcProgram program, int count, const char* const* words) {
    if (!program) return NVRTC_ERROR_INVALID_PROGRAM;
    if (count < 0 || (count > 0 && !words)) return NVRTC_ERROR_INVALID_INPUT;
    program->log.clear();
    program->cubin.clear();

    Options options;
    std::string problem = parse_options({words, words + count}, options);
    if (!problem.empty()) {
        program->log = "nvrtc: error: " + problem + "\n";
        return NVRTC_ERROR_INVALID_OPTION;
    }
    // NVRTC 12.9 warns too, so a log with text in it does not mean failure.
    if (options.makes_cubin && options.arch < 75) {
        program->log = "nvrtc: warning: architectures before sm_75 are deprecated\n";
    }
    try {
        std::string library = compile(edited(program->sources), options, program->log);
        if (library.empty()) return NVRTC_ERROR_COMPILATION;
        if (options.makes_cubin) program->cubin = make_cubin(options.arch, library);
    } catch (const std::exception& error) {
        die(exit_bad_setup, "%s", error.what());
    }
    return NVRTC_SUCCESS;
}

nvrtcResult nvrtcGetProgramLogSize(nvrtcProgram program, size_t* bytes) {
    if (nvrtcResult error = check_query(program, bytes)) return error;
    *bytes = program->log.size() + 1;
    return NVRTC_SUCCESS;
}

nvrtcResult nvrtcGetProgramLog(nvrtcProgram program, char* log) {
    if (nvrtcResult error = check_query(program, log)) return error;
    memcpy(log, program->log.c_str(), program->log.size() + 1);
    return NVRTC_SUCCESS;
}

nvrtcResult nvrtcGetCUBINSize(nvrtcProgram program, size_t* bytes) {
    if (nvrtcResult error = check_query(program, bytes)) return error;
    *bytes = program->cubin.size();
    return NVRTC_SUCCESS;
}

nvrtcResult nvrtcGetCUBIN(nvrtcProgram program, char* cubin) {
    if (nvrtcResult error = check_query(program, cubin)) return error;
    program->cubin.copy(cubin, program->cubin.size());
    return NVRTC_SUCCESS;
}
