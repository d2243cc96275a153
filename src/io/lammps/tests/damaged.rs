//! A damaged file is refused with its line, or gives a system that can be written again.

use std::io::{Read, sink};

use flate2::Compression;
use flate2::read::GzEncoder;

use super::{read_data, read_dump};
use crate::error::{Kind, Result};
use crate::io::fuzz::{self, Dice};
use crate::io::lammps::omissions::Omissions;
use crate::io::lammps::{data, dump};
use crate::io::series::Moment;
use crate::system::{Particle, Snapshot};

const DATA: [&str; 4] = [
    "\n2 atoms\n1 bonds\n1 atom types\n1 bond types\n0 4 1 avec\n5 0 0 bvec\n0 1 6 cvec\n1 2 3 abc origin\n\
     Atoms # hybrid\n5 1 1 2 3 0.5 2.5 1 0 1 0\n2 1 2 2 3 1.5 0.5 1 0 0 -1\nVelocities\n2 1 0 0 0 0 1\n5 0 1 0 0 0 0\n\
     Bonds\n1 1 2 5\n",
    "timestep = 7\n\n4 atoms\n2 bonds\n1 angles\n1 dihedrals\n2 atom types\n1 bond types\n1 angle types\n\
     # vitrimd: angle type 1 is \"bend\"\n-1 4 xlo xhi\n0 5 ylo yhi\n2 8 zlo zhi\n3 -1 0.5 xy xz yz\n\n\
     Atom Type Labels\n\n1 A\n2 B\n\nBond Type Labels\n\n1 A-B\n\nMasses\n\nA 1.5\n2 2\n\nPair Coeffs # lj\n\n1 1 1\n\n\
     Atoms # full\n\n9 1 A 0.5 1 2 3 0 0 1\n4 1 2 -0.5 2 2 3 0 -1 0\n7 2 B 0 3 1 4 0 0 0\n1 0 1 0 0 0 7 2 0 0\n\n\
     Velocities\n\n1 0 0 1\n4 1 0 0\n7 0 1 0\n9 1 1 1\n\nBonds\n\n1 A-B 9 4\n2 1 4 7\n\nAngles\n\n1 1 9 4 7\n\n\
     Dihedrals\n\n1 1 9 4 7 1\n",
    "\n3 atoms\n2 atom types\n0 3 xlo xhi\n0 3 ylo yhi\n\nAtoms\n\n1 1 1 0 0 0\n2 2 2 1 1 0\n3 3 1 2 2 0\n",
    "#\r\n2 atoms\r\n1 atom types\r\n0 3 xlo xhi\r\n0 3 ylo yhi\r\n0 3 zlo zhi\r\nAtoms\r\n2\t1 0 0 1\r\n1 1 1 1 2",
];
const DUMPS: [&str; 4] = [
    "ITEM: NUMBER OF ATOMS\n2\nITEM: BOX BOUNDS abc origin pp pp pp\n0 4 1 1\n5 0 0 2\n0 1 6 3\n\
     ITEM: ATOMS id type x y z iz\n7 1 1 2 3 1\n0 1 2 2 3 0\n",
    "ITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n2\nITEM: BOX BOUNDS pp pp pp\n0 4\n0 4\n-0.5 0.5\n\
     ITEM: ATOMS id type xs ys zs\n2 1 0.5 0.5 0.5\n1 2 0.1 0.9 0.5\n\
     ITEM: TIMESTEP\n10\nITEM: NUMBER OF ATOMS\n1\nITEM: BOX BOUNDS pp pp ff\n0 4\n0 4\n-0.5 0.5\n\
     ITEM: ATOMS id type xs ys zs\n2 3 0.5 0.5 0.5\n",
    "ITEM: UNITS\nlj\nITEM: TIME\n0.5\nITEM: TIMESTEP\n5\nITEM: NUMBER OF ATOMS\n3\n\
     ITEM: BOX BOUNDS xy xz yz pp pp pp\n-1 9 3\n0 6 -1\n0 4 1\n\
     ITEM: ATOMS id mol type element mass x y z ix iy iz vx vy vz q\n\
     5 1 1 A 1 1 1 1 0 1 -1 0 0 1 0\n3 1 2 B 2 2 2 2 0 0 0 1 0 0 1\n9 0 1 A 1 3 3 3 4 0 0 0 1 0 -1\n",
    "ITEM: NUMBER OF ATOMS\n2\nITEM: BOX BOUNDS\n0 4\n0 4\n0 4\nITEM: ATOMS type xu yu\nO 9 -7\nH 1 1\n",
];
const WORDS: &str = "0 1 2 3 -1 -0 +1 0.5 1e-12 1e-320 999 1024 1025 1e6 1e11 -1e11 1e308 -1e308 1e999 nan inf \
    100000 2147483647 -2147483648 4294967296 1099511627776 18446744073709551615 1,5 # é \u{feff} \0 \r \n A \
    atoms bonds types xlo avec Atoms Bonds Masses Velocities charge sphere hybrid ITEM: ATOMS id mol x z xs zsu ix typelabel";

fn pack(bytes: &[u8]) -> Vec<u8> {
    let mut packed = Vec::new();
    GzEncoder::new(bytes, Compression::best()).read_to_end(&mut packed).expect("it is in memory");
    packed
}

fn damage(dice: &mut Dice, samples: &[&str]) -> Vec<u8> {
    let split = |text: &str| -> Vec<Vec<String>> {
        text.split('\n').map(|line| line.split(' ').map(str::to_owned).collect()).collect()
    };
    let mut lines = split(dice.pick(samples));
    let words = WORDS.split(' ').collect::<Vec<_>>();
    for _ in 0..=dice.below(4) {
        let (line, other) = (dice.below(lines.len()), dice.below(lines.len()));
        let column = dice.below(lines[line].len());
        let word = dice.pick(&words).to_owned();
        match dice.below(10) {
            0 => drop(lines.remove(line)),
            1 => lines.swap(line, other),
            2 => {
                let donor = split(dice.pick(samples));
                lines.insert(line, dice.pick(&donor));
            }
            3 => lines[line].insert(column, word),
            4 => lines[line][column].clear(),
            _ => lines[line][column] = word,
        }
    }
    let text = lines.iter().map(|words| words.join(" ")).collect::<Vec<_>>().join("\n");
    let mut bytes = match dice.below(40) {
        0 => pack(text.as_bytes()),
        1 => format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        _ => text.into_bytes(),
    };
    let place = dice.below(bytes.len());
    match dice.below(10) {
        0 => bytes.truncate(place),
        1 => bytes[place] = dice.below(256) as u8,
        _ => {}
    }
    bytes
}

fn judge(result: &Result<Vec<Moment>>) -> bool {
    match result {
        Ok(moments) => moments.iter().for_each(|moment| {
            let Snapshot { system, particles, topology } = &moment.snapshot;
            assert_eq!(particles.len() as u64, system.particle_count);
            assert!([0, particles.len()].contains(&topology.molecules.len()));
            // The config can still mend a mass.
            let vetted =
                particles.iter().try_for_each(|&particle| system.vet(&Particle { mass: 1.0, ..particle }));
            assert_eq!(
                vetted.and_then(|()| topology.groups().try_for_each(|group| system.vet_group(group))),
                Ok(())
            );
            data::write::write(&mut sink(), moment, &mut Omissions::default()).expect("it goes nowhere");
            dump::write::write(&mut sink(), moment, false, &mut Omissions::default())
                .expect("it goes nowhere");
        }),
        Err(error) => {
            let line = error.message.split(':').nth(1).and_then(|line| line.parse::<u64>().ok());
            assert!(error.kind == Kind::BadInput && line > Some(0), "{error}");
        }
    }
    result.is_ok()
}

#[test]
fn data_files() {
    assert!(DATA.iter().all(|sample| read_data(sample.as_bytes()).is_ok()));
    fuzz::run(|dice| damage(dice, &DATA), |bytes| judge(&read_data(&bytes).map(|moment| vec![moment])));
}

#[test]
fn dumps() {
    assert!(DUMPS.iter().all(|sample| read_dump(sample.as_bytes()).is_ok()));
    fuzz::run(|dice| damage(dice, &DUMPS), |bytes| judge(&read_dump(&bytes)));
}
