//! Choosing the back end.

use crate::backend::{Backend, Cpu, Cuda};
use crate::domain::{HEADROOM, World, cores_for_this_rank, has_room_for, runtime};
use crate::error::{Error, Result};

/// What computes the forces. The results have the same bits on each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Device {
    /// A GPU for each rank if all have one that works, and else the CPU.
    #[default]
    Auto,
    /// The CPU, with vector instructions and threads.
    Cpu,
    /// A GPU for each rank, or an error that says why not.
    Cuda,
}

/// The stack that Rust gives a thread, and that for its signals.
const THREAD_BYTES: usize = (2 << 20) + (64 << 10);

/// Returns the threads that are `wanted`, or else this rank's share of the cores. One, if MPI allows no more.
pub fn threads(world: &World, wanted: Option<u16>) -> usize {
    let threads = wanted.map_or_else(|| cores_for_this_rank(world), usize::from);
    if threads > 1 && !runtime::allows_threads() {
        log::warn!(
            "this MPI does not grant MPI_THREAD_FUNNELED, so each rank takes 1 thread and not {threads}. \
             Start a rank for each core, or load an MPI that was built for threads"
        );
        return 1;
    }
    threads
}

/// All ranks take a GPU, or none does.
pub fn choose_backend(
    world: &World,
    device: Device,
    wanted_threads: Option<u16>,
) -> Result<Box<dyn Backend>> {
    let threads = threads(world, wanted_threads);
    // A thread that gets its stack and nothing more would abort the process.
    world.agree(if has_room_for((threads - 1) * THREAD_BYTES + HEADROOM) {
        Ok(())
    } else {
        Err(Error::run(format!(
            "out of memory for the stacks of {threads} threads. Lower --threads, or raise `ulimit -v` or `ulimit -d`"
        )))
    })?;
    if device != Device::Cpu {
        let (_, index_on_node) = world.on_this_node(0);
        let opened = Cuda::new(index_on_node, threads);
        // Those without a GPU must not take the others, who are still compiling, to be stuck.
        world.any(opened.is_err());
        let on_rank = |error: Error| Error { message: format!("on rank {}, {error}", world.rank()), ..error };
        match world.agree(if world.is_root() { opened } else { opened.map_err(on_rank) }) {
            Ok(cuda) => return Ok(Box::new(cuda)),
            Err(error) if device == Device::Cuda => return Err(error),
            // Only the first sentence: the advice that follows is for those who asked for a GPU.
            Err(error) => log::info!("No GPU is used: {}", error.message.split(". ").next().unwrap_or("")),
        }
    }
    Ok(Box::new(world.agree(Cpu::new(threads))?))
}
