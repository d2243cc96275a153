//! One frame of a dump, as the file has it.

use super::columns::Columns;
use super::types::Types;
use crate::error::Result;
use crate::io::lammps::bounds::Bounds;
use crate::io::lammps::lines::{Line, Lines, error_at, quoted};
use crate::io::lammps::omissions::Omissions;
use crate::system::Particle;

pub struct Frame {
    pub step: u64,
    pub time: Option<f64>,
    pub bounds: Bounds,
    /// The line of `ITEM: BOX BOUNDS`.
    pub box_line: u64,
    /// In the order of their ids.
    pub atoms: Vec<Atom>,
    pub ending: Ending,
}

/// How a frame's last line ends. LAMMPS ends every line, but not all editors and scripts do.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    Whole,
    /// The file ends with its last number, which is as long as any in that column.
    Open,
    /// Likewise, but the number is shorter, so it may well have lost digits.
    Short,
}

pub struct Atom {
    pub particle: Particle,
    pub molecule: u64,
    pub line: u64,
}

/// Reads a dump frame by frame.
pub struct Parser {
    pub lines: Lines,
    pub types: Types,
    pub omissions: Omissions,
}

impl Parser {
    pub fn new(mut lines: Lines) -> Self {
        lines.may_break_off = true;
        Self { lines, types: Types::default(), omissions: Omissions::default() }
    }

    /// Reads the next frame, or returns `None` at the end of the file.
    pub fn next_frame(&mut self, require_memory: &dyn Fn(u64) -> Result<()>) -> Result<Option<Frame>> {
        if !self.lines.advance_to_words()? {
            return Ok(None);
        }
        let start = self.lines.line().number;
        let mut step = 0;
        let mut time = None;
        let mut count = None;
        let mut bounds = None;
        loop {
            let line = self.lines.line();
            match line.words[..] {
                ["ITEM:", "ATOMS", ..] => break,
                ["ITEM:", "TIMESTEP"] => step = self.values(start, "step")?.whole(0, "the step")?,
                ["ITEM:", "TIME"] => time = Some(self.values(start, "time")?.real(0, "the time")?),
                ["ITEM:", "UNITS"] => drop(self.values(start, "units")?),
                ["ITEM:", "NUMBER", "OF", "ATOMS"] => count = Some(self.read_count(start, require_memory)?),
                ["ITEM:", "BOX", "BOUNDS", ..] => bounds = Some((line.number, self.read_bounds(start)?)),
                ["ITEM:", ..] => {
                    let item = quoted(&line.words.join(" "));
                    return Err(line
                        .error(format_args!("{item} is not supported. Use the dump style atom or custom")));
                }
                _ => {
                    return Err(line.error(
                        "an ITEM: line is due here. Correct the NUMBER OF ATOMS above, or remove this line",
                    ));
                }
            }
            self.advance(start)?;
        }
        let line = self.lines.line();
        let (Some(count), Some((box_line, bounds))) = (count, bounds) else {
            return Err(
                line.error("ITEM: NUMBER OF ATOMS and ITEM: BOX BOUNDS must come before this. Add them")
            );
        };
        let columns = Columns::new(&line, &mut self.omissions)?;
        let (atoms, ending) = self.read_atoms(start, count, &columns, &bounds)?;
        Ok(Some(Frame { step, time, bounds, box_line, atoms, ending }))
    }

    fn read_count(&mut self, start: u64, require_memory: &dyn Fn(u64) -> Result<()>) -> Result<u64> {
        let count = self.values(start, "count")?.whole(0, "the count")?;
        if count == 0 {
            return Err(self.lines.line().error("this frame has no atoms. Remove it"));
        } else if !self.lines.may_hold(count) {
            return Err(self
                .lines
                .line()
                .error(format_args!("the file is far too short for {count} atoms. Correct the count")));
        }
        require_memory(count).map(|()| count)
    }

    fn read_bounds(&mut self, start: u64) -> Result<Bounds> {
        let line = self.lines.line();
        let general = line.words.contains(&"abc");
        let tilted = line.words.contains(&"xy");
        let closed = line.words[3..].iter().any(|word| word.starts_with(['f', 's', 'm']));
        self.omissions.note_if(closed, "boundaries that are not periodic");
        let mut bounds = Bounds::default();
        if general {
            for edge in 0..3 {
                let [x, y, z, low] = self.values(start, "x y z origin")?.reals(0, "a number of the box")?;
                bounds.vectors.get_or_insert_default()[edge] = [x, y, z];
                bounds.limits[edge] = [low; 2];
            }
            return Ok(bounds);
        }
        for axis in 0..3 {
            let line = self.values(start, if tilted { "low high tilt" } else { "low high" })?;
            bounds.limits[axis] = line.reals(0, "a bound of the box")?;
            if tilted {
                bounds.tilts[axis] = line.real(2, "the tilt")?;
            }
        }
        let overhang = bounds.overhang();
        bounds.limits =
            [0, 1, 2].map(|axis| [0, 1].map(|end| bounds.limits[axis][end] - overhang[axis][end]));
        Ok(bounds)
    }

    fn read_atoms(
        &mut self,
        start: u64,
        count: u64,
        columns: &Columns,
        bounds: &Bounds,
    ) -> Result<(Vec<Atom>, Ending)> {
        let mut atoms = Vec::new();
        let mut longest_last_word = 0;
        let mut ending = Ending::Whole;
        for row in 0..count {
            self.advance(start)?;
            let line = self.lines.line();
            let mut particle = columns.particle(&line, row, bounds)?;
            particle.type_id = self.types.index(&line, columns)?;
            let molecule = columns.molecule.map_or(Ok(0), |column| line.whole(column, "the molecule id"))?;
            atoms.push(Atom { particle, molecule, line: line.number });
            let length = line.words.last().map_or(0, |word| word.trim_start_matches('-').len());
            if self.lines.end.is_some() && !self.lines.text().ends_with(char::is_whitespace) {
                ending = if length < longest_last_word { Ending::Short } else { Ending::Open };
            }
            longest_last_word = longest_last_word.max(length);
        }
        // Dumps have six digits by default, which can miss the plane z = 0 in a box not centred on it.
        let blur = 1e-6 * bounds.edges()[2][2].abs();
        if columns.scaled && atoms.iter().all(|atom| atom.particle.position[2].abs() < blur) {
            for atom in &mut atoms {
                atom.particle.position[2] = 0.0;
            }
        }
        // LAMMPS writes atoms as its ranks hold them, in another order each frame.
        atoms.sort_unstable_by_key(|atom| (atom.particle.id, atom.line));
        match atoms.array_windows().find(|[one, next]| one.particle.id == next.particle.id) {
            Some([one, next]) => Err(error_at(
                &self.lines.path,
                next.line,
                format_args!(
                    "line {} has the atom id {} too. Give each atom its own",
                    one.line, one.particle.id
                ),
            )),
            None => Ok((atoms, ending)),
        }
    }

    /// Within the frame that began in line `start`.
    fn advance(&mut self, start: u64) -> Result<()> {
        if self.lines.advance_to_words()? {
            return Ok(());
        }
        Err(self.lines.line().error(format_args!(
            "the file ends within a frame. Copy it again, or remove it from line {start} on"
        )))
    }

    fn values(&mut self, start: u64, columns: &str) -> Result<Line<'_>> {
        self.advance(start)?;
        let line = self.lines.line();
        line.require(columns).map(|()| line)
    }
}
