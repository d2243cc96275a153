//! `vitrimd convert`: between H5MD, GSD and LAMMPS files.

use super::arguments::Files;
use super::terminal::counted;
use crate::domain::World;
use crate::error::Result;
use crate::io::convert::{Conversion, Converted};
use crate::simulation::require_memory;

/// The root does it all, so that the line also works in a job script that starts many ranks.
pub fn convert(world: &World, Files { input, output, frame, dimensions }: &Files) -> Result<()> {
    world.on_root(|| {
        let Converted { frames, system, bonds, angles } = world.alone(|world| {
            let (dimensions, require_memory) =
                (dimensions.map(usize::from), &|count| require_memory(world, count));
            Conversion { input, output, frame: *frame, dimensions, require_memory }.run(world)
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
