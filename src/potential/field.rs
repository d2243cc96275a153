//! A stage's interactions, in the form that back ends compute with.

use super::radial::Formula;
use super::radial::harmonic::Harmonic;
use super::{Angle, Bond, Interaction, Model, Potential, SwapWell};
use crate::numeric::exact::{Grid, GridUnit};

/// The force grid's limit is then 2^16 typical forces, which takes a collision of some 10^4 ε.
const FORCE_BITS: i32 = 35;

/// A long run meets collisions of about so many kT.
const HARD_COLLISION: f64 = 10.0;

/// What a term's formula is used as.
#[derive(Clone, Copy, Debug)]
pub enum Role {
    Pair,
    Swap(SwapWell),
    /// With the length that its style cannot reach, which may be infinite.
    Bond {
        limit: f64,
    },
}

/// One class of pairs, with one formula and one set of parameters.
#[derive(Clone, Copy, Debug)]
pub struct Term {
    pub formula: Formula,
    /// What is subtracted from its energy.
    pub offset: f64,
    pub role: Role,
    /// For a bond, the length at which it is overstretched.
    pub cutoff: f64,
    /// Whether a [`BondRule`] names it.
    pub binds: bool,
}

/// When two sites count as bonded, for measurements.
#[derive(Clone, Copy, Debug)]
pub struct BondRule {
    /// The index of the term whose lists hold them.
    pub term: usize,
    pub radius: f64,
}

impl Term {
    pub fn is_bond(&self) -> bool {
        matches!(self.role, Role::Bond { .. })
    }

    pub fn is_swap(&self) -> bool {
        self.swap_well().is_some()
    }

    /// Returns what the three-body term needs, if this is a swap term.
    pub fn swap_well(&self) -> Option<&SwapWell> {
        if let Role::Swap(well) = &self.role { Some(well) } else { None }
    }
}

/// The terms of one stage, with the ranges and the grids that follow from them.
#[derive(Clone, Debug)]
pub struct ForceField {
    pub terms: Vec<Term>,
    /// For each bond type, and each angle type.
    pub bonds: Vec<Term>,
    pub angles: Vec<Angle>,
    /// For each bond type: whether the ends of such a bond are spared their pair and swap terms.
    pub excluding: Vec<bool>,
    /// No bond, and no leg of an angle, may be this long.
    pub longest_bond: f64,
    /// How far the halo first looks for the next member of a bonded group.
    pub usual_bond_reach: f64,
    /// How far a site may lie from its body's centre, and so outside its rank's subdomain.
    pub longest_arm: f64,
    /// The constant force on each type, on the force grid. Empty if there is none.
    pub external_forces: Vec<[f64; 3]>,
    /// The distinct values of λε.
    pub levels: Vec<f64>,
    /// ε·n/σ of the stiffest term, and the largest ε; with kT for ε where that is larger.
    pub typical_force: f64,
    pub typical_energy: f64,
    /// The largest curvature of a bond, a well, or a wall in a hard collision.
    pub stiffness: f64,
    /// The shortest distance over which a pair or swap term changes by its own size.
    pub steepest_wall: Option<f64>,
    /// Each pair's force is rounded to this grid; a force beyond its limit is a blow-up.
    pub force_grid: Grid,
    /// The unit of energies, the virial and the kinetic tensor.
    pub grid_unit: GridUnit,
    /// For each type, the longest cutoff of its swap terms; zero if it has none.
    pub swap_ranges: Vec<f64>,
    /// For each type, the distance from which it can change another particle's force.
    reaches: Vec<f64>,
    /// The indices of the terms between each pair of types, row by row.
    between: Vec<Vec<usize>>,
    /// The pairs of types of each term.
    pairs: Vec<Vec<[usize; 2]>>,
    /// For each pair of types, row by row.
    bond_rules: Vec<Option<BondRule>>,
}

impl ForceField {
    /// `thermal` is the stage's kT, if it has one: collisions are as hard as the larger of it and ε.
    pub fn new(interactions: &[Interaction], type_count: usize, thermal: Option<f64>) -> Self {
        let mut levels = Vec::new();
        let mut terms = Vec::new();
        let mut between = vec![Vec::new(); type_count * type_count];
        let (mut ranges, mut swap_ranges) = (vec![0.0; type_count], vec![0.0; type_count]);
        let (mut energy, mut force) = (thermal.unwrap_or(0.0), 0.0f64);
        for interaction in interactions {
            let scales = interaction.potential.scales();
            energy = energy.max(scales.energy);
            force = force.max(scales.energy.max(thermal.unwrap_or(0.0)) / scales.decay);
            let term = term_of(&interaction.potential, &mut levels);
            for &[a, b] in &interaction.between {
                between[a * type_count + b].push(terms.len());
                if a != b {
                    between[b * type_count + a].push(terms.len());
                }
                for type_id in [a, b] {
                    ranges[type_id] = term.cutoff.max(ranges[type_id]);
                    if term.is_swap() {
                        swap_ranges[type_id] = term.cutoff.max(swap_ranges[type_id]);
                    }
                }
            }
            terms.push(term);
        }
        // A site also acts through a partner, on that partner's other legs.
        let longest_leg = swap_ranges.iter().copied().fold(0.0, f64::max);
        let reaches = std::iter::zip(&ranges, &swap_ranges)
            .map(|(&range, &leg)| if leg > 0.0 { range.max(leg + longest_leg) } else { range })
            .collect();
        let or_one = |scale: f64| if scale > 0.0 { scale } else { 1.0 };
        let potentials = || interactions.iter().map(|interaction| &interaction.potential);
        let hard = HARD_COLLISION * thermal.unwrap_or(0.0);
        Self {
            stiffness: potentials().map(|potential| potential.stiffness(hard)).fold(0.0, f64::max),
            steepest_wall: potentials().map(|potential| potential.scales().decay).reduce(f64::min),
            terms,
            bonds: Vec::new(),
            angles: Vec::new(),
            excluding: Vec::new(),
            longest_bond: 0.0,
            usual_bond_reach: 0.0,
            longest_arm: 0.0,
            external_forces: Vec::new(),
            levels,
            typical_force: or_one(force),
            typical_energy: or_one(energy),
            force_grid: Grid::dividing(or_one(force), FORCE_BITS),
            grid_unit: GridUnit::for_scale(or_one(energy)),
            swap_ranges,
            reaches,
            pairs: interactions.iter().map(|interaction| interaction.between.clone()).collect(),
            bond_rules: vec![None; between.len()],
            between,
        }
    }

    /// Returns the spacing of the force grid to within a factor of two, if the stiffest term has this typical
    /// `force`.
    pub fn force_step(force: f64) -> f64 {
        libm::ldexp(force, -FORCE_BITS)
    }

    /// Adds the model's bonds and angles, if it has any.
    pub fn with_bonded_terms(mut self, model: &Model, longest_bond: f64) -> Self {
        let (bonds, angles) = (|| model.bonds.iter().flatten(), || model.angles.iter().flatten());
        if bonds().next().is_none() && angles().next().is_none() {
            return self;
        }
        let typical = |bond: &Bond| (bond.0.scales().energy, bond.scales().typical_force);
        for (energy, force) in
            bonds().map(typical).chain(angles().map(|angle| (angle.stiffness(), angle.stiffness())))
        {
            (self.typical_energy, self.typical_force) =
                (self.typical_energy.max(energy), self.typical_force.max(force));
        }
        let term = |bond: &Option<Bond>| {
            let style = bond.map_or(Harmonic { k: 0.0, r0: 0.0 }.into(), |bond| bond.0);
            let limit = style.scales().cutoff;
            let cutoff = limit.min(longest_bond);
            Term { formula: style.formula(), offset: 0.0, role: Role::Bond { limit }, cutoff, binds: false }
        };
        let used_angles = if angles().next().is_some() { &model.angles[..] } else { &[] };
        Self {
            bonds: model.bonds.iter().map(term).collect(),
            angles: used_angles.iter().map(|angle| angle.unwrap_or(Angle::Cosine { k: 0.0 })).collect(),
            excluding: model.excluding.clone(),
            stiffness: bonds().map(|bond| bond.scales().stiffness).fold(self.stiffness, f64::max),
            longest_bond,
            usual_bond_reach: bonds().map(|bond| bond.scales().usual_reach).fold(0.0, f64::max),
            force_grid: Grid::dividing(self.typical_force, FORCE_BITS),
            grid_unit: GridUnit::for_scale(self.typical_energy),
            ..self
        }
    }

    /// Sets the length at which a bond is overstretched, unless its own limit is less.
    pub fn limit_bonds(&mut self, longest: f64) {
        for term in &mut self.bonds {
            if let Role::Bond { limit } = term.role {
                term.cutoff = limit.min(longest);
            }
        }
    }

    /// Adds a constant force on each type, and widens the force grid to hold it.
    pub fn with_external_forces(mut self, external_forces: &[[f64; 3]]) -> Self {
        self.typical_force = external_forces
            .as_flattened()
            .iter()
            .fold(self.typical_force, |most, external| external.abs().max(most));
        self.force_grid = Grid::dividing(self.typical_force, FORCE_BITS);
        self.external_forces =
            external_forces.iter().map(|external| external.map(|part| self.force_grid.round(part))).collect();
        self
    }

    /// Adds the distances within which sites count as bonded.
    pub fn with_bond_rules(mut self, model: &Model) -> Self {
        let types = self.type_count();
        for (term, interaction) in model.interactions.iter().enumerate() {
            let radius = match &interaction.potential {
                Potential::Swap(swap) => Some(swap.bond_radius()),
                Potential::Pair(_) => model.bond_distances.get(term).copied().flatten(),
            };
            let Some(radius) = radius else { continue };
            self.terms[term].binds = true;
            for &[a, b] in &interaction.between {
                self.bond_rules[a * types + b] = Some(BondRule { term, radius });
                self.bond_rules[b * types + a] = Some(BondRule { term, radius });
            }
        }
        self
    }

    /// Returns when sites of two types count as bonded, if they ever do.
    #[inline]
    pub fn bond_rule(&self, a: usize, b: usize) -> Option<BondRule> {
        self.bond_rules[a * self.type_count() + b]
    }

    pub fn has_exclusions(&self) -> bool {
        self.excluding.contains(&true)
    }

    pub fn has_bonded_groups(&self) -> bool {
        !self.bonds.is_empty() || !self.angles.is_empty()
    }

    pub fn type_count(&self) -> usize {
        self.reaches.len()
    }

    /// Returns the indices of the terms that act between two types.
    #[inline]
    pub fn between(&self, a: usize, b: usize) -> &[usize] {
        &self.between[a * self.type_count() + b]
    }

    /// Returns the pairs of types that a `term` acts between.
    pub fn pairs_of(&self, term: usize) -> &[[usize; 2]] {
        &self.pairs[term]
    }

    pub fn longest_cutoff(&self) -> Option<f64> {
        self.terms.iter().map(|term| term.cutoff).reduce(f64::max)
    }

    pub fn shortest_cutoff(&self) -> Option<f64> {
        self.terms.iter().map(|term| term.cutoff).reduce(f64::min)
    }

    /// Returns how deep the halo must be for each type; a type that acts on nothing needs no ghosts. It
    /// covers a bond of length `bonded_reach`, and two where there are angles.
    pub fn halo_depths(&self, skin: f64, bonded_reach: f64) -> Vec<Option<f64>> {
        // Bonded groups need no skin: their members are found at a rebuild and followed from there.
        let legs = if self.angles.is_empty() { f64::from(self.has_bonded_groups()) } else { 2.0 };
        let for_groups = 1.001 * bonded_reach * legs;
        let depth =
            |reach: f64| for_groups.max(if reach > 0.0 { reach + skin + self.longest_arm } else { 0.0 });
        self.reaches.iter().map(|&reach| Some(depth(reach)).filter(|&depth| depth > 0.0)).collect()
    }

    /// Returns the narrowest box in which each pair and each bonded group has only one image within reach.
    pub fn least_width(&self) -> f64 {
        (2.0 * self.longest_cutoff().unwrap_or(0.0))
            .max(4.0 * self.longest_arm)
            .max(self.usual_bond_reach / 0.49)
    }

    /// Returns the farthest that a point can change another's force from, also through a partner.
    pub fn longest_reach(&self) -> f64 {
        self.reaches.iter().copied().fold(0.0, f64::max)
    }
}

/// Adds a swap term's λε to `levels` if it is new.
fn term_of(potential: &Potential, levels: &mut Vec<f64>) -> Term {
    let role = match potential {
        Potential::Pair(_) => Role::Pair,
        Potential::Swap(swap) => {
            let level = levels.iter().position(|&known| known == swap.level()).unwrap_or_else(|| {
                levels.push(swap.level());
                levels.len() - 1
            });
            Role::Swap(swap.for_kernels(level))
        }
    };
    let pair = potential.lone_pair();
    Term { formula: pair.style.formula(), offset: pair.offset(), role, cutoff: pair.r_cut, binds: false }
}
