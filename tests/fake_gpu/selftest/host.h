// A thin host over the driver. An error code or a wrong result ends the process.
#pragma once

#include <cstdio>
#include <cstdlib>
#include <fstream>
#include <sstream>
#include <string>
#include <vector>

#include "../api.h"

constexpr int block = 128, blocks = 8, n = block * blocks;
constexpr size_t bytes = n * sizeof(int);

[[noreturn]] inline void fail(const std::string& message) {
    fprintf(stderr, "%s\n", message.c_str());
    exit(1);
}

inline void expect(bool right) {
    if (!right) fail("wrong result");
}

inline void check(CUresult result) {
    const char* name;
    if (result) fail(cuGetErrorName(result, &name) ? "unknown error" : name);
}

inline void check(nvrtcResult result) {
    if (result) fail(nvrtcGetErrorString(result));
}

inline std::string read_file(const char* path) {
    std::ostringstream text;
    text << std::ifstream(path).rdbuf();
    return text.str();
}

inline std::string compile(const std::string& source, std::vector<const char*> options) {
    std::string header = read_file("sums.cuh");
    const char *text = header.c_str(), *name = "sums.cuh";
    nvrtcProgram program;
    check(nvrtcCreateProgram(&program, source.c_str(), "kernels.cu", 1, &text, &name));
    nvrtcResult result = nvrtcCompileProgram(program, options.size(), options.data());
    size_t size;
    check(nvrtcGetProgramLogSize(program, &size));
    std::string log(size, 0);
    check(nvrtcGetProgramLog(program, log.data()));
    fputs(log.c_str(), stderr);
    check(result);
    check(nvrtcGetCUBINSize(program, &size));
    std::string cubin(size, 0);
    check(nvrtcGetCUBIN(program, cubin.data()));
    check(nvrtcDestroyProgram(&program));
    return cubin;
}

inline CUmodule load(const std::string& cubin) {
    CUmodule module;
    check(cuModuleLoadData(&module, cubin.data()));
    return module;
}

inline void use_device(int ordinal) {
    CUdevice device;
    CUcontext context;
    check(cuDeviceGet(&device, ordinal));
    check(cuDevicePrimaryCtxRetain(&context, device));
    check(cuCtxSetCurrent(context));
}

inline CUfunction kernel(const char* name) {
    static CUmodule module =
        load(compile(read_file("kernels.cu"),
                     {"--gpu-architecture=sm_80", "--fmad=false", "--std=c++17", "-DBLOCK=128"}));
    CUfunction function;
    check(cuModuleGetFunction(&function, module, name));
    return function;
}

template <class... A>
void launch(const char* name, unsigned grid, unsigned threads, CUstream stream, A... values) {
    void* arguments[] = {&values..., nullptr};
    check(cuLaunchKernel(kernel(name), grid, 1, 1, threads, 1, 1, 0, stream, arguments, nullptr));
}

inline void fill(CUdeviceptr out, int value, CUstream stream = nullptr) {
    launch("fill", blocks, block, stream, out, n, value);
}

inline CUdeviceptr device_memory(size_t size = bytes) {
    CUdeviceptr pointer;
    check(cuMemAlloc_v2(&pointer, size));
    return pointer;
}

inline int* pinned_memory() {
    void* pointer;
    check(cuMemHostAlloc(&pointer, bytes, 0));
    return static_cast<int*>(pointer);
}

inline CUstream new_stream(unsigned flags = CU_STREAM_NON_BLOCKING) {
    CUstream stream;
    check(cuStreamCreateWithPriority(&stream, flags, -1));
    return stream;
}

inline CUevent record(CUstream stream) {
    CUevent event;
    check(cuEventCreate(&event, 2));
    check(cuEventRecord(event, stream));
    return event;
}

inline std::vector<int> download(CUdeviceptr from, CUstream stream = nullptr) {
    std::vector<int> values(n);
    check(cuMemcpyDtoHAsync_v2(values.data(), from, bytes, stream));
    return values;
}

inline void expect_all(CUdeviceptr from, int value, CUstream stream = nullptr) {
    expect(download(from, stream) == std::vector<int>(n, value));
}
