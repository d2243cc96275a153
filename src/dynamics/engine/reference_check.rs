//! Comparing a GPU's first forces with the CPU's, before a run trusts them.

use super::Engine;
use crate::backend::{IdentifiedForce, Sums};
use crate::error::{Error, Result};

/// Both back ends should give the same bits. A difference up to this share of a typical force or
/// energy, some thirty steps of the force grid, is rounding and leaves the physics right.
const TOLERANCE: f64 = 1e-9;

/// What an engine found at its first step.
pub struct FirstForces {
    /// This rank's rows.
    forces: Vec<IdentifiedForce>,
    sums: Sums,
}

impl Engine<'_> {
    /// Collects the forces and the sums, in an order that does not depend on the back end.
    pub(super) fn first_forces(&mut self) -> Result<FirstForces> {
        let forces = self.forces()?;
        let sums = self.local_sums()?;
        let mut sums = [sums];
        self.world.sum(Sums::counts(&mut sums));
        let forces = self.world.sort_into_rows(forces, self.system.particle_count, |force| force.id)?;
        Ok(FirstForces { forces, sums: sums[0] })
    }

    /// Fails unless both force kernels give what the `cpu` has found.
    pub(super) fn require_agreement(&mut self, cpu: &FirstForces) -> Result<()> {
        let rounded_otherwise = self.compare_with(cpu)?;
        // Steps that sample nothing run another kernel. The sums are kept from the first.
        self.begin_forces(false)?;
        self.finish_forces()?;
        if self.compare_with(cpu)? || rounded_otherwise {
            log::warn!(
                "the GPU's forces are right, but not in the last bit the CPU's, so a run there would diverge from this one"
            );
        }
        Ok(())
    }

    /// Returns whether the two differ by rounding.
    fn compare_with(&mut self, cpu: &FirstForces) -> Result<bool> {
        let gpu = self.first_forces()?;
        let allowed = TOLERANCE * self.field.typical_force;
        let agree = |a: &IdentifiedForce, b: &IdentifiedForce| {
            let twist = allowed * self.field.longest_arm;
            (0..3).all(|axis| {
                (a.force[axis] - b.force[axis]).abs() <= allowed
                    && (a.torque[axis] - b.torque[axis]).abs() <= twist
            })
        };
        let wrong_force = gpu.forces.iter().zip(&cpu.forces).find(|(gpu, cpu)| !agree(gpu, cpu));
        let mut difference = wrong_force.map(|(gpu, cpu)| {
            let (noun, found, expected) = if gpu.force == cpu.force {
                ("torque", gpu.torque, cpu.torque)
            } else {
                ("force", gpu.force, cpu.force)
            };
            format!("the {noun} on particle {} is {found:?}, and not {expected:?}", gpu.id)
        });

        let [mut found, mut expected] = [[gpu.sums], [cpu.sums]];
        let allowed = self.field.grid_unit.count(TOLERANCE * self.field.typical_energy)
            * i128::from(self.system.particle_count);
        let sums_agree = Sums::counts(&mut found)
            .iter()
            .zip(Sums::counts(&mut expected))
            .all(|(a, b)| (*a - *b).abs() <= allowed);
        if !sums_agree || gpu.sums.swap_bonds != cpu.sums.swap_bonds {
            difference.get_or_insert_with(|| "the energies or the virial differ".to_owned());
        }
        self.world.agree(difference.map_or(Ok(()), |difference| {
            Err(Error::run(format!(
                "the GPU's first forces are not the CPU's: {difference}. Run with --device cpu, and please report this"
            )))
        }))?;
        let rounded_otherwise = gpu.sums != cpu.sums
            || gpu.forces.iter().zip(&cpu.forces).any(|(a, b)| (a.force, a.torque) != (b.force, b.torque));
        Ok(self.world.any(rounded_otherwise))
    }
}
