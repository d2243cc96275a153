//! Which bonds were present at each of a bounded set of time origins.
//!
//! Times are counted in samples. Lags below 16 start from every sample. Level l = 1, 2, … has the
//! lags 8·2^l, 9·2^l, … 15·2^l, which start from every (4·2^l)th sample: origins closer than a
//! quarter of the lag would add next to nothing. Each origin in use has a slot, which is one bit of
//! each bond's mask.

use bytemuck::{Pod, Zeroable};

use super::partners::Tie;
use super::rows::order;

pub const SLOTS: usize = u128::BITS as usize;
const EXACT_LAGS: u64 = 16;
const SLOTS_PER_LEVEL: u64 = 4;
/// They reach lags of 4·10^9 samples.
const LEVELS: u64 = (SLOTS as u64 - EXACT_LAGS) / SLOTS_PER_LEVEL;

/// Returns the lag with this index.
pub fn lag(index: usize) -> u64 {
    let index = index as u64;
    if index < EXACT_LAGS { index } else { (8 + index % 8) << (index / 8 - 1) }
}

/// The slot of an `origin` at a `level`, if that level uses it.
fn slot(level: u64, origin: u64) -> Option<usize> {
    if level == 0 {
        return Some((origin % EXACT_LAGS) as usize);
    }
    let (spacing, first) = (SLOTS_PER_LEVEL << level, EXACT_LAGS + SLOTS_PER_LEVEL * (level - 1));
    origin.is_multiple_of(spacing).then(|| (first + origin / spacing % SLOTS_PER_LEVEL) as usize)
}

/// Returns the slots that this sample takes over, as an origin.
pub fn slots_taken(sample: u64) -> impl Iterator<Item = usize> {
    (0..=LEVELS).map_while(move |level| slot(level, sample))
}

/// An origin that a sample is compared with.
#[derive(Clone, Copy)]
pub struct Comparison {
    pub origin: u64,
    pub slot: usize,
    pub lag_index: usize,
}

/// Returns all that are due at this sample.
pub fn comparisons(sample: u64) -> Vec<Comparison> {
    let at_level = |level: u64| {
        (if level == 0 { 0 } else { 8 }..16).filter_map(move |multiple: u64| {
            let origin = sample.checked_sub(multiple << level)?;
            Some(Comparison {
                origin,
                slot: slot(level, origin)?,
                lag_index: (8 * level + multiple) as usize,
            })
        })
    };
    (0..=LEVELS).take_while(|level| sample.is_multiple_of(1 << level)).flat_map(at_level).collect()
}

/// A bond that was present at some origin in use.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Presence {
    /// The leading one first.
    pub ends: [u64; 2],
    /// In words, since a `u128` would need wider alignment than a checkpoint's tables have.
    mask: [u64; 2],
}

/// Sorted by their ends.
#[derive(Default)]
pub struct Origins(pub Vec<Presence>);

impl Origins {
    /// Moves on to a `sample` with these sorted `bonds`. Returns, for each of so many `pairs` and
    /// each of the sample's `comparisons` in turn, how many of them were not there at the origin.
    pub fn update(
        &mut self,
        sample: u64,
        bonds: &[Tie],
        pairs: usize,
        comparisons: &[Comparison],
    ) -> Vec<u64> {
        let taken = slots_taken(sample).fold(0u128, |mask, slot| mask | 1 << slot);
        let mut due = 0u128;
        let mut comparison_of = [0; SLOTS];
        for (index, comparison) in comparisons.iter().enumerate() {
            due |= 1 << comparison.slot;
            comparison_of[comparison.slot] = index;
        }
        let mut newcomers = vec![0; pairs * comparisons.len()];
        let mut count = |bond: &Tie, mask: u128| {
            let mut absent = due & !mask;
            while absent != 0 {
                newcomers[bond.pair as usize * comparisons.len()
                    + comparison_of[absent.trailing_zeros() as usize]] += 1;
                absent &= absent - 1;
            }
        };
        let words = |mask: u128| [mask as u64, (mask >> 64) as u64];
        let mut bonds = bonds.iter().peekable();
        let mut unknown = Vec::new();
        self.0.retain_mut(|known| {
            let place = known.ends.map(order);
            while let Some(bond) = bonds.next_if(|bond| [bond.site, bond.partner].map(order) < place) {
                unknown.push(bond);
            }
            let mut mask = (u128::from(known.mask[0]) | u128::from(known.mask[1]) << 64) & !taken;
            if let Some(bond) = bonds.next_if(|bond| [bond.site, bond.partner] == known.ends) {
                mask |= taken;
                count(bond, mask);
            }
            known.mask = words(mask);
            mask != 0
        });
        unknown.extend(bonds);
        let presence = |bond: &Tie| {
            count(bond, taken);
            Presence { ends: [bond.site, bond.partner], mask: words(taken) }
        };
        self.insert(&unknown.into_iter().map(presence).collect::<Vec<_>>());
        newcomers
    }

    /// Merges from the back, which needs no second copy of the records.
    fn insert(&mut self, sorted: &[Presence]) {
        let mut unmoved = self.0.len();
        self.0.extend(sorted);
        for (earlier, record) in sorted.iter().enumerate().rev() {
            let place =
                self.0[..unmoved].partition_point(|known| known.ends.map(order) < record.ends.map(order));
            self.0.copy_within(place..unmoved, place + earlier + 1);
            self.0[place + earlier] = *record;
            unmoved = place;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_origin_keeps_its_slot_until_its_last_lag() {
        let mut holders = [None; SLOTS];
        for sample in 0..5000 {
            slots_taken(sample).for_each(|slot| holders[slot] = Some(sample));
            for Comparison { origin, slot, lag_index } in comparisons(sample) {
                assert_eq!((holders[slot], origin + lag(lag_index)), (Some(origin), sample));
            }
        }
        assert_eq!(slots_taken(0).last(), Some(SLOTS - SLOTS_PER_LEVEL as usize));
    }

    #[test]
    fn bonds_that_never_return_are_forgotten() {
        let mut origins = Origins::default();
        for sample in 0..20_000 {
            let bond = Tie { site: 0, partner: 1 + sample * 7919 % 20_011, pair: 0 };
            origins.update(sample, &[bond], 1, &comparisons(sample));
            assert!(origins.0.len() <= SLOTS && origins.0.is_sorted_by_key(|known| known.ends));
        }
    }
}
