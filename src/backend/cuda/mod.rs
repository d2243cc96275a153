//! The CUDA back end. Particles stay on the device; `docs/gpu.md` follows a step through it.

mod abi;
mod bodies;
mod bonded;
mod compiler;
mod driver;
mod formulas;
mod halo;
mod kernels;
mod lists;
mod memory;
mod model;
mod queue;
mod store;
#[cfg(test)]
mod tests;

use std::mem::offset_of;
use std::ops::Range;
use std::rc::Rc;

use self::abi::{Grids, Neighbourhood, Status, Vector4};
use self::bodies::Bodies;
use self::bonded::BondedTable;
use self::compiler::Compiler;
use self::driver::{Device, Event, Stream};
use self::halo::Halo;
use self::kernels::ForceKernels;
use self::lists::Lists;
use self::memory::{Buffer, Out};
use self::queue::Queue;
use self::store::Store;
use super::cell_grid::{CellGrid, bounds};
use super::{Advance, Affine, Backend, Contact, Cpu, Fault, IdentifiedForce, LocalParticles, Motion, Sums};
use crate::domain::Domain;
use crate::error::{Error, Result};
use crate::potential::ForceField;
use crate::system::Particles;

/// Kernels index sites with 32 bits, with room for a grid's last block.
const MOST_SITES: usize = 1 << 31;

/// The CUDA back end, which drives one device.
pub struct Cuda {
    device: Rc<Device>,
    compiler: Compiler,
    /// The threads of the CPU back end that checks the first forces.
    threads: usize,
    queue: Queue,
    /// Runs the forces that need no ghosts, while the halo travels.
    interior: Stream,
    positions_ready: Event,
    interior_sums_ready: Event,
    interior_forces_ready: Event,
    field: ForceField,
    /// With the `model.cuh` that they were compiled for.
    force_kernels: Option<(String, Rc<ForceKernels>)>,
    grids: Grids,
    store: Store,
    bodies: Option<Bodies>,
    external_forces: Buffer<Vector4>,
    dimensions: usize,
    bonded: BondedTable,
    halo: Halo,
    lists: Lists,
    ghosts_are_current: bool,
    sites_are_identified: bool,
    sample: bool,
}

impl Cuda {
    /// Opens this rank's device and compiles for it, so that what is missing shows at once.
    pub fn new(index_on_node: usize, threads: usize) -> Result<Self> {
        let device = Device::open(index_on_node)?;
        let compiler = Compiler::new(device.architecture)?;
        Ok(Self {
            threads,
            queue: Queue::new(&device, &compiler)?,
            interior: Stream::new(&device, false)?,
            positions_ready: Event::new(&device)?,
            interior_sums_ready: Event::new(&device)?,
            interior_forces_ready: Event::new(&device)?,
            field: ForceField::new(&[], 0, None),
            force_kernels: None,
            grids: Grids::default(),
            store: Store::default(),
            bodies: None,
            external_forces: Buffer::default(),
            dimensions: 3,
            bonded: BondedTable::default(),
            halo: Halo::new(&device)?,
            lists: Lists::default(),
            ghosts_are_current: false,
            sites_are_identified: false,
            sample: false,
            compiler,
            device,
        })
    }

    fn refresh_ghosts(&mut self, domain: &Domain) -> Result<()> {
        if std::mem::replace(&mut self.ghosts_are_current, true) {
            return Ok(());
        }
        self.halo.pack(&self.queue, &self.store, self.halo.on_device(&domain.subdomain))?;
        if domain.neighbours.count() > 0 {
            self.halo.fetch(&mut self.queue, || Ok(()))?;
            self.halo.exchange(&self.queue, &self.store, &domain.neighbours)?;
        }
        Ok(())
    }

    /// The sites whose sums S, and those whose forces, need no ghost from another rank.
    fn interior_ends(&self, domain: &Domain) -> (usize, usize) {
        let [shell, rim] = self.store.zones;
        if domain.neighbours.count() == 0 { (self.lists.sites, self.store.owned) } else { (rim, shell) }
    }

    fn bodies_on_device(&self) -> Option<abi::Bodies> {
        self.bodies.as_ref().map(|bodies| bodies.on_device(&self.store))
    }

    fn evaluation(&self) -> Evaluation {
        Evaluation {
            kernels: self.force_kernels.as_ref().expect("a field is loaded").1.clone(),
            around: self.lists.neighbourhood(&self.store, &self.bonded),
            grids: self.grids,
            forces: self.store.forces.write(),
            status: self.queue.status(),
            has_swaps: !self.field.levels.is_empty(),
            sample: self.sample,
        }
    }
}

/// The launches of one force evaluation.
struct Evaluation {
    kernels: Rc<ForceKernels>,
    around: Neighbourhood,
    grids: Grids,
    forces: Out<Vector4>,
    status: Out<Status>,
    has_swaps: bool,
    sample: bool,
}

impl Evaluation {
    fn sum_bond_orders(&self, stream: &Stream, sites: Range<usize>) -> Result<()> {
        let threads = if self.has_swaps { sites.len() } else { 0 };
        self.kernels.sum_bond_orders(stream, threads, sites.start as u32, sites.end as u32, self.around)
    }

    fn forces(&self, stream: &Stream, slots: Range<usize>) -> Result<()> {
        let kernel = if self.sample { ForceKernels::sampled_forces } else { ForceKernels::plain_forces };
        let (first, end) = (slots.start as u32, slots.end as u32);
        kernel(
            &self.kernels,
            stream,
            slots.len(),
            first,
            end,
            self.around,
            self.grids,
            self.forces,
            self.status,
        )
    }
}

impl Backend for Cuda {
    fn describe(&self) -> String {
        let Device { ordinal: (ordinal, count), name, .. } = &*self.device;
        format!(
            "CUDA; rank 0 has GPU {ordinal} of the {count} that it sees ({name}, sm_{})",
            self.compiler.target
        )
    }

    fn hardware(&self) -> (String, usize) {
        (self.device.name.clone(), 1)
    }

    fn ghosts(&self) -> usize {
        self.halo.ghosts()
    }

    fn is_synchronous(&self) -> bool {
        false
    }

    fn work(&self) -> f64 {
        self.store.owned as f64
    }

    fn reference_backend(&self) -> Result<Option<Cpu>> {
        Cpu::new(self.threads).map(Some)
    }

    fn load(&mut self, field: &ForceField, local: LocalParticles) -> Result<()> {
        let header = model::header(field);
        if self.force_kernels.as_ref().is_none_or(|(compiled, _)| *compiled != header) {
            let kernels = ForceKernels::build(&self.device, &self.compiler, &header)?;
            self.force_kernels = Some((header, Rc::new(kernels)));
        }
        self.field = field.clone();
        self.queue.clear_status_from(0)?;
        self.lists.set_field(&self.queue.stream, field)?;
        self.bonded.load(&self.queue, &local, field)?;
        self.bodies = local.bodies.as_ref().map(|bodies| Bodies::new(&self.queue, bodies)).transpose()?;
        let external_forces: Vec<_> =
            field.external_forces.iter().map(|&external| Vector4(external, 0.0)).collect();
        self.external_forces.reserve(&self.queue.stream, external_forces.len())?;
        self.external_forces.upload(&self.queue.stream, 0, &external_forces)?;
        self.store.load(&self.queue, &local.particles)
    }

    fn particles(&mut self) -> Result<Box<dyn Particles + '_>> {
        Ok(Box::new(self.store.particles(&self.queue)?))
    }

    fn forces(&mut self) -> Result<Vec<IdentifiedForce>> {
        self.store.identified_forces(&self.queue, self.bodies.as_ref().map(|bodies| &bodies.torques))
    }

    fn contacts(&mut self, domain: &Domain) -> Result<Vec<Contact>> {
        if !std::mem::replace(&mut self.sites_are_identified, true) {
            self.bonded.identify(&mut self.queue, &self.store, &self.halo, &domain.neighbours)?;
        }
        self.lists.contacts(&mut self.queue, &self.store, &self.bonded)
    }

    fn rebuild(&mut self, domain: &Domain, skin: f64, bonded_reach: f64) -> Result<bool> {
        self.halo.set_cuts(&self.queue, &domain.subdomain)?;
        let periodic_box = &domain.subdomain.periodic_box;
        let subdomain = self.halo.on_device(&domain.subdomain);
        self.grids = Grids::new(&self.field, periodic_box.grid);
        self.dimensions = periodic_box.dimensions;
        let slots = self.store.owned;
        let in_transit = self.store.migrate(&mut self.queue, subdomain, &domain.neighbours)?;
        if self.field.has_bonded_groups() {
            self.bonded.migrate(&mut self.queue, slots, &domain.neighbours)?;
        }
        let sites = match &mut self.bodies {
            Some(bodies) => bodies.make_sites(&mut self.queue, &mut self.store, in_transit, self.grids)?,
            None => 0,
        };
        let radius = self.field.longest_cutoff().unwrap_or(0.0) + skin;
        let arm = self.field.longest_arm;
        let margin = self.field.longest_reach() + skin + arm;
        let grid = CellGrid::covering(
            bounds(domain.subdomain.corners()),
            in_transit + sites,
            periodic_box.dimensions,
            radius,
            margin,
        );
        // The zones are a little wider than the lists, so that rounding cannot put a pair across one.
        // Ghosts that are sites reach into the subdomain by an arm.
        let zone = (radius + arm).max(bonded_reach) * 1.001;
        let tickets = self.store.sort(&mut self.queue, in_transit + sites, subdomain, zone, grid)?;
        if let Some(bodies) = &mut self.bodies {
            bodies.bind(&self.queue, &self.store, [in_transit, sites], tickets)?;
        }
        self.halo.choose(
            &mut self.queue,
            &mut self.store,
            subdomain,
            &domain.neighbours,
            &self.field.halo_depths(skin, bonded_reach),
        )?;
        let sites = self.store.owned + self.halo.ghosts();
        if sites > MOST_SITES {
            return Err(Error::run("one GPU holds over 2^31 particles and ghosts. Use more ranks"));
        }
        self.ghosts_are_current = false;
        self.refresh_ghosts(domain)?;
        self.sites_are_identified = self.field.has_bonded_groups() || self.bodies.is_some();
        if self.sites_are_identified {
            self.bonded.identify(&mut self.queue, &self.store, &self.halo, &domain.neighbours)?;
            if !self.bonded.find_members(&mut self.queue, &self.store, bonded_reach)? {
                return Ok(false);
            }
        }
        self.lists.build(&mut self.queue, &self.store, &self.bonded, sites, grid, skin)?;
        Ok(true)
    }

    fn prune(&mut self, domain: &Domain, skin: f64, since: &Affine) -> Result<f64> {
        self.refresh_ghosts(domain)?;
        self.lists.prune(&mut self.queue, &self.store, skin, since)
    }

    fn begin_forces(&mut self, domain: &Domain, sample: bool) -> Result<Motion> {
        self.sample = sample;
        if sample {
            self.queue.clear_status_from(offset_of!(Status, sums))?;
        }
        if !self.ghosts_are_current {
            self.halo.pack(&self.queue, &self.store, self.halo.on_device(&domain.subdomain))?;
        }
        self.queue.stream.record(&self.positions_ready)?;
        let evaluation = self.evaluation();
        let (sums_end, forces_end) = self.interior_ends(domain);
        let interior = || {
            self.interior.wait_for(&self.positions_ready)?;
            evaluation.sum_bond_orders(&self.interior, 0..sums_end)?;
            self.interior.record(&self.interior_sums_ready)?;
            evaluation.forces(&self.interior, 0..forces_end)?;
            self.interior.record(&self.interior_forces_ready)
        };
        let status = if self.ghosts_are_current {
            interior()?;
            self.queue.read_status()?
        } else {
            self.halo.fetch(&mut self.queue, interior)?
        };
        Ok(Motion {
            longest_move: status.longest_move.sqrt() + status.longest_swing.sqrt(),
            fault: status.fault(),
        })
    }

    fn finish_forces(&mut self, domain: &Domain) -> Result<()> {
        if !std::mem::replace(&mut self.ghosts_are_current, true) {
            self.halo.exchange(&self.queue, &self.store, &domain.neighbours)?;
        }
        let evaluation = self.evaluation();
        let (sums_end, forces_end) = self.interior_ends(domain);
        let stream = &self.queue.stream;
        evaluation.sum_bond_orders(stream, sums_end..self.lists.sites)?;
        stream.wait_for(&self.interior_sums_ready)?;
        evaluation.forces(stream, forces_end..self.store.owned)?;
        stream.wait_for(&self.interior_forces_ready)?;

        let kernels = &self.queue.kernels;
        let count = self.store.owned;
        let arrays = self.store.arrays();
        if !self.field.external_forces.is_empty() {
            kernels.add_external_forces(stream, count, count as u32, arrays, self.external_forces.read())?;
        }
        let Some(bodies) = self.bodies_on_device() else { return Ok(()) };
        kernels.gather_bodies(
            stream,
            count,
            count as u32,
            arrays,
            bodies,
            self.grids,
            self.sample.into(),
            self.queue.status(),
        )
    }

    fn advance(&mut self, step: &Advance) -> Result<()> {
        self.ghosts_are_current = false;
        self.queue.clear_status_from(0)?;
        let Queue { stream, kernels, .. } = &self.queue;
        let status = self.queue.status();
        let count = self.store.owned;
        let arrays = self.store.arrays();
        let step = step.into();
        kernels.advance(stream, count, count as u32, arrays, step, self.grids, status)?;
        let Some(bodies) = self.bodies_on_device() else { return Ok(()) };
        kernels.turn_bodies(
            stream,
            count,
            count as u32,
            arrays,
            bodies,
            step,
            self.grids,
            (self.dimensions == 2).into(),
            status,
        )
    }

    fn close_step(&mut self, kick: f64) -> Result<(Sums, Option<Fault>)> {
        let Queue { stream, kernels, .. } = &self.queue;
        let status = self.queue.status();
        let count = self.store.owned;
        kernels.close_step(stream, count, count as u32, self.store.arrays(), kick, self.grids, status)?;
        if let Some(bodies) = self.bodies_on_device() {
            kernels.close_bodies(stream, count, count as u32, bodies, kick, self.grids, status)?;
        }
        let status = self.queue.read_status()?;
        Ok((status.sums(), status.fault()))
    }
}
