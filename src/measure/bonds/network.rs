//! The network that permanent and swap bonds make: its defects, its clusters, and whether it spans the box.

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

use super::forest::{Edge, Forest, Turns};
use super::rows::{by_site, leads};
use super::{Chemistry, ClusterSizes, RowOwners};
use crate::backend::Contact;
use crate::error::Result;
use crate::system::{Particles, PeriodicBox, Topology, Vector, row_of};

const COLUMNS: usize = 10;

/// The sums over a stage's samples.
#[derive(Default, Serialize, Deserialize)]
pub struct NetworkHistory {
    pub samples: u64,
    sums: [f64; COLUMNS],
    pub sizes: ClusterSizes,
}

impl NetworkHistory {
    /// Returns the name and the mean of each column.
    pub fn means(&self) -> impl Iterator<Item = (&'static str, f64)> {
        Network::COLUMNS.into_iter().zip(self.sums.map(|sum| sum / self.samples as f64))
    }
}

/// The permanent part of the network, to which each sample adds the bonds of its step.
pub struct Network<'a> {
    rows: RowOwners<'a>,
    /// The points that can bind, over all ranks.
    sites: u64,
    /// Those whose first particle is in this rank's rows.
    permanent_bonds: Vec<[u64; 2]>,
    /// For each of this rank's rows, the lowest row that permanent bonds connect it to.
    molecules: Vec<u64>,
}

impl<'a> Network<'a> {
    pub const COLUMNS: [&'static str; COLUMNS] = [
        "bonds",
        "loops",
        "double_links",
        "dangling",
        "clusters",
        "largest_cluster",
        "mean_cluster",
        "spans_a",
        "spans_b",
        "spans_c",
    ];

    pub fn new(rows: RowOwners<'a>, chemistry: &Chemistry, topology: &Topology) -> Self {
        let ends = topology.bonds.iter().map(|bond| [bond.members()[0], bond.members()[1]]);
        let permanent_bonds = rows.gather(ends.collect(), |&ends| ends);
        let edges = permanent_bonds.iter().map(|&[from, to]| Edge { from, to, turns: Turns::default() });
        let molecules = Forest::of(rows, edges).roots().collect();
        Self { rows, sites: chemistry.sites.iter().sum(), permanent_bonds, molecules }
    }

    /// Returns the values of the columns, and adds them to the `history`.
    pub fn sample(
        &self,
        periodic_box: &PeriodicBox,
        particles: &dyn Particles,
        contacts: Vec<Contact>,
        history: &mut NetworkHistory,
    ) -> Result<[f64; COLUMNS]> {
        let RowOwners { world, total } = self.rows;
        let centres = self.centres(particles)?;
        let mut bonds = self.rows.gather(contacts, |end| [end.site, end.partner]);
        let bonded_sites = by_site(&bonds).count() as u64;
        bonds.retain(leads);
        let (loops, double_links) = self.defects(&bonds);
        let forest = self.connect(periodic_box, &centres, &bonds);

        let (mut sizes, mut squares, mut largest) = (ClusterSizes::up_to(total), [0], 0);
        for Tally { counts: [particles, molecules], .. } in self.clusters(&forest) {
            sizes.count(molecules);
            squares[0] += i128::from(molecules).pow(2);
            largest = largest.max(particles);
        }
        let mut counts = [bonds.len() as u64, loops, double_links, bonded_sites];
        self.rows.sum([&mut counts, sizes.bins.as_flattened_mut()]);
        world.sum(&mut squares);
        let [a, b, c] = forest.winds.map(f64::from);
        let [largest, a, b, c] = world.max([largest as f64, a, b, c]);

        let [bonds, loops, double_links, bonded_sites] = counts.map(|count| count as f64);
        let [clusters, molecules] = [0, 1].map(|k| sizes.bins.iter().map(|bin| bin[k]).sum::<u64>() as f64);
        // The size of the cluster that a molecule finds itself in: Σ n² / Σ n
        let mean = squares[0] as f64 / molecules;
        let dangling = self.sites as f64 - bonded_sites;
        let values = [bonds, loops, double_links, dangling, clusters, largest / total as f64, mean, a, b, c];
        history.samples += 1;
        history.sums = std::array::from_fn(|column| history.sums[column] + values[column]);
        history.sizes.add(&sizes);
        Ok(values)
    }

    /// The positions of this rank's rows.
    fn centres(&self, particles: &dyn Particles) -> Result<Vec<Vector>> {
        #[derive(Clone, Copy, Pod, Zeroable)]
        #[repr(C)]
        struct Centre(u64, Vector);

        let centres = particles.each().map(|particle| Centre(particle.id, particle.position));
        let mut centres: Vec<Centre> = centres.collect();
        centres.shrink_to_fit();
        let centres = self.rows.world.sort_into_rows(centres, self.rows.total, |centre| centre.0)?;
        Ok(centres.iter().map(|centre| centre.1).collect())
    }

    /// This rank's part of the bonds within one molecule, and of the pairs of molecules with several.
    fn defects(&self, bonds: &[Contact]) -> (u64, u64) {
        let molecules: Vec<u64> = self.rows.fetch(&self.molecules, particles_of(bonds)).collect();
        let between = molecules.as_chunks().0.iter().filter(|[a, b]| a != b);
        let links: Vec<Tally> =
            between.map(|&[a, b]| Tally { key: [a.min(b), a.max(b)], counts: [1, 0] }).collect();
        let loops = bonds.len() - links.len();
        (loops as u64, self.add_up(links).iter().filter(|link| link.counts[0] > 1).count() as u64)
    }

    fn connect(&self, periodic_box: &PeriodicBox, centres: &[Vector], bonds: &[Contact]) -> Forest<'a> {
        let wanted = self.permanent_bonds.iter().flatten().copied().chain(particles_of(bonds));
        let mut positions = self.rows.fetch(centres, wanted);
        let mut ends = std::iter::from_fn(|| Some([positions.next()?, positions.next()?]));
        let mut edges = Vec::with_capacity(self.permanent_bonds.len() + bonds.len());
        // No permanent bond reaches half-way across the box.
        for (&[from, to], [first, second]) in self.permanent_bonds.iter().zip(&mut ends) {
            edges.push(Edge { from, to, turns: turns_to_nearest(periodic_box, first, second) });
        }
        edges.extend(bonds.iter().zip(ends).map(|(bond, centres)| edge_of(periodic_box, bond, centres)));
        Forest::of(self.rows, edges.into_iter())
    }

    /// Some of the clusters, with their counts of particles and of molecules.
    fn clusters(&self, forest: &Forest) -> Vec<Tally> {
        let mut runs: Vec<Tally> = Vec::new();
        for ((row, &molecule), root) in self.rows.own().zip(&self.molecules).zip(forest.roots()) {
            let mut member = Tally { key: [root, 0], counts: [1, u64::from(molecule == row)] };
            if !runs.last_mut().is_some_and(|run| member.pour_into(run)) {
                runs.push(member);
            }
        }
        self.add_up(runs)
    }

    /// Leaves each key on one rank, with the sums of all ranks' counts.
    fn add_up(&self, tallies: Vec<Tally>) -> Vec<Tally> {
        let merge = |mut tallies: Vec<Tally>| {
            tallies.sort_unstable_by_key(|tally| tally.key);
            tallies.dedup_by(Tally::pour_into);
            tallies
        };
        // By the higher row, or one giant molecule would draw all of its links to one rank.
        merge(self.rows.send(merge(tallies), |tally| tally.key[0].max(tally.key[1])))
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Tally {
    key: [u64; 2],
    counts: [u64; 2],
}

impl Tally {
    /// Adds its counts to the other's, if they have one key. Returns whether they have.
    fn pour_into(&mut self, other: &mut Self) -> bool {
        if self.key == other.key {
            other.counts = [0, 1].map(|k| other.counts[k] + self.counts[k]);
        }
        self.key == other.key
    }
}

/// The rows at both ends of each bond in turn.
fn particles_of(bonds: &[Contact]) -> impl Iterator<Item = u64> + Clone {
    bonds.iter().flat_map(|bond| [bond.site, bond.partner].map(row_of))
}

fn turns_to_nearest(periodic_box: &PeriodicBox, position: Vector, other: Vector) -> Turns {
    Turns(periodic_box.turns_to_nearest(position, other).map(|turns| turns as i32))
}

/// Goes from one centre to its site, along the bond, and on to the other centre. The centres
/// themselves may be more than half the box apart.
fn edge_of(periodic_box: &PeriodicBox, bond: &Contact, [first, second]: [Vector; 2]) -> Edge {
    let partner = [0, 1, 2].map(|axis| bond.position[axis] + bond.separation[axis]);
    let turns = turns_to_nearest(periodic_box, partner, second).minus(turns_to_nearest(
        periodic_box,
        bond.position,
        first,
    ));
    Edge { from: row_of(bond.site), to: row_of(bond.partner), turns }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::system::MOST_PARTICLES;

    #[test]
    fn a_bond_between_long_arms_is_followed_through_its_sites() {
        let periodic_box = PeriodicBox::tilted(3, [10.0; 3], [0.0; 3]);
        // From x = 3, an arm of 3 ends across the face at −4. The bond and another such arm lead to −0.5.
        let bond = Contact {
            site: MOST_PARTICLES + 4,
            partner: 2 * MOST_PARTICLES + 7,
            position: [-4.0, 0.0, 0.0],
            separation: [0.5, 0.0, 0.0],
            type_ids: [0; 2],
        };
        let Edge { from, to, turns } = edge_of(&periodic_box, &bond, [[3.0, 0.0, 0.0], [-0.5, 0.0, 0.0]]);
        assert_eq!((from, to, turns), (4, 7, Turns([1, 0, 0])));
    }
}
