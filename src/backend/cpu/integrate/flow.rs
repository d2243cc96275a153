//! The affine part of a step; see `Flow`.

use fearless_simd::{f64x8, prelude::*};

use crate::backend::cpu::simd::points::Vectors;
use crate::backend::{Affine, Flow};
use crate::numeric::exact::Grid;
use crate::numeric::lanes::fma;

/// Returns the displacement (F − 1)·(x − centre).
#[inline(always)]
pub fn displaced<S: Simd>(affine: &Affine, [x, y, z]: Vectors<S>) -> Vectors<S> {
    let (x, y, z) = (x - affine.centre[0], y - affine.centre[1], z - affine.centre[2]);
    [fma(y, affine.shear, x * affine.growth[0]), y * affine.growth[1], z * affine.growth[2]]
}

/// Returns how far the flow carries these positions, on the `grid`.
#[inline(always)]
pub fn carried<S: Simd>(flow: &Flow, grid: Grid, mut position: Vectors<S>) -> Vectors<S> {
    let mut moves = [f64x8::splat(position[0].simd, 0.0); 3];
    for edge in (0..3).rev() {
        // Points of the grid are too far apart for the division to round across a whole number.
        let turns = ((position[edge] - flow.origin[edge]) / flow.edges[edge][edge]).floor();
        for axis in 0..=edge {
            position[axis] = fma(turns, -flow.edges[edge][axis], position[axis]);
            moves[axis] = fma(turns, flow.change[edge][axis], moves[axis]);
        }
    }
    let shift = displaced(&flow.affine, position);
    for axis in 0..3 {
        moves[axis] += grid.round_product(shift[axis], 1.0);
    }
    moves
}

/// Returns the velocity F⁻¹·u.
#[inline(always)]
pub fn slowed<S: Simd>(flow: &Flow, [x, y, z]: Vectors<S>) -> Vectors<S> {
    [fma(y, flow.back_shear, x * flow.slowing[0]), y * flow.slowing[1], z * flow.slowing[2]]
}
