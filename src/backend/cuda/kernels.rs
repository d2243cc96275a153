//! Each kernel's signature, stated once. It gives a typed way to launch the kernel, and an
//! assertion that stops the compilation if the source in `cuda/` disagrees.

use std::rc::Rc;

use super::abi::{
    Arrays, Bins, Bodies, BondedTable, Grids, Lists, Neighbourhood, Shared, SiteEntry, Source, Status, Step,
    Subdomain, Vector4,
};
use super::compiler::Compiler;
use super::driver::{Device, Function, Module, Stream};
use super::memory::{In, Out};
use crate::backend::cell_grid::CellGrid;
use crate::backend::{Affine, Contact};
use crate::error::Result;
use crate::system::{GroupEntry, Particle};

const SAME_TYPE: &str = "template <class A, class B> constexpr bool SAME_TYPE = false;\n\
                         template <class A> constexpr bool SAME_TYPE<A, A> = true;\n";

macro_rules! program {
    ($program:ident from $file:literal { $($kernel:ident($($argument:ident: $type:ty),*);)* }) => {
        pub struct $program {
            $($kernel: Function,)*
            _module: Module,
        }

        #[allow(clippy::too_many_arguments, reason = "they are the kernels' own")]
        impl $program {
            pub fn source() -> String {
                let mut source = format!("#include \"{}\"\n{SAME_TYPE}", $file);
                $(
                    $(source += &<$type>::assertions();)*
                    let (name, types) = (stringify!($kernel), [$(<$type>::name()),*].join(", "));
                    source += &format!("static_assert(SAME_TYPE<decltype({name}), void({types})>, \"{name}\");\n");
                )*
                source
            }

            /// `model` is the text of `model.cuh`.
            pub fn build(device: &Rc<Device>, compiler: &Compiler, model: &str) -> Result<Self> {
                let cubin = compiler.compile(&Self::source(), model)?;
                log::debug!("NVRTC compiled {}: {}", $file, cubin.log);
                let module = Module::load(device, &cubin)?;
                Ok(Self { $($kernel: module.function(stringify!($kernel))?,)* _module: module })
            }

            $(pub fn $kernel(&self, stream: &Stream, threads: usize, $(mut $argument: $type),*) -> Result<()> {
                // SAFETY: `self` holds the module, which compiled only because these are the types.
                unsafe { self.$kernel.launch(stream, threads, &mut [$((&raw mut $argument).cast()),*]) }
            })*
        }
    };
}

program!(ParticleKernels from "particles.cu" {
    advance(count: u32, arrays: Arrays, step: Step, grids: Grids, status: Out<Status>);
    close_step(count: u32, arrays: Arrays, kick: f64, grids: Grids, status: Out<Status>);
    add_external_forces(count: u32, arrays: Arrays, external_forces: In<Vector4>);
    make_sites(count: u32, particles: Out<Particle>, bodies: Bodies, grids: Grids, next: Out<u32>,
        firsts: Out<u32>);
    bind_sites(count: u32, particles: u32, points: In<Particle>, firsts: In<u32>, bins: Bins, bodies: Bodies);
    gather_bodies(count: u32, arrays: Arrays, bodies: Bodies, grids: Grids, sample: u32, status: Out<Status>);
    turn_bodies(count: u32, arrays: Arrays, bodies: Bodies, step: Step, grids: Grids, flat: u32,
        status: Out<Status>);
    close_bodies(count: u32, bodies: Bodies, kick: f64, grids: Grids, status: Out<Status>);
    scan_blocks(count: u32, values: Out<u32>, totals: Out<u32>);
    add_block_starts(count: u32, values: Out<u32>, starts: In<u32>);
    collect_particles(count: u32, arrays: Arrays, records: In<Particle>, collected: Out<Particle>);
    route_migrants(count: u32, particles: Out<Particle>, subdomain: Subdomain, bins: Bins);
    pack_migrants(count: u32, particles: Out<Particle>, bins: Bins, leaving: Out<Particle>);
    route_ghosts(count: u32, positions: In<Vector4>, subdomain: Subdomain, depths: In<f64>, next: Out<u32>,
        sources: Out<Source>);
    pack_ghosts(count: u32, sources: In<Source>, subdomain: Subdomain, positions: Out<Vector4>, owned: u32,
        images: u32, outgoing: Out<Vector4>);
    bin_particles(count: u32, particles: In<Particle>, subdomain: Subdomain, radius: f64, grid: CellGrid,
        bins: Bins);
    store_particles(count: u32, particles: In<Particle>, bins: Bins, records: Out<Particle>, arrays: Arrays);
    bin_sites(count: u32, positions: In<Vector4>, grid: CellGrid, bins: Bins);
    sort_sites(count: u32, positions: In<Vector4>, bins: Bins, sorted: Out<Vector4>, sites: Out<u32>);
    route_entries(count: u32, starts: In<u32>, entries: Out<GroupEntry>, bins: Bins,
        leaving: Out<GroupEntry>);
    index_sites(first: u32, end: u32, bonded: BondedTable);
    bin_entries(count: u32, bonded: BondedTable, bins: Bins);
    sort_entries(count: u32, entries: In<GroupEntry>, bins: Bins, sorted: Out<GroupEntry>);
    describe_ghosts(count: u32, sources: In<Source>, bonded: BondedTable);
    find_members(bonded: BondedTable, positions: In<Vector4>, reach: f64, site_entries: Out<SiteEntry>, status: Out<Status>);
    build_lists(lists: Lists, bonded: BondedTable, grid: CellGrid, starts: In<u32>, sorted: In<Vector4>, sites: In<u32>,
        status: Out<Status>);
    find_contacts(lists: Lists, bonded: BondedTable, room: u32, contacts: Out<Contact>, found: Out<u32>);
    prune_lists(lists: Lists, records: In<Particle>, since: Affine, status: Out<Status>);
});

program!(ForceKernels from "forces.cu" {
    sum_bond_orders(first: u32, end: u32, around: Neighbourhood);
    plain_forces(first: u32, end: u32, around: Neighbourhood, grids: Grids, forces: Out<Vector4>,
        status: Out<Status>);
    sampled_forces(first: u32, end: u32, around: Neighbourhood, grids: Grids, forces: Out<Vector4>,
        status: Out<Status>);
});
