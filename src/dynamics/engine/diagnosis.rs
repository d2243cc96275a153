//! Telling the user what blew up. All ranks take part, and all return the same error.

use super::{Engine, ParticleView};
use crate::backend::Fault;
use crate::error::{Error, Result};
use crate::system::{BondedGroup, Particle, Particles, row_of};

/// A bond at this share of its limit is taken for the cause of its particle's fault.
const TAUT: f64 = 0.95;

impl Engine<'_> {
    /// Explains the `fault`, if there is one, as an error on all ranks.
    pub(super) fn fail_on(&mut self, fault: Option<Fault>) -> Result<()> {
        let Some(Fault { id, too_fast }) = fault else { return Ok(()) };
        let id = row_of(id);
        let rows = self.rows()?;
        self.blame_group(&rows, |group| group.members().contains(&id))?;
        let symptom = if too_fast {
            let turn = if self.system.bodies.is_some() { ", or turn by over a radian," } else { "" };
            format!("would move more than {:.3}{turn} in one step", self.move_limit)
        } else {
            format!("feels a force above {:.1e}", self.field.force_grid.limit())
        };
        self.blame_particle(&rows, id, &symptom)
    }

    /// Explains a sum that overflowed with no particle at fault.
    pub(super) fn fail_on_overflow(&mut self) -> Result<()> {
        let rows = self.rows()?;
        let limit = self.field.grid_unit.largest_term();
        let too_fast = |particle: &&Particle| particle.velocity.iter().any(|v| particle.mass * v * v > limit);
        let fault = rows.iter().find(too_fast).map(|particle| Fault { id: particle.id, too_fast: true });
        if let Some(Fault { id, .. }) = Fault::decode(self.world.max([Fault::encode(fault)])[0]) {
            self.blame_particle(&rows, id, &format!("has a kinetic energy above {:.1e}", limit / 2.0))?;
        }
        self.blow_up(&rows, Some(format!("a pair has an energy or virial above {limit:.1e}")))
    }

    /// Explains a bond or an angle whose members no halo can bring together.
    pub(super) fn fail_on_missing_member(&mut self) -> Result<()> {
        let rows = self.rows()?;
        self.blame_group(&rows, |_| true)?;
        self.blow_up(&rows, Some("a bond is overstretched across half the box".to_owned()))
    }

    fn rows(&mut self) -> Result<Vec<Particle>> {
        let particles =
            ParticleView { system: &self.system, particles: self.backend.particles()? }.each().collect();
        self.world.sort_into_rows(particles, self.system.particle_count, |particle| particle.id)
    }

    /// Fails if one of the bonded groups that are `suspect` is at its limit.
    fn blame_group(&self, rows: &[Particle], suspect: impl Fn(&BondedGroup) -> bool) -> Result<()> {
        let groups = || self.topology.groups().filter(|group| suspect(group));
        let legs = || groups().flat_map(|group| group.members().windows(2).map(move |ends| (group, ends)));
        let ids: Vec<u64> = legs().flat_map(|(_, ends)| ends).copied().collect();
        let members = self.world.look_up(rows, self.system.particle_count, &ids);
        let periodic_box = &self.system.periodic_box;
        let strained = legs().zip(members.as_chunks().0).map(|((group, _), [a, b])| {
            let shift = periodic_box.combine(periodic_box.turns_to_nearest(a.position, b.position));
            let length = (0..3)
                .map(|axis| (b.position[axis] + shift[axis] - a.position[axis]).powi(2))
                .sum::<f64>()
                .sqrt();
            let (what, limit) = if group.members().len() == 2 {
                (
                    format!("the {} bond", self.system.bond_types[group.type_id as usize]),
                    self.field.bonds[group.type_id as usize].cutoff,
                )
            } else {
                (
                    format!("the leg of a {} angle", self.system.angle_types[group.type_id as usize]),
                    self.field.longest_bond,
                )
            };
            // Ties go to a bond before an angle and then to the lowest ids, however the ranks share them.
            let ties =
                [group.members().len() as u64, a.id, b.id, group.type_id.into()].map(|key| -(key as f64));
            (length / limit, ties, what, [a, b], length, limit)
        });
        let mut worst: Vec<_> = strained.filter(|(strain, ..)| *strain > TAUT).collect();
        self.keep_greatest(&mut worst, |(strain, ..)| *strain);
        for tie in 0..4 {
            self.keep_greatest(&mut worst, |(_, ties, ..)| ties[tie]);
        }
        self.blow_up(rows, worst.pop().map(|(_, _, what, [a, b], length, limit)| {
            let (a, b) = (self.name(a), self.name(b));
            format!("{what} between {a} and {b} is overstretched: {length:.4} long, against a limit of {limit:.4}")
        }))
    }

    /// Keeps the items whose `key` is the greatest on any rank.
    pub(super) fn keep_greatest<T>(&self, items: &mut Vec<T>, key: impl Fn(&T) -> f64) {
        let [most] = self.world.max([items.iter().map(&key).fold(f64::NEG_INFINITY, f64::max)]);
        items.retain(|item| key(item) >= most);
    }

    fn blame_particle(&self, rows: &[Particle], id: u64, symptom: &str) -> Result<()> {
        let culprit = rows.iter().find(|particle| particle.id == id);
        self.blow_up(rows, culprit.map(|particle| format!("{} {symptom}", self.name(particle))))
    }

    fn name(&self, &Particle { id, type_id, position: [x, y, z], .. }: &Particle) -> String {
        format!("particle {id} (type {}, at {x:.3}, {y:.3}, {z:.3})", self.system.types[type_id as usize])
    }

    /// Fails if any rank has found a `symptom`.
    fn blow_up(&self, rows: &[Particle], symptom: Option<String>) -> Result<()> {
        let cause = self.likely_cause(rows);
        self.world.agree(symptom.map_or(Ok(()), |symptom| Err(self.error(&symptom, &cause))))
    }

    fn error(&self, symptom: &str, cause: &str) -> Error {
        let Some(stage) = self.suspects.as_ref().map(|suspects| suspects.stage.as_str()).or(self.stage)
        else {
            return Error::input(format!(
                "the start cannot be run: {symptom}. Most likely particles overlap, lie too far apart for their \
                 bonds, or are far too fast: check the start against the model's lengths and energies"
            ));
        };
        if let Some(strain) = self.straining {
            return Error::run(format!(
                "the step strain of {strain} in stage {stage} is more than the sample bears: {symptom}. It shears \
                 every bond and contact at once. Lower `strain`, or reach it by a `shear`"
            ));
        }
        Error::run(format!("the run blew up at step {} of stage {stage}: {symptom}. {cause}", self.step))
    }
}
