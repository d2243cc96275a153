// Preloaded into the program, to raise a signal just before it changes a file.
//
//   AT_WRITE_TO       a part of the path of the files to watch
//   AT_WRITE_SIGNAL   the signal's number
//   AT_WRITE_TIMES    how often at most; by default every time
//   AT_WRITE_NO_LOCKS if set, flock and the locks of fcntl fail as on a file system that has no locks
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/uio.h>
#include <unistd.h>

static void at_path(const char *path) {
    static long raised;
    const char *watched = getenv("AT_WRITE_TO"), *times = getenv("AT_WRITE_TIMES");
    if (watched && strstr(path, watched) && (!times || raised++ < atol(times))) {
        raise(atoi(getenv("AT_WRITE_SIGNAL")));
    }
}

static void at_file(int file) {
    char link[64], path[4096] = "";
    snprintf(link, sizeof link, "/proc/self/fd/%d", file);
    if (readlink(link, path, sizeof path - 1) > 0) {
        at_path(path);
    }
}

#define REAL(name) ((__typeof__(name) *)dlsym(RTLD_NEXT, #name))
#define WATCH(result, name, parameters, arguments, notice) \
    result name parameters {                               \
        notice;                                            \
        return REAL(name) arguments;                       \
    }

WATCH(ssize_t, write, (int f, const void *b, size_t n), (f, b, n), at_file(f))
WATCH(ssize_t, pwrite, (int f, const void *b, size_t n, off_t at), (f, b, n, at), at_file(f))
WATCH(ssize_t, pwrite64, (int f, const void *b, size_t n, off64_t at), (f, b, n, at), at_file(f))
WATCH(ssize_t, pwritev, (int f, const struct iovec *v, int n, off_t at), (f, v, n, at), at_file(f))
WATCH(int, ftruncate, (int f, off_t n), (f, n), at_file(f))
WATCH(int, ftruncate64, (int f, off64_t n), (f, n), at_file(f))
WATCH(int, rename, (const char *a, const char *b), (a, b), at_path(b))
WATCH(int, linkat, (int f, const char *a, int g, const char *b, int flags), (f, a, g, b, flags), at_path(b))
WATCH(int, unlink, (const char *a), (a), at_path(a))

int flock(int file, int operation) {
    if (getenv("AT_WRITE_NO_LOCKS")) {
        errno = ENOSYS;
        return -1;
    }
    return REAL(flock)(file, operation);
}

int fcntl(int file, int command, ...) {
    if (command == F_SETLK && getenv("AT_WRITE_NO_LOCKS")) {
        errno = ENOSYS;
        return -1;
    }
    va_list more;
    va_start(more, command);
    void *argument = va_arg(more, void *);
    va_end(more);
    return REAL(fcntl)(file, command, argument);
}
