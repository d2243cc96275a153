//! What a system holds, counted over all ranks.

use crate::domain::World;
use crate::system::{Particle, System, Topology};

/// The counts and masses that warnings and the estimate of memory need.
#[derive(Clone)]
pub struct Census {
    /// The particles of each type, without the sites of bodies.
    pub types: Vec<u64>,
    /// The bonds, and the angles.
    pub groups: [u64; 2],
    /// The least mass of each type; for a site, what it feels of its body. Infinite for a type that is absent.
    pub lightest: Vec<f64>,
    /// The least mass of any particle, if there are bonds.
    pub lightest_bonded: f64,
    /// Whether a type has bodies with no free axis, whose sites are off their centre.
    pub frozen: Vec<bool>,
    /// Of the busiest rank, once it is known where the particles are.
    pub load: Option<Load>,
}

/// What the busiest rank has to hold.
#[derive(Clone, Copy)]
pub struct Load {
    /// Its share of all points.
    pub share: f64,
    pub ghosts: f64,
    /// The listed pairs, of which one with a ghost counts half.
    pub pairs: f64,
}

impl Census {
    /// Counts particles that each stand for so many alike. They, and the counts of bonded `groups`, are this
    /// rank's.
    pub fn new(
        world: &World,
        system: &System,
        particles: impl Iterator<Item = (Particle, u64)>,
        groups: [u64; 2],
    ) -> Self {
        let types = system.types.len();
        let (mut counts, mut lightest) = (vec![0; 2 * types], vec![f64::INFINITY; types]);
        for (particle, count) in particles.filter(|&(_, count)| count > 0) {
            let type_id = particle.type_id as usize;
            let sites = system.sites(particle.type_id);
            counts[type_id] += i128::from(count);
            counts[types + type_id] +=
                i128::from(particle.spin.free_axes() == 0 && sites.iter().any(|site| site.at != [0.0; 3]));
            lightest[type_id] = particle.mass.min(lightest[type_id]);
            let free = particle.spin.inertia.into_iter().filter(|&moment| moment > 0.0);
            let moment = free.fold(f64::INFINITY, f64::min);
            for site in sites {
                // 1/m + arm²/2I, for a push at 45° to the arm
                let mass = (1.0 / particle.mass + site.arm_squared() / (2.0 * moment)).recip();
                lightest[site.type_id as usize] = mass.min(lightest[site.type_id as usize]);
            }
        }
        counts.extend(groups.map(i128::from));
        world.sum(&mut counts);
        for mass in &mut lightest {
            *mass = -world.max([-*mass])[0];
        }
        let groups = [0, 1].map(|index| counts[2 * types + index] as u64);
        let of_particles = lightest.iter().zip(&counts).filter(|(_, count)| **count > 0);
        let least = of_particles.fold(f64::INFINITY, |least, (mass, _)| mass.min(least));
        Self {
            types: counts[..types].iter().map(|&count| count as u64).collect(),
            frozen: counts[types..2 * types].iter().map(|&count| count > 0).collect(),
            lightest_bonded: if groups[0] > 0 { least } else { f64::INFINITY },
            lightest,
            load: None,
            groups,
        }
    }

    /// Returns the census of so many `copies`.
    pub fn times(&self, copies: u64) -> Self {
        let types = self.types.iter().map(|count| count * copies).collect();
        Self { types, groups: self.groups.map(|count| count * copies), load: None, ..self.clone() }
    }

    /// Counts so many `copies` of a system of which this rank has these parts.
    pub fn of(
        world: &World,
        system: &System,
        particles: &[Particle],
        topology: &Topology,
        copies: u64,
    ) -> Self {
        let groups = [&topology.bonds, &topology.angles].map(|groups| groups.len() as u64 * copies);
        Self::new(world, system, particles.iter().map(|&particle| (particle, copies)), groups)
    }
}
