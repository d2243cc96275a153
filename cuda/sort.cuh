// A counting sort. One kernel draws a ticket for each item, a scan turns the bins' counts into
// their starts, and another kernel moves each item to its place. The order within a bin is left
// to chance, which changes no result.
#pragma once
#include "common.cuh"

struct __align__(8) Ticket {
    u32 bin, number;
};

struct Bins {
    u32* starts;
    Ticket* tickets;

    DEVICE void draw(u32 item, u32 bin) const { tickets[item] = {bin, atomicAdd(&starts[bin], 1u)}; }

    DEVICE u32 place(u32 item) const {
        const Ticket ticket = tickets[item];
        return starts[ticket.bin] + ticket.number;
    }
};

// Replaces each value by the sum of those before it in its block, and writes the block's total.
KERNEL scan_blocks(u32 count, u32* values, u32* totals) {
    __shared__ u32 of_warp[WARPS];
    const u32 index = thread_index(), lane = threadIdx.x % WARP, own_warp = threadIdx.x / WARP;
    const u32 own = index < count ? values[index] : 0;
    u32 sum = own;
#pragma unroll
    for (u32 lanes = 1; lanes < WARP; lanes *= 2) {
        const u32 earlier = __shfl_up_sync(ALL_LANES, sum, lanes);
        if (lane >= lanes) sum += earlier;
    }
    if (lane == WARP - 1) of_warp[own_warp] = sum;
    __syncthreads();  // each warp's total is written
    for (u32 warp = 0; warp < own_warp; ++warp) sum += of_warp[warp];
    if (index < count) values[index] = sum - own;
    if (threadIdx.x == BLOCK - 1) totals[blockIdx.x] = sum;
}

// Adds the sum of the blocks before, once their totals are scanned too.
KERNEL add_block_starts(u32 count, u32* values, const u32* starts) {
    if (thread_index() < count) values[thread_index()] += starts[blockIdx.x];
}
