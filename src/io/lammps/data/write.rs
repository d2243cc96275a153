//! Writing a data file that old and new versions of LAMMPS read.

use std::io::{self, Write};

use super::types::naming_comment;
use crate::error::Result;
use crate::io::lammps::bounds::{Bounds, Upright};
use crate::io::lammps::omissions::Omissions;
use crate::io::lammps::output::{Output, Reals};
use crate::io::lammps::{FAR_IMAGES, as_word, has_far_image};
use crate::io::series::{Moment, Sink};
use crate::system::{BondedGroup, Snapshot, Topology};

/// Takes one frame.
pub struct DataSink(pub Output);

impl Sink for DataSink {
    fn write_frame(&mut self, moment: &Moment) -> Result<()> {
        let mut omissions = Omissions::default();
        self.0.append(|out| write(out, moment, &mut omissions))?;
        omissions.warn("a LAMMPS data file cannot hold");
        Ok(())
    }

    fn finish(self: Box<Self>) -> Result<()> {
        Ok(())
    }
}

pub fn write(out: &mut dyn Write, moment: &Moment, omissions: &mut Omissions) -> io::Result<()> {
    let Snapshot { system, particles, topology } = &moment.snapshot;
    let molecules = &topology.molecules;
    let upright = Upright::new(&system.periodic_box);
    write_header(out, moment, Bounds::of(&upright.periodic_box))?;

    let mut masses = vec![None; system.types.len()];
    for particle in particles {
        omissions.note_if(
            *masses[particle.type_id as usize].get_or_insert(particle.mass) != particle.mass,
            "masses that differ within a type (each type has its first particle's; a dump keeps them all)",
        );
    }
    writeln!(out, "\nMasses\n")?;
    for ((mass, name), number) in masses.into_iter().zip(&system.types).zip(1..) {
        // OVITO names the type after this comment.
        writeln!(out, "{number}{} # {}", Reals([mass.unwrap_or(1.0)]), as_word(name))?;
    }

    let molecular = !(molecules.is_empty() && system.bond_types.is_empty() && system.angle_types.is_empty());
    writeln!(out, "\nAtoms # {}\n", if molecular { "molecular" } else { "atomic" })?;
    for (row, &particle) in particles.iter().enumerate() {
        let particle = upright.place(particle);
        omissions.note_if(has_far_image(&particle), FAR_IMAGES);
        write!(out, "{} ", topology.atom_id(row))?;
        if molecular {
            write!(out, "{} ", molecules.get(row).unwrap_or(&0))?;
        }
        let [a, b, c] = particle.image;
        writeln!(out, "{}{} {a} {b} {c}", particle.type_id + 1, Reals(particle.position))?;
    }
    if particles.iter().any(|particle| particle.velocity != [0.0; 3]) {
        writeln!(out, "\nVelocities\n")?;
        for (row, particle) in particles.iter().enumerate() {
            writeln!(out, "{}{}", topology.atom_id(row), Reals(particle.velocity))?;
        }
    }
    write_groups(out, "Bonds", &topology.bonds, topology)?;
    write_groups(out, "Angles", &topology.angles, topology)
}

fn write_header(out: &mut dyn Write, moment: &Moment, bounds: Bounds) -> io::Result<()> {
    let Snapshot { system, particles, topology } = &moment.snapshot;
    writeln!(out, "LAMMPS data file from vitrimd, timestep = {}\n", moment.step)?;
    let groups = [
        ("atom", particles.len(), &system.types),
        ("bond", topology.bonds.len(), &system.bond_types),
        ("angle", topology.angles.len(), &system.angle_types),
    ];
    for (noun, count, names) in groups.into_iter().filter(|(.., names)| !names.is_empty()) {
        writeln!(out, "{count} {noun}s\n{} {noun} types", names.len())?;
        for (name, number) in names.iter().zip(1usize..).filter(|(name, number)| **name != number.to_string())
        {
            writeln!(out, "{}", naming_comment(noun, number, name))?;
        }
    }
    writeln!(out)?;
    for ([low, high], axis) in bounds.limits.into_iter().zip(["x", "y", "z"]) {
        writeln!(out, "{low:?} {high:?} {axis}lo {axis}hi")?;
    }
    match bounds.tilts {
        [0.0, 0.0, 0.0] => Ok(()),
        [xy, xz, yz] => writeln!(out, "{xy:?} {xz:?} {yz:?} xy xz yz"),
    }
}

fn write_groups(
    out: &mut dyn Write,
    heading: &str,
    groups: &[BondedGroup],
    topology: &Topology,
) -> io::Result<()> {
    if !groups.is_empty() {
        writeln!(out, "\n{heading}\n")?;
    }
    for (group, id) in groups.iter().zip(1u64..) {
        write!(out, "{id} {}", group.type_id + 1)?;
        group.members().iter().try_for_each(|&row| write!(out, " {}", topology.atom_id(row as usize)))?;
        writeln!(out)?;
    }
    Ok(())
}
