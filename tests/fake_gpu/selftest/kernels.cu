// Kernels for the self-test. Most take a flag that puts one classic fault in.
#include "sums.cuh"

#define KERNEL extern "C" __global__ void

__device__ __forceinline__ int global_index() { return blockIdx.x * blockDim.x + threadIdx.x; }

KERNEL fill(int* __restrict__ out, int n, int value) {
    if (global_index() < n) out[global_index()] = value;
}

KERNEL poke(int* out, int index) { out[index] = 1; }

KERNEL peek(const int* in, int index, int* out) { *out = __ldg(in + index); }

KERNEL __launch_bounds__(2 * BLOCK, 2) bounded() {}

__global__ void mangled() {}

struct Span {
    int count;
    const double2* values;
};

struct __align__(16) Nested {
    bool unused;
    unsigned long long number;
    Span spans[2];
    double4 scale;
    double* out;
};

KERNEL nested(Nested a) {
    *a.out = a.scale.w * a.spans[1].values[a.spans[1].count - 1].y + a.number;
}

KERNEL vector_store(int* out) { *reinterpret_cast<int4*>(out) = make_int4(1, 1, 1, 1); }

KERNEL arrival_order(int* out, int* counter) { out[atomicAdd(counter, 1)] = global_index(); }

KERNEL __launch_bounds__(BLOCK) reverse(int* out, int faulty) {
    __shared__ int tile[BLOCK];
    tile[threadIdx.x] = 0;
    __syncthreads();
    tile[threadIdx.x] = 1;
    if (!faulty) __syncthreads();
    out[global_index()] = tile[BLOCK - 1 - threadIdx.x];
}

KERNEL warp_exchange(int* out, int faulty) {
    static __shared__ int tile[BLOCK];
    tile[threadIdx.x] = 1;
    if (!faulty) __syncwarp();
    out[global_index()] = tile[threadIdx.x ^ 1];
}

KERNEL reduce(int* out, int faulty) { out[global_index()] = block_sum(1.0, faulty) == BLOCK; }

// The faulty variant counts on what an earlier block left behind.
KERNEL stale_shared(int* out, int faulty) {
    __shared__ int value;
    __shared__ int first;
    if (threadIdx.x == 0) {
        first = atomicAdd(out + gridDim.x * blockDim.x, 1) == 0;
        if (first || !faulty) value = 1;
    }
    __syncthreads();
    out[global_index()] = value;
}

KERNEL shared_overrun(int* out, int faulty) {
    __shared__ int tile[BLOCK];
    tile[threadIdx.x + faulty] = 1;
    __syncthreads();
    out[global_index()] = tile[threadIdx.x];
}

KERNEL exit_before_barrier(int* out, int faulty) {
    out[global_index()] = 1;
    if (faulty && threadIdx.x == 5) return;
    __syncthreads();
}

KERNEL split_barrier(int* out, int faulty) {
    out[global_index()] = 1;
    if (faulty && threadIdx.x < 32) {
        __syncthreads();
    } else {
        __syncthreads();
    }
}

KERNEL exit_before_shuffle(int* out, int faulty) {
    out[global_index()] = 1;
    unsigned staying = __ballot_sync(~0u, threadIdx.x % 32 < 20);
    if (threadIdx.x % 32 >= 20) return;
    out[global_index()] = __shfl_sync(faulty ? ~0u : staying, 1, 0);
}

KERNEL lane_outside_mask(int* out, int faulty) {
    int half = threadIdx.x & 16;
    out[global_index()] = __shfl_sync(0xffffu << half, 1, faulty ? half ^ 16 : half);
}

KERNEL own_lane_missing(int* out, int faulty) {
    __syncwarp(faulty ? 0xffffu : ~0u);
    out[global_index()] = 1;
}

__device__ __noinline__ int descend(int depth) {
    volatile int frame[64] = {1};
    return depth ? descend(depth - 1) * frame[0] : 1;
}

KERNEL deep_stack(int* out, int faulty) { out[global_index()] = descend(faulty ? 1 << 20 : 2); }

__device__ const int squares[] = {0, 1, 4, 9};

KERNEL intrinsics(int* out, int zero) {
    const int lane = threadIdx.x % 32;
    const long long wide = (1ll << 40) + lane;
    const double close = 1 + 0x1p-30 + zero;
    auto square = [&](int i) { return squares[i + zero]; };
    bool right = square(3) == 9;
    right &= __shfl_sync(~0u, wide, 35) == (1ll << 40) + 3;
    right &= __shfl_sync(~0u, lane, 1, 8) == lane / 8 * 8 + 1;
    right &= __shfl_up_sync(~0u, lane, 3, 16) == (lane % 16 < 3 ? lane : lane - 3);
    right &= __shfl_down_sync(~0u, 0.5 * lane, 3) == 0.5 * (lane > 28 ? lane : lane + 3);
    right &= __shfl_xor_sync(~0u, lane, 16, 16) == lane % 16;
    right &= __popc(__ballot_sync(~0u, lane % 4)) == 24;
    right &= __umulhi(0x80000000u, 6 + zero) == 3;
    right &= __double2ll_rn(2.5 + zero) == 2 && __double2ll_rn(1e300 + zero) > 0;
    right &= fmin(__longlong_as_double(-1), close) == close && min(-1, 2u) == 2;
    right &= fma(close, close, -(1 + 0x1p-29)) == 0x1p-60;
    right &= (close + 0x1p-30) * (close - 0x1p-29) - (1 + 0x1p-30) == 0;
    out[global_index()] = right;
}
