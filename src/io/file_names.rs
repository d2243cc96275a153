//! The names of a run's results, which a run writes and the report reads.

// In the output folder. `config` forbids stages of these names.
pub const CHECKPOINT: &str = "checkpoint.h5";
pub const SUMMARY: &str = "summary.json";
pub const REPORT: &str = "report.html";

// In a stage's folder.
pub const THERMO: &str = "thermo.csv";
pub const TRAJECTORY: &str = "trajectory.h5";
pub const MODULUS: &str = "modulus.csv";
pub const MODULUS_ERROR: &str = "modulus_error.csv";
pub const DYNAMIC_MODULI: &str = "dynamic_moduli.csv";
pub const RUNNING_VISCOSITY: &str = "running_viscosity.csv";
pub const MOLECULE_CORRELATION: &str = "molecule_correlation.csv";
pub const END_TO_END_CORRELATION: &str = "end_to_end_correlation.csv";
pub const STEP_MODULUS: &str = "step_modulus.csv";
pub const STRESS_STRAIN: &str = "stress_strain.csv";
pub const BONDS: &str = "bonds.csv";
pub const BOND_CORRELATION: &str = "bond_correlation.csv";
pub const SWAPS: &str = "swaps.csv";
pub const NETWORK: &str = "network.csv";
pub const CLUSTER_SIZES: &str = "cluster_sizes.csv";
pub const DISPLACEMENT: &str = "displacement.csv";
pub const SIZES: &str = "sizes.csv";
pub const PAIR_CORRELATION: &str = "pair_correlation.csv";
