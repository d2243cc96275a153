//! HOOMD-blue lists a rigid body's sites as particles of their own, whose `body` is their centre's
//! row. They are no rows of ours: they give the shape of their body's type, and are then passed over.

use std::ops::Range;

use super::frame::{Frame, Group};
use crate::error::Result;
use crate::system::{MOST_SITES, PeriodicBox, Site, Spin, Vector};

/// The rows that are read at a time. It is a multiple of 64.
const BLOCK: u64 = 1 << 16;

/// Which rows of the file are constituents. Each rank finds that alone, in two bits for a row.
#[derive(Default)]
pub struct Constituents {
    /// One bit for each row; empty if there is no constituent.
    flags: Vec<u64>,
    /// How many come before each word of the flags.
    before: Vec<u64>,
    pub count: u64,
}

fn blocks(rows: Range<u64>) -> impl Iterator<Item = Range<u64>> {
    rows.clone().step_by(BLOCK as usize).map(move |first| first..rows.end.min(first + BLOCK))
}

/// Calls `visit` with the row, the centre's row and the type of each member of a rigid body.
fn for_each_member(group: &Group, mut visit: impl FnMut(u64, u64, usize)) -> Result<()> {
    for rows in blocks(0..group.count) {
        let Some(bodies) = group.reals::<1>("particles/body", rows.clone())? else { break };
        let type_ids = group.reals::<1>("particles/typeid", rows.clone())?.unwrap_or_default();
        for (index, (row, [body])) in rows.zip(bodies).enumerate() {
            // Numbers below −1 mark floppy molecules, which move as free particles do.
            if (0.0..=f64::from(i32::MAX)).contains(&body) {
                visit(row, body as u64, type_ids.get(index).map_or(0, |&[type_id]| type_id as usize));
            }
        }
    }
    Ok(())
}

impl Constituents {
    /// Finds a frame's constituents. Also returns the sites of each of so many `types`, as the type's first
    /// body has them.
    pub fn find(frame: &Frame, periodic_box: &PeriodicBox, types: usize) -> Result<(Self, Vec<Vec<Site>>)> {
        let group = frame.group("particles")?;
        let mut found = Self::default();
        // For each type, its first body and the count of its bodies.
        let mut bodies: Vec<(Option<u64>, u64)> = vec![(None, 0); types];
        for_each_member(&group, |row, centre, type_id| {
            if row != centre {
                found.flags.resize(group.count.div_ceil(64) as usize, 0);
                found.flags[row as usize / 64] |= 1 << (row % 64);
            } else if let Some((first, count)) = bodies.get_mut(type_id) {
                first.get_or_insert(row);
                *count += 1;
            }
        })?;
        for word in &found.flags {
            found.before.push(found.count);
            found.count += u64::from(word.count_ones());
        }
        let mut members = vec![Vec::new(); types];
        if found.count > 0 {
            let firsts: std::collections::HashMap<_, _> =
                (0..types).filter_map(|type_id| Some((bodies[type_id].0?, type_id))).collect();
            for_each_member(&group, |row, centre, type_id| {
                let shape = firsts
                    .get(&centre)
                    .filter(|_| row != centre && type_id < types)
                    .map(|&owner| &mut members[owner]);
                shape
                    .filter(|shape| shape.len() < MOST_SITES)
                    .into_iter()
                    .for_each(|shape| shape.push((centre, row, type_id)));
            })?;
        }
        let nested = members.iter().flatten().any(|&(.., type_id)| !members[type_id].is_empty());
        if nested
            || members.iter().zip(&bodies).map(|(shape, (_, count))| shape.len() as u64 * count).sum::<u64>()
                != found.count
        {
            return Err(frame.error(format_args!(
                "particles/body does not describe rigid bodies. A centre must have its own row there, and each \
                 constituent its centre's; bodies of one type need the same constituents, at most {MOST_SITES}, \
                 of types that are no bodies. Set it to -1 for free particles"
            )));
        }
        let site = |&(centre, row, type_id): &(u64, u64, usize)| {
            let at = offset(&group, periodic_box, centre, row)?;
            if at.iter().all(|x| x.is_finite()) {
                return Ok(Site { type_id: type_id as u32, at });
            }
            Err(frame.error(format_args!(
                "particle {row} or its centre has no finite position and orientation. Set them"
            )))
        };
        Ok((found, members.iter().map(|shape| shape.iter().map(site).collect()).collect::<Result<_>>()?))
    }

    /// Returns our row for a row of the file, unless that is a constituent.
    pub fn our_row(&self, row: u64) -> Option<u64> {
        let (word, bit) = (row as usize / 64, row % 64);
        let Some(flags) = self.flags.get(word) else { return Some(row - self.count) };
        let earlier = self.before[word] + u64::from((flags & ((1 << bit) - 1)).count_ones());
        (flags >> bit & 1 == 0).then_some(row - earlier)
    }

    /// Picks the values of `ours` rows from a file of so many `rows`, which `read` gives a block at a time.
    pub fn select<T>(
        &self,
        ours: Range<u64>,
        rows: u64,
        read: impl Fn(Range<u64>) -> Result<Vec<T>>,
    ) -> Result<Vec<T>> {
        let is_wanted = |row: &u64| self.our_row(*row).is_some_and(|row| ours.contains(&row));
        let mut selected = Vec::with_capacity((ours.end - ours.start) as usize);
        for block in blocks(ours.start..rows.min(ours.end + self.count))
            .filter(|block| block.clone().any(|row| is_wanted(&row)))
        {
            selected.extend(
                block.clone().zip(read(block)?).filter(|(row, _)| is_wanted(row)).map(|(_, value)| value),
            );
        }
        Ok(selected)
    }
}

/// Where a constituent lies in its body's frame.
fn offset(group: &Group, periodic_box: &PeriodicBox, centre: u64, row: u64) -> Result<Vector> {
    let position = |row: u64| {
        Result::Ok(group.reals("particles/position", row..row + 1)?.map_or([0.0; 3], |rows| rows[0]))
    };
    let (from, to) = (position(centre)?, position(row)?);
    let shift = periodic_box.combine(periodic_box.turns_to_nearest(from, to));
    let [w, x, y, z] = group
        .reals("particles/orientation", centre..centre + 1)?
        .map_or(Spin::default().orientation, |rows| rows[0]);
    let back = Spin { orientation: [-w, x, y, z], ..Spin::default() }.normalised();
    let mut at = back.in_box_frame([0, 1, 2].map(|axis| to[axis] + shift[axis] - from[axis]));
    at[periodic_box.dimensions..].fill(0.0);
    Ok(at)
}
