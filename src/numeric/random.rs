//! Random numbers as a pure function of seed, stage, purpose, step and particle.
//!
//! The generator is Philox-4×32-10 (Salmon, Moraes, Dror and Shaw, SC11). It has no state to
//! checkpoint, and a particle draws the same numbers wherever it lives.

use std::ops::{BitAnd, BitXor, Mul, Shr};

use fearless_simd::{f64x8, prelude::*, u64x8};

use super::lanes::{fma, from_whole, ln_reduced, ln_series, quadrupled, quarter_sin_cos};

const LOW_WORD: u64 = 0xffff_ffff;
const WORD_STEP: f64 = 1.0 / (1u64 << 32) as f64;

/// The numbers are part of every run's result: never change them.
#[derive(Clone, Copy)]
pub enum Purpose {
    Placement = 0,
    Velocities = 1,
    Langevin = 2,
    Bussi = 3,
    PushOff = 4,
    Orientations = 5,
    Spins = 6,
    Piston = 7,
}

/// Selects an independent family of random numbers.
#[derive(Clone, Copy, Debug)]
pub struct Key(pub [u64; 2]);

impl Key {
    pub fn new(seed: u64, stage: usize, purpose: Purpose) -> Self {
        let [first, second, ..] = philox(counter(stage as u64, purpose as u64), &round_keys(words(seed)));
        Self([first, second])
    }

    /// Draws three independent standard normal numbers for each of these `ids`. One batch alone is a
    /// long chain of dependent operations, which leaves the processor idle; so all finish each stage
    /// before the next.
    #[inline(always)]
    pub fn draw<S: Simd>(self, step: u64, ids: impl Iterator<Item = u64x8<S>>, draws: &mut [Draw<S>]) {
        let keys = round_keys(self.0);
        let mut count = 0;
        for (Draw([first, second]), ids) in draws.iter_mut().zip(ids) {
            let [a, b, c, d] = philox(counter(ids, u64x8::splat(ids.simd, step)), &keys);
            (first.radius[0], first.direction[0]) = (from_whole(a), from_whole(b));
            (second.radius[0], second.direction[0]) = (from_whole(c), from_whole(d));
            count += 1;
        }
        let draws = &mut draws[..count];
        for Draw(points) in draws.iter_mut() {
            for Polar { radius, .. } in points {
                *radius = ln_reduced(fma(radius[0], WORD_STEP, WORD_STEP / 2.0));
            }
        }
        for Draw(points) in draws.iter_mut() {
            for Polar { radius, .. } in points {
                radius[0] = ln_series(*radius) * -2.0;
            }
        }
        for Draw(points) in draws.iter_mut() {
            for Polar { radius, direction } in points {
                radius[0] = radius[0].sqrt();
                *direction = quarter_sin_cos(fma(direction[0], WORD_STEP, WORD_STEP / 2.0 - 0.5));
            }
        }
        for Draw(points) in draws {
            for Polar { radius, direction } in points {
                let [sine, cosine] = quadrupled(*direction);
                *direction = [radius[0] * cosine, radius[0] * sine];
            }
        }
    }

    /// Returns the sequence of numbers that belongs to one particle or step.
    pub fn stream(self, owner: u64) -> Stream {
        Stream { key: self, owner, drawn: 0 }
    }
}

/// Box and Muller's method, twice for each particle of a batch.
#[derive(Clone, Copy)]
pub struct Draw<S: Simd>([Polar<S>; 2]);

/// Each part holds what the last stage has left. In the end the direction has the radius as its length.
#[derive(Clone, Copy)]
struct Polar<S: Simd> {
    radius: [f64x8<S>; 2],
    direction: [f64x8<S>; 2],
}

impl<S: Simd> Draw<S> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        let zeros = [f64x8::splat(simd, 0.0); 2];
        Self([Polar { radius: zeros, direction: zeros }; 2])
    }

    #[inline(always)]
    pub fn normals(&self) -> [f64x8<S>; 3] {
        [self.0[0].direction[0], self.0[0].direction[1], self.0[1].direction[0]]
    }
}

/// A sequence of random numbers, for code that draws them one at a time.
pub struct Stream {
    key: Key,
    owner: u64,
    drawn: u64,
}

impl Stream {
    /// Draws a number that is uniform between 0 and 1, both left out.
    pub fn uniform(&mut self) -> f64 {
        let [high, low, ..] = philox(counter(self.owner, self.drawn), &round_keys(self.key.0));
        self.drawn += 1;
        (((high << 32 | low) >> 12) as f64 + 0.5) * f64::EPSILON
    }

    pub fn normal(&mut self) -> f64 {
        (-2.0 * libm::log(self.uniform())).sqrt() * libm::cos(std::f64::consts::TAU * self.uniform())
    }

    /// Returns the sum of `count` squared normal numbers, in constant time.
    pub fn chi_squared(&mut self, count: u64) -> f64 {
        match count {
            0 => return 0.0,
            1 => {
                let normal = self.normal();
                return normal * normal;
            }
            _ => {}
        }
        // Twice a gamma variate of shape count/2, by the rejection method of Marsaglia and Tsang.
        let shape = count as f64 / 2.0 - 1.0 / 3.0;
        loop {
            let normal = self.normal();
            let root = 1.0 + normal / (9.0 * shape).sqrt();
            let cube = root * root * root;
            let threshold = normal * normal / 2.0 + shape * (1.0 - cube + libm::log(cube));
            if root > 0.0 && libm::log(self.uniform()) < threshold {
                return 2.0 * shape * cube;
            }
        }
    }
}

/// A 32-bit word held in 64 bits, alone or in vector lanes.
trait Word:
    Copy
    + Mul<u64, Output = Self>
    + Shr<u32, Output = Self>
    + BitAnd<u64, Output = Self>
    + BitXor<u64, Output = Self>
    + BitXor<Output = Self>
{
}

impl Word for u64 {}
impl<S: Simd> Word for u64x8<S> {}

#[inline(always)]
fn words<W: Word>(value: W) -> [W; 2] {
    [value & LOW_WORD, value >> 32]
}

#[inline(always)]
fn counter<W: Word>(first: W, second: W) -> [W; 4] {
    let (first, second) = (words(first), words(second));
    [first[0], first[1], second[0], second[1]]
}

#[inline(always)]
fn philox<W: Word>(mut state: [W; 4], keys: &RoundKeys) -> [W; 4] {
    // The words' high halves hold rubbish until the end, which no low half ever depends on.
    for key in keys {
        let (first, second) = ((state[0] & LOW_WORD) * 0xd251_1f53, (state[2] & LOW_WORD) * 0xcd9e_8d57);
        state = [(second >> 32) ^ (state[1] ^ key[0]), second, (first >> 32) ^ (state[3] ^ key[1]), first];
    }
    [state[0] & LOW_WORD, state[1] & LOW_WORD, state[2] & LOW_WORD, state[3] & LOW_WORD]
}

type RoundKeys = [[u64; 2]; 10];

fn round_keys([first, second]: [u64; 2]) -> RoundKeys {
    std::array::from_fn(|round| [first + round as u64 * 0x9e37_79b9, second + round as u64 * 0xbb67_ae85])
}

#[cfg(test)]
mod tests {
    use fearless_simd::{Level, dispatch};

    use super::*;

    const DRAWS: usize = 80_000;

    /// Requires the sample's mean to lie within four standard errors of `mean`.
    fn assert_mean(sample: impl Iterator<Item = f64>, mean: f64, variance: f64) {
        let found = sample.sum::<f64>() / DRAWS as f64;
        assert!((found - mean).abs() < 4.0 * (variance / DRAWS as f64).sqrt(), "{found} for {mean}");
    }

    #[test]
    fn philox_gives_its_authors_known_answers() {
        assert_eq!(philox([0; 4], &round_keys([0; 2])), [0x6627_e8d5, 0xe169_c58d, 0xbc57_ac4c, 0x9b00_dbd8]);
        assert_eq!(
            philox(
                [0x243f_6a88, 0x85a3_08d3, 0x1319_8a2e, 0x0370_7344],
                &round_keys([0xa409_3822, 0x299f_31d0])
            ),
            [0xd16c_fe09, 0x94fd_cceb, 0x5001_e420, 0x2412_6ea1]
        );
    }

    #[test]
    fn lanes_are_normal_and_independent() {
        let key = Key::new(7, 0, Purpose::Langevin);
        let mut sample = Vec::new();
        for step in 0..DRAWS as u64 / 8 {
            dispatch!(Level::new(), simd => {
                            let mut draws = [Draw::new(simd)];
            key.draw(step, [u64x8::from_fn(simd, |lane| lane as u64)].into_iter(), &mut draws);
            let normals = draws[0].normals();
                            sample.extend((0..8).map(|lane| normals.map(|axis| axis[lane])));
                        });
        }
        for axis in 0..3 {
            assert_mean(sample.iter().map(|x| x[axis]), 0.0, 1.0);
            assert_mean(sample.iter().map(|x| x[axis].powi(2)), 1.0, 2.0);
            assert_mean(sample.iter().map(|x| x[axis].powi(4)), 3.0, 96.0);
            assert_mean(sample.iter().map(|x| x[axis] * x[(axis + 1) % 3]), 0.0, 1.0);
        }
    }

    #[test]
    fn chi_squared_has_its_mean_and_variance() {
        let mut stream = Key::new(7, 0, Purpose::Bussi).stream(0);
        for count in [1, 2, 5, 3000] {
            let sample: Vec<f64> = (0..DRAWS).map(|_| stream.chi_squared(count)).collect();
            let k = count as f64;
            assert_mean(sample.iter().copied(), k, 2.0 * k);
            assert_mean(sample.iter().map(|x| (x - k).powi(2)), 2.0 * k, 8.0 * k * (k + 6.0));
        }
    }
}
