//! Writing a `custom` dump for OVITO, `MDAnalysis` and LAMMPS's `read_dump`.

use std::io::{self, Write};

use crate::error::Result;
use crate::io::lammps::bounds::{Bounds, Upright};
use crate::io::lammps::omissions::Omissions;
use crate::io::lammps::output::{Output, Reals};
use crate::io::lammps::{FAR_IMAGES, as_word, has_far_image};
use crate::io::series::{Moment, Sink};
use crate::system::{Particle, Snapshot};

/// A new dump as a sink of frames.
pub struct DumpSink {
    output: Output,
    /// LAMMPS wants all frames of a dump to be triclinic, or none.
    triclinic: bool,
    omissions: Omissions,
}

impl DumpSink {
    pub fn new(output: Output, triclinic: bool) -> Self {
        Self { output, triclinic, omissions: Omissions::default() }
    }
}

impl Sink for DumpSink {
    fn write_frame(&mut self, moment: &Moment) -> Result<()> {
        self.output.append(|out| write(out, moment, self.triclinic, &mut self.omissions))
    }

    fn finish(self: Box<Self>) -> Result<()> {
        self.omissions.warn("a LAMMPS dump cannot hold");
        Ok(())
    }
}

pub fn write(
    out: &mut dyn Write,
    moment: &Moment,
    triclinic: bool,
    omissions: &mut Omissions,
) -> io::Result<()> {
    let Snapshot { system, particles, topology } = &moment.snapshot;
    let words: Vec<String> = system.types.iter().map(|name| as_word(name)).collect();
    omissions.note_if(!topology.bonds.is_empty(), "bonds");
    omissions.note_if(!topology.angles.is_empty(), "angles");
    // MDAnalysis cannot read a dump that has ITEM: TIME.
    omissions.note_if(moment.time.is_some_and(|time| time != 0.0), "times (it has the steps)");
    omissions.note_if(words != system.types, "type names that are not one word (they get _)");

    let upright = Upright::new(&system.periodic_box);
    writeln!(out, "ITEM: TIMESTEP\n{}\nITEM: NUMBER OF ATOMS\n{}", moment.step, particles.len())?;
    write_bounds(out, Bounds::of(&upright.periodic_box), triclinic)?;
    let named = words.iter().zip(1usize..).any(|(word, number)| *word != number.to_string());
    let molecule = if topology.molecules.is_empty() { "" } else { " mol" };
    let element = if named { " element" } else { "" };
    writeln!(out, "ITEM: ATOMS id{molecule} type{element} mass x y z ix iy iz vx vy vz")?;
    for (row, &particle) in particles.iter().enumerate() {
        let particle = upright.place(particle);
        omissions.note_if(has_far_image(&particle), FAR_IMAGES);
        let Particle { position, velocity, mass, image: [a, b, c], type_id, .. } = particle;
        write!(out, "{}", topology.atom_id(row))?;
        if let Some(molecule) = topology.molecules.get(row) {
            write!(out, " {molecule}")?;
        }
        write!(out, " {}", type_id + 1)?;
        if named {
            write!(out, " {}", words[type_id as usize])?;
        }
        writeln!(out, "{}{} {a} {b} {c}{}", Reals([mass]), Reals(position), Reals(velocity))?;
    }
    Ok(())
}

fn write_bounds(out: &mut dyn Write, bounds: Bounds, triclinic: bool) -> io::Result<()> {
    let tilted = triclinic || bounds.tilts != [0.0; 3];
    writeln!(out, "ITEM: BOX BOUNDS {}pp pp pp", if tilted { "xy xz yz " } else { "" })?;
    for ((limits, overhang), tilt) in bounds.limits.into_iter().zip(bounds.overhang()).zip(bounds.tilts) {
        write!(out, "{:?} {:?}", limits[0] + overhang[0], limits[1] + overhang[1])?;
        if tilted {
            write!(out, " {tilt:?}")?;
        }
        writeln!(out)?;
    }
    Ok(())
}
