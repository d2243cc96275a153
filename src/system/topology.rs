//! Permanent bonds, angles and molecules.

use bytemuck::{Pod, Zeroable};

/// A bond, or an angle with its vertex in the middle.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct BondedGroup {
    ids: [u64; 3],
    size: u32,
    /// The index of its bond type or angle type.
    pub type_id: u32,
}

impl BondedGroup {
    /// Makes a bond from the ids of two particles, or an angle from those of three.
    pub fn new(type_id: u32, members: &[u64]) -> Self {
        let mut ids = [0; 3];
        ids[..members.len()].copy_from_slice(members);
        Self { ids, size: members.len() as u32, type_id }
    }

    /// Returns the ids of its particles.
    pub fn members(&self) -> &[u64] {
        &self.ids[..self.size as usize]
    }

    /// Returns the entry that each member carries.
    pub fn entries(&self) -> impl Iterator<Item = GroupEntry> + use<> {
        let Self { ids: [a, b, c], type_id, .. } = *self;
        let is_bond = self.size == 2;
        let views = if is_bond {
            [(a, [b, b], GroupEntry::BOND), (b, [a, a], GroupEntry::BOND), (c, [0; 2], 0)]
        } else {
            [
                (a, [b, c], GroupEntry::FIRST_END),
                (b, [a, c], GroupEntry::VERTEX),
                (c, [b, a], GroupEntry::LAST_END),
            ]
        };
        views.into_iter().take(self.size as usize).map(move |(holder, others, role)| GroupEntry {
            holder,
            others,
            type_id,
            role,
        })
    }
}

/// A bonded group as one of its members sees it. It migrates with that particle.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct GroupEntry {
    pub holder: u64,
    /// A bond's partner, twice; for an angle's end the vertex and the far end; for its vertex both ends.
    pub others: [u64; 2],
    pub type_id: u32,
    pub role: u32,
}

impl GroupEntry {
    pub const BOND: u32 = 0;
    pub const FIRST_END: u32 = 1;
    pub const VERTEX: u32 = 2;
    pub const LAST_END: u32 = 3;
}

/// One rank's part of the topology, which never changes during a run.
///
/// The ranks' bonds, one after the other, are the system's bonds in their order, however they are
/// cut. So are the angles. Back ends get copies that travel with the particles.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Topology {
    pub bonds: Vec<BondedGroup>,
    pub angles: Vec<BondedGroup>,
    /// The number of each particle's molecule, or 0 for none, for this rank's rows of the files.
    /// Empty on all ranks if the start has no such numbers.
    pub molecules: Vec<u64>,
    /// What LAMMPS calls each particle, for the same rows. Empty on all ranks if that is its row,
    /// counted from 1.
    pub atom_ids: Vec<u64>,
}

impl Topology {
    /// Returns what LAMMPS calls the particle in this `row`. The topology must be that of all rows.
    pub fn atom_id(&self, row: usize) -> u64 {
        self.atom_ids.get(row).copied().unwrap_or(row as u64 + 1)
    }

    /// Tells whether the ids do more than count the rows, of which this rank's start at `first`.
    pub fn has_own_ids(&self, first: u64) -> bool {
        self.atom_ids.iter().zip(first + 1..).any(|(&id, counted)| id != counted)
    }

    /// Returns the bonds, and then the angles.
    pub fn groups(&self) -> impl Iterator<Item = &BondedGroup> {
        self.bonds.iter().chain(&self.angles)
    }
}
