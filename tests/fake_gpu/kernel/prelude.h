// CUDA C++ as host C++. Overloads follow NVRTC's, so that a call it rejects is rejected here.
#pragma once

#include "abi.h"

#define __CUDACC__ 1
#define __CUDACC_RTC__ 1
#define NULL __null

// The pass that looks for kernels needs these two left in the text.
#ifndef FAKE_GPU_SCAN
#define __global__ __attribute__((visibility("default"), noipa))
#define __launch_bounds__(...)
#endif
#define __device__
#define __constant__
#define __forceinline__ inline
#define __noinline__ __attribute__((noinline))
#define __align__(n) __attribute__((aligned(n)))
// All of a block's threads share one host thread, so g++ must not assume exclusive access.
#define __restrict__
// Gathers every shared array, those in templates too, in one segment that the driver can poison.
#define __shared__ thread_local

using size_t = decltype(sizeof 0);
using ptrdiff_t = long;
extern "C" int printf(const char*, ...);
extern "C" void* memcpy(void*, const void*, size_t);

namespace fake_gpu {

inline Runtime runtime;

constexpr Site here(const char* file = __builtin_FILE(), int line = __builtin_LINE()) {
    return {file, line};
}

template <class To, class From>
To bits(From from) {
    To to{};
    __builtin_memcpy(&to, &from, sizeof to < sizeof from ? sizeof to : sizeof from);
    return to;
}

template <class T>
T shuffle(unsigned mask, T value, unsigned source, Site site) {
    return bits<T>(
        runtime.warp_call(WarpCall::shuffle, mask, bits<unsigned long long>(value), source, site));
}

inline unsigned lane() { return runtime.thread.x % 32; }

inline unsigned lane_at(int source, unsigned width) {
    return (lane() & -width) | (source & (width - 1));
}
inline unsigned lane_up(unsigned delta, unsigned width) {
    return lane() % width >= delta % 32 ? lane() - delta % 32 : lane();
}
inline unsigned lane_down(unsigned delta, unsigned width) {
    return lane() % width + delta % 32 < width ? lane() + delta % 32 : lane();
}
inline unsigned lane_xor(int flip, unsigned width) {
    unsigned source = lane() ^ (flip & 31);
    return source <= (lane() | (width - 1)) ? source : lane();
}

}  // namespace fake_gpu

static const fake_gpu::Index& threadIdx = fake_gpu::runtime.thread;
static const fake_gpu::Index& blockIdx = fake_gpu::runtime.block;
static const fake_gpu::Index& blockDim = fake_gpu::runtime.block_size;
static const fake_gpu::Index& gridDim = fake_gpu::runtime.grid_size;

#define FAKE_GPU_SITE fake_gpu::Site site = fake_gpu::here()

inline void __threadfence() { asm volatile("" ::: "memory"); }
inline void __syncthreads(FAKE_GPU_SITE) { fake_gpu::runtime.barrier(site); }
inline void __syncwarp(unsigned mask = ~0u, FAKE_GPU_SITE) {
    fake_gpu::runtime.warp_call(fake_gpu::WarpCall::sync, mask, 0, 0, site);
}
inline unsigned __ballot_sync(unsigned mask, int vote, FAKE_GPU_SITE) {
    return fake_gpu::runtime.warp_call(fake_gpu::WarpCall::ballot, mask, vote != 0, 0, site);
}
inline int __any_sync(unsigned mask, int vote, FAKE_GPU_SITE) {
    return __ballot_sync(mask, vote, site) != 0;
}
inline int __all_sync(unsigned mask, int vote, FAKE_GPU_SITE) {
    return __ballot_sync(mask, vote, site) == mask;
}

#define FAKE_GPU_SHUFFLE(T, name, Offset, source)                                     \
    inline T name(unsigned mask, T value, Offset by, int width = 32, FAKE_GPU_SITE) { \
        return fake_gpu::shuffle(mask, value, fake_gpu::source(by, width), site);     \
    }
#define FAKE_GPU_LOAD(T) \
    inline T __ldg(const T* from) { return *from; }
#define FAKE_GPU_SCALAR(T)                                     \
    FAKE_GPU_SHUFFLE(T, __shfl_sync, int, lane_at)             \
    FAKE_GPU_SHUFFLE(T, __shfl_up_sync, unsigned, lane_up)     \
    FAKE_GPU_SHUFFLE(T, __shfl_down_sync, unsigned, lane_down) \
    FAKE_GPU_SHUFFLE(T, __shfl_xor_sync, int, lane_xor)        \
    FAKE_GPU_LOAD(T)
FAKE_GPU_SCALAR(int)
FAKE_GPU_SCALAR(unsigned)
FAKE_GPU_SCALAR(long)
FAKE_GPU_SCALAR(unsigned long)
FAKE_GPU_SCALAR(long long)
FAKE_GPU_SCALAR(unsigned long long)
FAKE_GPU_SCALAR(float)
FAKE_GPU_SCALAR(double)

#define FAKE_GPU_VECTOR2(name, T)        \
    struct alignas(2 * sizeof(T)) name { \
        T x, y;                          \
    };                                   \
    inline name make_##name(T x, T y) { return {x, y}; }
#define FAKE_GPU_VECTOR3(name, T) \
    struct name {                 \
        T x, y, z;                \
    };                            \
    inline name make_##name(T x, T y, T z) { return {x, y, z}; }
#define FAKE_GPU_VECTOR4(name, T) \
    struct alignas(16) name {     \
        T x, y, z, w;             \
    };                            \
    inline name make_##name(T x, T y, T z, T w) { return {x, y, z, w}; }
#define FAKE_GPU_VECTORS(name, T) \
    FAKE_GPU_VECTOR2(name##2, T) FAKE_GPU_VECTOR3(name##3, T) FAKE_GPU_VECTOR4(name##4, T)
FAKE_GPU_VECTORS(int, int)
FAKE_GPU_VECTORS(uint, unsigned)
FAKE_GPU_VECTORS(double, double)

// There is no __ldg for double4 or for vectors of three.
FAKE_GPU_LOAD(char)
FAKE_GPU_LOAD(signed char)
FAKE_GPU_LOAD(unsigned char)
FAKE_GPU_LOAD(short)
FAKE_GPU_LOAD(unsigned short)
FAKE_GPU_LOAD(int2)
FAKE_GPU_LOAD(int4)
FAKE_GPU_LOAD(uint2)
FAKE_GPU_LOAD(uint4)
FAKE_GPU_LOAD(double2)

#define FAKE_GPU_MIN_MAX(R, A, B)                          \
    inline R min(A a, B b) { return (R)a < (R)b ? a : b; } \
    inline R max(A a, B b) { return (R)a > (R)b ? a : b; }
#define FAKE_GPU_INTEGER(T)                              \
    FAKE_GPU_MIN_MAX(T, T, T)                            \
    FAKE_GPU_MIN_MAX(unsigned T, unsigned T, unsigned T) \
    FAKE_GPU_MIN_MAX(unsigned T, unsigned T, T)          \
    FAKE_GPU_MIN_MAX(unsigned T, T, unsigned T)          \
    inline T abs(T a) { return a < 0 ? -a : a; }
FAKE_GPU_INTEGER(int)
FAKE_GPU_INTEGER(long)
FAKE_GPU_INTEGER(long long)

// Only exactly rounded functions: the host's exp or log would not give a GPU's bits.
// fmin and fmax drop a NaN and put -0 below +0, as the hardware does.
#define FAKE_GPU_REAL(T, f)                                                 \
    inline T sqrt(T a) { return __builtin_sqrt##f(a); }                     \
    inline T fabs(T a) { return __builtin_fabs##f(a); }                     \
    inline T abs(T a) { return __builtin_fabs##f(a); }                      \
    inline T floor(T a) { return __builtin_floor##f(a); }                   \
    inline T ceil(T a) { return __builtin_ceil##f(a); }                     \
    inline T trunc(T a) { return __builtin_trunc##f(a); }                   \
    inline T rint(T a) { return __builtin_rint##f(a); }                     \
    inline T copysign(T a, T b) { return __builtin_copysign##f(a, b); }     \
    inline T fma(T a, T b, T c) { return __builtin_fma##f(a, b, c); }       \
    inline T fmin(T a, T b) {                                               \
        return b != b || a < b || (a == b && __builtin_signbit(a)) ? a : b; \
    }                                                                       \
    inline T fmax(T a, T b) {                                               \
        return b != b || a > b || (a == b && __builtin_signbit(b)) ? a : b; \
    }                                                                       \
    inline T min(T a, T b) { return fmin(a, b); }                           \
    inline T max(T a, T b) { return fmax(a, b); }                           \
    inline bool isnan(T a) { return a != a; }                               \
    inline bool isfinite(T a) { return __builtin_isfinite(a); }
FAKE_GPU_REAL(float, f)
FAKE_GPU_REAL(double, )

inline int __popc(unsigned a) { return __builtin_popcount(a); }
inline int __popcll(unsigned long long a) { return __builtin_popcountll(a); }
inline int __ffs(int a) { return __builtin_ffs(a); }
inline int __clz(int a) { return a ? __builtin_clz(a) : 32; }
inline int __clzll(long long a) { return a ? __builtin_clzll(a) : 64; }
inline unsigned __umulhi(unsigned a, unsigned b) { return (unsigned long long)a * b >> 32; }
inline unsigned long long __umul64hi(unsigned long long a, unsigned long long b) {
    return (unsigned __int128)a * b >> 64;
}
inline long long __double_as_longlong(double a) { return fake_gpu::bits<long long>(a); }
inline double __longlong_as_double(long long a) { return fake_gpu::bits<double>(a); }
// Saturates, as the hardware does; a NaN gives the most negative value.
inline long long __double2ll_rn(double a) {
    if (a >= 0x1p63) return __LONG_LONG_MAX__;
    return a >= -0x1p63 ? (long long)rint(a) : -__LONG_LONG_MAX__ - 1;
}

// Threads switch only at barriers and warp calls, so plain updates are atomic.
#define FAKE_GPU_ATOMIC(T, name, update) \
    inline T name(T* at, T value) {      \
        T old = *at;                     \
        *at = update;                    \
        return old;                      \
    }
#define FAKE_GPU_ATOMICS(T)                                   \
    FAKE_GPU_ATOMIC(T, atomicAdd, old + value)                \
    FAKE_GPU_ATOMIC(T, atomicMin, min(old, value))            \
    FAKE_GPU_ATOMIC(T, atomicMax, max(old, value))            \
    FAKE_GPU_ATOMIC(T, atomicOr, (old | value))               \
    FAKE_GPU_ATOMIC(T, atomicAnd, (old & value))              \
    FAKE_GPU_ATOMIC(T, atomicExch, value)                     \
    inline T atomicCAS(T* at, T expected, T value) {          \
        return atomicExch(at, *at == expected ? value : *at); \
    }
FAKE_GPU_ATOMICS(int)
FAKE_GPU_ATOMICS(unsigned)
FAKE_GPU_ATOMICS(unsigned long long)
