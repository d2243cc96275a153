//! A stage's interactions, in the form that back ends compute with.

use super::gaussian::Bell;
use super::power_well::PowerWell;
use super::{Interaction, Overlap, Potential, SwapWell};
use crate::numeric::exact::{Grid, Quantum};

#[derive(Clone, Copy, Debug)]
pub enum Formula {
    Well(PowerWell),
    Bell(Bell),
    Overlap(Overlap),
    Swap(SwapWell),
}

/// One class of pairs, with one formula and one set of parameters.
#[derive(Clone, Copy, Debug)]
pub struct Term {
    pub formula: Formula,
    pub cutoff: f64,
}

impl Term {
    pub fn is_swap(&self) -> bool {
        matches!(self.formula, Formula::Swap(_))
    }
}

#[derive(Clone, Debug)]
pub struct ForceField {
    pub terms: Vec<Term>,
    /// The distinct values of λε.
    pub levels: Vec<f64>,
    /// ε·n/σ of the stiffest term, and the largest ε; with kT for ε where that is larger.
    pub typical_force: f64,
    pub typical_energy: f64,
    /// Each pair's force is rounded to this grid; a force beyond its limit is a blow-up.
    pub force_grid: Grid,
    /// The unit of energies, the virial and the kinetic tensor.
    pub quantum: Quantum,
    /// For each type, the longest cutoff of its terms; zero if it has none.
    pub ranges: Vec<f64>,
    /// The same for its swap terms alone.
    pub swap_ranges: Vec<f64>,
    /// For each type, the distance from which it can change another particle's force.
    reaches: Vec<f64>,
    /// The indices of the terms between each pair of types, row by row.
    between: Vec<Vec<usize>>,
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
            let term = Term { formula: formula(&interaction.potential, &mut levels), cutoff: scales.cutoff };
            for &[a, b] in &interaction.between {
                between[a * type_count + b].push(terms.len());
                if a != b {
                    between[b * type_count + a].push(terms.len());
                }
                for kind in [a, b] {
                    ranges[kind] = term.cutoff.max(ranges[kind]);
                    if term.is_swap() {
                        swap_ranges[kind] = term.cutoff.max(swap_ranges[kind]);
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
        Self {
            terms,
            levels,
            typical_force: or_one(force),
            typical_energy: or_one(energy),
            // The limit is 2^16 typical forces, which takes a collision of some 10^4 ε.
            force_grid: Grid::dividing(or_one(force), 35),
            quantum: Quantum::for_scale(or_one(energy)),
            ranges,
            swap_ranges,
            reaches,
            between,
        }
    }

    pub fn type_count(&self) -> usize {
        self.ranges.len()
    }

    /// The indices of the terms that act between two types.
    #[inline]
    pub fn between(&self, a: usize, b: usize) -> &[usize] {
        &self.between[a * self.type_count() + b]
    }

    pub fn longest_cutoff(&self) -> Option<f64> {
        self.terms.iter().map(|term| term.cutoff).reduce(f64::max)
    }

    pub fn shortest_cutoff(&self) -> Option<f64> {
        self.terms.iter().map(|term| term.cutoff).reduce(f64::min)
    }

    /// How deep the halo must be for each type; a type that acts on nothing needs no ghosts.
    pub fn halo_depths(&self, skin: f64) -> Vec<Option<f64>> {
        self.reaches.iter().map(|&reach| (reach > 0.0).then_some(reach + skin)).collect()
    }

    pub fn longest_reach(&self) -> f64 {
        self.reaches.iter().copied().fold(0.0, f64::max)
    }
}

/// Adds a swap term's λε to `levels` if it is new.
fn formula(potential: &Potential, levels: &mut Vec<f64>) -> Formula {
    match potential {
        Potential::Wca(wca) => Formula::Well(wca.as_lennard_jones().well()),
        Potential::Lj(lj) => Formula::Well(lj.well()),
        Potential::Gaussian(gaussian) => Formula::Bell(gaussian.bell()),
        Potential::Overlap(overlap) => Formula::Overlap(*overlap),
        Potential::Swap(swap) => {
            let level = levels.iter().position(|&known| known == swap.level()).unwrap_or_else(|| {
                levels.push(swap.level());
                levels.len() - 1
            });
            Formula::Swap(swap.well(level))
        }
    }
}
