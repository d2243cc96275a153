//! What a changing box does to the particles in one step, as kernels need it.

use bytemuck::{Pod, Zeroable};

use crate::system::{Deformation, PeriodicBox, Vector};

/// A deformation as the displacement (F − 1)·(x − centre). Zeros displace nothing.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Affine {
    pub centre: Vector,
    pub growth: Vector,
    pub shear: f64,
}

impl Affine {
    /// Expresses a `deformation` about a `centre`.
    pub fn new(deformation: &Deformation, centre: Vector) -> Self {
        Self { centre, growth: deformation.stretch.map(|stretch| stretch - 1.0), shear: deformation.shear }
    }
}

/// The step x ← F·x + u·dt, u ← F⁻¹·u, for the velocity u less the flow. That is SLLOD, and the
/// scaling of a barostat: it is reversible, and exact for free flight in shear.
///
/// Every periodic image of a point must make the same move, up to the change in its box vectors.
/// So F acts on the one image that lies in a brick at the box's origin.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Flow {
    /// Of the box before the step.
    pub edges: [Vector; 3],
    pub origin: Vector,
    /// What the step adds to each box vector.
    pub change: [Vector; 3],
    pub affine: Affine,
    /// The diagonal of F⁻¹, and its xy element.
    pub slowing: Vector,
    pub back_shear: f64,
}

impl Flow {
    /// Describes the `step` of deformation about a `centre` that takes the box from `before` to `after`.
    pub fn new(before: &PeriodicBox, after: &PeriodicBox, step: &Deformation, centre: Vector) -> Self {
        let change = |edge: usize| [0, 1, 2].map(|axis| after.edges[edge][axis] - before.edges[edge][axis]);
        Self {
            edges: before.edges,
            origin: before.origin,
            change: [0, 1, 2].map(change),
            affine: Affine::new(step, centre),
            slowing: step.stretch.map(f64::recip),
            back_shear: step.undo([0.0, 1.0, 0.0])[0],
        }
    }
}
