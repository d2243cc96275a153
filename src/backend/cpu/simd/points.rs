//! Positions and forces in memory, and their way into and out of vector lanes.

use bytemuck::{Pod, Zeroable};
use fearless_simd::{f64x4, f64x8, prelude::*};

use crate::numeric::lanes::LANES;
use crate::system::Vector;

/// A vector padded to four numbers, so that one load or store moves it. Hardware gathers of
/// single coordinates are slower.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C, align(32))]
pub struct Point(pub [f64; 4]);

impl Point {
    /// Pads a vector with zero.
    pub fn of([x, y, z]: Vector) -> Self {
        Self([x, y, z, 0.0])
    }

    /// Makes a position. Its fourth number is the particle's type, which so travels with its ghosts.
    pub fn site([x, y, z]: Vector, type_id: u32) -> Self {
        Self([x, y, z, type_id.into()])
    }

    #[inline(always)]
    pub fn vector(&self) -> Vector {
        [self.0[0], self.0[1], self.0[2]]
    }

    #[inline(always)]
    pub fn type_id(&self) -> usize {
        self.0[3] as u32 as usize
    }

    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S) -> f64x4<S> {
        f64x4::load_array_ref(simd, &self.0)
    }

    #[inline(always)]
    pub fn store<S: Simd>(&mut self, value: f64x4<S>) {
        value.store_array(&mut self.0);
    }
}

/// The part of a per-site array that one thread may write.
pub struct ViewMut<'a, T> {
    pub first: usize,
    pub values: &'a mut [T],
}

impl<T> ViewMut<'_, T> {
    #[inline(always)]
    pub fn view(&self) -> View<'_, T> {
        View { first: self.first, values: self.values }
    }
}

impl ViewMut<'_, Point> {
    /// Returns where the point of site zero would be.
    #[inline(always)]
    pub fn origin(&mut self) -> *mut Point {
        self.values.as_mut_ptr().wrapping_sub(self.first)
    }
}

/// The part of a per-site array that one thread may read.
#[derive(Clone, Copy)]
pub struct View<'a, T> {
    pub first: usize,
    pub values: &'a [T],
}

impl<'a, T> View<'a, T> {
    /// Views an array from site zero on.
    #[inline(always)]
    pub fn whole(values: &'a [T]) -> Self {
        Self { first: 0, values }
    }
}

/// Eight vectors, as their x, y and z lanes.
pub type Vectors<S> = [f64x8<S>; 3];

/// Eight points, two to a register.
pub type Couples<S> = [f64x8<S>; 4];

/// Transposes eight points into their x, y and z lanes.
#[inline(always)]
pub fn to_lanes<S: Simd>([a, b, c, d]: Couples<S>) -> Vectors<S> {
    #[cfg(target_arch = "x86_64")]
    if let fearless_simd::Level::Avx2(avx2) = a.simd.level() {
        let [x, y, z] = super::avx2::to_lanes(avx2, bytemuck::cast([*a, *b]));
        let [x_high, y_high, z_high] = super::avx2::to_lanes(avx2, bytemuck::cast([*c, *d]));
        return VectorRows(bytemuck::cast([x, x_high, y, y_high, z, z_high])).load(a.simd);
    }
    let ((xz_low, yw_low), (xz_high, yw_high)) = (a.deinterleave(b), c.deinterleave(d));
    let (x, z) = xz_low.deinterleave(xz_high);
    [x, yw_low.unzip_low(yw_high), z]
}

/// Undoes [`to_lanes`], with zero for each fourth number.
#[inline(always)]
pub fn from_lanes<S: Simd>([x, y, z]: Vectors<S>) -> Couples<S> {
    #[cfg(target_arch = "x86_64")]
    if let fearless_simd::Level::Avx2(avx2) = x.simd.level() {
        let [x_low, x_high, y_low, y_high, z_low, z_high] = bytemuck::cast([*x, *y, *z]);
        let low = super::avx2::from_lanes(avx2, [x_low, y_low, z_low]);
        let high = super::avx2::from_lanes(avx2, [x_high, y_high, z_high]);
        return load_couples(x.simd, &bytemuck::cast([low, high]));
    }
    let ((xz_low, xz_high), (yw_low, yw_high)) = (x.interleave(z), y.interleave(f64x8::splat(x.simd, 0.0)));
    let ((a, b), (c, d)) = (xz_low.interleave(yw_low), xz_high.interleave(yw_high));
    [a, b, c, d]
}

#[inline(always)]
pub fn load_couples<S: Simd>(simd: S, points: &[Point; LANES]) -> Couples<S> {
    let [a, b, c, d]: &[[f64; LANES]; 4] = bytemuck::cast_ref(points);
    [(*a).simd_into(simd), (*b).simd_into(simd), (*c).simd_into(simd), (*d).simd_into(simd)]
}

#[inline(always)]
pub fn points_of<S: Simd>([a, b, c, d]: Couples<S>) -> [Point; LANES] {
    bytemuck::cast([*a, *b, *c, *d])
}

#[inline(always)]
pub fn add_to_points<S: Simd>(points: &mut [Point; LANES], vectors: Vectors<S>) {
    let rows: &mut [[f64; LANES]; 4] = bytemuck::cast_mut(points);
    for (row, couple) in rows.iter_mut().zip(from_lanes(vectors)) {
        (f64x8::load_array_ref(couple.simd, row) + couple).store_array(row);
    }
}

/// Returns the distinct products of a⊗b, in the order xx, xy, xz, yy, yz, zz.
#[inline(always)]
pub fn outer_product<S: Simd>(a: Vectors<S>, b: Vectors<S>) -> [f64x8<S>; 6] {
    [a[0] * b[0], a[0] * b[1], a[0] * b[2], a[1] * b[1], a[1] * b[2], a[2] * b[2]]
}

#[inline(always)]
pub fn cross<S: Simd>(a: Vectors<S>, b: Vectors<S>) -> Vectors<S> {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

#[inline(always)]
pub fn scaled<S: Simd>([x, y, z]: Vectors<S>, factor: f64x8<S>) -> Vectors<S> {
    [x * factor, y * factor, z * factor]
}

/// [`Vectors`] in memory.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
pub struct VectorRows(pub [[f64; LANES]; 3]);

impl VectorRows {
    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S) -> Vectors<S> {
        let [x, y, z] = self.0;
        [x.simd_into(simd), y.simd_into(simd), z.simd_into(simd)]
    }

    #[inline(always)]
    pub fn store<S: Simd>(&mut self, [x, y, z]: Vectors<S>) {
        self.0 = [*x, *y, *z];
    }

    pub fn lane(&self, lane: usize) -> Vector {
        self.0.each_ref().map(|row| row[lane])
    }

    pub fn set_lane(&mut self, lane: usize, vector: Vector) {
        for (row, value) in self.0.iter_mut().zip(vector) {
            row[lane] = value;
        }
    }
}
