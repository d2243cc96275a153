//! The CPU back end: vector kernels chosen at run time, on threads that each own a partition of the
//! rank's particles.

mod evaluation;
mod forces;
mod halo;
mod integrate;
mod neighbours;
mod partition;
mod rebuild;
mod rigid;
mod simd;
mod store;
mod sweeps;
mod threads;

use fearless_simd::{Level, dispatch};

use self::halo::Halo;
use self::neighbours::bonded_table::BondedTable;
use self::neighbours::cells::Partners;
use self::neighbours::contacts::find_contacts;
use self::neighbours::pair_list::PairList;
use self::partition::Partition;
use self::store::Store;
use self::threads::ThreadPool;
use super::{Advance, Affine, Backend, Contact, Fault, IdentifiedForce, LocalParticles, Motion, Sums};
use crate::domain::Domain;
use crate::error::Result;
use crate::numeric::exact::Grid;
use crate::numeric::lanes::LANES;
use crate::potential::ForceField;
use crate::system::{Bodies, Particles, site_number};

/// The CPU back end. Each thread in use has a [`Partition`] of the rank's points.
pub struct Cpu {
    level: Level,
    pool: ThreadPool,
    field: ForceField,
    bodies: Option<Bodies>,
    position_grid: Grid,
    dimensions: usize,
    store: Store,
    bonded: BondedTable,
    halo: Halo,
    /// The types that each term joins.
    partners: Vec<Partners>,
    partitions: Vec<Partition>,
    /// The slots and the ghosts in each partition but the last.
    partition_sizes: (usize, usize),
    /// No inner pair has its ends more slots apart. None if each thread's points stay in the caches.
    span: Option<usize>,
    /// The sums S: for each site, one for each level.
    order_sums: Vec<f64>,
    current_ghosts: Ghosts,
    forces_are_clear: bool,
    sample: bool,
    motion: Motion,
    /// A step that most points have yet to take, which they do during the sweep for their forces.
    unfinished_step: Option<Advance>,
    /// Whether `begin_forces` has had to make that sweep.
    interior_is_done: bool,
}

/// Which ghosts are where their particles are.
#[derive(Clone, Copy, PartialEq)]
enum Ghosts {
    None,
    Needed,
    All,
}

impl Cpu {
    /// Starts so many `threads`, which use the widest vector instructions of this processor.
    pub fn new(threads: usize) -> Result<Self> {
        Self::at_level(Level::new(), threads)
    }

    /// Names the instructions that [`Cpu::new`] takes on this processor.
    pub fn vector_instructions() -> &'static str {
        instruction_set(Level::new())
    }

    /// Works like [`Cpu::new`], but uses at most AVX2.
    pub fn without_avx512(threads: usize) -> Result<Self> {
        let level = Level::new();
        #[cfg(target_arch = "x86_64")]
        let level = level.as_avx2().map_or(level, Level::Avx2);
        Self::at_level(level, threads)
    }

    /// Works like [`Cpu::new`], with the vector instructions of this `level`.
    pub fn at_level(level: Level, threads: usize) -> Result<Self> {
        Ok(Self {
            level,
            pool: ThreadPool::new(threads)?,
            field: ForceField::new(&[], 0, None),
            position_grid: Grid::dividing(1.0, 0),
            bodies: None,
            dimensions: 3,
            store: Store::default(),
            bonded: BondedTable::default(),
            halo: Halo::default(),
            partners: Vec::new(),
            partitions: Vec::new(),
            partition_sizes: (0, 0),
            span: None,
            order_sums: Vec::new(),
            current_ghosts: Ghosts::None,
            forces_are_clear: true,
            sample: false,
            motion: Motion::default(),
            unfinished_step: None,
            interior_is_done: false,
        })
    }

    fn pair_count(&self) -> usize {
        self.partitions.iter().map(Partition::pair_count).sum()
    }

    fn export_spins(&mut self) {
        self.partitions.iter().for_each(|partition| partition.rigid.export(&mut self.store.spins));
    }

    /// From now on, refreshes only the ghosts that the tight lists and the bonded groups name. Their
    /// points are the ones that move early.
    fn thin_halo(&mut self, domain: &Domain) {
        let ghosts = self.store.ghosts();
        // The last entry takes the marks of all that are no ghosts.
        let mut needed = vec![false; ghosts.len() + 1];
        for pair in self.partitions.iter().flat_map(Partition::outward_lists).flat_map(PairList::pairs) {
            for site in [pair.first(), pair.second()] {
                needed[site.wrapping_sub(ghosts.start).min(ghosts.len())] = true;
            }
        }
        self.halo.thin(&domain.neighbours, &needed[..ghosts.len()]);
        if self.span.is_some() {
            let mut exported = vec![false; self.store.labels.len()];
            self.halo.exported().for_each(|slot| exported[slot / LANES] = true);
            self.partitions
                .iter_mut()
                .for_each(|partition| partition.drift_order.fill(&partition.lists.owned, &exported));
        }
    }
}

impl Backend for Cpu {
    fn describe(&self) -> String {
        let threads = self.pool.size();
        format!(
            "the CPU ({}), {threads} thread{} each",
            instruction_set(self.level),
            if threads == 1 { "" } else { "s" }
        )
    }

    fn hardware(&self) -> (String, usize) {
        (instruction_set(self.level).to_owned(), self.pool.size())
    }

    fn ghosts(&self) -> usize {
        self.store.ghosts().len()
    }

    fn is_synchronous(&self) -> bool {
        true
    }

    fn work(&self) -> f64 {
        // Moving a point and sorting it cost about as much as three pairs.
        (3 * self.store.owned + self.pair_count()) as f64
    }

    fn reference_backend(&self) -> Result<Option<Cpu>> {
        Ok(None)
    }

    fn load(
        &mut self,
        field: &ForceField,
        LocalParticles { mut particles, entries, ghost_exclusions, bodies }: LocalParticles,
    ) -> Result<()> {
        (self.bonded, self.partitions) = Default::default();
        if field.has_bonded_groups() {
            particles.sort_unstable_by_key(|particle| particle.id);
            self.bonded.load(&particles, entries, ghost_exclusions, &field.excluding);
        }
        self.store = Store::new(particles.len(), bodies.is_some());
        for particle in &particles {
            self.store.push(particle);
        }
        self.partners = (0..field.terms.len()).map(|term| Partners::of(field, term)).collect();
        self.field = field.clone();
        self.bodies = bodies;
        Ok(())
    }

    fn particles(&mut self) -> Result<Box<dyn Particles + '_>> {
        self.export_spins();
        Ok(Box::new(&self.store))
    }

    fn free_buffers(&mut self) {
        self.export_spins();
        (self.bonded, self.partitions, self.halo, self.order_sums) = Default::default();
        (self.store.forces, self.store.at_rebuild) = Default::default();
    }

    fn forces(&mut self) -> Result<Vec<IdentifiedForce>> {
        let store = &self.store;
        let on_point = |slot| IdentifiedForce {
            id: store.id(slot),
            force: store.forces[slot].vector(),
            torque: [0.0; 3],
        };
        let mut forces: Vec<_> = (0..store.owned).map(on_point).collect();
        self.partitions.iter().for_each(|partition| partition.rigid.export_forces(&mut forces));
        forces.retain(|force| site_number(force.id) == 0);
        Ok(forces)
    }

    fn contacts(&mut self, domain: &Domain) -> Result<Vec<Contact>> {
        let Self { store, halo, field, .. } = &*self;
        let ghost_ids = halo.describe_ghosts(&domain.neighbours, 1, |slot, words| words[0] = store.id(slot));
        let id_of = |site: usize| {
            site.checked_sub(store.slots()).map_or_else(|| store.id(site), |ghost| ghost_ids[ghost])
        };
        let mut contacts = Vec::new();
        for partition in &self.partitions {
            find_contacts(field, &partition.lists, &store.positions, id_of, &mut contacts);
        }
        Ok(contacts)
    }

    fn rebuild(&mut self, domain: &Domain, skin: f64, bonded_reach: f64) -> Result<bool> {
        self.renew(domain, skin, bonded_reach)
    }

    fn prune(&mut self, domain: &Domain, skin: f64, since: &Affine) -> Result<f64> {
        if std::mem::replace(&mut self.current_ghosts, Ghosts::All) != Ghosts::All {
            self.halo.refresh_all(domain, &mut self.pool, &mut self.store);
        }
        let level = self.level;
        let field = &self.field;
        let positions = &self.store.positions;
        self.pool.run(
            self.partitions.iter_mut(),
            |partition| dispatch!(level, simd => partition.lists.prune(simd, field, positions, skin, self.span)),
        );
        self.thin_halo(domain);
        let displacements =
            self.sweep(|slice, _, _, _, _| dispatch!(level, simd => slice.displacement(simd, since)));
        Ok(displacements.into_iter().fold(0.0, f64::max))
    }

    fn begin_forces(&mut self, domain: &Domain, sample: bool) -> Result<Motion> {
        self.sample = sample;
        self.interior_is_done = self.unfinished_step.is_some();
        if self.interior_is_done {
            self.evaluate_interior(domain);
            self.motion = self
                .partitions
                .iter()
                .map(|partition| partition.motion)
                .fold(Motion::default(), Motion::join);
        }
        Ok(self.motion)
    }

    fn finish_forces(&mut self, domain: &Domain) -> Result<()> {
        if !self.interior_is_done {
            self.evaluate_interior(domain);
        }
        self.evaluate_rest();
        Ok(())
    }

    fn advance(&mut self, step: &Advance) -> Result<()> {
        self.kick_and_drift(step);
        Ok(())
    }

    fn close_step(&mut self, kick: f64) -> Result<(Sums, Option<Fault>)> {
        Ok(self.kick_and_sum(kick))
    }
}

fn instruction_set(level: Level) -> &'static str {
    // A build for one processor raises any level to that processor's.
    let level = dispatch!(level, simd => fearless_simd::Simd::level(simd));
    #[cfg(target_arch = "x86_64")]
    return match (level.as_avx512(), level.as_avx2()) {
        (Some(_), _) => "AVX-512",
        (_, Some(_)) => "AVX2",
        _ => "SSE, with fused multiply-add emulated",
    };
    #[cfg(not(target_arch = "x86_64"))]
    return if level.is_fallback() { "no vector instructions" } else { "NEON" };
}
