// Reductions over a block: shuffles within each warp, shared memory between warps, and one atomic
// for the block. Every thread of the block must call them, and at most once in a kernel.
#pragma once
#include "arithmetic.cuh"

// Raises *largest to the block's largest value. Lengths order as their bits do.
DEVICE void reduce_largest(u64 value, u64* largest) {
    __shared__ u64 of_warp[WARPS];
#pragma unroll
    for (int lanes = WARP / 2; lanes > 0; lanes /= 2) value = max(value, __shfl_xor_sync(ALL_LANES, value, lanes));
    if (threadIdx.x % WARP == 0) of_warp[threadIdx.x / WARP] = value;
    __syncthreads();  // each warp's largest is written
    if (threadIdx.x == 0) {
#pragma unroll
        for (int warp = 1; warp < WARPS; ++warp) value = max(value, of_warp[warp]);
        atomicMax(largest, value);
    }
}

DEVICE u64 warp_sum(u64 value) {
#pragma unroll
    for (int lanes = WARP / 2; lanes > 0; lanes /= 2) value += __shfl_xor_sync(ALL_LANES, value, lanes);
    return value;
}

// One thread's part of the sums from FIRST to before END. Integers add in any order.
template <int FIRST, int END>
struct Tally {
    Count counts[END - FIRST] = {};
    bool overflowed = false;

    // A rounded term's count stands in its low bits.
    DEVICE void add(int sum, double term, const Grids& grids, u64 times = 1) {
        const double shifted = term + grids.coarse_rounder;
        const double rest = term - (shifted - grids.coarse_rounder) + grids.fine_rounder;
        counts[sum - FIRST].coarse += times * (bits_of(shifted) - bits_of(grids.coarse_rounder));
        counts[sum - FIRST].fine += times * (bits_of(rest) - bits_of(grids.fine_rounder));
        overflowed |= !(fabs(term) <= grids.largest_term);
    }

    // From this sum on.
    DEVICE void add_tensor(int sum, Vector a, Vector b, const Grids& grids) {
        const Tensor product = outer(a, b);
#pragma unroll
        for (int part = 0; part < 6; ++part) add(sum + part, product.parts[part], grids);
    }

    DEVICE void reduce(Status* status) const {
        __shared__ Count of_warp[WARPS][END - FIRST];
#pragma unroll
        for (int sum = 0; sum < END - FIRST; ++sum) {
            const Count total = {warp_sum(counts[sum].coarse), warp_sum(counts[sum].fine)};
            if (threadIdx.x % WARP == 0) of_warp[threadIdx.x / WARP][sum] = total;
        }
        __syncthreads();  // each warp's sums are written
        if (threadIdx.x < END - FIRST) {
            Count total = {};
#pragma unroll
            for (int warp = 0; warp < WARPS; ++warp) {
                total.coarse += of_warp[warp][threadIdx.x].coarse;
                total.fine += of_warp[warp][threadIdx.x].fine;
            }
            // The carry keeps the fine count from overflowing, however many blocks there are.
            Count& global = status->sums[FIRST + threadIdx.x];
            atomicAdd(&global.coarse, total.coarse + (u64)((i64)total.fine >> FINE_BITS));
            atomicAdd(&global.fine, total.fine & ((1ull << FINE_BITS) - 1));
        }
        if (overflowed) atomicAdd(&status->sums[OVERFLOWS].fine, 1ull);
    }
};
