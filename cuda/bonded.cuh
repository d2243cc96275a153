// Bonds and angles: their entries migrate with the particles, and after each rebuild are
// turned into the sites that they name.
#pragma once
#include "domain.cuh"

// See src/system/topology.rs. One that has gone to another rank has the role DEPARTED.
struct GroupEntry {
    u64 holder;
    u64 others[2];
    u32 type_id, role;
};

struct BondedTable {
    // A slot's entries lie from its start to the next slot's.
    const u32* starts;
    const GroupEntry* entries;
    // For each bond type, whether its ends are spared their pair and swap terms. Only with `has_exclusions`.
    const u32* excluding;
    const u64* owned_ids;
    // For each ghost, `width` words: its id and then those of the partners that its bonds exclude.
    u64* identities;
    // A hash table from ids to sites, with a chain for each bucket. Entries are 1 more than the site.
    u32* heads;
    u32* next;
    u32 bucket_mask;
    u32 owned;
    u32 width;
    u32 has_exclusions;
    u64 has_bodies;

    DEVICE const u64* identity(u32 ghost) const { return identities + (u64)(ghost - owned) * width; }
    DEVICE u64 id_of(u32 site) const { return site < owned ? owned_ids[site] : *identity(site); }
    DEVICE u32& head(u64 id) const { return heads[(u32)(id * 0x9e3779b97f4a7c15ull >> 32) & bucket_mask]; }

    // The image of the particle `id` that is within `reach` of the site `near`, or `near` itself.
    DEVICE u32 find(u64 id, const Vector4* positions, u32 near, double reach) const {
        for (u32 item = head(id); item != 0; item = next[item - 1]) {
            const u32 site = item - 1;
            if (id_of(site) == id && norm_squared(positions[site] - positions[near]) < reach * reach) return site;
        }
        return near;
    }

    DEVICE bool is_excluding_bond(u32 index) const {
        return entries[index].role == BOND_END && excluding[entries[index].type_id] != 0;
    }

    // Whether two sites are spared their pair and swap terms.
    DEVICE bool excludes(u32 site, u32 other) const {
        if (has_bodies && (id_of(site) ^ id_of(other)) % MOST_PARTICLES == 0) return true;
        if (!has_exclusions) return false;
        const u64 id = id_of(other);
        bool is_bonded = false;
        if (site < owned) {
            for (u32 index = starts[site]; index < starts[site + 1]; ++index) {
                is_bonded |= entries[index].others[0] == id && is_excluding_bond(index);
            }
        } else {
            for (u32 word = 1; word < width; ++word) is_bonded |= identity(site)[word] == id;
        }
        return is_bonded;
    }
};

// Takes places for the entries of the particles that have a ticket to another rank: first to
// count them, with no `leaving`, and after a scan to move them there.
KERNEL route_entries(u32 count, const u32* starts, GroupEntry* entries, Bins bins, GroupEntry* leaving) {
    const u32 slot = thread_index();
    if (slot >= count || bins.tickets[slot].bin == 0) return;
    const u32 first = starts[slot], length = starts[slot + 1] - first;
    const u32 place = atomicAdd(&bins.starts[bins.tickets[slot].bin], length);
    for (u32 index = 0; leaving && index < length; ++index) {
        leaving[place + index] = entries[first + index];
        entries[first + index].role = DEPARTED;
    }
}

KERNEL index_sites(u32 first, u32 end, BondedTable bonded) {
    const u32 site = first + thread_index();
    if (site < end) bonded.next[site] = atomicExch(&bonded.head(bonded.id_of(site)), site + 1);
}

// Gives each entry a ticket to its holder's slot. Only owned particles are indexed yet.
KERNEL bin_entries(u32 count, BondedTable bonded, Bins bins) {
    const u32 index = thread_index();
    if (index >= count || bonded.entries[index].role == DEPARTED) return;
    const u64 holder = bonded.entries[index].holder;
    u32 item = bonded.head(holder);
    while (bonded.owned_ids[item - 1] != holder) item = bonded.next[item - 1];
    bins.draw(index, item - 1);
}

KERNEL sort_entries(u32 count, const GroupEntry* entries, Bins bins, GroupEntry* sorted) {
    const u32 index = thread_index();
    if (index < count && entries[index].role != DEPARTED) sorted[bins.place(index)] = entries[index];
}

// A particle's own id fills the places that it has no partner for.
KERNEL describe_ghosts(u32 count, const Source* sources, BondedTable bonded) {
    const u32 ghost = thread_index();
    if (ghost >= count) return;
    const u32 slot = sources[ghost].slot;
    u64* words = bonded.identities + (u64)ghost * bonded.width;
    for (u32 word = 0; word < bonded.width; ++word) words[word] = bonded.owned_ids[slot];
    for (u32 index = bonded.starts[slot], word = 1; index < bonded.starts[slot + 1] && word < bonded.width; ++index) {
        if (bonded.is_excluding_bond(index)) words[word++] = bonded.entries[index].others[0];
    }
}

KERNEL find_members(BondedTable bonded, const Vector4* positions, double reach, SiteEntry* site_entries, Status* status) {
    const u32 slot = thread_index();
    if (slot >= bonded.owned) return;
    for (u32 index = bonded.starts[slot]; index < bonded.starts[slot + 1]; ++index) {
        const GroupEntry entry = bonded.entries[index];
        const u32 first = bonded.find(entry.others[0], positions, slot, reach);
        // An angle's far end is a neighbour of its vertex.
        const u32 near = entry.role == FIRST_END || entry.role == LAST_END ? first : slot;
        const u32 second = bonded.find(entry.others[1], positions, near, reach);
        site_entries[index] = {{first, second}, entry.type_id, entry.role};
        if (first == slot || second == near) atomicMax(&status->misses_member, 1ull);
    }
}
