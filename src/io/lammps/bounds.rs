//! The box as LAMMPS describes it.

use crate::system::{Particle, PeriodicBox, Vector};

#[derive(Clone, Copy, Default)]
pub struct Bounds {
    /// Low and high, for each axis.
    pub limits: [[f64; 2]; 3],
    /// xy, xz and yz, as lengths.
    pub tilts: Vector,
}

impl Bounds {
    pub fn of(periodic_box: &PeriodicBox) -> Self {
        let PeriodicBox { edges, origin, .. } = periodic_box;
        Self {
            limits: [0, 1, 2].map(|axis| [origin[axis], origin[axis] + edges[axis][axis]]),
            tilts: [edges[1][0], edges[2][0], edges[2][1]],
        }
    }

    pub fn edges(&self) -> [Vector; 3] {
        let ([x, y, z], [xy, xz, yz]) = (self.limits.map(|[low, high]| high - low), self.tilts);
        [[x, 0.0, 0.0], [xy, y, 0.0], [xz, yz, z]]
    }

    /// How far the tilts carry the box's corners beyond its limits. Dumps include this in their bounds.
    pub fn overhang(&self) -> [[f64; 2]; 3] {
        let [xy, xz, yz] = self.tilts;
        [[xy.min(0.0) + xz.min(0.0), xy.max(0.0) + xz.max(0.0)], [yz.min(0.0), yz.max(0.0)], [0.0; 2]]
    }

    /// An error names the faulty axis, or 3 for the tilts.
    pub fn periodic_box(&self, dimensions: usize) -> Result<PeriodicBox, (usize, String)> {
        let edges = self.edges();
        for (axis, name) in ["x", "y", "z"].into_iter().enumerate().take(dimensions) {
            let ([low, high], side) = (self.limits[axis], edges[axis][axis]);
            if !(1e-12..1e12).contains(&side) {
                let problem = format!(
                    "the box goes from {low:?} to {high:?} in {name}. {name}hi must exceed {name}lo, by 1e-12 to 1e12"
                );
                return Err((axis, problem));
            }
            if edges[axis][..axis].iter().any(|tilt| tilt.abs() >= 1e3 * side) {
                return Err((3, "a tilt is over a thousand times the box's height. Reduce it".to_owned()));
            }
        }
        let periodic_box = PeriodicBox::new(dimensions, edges, self.limits.map(|[low, _]| low));
        // One grid serves all axes, and spans the way from zero to the box.
        let lost = |&axis: &usize| (periodic_box.edges[axis][axis] / edges[axis][axis] - 1.0).abs() > 1e-6;
        match (0..dimensions).find(lost) {
            Some(axis) => Err((
                axis,
                "this side is too short beside the others, or the box too far from zero. Widen or move it"
                    .to_owned(),
            )),
            None => Ok(periodic_box),
        }
    }
}

/// The same lattice with every tilt within half a side, beyond which LAMMPS before 2023 refuses a box.
pub struct Upright {
    pub periodic_box: PeriodicBox,
    /// The new a taken off b, the new a taken off c, and the new b taken off c.
    flips: [i32; 3],
}

impl Upright {
    pub fn new(original: &PeriodicBox) -> Self {
        let mut edges = original.edges;
        let mut flip = |edge: usize, by: usize| {
            // A tie rounds to 0, so a tilt of just a half stays.
            let turns = (edges[edge][by] / edges[by][by]).round_ties_even();
            edges[edge] = [0, 1, 2].map(|axis| edges[edge][axis] - turns * edges[by][axis]);
            turns as i32
        };
        let (ab, bc, ac) = (flip(1, 0), flip(2, 1), flip(2, 0));
        Self { periodic_box: PeriodicBox { edges, ..*original }, flips: [ab, ac, bc] }
    }

    /// The particle in the new box, at the same unwrapped position.
    pub fn place(&self, mut particle: Particle) -> Particle {
        if self.flips != [0; 3] {
            let ([a, b, c], [ab, ac, bc]) = (particle.image.map(i64::from), self.flips.map(i64::from));
            particle.image = [(a + ab * b).wrapping_add(ac * c), b + bc * c, c].map(|turns| turns as i32);
            self.periodic_box.admit(&mut particle);
        }
        particle
    }
}
