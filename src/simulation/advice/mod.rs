//! Warnings of mistakes that leave a config valid and its results wrong.

mod disk;
mod drift;
mod model;
mod seed;

pub use disk::disk_warning;
pub use drift::{drift_warning, start_drift_warning, suffers_from_drift};
pub use model::warnings;
pub use seed::seed_warning;
