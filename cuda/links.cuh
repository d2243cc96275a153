// Bonds and angles: their attachments migrate with the particles, and after each rebuild are
// turned into the sites that they name.
#pragma once
#include "domain.cuh"

// See src/system/topology.rs. One that has gone to another rank has the role DEPARTED.
struct Attachment {
    u64 holder;
    u64 others[2];
    u32 kind, role;
};

struct Links {
    // A slot's attachments lie from its start to the next slot's.
    const u32* starts;
    const Attachment* attachments;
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
        for (u32 entry = head(id); entry != 0; entry = next[entry - 1]) {
            const u32 site = entry - 1;
            if (id_of(site) == id && norm_squared(positions[site] - positions[near]) < reach * reach) return site;
        }
        return near;
    }

    DEVICE bool is_excluding_bond(u32 index) const {
        return attachments[index].role == BOND_END && excluding[attachments[index].kind] != 0;
    }

    // Whether two sites are spared their pair and swap terms.
    DEVICE bool excludes(u32 site, u32 other) const {
        if (has_bodies && (id_of(site) ^ id_of(other)) % MOST_PARTICLES == 0) return true;
        if (!has_exclusions) return false;
        const u64 id = id_of(other);
        bool bonded = false;
        if (site < owned) {
            for (u32 index = starts[site]; index < starts[site + 1]; ++index) {
                bonded |= attachments[index].others[0] == id && is_excluding_bond(index);
            }
        } else {
            for (u32 word = 1; word < width; ++word) bonded |= identity(site)[word] == id;
        }
        return bonded;
    }
};

// Takes places for the attachments of the particles that have a ticket to another rank: first to
// count them, with no `leaving`, and after a scan to move them there.
KERNEL route_attachments(u32 count, const u32* starts, Attachment* attachments, Bins bins, Attachment* leaving) {
    const u32 slot = thread_index();
    if (slot >= count || bins.tickets[slot].bin == 0) return;
    const u32 first = starts[slot], length = starts[slot + 1] - first;
    const u32 place = atomicAdd(&bins.starts[bins.tickets[slot].bin], length);
    for (u32 index = 0; leaving && index < length; ++index) {
        leaving[place + index] = attachments[first + index];
        attachments[first + index].role = DEPARTED;
    }
}

KERNEL index_sites(u32 first, u32 end, Links links) {
    const u32 site = first + thread_index();
    if (site < end) links.next[site] = atomicExch(&links.head(links.id_of(site)), site + 1);
}

// Gives each attachment a ticket to its holder's slot. Only owned particles are indexed yet.
KERNEL bin_attachments(u32 count, Links links, Bins bins) {
    const u32 index = thread_index();
    if (index >= count || links.attachments[index].role == DEPARTED) return;
    const u64 holder = links.attachments[index].holder;
    u32 entry = links.head(holder);
    while (links.owned_ids[entry - 1] != holder) entry = links.next[entry - 1];
    bins.draw(index, entry - 1);
}

KERNEL sort_attachments(u32 count, const Attachment* attachments, Bins bins, Attachment* sorted) {
    const u32 index = thread_index();
    if (index < count && attachments[index].role != DEPARTED) sorted[bins.place(index)] = attachments[index];
}

// A particle's own id fills the places that it has no partner for.
KERNEL describe_ghosts(u32 count, const Source* sources, Links links) {
    const u32 ghost = thread_index();
    if (ghost >= count) return;
    const u32 slot = sources[ghost].slot;
    u64* words = links.identities + (u64)ghost * links.width;
    for (u32 word = 0; word < links.width; ++word) words[word] = links.owned_ids[slot];
    for (u32 index = links.starts[slot], word = 1; index < links.starts[slot + 1] && word < links.width; ++index) {
        if (links.is_excluding_bond(index)) words[word++] = links.attachments[index].others[0];
    }
}

KERNEL find_members(Links links, const Vector4* positions, double reach, SiteEntry* site_entries, Status* status) {
    const u32 slot = thread_index();
    if (slot >= links.owned) return;
    for (u32 index = links.starts[slot]; index < links.starts[slot + 1]; ++index) {
        const Attachment attachment = links.attachments[index];
        const u32 first = links.find(attachment.others[0], positions, slot, reach);
        // An angle's far end is a neighbour of its vertex.
        const u32 near = attachment.role == FIRST_END || attachment.role == LAST_END ? first : slot;
        const u32 second = links.find(attachment.others[1], positions, near, reach);
        site_entries[index] = {{first, second}, attachment.kind, attachment.role};
        if (first == slot || second == near) atomicMax(&status->misses_member, 1ull);
    }
}
