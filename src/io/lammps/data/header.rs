//! The header of a data file: its counts and its box.

use std::collections::HashMap;

use super::types::Types;
use crate::error::{Error, Result};
use crate::io::lammps::bounds::Bounds;
use crate::io::lammps::lines::{Line, Lines, error_at, quoted};
use crate::io::lammps::omissions::Omissions;
use crate::system::{Alignment, MOST_PARTICLES, MOST_TYPES, PeriodicBox};

const BOX_KEYWORDS: [&str; 4] = ["xlo xhi", "ylo yhi", "zlo zhi", "xy xz yz"];
/// Those of a general triclinic box, which OVITO writes by default.
const VECTOR_KEYWORDS: [&str; 4] = ["avec", "bvec", "cvec", "abc origin"];
const COUNTED: [&str; 5] = ["atoms", "bonds", "angles", "dihedrals", "impropers"];
const TYPES: [&str; 3] = ["atom types", "bond types", "angle types"];

pub struct Header {
    /// As `write_data` puts it in the title, or 0.
    pub step: u64,
    /// Of atoms, bonds and angles.
    pub types: [Types; 3],
    pub bounds: Bounds,
    counts: HashMap<&'static str, u64>,
    /// Where each keyword is.
    lines: HashMap<&'static str, u64>,
}

/// Tells whether a line names a section: all others have a number in them.
pub fn is_heading(line: &Line) -> bool {
    !line.words.is_empty() && !line.words.iter().any(|word| is_numeric(word))
}

fn is_numeric(word: &str) -> bool {
    word.starts_with(|first: char| first.is_ascii_digit() || "+-.−".contains(first))
}

impl Header {
    /// Leaves `lines` on the first section's heading.
    pub fn read(lines: &mut Lines, omissions: &mut Omissions) -> Result<Self> {
        lines.advance()?;
        let step = lines.text().split_once("timestep = ").and_then(|(_, rest)| rest.split([',', ' ']).next());
        let mut header = Self {
            step: step.and_then(|step| step.parse().ok()).unwrap_or(0),
            types: ["atom", "bond", "angle"].map(Types::new),
            bounds: Bounds::default(),
            counts: HashMap::new(),
            lines: HashMap::new(),
        };
        while lines.advance()? {
            let line = lines.line();
            if is_heading(&line) {
                break;
            } else if line.words.is_empty() {
                header.types.iter_mut().for_each(|types| types.read_comment(&line));
            } else {
                header.read_line(&line, omissions)?;
            }
        }
        for keyword in ["atoms", "atom types"] {
            if header.count(keyword) == 0 {
                let problem = format!(
                    "the header counts no {keyword}. It needs a line such as `2 {keyword}`, below the title in line 1"
                );
                return Err(header.error(lines, keyword, problem));
            }
        }
        for keyword in COUNTED {
            let count = header.count(keyword);
            if count > MOST_PARTICLES || !lines.may_hold(count) {
                let problem = format!("the file is far too short for {count} {keyword}. Correct the count");
                return Err(header.error(lines, keyword, problem));
            }
        }
        for (types, keyword) in header.types.iter_mut().zip(TYPES) {
            types.count = header.counts.get(keyword).map_or(0, |&count| count as usize);
        }
        let given = |keywords: [&'static str; 4]| {
            keywords.into_iter().find(|keyword| header.lines.contains_key(keyword))
        };
        if let (Some(bounds), Some(vector)) = (given(BOX_KEYWORDS), given(VECTOR_KEYWORDS)) {
            let problem =
                format!("`{vector}` and `{bounds}` both describe the box. Keep the vectors or the bounds");
            return Err(header.error(lines, vector, problem));
        }
        if let Some(missing) =
            header.box_keywords()[..2].iter().find(|keyword| !header.lines.contains_key(*keyword))
        {
            return Err(lines
                .line()
                .error(format_args!("the header ends with no `{missing}` line. Add one")));
        }
        Ok(header)
    }

    fn read_line(&mut self, line: &Line, omissions: &mut Omissions) -> Result<()> {
        let numbers = line.words.iter().take_while(|word| is_numeric(word)).count();
        let keyword = line.words[numbers..].join(" ").to_lowercase();
        let mut known = BOX_KEYWORDS.into_iter().chain(VECTOR_KEYWORDS).chain(COUNTED).chain(TYPES);
        let Some(keyword) = known.find(|known| *known == keyword) else {
            return pass_over(line, numbers, &keyword, omissions);
        };
        let axis = BOX_KEYWORDS.iter().position(|known| *known == keyword);
        let vector = VECTOR_KEYWORDS.iter().position(|known| *known == keyword);
        let wanted = if vector.is_some() { 3 } else { axis.map_or(1, |axis| axis.clamp(2, 3)) };
        if numbers != wanted {
            return Err(
                line.error(format_args!("`{keyword}` has {numbers} numbers before it. Give it {wanted}"))
            );
        }
        let bounds = self.bounds;
        let count = self.count(keyword);
        match (axis, vector) {
            (Some(3), _) => self.bounds.tilts = line.reals(0, "a tilt")?,
            (Some(axis), _) => self.bounds.limits[axis] = line.reals(0, "a bound of the box")?,
            (_, Some(3)) => self.bounds.limits = line.reals(0, "the origin")?.map(|low| [low; 2]),
            (_, Some(edge)) => {
                self.bounds.vectors.get_or_insert_default()[edge] = line.reals(0, "a vector of the box")?;
            }
            (None, None) => drop(self.counts.insert(keyword, line.whole(0, "the count")?)),
        }
        if TYPES.contains(&keyword) && self.count(keyword) > MOST_TYPES as u64 {
            return Err(
                line.error(format_args!("the limit is {MOST_TYPES} {keyword}. Merge those that are alike"))
            );
        }
        let changed = bounds != self.bounds || count != self.count(keyword);
        match self.lines.insert(keyword, line.number) {
            Some(earlier) if changed => Err(line
                .error(format_args!("line {earlier} gives `{keyword}` another value. Remove one of them"))),
            _ => Ok(()),
        }
    }

    pub fn count(&self, keyword: &str) -> u64 {
        self.counts.get(keyword).copied().unwrap_or(0)
    }

    /// Tells whether the header counts any bonded groups, which only the styles with a molecule column can
    /// have.
    pub fn has_topology(&self) -> bool {
        COUNTED[1..].iter().chain(&TYPES[1..]).any(|keyword| self.count(keyword) > 0)
    }

    /// Returns an error on the keyword's line or, if it has none, on the current one.
    pub fn error(&self, lines: &Lines, keyword: &str, problem: impl std::fmt::Display) -> Error {
        error_at(&lines.path, self.lines.get(keyword).copied().unwrap_or(lines.line().number.max(1)), problem)
    }

    fn box_keywords(&self) -> [&'static str; 4] {
        if VECTOR_KEYWORDS.iter().any(|keyword| self.lines.contains_key(keyword)) {
            VECTOR_KEYWORDS
        } else {
            BOX_KEYWORDS
        }
    }

    /// Returns the box, and what takes the file's atoms there.
    pub fn aligned_box(&self, lines: &Lines, dimensions: usize) -> Result<(PeriodicBox, Alignment)> {
        let keywords @ [_, second, third, _] = self.box_keywords();
        if dimensions == 3 && !self.lines.contains_key(third) {
            return Err(self.error(
                lines,
                second,
                format_args!("three dimensions need a `{third}` line too. Add one"),
            ));
        }
        self.bounds.aligned(dimensions).map_err(|(part, problem)| self.error(lines, keywords[part], problem))
    }
}

/// A header line that we have no use for, unless the file cannot be understood without it.
fn pass_over(line: &Line, numbers: usize, keyword: &str, omissions: &mut Omissions) -> Result<()> {
    match keyword {
        _ if numbers != 1 || keyword.is_empty() => Err(line.error(format_args!(
            "{} is no header line that LAMMPS knows. Correct it, or start it with #",
            quoted(&line.words.join(" "))
        ))),
        _ if line.words[0] == "0" || keyword.starts_with("extra ") => Ok(()),
        "dihedral types" | "improper types" => Ok(()),
        "ellipsoids" | "lines" | "triangles" | "bodies" => {
            Err(line.error(format_args!("{keyword} are not supported. Write the system as point particles")))
        }
        _ => {
            omissions.note(&quoted(keyword));
            Ok(())
        }
    }
}
