//! The CPU back end: vector kernels chosen at run time, on threads that each own a slab of the
//! rank's particles.

mod angles;
mod cells;
mod contacts;
mod forces;
mod halo;
mod integrate;
mod link_lists;
mod links;
mod lists;
mod pair_list;
mod points;
mod share;
mod store;
mod team;

use fearless_simd::{Level, dispatch};

use self::cells::{Bins, Cells};
use self::halo::Halo;
use self::integrate::Stretch;
use self::links::Links;
use self::lists::Surroundings;
use self::points::Point;
use self::share::Share;
use self::store::Store;
use self::team::{Team, pieces};
use super::{Advance, Backend, Cargo, Contact, Fault, IdentifiedForce, Motion, Sums};
use crate::domain::Domain;
use crate::error::{Error, Result};
use crate::numeric::exact::Grid;
use crate::numeric::lanes::LANES;
use crate::potential::ForceField;
use crate::system::Particle;
use crate::timing::Phase;

/// With fewer particles than this, a thread costs more to call than it saves.
const LEAST_SHARE: usize = 1000;

pub struct Cpu {
    level: Level,
    team: Team,
    field: ForceField,
    position_grid: Grid,
    store: Store,
    links: Links,
    halo: Halo,
    bins: [Bins; 2],
    shares: Vec<Share>,
    /// The slots and the ghosts in each share but the last.
    share_sizes: (usize, usize),
    /// The sums S: for each site, one for each level.
    hat_sums: Vec<f64>,
    ghosts_are_current: bool,
    forces_are_clear: bool,
    sample: bool,
    motion: Motion,
}

impl Cpu {
    pub fn new(threads: usize) -> Result<Self> {
        Self::at_level(Level::new(), threads)
    }

    pub fn at_level(level: Level, threads: usize) -> Result<Self> {
        Ok(Self {
            level,
            team: Team::new(threads)?,
            field: ForceField::new(&[], 0, None),
            position_grid: Grid::dividing(1.0, 0),
            store: Store::default(),
            links: Links::default(),
            halo: Halo::default(),
            bins: Default::default(),
            shares: Vec::new(),
            share_sizes: (0, 0),
            hat_sums: Vec::new(),
            ghosts_are_current: false,
            forces_are_clear: true,
            sample: false,
            motion: Motion::default(),
        })
    }

    /// This rank's particles after those that crossed a boundary have changed hands, and for each
    /// the slot under which `links` has its attachments.
    fn migrate(&mut self, domain: &Domain) -> (Vec<Particle>, Vec<u32>) {
        let (peers, owned, linked) = (domain.neighbours.count(), self.store.owned, self.field.has_links());
        let (mut leaving, mut their_attachments) = (vec![Vec::new(); peers], vec![Vec::new(); peers]);
        let (mut staying, mut slots) =
            (Vec::with_capacity(owned + owned / 16), Vec::with_capacity(owned + owned / 16));
        for (slot, mut particle) in self.store.particles().enumerate() {
            domain.subdomain.periodic_box.wrap(&mut particle);
            let Some(peer) = domain.subdomain.owning_peer(particle.position) else {
                staying.push(particle);
                slots.push(slot as u32);
                continue;
            };
            leaving[peer].push(particle);
            if linked {
                their_attachments[peer].extend(self.links.of(slot));
            }
        }
        let arrivals = domain.neighbours.trade(&leaving);
        if linked {
            self.links.append(&arrivals, &domain.neighbours.trade(&their_attachments));
        }
        slots.extend(owned as u32..(owned + arrivals.len()) as u32);
        staying.extend(arrivals);
        (staying, slots)
    }

    fn refresh_ghosts(&mut self, domain: &Domain) {
        if !std::mem::replace(&mut self.ghosts_are_current, true) {
            let (owned, ghosts) = self.store.positions.split_at_mut(self.store.forces.len());
            self.halo.refresh(&domain.neighbours, owned, ghosts, || ());
        }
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

    /// Runs `pass` on each thread's stretch of the particles.
    fn sweep<T: Send + Default + Clone>(
        &mut self,
        pass: impl Fn(Stretch, &ForceField) -> T + Sync,
    ) -> Vec<T> {
        let (Store { positions, forces, movers, labels, .. }, octets) =
            (&mut self.store, self.share_sizes.0 / LANES);
        let stretches = pieces(positions[..forces.len()].as_chunks_mut().0, octets)
            .zip(pieces(forces.as_chunks_mut().0, octets))
            .zip(pieces(movers, octets).zip(pieces(labels, octets)))
            .map(|((positions, forces), (movers, labels))| Stretch { positions, forces, movers, labels });
        let mut results = vec![T::default(); self.shares.len()];
        self.team
            .run(results.iter_mut().zip(stretches), |(result, stretch)| *result = pass(stretch, &self.field));
        results
    }
}

impl Backend for Cpu {
    fn describe(&self) -> String {
        let threads = self.team.size();
        format!(
            "the CPU ({}), {threads} thread{} each",
            instruction_set(self.level),
            if threads == 1 { "" } else { "s" }
        )
    }

    fn second_opinion(&self) -> Result<Option<Cpu>> {
        Ok(None)
    }

    fn load(
        &mut self,
        field: &ForceField,
        Cargo { mut particles, attachments, ghost_exclusions }: Cargo,
    ) -> Result<()> {
        if field.has_links() {
            particles.sort_unstable_by_key(|particle| particle.id);
            self.links.load(&particles, attachments, ghost_exclusions);
        }
        self.field = field.clone();
        self.store.fill(particles.iter());
        Ok(())
    }

    fn particles(&mut self) -> Result<Vec<Particle>> {
        Ok(self.store.particles().collect())
    }

    fn forces(&mut self) -> Result<Vec<IdentifiedForce>> {
        let forces = self.store.particles().zip(&self.store.forces);
        Ok(forces
            .map(|(particle, force)| IdentifiedForce { id: particle.id, force: force.vector() })
            .collect())
    }

    fn contacts(&mut self, domain: &Domain) -> Result<Vec<Contact>> {
        let Self { store, halo, field, .. } = &*self;
        let ghost_ids = halo.describe_ghosts(&domain.neighbours, 1, |slot, words| words[0] = store.id(slot));
        let id_of = |site: usize| {
            site.checked_sub(store.slots()).map_or_else(|| store.id(site), |ghost| ghost_ids[ghost])
        };
        let mut contacts = Vec::new();
        for share in &self.shares {
            contacts::find_contacts(field, &share.lists, &store.positions, id_of, &mut contacts);
        }
        Ok(contacts)
    }

    fn rebuild(&mut self, domain: &Domain, skin: f64, link_reach: f64) -> Result<bool> {
        let periodic_box = &domain.subdomain.periodic_box;
        self.position_grid = periodic_box.grid;
        let (particles, slots) = self.migrate(domain);
        let positions = || particles.iter().map(|particle| particle.position);
        let radius = self.field.longest_cutoff().unwrap_or(0.0) + skin;
        let cells =
            Cells::around(positions(), periodic_box.dimensions, radius, self.field.longest_reach() + skin);
        let (mut order, starts) = cells.sort(positions());
        self.store.fill(order.iter().map(|&index| &particles[index as usize]));
        drop(particles);
        if self.field.has_links() {
            self.links.rearrange(order.iter().map(|&index| slots[index as usize] as usize));
        }
        order.iter_mut().zip(0..).for_each(|(entry, slot)| *entry = slot);
        self.forces_are_clear = true;

        self.halo.choose(domain, &self.field.halo_depths(skin, link_reach), &mut self.store);
        if u32::try_from(self.store.positions.len()).is_err() {
            return Err(Error::run("one rank holds over 2^32 particles and ghosts. Use more ranks"));
        }
        self.ghosts_are_current = false;
        self.refresh_ghosts(domain);
        if self.field.has_links() {
            self.links.identify(&self.store, &self.halo, &domain.neighbours);
        }
        self.divide_among_threads();

        let (positions, first_ghost) = (&self.store.positions, self.store.slots());
        let [owned, ghosts] = &mut self.bins;
        owned.fill(&cells, positions, 0, (order, starts));
        ghosts.fill(
            &cells,
            positions,
            first_ghost,
            cells.sort(positions[first_ghost..].iter().map(Point::vector)),
        );
        self.hat_sums.resize(positions.len() * self.field.levels.len(), 0.0);
        let (field, links) = (&self.field, &self.links);
        let around =
            Surroundings { field, skin, positions, first_ghost, links, cells: &cells, owned, ghosts };
        self.team.run(self.shares.iter_mut(), |share| {
            dispatch!(self.level, simd => share.lists.build(simd, &around));
            share.links.build(field, links, positions, &share.lists.owned, link_reach);
        });
        Ok(self.shares.iter().all(|share| !share.links.torn))
    }

    fn prune(&mut self, domain: &Domain, skin: f64) -> Result<f64> {
        self.refresh_ghosts(domain);
        let (level, field, positions) = (self.level, &self.field, &self.store.positions);
        self.team.run(
            self.shares.iter_mut(),
            |share| dispatch!(level, simd => share.lists.prune(simd, field, positions, skin)),
        );
        let displacements = self.sweep(|stretch, _| dispatch!(level, simd => stretch.displacement(simd)));
        Ok(displacements.into_iter().fold(0.0, f64::max))
    }

    fn begin_forces(&mut self, _: &Domain, sample: bool) -> Result<Motion> {
        self.sample = sample;
        Ok(self.motion)
    }

    fn finish_forces(&mut self, domain: &Domain) -> Result<()> {
        let Self { level, team, field, shares, store: Store { positions, forces, .. }, .. } = self;
        let (level, field, (slots_each, ghosts_each)) = (*level, &*field, self.share_sizes);
        if !std::mem::take(&mut self.forces_are_clear) {
            forces.fill(Point::default());
        }
        let levels = field.levels.len();
        let (owned_sums, ghost_sums) = self.hat_sums.split_at_mut(forces.len() * levels);
        let (owned, ghosts) = positions.split_at_mut(forces.len());
        let first_pass = |share: &mut Share,
                          inner: bool,
                          positions: &[Point],
                          forces: &mut [Point],
                          hat_sums: &mut [f64]| {
            dispatch!(level, simd => share.first_pass(simd, field, inner, positions, forces, hat_sums));
        };

        let mut interior = || {
            let windows = pieces(forces, slots_each).zip(pieces(owned_sums, slots_each * levels));
            team.run(shares.iter_mut().zip(windows), |(share, (forces, hat_sums))| {
                share.sums = self.sample.then(Sums::default);
                first_pass(share, true, owned, forces, hat_sums);
            });
        };
        if std::mem::replace(&mut self.ghosts_are_current, true) {
            interior();
        } else {
            let clock = &domain.neighbours.world.clock;
            self.halo.refresh(&domain.neighbours, owned, ghosts, || clock.time(Phase::Forces, interior));
        }

        let sums = pieces(owned_sums, slots_each * levels).zip(pieces(ghost_sums, ghosts_each * levels));
        team.run(
            shares.iter_mut().zip(pieces(forces, slots_each).zip(sums)),
            |(share, (forces, (owned_sums, ghost_sums)))| {
                first_pass(share, false, positions, forces, owned_sums);
                dispatch!(level, simd => share.sum_ghost_hats(simd, field, positions, ghost_sums));
            },
        );

        if levels > 0 {
            team.run(shares.iter_mut().zip(pieces(forces, slots_each)), |(share, forces)| {
                dispatch!(level, simd => share.second_pass(simd, field, &self.hat_sums, forces));
            });
        }
        Ok(())
    }

    fn advance(&mut self, step: &Advance) -> Result<()> {
        let (level, grid) = (self.level, self.position_grid);
        (self.ghosts_are_current, self.forces_are_clear) = (false, true);
        let motions =
            self.sweep(|stretch, field| dispatch!(level, simd => stretch.advance(simd, field, grid, step)));
        self.motion = motions.into_iter().fold(Motion::default(), |all, one| Motion {
            longest_move: all.longest_move.max(one.longest_move),
            fault: Fault::least(all.fault, one.fault),
        });
        Ok(())
    }

    fn close_step(&mut self, kick: f64) -> Result<(Sums, Option<Fault>)> {
        let level = self.level;
        let closed = self.sweep(|stretch, field| dispatch!(level, simd => stretch.close(simd, field, kick)));
        let (mut total, mut least) = (Sums::default(), None);
        for ((kinetic, fault), share) in closed.into_iter().zip(&self.shares) {
            total.add(kinetic);
            total.add(share.sums.unwrap_or_default());
            least = Fault::least(least, fault);
        }
        Ok((total, least))
    }
}

fn instruction_set(level: Level) -> &'static str {
    #[cfg(target_arch = "x86_64")]
    return match (level.as_avx512(), level.as_avx2()) {
        (Some(_), _) => "AVX-512",
        (_, Some(_)) => "AVX2",
        _ => "SSE, with fused multiply-add emulated",
    };
    #[cfg(not(target_arch = "x86_64"))]
    return if level.is_fallback() { "no vector instructions" } else { "NEON" };
}
