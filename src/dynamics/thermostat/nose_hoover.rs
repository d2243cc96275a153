//! The Nosé-Hoover chain (Martyna, Klein and Tuckerman, J. Chem. Phys. 97, 2635, 1992).

use serde::{Deserialize, Serialize};

use super::Target;

const LINKS: usize = 3;

/// The part of its fastest period that one substep of the chain may cover, in radians.
const SUBSTEP_PHASE: f64 = 0.01;

/// The positions and velocities of the chain's thermostats.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Chain {
    positions: [f64; LINKS],
    velocities: [f64; LINKS],
}

impl Chain {
    /// Advances by `time` with the particles held still, and returns the factor for their velocities.
    pub(super) fn advance(&mut self, target: Target, kinetic: f64, time: f64) -> f64 {
        // Far from kT the first link's energy is of order N·kT, and it whips the others round.
        let links: f64 =
            (0..LINKS).map(|link| mass(target, link) * self.velocities[link] * self.velocities[link]).sum();
        let excess = (2.0 * kinetic / (target.degrees_of_freedom as f64 * target.kt)).max(links / target.kt);
        let substeps = (time / target.tau * (1.0 + excess).sqrt() / SUBSTEP_PHASE).ceil().min(1e4);
        let substep = time / substeps;
        let mut scale = 1.0;
        for _ in 0..substeps as u32 {
            for link in (0..LINKS).rev() {
                self.kick(target, link, kinetic * scale * scale, substep / 2.0);
            }
            scale *= libm::exp(-self.velocities[0] * substep);
            for link in 0..LINKS {
                self.positions[link] += self.velocities[link] * substep;
                self.kick(target, link, kinetic * scale * scale, substep / 2.0);
            }
        }
        scale
    }

    /// Each link is driven by the excess kinetic energy of the one before, and dragged by the next.
    fn kick(&mut self, target: Target, link: usize, kinetic: f64, time: f64) {
        let twice_before = match link.checked_sub(1) {
            None => 2.0 * kinetic,
            Some(before) => mass(target, before) * self.velocities[before] * self.velocities[before],
        };
        let drive = (twice_before - thermal(target, link)) / mass(target, link);
        let drag = self.velocities.get(link + 1).map_or(1.0, |next| libm::exp(-next * time / 2.0));
        self.velocities[link] = (self.velocities[link] * drag + drive * time) * drag;
    }

    /// Returns the chain's part of the conserved energy.
    pub(super) fn energy(&self, target: Target) -> f64 {
        let of_link = |link: usize| {
            let velocity = self.velocities[link];
            mass(target, link) * velocity * velocity / 2.0 + thermal(target, link) * self.positions[link]
        };
        (0..LINKS).map(of_link).sum()
    }
}

/// kT times the degrees of freedom that a link acts on.
fn thermal(target: Target, link: usize) -> f64 {
    target.kt * if link == 0 { target.degrees_of_freedom as f64 } else { 1.0 }
}

fn mass(target: Target, link: usize) -> f64 {
    thermal(target, link) * target.tau * target.tau
}
