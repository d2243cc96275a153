//! Following a box that changes.

use super::Engine;
use crate::backend::{Affine, Flow};
use crate::error::Result;
use crate::system::{Deformation, Particle, PeriodicBox, Vector};

/// What the engine remembers of the box's changes.
#[derive(Default)]
pub struct Reshaping {
    /// The box and the deformation that the next step leads to.
    next: Option<(PeriodicBox, Deformation)>,
    centre: Vector,
    at_rebuild: Deformation,
    /// When the ranks were last laid out.
    at_decomposition: Deformation,
}

impl Reshaping {
    /// Records the `deformation` at a rebuild of the lists.
    pub fn rebuilt(&mut self, deformation: Deformation) {
        self.at_rebuild = deformation;
    }
}

impl Engine<'_> {
    /// Declares the present box to be the result of this `deformation`.
    pub fn restore_deformation(&mut self, deformation: Deformation) {
        self.deformation = deformation;
        self.reshaping =
            Reshaping { at_rebuild: deformation, at_decomposition: deformation, ..Reshaping::default() };
    }

    /// The next step is to end in this box, by a `deformation` about `centre` since the stage began.
    pub fn reshape_next(&mut self, periodic_box: PeriodicBox, deformation: Deformation, centre: Vector) {
        self.reshaping.next = Some((periodic_box, deformation));
        self.reshaping.centre = centre;
    }

    /// Changes each particle by `map`, and shares out another box among the ranks. It is slow.
    pub fn redistribute(&mut self, periodic_box: PeriodicBox, map: impl Fn(&mut Particle)) -> Result<()> {
        let mut particles = self.unload()?;
        particles.iter_mut().for_each(map);
        self.system.periodic_box = periodic_box;
        self.field.longest_bond = periodic_box.longest_bond();
        self.reshaping.at_decomposition = self.deformation;
        self.decompose(particles)
    }

    /// Lays the ranks out anew once a side has changed by half. That changes no bit.
    pub fn redistribute_if_stretched(&mut self) -> Result<()> {
        let since = Deformation { shear: 0.0, ..self.deformation.since(&self.reshaping.at_decomposition) };
        if since.size() < 0.5 { Ok(()) } else { self.redistribute(self.system.periodic_box, |_| ()) }
    }

    /// Takes on the next box. Returns the flow that leads there, and its charge to the lists.
    pub(super) fn take_flow(&mut self) -> (Option<Flow>, f64) {
        let Some((periodic_box, deformation)) = self.reshaping.next.take() else { return (None, 0.0) };
        let step = deformation.since(&self.deformation);
        let flow = Flow::new(&self.system.periodic_box, &periodic_box, &step, self.reshaping.centre);
        (self.system.periodic_box, self.domain.subdomain.periodic_box) = (periodic_box, periodic_box);
        self.deformation = deformation;
        self.field.longest_bond = periodic_box.longest_bond();
        (Some(flow), self.charge(&step))
    }

    /// Returns the deformation since the rebuild, and how much of the skin it uses up.
    pub(super) fn strain_since_rebuild(&self) -> (Affine, f64) {
        let since = self.deformation.since(&self.reshaping.at_rebuild);
        (Affine::new(&since, self.reshaping.centre), self.charge(&since))
    }

    /// A strain brings two points that lists or the halo watch as much closer as this move of each.
    /// A body's arms do not take part in it, which counts as a move of its sites.
    fn charge(&self, strain: &Deformation) -> f64 {
        strain.size()
            * (0.5 * (self.field.longest_reach() + self.schedule.wide_skin) + self.field.longest_arm)
    }
}
