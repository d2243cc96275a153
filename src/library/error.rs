//! The public error.

use std::fmt::{self, Display};

use crate::error::{self, Kind};

/// What went wrong. Its text names the file, the place and the cure, as the program's messages do.
#[derive(Clone, Debug)]
pub struct Error(pub(super) error::Error);

impl Error {
    /// Tells whether the input was at fault, rather than a run that failed on its way.
    #[must_use]
    pub fn is_bad_input(&self) -> bool {
        self.0.kind == Kind::BadInput
    }
}

impl Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

impl std::error::Error for Error {}
