// Messages and exits shared by both libraries.
#pragma once

#include <unistd.h>

#include <cstdarg>
#include <cstdio>
#include <cstring>

namespace fake_gpu {

// Distinct, so that a test which breaks a kernel cannot pass on a mistyped variable.
constexpr int exit_bad_setup = 64;
constexpr int exit_fault = 70;

// One write, without the heap: signal handlers call this, and ranks share the stream.
inline void say(const char* format, va_list values) {
    char line[768] = "fake GPU: ";
    size_t length = strlen(line);
    vsnprintf(line + length, sizeof line - length, format, values);
    length = strlen(line);
    line[length] = '\n';
    [[maybe_unused]] ssize_t written = write(STDERR_FILENO, line, length + 1);
}

// An error code would not do: the host could swallow it and fall back to the CPU.
[[noreturn, gnu::format(printf, 2, 3)]] inline void die(int status, const char* format, ...) {
    va_list values;
    va_start(values, format);
    say(format, values);
    va_end(values);
    _exit(status);
}

}  // namespace fake_gpu
