//! What a file had or could not take, gathered into one warning.

/// More would not be read, and a damaged file could supply any number.
const MOST: usize = 24;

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

    pub fn warn(&self, opening: impl std::fmt::Display) {
        if !self.0.is_empty() {
            log::warn!("{opening}: {}", self.0.join(", "));
        }
    }
}
