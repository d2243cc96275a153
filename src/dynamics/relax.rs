//! Removing the overlaps of beads that were placed at random.
//!
//! The beads move with damping under a soft repulsion. That runs on the engine itself, so no rank
//! holds more than its share and the result is the same on any layout.

use super::{Engine, Votes};
use crate::backend::{Backend, Bath};
use crate::domain::World;
use crate::error::Result;
use crate::potential::radial::overlap::Overlap;
use crate::potential::{Core, Interaction, Model, Potential};
use crate::system::{Particle, System, Topology};

/// With unit masses and stiffnesses of at most 1, these are stable at any density.
const TIME_STEP: f64 = 0.1;
const DAMPING: Bath = Bath::Scale(0.95);
const STEPS_A_ROUND: u64 = 100;

/// The repulsion reaches this much beyond the distance wanted, so that it is met in finite time.
const OVERSHOOT: f64 = 1.005;

/// Moves beads of unit mass, or more, until no two are within the diameter of a core between them, and as
/// far as there is room, until they feel no repulsion. Returns none if they do not fit.
pub fn remove_overlaps(
    world: &World,
    backend: &mut dyn Backend,
    system: &System,
    interactions: &[Interaction],
    beads: Vec<Particle>,
) -> Result<Option<Vec<Particle>>> {
    let (beads, clear) = push_apart(world, backend, system, interactions, beads, |core| core.onset, 0.05)?;
    if clear {
        return Ok(Some(beads));
    }
    let (beads, clear) =
        push_apart(world, backend, system, interactions, beads, |core| core.diameter, 0.002)?;
    Ok(clear.then_some(beads))
}

/// Returns the beads at rest, and whether all keep their `distance`. Gives up when a round takes
/// less than the share `least_gain` off the energy.
pub(super) fn push_apart(
    world: &World,
    backend: &mut dyn Backend,
    system: &System,
    interactions: &[Interaction],
    beads: Vec<Particle>,
    distance: impl Fn(Core) -> f64,
    least_gain: f64,
) -> Result<(Vec<Particle>, bool)> {
    let cored =
        || interactions.iter().filter_map(|one| Some((distance(one.potential.scales().core?), &one.between)));
    let Some(force) = cored().map(|(distance, _)| distance).reduce(f64::min) else {
        return Ok((beads, true));
    };
    let mut repulsions = Vec::new();
    // Below this total energy, not even one pair is too close.
    let mut clear = f64::INFINITY;
    for (distance, between) in cored() {
        let overlap = Overlap { force, range: distance * OVERSHOOT };
        clear = clear.min(overlap.energy(distance));
        repulsions.push(Interaction { potential: Potential::pair(overlap), between: between.clone() });
    }
    let model = Model { interactions: repulsions, ..Model::default() };
    let field = system.field(&model, None);
    let topology = Topology::default();
    let mut engine = Engine::new(world, backend, system, &topology, field, beads, 0)?;
    let mut previous = f64::INFINITY;
    loop {
        let energy = engine.pair_energy()?;
        if energy < clear || energy > previous * (1.0 - least_gain) {
            return Ok((engine.unload()?.into_iter().map(Particle::at_rest).collect(), energy < clear));
        }
        previous = energy;
        for step in 1..=STEPS_A_ROUND {
            engine.advance(TIME_STEP, DAMPING, step == STEPS_A_ROUND, Votes::default())?;
        }
    }
}
