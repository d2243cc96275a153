//! What a file had or could not take, gathered into one warning.

/// More would not be read, and a damaged file could supply any number.
const MOST: usize = 24;

/// The things that were left out, each named once.
#[derive(Default)]
pub struct Omissions(Vec<String>);

impl Omissions {
    pub fn note(&mut self, what: &str) {
        if self.0.len() < MOST && !self.0.iter().any(|known| known == what) {
            self.0.push(what.to_owned());
        }
    }

    pub fn note_if(&mut self, condition: bool, what: &str) {
        if condition {
            self.note(what);
        }
    }

    /// Returns what was noted, after these `opening` words.
    pub fn warning(&self, opening: &str) -> Option<String> {
        (!self.0.is_empty()).then(|| format!("{opening}: {}", self.0.join(", ")))
    }

    /// Logs them as one warning with this `opening`, if there are any.
    pub fn warn(&self, opening: &str) {
        if let Some(warning) = self.warning(opening) {
            log::warn!("{warning}");
        }
    }
}
