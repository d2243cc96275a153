//! A rebuild: migration, the spatial sort, the halo, and each thread's lists and bodies.

use fearless_simd::dispatch;

use super::Cpu;
use super::cells::sort_by_cell;
use super::lists::Surroundings;
use super::pair_list::PairList;
use super::share::Share;
use crate::backend::cell_grid::{CellGrid, bounds};
use crate::domain::Domain;
use crate::error::{Error, Result};
use crate::numeric::lanes::LANES;
use crate::system::{Particle, site_number};

/// With fewer particles than this, a thread costs more to call than it saves.
const LEAST_SHARE: usize = 1000;

impl Cpu {
    /// See `Backend::rebuild`.
    pub(super) fn renew(&mut self, domain: &Domain, skin: f64, link_reach: f64) -> Result<bool> {
        let periodic_box = &domain.subdomain.periodic_box;
        (self.position_grid, self.dimensions) = (periodic_box.grid, periodic_box.dimensions);
        self.export_spins();
        let mut kept = self.migrate(domain);
        let first_sites = self.add_sites(&mut kept);
        // Cells for the shortest range keep close pairs close in memory.
        let side = self.field.shortest_cutoff().unwrap_or(0.0) + skin;
        let positions = || kept.iter().map(|&slot| self.store.positions[slot as usize].vector());
        let grid = CellGrid::covering(bounds(positions()), kept.len(), self.dimensions, side, 0.0);
        let (mut order, _) =
            sort_by_cell(&positions().map(|at| grid.cell(at) as u32).collect::<Vec<_>>(), grid.total);
        for entry in &mut order {
            *entry = kept[*entry as usize];
        }
        drop(kept);
        let slots_before = self.store.owned;
        self.store.rearrange(&order);
        if self.field.has_links() {
            self.links.rearrange(&order);
        }
        self.forces_are_clear = true;

        self.halo.choose(domain, &self.field.halo_depths(skin, link_reach), &mut self.store);
        if u32::try_from(self.store.positions.len()).is_err() {
            return Err(Error::run("one rank holds over 2^32 particles and ghosts. Use more ranks"));
        }
        self.ghosts_are_current = false;
        self.refresh_ghosts(domain);
        if self.field.has_links() || self.bodies.is_some() {
            self.links.identify(&self.store, &self.halo, &domain.neighbours);
        }
        self.divide_among_threads();
        self.enlist_bodies(&order, &first_sites, slots_before);

        drop(order);
        self.hat_sums.resize(self.store.positions.len() * self.field.levels.len(), 0.0);
        self.build_lists(skin, link_reach);
        Ok(self.shares.iter().all(|share| !share.links.torn))
    }

    fn build_lists(&mut self, skin: f64, link_reach: f64) {
        let Self { level, team, field, links, store, shares, partners, dimensions, .. } = self;
        let (level, field, links, positions) = (*level, &*field, &*links, &store.positions[..]);
        let around = Surroundings {
            field,
            skin,
            positions,
            first_ghost: store.slots(),
            links,
            has_bodies: self.bodies.is_some(),
            dimensions: *dimensions,
            owned: store.owned,
            partners,
        };
        team.run(shares.iter_mut(), |share| {
            dispatch!(level, simd => share.lists.build(simd, &around));
            share.links.build(field, links, positions, &share.lists.owned, link_reach);
        });

        let swap_terms = || (0..field.terms.len()).filter(|&term| field.terms[term].is_swap());
        let mut outer = vec![PairList::default(); shares.len()];
        for term in swap_terms() {
            shares.iter_mut().zip(&mut outer).for_each(|(share, list)| share.lists.swap_outer(term, list));
            team.run(shares.iter_mut(), |share| share.lists.gather_ghost_legs(term, &outer));
            shares.iter_mut().zip(&mut outer).for_each(|(share, list)| share.lists.swap_outer(term, list));
        }
        for term in swap_terms() {
            let ghosts = around.bins(term, store.ghosts());
            team.run(shares.iter_mut(), |share| {
                dispatch!(level, simd => share.lists.build_far_legs(simd, &around, term, &ghosts));
            });
        }
    }

    /// Wraps the particles, and trades those that have crossed a boundary. Returns the slots of
    /// this rank's particles. Sites are left out, since they follow from their bodies.
    fn migrate(&mut self, domain: &Domain) -> Vec<u32> {
        let (peers, store, linked) = (domain.neighbours.count(), &mut self.store, self.field.has_links());
        let (mut leaving, mut their_attachments) = (vec![Vec::new(); peers], vec![Vec::new(); peers]);
        let mut kept = Vec::with_capacity(store.owned + store.owned / 16);
        for slot in 0..store.owned {
            if site_number(store.id(slot)) > 0 {
                continue;
            }
            if domain.subdomain.is_well_inside(store.positions[slot].vector()) {
                kept.push(slot as u32);
                continue;
            }
            let mut particle = store.particle(slot);
            domain.subdomain.periodic_box.wrap(&mut particle);
            if let Some(peer) = domain.subdomain.owning_peer(particle.position) {
                leaving[peer].push(particle);
                their_attachments[peer]
                    .extend(self.links.of(slot).iter().map(|joint| joint.held_by(particle.id)));
            } else {
                store.place(slot, &particle);
                kept.push(slot as u32);
            }
        }
        let arrivals: Vec<Particle> = domain.neighbours.trade(&leaving);
        if linked {
            self.links.append(&arrivals, &domain.neighbours.trade(&their_attachments));
        }
        for particle in &arrivals {
            kept.push(store.owned as u32);
            store.push(particle);
        }
        kept
    }

    /// Adds the sites of the `kept` bodies. Returns, for each slot before, that of its first site.
    fn add_sites(&mut self, kept: &mut Vec<u32>) -> Vec<u32> {
        let Some(bodies) = &self.bodies else { return Vec::new() };
        let (mut first_sites, first) = (vec![0; self.store.owned], self.store.owned as u32);
        for &slot in &*kept {
            first_sites[slot as usize] = self.store.owned as u32;
            for site in bodies.sites_of(self.store.particle(slot as usize), self.position_grid) {
                self.store.push(&site);
            }
        }
        kept.extend(first..self.store.owned as u32);
        first_sites
    }

    /// `order` has each point's former slot, of which there were so many.
    fn enlist_bodies(&mut self, order: &[u32], first_sites: &[u32], slots_before: usize) {
        let Some(bodies) = &self.bodies else { return };
        let mut new_slots = vec![0; slots_before];
        (0..).zip(order).for_each(|(slot, &former)| new_slots[former as usize] = slot);
        let site_slot =
            |centre: usize, number: usize| new_slots[first_sites[order[centre] as usize] as usize + number];
        self.team.run(self.shares.iter_mut(), |share| {
            share.crew.enlist(&self.store, &bodies.sites, share.lists.owned.clone(), site_slot);
        });
    }

    fn divide_among_threads(&mut self) {
        let (owned, ghosts) = (self.store.owned, self.store.ghosts());
        let count = (owned / LEAST_SHARE).clamp(1, self.team.size());
        let (slots_each, ghosts_each) =
            (owned.div_ceil(count).next_multiple_of(LANES), ghosts.len().div_ceil(count));
        self.share_sizes = (slots_each, ghosts_each);
        self.shares.resize_with(count, Share::default);
        for (index, share) in self.shares.iter_mut().enumerate() {
            let [from, to] = [index, index + 1].map(|index| owned.min(index * slots_each));
            share.lists.owned = from..to;
            let [from, to] =
                [index, index + 1].map(|index| ghosts.end.min(ghosts.start + index * ghosts_each));
            share.lists.ghosts = from..to;
        }
    }
}
