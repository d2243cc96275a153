//! The config's terms and types, checked against the system that they are to act on.

use super::bonded::{BondedConfig, names};
use super::swap_changes::SwapChange;
use super::terms::TermConfig;
use super::{Config, Located, Place, Stage, suggest};
use crate::error::Result;
use crate::potential::{Bond, ForceField, Interaction, Model, Potential};
use crate::system::{System, Vector};

/// Two types whose sites can be bonded: by a swap term, or by a pair term's `bond_distance`.
pub struct BindingPair {
    /// As `between` writes it: `A-B`.
    pub name: String,
    pub type_ids: [usize; 2],
}

/// The values of a `[types]` table that replace those of the start.
#[derive(Clone, Copy, Default)]
pub struct Overrides {
    pub mass: Option<f64>,
    pub inertia: Option<Vector>,
}

impl Config {
    /// Lists the pairs of types that bind: those of the swap terms, then those of the pair terms.
    pub fn binding_pairs(&self, system: &System) -> Result<Vec<BindingPair>> {
        let binding = self.swaps.iter().chain(&self.pairs).filter(|term| term.binds());
        let resolve = |[a, b]: &[Located<String>; 2]| {
            let type_ids = [type_index(system, a)?, type_index(system, b)?];
            Ok(BindingPair { name: format!("{}-{}", a.value, b.value), type_ids })
        };
        binding.flat_map(|term| &term.between).map(resolve).collect()
    }

    fn terms(&self) -> impl Iterator<Item = &TermConfig> {
        self.pairs.iter().chain(&self.swaps)
    }

    /// Returns where the term stands that gives a model's interaction with this `index`.
    pub fn place_of_term(&self, index: usize) -> &Place {
        &self.terms().nth(index).expect("each interaction has a term").between[0][0].place
    }

    /// Returns the names of the bond terms' types, and of the angle terms'.
    pub fn bonded_types(&self) -> (Vec<String>, Vec<String>) {
        (names(&self.bonds), names(&self.angles))
    }

    fn bond_term(&self, bond_type: &str) -> Option<&BondedConfig<Bond>> {
        self.bonds.iter().find(|term| term.name.value == bond_type)
    }

    /// Returns the `exclude` of this type's `[[bond]]`, if it has that key.
    pub fn own_exclusion(&self, bond_type: &str) -> Option<bool> {
        self.bond_term(bond_type)?.exclude
    }

    /// Tells whether the ends of a bond of this type are spared their pair and swap terms.
    pub fn excludes(&self, bond_type: &str) -> bool {
        self.own_exclusion(bond_type).unwrap_or(self.exclude_bonded)
    }

    /// Returns what acts in this `stage`.
    pub fn model(&self, system: &System, stage: &Stage) -> Result<Model> {
        self.model_with(system, stage.swap.as_deref().unwrap_or_default())
    }

    /// Makes the model for a `system`, with these `changes` to its swap terms.
    pub fn model_with(&self, system: &System, changes: &[SwapChange]) -> Result<Model> {
        Ok(Model {
            interactions: self.interactions(system, changes)?,
            bonds: by_type(&self.bonds, &system.bond_types, "bond type")?,
            angles: by_type(&self.angles, &system.angle_types, "angle type")?,
            excluding: system.bond_types.iter().map(|name| self.excludes(name)).collect(),
            bond_distances: self.terms().map(|term| term.bond_distance).collect(),
        })
    }

    fn interactions(&self, system: &System, changes: &[SwapChange]) -> Result<Vec<Interaction>> {
        let half_width = system.periodic_box.narrowest_width() / 2.0;
        let resolve = |term: &TermConfig| {
            let pairs =
                term.between.iter().map(|[a, b]| Ok([type_index(system, a)?, type_index(system, b)?]));
            let between = pairs.collect::<Result<_>>()?;
            let cutoff = term.potential.scales().cutoff;
            // The margin forgives the rounding of the box to its grid.
            if cutoff > half_width * (1.0 + 1e-12) {
                return Err(term.cutoff_place.error(format_args!(
                    "the cutoff r_cut = {cutoff} is beyond half the box's narrowest width, {half_width}. \
                     Shorten it, or enlarge the system with `replicate`"
                )));
            }
            let mut potential = term.potential;
            if let Potential::Swap(swap) = &mut potential {
                for change in changes {
                    change.apply(term, swap);
                }
            }
            Ok(Interaction { potential, between })
        };
        self.terms().map(resolve).collect()
    }

    /// Returns what acts in this `stage`, as back ends need it.
    pub fn field(&self, system: &System, stage: &Stage) -> Result<ForceField> {
        self.field_at(system, stage, stage.highest_kt())
    }

    /// Makes a stage's force field, for collisions at this `thermal` energy.
    pub fn field_at(&self, system: &System, stage: &Stage, thermal: Option<f64>) -> Result<ForceField> {
        Ok(system
            .field(&self.model(system, stage)?, thermal)
            .with_external_forces(&stage.mechanics.external_forces(system)?))
    }

    /// Returns what overrides the start's values, for each of the system's types.
    pub fn overrides(&self, system: &System) -> Result<Vec<Overrides>> {
        let mut all = vec![Overrides::default(); system.types.len()];
        for (name, config) in &self.types {
            let inertia = config.inertia.as_ref().map(|inertia| inertia.value);
            all[type_index(system, name)?] = Overrides { mass: config.mass, inertia };
        }
        Ok(all)
    }

    /// Returns each term's style and pairs, as in `wca between A-A, B-B, up to 1.122`.
    pub fn terms_in_words(&self) -> impl Iterator<Item = String> {
        fn describe_term<P: serde::Serialize>(noun: &str, term: &BondedConfig<P>) -> String {
            let style = &serde_json::json!(term.potential)["style"];
            format!("{} {noun} of type {}", style.as_str().unwrap_or_default(), term.name.value)
        }
        let bonded_terms = self
            .bonds
            .iter()
            .map(|term| {
                let excludes = self.excludes(&term.name.value);
                describe_term("bond", term)
                    + if excludes { ", whose ends feel no pair or swap term" } else { "" }
            })
            .chain(self.angles.iter().map(|term| describe_term("angle", term)));
        self.terms()
            .map(|term| {
                let pairs: Vec<_> =
                    term.between.iter().map(|[a, b]| format!("{}-{}", a.value, b.value)).collect();
                let style = match term.potential {
                    Potential::Pair(pair) => pair.style.name(),
                    Potential::Swap(_) => "swap",
                };
                format!(
                    "{style} between {}, up to r = {:.4}",
                    pairs.join(", "),
                    term.potential.scales().cutoff
                )
            })
            .chain(bonded_terms)
    }

    /// Returns the warnings that arose while the terms and their changes were read.
    pub fn warnings(&self) -> Vec<String> {
        let changes = self.stages.iter().flat_map(|stage| stage.swap.iter().flatten());
        self.terms()
            .flat_map(|term| term.warnings.clone())
            .chain(changes.flat_map(|change| change.warnings.clone()))
            .collect()
    }
}

fn by_type<P: Copy>(terms: &[BondedConfig<P>], types: &[String], noun: &str) -> Result<Vec<Option<P>>> {
    let mut potentials = vec![None; types.len()];
    for term in terms {
        potentials[index_among(types, noun, &term.name)?] = Some(term.potential);
    }
    Ok(potentials)
}

pub(super) fn type_index(system: &System, name: &Located<String>) -> Result<usize> {
    index_among(&system.types, "type", name)
}

fn index_among(
    types: &[String],
    noun: &str,
    Located { value: name, place }: &Located<String>,
) -> Result<usize> {
    let unknown = || place.error(format_args!("the system has no {noun} `{name}`; {}", suggest(name, types)));
    types.iter().position(|known| known == name).ok_or_else(unknown)
}
