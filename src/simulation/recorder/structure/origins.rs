//! The vectors that a measurement holds from its time origins, and their place in a checkpoint.

use std::collections::BTreeMap;

use crate::error::{Error, Result};
use crate::io::PerParticleState;
use crate::measure::structure::Schedule;
use crate::simulation::recorder::Setting;
use crate::system::Vector;

/// At each origin, a vector for some of this rank's rows, in their order.
pub struct Origins {
    /// What they are of. It names their tables in the per-particle state.
    name: &'static str,
    schedule: Schedule,
    /// By the sample at which they were taken.
    held: BTreeMap<u64, Vec<Vector>>,
}

impl Origins {
    /// Restores the origins as they were after the `last` sample, if there has been one. This rank has
    /// `count` vectors.
    pub fn restore(
        setting: Setting,
        name: &'static str,
        schedule: Schedule,
        last: Option<u64>,
        count: usize,
        per_particle: &mut PerParticleState,
    ) -> Result<Self> {
        let world = setting.world;
        let mut origins = Self { name, schedule, held: BTreeMap::new() };
        for origin in last.map(|sample| schedule.origins_after(sample)).unwrap_or_default() {
            let share: Vec<Vector> = per_particle.take(&origins.table_name(origin));
            let (first, total) = world.stretch(count as u64);
            let is_whole = world.stretch(share.len() as u64).1 == total;
            world.agree(is_whole.then_some(()).ok_or_else(|| {
                let problem = format!(
                    "it lacks the origins of the {name}. Restore it, or start again in another folder"
                );
                Error::in_file(&setting.folder.checkpoint(), problem)
            }))?;
            // The per-particle state is shared out evenly, which suits only a table with a vector for every row.
            let vectors = if world.any(share.len() != count) {
                world.look_up(&share, total, &(first..first + count as u64).collect::<Vec<_>>())
            } else {
                share
            };
            origins.held.insert(origin, vectors);
        }
        Ok(origins)
    }

    /// Tells whether this sample ends a lag or becomes an origin. Most in a long stage do neither.
    pub fn need(&self, sample: u64) -> bool {
        !self.schedule.due_at(sample).is_empty() || self.schedule.origins_after(sample).contains(&sample)
    }

    /// Returns the lag, the weight and the vectors of each origin that this sample is measured from.
    pub fn due_at(&self, sample: u64) -> impl Iterator<Item = (u64, u64, &[Vector])> {
        let due = self.schedule.due_at(sample).into_iter();
        due.map(move |(origin, weight)| (sample - origin, weight, &self.held[&origin][..]))
    }

    /// Moves on past this sample, and keeps its `vectors` if it is an origin.
    pub fn pass(&mut self, sample: u64, vectors: impl FnOnce() -> Vec<Vector>) {
        let held = self.schedule.origins_after(sample);
        self.held.retain(|origin, _| held.contains(origin));
        if held.contains(&sample) {
            self.held.insert(sample, vectors());
        }
    }

    pub fn save(&self, per_particle: &mut PerParticleState) {
        for (&origin, vectors) in &self.held {
            per_particle.put(&self.table_name(origin), vectors);
        }
    }

    fn table_name(&self, origin: u64) -> String {
        format!("{}_origin_{origin}", self.name)
    }
}
