//! A rebuild: migration, the spatial sort, the halo, and each thread's lists and bodies.

use fearless_simd::dispatch;

use super::neighbours::lists::SearchInput;
use super::neighbours::order::{Pairing, spatial_order};
use super::neighbours::pair::MOST_SITES;
use super::neighbours::pair_list::PairList;
use super::partition::Partition;
use super::{Cpu, Ghosts};
use crate::domain::Domain;
use crate::error::{Error, Result};
use crate::numeric::lanes::LANES;
use crate::system::{Particle, site_number};

/// Within so many slots, sites are put behind the particles.
const SITE_CHUNK: usize = 512;

/// More points, with their lists, are beyond a core's share of a server's last-level cache. For
/// fewer, sparing the memory costs more than it saves.
const IN_LAST_CACHE: usize = 50_000;

impl Cpu {
    /// Does the work of `Backend::rebuild`.
    pub(super) fn renew(&mut self, domain: &Domain, skin: f64, bonded_reach: f64) -> Result<bool> {
        let periodic_box = &domain.subdomain.periodic_box;
        self.position_grid = periodic_box.grid;
        self.dimensions = periodic_box.dimensions;
        self.export_spins();
        self.pool.engage_for(self.store.owned);
        self.migrate(domain);
        let first_new_site = self.store.owned;
        let first_sites = self.add_sites();
        let slots_before = self.store.owned;
        let store = &self.store;
        // The former sites go, and the particles that have left.
        let stays = |slot| slot >= first_new_site || site_number(store.id(slot)) == 0;
        let pairing = Pairing {
            dimensions: self.dimensions,
            // Cells for the shortest range keep close pairs close in memory.
            side: self.field.shortest_cutoff().unwrap_or(0.0) + skin,
            reach: self.field.longest_cutoff().unwrap_or(0.0).max(self.field.usual_bond_reach),
            pairs_per_point: (!self.partitions.is_empty())
                .then(|| self.pair_count() as f64 / first_new_site.max(1) as f64),
        };
        let (mut order, mut span) =
            spatial_order(&mut self.pool, &store.positions[..slots_before], stays, pairing);
        if self.bodies.is_some() {
            span += SITE_CHUNK;
            // Batches of sites alone need no kicks.
            for chunk in order.chunks_mut(SITE_CHUNK) {
                chunk.sort_by_key(|&slot| slot as usize >= first_new_site);
            }
        }
        self.pool.engage_for(order.len());
        self.store.rearrange(&mut self.pool, &order);
        if self.field.has_bonded_groups() {
            self.bonded.rearrange(&mut self.pool, &order);
        }
        self.forces_are_clear = true;

        self.halo.choose(
            domain,
            &mut self.pool,
            &self.field.halo_depths(skin, bonded_reach),
            &mut self.store,
        );
        if self.store.positions.len() > MOST_SITES {
            return Err(Error::run("one rank holds over 2^30 particles and ghosts. Use more ranks"));
        }
        self.halo.refresh_all(domain, &mut self.pool, &mut self.store);
        self.current_ghosts = Ghosts::All;
        if self.field.has_bonded_groups() || self.bodies.is_some() {
            self.bonded.identify(&self.store, &self.halo, &domain.neighbours);
        }
        self.divide_among_threads(span);
        self.assign_bodies(&order, &first_sites, slots_before);

        drop(order);
        self.order_sums.resize(self.store.positions.len() * self.field.levels.len(), 0.0);
        self.build_lists(skin, bonded_reach);
        Ok(self.partitions.iter().all(|partition| !partition.bonded.misses_member))
    }

    fn build_lists(&mut self, skin: f64, bonded_reach: f64) {
        let Self { level, pool, field, bonded, store, partitions, partners, dimensions, .. } = self;
        let level = *level;
        let field = &*field;
        let bonded = &*bonded;
        let positions = &store.positions[..];
        let around = SearchInput {
            field,
            skin,
            positions,
            first_ghost: store.slots(),
            bonded,
            has_bodies: self.bodies.is_some(),
            dimensions: *dimensions,
            owned: store.owned,
            span: self.span,
            partners,
        };
        pool.run(partitions.iter_mut(), |partition| {
            dispatch!(level, simd => partition.lists.build(simd, &around));
            partition.bonded.build(
                field,
                bonded,
                positions,
                &partition.lists.owned,
                around.span,
                bonded_reach,
            );
        });

        let swap_terms = || (0..field.terms.len()).filter(|&term| field.terms[term].is_swap());
        let mut outer = vec![PairList::default(); partitions.len()];
        for term in swap_terms() {
            partitions
                .iter_mut()
                .zip(&mut outer)
                .for_each(|(partition, list)| partition.lists.swap_outer(term, list));
            pool.run(partitions.iter_mut(), |partition| partition.lists.gather_ghost_legs(term, &outer));
            partitions
                .iter_mut()
                .zip(&mut outer)
                .for_each(|(partition, list)| partition.lists.swap_outer(term, list));
        }
        for term in swap_terms() {
            let ghosts = around.cell_list(term, store.ghosts());
            pool.run(partitions.iter_mut(), |partition| {
                dispatch!(level, simd => partition.lists.build_far_legs(simd, &around, term, &ghosts));
            });
        }
    }

    /// Wraps the particles, and trades those that have crossed a boundary. Sites are left as they
    /// are, since they follow from their bodies.
    fn migrate(&mut self, Domain { subdomain, neighbours }: &Domain) {
        let peers = neighbours.count();
        let store = &mut self.store;
        let near_boundary = self.pool.map(store.owned, |slots| {
            let near_boundary = |&slot: &usize| {
                !subdomain.is_well_inside(store.positions[slot].vector()) && site_number(store.id(slot)) == 0
            };
            slots.filter(near_boundary).collect::<Vec<_>>()
        });
        let (mut leaving, mut their_entries) = (vec![Vec::new(); peers], vec![Vec::new(); peers]);
        for slot in near_boundary.into_iter().flatten() {
            let mut particle = store.particle(slot);
            subdomain.periodic_box.wrap(&mut particle);
            if let Some(peer) = subdomain.owning_peer(particle.position) {
                leaving[peer].push(particle);
                their_entries[peer]
                    .extend(self.bonded.of(slot).iter().map(|packed| packed.held_by(particle.id)));
                store.mark_departed(slot);
            } else {
                store.place(slot, &particle);
            }
        }
        let arrivals: Vec<Particle> = neighbours.trade(&leaving);
        if self.field.has_bonded_groups() {
            self.bonded.append(&arrivals, &neighbours.trade(&their_entries));
        }
        for particle in &arrivals {
            store.push(particle);
        }
    }

    /// Adds the sites of the bodies anew. Returns, for each slot before, that of its first site.
    fn add_sites(&mut self) -> Vec<u32> {
        let Some(bodies) = &self.bodies else { return Vec::new() };
        let mut first_sites = vec![0; self.store.owned];
        for (slot, first_site) in first_sites.iter_mut().enumerate() {
            *first_site = self.store.owned as u32;
            if site_number(self.store.id(slot)) == 0 {
                bodies
                    .sites_of(self.store.particle(slot), self.position_grid)
                    .for_each(|site| self.store.push(&site));
            }
        }
        first_sites
    }

    /// Gives each thread the bodies whose centres it owns. `order` has each point's former slot, and there
    /// were `slots_before` of those.
    fn assign_bodies(&mut self, order: &[u32], first_sites: &[u32], slots_before: usize) {
        let Some(bodies) = &self.bodies else { return };
        let mut new_slots = vec![0; slots_before];
        (0..).zip(order).for_each(|(slot, &former)| new_slots[former as usize] = slot);
        let site_slot =
            |centre: usize, number: usize| new_slots[first_sites[order[centre] as usize] as usize + number];
        self.pool.run(self.partitions.iter_mut(), |partition| {
            partition.rigid.assign(&self.store, &bodies.sites, partition.lists.owned.clone(), site_slot);
        });
    }

    fn divide_among_threads(&mut self, span: usize) {
        let (owned, ghosts) = (self.store.owned, self.store.ghosts());
        let count = self.pool.engaged;
        let slots_each = owned.div_ceil(count).next_multiple_of(LANES);
        let ghosts_each = ghosts.len().div_ceil(count);
        self.partition_sizes = (slots_each, ghosts_each);
        self.span = (slots_each > IN_LAST_CACHE).then_some(span);
        self.partitions.resize_with(count, Partition::default);
        for (index, partition) in self.partitions.iter_mut().enumerate() {
            let [from, to] = [index, index + 1].map(|index| owned.min(index * slots_each));
            partition.lists.owned = from..to;
            partition.pending.resize_with(self.field.terms.len(), Default::default);
            let [from, to] =
                [index, index + 1].map(|index| ghosts.end.min(ghosts.start + index * ghosts_each));
            partition.lists.ghosts = from..to;
        }
    }
}
