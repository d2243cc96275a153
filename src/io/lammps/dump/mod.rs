//! Text dumps in LAMMPS's styles `atom` and `custom`.

mod columns;
mod frame;
mod overview;
mod types;
pub mod write;

use self::frame::{Frame, Parser};
use self::overview::Overview;
use super::lines::{Lines, error_at};
use crate::error::Result;
use crate::io::choices::Choices;
use crate::io::series::{Moment, Source};
use crate::system::{Particle, Snapshot, System, Topology};

/// A dump as a source of frames.
pub struct DumpFrames {
    parser: Parser,
    overview: Overview,
    next: u64,
}

impl DumpFrames {
    /// Reads the file through once, since any frame can bring a new type or leave the plane.
    pub fn new(open: impl Fn() -> Result<Lines>, choices: Choices) -> Result<Self> {
        let overview = Overview::of(Parser::new(open()?), choices)?;
        Ok(Self { parser: Parser::new(open()?), overview, next: 0 })
    }
}

impl Source for DumpFrames {
    fn count(&self) -> u64 {
        self.overview.frames
    }

    fn is_ever_tilted(&self) -> Result<bool> {
        Ok(self.overview.is_ever_tilted)
    }

    fn next_frame(&mut self) -> Result<Option<Moment>> {
        if self.next == self.overview.frames {
            return Ok(None);
        }
        self.next += 1;
        let Some(Frame { step, time, bounds, box_line, mut atoms, .. }) =
            self.parser.next_frame(&|_| Ok(()))?
        else {
            return Ok(None);
        };
        let path = &self.parser.lines.path;
        let dimensions = self.overview.dimensions;
        let (periodic_box, alignment) =
            bounds.aligned(dimensions).map_err(|(_, problem)| error_at(path, box_line, problem))?;
        for atom in &mut atoms {
            if dimensions == 2 {
                atom.particle.image[2] = 0;
            }
            alignment.apply(&mut atom.particle);
            if let Some(problem) = super::stray(&periodic_box, &atom.particle) {
                return Err(error_at(path, atom.line, problem));
            }
        }
        let shift = u64::from(self.overview.counts_from_zero);
        let atom_ids = atoms.iter().map(|atom| atom.particle.id.saturating_add(shift)).collect();
        let mut topology = Topology { atom_ids, ..Topology::default() };
        if !topology.has_own_ids(0) {
            topology.atom_ids = Vec::new();
        }
        if atoms.iter().any(|atom| atom.molecule > 0) {
            topology.molecules = atoms.iter().map(|atom| atom.molecule).collect();
        }
        let particles: Vec<_> =
            atoms.into_iter().zip(0..).map(|(atom, id)| Particle { id, ..atom.particle }).collect();
        let system = System::of_beads(periodic_box, self.overview.types.clone(), particles.len() as u64);
        Ok(Some(Moment { step, time, snapshot: Snapshot { system, particles, topology } }))
    }
}
