//! Damaged configs are refused, or read, without a panic.

use std::path::Path;

use super::Config;
use crate::io::fuzz::{self, Dice};

const FROM_A_FILE: &str = r#"
seed = 3
checkpoint_every = 1e3
types.A.mass = 2
system = { file = "start.gsd", frame = -2, replicate = [2, 2, 1], dimensions = 2 }
pair = [{ style = "LJ", between = [["A", "B"]], epsilon = 1, sigma = 1.0, r_cut = 2.5, shift = true }]

[[stage]]
name = "run"
steps = 1_000
dt = 0.001
thermostat = { style = "langevin", kT = 1.0, gamma = 0.5 }
trajectory_every = 100
trajectory = { per_decade = 10, fields = ["position", "image"], precision = "single", compression = 4 }
"#;

const FROM_THE_BUILDER: &str = r#"
exclude_bonded = true
bond = [{ style = "fene", type = "b", k = 30, r_max = 1.5 }]
angle = [{ style = "harmonic", type = "a", k = 2, theta0_degrees = 120 }]
swap = [{ between = [["A", "B"]], epsilon = 9, sigma = 0.5, n = 10, lambda = 1, r_cut = 1.2 }]
stage = [{ name = "run", steps = 10, dt = 0.001, swap = { lambda = 2 } }]

[system]
box = [20, 20.5]
beads = { A = 10 }
stars = [{ count = 2, arms = 4, arm_length = 2, type = "M", ends = ["A", "B"] }]

[[system.chains]]
count = 3
sequence = "A M*8 B"
angle = "a"

[[system.chains]]
count = 3
length = 9
type = "M"
stickers = { style = "regular", every = 3, types = ["A"] }
"#;

const VALUES: &str = "0 -1 1 2 3 0.5 -0.0 1e308 1e-320 1e999 nan -inf 1000 9223372036854775807 0xff \
    -9223372036854775809 18446744073709551616 1,5 [1,5,\t2] [] [[]] {} {a=1} true \"\" \"A\" \"é*3\" \
    \"A*99999999999\" \"\\u0000\" 1979-05-27 [\"A\"] [[\"A\",\"A\"]]";
const MARKS: &str = "[ ] [[ ]] { } = , . # \" ' \"\"\" \\ \n \r \0 \u{feff} é “ _ e - ;";
const OVERRIDES: [&str; 5] = [
    "seed=2",
    "stage[0].dt=0.002",
    "stage.trajectory.per_decade=3",
    "pair.0.between.0.1=A",
    "system.box=[9,9]",
];

fn examples() -> Vec<Vec<u8>> {
    let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/configs")).expect("the examples");
    let mut paths: Vec<_> = folder.map(|entry| entry.expect("an example").path()).collect();
    paths.sort();
    let code = |path| {
        let text = std::fs::read_to_string(path).expect("an example");
        // Damage to a comment would tell little.
        text.lines().flat_map(|line| [line.split('#').next().unwrap_or_default(), "\n"]).collect::<String>()
    };
    paths
        .iter()
        .map(code)
        .chain([FROM_A_FILE, FROM_THE_BUILDER].map(str::to_owned))
        .map(String::into_bytes)
        .collect()
}

fn damage(dice: &mut Dice, text: &mut Vec<u8>, donor: &[u8]) {
    let word =
        |dice: &mut Dice, words: &str| dice.pick(&words.split(' ').collect::<Vec<_>>()).as_bytes().to_vec();
    let next = |text: &[u8], from: usize, marks: &[u8]| {
        text[from..].iter().position(|byte| marks.contains(byte)).map_or(text.len(), |at| from + at + 1)
    };
    let line = |text: &[u8], from| next(text, from, b"\n")..next(text, next(text, from, b"\n"), b"\n");
    let at = dice.below(text.len());
    let (range, patch) = match dice.below(10) {
        0..4 => {
            let start = next(text, at, b"=[,");
            (start..(next(text, start, b",]}\n").max(start + 1) - 1), word(dice, VALUES))
        }
        4 => (at..at, word(dice, MARKS)),
        5 => (at..at, word(dice, MARKS).repeat(dice.below(500))),
        6 => (line(text, at), Vec::new()),
        7 => (line(text, at).end..line(text, at).end, donor[line(donor, dice.below(donor.len()))].to_vec()),
        8 => (at..text.len().min(at + dice.below(8)), vec![dice.below(256) as u8]),
        _ => (0..text.len(), text.iter().flat_map(|&byte| [byte, 0]).collect()),
    };
    text.splice(range, patch);
}

#[test]
fn a_damaged_config_does_no_harm() {
    let examples = examples();
    for example in &examples {
        Config::parse(Path::new("c.toml"), example, &[]).expect("it is good before the damage");
    }
    let make = |dice: &mut Dice| {
        let (mut text, donor) = (dice.pick(&examples), dice.pick(&examples));
        (0..=dice.below(3)).for_each(|_| damage(dice, &mut text, &donor));
        if dice.below(4) == 0 {
            let mut assignment = dice.pick(&OVERRIDES).as_bytes().to_vec();
            damage(dice, &mut assignment, &donor);
            text.extend([&b"--set "[..], &assignment].concat());
        }
        text
    };
    fuzz::run(make, |file| {
        let end = file.windows(6).position(|word| word == b"--set ").unwrap_or(file.len());
        let set = file[end..].get(6..).map(|assignment| String::from_utf8_lossy(assignment).into_owned());
        let config = Config::parse(Path::new("c.toml"), &file[..end], set.as_slice());
        config.map(|config| (config.warnings(), serde_json::json!(config))).is_ok()
    });
}
