//! The sections of a data file, in one pass that checks every line and keeps one rank's share.

use std::collections::HashMap;
use std::ops::Range;

use super::atoms::Atoms;
use super::header::{Header, is_heading};
use super::ids::Mention;
use crate::error::Result;
use crate::io::lammps::lines::{Line, Lines, error_at, quoted};
use crate::io::lammps::omissions::Omissions;
use crate::io::lammps::ranks::Ranks;
use crate::system::Vector;

#[derive(Clone, Copy)]
enum Section {
    Atoms,
    Velocities,
    Masses,
    /// Bonds or angles, by their place in [`Header::types`].
    Groups(usize),
    Labels(usize),
    Unused,
}

/// Each heading, with the header's keyword that counts its lines.
const SECTIONS: [(&str, &str, Section); 10] = [
    ("Atoms", "atoms", Section::Atoms),
    ("Bonds", "bonds", Section::Groups(1)),
    ("Angles", "angles", Section::Groups(2)),
    ("Dihedrals", "dihedrals", Section::Unused),
    ("Impropers", "impropers", Section::Unused),
    ("Velocities", "atoms", Section::Velocities),
    ("Masses", "atom types", Section::Masses),
    ("Atom Type Labels", "atom types", Section::Labels(0)),
    ("Bond Type Labels", "bond types", Section::Labels(1)),
    ("Angle Type Labels", "angle types", Section::Labels(2)),
];
/// So many of them must be there unless their count is 0.
const REQUIRED: usize = 5;

/// The types and the members of the bonds, or of the angles, as the file names them.
#[derive(Default)]
pub struct GroupRows {
    pub type_ids: Vec<u32>,
    pub members: Vec<Mention>,
}

/// What this rank keeps of the sections.
#[derive(Default)]
pub struct Body {
    pub atoms: Option<Atoms>,
    /// By type.
    pub masses: HashMap<u32, f64>,
    pub movers: Vec<Mention>,
    pub velocities: Vec<Vector>,
    /// The first line with a velocity along z.
    pub off_plane: Option<u64>,
    pub has_spins: bool,
    /// Bonds, then angles.
    pub groups: [GroupRows; 2],
}

impl Body {
    /// `lines` stands on the first heading, or at the end.
    pub fn read(
        ranks: &impl Ranks,
        lines: &mut Lines,
        header: &mut Header,
        omissions: &mut Omissions,
    ) -> Result<Self> {
        let mut body = Self::default();
        let mut seen = HashMap::new();
        while is_heading(&lines.line()) {
            let heading = lines.line();
            let start = heading.number;
            let title = heading.words.join(" ");
            let Some((name, keyword, section)) = find_section(&title) else {
                match title.rsplit(' ').next() {
                    Some("Coeffs") => omissions.note("coefficients"),
                    Some("Labels") => {}
                    _ => omissions.note(&format!("the section {}", quoted(&title))),
                }
                each_row(lines, |_, _| Ok(()))?;
                continue;
            };
            if let Some(earlier) = seen.insert(name, start) {
                return Err(
                    heading.error(format_args!("line {earlier} starts {name} too. Join the two sections"))
                );
            }
            let count = header.count(keyword);
            let own = ranks.rows(count);
            match section {
                Section::Atoms => body.atoms = Some(Atoms::new(&heading, own.clone())?),
                Section::Unused => omissions.note_if(count > 0, keyword),
                _ => {}
            }
            let found = each_row(lines, |line, row| {
                if row == count {
                    return Err(line.error(format_args!(
                        "{name} has more lines than the header's {count} {keyword}. Correct the count"
                    )));
                }
                body.read_row(section, line, row, &own, header)
            })?;
            if found < count {
                let problem = format!(
                    "{name} has {found} lines, but the header counts {count} {keyword}. Correct the count, or copy the file again if it was cut short"
                );
                return Err(error_at(&lines.path, start, problem));
            }
        }
        for (name, keyword, _) in &SECTIONS[..REQUIRED] {
            if header.count(keyword) > 0 && !seen.contains_key(name) {
                let problem = format!(
                    "the header counts {keyword}, but there is no {name} section. Add it, or correct the count"
                );
                return Err(header.error(lines, keyword, problem));
            }
        }
        Ok(body)
    }

    fn read_row(
        &mut self,
        section: Section,
        line: &Line,
        row: u64,
        own: &Range<u64>,
        header: &mut Header,
    ) -> Result<()> {
        match section {
            Section::Atoms => self.atoms.as_mut().expect("its heading was read").read(line, row, header)?,
            Section::Labels(group) => header.types[group].read_label(line)?,
            Section::Masses => {
                line.require("type mass")?;
                let mass = line.real(1, "the mass")?;
                if mass <= 0.0 {
                    return Err(line.must_be(1, "the mass", "above 0"));
                }
                if self.masses.insert(header.types[0].index(line, 0)?, mass).is_some() {
                    return Err(line.error("this type already has a mass. List each type once"));
                }
            }
            Section::Velocities => {
                if line.words.len() == 7 && self.atoms.as_mut().is_some_and(Atoms::allow_spin) {
                    self.has_spins |= line.reals(4, "an angular velocity")? != [0.0; 3];
                } else {
                    line.require("id vx vy vz")?;
                    self.atoms.iter_mut().for_each(Atoms::doubt_spheres);
                }
                let (mover, velocity) = (Mention::read(line, 0)?, line.reals(1, "a velocity")?);
                if velocity[2] != 0.0 {
                    self.off_plane.get_or_insert(line.number);
                }
                if own.contains(&row) {
                    self.movers.push(mover);
                    self.velocities.push(velocity);
                }
            }
            Section::Groups(group) => {
                line.require(["id type atom atom", "id type atom atom atom"][group - 1])?;
                let type_id = header.types[group].index(line, 1)?;
                let members = (2..line.words.len()).map(|column| Mention::read(line, column));
                let members = members.collect::<Result<Vec<_>>>()?;
                if (1..members.len())
                    .any(|later| members[..later].iter().any(|one| one.id == members[later].id))
                {
                    return Err(line.error("this line names one atom twice. Correct it"));
                }
                if own.contains(&row) {
                    self.groups[group - 1].type_ids.push(type_id);
                    self.groups[group - 1].members.extend(members);
                }
            }
            Section::Unused => {}
        }
        Ok(())
    }
}

fn find_section(title: &str) -> Option<(&'static str, &'static str, Section)> {
    SECTIONS.into_iter().find(|(name, ..)| name.eq_ignore_ascii_case(title))
}

/// Moves from one heading to the next, and counts the rows between.
fn each_row(lines: &mut Lines, mut take: impl FnMut(&Line, u64) -> Result<()>) -> Result<u64> {
    let heading = lines.line().number;
    let mut rows = 0;
    while lines.advance_to_words()? {
        let line = lines.line();
        if !is_heading(&line) {
            take(&line, rows)?;
            rows += 1;
        // LAMMPS skips the line below a heading, so some files name their columns there.
        } else if line.number > heading + 1 || find_section(&line.words.join(" ")).is_some() {
            break;
        }
    }
    Ok(rows)
}
