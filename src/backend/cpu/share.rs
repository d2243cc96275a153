//! One thread's share of a force evaluation, in the three rounds that its data allows.

use fearless_simd::Simd;

use super::angles::angle_forces;
use super::bodies::Crew;
use super::forces::{BLOCK, Legs, Task};
use super::link_lists::LinkLists;
use super::lists::Lists;
use super::pair_list::Window;
use super::points::Point;
use crate::backend::Sums;
use crate::potential::{ForceField, Formula};

/// Aligned so that no two threads write to one cache line.
#[derive(Default)]
#[repr(align(128))]
pub struct Share {
    pub lists: Lists,
    pub links: LinkLists,
    pub crew: Crew,
    /// The energies and the virial, if this evaluation is sampled.
    pub sums: Option<Sums>,
    /// For each swap term, what the first pass found of the inner and the outer list.
    legs: Vec<[Vec<Legs>; 2]>,
    ghost_legs: Vec<Legs>,
    scratch: Box<[Legs; BLOCK]>,
}

impl Share {
    /// The pair forces and sums S of the inner lists, which need no ghosts, or of the outer ones
    /// and the angles.
    #[inline(always)]
    pub fn first_pass<S: Simd>(
        &mut self,
        simd: S,
        field: &ForceField,
        inner: bool,
        positions: &[Point],
        forces: &mut [Point],
        hat_sums: &mut [f64],
    ) {
        if inner {
            hat_sums.fill(0.0);
            self.legs.resize_with(field.terms.len(), Default::default);
        }
        let first = self.lists.owned.start;
        let (forces, hat_sums) =
            (&mut Window { first, values: forces }, &mut Window { first, values: hat_sums });
        for ((term, lists), legs) in field.terms.iter().zip(&self.lists.tight).zip(&mut self.legs) {
            let task = Task { field, term, list: if inner { &lists.inner } else { &lists.outer }, inner };
            if let Formula::Swap(well) = &term.formula {
                task.sum_hats(
                    simd,
                    well,
                    positions,
                    &mut legs[usize::from(!inner)],
                    hat_sums,
                    self.sums.as_mut(),
                );
            } else {
                task.pair_forces(simd, positions, &mut self.scratch, forces, self.sums.as_mut());
            }
        }
        for (term, lists) in field.bonds.iter().zip(&self.links.bonds) {
            let task = Task { field, term, list: &lists[usize::from(inner)], inner };
            task.pair_forces(simd, positions, &mut self.scratch, forces, self.sums.as_mut());
        }
        for (angle, lists) in field.angles.iter().zip(&self.links.angles).filter(|_| !inner) {
            for (list, sums) in lists.iter().zip([None, self.sums.as_mut()]) {
                angle_forces(simd, field, angle, list, positions, forces, sums);
            }
        }
    }

    /// The sums S of the thread's ghosts. Their owners count their energies.
    #[inline(always)]
    pub fn sum_ghost_hats<S: Simd>(
        &mut self,
        simd: S,
        field: &ForceField,
        positions: &[Point],
        hat_sums: &mut [f64],
    ) {
        hat_sums.fill(0.0);
        let hat_sums = &mut Window { first: self.lists.ghosts.start, values: hat_sums };
        for (term, lists) in field.terms.iter().zip(&self.lists.tight) {
            let Formula::Swap(well) = &term.formula else { continue };
            for list in [&lists.ghost_to_owned, &lists.ghost_to_ghost] {
                Task { field, term, list, inner: false }.sum_hats(
                    simd,
                    well,
                    positions,
                    &mut self.ghost_legs,
                    hat_sums,
                    None,
                );
            }
        }
    }

    /// The swap forces, from every site's sums S.
    #[inline(always)]
    pub fn second_pass<S: Simd>(
        &mut self,
        simd: S,
        field: &ForceField,
        hat_sums: &[f64],
        forces: &mut [Point],
    ) {
        let forces = &mut Window { first: self.lists.owned.start, values: forces };
        for ((term, lists), legs) in field.terms.iter().zip(&self.lists.tight).zip(&mut self.legs) {
            let Formula::Swap(well) = &term.formula else { continue };
            for ((list, inner), legs) in [(&lists.inner, true), (&lists.outer, false)].into_iter().zip(legs) {
                Task { field, term, list, inner }.swap_forces(
                    simd,
                    well,
                    legs,
                    hat_sums,
                    forces,
                    self.sums.as_mut(),
                );
            }
        }
    }
}
