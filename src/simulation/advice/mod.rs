//! Warnings of mistakes that leave a config valid and its results wrong.

mod disk;
mod model;

pub use disk::disk_warning;
pub use model::warnings;
