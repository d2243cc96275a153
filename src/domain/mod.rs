//! Ranks and the space that each one owns. The only code that calls MPI.

mod balance;
mod control_group;
mod cores;
mod cuts;
mod exhaustion;
mod memory;
mod neighbours;
mod node;
pub mod runtime;
mod shared_file;
mod subdomain;
mod time_spent;
mod world;

pub use cores::cores_for_this_rank;
pub use exhaustion::{HEADROOM, has_headroom, has_room_for, is_capped, out_of_memory};
pub use memory::{forget_peak_memory, memory_available, peak_memory};
pub use neighbours::{Neighbours, Traffic};
pub use node::{host_name, is_on_nfs};
pub use subdomain::{Subdomain, rank_grid};
pub use time_spent::nanoseconds_since;
pub use world::{Tally, World};

/// This rank's part of space, and its links to the ranks around it.
pub struct Domain<'a> {
    pub subdomain: Subdomain,
    pub neighbours: Neighbours<'a>,
}

impl<'a> Domain<'a> {
    /// No ghost and no migrating particle may come from farther than `reach`.
    pub fn new(world: &'a World, periodic_box: &crate::system::PeriodicBox, reach: f64) -> Self {
        let subdomain = Subdomain::new(periodic_box, world.size(), world.rank(), reach);
        Self { neighbours: Neighbours::new(world, subdomain.peers()), subdomain }
    }
}
