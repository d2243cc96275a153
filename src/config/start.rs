//! The `[system]` table: where the particles come from.

use std::path::{Path, PathBuf};

use serde::Serialize;

use super::Located;
use super::recipe::{BondedNames, Recipe};
use super::table::{Entry, Table};
use crate::error::Result;

/// Where the first particles come from, and how often they are replicated.
#[derive(Debug, Serialize)]
pub struct Start {
    #[serde(flatten)]
    pub source: Source,
    /// Always known for the builder; for a file, it overrides the file's.
    pub dimensions: Option<usize>,
    pub replicate: Located<[u64; 3]>,
    /// None unless it is given. To spell out the default makes no other run.
    #[serde(skip_serializing_if = "follows_file")]
    pub order: Option<Order>,
}

/// The order of the rows of a start that has atom ids.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Order {
    File,
    Id,
}

#[expect(clippy::ref_option, clippy::trivially_copy_pass_by_ref, reason = "serde passes a reference")]
fn follows_file(order: &Option<Order>) -> bool {
    *order != Some(Order::Id)
}

/// A start is read from a file, or built from a recipe.
#[derive(Debug, Serialize)]
#[serde(untagged)]
pub enum Source {
    File {
        /// As written.
        file: Located<String>,
        #[serde(skip)]
        path: PathBuf,
        /// Counted from 0, or from the end if negative.
        frame: i64,
    },
    Builder {
        #[serde(skip)]
        recipe: Recipe,
        /// The recipe's keys, as written.
        #[serde(flatten)]
        written: serde_json::Map<String, serde_json::Value>,
        #[serde(flatten)]
        extent: Located<Extent>,
    },
}

/// The size of a built system is given by its density or by the sides of its box.
#[derive(Debug, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Extent {
    /// Beads to a unit of volume, in a cube or a square.
    Density(f64),
    /// One side for each dimension.
    Box(Vec<f64>),
}

impl Start {
    pub(super) fn read(table: &Table, config_path: &Path, bonded_names: &BondedNames) -> Result<Self> {
        table.allow(&[
            "file",
            "frame",
            "order",
            "replicate",
            "dimensions",
            "beads",
            "chains",
            "stars",
            "density",
            "box",
        ])?;
        let mut dimensions = table.optional("dimensions", |entry| Ok(entry.whole(2..=3)? as usize))?;
        let source = if let Some(file) = table.get("file") {
            if let Some(extra) = Recipe::KEYS.iter().chain(&["density", "box"]).find_map(|key| table.get(key))
            {
                return Err(extra.error("builds a system, and `file` reads one. Keep one of them"));
            }
            let path = config_path.parent().unwrap_or(Path::new("")).join(file.text()?);
            let frame = table.optional("frame", Entry::index)?.unwrap_or(-1);
            Source::File { file: file.locate(file.text()?.to_owned()), path, frame }
        } else if let Some(frame) = table.get("frame") {
            return Err(frame.error("picks a frame of a `file`, and there is none. Remove it"));
        } else if let Some(order) = table.get("order") {
            return Err(order.error("sorts the atoms of a `file`, and there is none. Remove it"));
        } else {
            let written = Recipe::KEYS
                .iter()
                .filter_map(|&key| Some((key.to_owned(), table.get(key)?.to_json())))
                .collect();
            Source::Builder {
                recipe: Recipe::read(table, bonded_names)?,
                written,
                extent: read_extent(table, &mut dimensions)?,
            }
        };
        let once = Located { value: [1; 3], place: table.place.clone() };
        let replicate = table.optional("replicate", read_copies)?.unwrap_or(once);
        Ok(Self { source, dimensions, replicate, order: table.optional("order", read_order)? })
    }

    pub fn sorts_by_id(&self) -> bool {
        self.order == Some(Order::Id)
    }
}

fn read_order(entry: Entry) -> Result<Order> {
    match entry.text()?.to_lowercase().as_str() {
        "file" => Ok(Order::File),
        "id" => Ok(Order::Id),
        _ => Err(entry.must_be(r#""file" or "id""#)),
    }
}

/// Also settles the `dimensions`.
fn read_extent(table: &Table, dimensions: &mut Option<usize>) -> Result<Located<Extent>> {
    match (table.get("density"), table.get("box")) {
        (Some(density), None) => {
            dimensions.get_or_insert(3);
            Ok(density.locate(Extent::Density(density.positive()?)))
        }
        (None, Some(entry)) => {
            let sides = entry.list()?;
            let wanted = *dimensions.get_or_insert(sides.len().clamp(2, 3));
            if sides.len() != wanted {
                return Err(entry.must_be(format_args!("{wanted} side lengths, one for each dimension")));
            }
            Ok(entry.locate(Extent::Box(sides.map(Entry::positive).collect::<Result<_>>()?)))
        }
        (Some(_), Some(entry)) => Err(entry.error("and `density` both set the size. Keep one of them")),
        (None, None) => Err(table.place.error("the builder needs a `density` or a `box`. Add one of them")),
    }
}

fn read_copies(entry: Entry) -> Result<Located<[u64; 3]>> {
    match entry.list()?.map(|copies| copies.whole(1..=1_000_000)).collect::<Result<Vec<_>>>()?[..] {
        [a, b, c] => Ok(entry.locate([a, b, c])),
        _ => Err(entry.must_be("3 counts of copies, such as [2, 2, 1]")),
    }
}
