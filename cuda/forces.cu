// The forces: each thread gathers over one site's full lists, so there are no atomics.
//
// The host compiles this for each model. It traces the formulas of src/potential into model.cuh, as the
// functions pair_formula, swap_formula, bond_formula, angle_formula, bond_order_of and screened.
#include "arithmetic.cuh"
#include "reduce.cuh"

// The energy v, and the force over the distance, -v'/r.
struct Radial {
    double energy, force;
};

struct Bend {
    double energy;
    Vector on_first, on_last;
};

#include "model.cuh"

struct Neighbourhood {
    const Vector4* positions;
    TypeTable types;
    NeighbourRows rows[2];
    // The sums S, level after level, with the pitch of the swap rows.
    double* order_sums;
    // A particle's entries lie from its start to the next one's.
    const u32* entry_starts;
    const SiteEntry* site_entries;

    DEVICE double& order_sum(u32 site, int level) const { return order_sums[(u64)level * rows[SWAPS].pitch + site]; }
};

// The index of a lone term is a constant, so that its numbers are folded into the code.
DEVICE int swap_term(const Neighbourhood& around, const Vector4& own, const Vector4& other) {
    return SWAP_TERM_COUNT == 1 ? 0 : around.types.between(own, other).swap_term;
}

// S = the sum of the bond orders over a site's legs, for each level and for the sites from `first` to `end`.
KERNEL sum_bond_orders(u32 first, u32 end, Neighbourhood around) {
    const u32 site = first + thread_index();
    if (site >= end) return;
    const Vector4 own = around.positions[site];
    double sums[LEVEL_COUNT + 1] = {};
    for (u32 place = 0, length = around.rows[SWAPS].tight_length[site]; place < length; ++place) {
        const Vector4 other = around.positions[around.rows[SWAPS].at(site, place)];
        const int term = swap_term(around, own, other);
        const double r2 = norm_squared(own - other);
        if (r2 >= swap_cutoffs_squared[term]) continue;
        const double bond_order = bond_order_of(term, r2, swap_formula(term, r2).energy);
        // A constant index keeps the sums in registers.
#pragma unroll
        for (int level = 0; level < LEVEL_COUNT; ++level) sums[level] += level == swap_levels[term] ? bond_order : 0.0;
    }
#pragma unroll
    for (int level = 0; level < LEVEL_COUNT; ++level) around.order_sum(site, level) = sums[level];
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

    DEVICE void pairs(u32 site, const Vector4& own) {
        for (u32 place = 0, length = around.rows[PAIRS].tight_length[site]; place < length; ++place) {
            const Vector4 other = around.positions[around.rows[PAIRS].at(site, place)];
            const Vector separation = own - other;
            const double r2 = norm_squared(separation);
#pragma unroll 1
            for (int layer = 0; layer < MOST_PAIR_LAYERS; ++layer) {
                const int index = PAIR_TERM_COUNT == 1 ? 0 : pair_layers[around.types.between(own, other).first_layer + layer];
                if (index < 0 || r2 >= pair_cutoffs_squared[index]) continue;
                const Radial pair = pair_formula(index, r2);
                push(separation, pair.force);
                if (SAMPLE) tally.add(PAIR, pair.energy, grids);
            }
        }
    }

    DEVICE void swaps(u32 site, const Vector4& own) {
        for (u32 place = 0, length = around.rows[SWAPS].tight_length[site]; place < length; ++place) {
            const u32 partner = around.rows[SWAPS].at(site, place);
            const Vector4 other = around.positions[partner];
            const int term = swap_term(around, own, other);
            const Vector separation = own - other;
            const double r2 = norm_squared(separation);
            if (r2 >= swap_cutoffs_squared[term]) continue;
            const Radial pair = swap_formula(term, r2);
            const double bond_order = bond_order_of(term, r2, pair.energy);
            // R = sum over levels w of min(w_ij, w) (S_i(w) + S_j(w) - 2 bond_order [w = w_ij])
            double prefactor = 0.0;
#pragma unroll 2
            for (int level = 0; level < LEVEL_COUNT; ++level) {
                const double ends = around.order_sum(site, level) + around.order_sum(partner, level);
                const double others = fma(bond_order, level == swap_levels[term] ? -2.0 : 0.0, ends);
                prefactor = fma(others, fmin(levels[level], levels[swap_levels[term]]), prefactor);
            }
            push(separation, screened(term, r2, pair.force, prefactor));
            if (SAMPLE) {
                tally.add(SWAP_PAIR, pair.energy, grids);
                tally.add(SWAP_TRIPLET, bond_order * prefactor * 0.5, grids);
                tally.counts[SWAP_BONDS].fine += bond_order > BONDED;
            }
        }
    }

    DEVICE void bond(const SiteEntry& entry, const Vector4& own) {
        const int term = BOND_TERM_COUNT == 1 ? 0 : entry.type_id;
        const Vector separation = own - around.positions[entry.others[0]];
        const double r2 = norm_squared(separation);
        // An overstretched bond spoils the forces on its ends, which is then found as their fault.
        const Radial pair = r2 < bond_cutoffs_squared[term] ? bond_formula(term, r2) : Radial{0.0, from_bits(~0ull)};
        push(separation, pair.force);
        if (SAMPLE) tally.add(BOND, pair.energy, grids);
    }

    // Each member computes the whole angle alike, and takes its own part.
    DEVICE void angle(const SiteEntry& entry, const Vector4& own) {
        const Vector4 next = around.positions[entry.others[0]], other = around.positions[entry.others[1]];
        const Vector a = entry.role == VERTEX ? next - own : (entry.role == FIRST_END ? own : other) - next;
        const Vector b = entry.role == VERTEX ? other - own : (entry.role == FIRST_END ? other : own) - next;
        const Bend bent = angle_formula(ANGLE_TERM_COUNT == 1 ? 0 : entry.type_id, a.x, a.y, a.z, b.x, b.y, b.z);
        const Vector on_first = round_product(bent.on_first, 1.0, grids.force_rounder);
        const Vector on_last = round_product(bent.on_last, 1.0, grids.force_rounder);
        force = entry.role == VERTEX ? force - on_first - on_last : force + (entry.role == FIRST_END ? on_first : on_last);
        // An angle counts twice at its vertex, as a pair does at its two ends.
        if (SAMPLE && entry.role == VERTEX) {
            tally.add(ANGLE, bent.energy, grids, 2);
            const Tensor first = outer(a, bent.on_first), last = outer(b, bent.on_last);
#pragma unroll
            for (int part = 0; part < 6; ++part) tally.add(VIRIAL + part, first.parts[part] + last.parts[part], grids, 2);
        }
    }

    DEVICE void bonded(u32 site, const Vector4& own) {
        for (u32 index = around.entry_starts[site], end = around.entry_starts[site + 1]; index < end; ++index) {
            const SiteEntry entry = around.site_entries[index];
            if (ANGLE_TERM_COUNT == 0 || entry.role == BOND_END) {
                bond(entry, own);
            } else {
                angle(entry, own);
            }
        }
    }

    DEVICE void run(u32 first, u32 end, Vector4* forces, Status* status) {
        const u32 site = first + thread_index();
        if (site < end) {
            const Vector4 own = around.positions[site];
            if (PAIR_TERM_COUNT > 0) pairs(site, own);
            if (SWAP_TERM_COUNT > 0) swaps(site, own);
            if (BOND_TERM_COUNT + ANGLE_TERM_COUNT > 0) bonded(site, own);
            forces[site] = point_of(force, 0.0);
        }
        if (SAMPLE) tally.reduce(status);
    }
};

KERNEL plain_forces(u32 first, u32 end, Neighbourhood around, Grids grids, Vector4* forces, Status* status) {
    Gather<false>{around, grids}.run(first, end, forces, status);
}

KERNEL sampled_forces(u32 first, u32 end, Neighbourhood around, Grids grids, Vector4* forces, Status* status) {
    Gather<true>{around, grids}.run(first, end, forces, status);
}
