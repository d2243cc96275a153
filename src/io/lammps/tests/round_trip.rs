//! What is written is read back.

use proptest::array::uniform3;
use proptest::collection::{btree_set, vec};
use proptest::prelude::*;
use proptest::sample::{Index, select};

use super::{read_data, read_dump};
use crate::io::lammps::omissions::Omissions;
use crate::io::lammps::{data, dump};
use crate::io::series::Moment;
use crate::numeric::seeded_cases;
use crate::system::{BondedGroup, Particle, PeriodicBox, Snapshot, System, Topology, Vector};

const WORDS: [&str; 6] = ["A", "sticker", "2", "β", "nan", "Atoms"];
const TEXTS: [&str; 8] = ["A", "2", "1", "", " two words ", "# 5 atoms", "a \"b\" is\nc\\", "β"];

fn names(pool: &'static [&'static str]) -> impl Strategy<Value = Vec<String>> {
    btree_set(select(pool), 1..4).prop_map(|names| names.into_iter().map(str::to_owned).collect())
}

prop_compose! {
    fn periodic_box(tilt: f64)(
        dimensions in 2..=3usize,
        [x, y, z] in uniform3(2.0..30.0),
        [xy, xz, yz] in prop_oneof![Just([0.0; 3]), uniform3(-tilt..tilt)],
        origin in uniform3(-50.0..50.0),
    ) -> PeriodicBox {
        PeriodicBox::new(dimensions, [[x, 0.0, 0.0], [xy * x, y, 0.0], [xz * x, yz * y, z]], origin)
    }
}

prop_compose! {
    fn moment(pool: &'static [&'static str], tilt: f64)(
        step: u64,
        periodic_box in periodic_box(tilt),
        [types, bond_types, angle_types] in uniform3(names(pool)),
        rows in vec((uniform3(0.0..1.0), uniform3(-3.0..3.0), uniform3(-9..9), 1..99u64), 3..20),
        has_molecules: bool,
        has_ids: bool,
        groups in vec((2..=3usize, any::<Index>(), any::<Index>()), 0..9),
    ) -> Moment {
let count = rows.len();
let flat = periodic_box.dimensions == 2;
        let particles = rows.iter().enumerate().map(|(row, &(fractions, mut velocity, mut image, _))| {
            let inside = periodic_box.combine(fractions);
            let mut position = [0, 1, 2].map(|axis| periodic_box.origin[axis] + inside[axis]);
            if flat {
                (position[2], velocity[2], image[2]) = (0.0, 0.0, 0);
            }
            let type_id = (row % types.len()) as u32;
            Particle { id: row as u64, position, velocity, mass: 0.1 + f64::from(type_id), image, type_id, ..Particle::default() }
        }).collect();
        let [bonds, angles] = [(2, &bond_types), (3, &angle_types)].map(|(size, names)| {
            groups.iter().filter(|group| group.0 == size).map(|(_, type_id, first)| {
                let members = [2, 0, 1].map(|next| ((first.index(count) + next) % count) as u64);
                BondedGroup::new(type_id.index(names.len()) as u32, &members[..size])
            }).collect()
        });
        let molecules = rows.iter().map(|row| row.3).filter(|_| has_molecules).collect();
        let system = System { periodic_box, types, particle_count: count as u64, bond_types, angle_types, bodies: None };
        let atom_ids = (0..count as u64).map(|row| 7 + 3 * row).filter(|_| has_ids).collect();
        let topology = Topology { bonds, angles, molecules, atom_ids };
        Moment { step, time: None, snapshot: Snapshot { system, particles, topology } }
    }
}

fn through_data(moment: &Moment) -> Moment {
    let mut bytes = Vec::new();
    data::write::write(&mut bytes, moment, &mut Omissions::default()).expect("it is in memory");
    read_data(&bytes).expect("it was just written")
}

fn through_dump(moment: &Moment) -> Moment {
    let mut bytes = Vec::new();
    dump::write::write(&mut bytes, moment, false, &mut Omissions::default()).expect("it is in memory");
    read_dump(&bytes).expect("it was just written").remove(0)
}

fn unwrapped(Moment { snapshot, .. }: &Moment) -> impl Iterator<Item = f64> {
    snapshot.particles.iter().flat_map(|particle| -> Vector {
        let shift = snapshot.system.periodic_box.combine(particle.image.map(f64::from));
        [0, 1, 2].map(|axis| particle.position[axis] + shift[axis])
    })
}

proptest! {
    #![proptest_config(seeded_cases(1000))]

    #[test]
    fn a_data_file_keeps_every_bit_and_any_name(moment in moment(&TEXTS, 0.49)) {
        prop_assert_eq!(through_data(&moment), moment);
    }

    #[test]
    fn a_dump_keeps_all_but_the_bonded_groups(mut moment in moment(&WORDS, 0.49), mass in 0.1..9.0) {
        moment.snapshot.particles[0].mass = mass;
        let found = through_dump(&moment);
        let Snapshot { system, topology, .. } = &mut moment.snapshot;
        (system.bond_types, system.angle_types, topology.bonds, topology.angles) = Default::default();
        prop_assert_eq!(found, moment);
    }

    #[test]
    fn a_steep_box_comes_back_upright_on_the_same_lattice(moment in moment(&WORDS, 4.0)) {
        let before = moment.snapshot.system.periodic_box;
        for found in [through_data(&moment), through_dump(&moment)] {
            let after = found.snapshot.system.periodic_box;
            let [a, b, c] = after.edges;
            prop_assert!([b[0] / a[0], c[0] / a[0], c[1] / b[1]].iter().all(|tilt| tilt.abs() <= 0.5));
            prop_assert!((after.volume() / before.volume() - 1.0).abs() < 1e-12);
            for edge in after.edges {
                let turns = before.fractions([0, 1, 2].map(|axis| before.origin[axis] + edge[axis]));
                prop_assert!(turns.iter().all(|turns| (turns - turns.round()).abs() < 1e-8));
            }
            prop_assert!(unwrapped(&found).zip(unwrapped(&moment)).all(|(x, y)| (x - y).abs() < 1e-8));
        }
    }
}
