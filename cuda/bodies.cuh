// Rigid bodies. Sites are stored as particles without mass, on the rank that owns their centre, and
// are made anew at each rebuild. A body's spin stays in its record.
#pragma once
#include "domain.cuh"
#include "integrate.cuh"
#include "rotation.cuh"

struct Bodies {
    // Each type's sites lie from its start to the next type's. A site's w is its type.
    const u32* shape_starts;
    const Vector4* shapes;
    // For each slot of a centre, where the slots of its sites start in `site_slots`.
    u32* first_sites;
    u32* site_slots;
    Particle* records;
    // In the box's frame.
    Vector4* torques;

    DEVICE u32 site_count(u32 type_id) const { return shape_starts[type_id + 1] - shape_starts[type_id]; }
    DEVICE const Vector4& site(u32 type_id, u32 number) const { return shapes[shape_starts[type_id] + number]; }
    DEVICE u32 site_slot(u32 centre, u32 number) const { return site_slots[first_sites[centre] + number]; }
};

DEVICE Vector vector_of(const double (&numbers)[3]) { return {numbers[0], numbers[1], numbers[2]}; }

DEVICE Quaternion orientation_of(const Spin& spin) {
    return {spin.orientation[0], {spin.orientation[1], spin.orientation[2], spin.orientation[3]}};
}

DEVICE double inverse_or_zero(double value) { return value > 0.0 ? 1.0 / value : 0.0; }

DEVICE Vector mobility_of(const Spin& spin) {
    return {inverse_or_zero(spin.inertia[0]), inverse_or_zero(spin.inertia[1]), inverse_or_zero(spin.inertia[2])};
}

// In the body's frame, and none about a frozen axis.
DEVICE Vector own_torque(Quaternion q, Vector mobility, const Vector4& torque) {
    const Vector own = rotated({-q.w, q.u}, vector_of(torque));
    return {mobility.x > 0.0 ? own.x : 0.0, mobility.y > 0.0 ? own.y : 0.0, mobility.z > 0.0 ? own.z : 0.0};
}

// Takes places for each body's sites after the `count` particles: first to count them, with no
// `firsts`, and then to make them.
KERNEL make_sites(u32 count, Particle* particles, Bodies bodies, Grids grids, u32* next, u32* firsts) {
    const u32 index = thread_index();
    if (index >= count || particles[index].type_id == DEPARTED) return;
    const Particle& centre = particles[index];
    const u32 sites = bodies.site_count(centre.type_id), first = atomicAdd(next, sites);
    if (!firsts) return;
    firsts[index] = first;
    for (u32 number = 0; number < sites; ++number) {
        const Vector4 site = bodies.site(centre.type_id, number);
        const Vector arm = round_product(rotated(orientation_of(centre.spin), vector_of(site)), 1.0, grids.position_rounder);
        Particle made = {};
        made.id = centre.id + (number + 1) * MOST_PARTICLES;
        made.type_id = type_id_of(site);
        set(made.position, position_of(centre) + arm);
        particles[count + first + number] = made;
    }
}

// After the sort of all points, of which the `particles` came first: notes where the sites went.
KERNEL bind_sites(u32 count, u32 particles, const Particle* points, const u32* firsts, Bins bins, Bodies bodies) {
    const u32 index = thread_index();
    if (index >= count || points[index].type_id == DEPARTED) return;
    if (index < particles) {
        bodies.first_sites[bins.place(index)] = firsts[index];
    } else {
        bodies.site_slots[index - particles] = bins.place(index);
    }
}

// Gives each centre its body's whole force and torque, and makes the virial the molecular one.
KERNEL gather_bodies(u32 count, Arrays arrays, Bodies bodies, Grids grids, u32 sample, Status* status) {
    const u32 slot = thread_index();
    Tally<VIRIAL, KINETIC> tally;
    if (slot < count) {
        const Vector4 centre = arrays.position[slot];
        const u32 sites = bodies.site_count(type_id_of(centre));
        Vector total = {}, torque = {};
        for (u32 number = 0; number < sites; ++number) {
            const u32 site = bodies.site_slot(slot, number);
            const Vector arm = arrays.position[site] - centre, force = vector_of(arrays.force[site]);
            total = total + force;
            torque = torque + cross(arm, force);
            if (!sample) continue;
            const Tensor first = outer(arm, force), second = outer(force, arm);
#pragma unroll
            for (int part = 0; part < 6; ++part) tally.add(VIRIAL + part, -(first.parts[part] + second.parts[part]), grids);
        }
        if (sites > 0) arrays.force[slot] = point_of(vector_of(arrays.force[slot]) + total, 0.0);
        bodies.torques[slot] = point_of(torque, 0.0);
    }
    if (sample) tally.reduce(status);
}

DEVICE double jostled_spin(double momentum, double mobility, double xi, const Step& step) {
    const double drag = mobility * step.rotation_drag, damping = 1.0 / (drag + 1.0);
    return fma(xi, mobility > 0.0 ? damping * step.rotation_impulse : 0.0, momentum * ((-drag + 1.0) * damping));
}

// Once the centres have moved: kicks and turns the bodies, and places their sites.
KERNEL turn_bodies(u32 count, Arrays arrays, Bodies bodies, Step step, Grids grids, u32 flat, Status* status) {
    const u32 slot = thread_index();
    double longest = 0.0;
    // Only a centre's position is safe to read here, so the type comes from the record.
    const u32 type_id = slot < count ? bodies.records[slot].type_id : 0;
    if (slot < count && bodies.site_count(type_id) > 0) {
        Spin& spin = bodies.records[slot].spin;
        const Quaternion before = orientation_of(spin);
        const Vector mobility = mobility_of(spin), torque = own_torque(before, mobility, bodies.torques[slot]);
        Vector momentum = plus_product(vector_of(spin.momentum), torque, step.closing_kick);
        if (step.drag > 0.0) {
            const Vector xi = normals(arrays.id[slot] + ROTATION_IDS, step.number, step.key[0], step.key[1]);
            momentum = {jostled_spin(momentum.x, mobility.x, xi.x, step), jostled_spin(momentum.y, mobility.y, xi.y, step),
                        jostled_spin(momentum.z, mobility.z, xi.z, step)};
        } else {
            momentum = momentum * step.scale;
        }
        momentum = plus_product(momentum, torque, step.dt / 2.0);
        const Vector rate = {momentum.x * mobility.x, momentum.y * mobility.y, momentum.z * mobility.z};
        if (!(norm_squared(rate) * (step.dt * step.dt) <= 1.0)) {
            report_fault(arrays.id[slot], true, status);
            momentum = {};
        }
        const Quaternion after = fly(before, momentum, mobility, step.dt, flat);
        spin.orientation[0] = after.w, spin.orientation[1] = after.u.x;
        spin.orientation[2] = after.u.y, spin.orientation[3] = after.u.z;
        set(spin.momentum, momentum);
        for (u32 number = 0; number < bodies.site_count(type_id); ++number) {
            const Vector4 site = bodies.site(type_id, number);
            const Vector arm = round_product(rotated(after, vector_of(site)), 1.0, grids.position_rounder);
            longest = fmax(longest, norm_squared(arm - rotated(before, vector_of(site))));
            arrays.position[bodies.site_slot(slot, number)] = point_of(vector_of(arrays.position[slot]) + arm, site.w);
        }
    }
    reduce_largest(bits_of(longest), &status->longest_swing);
}

// Applies the closing kick, and sums L^2/I.
KERNEL close_bodies(u32 count, Bodies bodies, double kick, Grids grids, Status* status) {
    const u32 slot = thread_index();
    Tally<ROTATION, OVERFLOWS> tally;
    if (slot < count && bodies.site_count(bodies.records[slot].type_id) > 0) {
        Spin& spin = bodies.records[slot].spin;
        const Vector mobility = mobility_of(spin), torque = own_torque(orientation_of(spin), mobility, bodies.torques[slot]);
        const Vector l = plus_product(vector_of(spin.momentum), torque, kick);
        set(spin.momentum, l);
        tally.add(ROTATION, fma(l.z * mobility.z, l.z, fma(l.y * mobility.y, l.y, l.x * mobility.x * l.x)), grids);
    }
    tally.reduce(status);
}
