//! Wording that messages and the report share.

use indicatif::HumanCount;

/// Writes a `count` with its `noun`, in the plural where needed.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", HumanCount(count), if count == 1 { "" } else { "s" })
}
