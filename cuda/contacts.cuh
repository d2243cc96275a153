// Reading the bonded sites off the tight lists.
#pragma once
#include "lists.cuh"

// See src/backend/mod.rs.
struct Contact {
    u64 site, partner;
    Vector position, separation;
    u32 type_ids[2];
};

// Counts all contacts in `found`, and writes as many as there is `room` for.
KERNEL find_contacts(Lists lists, BondedTable bonded, u32 room, Contact* contacts, u32* found) {
    const u32 site = thread_index();
    if (site >= lists.owned) return;
    const Vector4 own = lists.positions[site];
#pragma unroll
    for (int list = 0; list < 2; ++list) {
        for (u32 place = 0, length = lists.rows[list].tight_length[site]; place < length; ++place) {
            const u32 partner = lists.rows[list].at(site, place);
            const Vector4 other = lists.positions[partner];
            const Vector to = other - own;
            if (!(to.x * to.x + to.y * to.y + to.z * to.z < lists.types.between(own, other).bonded_squared[list])) continue;
            const u32 index = atomicAdd(found, 1u);
            if (index >= room) continue;
            contacts[index] = {bonded.id_of(site), bonded.id_of(partner), vector_of(own), to, {(u32)type_id_of(own), (u32)type_id_of(other)}};
        }
    }
}
