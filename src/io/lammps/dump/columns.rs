//! The columns of a dump's atom lines.

use crate::error::Result;
use crate::io::lammps::bounds::Bounds;
use crate::io::lammps::lines::{Line, quoted};
use crate::io::lammps::omissions::Omissions;
use crate::system::Particle;

type Triple = [Option<usize>; 3];

/// Which column holds each quantity.
pub struct Columns {
    count: usize,
    id: Option<usize>,
    pub molecule: Option<usize>,
    pub type_id: Option<usize>,
    pub label: Option<usize>,
    mass: Option<usize>,
    position: Triple,
    /// Whether positions are in box vectors.
    pub scaled: bool,
    image: Triple,
    velocity: Triple,
}

impl Columns {
    /// Reads the line `ITEM: ATOMS …`.
    pub fn new(line: &Line, omissions: &mut Omissions) -> Result<Self> {
        let names = &line.words[2..];
        let find = |name: &str| names.iter().position(|known| *known == name);
        let triple =
            |prefix: &str, suffix: &str| ["x", "y", "z"].map(|axis| find(&[prefix, axis, suffix].concat()));
        let image = triple("i", "");
        // Wrapped positions without their images would lose what unwrapped ones know.
        let suffixes = if image[0].is_some() { ["", "s", "u", "su"] } else { ["u", "su", "", "s"] };
        let given = |suffix: &&str| triple("", suffix).iter().flatten().count();
        // A flat system's dump may do without z.
        let usable =
            suffixes.into_iter().filter(|suffix| triple("", suffix)[..2].iter().all(Option::is_some));
        let Some(suffix) = usable.rev().max_by_key(given) else {
            return Err(line.error("there are no positions. Dump x y z, xs ys zs or xu yu zu"));
        };
        let columns = Self {
            count: names.len(),
            id: find("id"),
            molecule: find("mol"),
            type_id: find("type"),
            label: find("typelabel").or(find("element")),
            mass: find("mass"),
            position: triple("", suffix),
            scaled: suffix.contains('s'),
            image: if suffix.contains('u') { [None; 3] } else { image },
            velocity: triple("v", ""),
        };
        let Self { id, molecule, type_id, label, mass, velocity, .. } = columns;
        let places = suffixes.into_iter().flat_map(|suffix| triple("", suffix)).chain(image);
        let used: Vec<usize> = [id, molecule, type_id, label, mass]
            .into_iter()
            .chain(velocity)
            .chain(places)
            .flatten()
            .collect();
        for (_, name) in names.iter().enumerate().filter(|(column, _)| !used.contains(column)) {
            omissions.note(&format!("the column {}", quoted(name)));
        }
        Ok(columns)
    }

    /// Reads all of a particle but its type. It has the file's id or, where there are none, its `row`.
    pub fn particle(&self, line: &Line, row: u64, bounds: &Bounds) -> Result<Particle> {
        if line.words.len() != self.count {
            return Err(line.error(format_args!(
                "this line has {} columns, and ITEM: ATOMS names {}. Correct it or the NUMBER OF ATOMS",
                line.words.len(),
                self.count
            )));
        }
        let mut particle = Particle {
            id: self.id.map_or(Ok(row), |column| line.whole(column, "the atom id"))?,
            mass: self.mass.map_or(Ok(1.0), |column| line.real(column, "the mass"))?,
            ..Particle::default()
        };
        if let Some(column) = self.mass.filter(|_| particle.mass <= 0.0) {
            return Err(line.must_be(column, "the mass", "above 0"));
        }
        for axis in 0..3 {
            let real =
                |columns: Triple, what| columns[axis].map_or(Ok(0.0), |column| line.real(column, what));
            particle.position[axis] = real(self.position, "a coordinate")?;
            particle.velocity[axis] = real(self.velocity, "a velocity")?;
            particle.image[axis] = self.image[axis].map_or(Ok(0), |column| line.image_flag(column))?;
        }
        if self.scaled {
            let edges = bounds.edges();
            let fractions = particle.position;
            particle.position = [0, 1, 2].map(|axis| {
                let offset: f64 =
                    edges.iter().zip(fractions).map(|(edge, fraction)| fraction * edge[axis]).sum();
                self.position[axis].map_or(0.0, |_| bounds.limits[axis][0] + offset)
            });
        }
        Ok(particle)
    }
}
