//! The box as LAMMPS describes it.

use crate::system::{Alignment, Particle, PeriodicBox, Vector};

/// The limits and tilts of a box, or its vectors if it is a general one.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Bounds {
    /// Low and high, for each axis.
    pub limits: [[f64; 2]; 3],
    /// xy, xz and yz, as lengths.
    pub tilts: Vector,
    /// Those of a general triclinic box, which start at the low limits. They replace all the rest.
    pub vectors: Option<[Vector; 3]>,
}

impl Bounds {
    pub fn of(periodic_box: &PeriodicBox) -> Self {
        Self::upright(periodic_box.edges, periodic_box.origin)
    }

    fn upright(edges: [Vector; 3], origin: Vector) -> Self {
        Self {
            limits: [0, 1, 2].map(|axis| [origin[axis], origin[axis] + edges[axis][axis]]),
            tilts: [edges[1][0], edges[2][0], edges[2][1]],
            vectors: None,
        }
    }

    pub fn edges(&self) -> [Vector; 3] {
        let ([x, y, z], [xy, xz, yz]) = (self.limits.map(|[low, high]| high - low), self.tilts);
        self.vectors.unwrap_or([[x, 0.0, 0.0], [xy, y, 0.0], [xz, yz, z]])
    }

    /// Tells whether the box could be that of a system in the xy plane.
    pub fn is_level(&self) -> bool {
        Alignment::is_level(&self.edges())
    }

    /// Warns if the box of a system that is taken to be flat looks like that of three dimensions. Flat
    /// systems are given a height of about 1, far below their other sides.
    pub fn doubt_about_flatness(&self) -> Option<String> {
        let [a, b, c] = self.edges();
        let height = c[2].abs();
        let side = libm::hypot(a[0], a[1]).min(libm::hypot(b[0], b[1]));
        (height > 2.0 || height > side / 2.0).then(|| {
            format!(
                "every z and v_z is 0, so the system is taken to have two dimensions, although its box is {height} high. \
                 Set `dimensions` in [system], or --dimensions of `convert`, to 3 or to 2"
            )
        })
    }

    /// Returns how far the tilts carry the box's corners beyond its limits. Dumps include this in their
    /// bounds.
    pub fn overhang(&self) -> [[f64; 2]; 3] {
        let [xy, xz, yz] = self.tilts;
        [[xy.min(0.0) + xz.min(0.0), xy.max(0.0) + xz.max(0.0)], [yz.min(0.0), yz.max(0.0)], [0.0; 2]]
    }

    /// Returns the box, and what takes the file's atoms there. An error names the faulty axis, or 3 for the
    /// tilts.
    pub fn aligned(&self, dimensions: usize) -> Result<(PeriodicBox, Alignment), (usize, String)> {
        let origin = self.limits.map(|[low, _]| low);
        let Some(vectors) = self.vectors else {
            return Ok((self.periodic_box(dimensions)?, Alignment::none(self.edges(), origin)));
        };
        let alignment =
            Alignment::new(dimensions, vectors, origin).map_err(|problem| (0, problem.to_owned()))?;
        Ok((Self::upright(alignment.edges, alignment.origin).periodic_box(dimensions)?, alignment))
    }

    fn periodic_box(&self, dimensions: usize) -> Result<PeriodicBox, (usize, String)> {
        let edges = self.edges();
        for (axis, name) in ["x", "y", "z"].into_iter().enumerate().take(dimensions) {
            let [low, high] = self.limits[axis];
            let side = edges[axis][axis];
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
    flips: Vector,
}

impl Upright {
    pub fn new(original: &PeriodicBox) -> Self {
        let mut edges = original.edges;
        let mut flip = |edge: usize, by: usize| {
            // A tie rounds to 0, so a tilt of just a half stays.
            let turns = (edges[edge][by] / edges[by][by]).round_ties_even();
            edges[edge] = [0, 1, 2].map(|axis| edges[edge][axis] - turns * edges[by][axis]);
            turns
        };
        let (ab, bc, ac) = (flip(1, 0), flip(2, 1), flip(2, 0));
        Self { periodic_box: PeriodicBox { edges, ..*original }, flips: [ab, ac, bc] }
    }

    /// Returns the particle in the new box, at the same unwrapped position.
    pub fn place(&self, mut particle: Particle) -> Particle {
        if self.flips != [0.0; 3] {
            let ([_, b, c], [ab, ac, bc]) = (particle.image.map(f64::from), self.flips);
            particle.add_turns([ab * b + ac * c, bc * c, 0.0]);
            self.periodic_box.admit(&mut particle);
        }
        particle
    }
}
