//! A force field as the force kernels see it: the header `model.cuh`, and the table of type pairs.

use super::abi::TypePair;
use super::formulas::{array, function, literal};
use crate::numeric::trace::Trace;
use crate::potential::{Angle, ForceField, Radial, SwapWell, Term};

/// Writes the text of `model.cuh`. Pair terms and swap terms are each numbered among themselves.
pub fn header(field: &ForceField) -> String {
    let pairs: Vec<&Term> = field.terms.iter().filter(|term| !term.is_swap()).collect();
    let (swaps, wells): (Vec<&Term>, Vec<&SwapWell>) =
        field.terms.iter().filter_map(|term| Some((term, term.swap_well()?))).unzip();
    let bonds: Vec<&Term> = field.bonds.iter().collect();
    let layers = Layers::of(field);
    let counts = [
        ("PAIR_TERM_COUNT", pairs.len()),
        ("SWAP_TERM_COUNT", swaps.len()),
        ("BOND_TERM_COUNT", bonds.len()),
        ("ANGLE_TERM_COUNT", field.angles.len()),
        ("LEVEL_COUNT", field.levels.len()),
        ("MOST_PAIR_LAYERS", layers.most),
    ];
    let mut parts: Vec<_> = counts.iter().map(|(name, count)| format!("#define {name} {count}\n")).collect();
    parts.push(format!("#define BONDED {}\n", literal(SwapWell::BONDED)));
    parts.push(array("double", "levels", field.levels.iter().copied().map(literal)));
    parts.push(array("int", "swap_levels", wells.iter().map(|well| well.level.to_string())));
    parts.push(array("int", "pair_layers", layers.padded().map(|term| term.to_string())));
    for (class, terms) in [("pair", &pairs), ("swap", &swaps), ("bond", &bonds)] {
        let squares = terms.iter().map(|term| literal(term.cutoff * term.cutoff));
        parts.push(array("double", &format!("{class}_cutoffs_squared"), squares));
        let traces: Vec<_> = terms.iter().copied().map(trace_radial).collect();
        parts.push(function("Radial", &format!("{class}_formula"), 1, &traces));
    }

    let bond_order = |well: &&SwapWell| Trace::of(|[r2, energy]| vec![well.bond_order(r2, energy)]);
    parts.push(function("double", "bond_order_of", 2, &wells.iter().map(bond_order).collect::<Vec<_>>()));
    let screened =
        |well: &&SwapWell| Trace::of(|[r2, force, prefactor]| vec![well.screened(r2, force, prefactor)]);
    parts.push(function("double", "screened", 3, &wells.iter().map(screened).collect::<Vec<_>>()));
    parts.push(function(
        "Bend",
        "angle_formula",
        6,
        &field.angles.iter().map(trace_angle).collect::<Vec<_>>(),
    ));
    parts.concat()
}

fn trace_radial(term: &Term) -> Trace {
    Trace::of(|[r2]| {
        let (energy, force) = term.formula.evaluate(r2, term.offset);
        vec![energy, force]
    })
}

fn trace_angle(angle: &Angle) -> Trace {
    Trace::of(|[ax, ay, az, bx, by, bz]| {
        let (energy, forces) = angle.evaluate([ax, ay, az], [bx, by, bz]);
        [&[energy], forces.as_flattened()].concat()
    })
}

/// The layers of a pair of types are the pair terms that act on it. Many pairs have the same ones.
struct Layers {
    /// Each distinct list of terms.
    lists: Vec<Vec<i32>>,
    /// For each pair of types, row by row: the index of its list.
    of_pair: Vec<usize>,
    /// The length of the longest list.
    most: usize,
}

impl Layers {
    fn of(field: &ForceField) -> Self {
        let numbers = numbers_in_class(field);
        let types = field.type_count();
        let mut indices = std::collections::BTreeMap::new();
        let mut lists = Vec::new();
        let index_of = |pair: usize| {
            let terms = field.between(pair / types, pair % types).iter();
            let list: Vec<i32> =
                terms.filter(|&&term| !field.terms[term].is_swap()).map(|&term| numbers[term]).collect();
            *indices.entry(list).or_insert_with_key(|list| {
                lists.push(list.clone());
                lists.len() - 1
            })
        };
        let of_pair = (0..types * types).map(index_of).collect();
        Self { most: lists.iter().map(Vec::len).max().unwrap_or(0), lists, of_pair }
    }

    /// The lists one after the other, each filled up with −1.
    fn padded(&self) -> impl Iterator<Item = i32> {
        self.lists.iter().flat_map(|list| list.iter().copied().chain(std::iter::repeat(-1)).take(self.most))
    }
}

/// Each term's index among the pair terms, or among the swap terms.
fn numbers_in_class(field: &ForceField) -> Vec<i32> {
    let mut counts = [0; 2];
    let number = |term: &Term| {
        counts[usize::from(term.is_swap())] += 1;
        counts[usize::from(term.is_swap())] - 1
    };
    field.terms.iter().map(number).collect()
}

/// Tabulates what acts between each pair of types, row by row.
pub fn type_pairs(field: &ForceField) -> Vec<TypePair> {
    let numbers = numbers_in_class(field);
    let layers = Layers::of(field);
    let types = field.type_count();
    let pair = |index: usize| {
        let first_layer = (layers.of_pair[index] * layers.most) as i32;
        let mut pair = TypePair { cutoff: [0.0; 2], bonded_squared: [0.0; 2], first_layer, swap_term: -1 };
        if let Some(rule) = field.bond_rule(index / types, index % types) {
            pair.bonded_squared[usize::from(field.terms[rule.term].is_swap())] = rule.radius.powi(2);
        }
        for &term in field.between(index / types, index % types) {
            let is_swap = field.terms[term].is_swap();
            if is_swap {
                pair.swap_term = numbers[term];
            }
            pair.cutoff[usize::from(is_swap)] =
                field.terms[term].cutoff.max(pair.cutoff[usize::from(is_swap)]);
        }
        pair
    };
    (0..types * types).map(pair).collect()
}
