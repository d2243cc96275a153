//! From a file of one format to another, a frame at a time.

mod swap_bonds;

use std::cell::RefCell;
use std::collections::HashSet;
use std::fs::{self, File};
use std::path::Path;

use super::choices::Choices;
use super::lammps::{self, Layout, Upright};
use super::series::{Moment, Sink, Source};
use super::start::{Format, order};
use super::{gsd, h5md, publish};
use crate::config::Config;
use crate::domain::World;
use crate::error::{Error, Result};
use crate::system::{Particle, Snapshot, System};
use crate::wording::counted;

const UNSORTED: &str = "its atoms are not in the order of their ids, and the rows that are written follow it. \
    MDAnalysis sorts a data file's atoms by id, and would mix them up: give it a dump, or start the run with `order = \"id\"`";

/// The files and the options of one `convert` command.
#[derive(Clone, Copy)]
pub struct Conversion<'a> {
    pub input: &'a Path,
    pub output: &'a Path,
    /// Counted from 0, or from the end if negative. Without it, all that the output can hold.
    pub frame: Option<i64>,
    /// Overrides the input's.
    pub dimensions: Option<usize>,
    /// The config by which each frame's swap bonds are found and added.
    pub swap_bonds: Option<&'a Config>,
    /// Whether a site keeps only one of those bonds.
    pub one_partner: bool,
    /// Whether GSD lists the sites of rigid bodies as particles.
    pub constituents: bool,
    pub require_memory: &'a dyn Fn(u64) -> Result<()>,
}

/// How many frames were written, and what the file has of the last one.
pub struct Converted {
    pub frames: u64,
    pub system: System,
    pub bonds: u64,
    pub angles: u64,
}

#[derive(Clone, Copy)]
enum Target {
    Gsd,
    H5md,
    Lammps { layout: Layout, packed: bool },
}

impl Target {
    fn of(path: &Path) -> Result<Self> {
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        let (name, packed) = name.strip_suffix(".gz").map_or((&*name, false), |name| (name, true));
        match (name.rsplit_once('.').map(|(_, ending)| ending), packed) {
            (Some("gsd"), false) => Ok(Self::Gsd),
            (Some("h5" | "h5md"), false) => Ok(Self::H5md),
            (Some("data" | "lmp"), _) => Ok(Self::Lammps { layout: Layout::Data, packed }),
            (Some("dump" | "lammpstrj"), _) => Ok(Self::Lammps { layout: Layout::Dump, packed }),
            _ => Err(Error::in_file(
                path,
                "its ending names no format. End it in .h5, .h5md or .gsd; or for LAMMPS in .data, .lmp, .dump or .lammpstrj, with or without .gz",
            )),
        }
    }
}

impl Conversion<'_> {
    /// `world` has one rank. Whatever fails, no file is changed.
    pub fn run(self, world: &World) -> Result<Converted> {
        let Self { input, output, .. } = self;
        let target = Target::of(output)?;
        if self.swap_bonds.is_some() && matches!(target, Target::Lammps { layout: Layout::Dump, .. }) {
            return Err(Error::in_file(
                output,
                "a dump cannot hold the bonds of --swap-bonds. End it in .gsd",
            ));
        }
        if self.constituents && !matches!(target, Target::Gsd) {
            return Err(Error::in_file(output, "only GSD lists --constituents. End it in .gsd"));
        }
        if output.is_dir() {
            return Err(Error::in_file(output, "this is a folder. Name the file to write"));
        }
        if fs::canonicalize(output)
            .is_ok_and(|output| fs::canonicalize(input).is_ok_and(|input| input == output))
        {
            return Err(Error::in_file(output, "this is the input itself. Name another file to write"));
        }
        // A name of our own, since `OUT.part` could be the input, or another conversion's draft.
        let draft = output.with_added_extension(format!("{}.part", std::process::id()));
        File::create_new(&draft).map_err(|cause| Error::unwritable(output, cause).blame_input())?;
        let converted = self.write(world, target, &draft);
        converted.and_then(|converted| publish(&draft, output).map(|()| converted)).map_err(|error| {
            drop(fs::remove_file(&draft));
            Error {
                message: error.message.replace(&*draft.to_string_lossy(), &output.to_string_lossy()),
                ..error
            }
        })
    }

    fn warn_of_lost_bodies(self, target: Target, system: &System) {
        match target {
            Target::Lammps { .. } => {
                log::warn!("LAMMPS files get only the centres of bodies, without their orientations");
            }
            Target::Gsd if system.longest_arm() > 0.0 && !self.constituents => {
                log::info!("Bodies are written as their centres; --constituents adds their sites.");
            }
            _ => {}
        }
    }

    fn write(self, world: &World, target: Target, draft: &Path) -> Result<Converted> {
        let Self { input, frame, dimensions, require_memory, .. } = self;
        // Each frame may bring the same warnings again, or the same but for a number.
        let told = RefCell::new(HashSet::new());
        let warn = &|warning: String| {
            if told.borrow_mut().insert(warning.replace(|c: char| c.is_ascii_digit(), "")) {
                log::warn!("{warning}");
            }
        };
        let choices = Choices { dimensions, frame: frame.unwrap_or(-1), require_memory, warn };
        let mut source: Box<dyn Source> = match Format::of(input)? {
            Format::Gsd => Box::new(gsd::Frames::open(input, dimensions)?),
            Format::H5md => Box::new(h5md::Frames::open(world, input, choices)?),
            Format::Other => lammps::open(input, choices)?,
        };
        let chosen = choices.frame_among(input, source.count())?;
        let single = frame.is_some() || matches!(target, Target::Lammps { layout: Layout::Data, .. });
        let frames = if single { chosen..chosen + 1 } else { 0..source.count() };
        if self.swap_bonds.is_some() && matches!(target, Target::H5md) && frames.end - frames.start > 1 {
            let problem =
                "H5MD has one set of bonds for all frames. End it in .gsd, or choose one with --frame";
            return Err(Error::in_file(self.output, problem));
        }
        source.skip(frames.start)?;

        let mut sink: Box<dyn Sink> = match target {
            Target::Gsd => Box::new(gsd::Writer::create(draft)?.listing_constituents(self.constituents)),
            Target::H5md => Box::new(h5md::FrameSink::new(world, draft)),
            Target::Lammps { layout, packed } => {
                lammps::create(draft, layout, packed, !single && source.is_ever_tilted()?)?
            }
        };
        let mut converted = None;
        let mut most_crowded = 0;
        for index in frames.clone() {
            let shrunk = || Error::in_file(input, "it changed while it was read. Try again");
            let mut moment: Moment = source.next_frame()?.ok_or_else(shrunk)?;
            order::vet_ids(world, input, &moment.snapshot)?;
            if !matches!(target, Target::Lammps { .. }) && !order::is_by_id(world, &moment.snapshot) {
                choices.warn_of(input, UNSORTED);
            }
            admit(&mut moment.snapshot, target)
                .map_err(|problem| Error::in_file(input, format_args!("in frame {index}, {problem}")))?;
            if let Some(config) = self.swap_bonds {
                let crowded = swap_bonds::add(world, config, self.one_partner, &mut moment.snapshot)?;
                most_crowded = most_crowded.max(crowded);
            }
            if index == frames.start && moment.snapshot.system.bodies.is_some() {
                self.warn_of_lost_bodies(target, &moment.snapshot.system);
            }
            sink.write_frame(&moment)?;
            let Snapshot { system, topology, .. } = moment.snapshot;
            let keeps_groups = !matches!(target, Target::Lammps { layout: Layout::Dump, .. });
            let [bonds, angles] = [topology.bonds, topology.angles]
                .map(|groups| if keeps_groups { groups.len() as u64 } else { 0 });
            converted = Some(Converted { frames: index + 1 - frames.start, system, bonds, angles });
        }
        sink.finish()?;
        if most_crowded > 0 {
            log::warn!(
                "a frame has {} with several partners, as in the middle of a swap, and all of these bonds were written. For a network that is to be frozen, add --one-partner",
                counted(most_crowded as u64, "site")
            );
        }
        Ok(converted.expect("a frame was chosen"))
    }
}

/// Refuses what makes no sense, and wraps the particles outside the box. The others keep every bit.
fn admit(
    Snapshot { system, particles, topology }: &mut Snapshot,
    target: Target,
) -> std::result::Result<(), String> {
    let periodic_box = &system.periodic_box;
    let upright = matches!(target, Target::Lammps { .. }).then(|| Upright::new(periodic_box));
    for particle in particles {
        // The limits on masses are those of a run: a file may well be in kilograms.
        if !(particle.mass > 0.0 && particle.mass.is_finite()) {
            return Err(format!(
                "particle {} has the mass {}. It must be finite and above 0",
                particle.id, particle.mass
            ));
        }
        system.vet(&Particle { mass: 1.0, ..*particle })?;
        if periodic_box.fractions(particle.position).iter().any(|fraction| !(0.0..1.0).contains(fraction)) {
            periodic_box.admit(particle);
        }
        // Wrapping adds to the image flags, and so does setting the box upright.
        if let Some(flaw) =
            upright.as_ref().map_or(*particle, |upright| upright.place(*particle)).image_flaw()
        {
            return Err(format!("particle {}, once it is in the box that is written, {flaw}", particle.id));
        }
    }
    topology.groups().try_for_each(|group| system.vet_group(group))
}
