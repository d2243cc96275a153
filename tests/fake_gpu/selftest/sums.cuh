#pragma once

template <class T>
__device__ T block_sum(T value, bool faulty) {
    __shared__ __align__(16) T partial[BLOCK / 32];
#pragma unroll
    for (int step = 16; step > 0; step /= 2) value += __shfl_down_sync(~0u, value, step);
    if (threadIdx.x % 32 == 0) partial[threadIdx.x / 32] = value;
    if (!faulty) __syncthreads();
    T sum = 0;
    for (T part : partial) sum += part;
    return sum;
}
