//! What is written is read back, and a damaged file is refused, or read, without a panic.

use std::path::PathBuf;

use proptest::array::uniform3;
use proptest::collection::vec;
use proptest::prelude::*;

use super::*;
use crate::io::fuzz::{self, Dice};
use crate::io::series::Sink;
use crate::numeric::seeded_cases;
use crate::system::{BondedGroup, Particle, PeriodicBox, System, Topology, Vector};

/// A file that is removed when dropped.
struct Scratch(PathBuf);

impl Scratch {
    fn new(name: &str) -> Self {
        Self(std::env::temp_dir().join(format!("vitrimd-{}-{name}.gsd", std::process::id())))
    }

    fn write(&self, moments: &[Moment]) -> Result<()> {
        let mut writer = Box::new(Writer::create(&self.0)?);
        moments.iter().try_for_each(|moment| writer.write_frame(moment))?;
        writer.finish()
    }

    fn read(&self) -> Result<Vec<Moment>> {
        let mut frames = Frames::open(&self.0, None)?;
        std::iter::from_fn(|| frames.next_frame().transpose()).collect()
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        let _ = std::fs::remove_file(&self.0);
    }
}

fn names(names: &[&str]) -> Vec<String> {
    names.iter().map(|&name| name.to_owned()).collect()
}

prop_compose! {
    fn boxes()(
        dimensions in 2..=3usize,
        [x, y, z] in uniform3(2.0..30.0),
        [xy, xz, yz] in uniform3(prop_oneof![Just(0.0), -1.0..1.0]),
        origin in uniform3(-50.0..50.0),
    ) -> PeriodicBox {
        PeriodicBox::new(dimensions, [[x, 0.0, 0.0], [xy * y, y, 0.0], [xz * z, yz * z, z]], origin)
    }
}

prop_compose! {
    /// With its position in box vectors. Points on faces and just inside them are the hard ones.
    fn particles()(
        position in uniform3(prop_oneof![Just(0.0), Just(1.0), Just(1e-10), Just(1.0 - 1e-10), -2.0..3.0]),
        velocity in uniform3(-9.0..9.0f32),
        image in uniform3(-3..=3),
        mass in 0.5..4.0f32,
        type_id in 0..3u32,
    ) -> Particle {
        Particle { id: 0, position, velocity: velocity.map(f64::from), mass: mass.into(), image, type_id, ..Particle::default() }
    }
}

fn groups(size: usize) -> impl Strategy<Value = Vec<BondedGroup>> {
    vec(
        (0..2u32, vec(0..3u64, size)).prop_map(|(type_id, members)| BondedGroup::new(type_id, &members)),
        0..3,
    )
}

prop_compose! {
    /// The counts vary little, so that frames often could inherit what they must not.
    fn moments()(
        periodic_box in boxes(),
        mut particles in vec(particles(), 3..6),
        (bonds, angles) in (groups(2), groups(3)),
        (step, time, molecule) in any::<(u64, Option<u8>, u8)>(),
    ) -> Moment {
        for (particle, id) in particles.iter_mut().zip(0..) {
            let offset = periodic_box.combine(particle.position);
            (particle.id, particle.position) = (id, [0, 1, 2].map(|k| periodic_box.origin[k] + offset[k]));
            if periodic_box.dimensions == 2 {
                (particle.position[2], particle.velocity[2], particle.image[2]) = (0.0, 0.0, 0);
            }
        }
        let system = System {
bodies: None,
            bond_types: names(&["backbone", "b"]),
            angle_types: names(&["a", "stiff"]),
            ..System::of_beads(periodic_box, names(&["A", "β", "sticker"]), particles.len() as u64)
        };
        let molecules = (0..system.particle_count).map(|id| id / 2 + u64::from(molecule % 2)).collect();
        let snapshot = Snapshot { system, particles, topology: Topology { bonds, angles, molecules, ..Topology::default() } };
        Moment { step, time: time.map(f64::from), snapshot }
    }
}

/// The unwrapped position, from the box's centre.
fn unwrapped(particle: &Particle, periodic_box: &PeriodicBox) -> Vector {
    let shift = periodic_box.combine(particle.image.map(|turns| f64::from(turns) - 0.5));
    [0, 1, 2].map(|axis| particle.position[axis] - periodic_box.origin[axis] + shift[axis])
}

proptest! {
    #![proptest_config(seeded_cases(1000))]

    #[test]
    fn frames_come_back_as_written(written in vec(moments(), 1..5)) {
        let file = Scratch::new("round-trip");
        file.write(&written)?;
        let read = file.read()?;
        prop_assert_eq!(read.len(), written.len());
        for (read, written) in read.iter().zip(&written) {
            prop_assert_eq!((read.step, read.time), (written.step, written.time));
            let (read, written) = (&read.snapshot, &written.snapshot);
            let (new_box, old_box) = (read.system.periodic_box, written.system.periodic_box);
            prop_assert_eq!(&read.system, &System { periodic_box: new_box, ..written.system.clone() });
            prop_assert_eq!(&read.topology, &written.topology);
            prop_assert_eq!(new_box.dimensions, old_box.dimensions);
            for (new, old) in new_box.edges.as_flattened().iter().zip(old_box.edges.as_flattened()) {
                prop_assert!((new - old).abs() < 1e-5);
            }
            for (new, old) in read.particles.iter().zip(&written.particles) {
                prop_assert_eq!(*new, Particle { position: new.position, image: new.image, ..*old });
                // The margin is for the grid of the box that was read; a rounding in f32 is 1e-8.
                prop_assert!(new_box.fractions(new.position).iter().all(|f| (-1e-11..1.0 + 1e-11).contains(f)));
                for (new, old) in unwrapped(new, &new_box).iter().zip(unwrapped(old, &old_box)) {
                    prop_assert!((new - old).abs() < 1e-3, "{new} is not {old}");
                }
            }
        }
    }
}

fn damage(dice: &mut Dice, file: &mut Vec<u8>) {
    let length = file.len();
    let at = dice.below(file.len());
    let extremes =
        [0, 1, 2, 3, 255, 1 << 16, 1 << 31, u32::MAX.into(), 1 << 40, 1 << 63, u64::MAX, length as u64];
    let mut put =
        |at: usize, patch: &[u8]| file.iter_mut().skip(at).zip(patch).for_each(|(to, from)| *to = *from);
    match dice.below(16) {
        0..3 => put(at, &[dice.below(256) as u8]),
        3..6 => put(at, &[dice.below(12) as u8]),
        6..9 => put(at / 4 * 4, &dice.pick(&extremes).to_le_bytes()[..4]),
        9..12 => put(at / 8 * 8, &dice.pick(&extremes).to_le_bytes()),
        12 => put(dice.below(6) * 8, &dice.pick(&extremes).to_le_bytes()),
        13 => put(at, &dice.pick(&[f32::NAN, f32::INFINITY, -1.0, 1e-30, 1e30]).to_le_bytes()),
        // The index is last: one entry gets a field of another.
        14 if length > 1024 => {
            let field = dice.below(8) * 4;
            let [from, to] = [(); 2].map(|()| length - 32 * (1 + dice.below(32)) + field);
            file.copy_within(from..from + 4, to);
        }
        _ => file.truncate(at),
    }
}

#[test]
fn a_damaged_gsd_file_does_no_harm() -> Result<()> {
    use proptest::strategy::ValueTree;
    let mut runner = proptest::test_runner::TestRunner::new(seeded_cases(1));
    // One of another program's, whose index comes first.
    let mut samples = vec![include_bytes!("../../../tests/cases/small-box/start.gsd").to_vec()];
    for _ in 0..10 {
        let file = Scratch::new("sample");
        file.write(&vec(moments(), 1..4).new_tree(&mut runner).expect("nothing is filtered").current())?;
        samples.push(std::fs::read(&file.0).expect("it was just written"));
    }
    let make = |dice: &mut Dice| {
        let mut file = dice.pick(&samples);
        (0..=dice.below(4)).for_each(|_| damage(dice, &mut file));
        file
    };
    fuzz::run(make, |bytes| {
        let file = Scratch::new("damaged");
        std::fs::write(&file.0, bytes).expect("room for a small file");
        file.read().is_ok()
    });
    Ok(())
}
