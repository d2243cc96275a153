//! The atom styles: what the columns of the Atoms section mean.

use crate::error::Result;
use crate::io::lammps::lines::Line;

pub const SUPPORTED: &str = "atomic, bond, angle, molecular, charge, full, sphere or hybrid";
const OTHER_STYLES: &str = "amoeba body bpm dielectric dipole dpd edpd electron ellipsoid line mdpd \
    mesont meso oxdna peri rheo smd sph spin tdpd template tri wavepacket";

/// Columns, from 0. The id comes first, and any image flags last.
#[derive(Clone, Copy, PartialEq)]
pub struct Style {
    pub name: &'static str,
    pub type_id: usize,
    pub x: usize,
    pub molecule: Option<usize>,
    pub charge: Option<usize>,
    /// The density follows it.
    pub diameter: Option<usize>,
    /// The first of three.
    pub dipole: Option<usize>,
    /// The count of columns without image flags.
    pub width: usize,
}

const ATOMIC: Style = Style {
    name: "atomic",
    type_id: 1,
    x: 2,
    molecule: None,
    charge: None,
    diameter: None,
    dipole: None,
    width: 5,
};
const MOLECULAR: Style = Style { name: "molecular", molecule: Some(1), type_id: 2, x: 3, width: 6, ..ATOMIC };
const CHARGE: Style = Style { name: "charge", charge: Some(2), x: 3, width: 6, ..ATOMIC };
const FULL: Style = Style { name: "full", charge: Some(3), x: 4, width: 7, ..MOLECULAR };
pub const SPHERE: Style = Style { name: "sphere", diameter: Some(2), x: 4, width: 7, ..ATOMIC };
/// Before its sub-styles add their columns.
const HYBRID: Style = Style { name: "hybrid", ..ATOMIC };

#[derive(Clone, Copy)]
enum Property {
    Molecule,
    Charge,
    Size,
    Dipole,
}

impl Style {
    pub fn is_hybrid(&self) -> bool {
        self.name == HYBRID.name
    }

    /// Names the columns of a hybrid, as in `id type x y z molecule`.
    pub fn columns(&self) -> String {
        let mut added =
            [(self.molecule, " molecule"), (self.charge, " charge"), (self.diameter, " diameter density")];
        added.sort_unstable();
        let names = added.into_iter().filter_map(|(column, name)| column.map(|_| name));
        std::iter::once("id type x y z").chain(names).collect()
    }

    /// What two sub-styles share is listed once, but older programs write it again: they `repeat`.
    fn with(mut self, property: Property, repeat: bool) -> Self {
        let (column, width) = match property {
            Property::Molecule => (&mut self.molecule, 1),
            Property::Charge => (&mut self.charge, 1),
            Property::Size => (&mut self.diameter, 2),
            Property::Dipole => (&mut self.dipole, 3),
        };
        if column.is_none() || repeat {
            column.get_or_insert(self.width);
            self.width += width;
        }
        self
    }
}

/// What the comment of the heading `Atoms` says.
#[derive(Clone)]
pub enum Stated {
    Nothing,
    /// `write_data` does not name the sub-styles.
    SomeHybrid,
    /// The style, in each of the forms that it has had.
    Known(Vec<Style>),
}

impl Stated {
    pub fn read(heading: &Line) -> Result<Self> {
        let comment = heading.comment.to_lowercase();
        // Accelerated styles have a suffix, as in `full/kk`.
        let mut words = comment.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
        let refuse_other = |word: &str| {
            if OTHER_STYLES.split(' ').any(|style| style == word) {
                let problem =
                    format!("the atom style {word} is not supported. Write the file as {SUPPORTED}");
                return Err(heading.error(problem));
            }
            Ok(())
        };
        let style = match words.next().unwrap_or_default() {
            "atomic" => ATOMIC,
            "bond" | "angle" | "molecular" => MOLECULAR,
            "charge" => CHARGE,
            "full" => FULL,
            "sphere" => SPHERE,
            "hybrid" => {
                let mut properties = Vec::new();
                for word in words {
                    match word {
                        "bond" | "angle" | "molecular" => properties.push(Property::Molecule),
                        "charge" => properties.push(Property::Charge),
                        "full" => properties.extend([Property::Molecule, Property::Charge]),
                        "sphere" => properties.push(Property::Size),
                        "dipole" => properties.extend([Property::Charge, Property::Dipole]),
                        other => refuse_other(other)?,
                    }
                }
                let form = |repeat| properties.iter().fold(HYBRID, |style, &next| style.with(next, repeat));
                return Ok(if properties.is_empty() {
                    Self::SomeHybrid
                } else {
                    Self::Known(vec![form(false), form(true)])
                });
            }
            other => return refuse_other(other).map(|()| Self::Nothing),
        };
        Ok(Self::Known(vec![style]))
    }

    /// Returns the styles that the file may have, the likeliest first. Topology needs molecule ids.
    pub fn candidates(&self, has_topology: bool) -> Vec<Style> {
        let mut styles = match self {
            Self::Known(forms) => forms.clone(),
            Self::Nothing if has_topology => vec![ATOMIC, MOLECULAR, FULL],
            Self::Nothing => vec![ATOMIC, MOLECULAR, CHARGE, FULL, SPHERE],
            Self::SomeHybrid => {
                let all = hybrids_from(HYBRID).into_iter();
                all.filter(|style| style.molecule.is_some() || !has_topology).collect()
            }
        };
        styles.dedup();
        styles
    }
}

/// This one, and all that add molecule ids, charges or sizes to it in any order.
fn hybrids_from(style: Style) -> Vec<Style> {
    let longer = [Property::Molecule, Property::Charge, Property::Size].map(|next| style.with(next, false));
    std::iter::once(style)
        .chain(longer.into_iter().filter(|next| *next != style).flat_map(hybrids_from))
        .collect()
}
