// The forces: each thread gathers over one site's full lists, so there are no atomics.
//
// The host compiles this for each model, whose constants come as macros in model.cuh. A lone
// term is then folded into the code; several are looked up, so that a warp does not diverge.
#include "model.cuh"
#include "potentials.cuh"
#include "reduce.cuh"

// Each has a spare entry, since an array cannot be empty.
__device__ const Term pair_terms[PAIR_TERM_COUNT + 1] = {PAIR_TERMS};
__device__ const SwapTerm swap_terms[SWAP_TERM_COUNT + 1] = {SWAP_TERMS};
__device__ const Term bond_terms[BOND_TERM_COUNT + 1] = {BOND_TERMS};
__device__ const AngleTerm angle_terms[ANGLE_TERM_COUNT + 1] = {ANGLE_TERMS};
__device__ const double levels[LEVEL_COUNT + 1] = {LEVELS};

struct Neighbourhood {
    const Point* positions;
    TypeTable types;
    Rows rows[2];
    // The sums S, level after level, with the pitch of the swap rows.
    double* hat_sums;
    // A particle's joints lie from its start to the next one's.
    const u32* joint_starts;
    const Joint* joints;

    DEVICE double& hat_sum(u32 site, int level) const { return hat_sums[(u64)level * rows[SWAPS].pitch + site]; }
};

DEVICE const SwapTerm& swap_term(const Neighbourhood& around, const Point& own, const Point& other) {
    return swap_terms[SWAP_TERM_COUNT == 1 ? 0 : around.types.between(own, other).swap_term];
}

// S = the sum of v-hat over a site's legs, for each level and for the sites from `first` to `end`.
KERNEL sum_hats(u32 first, u32 end, Neighbourhood around) {
    const u32 site = first + thread_index();
    if (site >= end) return;
    const Point own = around.positions[site];
    double sums[LEVEL_COUNT + 1] = {};
    for (u32 place = 0, length = around.rows[SWAPS].tight_length[site]; place < length; ++place) {
        const Point other = around.positions[around.rows[SWAPS].at(site, place)];
        const SwapTerm& term = swap_term(around, own, other);
        const double r2 = norm_squared(own - other);
        if (r2 >= term.pair.cutoff_squared) continue;
        const double hat = hat_of(term, r2, power_well<SWAP_STYLES>(term.pair, r2).energy);
        // A constant index keeps the sums in registers.
#pragma unroll
        for (int level = 0; level < LEVEL_COUNT; ++level) sums[level] += level == term.level ? hat : 0.0;
    }
#pragma unroll
    for (int level = 0; level < LEVEL_COUNT; ++level) around.hat_sum(site, level) = sums[level];
}

// One site's force, and with SAMPLE its end's share of the energies and the virial.
template <bool SAMPLE>
struct Gather {
    const Neighbourhood& around;
    const Grids& grids;
    Vector force = {};
    Tally<PAIR, KINETIC> tally = {};

    DEVICE void push(Vector separation, double force_over_distance) {
        force = force + round_product(separation, force_over_distance, grids.force_rounder);
        if (SAMPLE) tally.add_tensor(VIRIAL, separation, separation * force_over_distance, grids);
    }

    DEVICE void pairs(u32 site, const Point& own) {
        for (u32 place = 0, length = around.rows[PAIRS].tight_length[site]; place < length; ++place) {
            const Point other = around.positions[around.rows[PAIRS].at(site, place)];
            const Vector separation = own - other;
            const double r2 = norm_squared(separation);
#pragma unroll 1
            for (int layer = 0; layer < MOST_PAIR_LAYERS; ++layer) {
                const int index = PAIR_TERM_COUNT == 1 ? 0 : around.types.between(own, other).pair_terms[layer];
                if (index < 0 || r2 >= pair_terms[index].cutoff_squared) continue;
                const Radial pair = evaluate<PAIR_STYLES>(pair_terms[index], r2);
                push(separation, pair.force);
                if (SAMPLE) tally.add(PAIR, pair.energy, grids);
            }
        }
    }

    DEVICE void swaps(u32 site, const Point& own) {
        for (u32 place = 0, length = around.rows[SWAPS].tight_length[site]; place < length; ++place) {
            const u32 partner = around.rows[SWAPS].at(site, place);
            const Point other = around.positions[partner];
            const SwapTerm& term = swap_term(around, own, other);
            const Vector separation = own - other;
            const double r2 = norm_squared(separation);
            if (r2 >= term.pair.cutoff_squared) continue;
            const Radial pair = power_well<SWAP_STYLES>(term.pair, r2);
            const double hat = hat_of(term, r2, pair.energy);
            // R = sum over levels w of min(w_ij, w) (S_i(w) + S_j(w) - 2 hat [w = w_ij])
            double rivalry = 0.0;
#pragma unroll 2
            for (int level = 0; level < LEVEL_COUNT; ++level) {
                const double ends = around.hat_sum(site, level) + around.hat_sum(partner, level);
                const double others = fma(hat, level == term.level ? -2.0 : 0.0, ends);
                rivalry = fma(others, fmin(levels[level], levels[term.level]), rivalry);
            }
            push(separation, screened(term, r2, pair.force, rivalry));
            if (SAMPLE) {
                tally.add(SWAP_PAIR, pair.energy, grids);
                tally.add(SWAP_TRIPLET, hat * rivalry * 0.5, grids);
                tally.counts[SWAP_BONDS].fine += hat > BONDED;
            }
        }
    }

    DEVICE void bond(const Joint& joint, const Point& own) {
        const Term& term = bond_terms[BOND_TERM_COUNT == 1 ? 0 : joint.kind];
        const Vector separation = own - around.positions[joint.others[0]];
        const double r2 = norm_squared(separation);
        // An overstretched bond spoils the forces on its ends, which is then found as their fault.
        const Radial pair = r2 < term.cutoff_squared ? evaluate_bond<BOND_STYLES>(term, r2) : Radial{0.0, from_bits(~0ull)};
        push(separation, pair.force);
        if (SAMPLE) tally.add(BOND, pair.energy, grids);
    }

    // Each member computes the whole angle alike, and takes its own part.
    DEVICE void angle(const Joint& joint, const Point& own) {
        const Point next = around.positions[joint.others[0]], other = around.positions[joint.others[1]];
        const Vector a = joint.role == VERTEX ? next - own : (joint.role == FIRST_END ? own : other) - next;
        const Vector b = joint.role == VERTEX ? other - own : (joint.role == FIRST_END ? other : own) - next;
        const Bend bent = bend<HARMONIC_ANGLES>(angle_terms[ANGLE_TERM_COUNT == 1 ? 0 : joint.kind], a, b);
        const Vector on_first = round_product(bent.on_first, 1.0, grids.force_rounder);
        const Vector on_last = round_product(bent.on_last, 1.0, grids.force_rounder);
        force = joint.role == VERTEX ? force - on_first - on_last : force + (joint.role == FIRST_END ? on_first : on_last);
        // An angle counts twice at its vertex, as a pair does at its two ends.
        if (SAMPLE && joint.role == VERTEX) {
            tally.add(ANGLE, bent.energy, grids, 2);
            const Tensor first = outer(a, bent.on_first), last = outer(b, bent.on_last);
#pragma unroll
            for (int part = 0; part < 6; ++part) tally.add(VIRIAL + part, first.parts[part] + last.parts[part], grids, 2);
        }
    }

    DEVICE void links(u32 site, const Point& own) {
        for (u32 index = around.joint_starts[site], end = around.joint_starts[site + 1]; index < end; ++index) {
            const Joint joint = around.joints[index];
            if (ANGLE_TERM_COUNT == 0 || joint.role == BOND_END) {
                bond(joint, own);
            } else {
                angle(joint, own);
            }
        }
    }

    DEVICE void run(u32 first, u32 end, Point* forces, Status* status) {
        const u32 site = first + thread_index();
        if (site < end) {
            const Point own = around.positions[site];
            if (PAIR_TERM_COUNT > 0) pairs(site, own);
            if (SWAP_TERM_COUNT > 0) swaps(site, own);
            if (BOND_TERM_COUNT + ANGLE_TERM_COUNT > 0) links(site, own);
            forces[site] = point_of(force, 0.0);
        }
        if (SAMPLE) tally.reduce(status);
    }
};

KERNEL plain_forces(u32 first, u32 end, Neighbourhood around, Grids grids, Point* forces, Status* status) {
    Gather<false>{around, grids}.run(first, end, forces, status);
}

KERNEL sampled_forces(u32 first, u32 end, Neighbourhood around, Grids grids, Point* forces, Status* status) {
    Gather<true>{around, grids}.run(first, end, forces, status);
}
