//! From a box in any orientation to ours, which has a along x and b in the xy plane.

use super::{Particle, Vector};

const UNTURNED: [Vector; 3] = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];

/// A rotation about the corner of a file's box, as LAMMPS does it.
///
/// A left-handed box is first described from another corner, with one vector reversed. A mirror
/// would serve too, but would turn each chiral molecule into its opposite.
#[derive(Clone, Copy)]
pub struct Alignment {
    /// The box's vectors afterwards.
    pub edges: [Vector; 3],
    /// The corner from which they start. The rotation leaves it in place.
    pub origin: Vector,
    /// Our x, y and z, in the file's frame.
    axes: [Vector; 3],
    reversed: Option<usize>,
}

impl Alignment {
    /// Leaves a box as it is, since it lies as ours do.
    pub fn none(edges: [Vector; 3], origin: Vector) -> Self {
        Self { edges, origin, axes: UNTURNED, reversed: None }
    }

    /// Finds the alignment of the box with these `edges`. In two dimensions, a and b must lie in the xy
    /// plane, and c is ignored.
    pub fn new(dimensions: usize, mut edges: [Vector; 3], origin: Vector) -> Result<Self, &'static str> {
        if dimensions == 2 {
            if !Self::is_level(&edges) {
                return Err(
                    "the box's first two vectors leave the xy plane, but `dimensions` is 2. Ask for 3",
                );
            }
            edges[2] = UNTURNED[2];
        }
        let volume = dot(cross(edges[0], edges[1]), edges[2]);
        let upright_volume: f64 = edges.iter().map(|&edge| dot(edge, edge).sqrt()).product();
        if !(volume.is_normal() && volume.abs() > 1e-9 * upright_volume) {
            return Err("the box's vectors span no volume. Correct them");
        }
        if volume > 0.0 {
            return Ok(Self::of_right_handed(edges, origin, None));
        }
        let reversing = |edge: usize| {
            let mut mended = edges;
            mended[edge] = edges[edge].map(|x| -x);
            Self::of_right_handed(mended, [0, 1, 2].map(|k| origin[k] + edges[edge][k]), Some(edge))
        };
        let least_turned = (0..dimensions).map(reversing).max_by(|a, b| a.cosine().total_cmp(&b.cosine()));
        Ok(least_turned.expect("a box has vectors"))
    }

    /// Tells whether a and b lie in the xy plane, as those of a flat system do.
    pub fn is_level([a, b, _]: &[Vector; 3]) -> bool {
        a[2] == 0.0 && b[2] == 0.0
    }

    fn of_right_handed(edges: [Vector; 3], origin: Vector, reversed: Option<usize>) -> Self {
        let (x, z) = (unit(edges[0]), unit(cross(edges[0], edges[1])));
        let axes = [x, cross(z, x), z];
        // Rounding must not leave a component above the diagonal. Adding 0 turns −0 into 0.
        let component =
            |edge: usize, axis| if axis > edge { 0.0 } else { dot(axes[axis], edges[edge]) + 0.0 };
        Self {
            edges: [0, 1, 2].map(|edge| [0, 1, 2].map(|axis| component(edge, axis))),
            origin,
            axes,
            reversed,
        }
    }

    /// Of the angle of rotation.
    fn cosine(&self) -> f64 {
        (self.axes[0][0] + self.axes[1][1] + self.axes[2][2] - 1.0) / 2.0
    }

    /// Returns what to tell the user, unless the rotation only mends the rounding of the file's numbers.
    pub fn warning(&self) -> Option<String> {
        let degrees = libm::acos(self.cosine().clamp(-1.0, 1.0)).to_degrees();
        (degrees >= 0.01).then(|| {
            format!(
                "the system is rotated by {degrees:.2}°, to put the box's first vector along x and its second in the xy plane. \
                 In configs and results, x, y and z are the rotated axes"
            )
        })
    }

    /// Carries a bead along. Without a rotation, its position and velocity keep every bit.
    pub fn apply(&self, particle: &mut Particle) {
        if let Some(edge) = self.reversed {
            particle.image[edge] = particle.image[edge].saturating_neg();
        }
        if self.axes != UNTURNED {
            let offset = [0, 1, 2].map(|k| particle.position[k] - self.origin[k]);
            particle.position = [0, 1, 2].map(|k| self.origin[k] + dot(self.axes[k], offset));
            particle.velocity = self.axes.map(|axis| dot(axis, particle.velocity));
        }
    }
}

fn dot(u: Vector, v: Vector) -> f64 {
    u[0] * v[0] + u[1] * v[1] + u[2] * v[2]
}

fn cross(u: Vector, v: Vector) -> Vector {
    [u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]]
}

fn unit(vector: Vector) -> Vector {
    let length = dot(vector, vector).sqrt();
    vector.map(|x| x / length)
}
