//! The Atoms section, whose columns depend on a style that the file need not name.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;

use super::header::Header;
use super::ids::Mention;
use super::regularity::Regularity;
use super::styles::{SPHERE, SUPPORTED, Stated, Style};
use super::types::Types;
use crate::error::{Error, Result};
use crate::io::lammps::lines::Line;
use crate::io::lammps::omissions::Omissions;
use crate::system::Particle;

const NAME_SUB_STYLES: &str =
    "Name the sub-styles in the order of `atom_style`, as in `Atoms # hybrid sphere bond`";

/// What a line says of an atom, besides its id and its position.
#[derive(Clone, Copy)]
struct Traits {
    type_id: u32,
    image: [i32; 3],
    molecule: u64,
    /// Only spheres have one of their own.
    mass: Option<f64>,
    density: Option<f64>,
}

/// What the columns mean in one style that has fitted every line so far.
struct Reading {
    style: Style,
    /// Of this rank's rows.
    traits: Vec<Traits>,
    /// Of all rows, to tell whether two readings come to the same.
    digest: DefaultHasher,
    has_molecules: bool,
    has_charges: bool,
    /// Only while several hybrids fit.
    spheres: Regularity,
}

/// What has been read of the Atoms section, for this rank's rows.
pub struct Atoms {
    /// The line of the heading.
    heading: u64,
    rows: Range<u64>,
    stated: Stated,
    columns: usize,
    readings: Vec<Reading>,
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
    /// Whether the particles have their masses already.
    pub are_spheres: bool,
    /// A warning, if the meaning of the columns had to be guessed.
    pub guess: Option<String>,
}

impl Atoms {
    /// Keeps only the given `rows`, but checks all, so that every rank comes to the same style.
    pub fn new(heading: &Line, rows: Range<u64>) -> Result<Self> {
        Ok(Self {
            heading: heading.number,
            rows,
            stated: Stated::read(heading)?,
            columns: 0,
            readings: Vec::new(),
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
            Stated::Known(_) => error,
            Stated::SomeHybrid => Error::input(format!("{error}. {NAME_SUB_STYLES}, in line {}", self.heading)),
            Stated::Nothing => Error::input(format!(
                "{error}. The columns were taken for the style {}; if that is wrong, name one of {SUPPORTED} in line {}, as in `Atoms # full`",
                style.name, self.heading
            )),
        })
    }

    /// Takes note that the velocities come with angular ones. Returns whether the style can have those.
    pub fn allow_spin(&mut self) -> bool {
        let spins = |reading: &Reading| reading.style.diameter.is_some();
        let allowed = self.readings.iter().any(spins);
        self.readings.retain(|reading| spins(reading) || !allowed);
        allowed
    }

    /// Takes note that the velocities come without angular ones, which LAMMPS writes for any hybrid with spheres.
    pub fn doubt_spheres(&mut self) {
        let is_point = |reading: &Reading| reading.style.diameter.is_none();
        if matches!(self.stated, Stated::SomeHybrid) && self.readings.iter().any(is_point) {
            self.readings.retain(is_point);
        }
    }

    fn choose_styles(&mut self, line: &Line, header: &Header) -> Result<()> {
        self.columns = line.words.len();
        let styles = self.stated.candidates(header.has_topology());
        let found = self.columns;
        let fitting = styles.iter().filter(|style| [style.width, style.width + 3].contains(&found));
        self.readings = fitting.copied().map(Reading::new).collect();
        if !self.readings.is_empty() {
            return Ok(());
        }
        let heading = self.heading;
        let width = styles[0].width;
        let problem = match self.stated {
            Stated::Known(_) => format!(
                "but the style in line {heading} has {width}, or {} with image flags. Correct that comment",
                width + 3
            ),
            Stated::SomeHybrid => format!("which fits no usual hybrid. {NAME_SUB_STYLES}, in line {heading}"),
            Stated::Nothing => format!("which fits no supported atom style. Write the file as {SUPPORTED}"),
        };
        Err(line.error(format_args!("this line has {found} columns, {problem}")))
    }

    fn read_columns(&mut self, line: &Line, row: u64, types: &Types) -> Result<()> {
        let id = Mention::read(line, 0)?;
        let own = self.rows.contains(&row);
        // Styles with equally many columns have x in the same one.
        let position = line.reals(self.readings[0].style.x, "a coordinate")?;
        let contested = self.readings.len() > 1;
        let mut refusal = None;
        self.readings.retain_mut(|reading| match reading.read(line, types) {
            Ok(traits) => {
                reading.keep(traits, own, contested);
                true
            }
            Err(error) => {
                refusal.get_or_insert(error);
                false
            }
        });
        if let Some(error) = refusal.filter(|_| self.readings.is_empty()) {
            return Err(error);
        }
        if position[2] != 0.0 {
            self.off_plane.get_or_insert(line.number);
        }
        if own {
            self.particles.push(Particle { id: row, position, ..Particle::default() });
            self.ids.push(id);
        }
        Ok(())
    }

    /// An error comes with its line.
    pub fn finish(
        mut self,
        masses: &HashMap<u32, f64>,
        omissions: &mut Omissions,
    ) -> std::result::Result<Share, (u64, String)> {
        let (Reading { style, traits, has_molecules, has_charges, .. }, is_guess) =
            self.settle(masses).map_err(|problem| (self.heading, problem))?;
        let guess = is_guess.then(|| {
            format!(
                "the columns fit several hybrids, and were read as `{}`, which gives each type the most regular \
                 spheres. {NAME_SUB_STYLES}, in line {}",
                style.columns(),
                self.heading
            )
        });
        for (particle, traits) in self.particles.iter_mut().zip(&traits) {
            *particle = Particle {
                type_id: traits.type_id,
                image: traits.image,
                mass: traits.mass.unwrap_or(1.0),
                ..*particle
            };
        }
        omissions.note_if(has_charges, "charges");
        omissions.note_if(style.dipole.is_some(), "dipoles");
        omissions.note_if(style.diameter.is_some(), "diameters (they give only the masses)");
        let molecules = traits.iter().filter(|_| has_molecules).map(|traits| traits.molecule).collect();
        Ok(Share {
            particles: self.particles,
            ids: self.ids,
            molecules,
            are_spheres: style.diameter.is_some(),
            guess,
        })
    }

    /// The one meaning that the whole file leaves to the columns, or else the likeliest, and whether it is that.
    fn settle(&mut self, masses: &HashMap<u32, f64>) -> std::result::Result<(Reading, bool), String> {
        let readings = &mut self.readings;
        match self.stated {
            // Spheres have no Masses.
            Stated::Nothing if !masses.is_empty() => readings.retain(|reading| reading.style != SPHERE),
            // A column of zeros is more likely the charges than the molecule ids.
            Stated::SomeHybrid if readings.iter().any(|reading| reading.has_molecules) => {
                readings.retain(|reading| reading.has_molecules || reading.style.molecule.is_none());
            }
            _ => {}
        }
        let digest = |reading: &Reading| reading.digest.finish();
        let agree =
            |readings: &[Reading]| readings.iter().all(|reading| digest(reading) == digest(&readings[0]));
        let is_guess = !agree(readings)
            && readings.iter().all(|reading| reading.style.is_hybrid() && reading.style.diameter.is_some());
        if is_guess {
            // A column of zeros is more likely the charges than the diameters.
            let score = |reading: &Reading| {
                (reading.spheres.score(), !reading.has_charges, reading.spheres.have(masses))
            };
            let best = readings.iter().map(score).max();
            readings.retain(|reading| Some(score(reading)) == best);
        }
        if !readings.is_empty() && agree(readings) {
            return Ok((readings.swap_remove(0), is_guess));
        }
        Err(match readings.last().map(|reading| reading.style) {
            Some(style) if style.is_hybrid() => {
                format!("the columns fit several hybrids, which differ in molecules, masses or images. {NAME_SUB_STYLES}")
            }
            Some(SPHERE) => "the columns fit both `id molecule type charge x y z` and `id type diameter density x y z`. Write `Atoms # full` or `Atoms # sphere` here".to_owned(),
            Some(_) => "the columns fit both `id molecule type x y z` and `id type charge x y z`, which give some atoms different types. Write `Atoms # molecular` or `Atoms # charge` here".to_owned(),
            None => "the columns fit only `id type diameter density x y z`, but spheres have no Masses. Name the style here, as in `Atoms # full` or `Atoms # sphere`".to_owned(),
        })
    }
}

impl Reading {
    fn new(style: Style) -> Self {
        Self {
            style,
            traits: Vec::new(),
            digest: DefaultHasher::new(),
            has_molecules: false,
            has_charges: false,
            spheres: Regularity::default(),
        }
    }

    fn read(&mut self, line: &Line, types: &Types) -> Result<Traits> {
        let Style { molecule, type_id, charge, diameter, width, .. } = self.style;
        let molecule = molecule.map_or(Ok(0), |column| line.whole(column, "the molecule id"))?;
        let type_id = types.index(line, type_id)?;
        self.has_charges |= charge.map_or(Ok(0.0), |column| line.real(column, "the charge"))? != 0.0;
        self.has_molecules |= molecule > 0;
        let mass = diameter.map(|column| mass_of_sphere(line, column)).transpose()?;
        let density = diameter.map(|column| line.real(column + 1, "the density")).transpose()?;
        let mut image = [0; 3];
        for (turns, column) in image.iter_mut().zip(width..line.words.len()) {
            *turns = line.image_flag(column)?;
        }
        Ok(Traits { type_id, image, molecule, mass, density })
    }

    fn keep(&mut self, traits: Traits, own: bool, contested: bool) {
        if contested {
            // Where `molecular` and `charge` give the same types, the first is taken.
            let molecule = self.style.is_hybrid().then_some(traits.molecule);
            (traits.type_id, traits.image, molecule, traits.mass.map(f64::to_bits)).hash(&mut self.digest);
            if let Some((mass, density)) = traits.mass.zip(traits.density) {
                self.spheres.add(traits.type_id, mass, density);
            }
        }
        if own {
            self.traits.push(traits);
        }
    }
}

/// From the diameter in this `column` and the density after it. As in LAMMPS, it is that of a ball
/// also in two dimensions, and the density of a point is its mass.
fn mass_of_sphere(line: &Line, column: usize) -> Result<f64> {
    let (diameter, density) = (line.real(column, "the diameter")?, line.real(column + 1, "the density")?);
    if diameter < 0.0 {
        return Err(line.must_be(column, "the diameter", "0 or more"));
    }
    if density <= 0.0 {
        return Err(line.must_be(column + 1, "the density", "above 0"));
    }
    Ok(if diameter == 0.0 { density } else { density * std::f64::consts::FRAC_PI_6 * diameter.powi(3) })
}
