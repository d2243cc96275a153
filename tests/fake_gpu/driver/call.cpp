#include "call.h"

#include <mutex>

#include "../report.h"

namespace fake_gpu {
namespace {

std::mutex driver_lock;
const char* running_call;

struct ErrorText {
    CUresult error;
    const char *name, *text;
};

#define NAMED(error) error, #error
constexpr ErrorText error_texts[] = {
    {NAMED(CUDA_SUCCESS), "no error"},
    {NAMED(CUDA_ERROR_INVALID_VALUE), "invalid argument"},
    {NAMED(CUDA_ERROR_OUT_OF_MEMORY), "out of memory"},
    {NAMED(CUDA_ERROR_NOT_INITIALIZED), "initialization error"},
    {NAMED(CUDA_ERROR_NO_DEVICE), "no CUDA-capable device is detected"},
    {NAMED(CUDA_ERROR_INVALID_DEVICE), "invalid device ordinal"},
    {NAMED(CUDA_ERROR_INVALID_IMAGE), "device kernel image is invalid"},
    {NAMED(CUDA_ERROR_INVALID_CONTEXT), "invalid device context"},
    {NAMED(CUDA_ERROR_NO_BINARY_FOR_GPU), "no kernel image is available for the device"},
    {NAMED(CUDA_ERROR_INVALID_HANDLE), "invalid resource handle"},
    {NAMED(CUDA_ERROR_NOT_FOUND), "named symbol not found"},
    {NAMED(CUDA_ERROR_CONTEXT_IS_DESTROYED), "context is destroyed"},
    {NAMED(CUDA_ERROR_MISALIGNED_ADDRESS), "misaligned address"},
    {NAMED(CUDA_ERROR_NOT_SUPPORTED), "operation not supported"},
};
#undef NAMED

CUresult look_up(CUresult error, const char* ErrorText::* field, const char** result) {
    if (!result) return CUDA_ERROR_INVALID_VALUE;
    *result = nullptr;
    for (const ErrorText& entry : error_texts) {
        if (entry.error == error) *result = entry.*field;
    }
    return *result ? CUDA_SUCCESS : CUDA_ERROR_INVALID_VALUE;
}

}  // namespace

CUresult guarded(const char* name, Needs needs, const std::function<void()>& body) {
    std::lock_guard<std::mutex> hold(driver_lock);
    running_call = name;
    try {
        if (needs != Needs::nothing) require_init();
        if (needs == Needs::context) current_device();
        body();
        return CUDA_SUCCESS;
    } catch (CUresult error) {
        return error;
    }
}

void refuse(CUresult error, const char* format, ...) {
    char named[512];
    snprintf(named, sizeof named, "%s: %s", running_call, format);
    va_list values;
    va_start(values, format);
    say(named, values);
    va_end(values);
    throw error;
}

}  // namespace fake_gpu

using namespace fake_gpu;

CUresult cuGetErrorName(CUresult error, const char** name) {
    return look_up(error, &ErrorText::name, name);
}

CUresult cuGetErrorString(CUresult error, const char** text) {
    return look_up(error, &ErrorText::text, text);
}
