//! `vitrimd convert`: between H5MD, GSD and LAMMPS files.

use std::path::PathBuf;

use clap::Args;

use super::flags::Input;
use crate::domain::World;
use crate::error::Result;
use crate::io::convert::{Conversion, Converted};
use crate::simulation::require_memory;
use crate::wording::counted;

#[derive(Args)]
pub struct Files {
    /// The file to read, known by its content
    #[arg(value_name = "IN", value_parser = str::parse::<PathBuf>)]
    pub input: PathBuf,
    /// The file to write: .h5, .h5md or .gsd; or for LAMMPS .data, .lmp, .dump or .lammpstrj, with or without .gz
    #[arg(value_name = "OUT", value_parser = str::parse::<PathBuf>)]
    pub output: PathBuf,
    /// Only this frame, counted from 0, or from the end if negative [default: all; for a data file the last]
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    pub frame: Option<i64>,
    /// Override the input's; a LAMMPS file has 2 if every z and z velocity is 0
    #[arg(long, value_name = "2|3", value_parser = clap::value_parser!(u8).range(2..=3))]
    pub dimensions: Option<u8>,
    /// Add each frame's swap bonds, by this config's last stage, as bond types such as swap:A-B
    #[arg(long, value_name = "CONFIG")]
    pub swap_bonds: Option<PathBuf>,
    /// With --swap-bonds, give each site at most one bond, the strongest first
    #[arg(long, requires = "swap_bonds")]
    pub one_partner: bool,
    /// In GSD, list the sites of rigid bodies after the other particles, as HOOMD-blue does
    #[arg(long)]
    pub constituents: bool,
}

/// The root does it all, so that the line also works in a job script that starts many ranks.
pub fn convert(
    world: &World,
    Files { input, output, frame, dimensions, swap_bonds, one_partner, constituents }: &Files,
) -> Result<()> {
    let read = |config| super::read_config(world, &Input { config, set: Vec::new() });
    let config = swap_bonds.clone().map(read).transpose()?;
    world.on_root(|| {
        let Converted { frames, system, bonds, angles } = world.alone(|world| {
            let dimensions = dimensions.map(usize::from);
            let require_memory = &|count| require_memory(world, count);
            Conversion {
                input,
                output,
                frame: *frame,
                dimensions,
                swap_bonds: config.as_ref(),
                one_partner: *one_partner,
                constituents: *constituents,
                require_memory,
            }
            .run(world)
        })?;
        log::info!(
            "Wrote {}: {} of {}, {} and {}, in {} dimensions.",
            output.display(),
            counted(frames, "frame"),
            counted(system.particle_count, "particle"),
            counted(bonds, "bond"),
            counted(angles, "angle"),
            system.periodic_box.dimensions
        );
        Ok(())
    })
}
