// Migration and the halo, by the geometry of src/domain/subdomain.rs.
#pragma once
#include "arithmetic.cuh"
#include "sort.cuh"

// The decomposition along one box vector.
struct Axis {
    // slabs + 1 fractions, from 0 to 1.
    const double* cuts;
    double per_length;
    int slabs;
    int own;
    int near_count;
    int unused;

    // Near slabs are listed as own, own + 1, own - 1, own + 2 and so on.
    DEVICE int index_among_near(int slab) const {
        const int ahead = (slab - own + slabs) % slabs;
        return 2 * ahead <= slabs ? max(2 * ahead - 1, 0) : 2 * (slabs - ahead);
    }

    // Which periodic image of the box a slab lies in.
    DEVICE int image_of(int slab) const { return (slab < 0 ? slab - slabs + 1 : slab) / slabs; }

    DEVICE double start_of(int slab) const { return cuts[slab - image_of(slab) * slabs] + image_of(slab); }

    // The slab of a fraction that is not wrapped, and never far from the rank's own.
    DEVICE int slab_of(double fraction) const {
        int slab = own;
        while (fraction < start_of(slab)) --slab;
        while (fraction >= start_of(slab + 1)) ++slab;
        return slab;
    }
};

struct Subdomain {
    Vector a, b, c, origin;
    Axis axes[3];

    DEVICE Vector combine(double along_a, double along_b, double along_c) const {
        return a * along_a + b * along_b + c * along_c;
    }

    DEVICE void fractions(Vector position, double (&along)[3]) const {
        const Vector from = position - origin;
        along[2] = from.z / c.z;
        along[1] = (from.y - along[2] * c.y) / b.y;
        along[0] = (from.x - along[1] * b.x - along[2] * c.x) / a.x;
    }

    // 0 for this rank, and 1 more than its index for a peer.
    DEVICE u32 destination(const int (&slab)[3]) const {
        int index = 0;
#pragma unroll
        for (int axis = 2; axis >= 0; --axis) index = index * axes[axis].near_count + axes[axis].index_among_near(slab[axis]);
        return index;
    }

    // Whether a face of the subdomain is within `reach`.
    DEVICE bool is_near_face(Vector position, double reach) const {
        double at[3];
        fractions(position, at);
        bool near = false;
#pragma unroll
        for (int axis = 0; axis < 3; ++axis) {
            const double* own = axes[axis].cuts + axes[axis].own;
            near |= fmin(at[axis] - own[0], own[1] - at[axis]) < reach * axes[axis].per_length;
        }
        return near;
    }
};

DEVICE Vector position_of(const Particle& particle) {
    return {particle.position[0], particle.position[1], particle.position[2]};
}

DEVICE void set(double (&numbers)[3], Vector vector) { numbers[0] = vector.x, numbers[1] = vector.y, numbers[2] = vector.z; }

// Writes each particle whole, with its present position and velocity.
KERNEL collect_particles(u32 count, Arrays arrays, const Particle* records, Particle* collected) {
    const u32 slot = thread_index();
    if (slot >= count) return;
    Particle particle = records[slot];
    set(particle.position, vector_of(arrays.position[slot]));
    set(particle.velocity, vector_of(arrays.velocity[slot]));
    if (particle.id >= MOST_PARTICLES) particle.type_id = DEPARTED;
    collected[slot] = particle;
}

// Wraps the particles into the box, and gives those that leave a ticket to their destination.
KERNEL route_migrants(u32 count, Particle* particles, Subdomain subdomain, Bins bins) {
    const u32 slot = thread_index();
    if (slot >= count) return;
    Particle& particle = particles[slot];
    bins.tickets[slot] = {0, 0};
    if (particle.type_id == DEPARTED) return;
    double along[3];
    subdomain.fractions(position_of(particle), along);
    const Vector wrapped = position_of(particle) - subdomain.combine(floor(along[0]), floor(along[1]), floor(along[2]));
    set(particle.position, wrapped);
    int slab[3];
#pragma unroll
    for (int axis = 0; axis < 3; ++axis) {
        const Axis& cut = subdomain.axes[axis];
        particle.image[axis] = (int)((u32)particle.image[axis] + (u32)(int)floor(along[axis]));
        slab[axis] = cut.slab_of(along[axis]);
        slab[axis] -= cut.image_of(slab[axis]) * cut.slabs;
    }
    const u32 destination = subdomain.destination(slab);
    if (destination != 0) bins.draw(slot, destination);
}

KERNEL pack_migrants(u32 count, Particle* particles, Bins bins, Particle* leaving) {
    const u32 slot = thread_index();
    if (slot >= count || bins.tickets[slot].bin == 0) return;
    leaving[bins.place(slot)] = particles[slot];
    particles[slot].type_id = DEPARTED;
}

// Where a ghost comes from: a particle, and the box vectors to add to it.
struct __align__(8) Source {
    u32 slot;
    signed char turns[4];
};

// Takes the next place at each ghost's destination: first to count them, with no `sources`, and
// after a scan to list them. A type whose depth is 0 needs no ghosts.
KERNEL route_ghosts(u32 count, const Vector4* positions, Subdomain subdomain, const double* depths, u32* next,
                    Source* sources) {
    const u32 slot = thread_index();
    if (slot >= count) return;
    const Vector4 site = positions[slot];
    const double depth = depths[type_id_of(site)];
    if (depth == 0.0) return;
    double at[3];
    subdomain.fractions(vector_of(site), at);
    int low[3], high[3];
#pragma unroll
    for (int axis = 0; axis < 3; ++axis) {
        const Axis& along = subdomain.axes[axis];
        const double margin = depth * along.per_length;
        low[axis] = min(along.slab_of(at[axis] - margin) - along.own, 0);
        high[axis] = max(along.slab_of(at[axis] + margin) - along.own, 0);
    }
    for (int c = low[2]; c <= high[2]; ++c) {
        for (int b = low[1]; b <= high[1]; ++b) {
            for (int a = low[0]; a <= high[0]; ++a) {
                if (a == 0 && b == 0 && c == 0) continue;
                int slab[3] = {a, b, c};
                Source source = {slot, {}};
#pragma unroll
                for (int axis = 0; axis < 3; ++axis) {
                    const Axis& along = subdomain.axes[axis];
                    const int image = along.image_of(along.own + slab[axis]);
                    slab[axis] += along.own - image * along.slabs;
                    source.turns[axis] = (signed char)-image;
                }
                const u32 place = atomicAdd(&next[subdomain.destination(slab)], 1u);
                if (sources) sources[place] = source;
            }
        }
    }
}

// The first ghosts are this rank's own periodic images, which follow the `owned` positions.
KERNEL pack_ghosts(u32 count, const Source* sources, Subdomain subdomain, Vector4* positions, u32 owned, u32 images,
                   Vector4* outgoing) {
    const u32 ghost = thread_index();
    if (ghost >= count) return;
    const Source source = sources[ghost];
    const Vector4 site = positions[source.slot];
    const Vector shift = subdomain.combine(source.turns[0], source.turns[1], source.turns[2]);
    (ghost < images ? positions[owned + ghost] : outgoing[ghost - images]) = point_of(vector_of(site) + shift, site.w);
}
