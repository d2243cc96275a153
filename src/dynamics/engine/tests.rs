//! What the command line cannot vary: the skins and the instruction set.

use fearless_simd::Level;

use super::*;
use crate::backend::{Cpu, Noise};
use crate::dynamics::remove_overlaps;
use crate::numeric::random::{Key, Purpose};
use crate::potential::Interaction;
use crate::potential::radial::gaussian::Gaussian;
use crate::potential::testing::{pair, swap, wca};
use crate::system::{PeriodicBox, scatter_beads};

const DT: f64 = 0.001;

fn interactions() -> Vec<Interaction> {
    let terms = [
        (wca(), vec![[0, 0], [1, 1], [0, 2]]),
        (pair(Gaussian { epsilon: -1.0, sigma: 0.6 }, 1.8, false), vec![[0, 2]]),
        (swap(4.0, 10.0, false), vec![[0, 1]]),
        (swap(2.5, 7.0, false), vec![[1, 2]]),
        (swap(4.0, 6.5, true), vec![[2, 2]]),
    ];
    terms.into_iter().map(|(potential, between)| Interaction { potential, between }).collect()
}

/// The particles and sums after a run whose sudden heatings beat the lists' forecast. With no
/// `skin` it is tuned.
fn run(
    world: &World,
    system: &System,
    start: &[Particle],
    mut cpu: Cpu,
    skin: Option<f64>,
) -> Result<(Vec<Particle>, Sums)> {
    let field = ForceField::new(&interactions(), 3, Some(1.0));
    let topology = Topology::default();
    let mut engine = Engine::new(world, &mut cpu, system, &topology, field, start.to_vec(), 0)?;
    if let Some(skin) = skin {
        engine.schedule = Schedule::new(skin, system.spacing());
        engine.review.tuner = None;
    }
    engine.renew_and_compute(ListUpdate::Rebuild, false)?;
    for step in 0..150 {
        let key = Key::new(1, 0, Purpose::Langevin);
        let bath = match step % 25 {
            10 => Bath::Scale(8.0),
            14 => Bath::Scale(0.125),
            _ => Bath::Langevin(Noise::new([20.0, 5.0], 1.0, DT, 3, key, step)),
        };
        engine.advance(DT, bath, step == 149, Votes::default())?;
    }
    let mut particles: Vec<_> = engine.particle_view()?.each().collect();
    particles.sort_by_key(|particle| particle.id);
    Ok((particles, engine.global_sums()?))
}

/// One test, since a process can start MPI only once.
#[test]
fn skins_threads_and_instruction_sets_change_no_bit() -> Result<()> {
    let world = World::join(|_| ());
    let periodic_box = PeriodicBox::tilted(3, [17.0, 18.0, 20.0], [0.3, -0.2, 0.1]);
    let system = System::of_beads(periodic_box, ["A", "B", "C"].map(String::from).into(), 3001);
    let beads = scatter_beads(&periodic_box, &[1200, 1000, 801], 5, 0..3001);
    let start =
        remove_overlaps(&world, &mut Cpu::new(1)?, &system, &interactions(), beads)?.expect("they fit");

    // With almost no skin every step rebuilds, so no list is ever stale.
    let expected = run(&world, &system, &start, Cpu::new(1)?, Some(1e-6))?;
    assert!(expected.1.swap_triplet > 0);
    for (skin, threads) in [(Some(0.03), 1), (Some(0.1), 2), (Some(0.6), 3), (None, 1)] {
        assert!(run(&world, &system, &start, Cpu::new(threads)?, skin)? == expected, "skin {skin:?}");
    }
    // Ids past 2^32 stay whole, and draw noise of their own.
    let far: Vec<_> = start.iter().map(|bead| Particle { id: bead.id + (1 << 39), ..*bead }).collect();
    let (moved, _) = run(&world, &system, &far, Cpu::new(1)?, None)?;
    for (far, near) in moved.iter().zip(&expected.0) {
        assert!(far.id == near.id + (1 << 39) && far.velocity != near.velocity);
    }
    let mut levels = vec![Level::baseline()];
    #[cfg(target_arch = "x86_64")]
    levels.extend(Level::new().as_avx2().map(Level::Avx2));
    for level in levels {
        assert!(run(&world, &system, &start, Cpu::at_level(level, 1)?, Some(0.4))? == expected, "{level:?}");
    }
    Ok(())
}
