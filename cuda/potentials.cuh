// Each potential's formula, as in src/potential.
#pragma once
#include "arithmetic.cuh"

enum Style { EVEN_WELL, ODD_WELL, REAL_WELL, BELL, OVERLAP };

struct Term {
    Style style;
    int exponent;  // of a well: n/2 if n is even, n if it is odd
    double cutoff_squared;
    double height;  // a well's amplitude, a bell's height, an overlap's force
    double offset;
    double width;  // a well's sigma^2, a bell's rate, an overlap's range
    double n;
};

struct SwapTerm {
    Term pair;
    double hat_per_energy;  // -1/epsilon
    double r_min_squared;
    double hat_rounder;
    int level;
};

// The energy v, and the force over the distance, -v'/r.
struct Radial {
    double energy, force;
};

// v = amplitude (x^2 - x) - offset, with x = (sigma/r)^n
template <u32 STYLES>
DEVICE Radial power_well(const Term& well, double r2) {
    const double inverse_r2 = 1.0 / r2, ratio = inverse_r2 * well.width;
    double x;
    if ((STYLES >> REAL_WELL & 1) && well.style == REAL_WELL) {
        x = exponential(logarithm(ratio) * (well.n / 2.0));
    } else {
        x = whole_power((STYLES >> ODD_WELL & 1) && well.style == ODD_WELL ? sqrt(ratio) : ratio, well.exponent);
    }
    const double slope = well.height * well.n;
    return {fma(fma(x, x, -x), well.height, -well.offset), fma(x, 2.0 * slope, -slope) * (x * inverse_r2)};
}

// v = height exp(-rate r^2) - offset
DEVICE Radial bell(const Term& term, double r2) {
    const double value = exponential(r2 * -term.width) * term.height;
    return {value - term.offset, value * (2.0 * term.width)};
}

// v = force (range - r)^2/(2 range)
DEVICE Radial overlap(const Term& term, double r2) {
    const double r = sqrt(r2), depth = -r + term.width, force = depth * (term.height / term.width);
    return {force * depth * 0.5, force / r};
}

// STYLES has a bit for each style in use, so that the others cost no code and no registers.
template <u32 STYLES>
DEVICE Radial evaluate(const Term& term, double r2) {
    if ((STYLES >> BELL & 1) && term.style == BELL) return bell(term, r2);
    if ((STYLES >> OVERLAP & 1) && term.style == OVERLAP) return overlap(term, r2);
    return power_well<STYLES>(term, r2);
}

// How far a pair is bound: 1 up to r_min, and -v/epsilon beyond, on a grid.
DEVICE double hat_of(const SwapTerm& term, double r2, double energy) {
    return r2 > term.r_min_squared ? round_product(energy, term.hat_per_energy, term.hat_rounder) : 1.0;
}

// Beyond r_min, a pair's triplets scale its force by 1 - rivalry/epsilon.
DEVICE double screened(const SwapTerm& term, double r2, double force, double rivalry) {
    return r2 > term.r_min_squared ? force * fma(rivalry, term.hat_per_energy, 1.0) : force;
}
