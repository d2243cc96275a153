//! Spans: vectors across a molecule, which forget their direction only as the whole molecule relaxes.
//!
//! A linear chain has one, from end to end. Any other molecule has one from its centre to each free
//! end, and one to its first bead, which serves a ring.

use super::Molecules;
use super::molecules::Member;
use super::rows::{BeadRows, centre_of, dot, minus};
use crate::system::Vector;

/// The molecules of a class are dealt into so many groups, whose scatter gives an error.
pub(super) const GROUPS: usize = 12;

/// Classes are told apart by two flags and the octave of their size.
const CLASS_KEYS: usize = 4 * u64::BITS as usize;

/// The spans that end on this rank's rows.
pub struct Spans {
    molecules: Molecules,
    /// In the order of the rows.
    tips: Vec<Tip>,
    /// The name of each class of molecules, such as `chains:16-31`; alike on all ranks.
    pub classes: Vec<String>,
}

/// The bead that a span leads to.
struct Tip {
    /// Its index among the molecules' members.
    member: usize,
    class: usize,
    group: usize,
}

impl Spans {
    /// Takes the spans of the linear chains among the `molecules`, as one class.
    pub fn of_chains(rows: &BeadRows, mut molecules: Molecules) -> Self {
        molecules.members.retain(Member::in_chain);
        Self::new(rows, molecules, |_| 0, |_| "chains".to_owned())
    }

    /// Takes the spans of all `molecules` that have a size, by class. A few slow ones among many quick ones
    /// would be lost in one mean, so they are classed by shape, by size, and by whether any bead's type
    /// `binds`.
    pub fn by_class(rows: &BeadRows, mut molecules: Molecules, binds: &[bool]) -> Self {
        molecules.members.retain(Member::in_whole);
        let is_sticker = |member: &Member| binds[rows.beads[member.row as usize].type_id as usize];
        let contents = molecules.totals(rows.world, |member| [1, is_sticker(member).into(), 0, 0]);
        let key = |member: &Member| {
            let [beads, stickers, ..] = contents[member.molecule as usize];
            4 * beads.ilog2() as usize + 2 * usize::from(stickers > 0) + usize::from(member.in_chain())
        };
        let name = |key: usize| {
            let shape = ["molecules", "chains", "sticky-molecules", "sticky-chains"][key % 4];
            let least = 1u64 << (key / 4);
            format!("{shape}:{least}-{}", 2 * least - 1)
        };
        Self::new(rows, molecules, key, name)
    }

    fn new(
        rows: &BeadRows,
        mut molecules: Molecules,
        key: impl Fn(&Member) -> usize,
        name: impl Fn(usize) -> String,
    ) -> Self {
        let world = rows.world;
        // The centre of a chain's ends is halfway between them, so its span is half of R.
        molecules.members.retain(|member| member.is_end || !member.in_chain());
        let mut counts = [0; CLASS_KEYS];
        for member in &molecules.members {
            counts[key(member)] += 1;
        }
        world.sum(&mut counts);
        let keys: Vec<usize> = (0..CLASS_KEYS).filter(|&key| counts[key] > 0).collect();

        let first_row = world.rows(rows.system.particle_count).start;
        let row = |member: &Member| i128::from(first_row + u64::from(member.row));
        let row_sums = molecules.totals(world, |member| [row(member), 0, 0, 0]);
        // Each molecule has one leader: the earlier end of a chain, and else its first bead.
        let is_leader = |member: &&Member| {
            if member.in_chain() {
                2 * row(member) < row_sums[member.molecule as usize][0]
            } else {
                member.is_first
            }
        };
        // Molecules are dealt out in the order of their leaders' rows, which no layout changes.
        let leaders: Vec<u32> = molecules.members.iter().filter(is_leader).map(|member| member.row).collect();
        let (earlier, _) = world.stretch(leaders.len() as u64);
        let ordinals = molecules.totals(world, |member| {
            [
                leaders.binary_search(&member.row).map_or(0, |index| i128::from(earlier) + index as i128),
                0,
                0,
                0,
            ]
        });
        let tip = |(index, member): (usize, &Member)| {
            (is_leader(&member) || (member.is_end && !member.in_chain())).then(|| Tip {
                member: index,
                class: keys.partition_point(|&known| known < key(member)),
                group: ordinals[member.molecule as usize][0] as usize % GROUPS,
            })
        };
        let tips = molecules.members.iter().enumerate().filter_map(tip).collect();
        Self { molecules, tips, classes: keys.into_iter().map(name).collect() }
    }

    /// Returns how many this rank has.
    pub fn count(&self) -> usize {
        self.tips.len()
    }

    /// Returns the spans as they are now.
    pub fn vectors(&self, rows: &BeadRows) -> Vec<Vector> {
        let weigh = rows.weigher();
        let totals = self.molecules.totals(rows.world, |member| weigh(1.0, member.position(rows)));
        let span = |tip: &Tip| {
            let member = &self.molecules.members[tip.member];
            minus(member.position(rows), centre_of(totals[member.molecule as usize]))
        };
        self.tips.iter().map(span).collect()
    }

    /// Returns Σ R(t)·R(0) and Σ [R(t)² + R(0)²]/2 over all ranks, for each class and each of its groups.
    pub fn products(&self, rows: &BeadRows, now: &[Vector], origin: &[Vector]) -> Vec<f64> {
        let grid_unit = rows.area_unit();
        let mut sums = vec![0; 2 * GROUPS * self.classes.len()];
        for (tip, (&a, &b)) in self.tips.iter().zip(now.iter().zip(origin)) {
            let column = 2 * (GROUPS * tip.class + tip.group);
            sums[column] += grid_unit.count(dot(a, b));
            sums[column + 1] += grid_unit.count(f64::midpoint(dot(a, a), dot(b, b)));
        }
        rows.world.sum(&mut sums);
        sums.into_iter().map(|sum| grid_unit.value(sum)).collect()
    }
}
