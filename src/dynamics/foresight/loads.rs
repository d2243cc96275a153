//! Strains, forces and pressures that the bonds and cores will not bear. These are estimates.

use std::f64::consts::PI;

use super::contents::{BondClass, Contents};
use crate::config::{DeformStyle, Pressure, Stage};
use crate::error::Result;
use crate::potential::{Bond, Model, Potential, bisect};
use crate::system::{Deformation, PeriodicBox, System};

/// The ω·dt from which a vibration soon blows up. Velocity Verlet's limit for a lone one is 2.
const UNSTABLE: f64 = 1.5;

/// A step strain is too large if it is expected to overstretch so many bonds.
const TORN_BONDS: f64 = 0.1;

/// The closest pairs of a liquid are about so many kT up their wall.
const HARDEST_CONTACT: f64 = 5.0;

/// The kinds of overload that are foreseen.
pub const OVERLOADS: usize = 4;

/// What one stage does to the system.
pub struct Load<'a> {
    pub system: &'a System,
    pub contents: &'a Contents,
    pub model: &'a Model,
    pub stage: &'a Stage,
    /// The box that the stage is expected to start from.
    pub first_box: PeriodicBox,
}

impl Load<'_> {
    /// Returns a warning or none for each kind of overload. Earlier steps have left the system at the
    /// temperature `thermal`, if there are any. All stages up to this one's end lengthen some line by
    /// `stretch`.
    pub fn overloads(&self, thermal: Option<f64>, stretch: f64) -> Result<[Option<String>; OVERLOADS]> {
        // A step strain on the start itself needs no estimate: it is tried.
        let step = thermal.filter(|&kt| kt > 0.0).and_then(|kt| self.step_strain(kt));
        if self.stage.steps == 0 {
            return Ok([step, None, None, None]);
        }
        Ok([step, self.network_stretch(stretch), self.constant_force()?, self.pressure()])
    }

    fn style(&self) -> Option<&DeformStyle> {
        self.stage.mechanics.deform.as_ref().map(|deform| &deform.style)
    }

    /// The length at which such a bond is overstretched, or too stiff for the time step.
    fn bearable_length(&self, class: &BondClass) -> Option<(Bond, f64)> {
        let bond = self.model.bonds[class.bond_type]?;
        let longest = self.first_box.longest_bond();
        let Some(limit) = bond.limit() else { return Some((bond, longest)) };
        let stiffest = self.contents.reduced_mass(class.type_ids) * (UNSTABLE / self.stage.dt).powi(2);
        Some((bond, bisect(0.0, limit.min(longest), |r| bond.curvature(r) > stiffest)))
    }

    fn step_strain(&self, kt: f64) -> Option<String> {
        let &DeformStyle::Step { strain } = self.style()? else { return None };
        let harm = |strain: f64| self.torn_by(strain, kt).or_else(|| self.crushed_by(strain, kt));
        let found = harm(strain)?;
        let mut tenths = (1..10).rev().map(|tenths| strain * f64::from(tenths) / 10.0);
        let bearable = tenths.find(|&strain| harm(strain).is_none());
        let hint = bearable.map_or(String::new(), |strain| format!(" to about {strain:.2}"));
        Some(format!(
            "the step strain of {strain} will probably {found}, and blow the run up. Lower `strain`{hint}, or reach it by a `shear`"
        ))
    }

    /// For bonds with Boltzmann's lengths, in all directions alike.
    fn torn_by(&self, strain: f64, kt: f64) -> Option<String> {
        let shear = Deformation { shear: strain, ..Deformation::default() };
        let dimensions = self.first_box.dimensions;
        let heights: Vec<f64> = if dimensions == 2 { vec![0.0] } else { midpoints(16).collect() };
        let stretch_of = |z: f64, turn: f64| {
            let (sine, cosine) = libm::sincos(PI * turn);
            let across = (1.0 - z * z).sqrt();
            shear.apply([across * cosine, across * sine, z]).iter().map(|x| x * x).sum::<f64>().sqrt()
        };
        let stretches: Vec<f64> =
            heights.iter().flat_map(|&z| midpoints(32).map(move |turn| stretch_of(z, turn))).collect();
        let torn = |class: &BondClass| {
            let (bond, longest) = self.bearable_length(class)?;
            // A bond that is pressed into its wall flies open, and keeps about half the energy.
            let wall = |r| self.model.energy_of_ends(class.bond_type, class.type_ids, r);
            let shortest = bisect(0.0, longest, |r| wall(r) < 2.0 * bond.energy(longest));
            let lengths = self.model.bond_lengths(class.bond_type, class.type_ids, kt, dimensions)?;
            let beyond = |stretch: &f64| {
                lengths.share_above(longest / stretch) + 1.0 - lengths.share_above(shortest / stretch)
            };
            let share: f64 = stretches.iter().map(beyond).sum();
            Some((class.count as f64 * share / stretches.len() as f64, class.bond_type))
        };
        let torn: Vec<_> = self.contents.bonds.iter().filter_map(torn).collect();
        let &(_, worst) = torn.iter().max_by(|a, b| a.0.total_cmp(&b.0))?;
        (torn.iter().map(|(count, _)| count).sum::<f64>() > TORN_BONDS)
            .then(|| format!("overstretch {} bonds", self.system.bond_types[worst]))
    }

    fn crushed_by(&self, strain: f64, kt: f64) -> Option<String> {
        let (type_id, core) = self.commonest_core()?;
        let stretch = Deformation { shear: strain, ..Deformation::default() }.longest_stretch();
        let contact = core.wall_distance(HARDEST_CONTACT * kt)?;
        // A dilute gas has no pair that close.
        let count = self.contents.counts[type_id] as f64;
        let pairs = count * count / 2.0 * self.first_box.share_of_ball(contact);
        let stiffness = core.curvature(contact / stretch) / self.contents.reduced_mass([type_id; 2]);
        // A pair that flies apart at once bears a far longer step than one that vibrates.
        (pairs > 10.0 && stiffness.sqrt() * self.stage.dt > 2.0 * UNSTABLE)
            .then(|| format!("press particles of type {} deep into each other", self.system.types[type_id]))
    }

    /// The most numerous type that repels itself, with that term.
    fn commonest_core(&self) -> Option<(usize, &Potential)> {
        let present = (0..self.system.types.len()).filter(|&type_id| self.contents.counts[type_id] > 1);
        let cores = present.filter_map(|type_id| Some((type_id, self.widest_core(type_id)?)));
        cores.max_by_key(|&(type_id, _)| self.contents.counts[type_id])
    }

    fn widest_core(&self, type_id: usize) -> Option<&Potential> {
        let cores =
            self.model.between([type_id; 2]).filter_map(|term| Some((term.scales().core?.diameter, term)));
        cores.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, term)| term)
    }

    /// A strand of s bonds is a coil of √s bonds across, and so is straight after a stretch of √s.
    fn network_stretch(&self, stretch: f64) -> Option<String> {
        if matches!(self.style()?, DeformStyle::Step { .. }) {
            return None;
        }
        let bonds: u64 = self.contents.bonds.iter().map(|class| class.count).sum();
        // Chains, stars and rings have no more bonds than particles. Each further bond makes about two strands.
        let cross_links = bonds.checked_sub(self.contents.bonded).filter(|&excess| excess > 0)?;
        let strand = (bonds as f64 / (2.0 * cross_links as f64)).max(1.0);
        let slack = |class: &BondClass| Some(self.bearable_length(class)?.1 / class.mean_length);
        let most = strand.sqrt() * self.contents.bonds.iter().filter_map(slack).reduce(f64::min)?;
        (stretch > most).then(|| {
            format!(
                "`deform` stretches the sample by a factor of {stretch:.1}. Its permanent bonds are cross-linked and cannot \
                 break, so if they span the box they will be overstretched by a factor of about {most:.1}, or sooner, and \
                 the run will blow up. Deform it less"
            )
        })
    }

    /// Under an equal drag, a bond bears half the difference of the forces on its ends.
    fn constant_force(&self) -> Result<Option<String>> {
        let external_forces = self.stage.mechanics.external_forces(self.system)?;
        let torn = |class: &BondClass| {
            let (a, b) = (external_forces.get(class.type_ids[0])?, external_forces.get(class.type_ids[1])?);
            let tension = (0..3).map(|axis| (a[axis] - b[axis]).powi(2)).sum::<f64>().sqrt() / 2.0;
            let (bond, limit) = self.bearable_length(class)?;
            let most = bond.tension(limit);
            (tension > most.max(0.0)).then(|| {
                format!(
                    "`force` pulls the {} bonds with about {tension:.3e}, and they bear {most:.3e}, so they will be \
                     overstretched and the run will blow up. Lower the `force`, or stiffen the bonds",
                    self.system.bond_types[class.bond_type]
                )
            })
        };
        Ok(self.contents.bonds.iter().find_map(torn))
    }

    /// The barostat's mean pressure, if it squeezes.
    fn mean_pressure(&self) -> Option<f64> {
        let mean = match &self.stage.mechanics.barostat.as_ref()?.pressure {
            Pressure::Isotropic(pressure) => *pressure,
            Pressure::ForEachAxis(each) => each.value.iter().sum::<f64>() / each.value.len() as f64,
        };
        (mean > 0.0 && self.stage.steps > 0).then_some(mean)
    }

    /// For close packing at the distance r, where each contact bears the force f.
    fn pressure(&self) -> Option<String> {
        let (pressure, (type_id, core)) = (self.mean_pressure()?, self.commonest_core()?);
        // The factors of P = c·f/r^(d−1) and of the highest ω² = c·k/m, in the triangular and fcc lattices.
        let flat = self.first_box.dimensions == 2;
        let pressure_at = |r: f64| core.force(r) * if flat { 3f64.sqrt() / r } else { 8f64.sqrt() / (r * r) };
        let distance = bisect(0.0, core.scales().core?.onset, |r| pressure_at(r) < pressure);
        let omega = (if flat { 6.0 } else { 8.0 } * core.curvature(distance)
            / self.contents.lightest[type_id])
            .sqrt();
        (omega * self.stage.dt > UNSTABLE).then(|| {
            format!(
                "the `barostat` will press particles of type {} to within {distance:.3} of each other, where their repulsion \
                 is too stiff for the time step, and the run will probably blow up. Check the `pressure`, which is an \
                 energy over a volume in the model's units. If it is meant, it needs a time step of {:.1e}",
                self.system.types[type_id],
                0.5 / omega
            )
        })
    }

    /// Returns the volume of hard spheres or disks at the barostat's pressure. Attraction and bonds only
    /// lessen it. None if a soft repulsion has a part in the pressure, or if the stage is too short to get
    /// there.
    pub fn volume_under_pressure(&self) -> Option<f64> {
        let pressure = self.mean_pressure()?;
        let kt = self.stage.kt_at(self.stage.steps)?;
        let is_soft = |term: &Potential| term.scales().core.is_none() && term.energy(0.0) > 0.0;
        if self.model.interactions.iter().any(|interaction| is_soft(&interaction.potential))
            || self.stage.steps as f64 * self.stage.dt < self.stage.mechanics.barostat.as_ref()?.tau
        {
            return None;
        }
        let ball = |type_id: usize| {
            let diameter = self.widest_core(type_id).and_then(|core| core.wall_distance(kt)).unwrap_or(0.0);
            self.first_box.share_of_ball(diameter / 2.0) * self.first_box.volume()
        };
        let points = self.system.with_sites(&self.contents.counts);
        let cores: f64 =
            points.iter().enumerate().map(|(type_id, &count)| count as f64 * ball(type_id)).sum();
        // PV/NkT by scaled particle theory, and by Carnahan and Starling.
        let compressibility = |packing: f64| match self.first_box.dimensions {
            2 => (1.0 - packing).powi(-2),
            _ => (1.0 + packing + packing.powi(2) - packing.powi(3)) / (1.0 - packing).powi(3),
        };
        let ideal = self.system.particle_count as f64 * kt / pressure;
        Some(bisect(cores, ideal + 8.0 * cores, |volume| volume > ideal * compressibility(cores / volume)))
    }
}

/// Of so many equal parts from 0 to 1.
fn midpoints(parts: u32) -> impl Iterator<Item = f64> {
    (0..parts).map(move |part| (f64::from(part) + 0.5) / f64::from(parts))
}
