//! Warnings about the terms, and about time steps and temperatures that do not suit them.

use std::collections::BTreeSet;

use crate::config::{Config, Stage};
use crate::error::Result;
use crate::potential::radial::AnyStyle;
use crate::potential::{Bond, ForceField, Interaction, Model, Potential, Scales, Swap};
use crate::simulation::census::Census;
use crate::system::System;

/// Below this ε/kT, a bond breaks within some tens of its vibrations.
const WEAKEST_BOND: f64 = 4.0;
/// The v̂ that may be left at the cutoff. At 0.007, a dense liquid warms by 5% in 200 units of time.
const DEEPEST_CUT: f64 = 0.005;
/// The ω·dt of the fastest vibration: about eleven steps in its period.
const LONGEST_STEP: f64 = 0.55;
/// The ω·t from one stress sample to the next. G(t) makes its first drop well within this.
const LONGEST_SAMPLING: f64 = 20.0;
/// The share of a term's typical force that the grid of forces may round away.
const COARSEST_FORCE: f64 = 1e-6;

struct Adviser<'a> {
    config: &'a Config,
    system: &'a System,
    census: &'a Census,
    /// Of each type, with the sites of bodies.
    counts: Vec<u64>,
    warnings: Vec<String>,
    /// Each warning about stages, once, with those that it is about.
    of_stages: Vec<(String, Vec<&'a Stage>)>,
}

/// Returns all such warnings for a `config` and the system that it is to run on.
pub fn warnings(config: &Config, system: &System, census: &Census) -> Result<Vec<String>> {
    let counts = system.with_sites(&census.types);
    let mut adviser =
        Adviser { config, system, census, counts, warnings: config.warnings(), of_stages: Vec::new() };
    let plain = config.model_with(system, &[])?;
    for (index, interaction) in plain.interactions.iter().enumerate() {
        if let Potential::Swap(swap) = &interaction.potential {
            adviser.judge_swap(&plain, index, swap);
        }
    }
    let mut thermal = 0.0;
    for (index, stage) in config.stages.iter().enumerate() {
        // At constant energy the system stays about as hot as it was.
        thermal = stage.highest_kt().unwrap_or(thermal);
        let model = config.model(system, stage)?;
        // `vitrimd forces` computes with the first stage's grid, even if it has no steps.
        if stage.steps > 0 || index == 0 {
            adviser.judge_force_grid(stage, &model, thermal)?;
        }
        if stage.steps == 0 {
            continue;
        }
        adviser.judge_temperature(stage, &plain, &model);
        adviser.judge_intervals(stage, &model);
        adviser.judge_force(stage)?;
    }
    adviser.judge_bodies();
    adviser.judge_bonds(&plain);
    let placed = |(warning, stages): (String, Vec<&Stage>)| {
        let others = if stages.len() > 1 { format!(" and {} more", stages.len() - 1) } else { String::new() };
        format!("{}: in stage {}{others}, {warning}", stages[0].place, stages[0].name)
    };
    Ok(adviser.warnings.into_iter().chain(adviser.of_stages.into_iter().map(placed)).collect())
}

impl<'a> Adviser<'a> {
    fn name(&self, type_id: usize) -> &str {
        &self.system.types[type_id]
    }

    /// The pairs of a term that have particles at both ends.
    fn present(&self, interaction: &Interaction) -> Vec<[usize; 2]> {
        interaction
            .between
            .iter()
            .copied()
            .filter(|pair| pair.iter().all(|&type_id| self.counts[type_id] > 0))
            .collect()
    }

    fn judge_swap(&mut self, model: &Model, index: usize, swap: &Swap) {
        let place = self.config.place_of_term(index);
        let pairs = self.present(&model.interactions[index]);
        let mut warn = Vec::new();
        let left = -Potential::Swap(*swap).energy(swap.truncated.r_cut * (1.0 - 1e-9)) / swap.epsilon();
        if left > DEEPEST_CUT {
            warn.push(format!(
                "the swap well is still {:.1}% deep where it is cut off, which heats the system at any time step. \
                 Set `shift = true`, or lengthen `r_cut`",
                100.0 * left
            ));
        }
        let mut bare = BTreeSet::new();
        for [a, b] in pairs {
            let (first, second) = (self.name(a), self.name(b));
            let wall = swap.scales().core.map_or(swap.r_min(), |core| core.diameter);
            let outer = swap.bond_radius();
            let radii = (0..=64).map(|k| wall + (outer - wall) * f64::from(k) / 64.0);
            if radii.map(|r| model.energy_between([a, b], r)).fold(f64::INFINITY, f64::min)
                > -0.5 * swap.epsilon()
            {
                warn.push(format!(
                    "a [[pair]] repulsion between {first} and {second} covers their swap well, so they can hardly bond. \
                     Take that pair out of its `between`: the well has a wall of its own"
                ));
            }
            if a == b {
                continue;
            }
            let partners =
                |type_id: usize| model.swap_partners(type_id).filter(|&other| self.counts[other] > 0).count();
            if self.counts[a] == self.counts[b] && partners(a) == 1 && partners(b) == 1 {
                warn.push(format!(
                    "there are as many {first} as {second}, {}, so once all are bonded no free sticker is left to swap to. \
                     Give one type an excess",
                    self.counts[a]
                ));
            }
            // The sites of a body are kept apart by its centre.
            bare.extend(
                [a, b]
                    .into_iter()
                    .filter(|&type_id| self.census.types[type_id] > 1 && !model.repels_itself(type_id)),
            );
        }
        warn.extend(bare.into_iter().map(|type_id| {
            let name = self.name(type_id);
            format!(
                "no repulsion keeps one {name} from another, so several can share one spot in a partner's well. \
                 Add a [[pair]] such as wca between {name} and {name}"
            )
        }));
        self.warnings.extend(warn.into_iter().map(|warning| format!("{place}: {warning}")));
    }

    /// A stage that weakens a well itself is taken to mean it.
    fn judge_temperature(&mut self, stage: &'a Stage, plain: &Model, model: &Model) {
        let Some(kt) = stage.highest_kt() else { return };
        let depth = |interaction: &Interaction| match interaction.potential {
            Potential::Swap(swap) => swap.epsilon(),
            Potential::Pair(_) => f64::INFINITY,
        };
        let depths = plain
            .interactions
            .iter()
            .zip(&model.interactions)
            .map(|(plain, own)| depth(plain).max(depth(own)));
        let epsilon = depths.fold(f64::INFINITY, f64::min);
        if epsilon < WEAKEST_BOND * kt {
            self.warn_of(stage, &format!(
                "a swap well of epsilon = {epsilon} is only {:.2} kT deep, so bonds will simply break and not swap. \
                 kT is an energy in the unit of epsilon, not a temperature in kelvin: lower it, or raise `epsilon`",
                epsilon / kt
            ));
        }
    }

    fn judge_intervals(&mut self, stage: &'a Stage, model: &Model) {
        let Some((omega, cause)) = self.fastest_vibration(model, stage.highest_kt().unwrap_or(0.0)) else {
            return;
        };
        if omega * stage.dt > LONGEST_STEP {
            self.warn_of(stage, &format!(
                "the time step dt = {} is too long for {cause}, which vibrates once in {:.1} steps. Lower `dt` to {:.1e}",
                stage.dt,
                std::f64::consts::TAU / (omega * stage.dt),
                0.3 / omega
            ));
        }
        if let Some(every) =
            stage.stress_every.filter(|&every| omega * stage.dt * every as f64 > LONGEST_SAMPLING)
        {
            self.warn_of(stage, &format!(
                "`stress_every` = {every} skips the first decay of G(t), which the viscosity needs, and leaves the rest noisy. \
                 Lower it to {}; sampling is cheap",
                (2.0 / (omega * stage.dt)).ceil()
            ));
        }
    }

    /// Its angular frequency √(k/μ), and what it is.
    fn fastest_vibration(&self, model: &Model, kt: f64) -> Option<(f64, String)> {
        let masses = &self.census.lightest;
        let of_pairs = model.interactions.iter().flat_map(|interaction| {
            self.present(interaction).into_iter().map(move |[a, b]| {
                let noun = if matches!(interaction.potential, Potential::Swap(_)) {
                    "swap well"
                } else {
                    "pair term"
                };
                let cause = format!(
                    "the {}-{} {noun} with the mass {:.3e}",
                    self.name(a),
                    self.name(b),
                    masses[a].min(masses[b])
                );
                (interaction.potential.stiffness(kt) * (1.0 / masses[a] + 1.0 / masses[b]), cause)
            })
        });
        let lightest = self.census.lightest_bonded;
        let of_bonds = model.bonds.iter().zip(&self.system.bond_types).filter_map(|(bond, name)| {
            Some((
                2.0 * bond.as_ref()?.scales().stiffness / lightest,
                format!("the {name} bond with the mass {lightest}"),
            ))
        });
        let fastest = of_pairs.chain(of_bonds).max_by(|a, b| a.0.total_cmp(&b.0));
        fastest.map(|(square, cause)| (square.sqrt(), cause))
    }

    fn judge_force(&mut self, stage: &'a Stage) -> Result<()> {
        if stage.thermostat.is_some()
            && stage.conserves_momentum()
            && !stage.mechanics.external_forces(self.system)?.is_empty()
        {
            self.warn_of(
                stage,
                "this thermostat takes the drift from `force` for heat, and cannot stop it. Use `langevin`",
            );
        }
        Ok(())
    }

    /// Forces are rounded to a grid that the strongest term sets, which may be too coarse for the weakest.
    fn judge_force_grid(&mut self, stage: &'a Stage, model: &Model, kt: f64) -> Result<()> {
        // Each with its typical force, and whether that acts on anything.
        let mut sources = Vec::new();
        for interaction in &model.interactions {
            let Scales { energy, decay, .. } = interaction.potential.scales();
            let [a, b] = interaction.between[0];
            let table = if matches!(interaction.potential, Potential::Swap(_)) { "swap" } else { "pair" };
            let name = format!("the `epsilon` of the {}-{} [[{table}]]", self.name(a), self.name(b));
            sources.push((
                energy.max(kt) / decay,
                name,
                energy > 0.0 && !self.present(interaction).is_empty(),
            ));
        }
        for (bond, name) in model.bonds.iter().zip(&self.system.bond_types) {
            let force = |bond: &Bond| bond.scales().typical_force.max((bond.scales().stiffness * kt).sqrt());
            sources.extend(
                bond.as_ref()
                    .map(|bond| (force(bond), format!("the stiffness of the {name} [[bond]]"), true)),
            );
        }
        for (angle, name) in model.angles.iter().zip(&self.system.angle_types) {
            let k = angle.map_or(0.0, |angle| angle.stiffness());
            sources.push((k.max(kt), format!("the `k` of the {name} [[angle]]"), k > 0.0));
        }
        for (type_id, external) in stage.mechanics.external_forces(self.system)?.into_iter().enumerate() {
            let force = external.into_iter().map(f64::abs).fold(0.0, f64::max);
            sources.push((
                force,
                format!("the `force` on {}", self.name(type_id)),
                force > 0.0 && self.counts[type_id] > 0,
            ));
        }
        sources.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (Some((weak, victim, _)), Some((strong, culprit, _))) =
            (sources.iter().find(|(.., acts)| *acts), sources.last())
        else {
            return Ok(());
        };
        let step = ForceField::force_step(*strong);
        if step > COARSEST_FORCE * weak {
            self.warn_of(stage, &format!(
                "{culprit} makes forces of about {strong:.1e}, so all forces are rounded to steps of about {step:.0e}. That coarsens \
                 those from {victim}, of about {weak:.1e}, by a share of {:.0e}. Bring the two within a factor of 10,000",
                (step / weak).min(1.0)
            ));
        }
        Ok(())
    }

    fn judge_bodies(&mut self) {
        for type_id in (0..self.counts.len()).filter(|&type_id| self.census.frozen[type_id]) {
            let name = self.name(type_id);
            self.warnings.push(format!(
                "bodies of type {name} have no moment of inertia, so they will never turn. Set `inertia` in [types.{name}]"
            ));
        }
    }

    fn judge_bonds(&mut self, model: &Model) {
        for (bond, name) in model.bonds.iter().zip(&self.system.bond_types) {
            if self.config.excludes(name) && matches!(bond, Some(Bond(AnyStyle::Fene(_)))) {
                let key = if self.config.own_exclusion(name).is_some() {
                    "its `exclude`"
                } else {
                    "`exclude_bonded`"
                };
                self.warnings.push(format!(
                    "the FENE bond {name} only attracts, and {key} takes away the repulsion that gives it a length. \
                     Give its [[bond]] `exclude = false`: unlike those of LAMMPS and HOOMD-blue, this bond has no WCA term of its own"
                ));
            }
        }
    }

    fn warn_of(&mut self, stage: &'a Stage, warning: &str) {
        match self.of_stages.iter_mut().find(|(known, _)| known == warning) {
            Some((_, stages)) => stages.push(stage),
            None => self.of_stages.push((warning.to_owned(), vec![stage])),
        }
    }
}
