//! A force field as the force kernels see it. Only numbers enter their source, never users' text.

use super::abi::TypePair;
use crate::potential::{Angle, ForceField, Formula, HarmonicBond, Power, PowerWell, SwapWell, Term};

/// The names of `enum Style`, in order.
const STYLES: [&str; 7] = ["EVEN_WELL", "ODD_WELL", "REAL_WELL", "BELL", "OVERLAP", "SPRING", "FENE"];

/// The index of a term's style, and its initialiser. `{:e}` reads back as the same f64.
fn initialiser(term: &Term) -> (usize, String) {
    let well = |PowerWell { amplitude, offset, sigma_squared, n, power }| {
        let (style, exponent) = match power {
            Power::Even(half) => (0, half),
            Power::Odd(whole) => (1, whole),
            Power::Real => (2, 1),
        };
        (style, exponent, [amplitude, offset, sigma_squared, n])
    };
    let (style, exponent, [height, offset, width, n]) = match term.formula {
        Formula::Well(pair) | Formula::Swap(SwapWell { pair, .. }) => well(pair),
        Formula::Bell(bell) => (3, 1, [bell.height, bell.offset, bell.rate, 0.0]),
        Formula::Overlap(overlap) => (4, 1, [overlap.force, 0.0, overlap.range, 0.0]),
        Formula::Spring(spring) => (5, 1, [spring.k, 0.0, spring.r0, 0.0]),
        Formula::Fene(fene) => (6, 1, [fene.k, 0.0, fene.r_max, 0.0]),
    };
    let cutoff_squared = term.cutoff * term.cutoff;
    let pair = format!(
        "{{{}, {exponent}, {cutoff_squared:e}, {height:e}, {offset:e}, {width:e}, {n:e}}}",
        STYLES[style]
    );
    let Formula::Swap(SwapWell { hat_per_energy, r_min_squared, hat_grid, level, .. }) = term.formula else {
        return (style, pair);
    };
    (style, format!("{{{pair}, {hat_per_energy:e}, {r_min_squared:e}, {:e}, {level}}}", hat_grid.rounder()))
}

/// The text of `model.cuh`.
pub fn header(field: &ForceField) -> String {
    let mut macros = Vec::new();
    let (swaps, pairs) = field.terms.iter().partition(|term| term.is_swap());
    for (class, terms) in [("PAIR", &pairs), ("SWAP", &swaps), ("BOND", &field.bonds)] {
        let (styles, terms): (Vec<_>, Vec<_>) = terms.iter().map(initialiser).unzip();
        macros.push(format!("{class}_STYLES {}u", styles.iter().fold(0, |bits, style| bits | 1 << style)));
        macros.push(format!("{class}_TERM_COUNT {}", terms.len()));
        macros.push(format!("{class}_TERMS {}", terms.join(", ")));
    }
    let layers =
        type_pairs(field).iter().map(|pair| pair.pair_terms.iter().filter(|&&term| term >= 0).count()).max();
    let levels: Vec<_> = field.levels.iter().map(|level| format!("{level:e}")).collect();
    macros.push(format!("MOST_PAIR_LAYERS {}", layers.unwrap_or(0)));
    macros.push(format!("LEVEL_COUNT {}", levels.len()));
    macros.push(format!("LEVELS {}", levels.join(", ")));
    let angle = |angle: &Angle| match *angle {
        Angle::Harmonic { k, theta0_degrees } => {
            format!("{{true, {k:e}, {:e}}}", theta0_degrees.to_radians())
        }
        Angle::Cosine { k } => format!("{{false, {k:e}, 0.0}}"),
    };
    macros.push(format!("ANGLE_TERM_COUNT {}", field.angles.len()));
    macros.push(format!("ANGLE_TERMS {}", field.angles.iter().map(angle).collect::<Vec<_>>().join(", ")));
    macros.push(format!(
        "HARMONIC_ANGLES {}",
        field.angles.iter().any(|angle| matches!(angle, Angle::Harmonic { .. }))
    ));
    macros.push(format!("SHORTEST_BOND {:e}", HarmonicBond::SHORTEST));
    macros.push(format!("LEAST_SINE {:e}", Angle::LEAST_SINE));
    macros.push(format!("BONDED {:e}", SwapWell::BONDED));
    format!("#define {}\n", macros.join("\n#define "))
}

/// Row by row. Pair terms and swap terms are each numbered among themselves.
pub fn type_pairs(field: &ForceField) -> Vec<TypePair> {
    let mut counts = [0; 2];
    let number = |term: &Term| {
        counts[usize::from(term.is_swap())] += 1;
        counts[usize::from(term.is_swap())] - 1
    };
    let numbers: Vec<i32> = field.terms.iter().map(number).collect();
    let types = field.type_count();
    let pair = |index: usize| {
        let mut pair =
            TypePair { cutoff: [0.0; 2], bonded_squared: [0.0; 2], pair_terms: [-1; 3], swap_term: -1 };
        if let Some(rule) = field.bond_rule(index / types, index % types) {
            pair.bonded_squared[usize::from(field.terms[rule.term].is_swap())] = rule.radius.powi(2);
        }
        let mut layers = pair.pair_terms.iter_mut();
        for &term in field.between(index / types, index % types) {
            let is_swap = field.terms[term].is_swap();
            let entry =
                if is_swap { &mut pair.swap_term } else { layers.next().expect("one term of each style") };
            *entry = numbers[term];
            pair.cutoff[usize::from(is_swap)] =
                field.terms[term].cutoff.max(pair.cutoff[usize::from(is_swap)]);
        }
        pair
    };
    (0..types * types).map(pair).collect()
}
