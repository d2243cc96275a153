// What a changing box does to the particles; see src/backend/flow.rs.
#pragma once
#include "arithmetic.cuh"

struct Affine {
    Vector centre, growth;
    double shear;

    // (F - 1)(x - centre)
    DEVICE Vector displaced(Vector position) const {
        const Vector from = position - centre;
        return {fma(from.y, shear, from.x * growth.x), from.y * growth.y, from.z * growth.z};
    }
};

struct Flow {
    Vector a, b, c, origin;
    Vector change[3];
    Affine affine;
    Vector slowing;
    double back_shear;

    // How far the flow carries a position. All but the rounded part is exact.
    DEVICE Vector carried(Vector position, double rounder) const {
        const double along_c = floor((position.z - origin.z) / c.z);
        position = position - c * along_c;
        const double along_b = floor((position.y - origin.y) / b.y);
        position = position - b * along_b;
        const double along_a = floor((position.x - origin.x) / a.x);
        position = position - a * along_a;
        const Vector of_images = change[2] * along_c + change[1] * along_b + change[0] * along_a;
        return of_images + round_product(affine.displaced(position), 1.0, rounder);
    }

    DEVICE Vector slowed(Vector u) const { return {fma(u.y, back_shear, u.x * slowing.x), u.y * slowing.y, u.z * slowing.z}; }
};
