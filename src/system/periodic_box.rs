//! The periodic box.

use serde::{Deserialize, Serialize};

use super::{Deformation, Particle, Vector};
use crate::numeric::exact::Grid;

/// A parallelepiped with a along x and b in the xy plane. In two dimensions c is a placeholder.
///
/// Its vectors and all positions lie on one grid, so that wrapping, periodic shifts and
/// separations are exact.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct PeriodicBox {
    pub dimensions: usize,
    /// The vectors a, b and c.
    pub edges: [Vector; 3],
    /// The corner from which the vectors start.
    pub origin: Vector,
    pub grid: Grid,
}

impl PeriodicBox {
    /// As a share of the narrowest width; see [`Self::longest_bond`].
    pub const LONGEST_BOND: f64 = 0.49;

    /// Makes a box from its vectors. In two dimensions, c and the origin's z are ignored.
    pub fn new(dimensions: usize, mut edges: [Vector; 3], mut origin: Vector) -> Self {
        if dimensions == 2 {
            (edges[2], origin[2]) = ([0.0, 0.0, 1.0], -0.5);
        }
        let grid = grid_for(dimensions, &edges, origin);
        let on_grid = |vector: Vector| vector.map(|x| grid.round(x));
        Self { dimensions, edges: edges.map(on_grid), origin: on_grid(origin), grid }
    }

    /// Returns the box with these vectors whose centre is at zero.
    pub fn centred(dimensions: usize, edges: [Vector; 3]) -> Self {
        let centre = |axis: usize| edges[..dimensions].iter().map(|edge| edge[axis]).sum::<f64>() / 2.0;
        Self::new(dimensions, edges, [0, 1, 2].map(|axis| -centre(axis)))
    }

    /// Makes a box from the side lengths and HOOMD-blue's tilt factors xy, xz and yz.
    pub fn tilted(dimensions: usize, [x, y, z]: Vector, [xy, xz, yz]: Vector) -> Self {
        Self::centred(dimensions, [[x, 0.0, 0.0], [xy * y, y, 0.0], [xz * z, yz * z, z]])
    }

    /// Returns the point that stays in place when the box changes.
    pub fn centre(&self) -> Vector {
        let half = self.combine([0.5; 3]);
        [0, 1, 2].map(|axis| self.origin[axis] + half[axis])
    }

    pub fn is_tilted(&self) -> bool {
        let [_, [xy, ..], [xz, yz, _]] = self.edges;
        [xy, xz, yz] != [0.0; 3]
    }

    /// Returns the volume, or in two dimensions the area.
    pub fn volume(&self) -> f64 {
        (0..self.dimensions).map(|axis| self.edges[axis][axis]).product()
    }

    /// Returns the share of the box that a ball, or a disk, of this `radius` takes up.
    pub fn share_of_ball(&self, radius: f64) -> f64 {
        let disk = std::f64::consts::PI * radius * radius;
        (if self.dimensions == 3 { 4.0 / 3.0 * radius * disk } else { disk }) / self.volume()
    }

    /// Returns the distances between opposite faces.
    pub fn widths(&self) -> Vector {
        let [[ax, ..], [bx, by, _], [cx, cy, cz]] = self.edges;
        let secant = |u: f64, v: f64| (1.0 + u * u + v * v).sqrt();
        [ax / secant(bx / by, (bx * cy / by - cx) / cz), by / secant(cy / cz, 0.0), cz]
    }

    pub fn narrowest_width(&self) -> f64 {
        self.widths()[..self.dimensions].iter().copied().fold(f64::INFINITY, f64::min)
    }

    /// No bonded group may span half the box, since it could then join either of two images. The limit is a
    /// little less, or a bonded group that passed it in the step of a rebuild would be joined to the other
    /// image, and never be noticed.
    pub fn longest_bond(&self) -> f64 {
        Self::LONGEST_BOND * self.narrowest_width()
    }

    /// Returns this box deformed about its centre, with a taken so many times from b and from c.
    pub fn deformed(&self, deformation: &Deformation, flips: [f64; 2], grid: Grid) -> Self {
        let mut edges = self.edges.map(|edge| deformation.apply(edge));
        for (edge, flips) in [1, 2].into_iter().zip(flips) {
            edges[edge][0] -= flips * edges[0][0];
        }
        Self { edges: edges.map(|edge| edge.map(|x| grid.round(x))), grid, ..*self }.about(self.centre())
    }

    fn about(self, centre: Vector) -> Self {
        let half = self.combine([0.5; 3]);
        Self { origin: [0, 1, 2].map(|axis| self.grid.round(centre[axis] - half[axis])), ..self }
    }

    /// Returns the box's own grid, until it has grown to twice the size that this was chosen for.
    pub fn fitting_grid(&self) -> Grid {
        let needed = grid_for(self.dimensions, &self.edges, self.origin);
        if needed.limit() > 2.0 * self.grid.limit() { needed } else { self.grid }
    }

    /// Returns how many times a must be taken from b and from c to leave their tilts along x within a half.
    pub fn flips_due(&self) -> [f64; 2] {
        let tilt = |edge: usize| self.edges[edge][0] / self.edges[0][0];
        [1, 2].map(|edge| if tilt(edge).abs() > 0.5 { tilt(edge).round() } else { 0.0 })
    }

    /// Returns the sum of so many of each box vector.
    pub fn combine(&self, amounts: Vector) -> Vector {
        let [a, b, c] = self.edges;
        [0, 1, 2].map(|axis| amounts[0] * a[axis] + amounts[1] * b[axis] + amounts[2] * c[axis])
    }

    /// Returns the position in box vectors from the origin: from 0 to 1 inside the box.
    #[inline]
    pub fn fractions(&self, position: Vector) -> Vector {
        let [a, b, c] = self.edges;
        let along_c = (position[2] - self.origin[2]) / c[2];
        let along_b = (position[1] - self.origin[1] - along_c * c[1]) / b[1];
        let along_a = (position[0] - self.origin[0] - along_b * b[0] - along_c * c[0]) / a[0];
        [along_a, along_b, along_c]
    }

    /// Returns the box vectors to add to `other` for its image next to `position`, if that is within half the
    /// narrowest width.
    pub fn turns_to_nearest(&self, position: Vector, other: Vector) -> Vector {
        let (own, other) = (self.fractions(position), self.fractions(other));
        [0, 1, 2].map(|axis| (own[axis] - other[axis]).round())
    }

    /// Tells whether a position of any origin is close enough to be brought into the box exactly.
    pub fn is_near(&self, position: Vector) -> bool {
        self.fractions(position).iter().all(|fraction| fraction.abs() < 1e6)
    }

    /// Brings a particle from outside onto the grid and into the box.
    pub fn admit(&self, particle: &mut Particle) {
        let turns = self.fractions(particle.position).map(f64::floor);
        self.shift(particle, turns);
        particle.position = particle.position.map(|x| self.grid.round(x));
        self.wrap(particle);
    }

    /// Moves a particle into the box. Every periodic image of a point ends on the very same one.
    #[inline]
    pub fn wrap(&self, particle: &mut Particle) {
        // Fractions carry rounding errors, which would send a point on a face to either side
        // depending on the image it came from. Exact comparisons first pick one image in a brick.
        for axis in (0..self.dimensions).rev() {
            let offset = particle.position[axis] - self.origin[axis];
            let side = self.edges[axis][axis];
            if !(0.0..side).contains(&offset) {
                let mut turns = [0.0; 3];
                turns[axis] = ((offset - offset.rem_euclid(side)) / side).round();
                self.shift(particle, turns);
            }
        }
        let fractions = self.fractions(particle.position);
        if fractions.iter().any(|fraction| !(0.0..1.0).contains(fraction)) {
            self.shift(particle, fractions.map(f64::floor));
        }
    }

    fn shift(&self, particle: &mut Particle, turns: Vector) {
        let shift = self.combine(turns);
        particle.position = [0, 1, 2].map(|axis| particle.position[axis] - shift[axis]);
        particle.add_turns(turns);
    }
}

/// 2^-47 of the box leaves room for ghosts and their separations, up to 16 boxes out.
fn grid_for(dimensions: usize, edges: &[Vector; 3], origin: Vector) -> Grid {
    let span = |axis: usize| edges.iter().map(|edge| edge[axis].abs()).sum::<f64>().max(origin[axis].abs());
    Grid::dividing((0..dimensions).map(span).fold(0.0, f64::max), 47)
}

#[cfg(test)]
mod tests {
    use proptest::array::uniform3;
    use proptest::prelude::*;

    use super::*;
    use crate::numeric::seeded_cases;

    proptest! {
        #![proptest_config(seeded_cases(2000))]

        #[test]
        fn all_images_of_a_point_wrap_to_one(
            sides in uniform3(2.0..30.0),
            tilts in uniform3(-1.0..1.0),
            // Points on faces are the hard ones.
            fractions in uniform3(prop_oneof![Just(0.0), Just(1.0), 0.0..1.0]),
            turns in uniform3(-3..=3),
        ) {
            let periodic_box = PeriodicBox::tilted(3, sides, tilts);
            let inside = periodic_box.combine(fractions);
            let position = [0, 1, 2].map(|k| periodic_box.grid.round(inside[k] + periodic_box.origin[k]));
            let mut first = Particle { position, ..Particle::default() };
            let mut second = first;
            periodic_box.shift(&mut second, turns.map(f64::from));
            periodic_box.wrap(&mut first);
            periodic_box.wrap(&mut second);
            prop_assert_eq!(first, second);
            for fraction in periodic_box.fractions(first.position) {
                prop_assert!((-1e-12..1.0 + 1e-12).contains(&fraction));
            }
        }

        #[test]
        fn a_width_is_the_volume_over_a_face(sides in uniform3(2.0..30.0), tilts in uniform3(-1.0..1.0)) {
            let periodic_box = PeriodicBox::tilted(3, sides, tilts);
            let dot = |u: Vector, v: Vector| u[0] * v[0] + u[1] * v[1] + u[2] * v[2];
            for axis in 0..3 {
                let [u, v] = [1, 2].map(|next| periodic_box.edges[(axis + next) % 3]);
                let face = (dot(u, u) * dot(v, v) - dot(u, v).powi(2)).sqrt();
                prop_assert!((periodic_box.widths()[axis] * face / periodic_box.volume() - 1.0).abs() < 1e-9);
            }
        }
    }
}
