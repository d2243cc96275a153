//! The twins of the structures in `cuda/`, where their fields are explained.

use bytemuck::{Pod, Zeroable};

use super::memory::{In, Out};
use crate::backend::cell_grid::CellGrid;
use crate::backend::{Advance, Affine, Bath, Contact, Fault, Flow, Sums};
use crate::domain;
use crate::numeric::exact::{Grid, GridUnit};
use crate::potential::ForceField;
use crate::system::{GroupEntry, Particle, Vector};

/// A type that kernels know too.
pub trait Shared {
    /// Returns its name in CUDA.
    fn name() -> String;
    /// Returns CUDA assertions that it is laid out as it is here.
    fn assertions() -> String;
}

impl<T: Shared> Shared for In<T> {
    fn name() -> String {
        format!("const {}*", T::name())
    }

    fn assertions() -> String {
        T::assertions()
    }
}

impl<T: Shared> Shared for Out<T> {
    fn name() -> String {
        format!("{}*", T::name())
    }

    fn assertions() -> String {
        T::assertions()
    }
}

macro_rules! shared {
    ($($rust:ty = $cuda:literal),*) => {$(
        impl Shared for $rust {
            fn name() -> String {
                $cuda.to_owned()
            }

            fn assertions() -> String {
                format!("static_assert(sizeof({}) == {}, \"size\");\n", $cuda, size_of::<Self>())
            }
        }
    )*};
}

shared!(u32 = "u32", f64 = "double", Particle = "Particle", CellGrid = "CellGrid");
shared!(
    Vector4 = "Vector4",
    Arrays = "Arrays",
    Status = "Status",
    Grids = "Grids",
    Step = "Step",
    Bins = "Bins"
);
shared!(
    GroupEntry = "GroupEntry",
    SiteEntry = "SiteEntry",
    BondedTable = "BondedTable",
    Contact = "Contact",
    Bodies = "Bodies",
    Affine = "Affine"
);
shared!(Subdomain = "Subdomain", Source = "Source", Lists = "Lists", Neighbourhood = "Neighbourhood");

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Vector4(pub Vector, pub f64);

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Source(u64);

#[derive(Clone, Copy)]
#[repr(C)]
pub struct Arrays {
    pub position: Out<Vector4>,
    pub velocity: Out<Vector4>,
    pub force: Out<Vector4>,
    pub id: Out<u64>,
    pub mass: Out<f64>,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Status {
    pub longest_move: f64,
    pub longest_swing: f64,
    fault: u64,
    pub displacement: f64,
    pub longest_row: [u32; 2],
    pub misses_member: u64,
    pub sums: [[i64; 2]; size_of::<Sums>() / size_of::<i128>()],
}

impl Status {
    /// Decodes the least fault that a kernel has reported.
    pub fn fault(&self) -> Option<Fault> {
        (self.fault != 0).then_some(Fault { id: !self.fault / 2, too_fast: !self.fault % 2 == 1 })
    }

    /// Joins the coarse and the fine part of each sum.
    pub fn sums(&self) -> Sums {
        bytemuck::cast(
            self.sums.map(|[coarse, fine]| (i128::from(coarse) << GridUnit::FINE_BITS) + i128::from(fine)),
        )
    }
}

#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct Grids {
    position_rounder: f64,
    force_rounder: f64,
    coarse_rounder: f64,
    fine_rounder: f64,
    force_limit_squared: f64,
    largest_term: f64,
}

impl Grids {
    pub fn new(field: &ForceField, position_grid: Grid) -> Self {
        Self {
            position_rounder: position_grid.rounder(),
            force_rounder: field.force_grid.rounder(),
            coarse_rounder: field.grid_unit.coarse.rounder(),
            fine_rounder: field.grid_unit.fine.rounder(),
            force_limit_squared: field.force_grid.limit().powi(2),
            largest_term: field.grid_unit.largest_term(),
        }
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct TypePair {
    pub cutoff: [f64; 2],
    pub bonded_squared: [f64; 2],
    /// Where its pair terms begin in the header's `pair_layers`.
    pub first_layer: i32,
    pub swap_term: i32,
}

#[derive(Clone, Copy)]
#[repr(C)]
pub struct TypeTable {
    pub pairs: In<TypePair>,
    pub count: u64,
}

#[derive(Clone, Copy)]
#[repr(C)]
pub struct NeighbourRows {
    pub entries: Out<u32>,
    pub wide_length: Out<u32>,
    pub tight_length: Out<u32>,
    pub pitch: u32,
    pub capacity: u32,
}

#[derive(Clone, Copy)]
#[repr(C)]
pub struct Neighbourhood {
    pub positions: In<Vector4>,
    pub types: TypeTable,
    pub rows: [NeighbourRows; 2],
    pub order_sums: Out<f64>,
    pub entry_starts: In<u32>,
    pub site_entries: In<SiteEntry>,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct SiteEntry([u32; 4]);

#[derive(Clone, Copy)]
#[repr(C)]
pub struct BondedTable {
    pub starts: In<u32>,
    pub entries: In<GroupEntry>,
    pub excluding: In<u32>,
    pub owned_ids: In<u64>,
    pub identities: Out<u64>,
    pub heads: Out<u32>,
    pub next: Out<u32>,
    pub bucket_mask: u32,
    pub owned: u32,
    pub width: u32,
    pub has_exclusions: u32,
    pub has_bodies: u64,
}

#[derive(Clone, Copy)]
#[repr(C)]
pub struct Bodies {
    pub shape_starts: In<u32>,
    pub shapes: In<Vector4>,
    pub first_sites: Out<u32>,
    pub site_slots: Out<u32>,
    pub records: Out<Particle>,
    pub torques: Out<Vector4>,
}

#[derive(Clone, Copy)]
#[repr(C)]
pub struct Lists {
    pub positions: In<Vector4>,
    pub types: TypeTable,
    pub rows: [NeighbourRows; 2],
    pub skin: f64,
    pub owned: u32,
    pub sites: u32,
}

#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct Step {
    closing_kick: f64,
    dt: f64,
    move_limit: f64,
    scale: f64,
    drag: f64,
    impulse: [f64; 3],
    rotation_drag: f64,
    rotation_impulse: f64,
    number: u64,
    key: [u32; 2],
    flows: u64,
    flow: Flow,
}

impl From<&Advance> for Step {
    fn from(&Advance { closing_kick, bath, dt, move_limit, flow, .. }: &Advance) -> Self {
        let flows = flow.is_some().into();
        let flow = flow.unwrap_or_default();
        let plain = Self { closing_kick, dt, move_limit, flows, flow, ..Self::default() };
        match bath {
            Bath::Scale(scale) => Self { scale, ..plain },
            Bath::Langevin(noise) => Self {
                drag: noise.drag,
                impulse: noise.impulse,
                rotation_drag: noise.rotation_drag,
                rotation_impulse: noise.rotation_impulse,
                number: noise.step,
                key: noise.key.0.map(|word| word as u32),
                ..plain
            },
        }
    }
}

#[derive(Clone, Copy)]
#[repr(C)]
pub struct Bins {
    pub starts: Out<u32>,
    pub tickets: Out<u64>,
}

#[derive(Clone, Copy)]
#[repr(C)]
struct Axis {
    cuts: In<f64>,
    per_length: f64,
    slabs: i32,
    own: i32,
    near_count: i32,
    unused: i32,
}

#[derive(Clone, Copy)]
#[repr(C)]
pub struct Subdomain {
    edges: [Vector; 3],
    origin: Vector,
    axes: [Axis; 3],
}

impl Subdomain {
    pub fn new(domain::Subdomain { periodic_box, axes }: &domain::Subdomain, cuts: [In<f64>; 3]) -> Self {
        let axes = [0, 1, 2].map(|index| {
            let axis = &axes[index];
            Axis {
                cuts: cuts[index],
                per_length: axis.per_length,
                slabs: axis.cuts.slabs() as i32,
                own: axis.own as i32,
                near_count: axis.near.len() as i32,
                unused: 0,
            }
        });
        Self { edges: periodic_box.edges, origin: periodic_box.origin, axes }
    }
}
