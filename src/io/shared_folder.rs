//! The proof, before a run spends any time, that its ranks can write a file together.

use std::fs;
use std::path::Path;

use super::{hdf, is_litter_of, reserve_space, shared_draft_of};
use crate::domain::{World, host_name};
use crate::error::{Error, Result};

/// No stage's name starts with a dot.
const NAME: &str = ".write-test";

/// Far more than HDF5's own records take.
const SLACK: u64 = 64 << 10;

/// Writes a small file into the `folder` as a checkpoint is written, reads it back, and removes it.
/// The caller holds the folder's lock.
pub fn prove_shared(world: &World, folder: &Path) -> Result<()> {
    let path = shared_draft_of(world, &folder.join(NAME));
    // A full disk is left to the first result that meets it. A resume may yet make room, or need none.
    let has_room = world.is_root() && reserve_space(&path, SLACK + 8 * world.size() as u64).is_ok();
    let proven = if world.root_says(has_room) {
        require_visible(world, folder, &path).and_then(|()| write_and_read(world, folder, &path))
    } else {
        Ok(())
    };
    if world.is_root() {
        remove_tests(folder);
    }
    proven
}

fn require_visible(world: &World, folder: &Path, path: &Path) -> Result<()> {
    let unseen = |cause| {
        let problem = format!(
            "rank {} on {} cannot write the file that rank 0 has made in this folder: {cause}. \
             Give --out a folder on a file system that all nodes share",
            world.rank(),
            host_name()
        );
        Error::in_file(folder, problem)
    };
    world.agree(fs::File::options().write(true).open(path).map(drop).map_err(unseen))
}

fn write_and_read(world: &World, folder: &Path, path: &Path) -> Result<()> {
    let refused = |cause: hdf5::Error| {
        let problem = format!(
            "the ranks cannot write a file together in this folder, as each checkpoint needs: {cause}. \
             Give --out a folder on a file system that all nodes share, and that has locks"
        );
        Error::in_file(folder, problem)
    };
    let file = world.agree(hdf::parallel(world).create(world.name_for_mpi_io(path)).map_err(refused))?;
    // HDF5 crashes when it closes a file that it has failed to write, so the job ends without that.
    let attempt = |result: hdf5::Result<()>| {
        if let Err(error) = world.agree_or_abort(result.map_err(refused)) {
            remove_tests(folder);
            world.give_up(&error);
        }
    };
    let own = world.rank()..world.rank() + 1;
    let numbers: Vec<u64> = (1..=world.size() as u64).collect();
    let dataset = file.new_dataset::<u64>().shape(numbers.len()).create("ranks");
    let selection = hdf::block(std::slice::from_ref(&own));
    attempt(dataset.and_then(|dataset| hdf::write_together(&dataset, selection, &numbers[own])));
    attempt(file.flush());
    attempt(file.close());
    world.on_root(|| {
        let bytes = fs::read(path).map_err(|cause| Error::unreadable(path, cause))?;
        let written: &[u8] = bytemuck::cast_slice(&numbers);
        let is_whole = bytes.windows(written.len()).any(|found| found == written);
        if is_whole { Ok(()) } else { Err(refused("a rank's part was lost".into())) }
    })
}

/// Also those of jobs that were killed.
fn remove_tests(folder: &Path) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        if entry.file_name().to_str().is_some_and(|name| is_litter_of(NAME, name)) {
            drop(fs::remove_file(entry.path()));
        }
    }
}
