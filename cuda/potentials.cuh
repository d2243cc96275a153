// Each potential's formula, as in src/potential.
#pragma once
#include "arithmetic.cuh"

enum Style { EVEN_WELL, ODD_WELL, REAL_WELL, BELL, OVERLAP, SPRING, FENE };

struct Term {
    Style style;
    int exponent;  // of a well: n/2 if n is even, n if it is odd
    double cutoff_squared;
    double height;  // a well's amplitude, a bell's height, an overlap's force, a bond's k
    double offset;
    double width;  // a well's sigma^2, a bell's rate, an overlap's range, a spring's r0, a FENE's r_max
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

// v = k (r - r0)^2/2
DEVICE Radial spring(const Term& term, double r2) {
    const double r = fmax(sqrt(r2), SHORTEST_BOND), stretch = r - term.width, force = stretch * -term.height;
    return {force * stretch * -0.5, force / r};
}

// v = -(k r_max^2/2) ln(1 - r^2/r_max^2)
DEVICE Radial fene(const Term& term, double r2) {
    const double limit = term.width * term.width, slack = fma(r2, -1.0 / limit, 1.0);
    return {logarithm(slack) * (-0.5 * term.height * limit), -term.height / slack};
}

template <u32 STYLES>
DEVICE Radial evaluate_bond(const Term& term, double r2) {
    const bool is_fene = STYLES == 1u << FENE || ((STYLES >> FENE & 1) && term.style == FENE);
    return is_fene ? fene(term, r2) : spring(term, r2);
}

struct AngleTerm {
    bool harmonic;  // k (theta - theta0)^2/2, or else k (1 + cos theta)
    double k, theta0;
};

struct Bend {
    double energy;
    Vector on_first, on_last;
};

// Of the legs `a` and `b` from a vertex.
template <bool ANY_HARMONIC>
DEVICE Bend bend(const AngleTerm& term, Vector a, Vector b) {
    const double a2 = norm_squared(a), b2 = norm_squared(b), inverse_ab = 1.0 / sqrt(a2 * b2);
    const double cosine = fma(a.z, b.z, fma(a.y, b.y, a.x * b.x)) * inverse_ab;
    // The energy, and -dv/d(cos theta).
    double energy = (cosine + 1.0) * term.k, pull = -term.k;
    if (ANY_HARMONIC && term.harmonic) {
        const Vector normal = {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
        const double sine = sqrt(norm_squared(normal)) * inverse_ab, excess = angle_from(sine, cosine) - term.theta0;
        energy = excess * excess * (0.5 * term.k);
        pull = excess * term.k / fmax(sine, LEAST_SINE);
    }
    const double across = pull * inverse_ab, along = -(across * cosine) * inverse_ab;
    return {energy, plus_product(b * across, a, along * b2), plus_product(a * across, b, along * a2)};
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
