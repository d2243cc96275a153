// The data that kernels and the host share. Its twin is src/backend/cuda/abi.rs, and the host
// appends assertions to each program that every size and every kernel's signature agree.
#pragma once

using u32 = unsigned;
using u64 = unsigned long long;
using i64 = long long;

// The host defines BLOCK, the threads of every block. Asking for only two resident blocks keeps
// the compiler from spilling registers to fit more.
#define KERNEL extern "C" __global__ void __launch_bounds__(BLOCK, 2)
#define DEVICE __device__ __forceinline__

constexpr int WARP = 32;
constexpr int WARPS = BLOCK / WARP;
constexpr u32 ALL_LANES = 0xffffffffu;

DEVICE u32 thread_index() { return blockIdx.x * BLOCK + threadIdx.x; }

// A position's w is the particle's type, and a velocity's its inverse mass.
struct __align__(16) Vector4 {
    double x, y, z, w;
};

DEVICE int type_id_of(const Vector4& site) { return (int)site.w; }

// See src/system/rigid.rs.
struct Spin {
    double orientation[4];
    double momentum[3];
    double inertia[3];
};

// All that belongs to a particle. Only rebuilds and output touch this form.
struct Particle {
    u64 id;
    double position[3];
    double velocity[3];
    double mass;
    int image[3];
    u32 type_id;
    Spin spin;
};

// A site's id is its body's and a multiple of this.
constexpr u64 MOST_PARTICLES = 1ull << 40;

// The type of a particle that has gone to another rank, or of a site that is to be made anew.
constexpr u32 DEPARTED = 0xffffffffu;

// What every step needs of the particles, one array for each so that loads coalesce.
struct Arrays {
    Vector4* position;
    Vector4* velocity;
    Vector4* force;
    u64* id;
    double* mass;
};

// An exact sum: coarse * 2^FINE_BITS + fine, in two's complement.
struct Count {
    u64 coarse, fine;
};

// The order of the host's `Sums`.
enum Sum { PAIR, SWAP_PAIR, SWAP_TRIPLET, BOND, ANGLE, SWAP_BONDS, VIRIAL, KINETIC = VIRIAL + 6, ROTATION = KINETIC + 6, OVERFLOWS, SUMS };

// What kernels tell the host. Zero is neutral for every field; lengths are the bits of squares.
struct Status {
    u64 longest_move;
    u64 longest_swing;  // of a site against its centre
    u64 fault;
    u64 displacement;
    u32 longest_row[2];
    u64 misses_member;
    Count sums[SUMS];
};

// Adding one of these and subtracting it again rounds to a power-of-two grid.
struct Grids {
    double position_rounder;
    double force_rounder;
    double coarse_rounder;
    double fine_rounder;
    double force_limit_squared;
    double largest_term;
};

// What acts between two types. A cutoff is 0, and a term -1, where there is none.
struct TypePair {
    double cutoff[2];  // of the pair terms, and of the swap term
    double bonded_squared[2];  // likewise, the squared distance within which two sites are bonded
    int first_layer;  // of its pair terms, in pair_layers
    int swap_term;
};

struct TypeTable {
    const TypePair* pairs;
    u64 count;

    DEVICE const TypePair& between(const Vector4& a, const Vector4& b) const {
        return pairs[type_id_of(a) * (int)count + type_id_of(b)];
    }
};

// Full neighbour lists. Rows are interleaved, so that a warp reads consecutive entries, and each
// has the neighbours that survived the last pruning in front.
struct NeighbourRows {
    u32* entries;
    u32* wide_length;
    u32* tight_length;
    u32 pitch;
    u32 capacity;

    DEVICE u32& at(u32 site, u32 place) const { return entries[(u64)place * pitch + site]; }
};

// A particle's part in a bond or an angle.
constexpr u32 BOND_END = 0, FIRST_END = 1, VERTEX = 2, LAST_END = 3;

// An entry, with sites in the place of ids.
struct __align__(16) SiteEntry {
    u32 others[2];
    u32 type_id, role;
};

// Which of a pair of things: a cutoff, a list.
constexpr int PAIRS = 0, SWAPS = 1;
