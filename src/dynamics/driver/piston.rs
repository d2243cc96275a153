//! The barostat: the equations of Martyna, Tobias and Klein (J. Chem. Phys. 101, 4177, 1994), with
//! a Langevin bath on the piston.
//!
//! A group of g axes shares one ε = ln L, with the mass W = (g/d)·(`N_f` + d)·kT·τ²:
//!
//! ```text
//! W·dε̇/dt = Σ_axes (V·(P_αα − P₀) + c·kT) − W·ε̇/τ + noise
//! ```
//!
//! The term c·kT gives the volume the weight V^N·exp(−(U + P₀V)/kT) dV. It is 1 for the step from
//! dε to dV, and 1 more where the centre of mass is no degree of freedom.

use serde::{Deserialize, Serialize};

use crate::config::PressureGroup;
use crate::numeric::random::Stream;
use crate::system::Vector;

/// The most strain that a piston far from its balance may give in one step, beyond all that heat does.
const FASTEST: f64 = 1e-3;

/// The barostat's state along each axis.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Piston {
    velocities: Vector,
    /// d ln L/dt along each axis, until the next kick.
    pub rates: Vector,
}

/// What a kick needs to know.
pub struct Load {
    /// V·P along each axis.
    pub push: Vector,
    pub volume: f64,
    pub kt: f64,
    /// c
    pub extra_particles: f64,
    /// W for one axis.
    pub mass: f64,
    pub tau: f64,
    pub dt: f64,
    /// The time from kick to kick.
    pub interval: f64,
}

impl Piston {
    /// Takes a leapfrog step, with the bath in the middle of the coming interval.
    pub fn kick(&mut self, groups: &[PressureGroup], load: &Load, random: &mut Stream) {
        let memory = libm::exp(-load.interval / load.tau);
        for PressureGroup { axes, pressure } in groups {
            let mass = load.mass * axes.len() as f64;
            let on_axis =
                |&axis: &usize| load.push[axis] - pressure * load.volume + load.extra_particles * load.kt;
            let kicked =
                self.velocities[axes[0]] + axes.iter().map(on_axis).sum::<f64>() * load.interval / mass;
            let thermal = (load.kt / mass).sqrt();
            let fastest = FASTEST / load.dt + 10.0 * thermal;
            let kicked = kicked.clamp(-fastest, fastest);
            let bathed = memory * kicked + (1.0 - memory * memory).sqrt() * thermal * random.normal();
            for &axis in axes {
                (self.velocities[axis], self.rates[axis]) = (bathed, f64::midpoint(kicked, bathed));
            }
        }
    }
}
