//! One sample of the bonds: what each rank finds in its rows, and the sums over all ranks.

use super::history::{PairHistory, PairSample};
use super::origins::{Origins, comparisons};
use super::partners::{Partners, Swap, is_free};
use super::rows::{by_site, leads};
use super::{Chemistry, RowOwners};
use crate::backend::Contact;
use crate::system::{Particles, System, row_of};

/// What a rank remembers of the sites in its rows.
#[derive(Default)]
pub struct Memory {
    pub partners: Partners,
    pub origins: Origins,
}

impl Memory {
    /// Tells whether it can be of a system with so many particles and binding pairs.
    pub fn fits(&self, particles: u64, pairs: usize) -> bool {
        let exist = |points: [u64; 2]| points.iter().all(|&id| row_of(id) < particles);
        let mut ties = self.partners.sole.iter().chain(&self.partners.bonds);
        ties.all(|tie| exist([tie.site, tie.partner]) && tie.pair < pairs as u64)
            && self.origins.0.iter().all(|bond| exist(bond.ends))
    }
}

/// Compares the bonds of each sample with those that it remembers.
pub struct Sampler<'a> {
    rows: RowOwners<'a>,
    pub chemistry: Chemistry,
    pub memory: Memory,
    /// With rigid bodies, the type of the particle in each of this rank's rows.
    body_types: Vec<u32>,
}

/// One row of `bonds.csv`, and the swaps that this rank has found.
pub struct Sample {
    /// The values of [`Sampler::columns`].
    pub values: Vec<f64>,
    /// Of the sites in this rank's rows, in order.
    pub swaps: Vec<Swap>,
    /// Whether any rank has some.
    pub has_swaps: bool,
}

impl<'a> Sampler<'a> {
    /// The `particles` and the `memory` may be shared among the ranks in any way.
    pub fn new(rows: RowOwners<'a>, chemistry: Chemistry, particles: &dyn Particles, memory: Memory) -> Self {
        let Memory { partners: Partners { sole, bonds }, origins } = memory;
        let [sole, bonds] = [sole, bonds].map(|ties| rows.gather(ties, |tie| [tie.site, tie.partner]));
        let origins = Origins(rows.gather(origins.0, |bond| bond.ends));
        let mut body_types = Vec::new();
        if !chemistry.bodies.is_empty() {
            let type_ids = particles.each().map(|particle| [particle.id, particle.type_id.into()]).collect();
            body_types = rows
                .gather(type_ids, |&[id, _]| [id; 2])
                .iter()
                .map(|&[_, type_id]| type_id as u32)
                .collect();
        }
        Self { rows, chemistry, memory: Memory { partners: Partners { sole, bonds }, origins }, body_types }
    }

    /// Names the values of a sample.
    pub fn columns(&self, System { types, .. }: &System) -> Vec<String> {
        let mut columns = vec!["share".to_owned()];
        for pair in &self.chemistry.pairs {
            columns.extend(["bonds", "swaps", "breaks"].map(|count| format!("{count}:{}", pair.name)));
        }
        for &type_id in &self.chemistry.type_ids {
            columns.extend(["free", "single", "multiple"].map(|count| format!("{count}:{}", types[type_id])));
        }
        let joined = |[a, b]: [usize; 2]| format!("joined:{}-{}", types[a], types[b]);
        columns.extend(self.chemistry.body_pairs().into_iter().map(joined));
        columns
    }

    /// Adds the sample with these `contacts` to the `histories` of the pairs.
    pub fn take(&mut self, contacts: Vec<Contact>, histories: &mut Vec<PairHistory>) -> Sample {
        let ends = self.rows.gather(contacts, |end| [end.site, end.partner]);
        let mut joined = self.count_joined_bodies(&ends);
        let Self { rows, chemistry, memory: Memory { partners, origins }, .. } = self;
        let pairs = chemistry.pairs.len();
        let types = chemistry.sites.len();
        histories.resize_with(pairs, PairHistory::default);

        let (own_swaps, deserted) = partners.update(&ends, |end| chemistry.pair_of(end));
        let deserted = rows.send(deserted, |tie| tie.partner);
        let mut bonds = count(pairs, partners.bonds.iter().map(|tie| tie.pair));
        let mut swaps = count(pairs, own_swaps.iter().map(|swap| swap.old.pair));
        let broken = deserted.iter().filter(|tie| is_free(&ends, tie.partner));
        let mut breaks = count(pairs, broken.map(|tie| tie.pair));
        // For each type, the sites with one partner and those with more.
        let class =
            |partners: &[Contact]| 2 * u64::from(partners[0].type_ids[0]) + u64::from(partners.len() > 1);
        let mut bonded = count(2 * types, by_site(&ends).map(class));
        let sample = histories[0].samples;
        let due = comparisons(sample);
        let mut newcomers = origins.update(sample, &partners.bonds, pairs, &due);
        rows.sum([&mut bonds, &mut swaps, &mut breaks, &mut bonded, &mut newcomers, &mut joined]);

        let mut counts = Vec::new();
        for (pair, (history, newcomers)) in histories.iter_mut().zip(newcomers.chunks(due.len())).enumerate()
        {
            history.add(
                &PairSample { bonds: bonds[pair], swaps: swaps[pair], breaks: breaks[pair], newcomers },
                &due,
            );
            counts.extend([bonds[pair], history.swaps(), history.breaks]);
        }
        for &type_id in &chemistry.type_ids {
            let (single, multiple) = (bonded[2 * type_id], bonded[2 * type_id + 1]);
            counts.extend([chemistry.sites[type_id] - single - multiple, single, multiple]);
        }
        let possible = chemistry.possible_bonds;
        let share = if possible > 0 { bonds.iter().sum::<u64>() as f64 / possible as f64 } else { f64::NAN };
        let values = [share].into_iter().chain(counts.into_iter().chain(joined).map(|count| count as f64));
        Sample { values: values.collect(), swaps: own_swaps, has_swaps: swaps.iter().any(|&count| count > 0) }
    }

    /// This rank's bonds, by the types of the two particles that they join.
    fn count_joined_bodies(&self, ends: &[Contact]) -> Vec<u64> {
        let pairs = self.chemistry.body_pairs();
        if pairs.is_empty() {
            return Vec::new();
        }
        let particles =
            ends.iter().filter(|end| leads(end)).flat_map(|end| [end.site, end.partner].map(row_of));
        let type_ids: Vec<usize> =
            self.rows.fetch(&self.body_types, particles).map(|type_id| type_id as usize).collect();
        let index = |&[a, b]: &[usize; 2]| pairs.partition_point(|&pair| pair < [a.min(b), a.max(b)]) as u64;
        count(pairs.len(), type_ids.as_chunks().0.iter().map(index))
    }
}

/// How often each of so many `classes` occurs.
fn count(classes: usize, items: impl Iterator<Item = u64>) -> Vec<u64> {
    let mut counts = vec![0; classes];
    items.for_each(|class| counts[class as usize] += 1);
    counts
}
