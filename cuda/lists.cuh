// The spatial sort, the cell search, and the pruning of the lists.
#pragma once
#include "flow.cuh"
#include "bonded.cuh"
#include "reduce.cuh"

// See src/backend/cell_grid.rs.
struct CellGrid {
    Vector corner;
    double cells_per_length;
    u32 counts[3];
    u32 total;

    DEVICE u32 along(int axis, double offset) const {
        return min(max((int)(offset * cells_per_length), 1), max((int)counts[axis] - 2, 0));
    }

    DEVICE u32 cell(Vector position) const {
        const Vector offset = position - corner;
        return along(0, offset.x) + counts[0] * (along(1, offset.y) + counts[1] * along(2, offset.z));
    }
};

// Particles are stored by zone and then by cell. The rim may have ghosts within `radius`, the
// shell only particles of the rim, and the core neither: its forces need no halo.
KERNEL bin_particles(u32 count, const Particle* particles, Subdomain subdomain, double radius, CellGrid grid, Bins bins) {
    const u32 index = thread_index();
    if (index >= count || particles[index].type_id == DEPARTED) return;
    const Vector position = position_of(particles[index]);
    const u32 zone = subdomain.is_near_face(position, radius) + subdomain.is_near_face(position, 2.0 * radius);
    bins.draw(index, zone * grid.total + grid.cell(position));
}

KERNEL store_particles(u32 count, const Particle* particles, Bins bins, Particle* records, Arrays arrays) {
    const u32 index = thread_index();
    if (index >= count || particles[index].type_id == DEPARTED) return;
    const Particle particle = particles[index];
    const u32 slot = bins.place(index);
    const double inverse_mass = particle.mass > 0.0 ? 1.0 / particle.mass : 0.0;
    records[slot] = particle;
    arrays.position[slot] = point_of(position_of(particle), particle.type_id);
    arrays.velocity[slot] = {particle.velocity[0], particle.velocity[1], particle.velocity[2], inverse_mass};
    arrays.id[slot] = particle.id;
    arrays.mass[slot] = particle.mass;
}

KERNEL bin_sites(u32 count, const Vector4* positions, CellGrid grid, Bins bins) {
    const u32 site = thread_index();
    if (site < count) bins.draw(site, grid.cell(vector_of(positions[site])));
}

// A copy in cell order, which the search reads in runs.
KERNEL sort_sites(u32 count, const Vector4* positions, Bins bins, Vector4* sorted, u32* sites) {
    const u32 site = thread_index();
    if (site >= count) return;
    const u32 place = bins.place(site);
    sorted[place] = positions[site];
    sites[place] = site;
}

struct Lists {
    const Vector4* positions;
    TypeTable types;
    NeighbourRows rows[2];
    double skin;
    u32 owned;
    u32 sites;

    DEVICE bool holds(int list, const Vector4& own, const Vector4& other) const {
        const double cutoff = types.between(own, other).cutoff[list];
        return cutoff > 0.0 && norm_squared(own - other) < (cutoff + skin) * (cutoff + skin);
    }

    // A ghost needs no force, and its sum S only if it has an owned partner.
    DEVICE bool has_row(int list, u32 site) const { return list == SWAPS || site < owned; }
};

// A row that outgrows its room reports its full length, and the host builds again with more.
KERNEL build_lists(Lists lists, BondedTable bonded, CellGrid grid, const u32* starts, const Vector4* sorted, const u32* sites,
                   Status* status) {
    const u32 site = thread_index();
    if (site >= lists.sites) return;
    const Vector4 own = lists.positions[site];
    const int cell = grid.cell(vector_of(own)), layers = grid.counts[2] > 1;
    u32 length[2] = {};
    bool needed = site < lists.owned;
    for (int z = -layers; z <= layers; ++z) {
        for (int y = -1; y <= 1; ++y) {
            const int middle = cell + (int)grid.counts[0] * (y + (int)grid.counts[1] * z);
            for (u32 entry = starts[middle - 1], end = starts[middle + 2]; entry < end; ++entry) {
                const Vector4 other = sorted[entry];
#pragma unroll
                for (int list = 0; list < 2; ++list) {
                    if (!lists.has_row(list, site) || !lists.holds(list, own, other) || sites[entry] == site) continue;
                    if (bonded.excludes(site, sites[entry])) continue;
                    if (length[list] < lists.rows[list].capacity) lists.rows[list].at(site, length[list]) = sites[entry];
                    ++length[list];
                    needed |= sites[entry] < lists.owned;
                }
            }
        }
    }
#pragma unroll
    for (int list = 0; list < 2; ++list) {
        if (!lists.has_row(list, site)) continue;
        lists.rows[list].wide_length[site] = needed ? length[list] : 0;
        if (needed && length[list] > lists.rows[list].capacity) atomicMax(&status->longest_row[list], length[list]);
    }
}

// Moves the neighbours that are within the skin to the front of each row. Also finds how far any
// particle is from its record, which has its position at the rebuild, deformed as the box was `since`.
KERNEL prune_lists(Lists lists, const Particle* records, Affine since, Status* status) {
    const u32 site = thread_index();
    double displacement = 0.0;
    if (site < lists.sites) {
        const Vector4 own = lists.positions[site];
        bool needed = site < lists.owned;
        if (needed) {
            const Vector then = position_of(records[site]);
            displacement = norm_squared(vector_of(own) - (then + since.displaced(then)));
        }
#pragma unroll
        for (int list = 0; list < 2; ++list) {
            if (!lists.has_row(list, site)) continue;
            const NeighbourRows& rows = lists.rows[list];
            u32 kept = 0;
            for (u32 place = 0, length = rows.wide_length[site]; place < length; ++place) {
                const u32 other = rows.at(site, place);
                if (!lists.holds(list, own, lists.positions[other])) continue;
                if (kept != place) {
                    rows.at(site, place) = rows.at(site, kept);
                    rows.at(site, kept) = other;
                }
                ++kept;
                needed |= other < lists.owned;
            }
            rows.tight_length[site] = needed ? kept : 0;
        }
    }
    reduce_largest(bits_of(displacement), &status->displacement);
}
