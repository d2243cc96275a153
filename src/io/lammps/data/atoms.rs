//! The Atoms section, whose columns depend on a style that the file need not name.

use std::ops::Range;

use super::header::Header;
use super::ids::Mention;
use super::types::Types;
use crate::error::{Error, Result};
use crate::io::lammps::lines::Line;
use crate::system::Particle;

/// Columns, from 0. The id comes first, and x, y, z and any image flags last.
#[derive(Clone, Copy, PartialEq)]
struct Style {
    name: &'static str,
    molecule: Option<usize>,
    kind: usize,
    charge: Option<usize>,
    x: usize,
}

const ATOMIC: Style = Style { name: "atomic", molecule: None, kind: 1, charge: None, x: 2 };
const MOLECULAR: Style = Style { name: "molecular", molecule: Some(1), kind: 2, charge: None, x: 3 };
const CHARGE: Style = Style { name: "charge", molecule: None, kind: 1, charge: Some(2), x: 3 };
const FULL: Style = Style { name: "full", molecule: Some(1), kind: 2, charge: Some(3), x: 4 };

const SUPPORTED: &str = "atomic, bond, angle, molecular, charge or full";
const OTHER_STYLES: &str = "amoeba body bpm dielectric dipole dpd edpd electron ellipsoid hybrid line mdpd \
    mesont meso oxdna peri rheo smd sph sphere spin tdpd template tri wavepacket";

/// What the columns between the id and x mean in one style that has fitted every line so far.
struct Reading {
    style: Style,
    kinds: Vec<u32>,
    molecules: Vec<u64>,
    has_molecules: bool,
    has_charges: bool,
}

pub struct Atoms {
    /// The line of the heading.
    heading: u64,
    rows: Range<u64>,
    stated: Option<Style>,
    columns: usize,
    readings: Vec<Reading>,
    /// The first line whose type depends on the reading.
    disputed: Option<u64>,
    /// Whether all lines also fit `id type diameter density x y z`.
    may_be_spheres: bool,
    particles: Vec<Particle>,
    ids: Vec<Mention>,
    /// The first line with a z other than 0.
    pub off_plane: Option<u64>,
}

/// This rank's rows.
pub struct Share {
    pub particles: Vec<Particle>,
    pub ids: Vec<Mention>,
    pub molecules: Vec<u64>,
    pub has_charges: bool,
}

impl Atoms {
    /// Keeps only the given `rows`, but checks all, so that every rank comes to the same style.
    pub fn new(heading: &Line, rows: Range<u64>) -> Result<Self> {
        // Accelerated styles have a suffix, as in `full/kk`.
        let word = heading.comment.split(|c: char| !c.is_alphanumeric()).find(|word| !word.is_empty());
        let stated = match word.unwrap_or_default().to_lowercase().as_str() {
            "atomic" => Some(ATOMIC),
            "bond" | "angle" | "molecular" => Some(MOLECULAR),
            "charge" => Some(CHARGE),
            "full" => Some(FULL),
            other if OTHER_STYLES.split(' ').any(|style| style == other) => {
                return Err(heading.error(format_args!(
                    "the atom style {other} is not supported. Write the file as {SUPPORTED}"
                )));
            }
            _ => None,
        };
        Ok(Self {
            heading: heading.number,
            rows,
            stated,
            columns: 0,
            readings: Vec::new(),
            disputed: None,
            may_be_spheres: false,
            particles: Vec::new(),
            ids: Vec::new(),
            off_plane: None,
        })
    }

    pub fn read(&mut self, line: &Line, row: u64, header: &Header) -> Result<()> {
        if row == 0 {
            self.choose_styles(line, header)?;
        } else if line.words.len() != self.columns {
            let (found, wanted) = (line.words.len(), self.columns);
            return Err(line.error(format_args!(
                "this line has {found} columns, and the first of Atoms has {wanted}. Give all the same"
            )));
        }
        let style = self.readings[0].style;
        self.read_columns(line, row, &header.types[0]).map_err(|error| match self.stated {
            Some(_) => error,
            None => Error::input(format!(
                "{error}. The columns were taken for the style {}; if that is wrong, name one of {SUPPORTED} in line {}, as in `Atoms # full`",
                style.name, self.heading
            )),
        })
    }

    fn choose_styles(&mut self, line: &Line, header: &Header) -> Result<()> {
        self.columns = line.words.len();
        let styles = match self.stated {
            Some(style) => vec![style],
            None if header.has_topology() => vec![ATOMIC, MOLECULAR, FULL],
            None => vec![ATOMIC, MOLECULAR, CHARGE, FULL],
        };
        let fitting = styles.into_iter().filter(|style| [style.x + 3, style.x + 6].contains(&self.columns));
        let reading = |style| Reading {
            style,
            kinds: Vec::new(),
            molecules: Vec::new(),
            has_molecules: false,
            has_charges: false,
        };
        self.readings = fitting.map(reading).collect();
        let found = self.columns;
        match (self.readings.first(), self.stated) {
            (Some(reading), stated) => {
                self.may_be_spheres = stated.is_none() && reading.style == FULL && !header.has_topology();
                Ok(())
            }
            (None, Some(style)) => Err(line.error(format_args!(
                "this line has {found} columns, but the style in line {} has {}, or {} with image flags. Correct that comment",
                self.heading,
                style.x + 3,
                style.x + 6
            ))),
            (None, None) => Err(line.error(format_args!(
                "this line has {found} columns, which fits no supported atom style. Write the file as {SUPPORTED}"
            ))),
        }
    }

    fn read_columns(&mut self, line: &Line, row: u64, types: &Types) -> Result<()> {
        let (id, x, own) = (Mention::read(line, 0)?, self.readings[0].style.x, self.rows.contains(&row));
        let (mut kinds, mut refusal) = ([None; 2], None);
        self.readings.retain_mut(|reading| match reading.read(line, types, own) {
            Ok(kind) => {
                kinds = [Some(kind), kinds[0]];
                true
            }
            Err(error) => {
                refusal.get_or_insert(error);
                false
            }
        });
        match (kinds, refusal) {
            ([None, _], Some(error)) => return Err(error),
            ([Some(one), Some(other)], _) if one != other => drop(self.disputed.get_or_insert(line.number)),
            _ => {}
        }
        self.may_be_spheres = self.may_be_spheres
            && types.find(line.words[1]).is_some()
            && line.words[3].parse().is_ok_and(|density: f64| density > 0.0);

        let mut particle =
            Particle { id: row, position: line.reals(x, "a coordinate")?, ..Particle::default() };
        for (turns, column) in particle.image.iter_mut().zip(x + 3..self.columns) {
            *turns = line.whole(column, "an image flag")?;
        }
        if particle.position[2] != 0.0 {
            self.off_plane.get_or_insert(line.number);
        }
        if own {
            self.particles.push(particle);
            self.ids.push(id);
        }
        Ok(())
    }

    /// An error comes with its line. Styles with a density have no Masses.
    pub fn finish(mut self, has_masses: bool) -> std::result::Result<Share, (u64, String)> {
        if let (Some(line), 2) = (self.disputed, self.readings.len()) {
            let problem = format!(
                "the columns fit both `id molecule type x y z` and `id type charge x y z`, which give line {line} different types. Write `Atoms # molecular` or `Atoms # charge` here"
            );
            return Err((self.heading, problem));
        }
        if self.may_be_spheres && !has_masses {
            let problem = "the columns fit both `id molecule type charge x y z` and `id type diameter density x y z`. Write `Atoms # full` here if it is the first; spheres are not supported";
            return Err((self.heading, problem.to_owned()));
        }
        let Reading { kinds, molecules, has_molecules, has_charges, .. } = self.readings.swap_remove(0);
        self.particles.iter_mut().zip(kinds).for_each(|(particle, kind)| particle.kind = kind);
        let molecules = if has_molecules { molecules } else { Vec::new() };
        Ok(Share { particles: self.particles, ids: self.ids, molecules, has_charges })
    }
}

impl Reading {
    /// Returns the line's type.
    fn read(&mut self, line: &Line, types: &Types, own: bool) -> Result<u32> {
        let Style { molecule, kind, charge, .. } = self.style;
        let molecule = molecule.map_or(Ok(0), |column| line.whole(column, "the molecule id"))?;
        let kind = types.index(line, kind)?;
        self.has_charges |= charge.map_or(Ok(0.0), |column| line.real(column, "the charge"))? != 0.0;
        self.has_molecules |= molecule > 0;
        if own {
            self.kinds.push(kind);
            self.molecules.push(molecule);
        }
        Ok(kind)
    }
}
