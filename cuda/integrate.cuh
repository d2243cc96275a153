// The passes over all particles: kicks, bath, drift and kinetic sums.
#pragma once
#include "flow.cuh"
#include "reduce.cuh"

// See `Advance` and `Bath` in src/backend/mod.rs.
struct Step {
    double closing_kick;
    double dt;
    double move_limit;
    double scale;
    double drag;  // Langevin if above 0
    double impulse[3];
    double rotation_drag;
    double rotation_impulse;
    u64 number;
    u32 key[2];
    u64 flows;
    Flow flow;
};

constexpr u64 ROTATION_IDS = 1ull << 62;

// ((1 - a) v + impulse xi/m)/(1 + a), with a = drag/m
DEVICE Vector jostled(Vector velocity, double inverse_mass, u64 id, const Step& step) {
    const Vector xi = normals(id, step.number, step.key[0], step.key[1]);
    const double drag = inverse_mass * step.drag, damping = 1.0 / (drag + 1.0), gained = inverse_mass * damping;
    const Vector kept = velocity * ((-drag + 1.0) * damping);
    return {fma(xi.x, gained * step.impulse[0], kept.x), fma(xi.y, gained * step.impulse[1], kept.y),
            fma(xi.z, gained * step.impulse[2], kept.z)};
}

// Inverted, so that the least fault is the largest number.
DEVICE void report_fault(u64 id, bool too_fast, Status* status) { atomicMax(&status->fault, ~(2 * id + too_fast)); }

KERNEL advance(u32 count, Arrays arrays, Step step, Grids grids, Status* status) {
    const u32 slot = thread_index();
    double length = 0.0;
    if (slot < count) {
        const Vector4 stored = arrays.velocity[slot];
        const Vector force = vector_of(arrays.force[slot]);
        Vector velocity = plus_product(vector_of(stored), force, stored.w * step.closing_kick);
        velocity = step.drag > 0.0 ? jostled(velocity, stored.w, arrays.id[slot], step) : velocity * step.scale;
        velocity = plus_product(velocity, force, stored.w * (step.dt / 2.0));
        arrays.velocity[slot] = point_of(step.flows ? step.flow.slowed(velocity) : velocity, stored.w);

        Vector move = round_product(velocity, step.dt, grids.position_rounder);
        const bool bearable = norm_squared(force) <= grids.force_limit_squared;
        if (bearable && norm_squared(move) <= step.move_limit * step.move_limit) {
            length = norm_squared(move);
        } else {
            report_fault(arrays.id[slot], bearable, status);
            move = {};
        }
        const Vector4 position = arrays.position[slot];
        if (step.flows) move = move + step.flow.carried(vector_of(position), grids.position_rounder);
        arrays.position[slot] = point_of(vector_of(position) + move, position.w);
    }
    reduce_largest(bits_of(length), &status->longest_move);
}

// Applies the closing kick, and sums m v v.
KERNEL close_step(u32 count, Arrays arrays, double kick, Grids grids, Status* status) {
    const u32 slot = thread_index();
    Tally<KINETIC, ROTATION> tally;
    if (slot < count) {
        const Vector4 stored = arrays.velocity[slot];
        const Vector force = vector_of(arrays.force[slot]);
        if (!(norm_squared(force) <= grids.force_limit_squared)) report_fault(arrays.id[slot], false, status);
        const Vector velocity = plus_product(vector_of(stored), force, stored.w * kick);
        arrays.velocity[slot] = point_of(velocity, stored.w);
        tally.add_tensor(KINETIC, velocity, velocity * arrays.mass[slot], grids);
    }
    tally.reduce(status);
}

// Adds each type's constant force.
KERNEL add_external_forces(u32 count, Arrays arrays, const Vector4* external_forces) {
    const u32 slot = thread_index();
    if (slot >= count) return;
    arrays.force[slot] = point_of(vector_of(arrays.force[slot]) + vector_of(external_forces[type_id_of(arrays.position[slot])]), 0.0);
}
