//! The two files that a stage writes for the report alone.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::system::Vector;

/// A few thousand points of the system, at the stage's last checkpoint.
#[derive(Serialize, Deserialize)]
pub struct Scene {
    pub step: u64,
    pub dimensions: usize,
    /// The box vectors.
    pub edges: [Vector; 3],
    /// The part of the box that is shown, in fractions of its vectors.
    pub corner: Vector,
    pub size: Vector,
    pub types: Vec<SceneType>,
    /// x, y and z from the box's corner, the type, and the site's number. Sites follow their centre.
    pub points: Vec<(f32, f32, f32, usize, u64)>,
    /// Indices of points: the permanent bonds, and those that come and go.
    pub bonds: Vec<[u64; 2]>,
    pub swap_bonds: Vec<[u64; 2]>,
}

/// What the picture needs to know of a particle type.
#[derive(Serialize, Deserialize)]
pub struct SceneType {
    pub name: String,
    /// Of its repulsive core, if it has one.
    pub diameter: Option<f64>,
    pub binds: bool,
}

impl Scene {
    pub const FILE: &str = "snapshot.json";
}

/// What a stage has cost, over all its jobs. It has a file to itself, since it differs between equal runs.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct StageTiming {
    pub steps: u64,
    pub particles: u64,
    /// Of the last job.
    pub ranks: usize,
    /// By phase, as a mean over ranks.
    pub seconds: BTreeMap<String, f64>,
}

impl StageTiming {
    pub const FILE: &str = "timing.json";
}
