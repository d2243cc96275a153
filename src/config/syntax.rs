//! From TOML text to a document.

use std::path::Path;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::document::{Node, Place, Value};
use super::slips;
use super::text::lookalikes;
use crate::error::Result;

/// Parses the `text` of the file at `path`.
pub fn parse(path: &Path, text: &str) -> Result<Node> {
    let text = &*lookalikes::mend(text);
    let line_ends: Vec<usize> = text.match_indices('\n').map(|(offset, _)| offset).collect();
    let line_index = |offset: usize| line_ends.partition_point(|&end| end < offset);
    let place = |offset: usize| Place(format!("{}:{}", path.display(), line_index(offset) + 1));
    let table = DeTable::parse(text).map_err(|error| {
        let offset = error.span().map_or(0, |span| span.start);
        let line = text.lines().nth(line_index(offset)).unwrap_or_default().trim();
        let shown: String = line.chars().take(80).collect();
        place(offset).error(format_args!(
            "this is not valid TOML ({}): `{shown}`{}",
            error.message(),
            slips::cure_for_line(line)
        ))
    })?;
    convert(&Spanned::new(0..0, DeValue::Table(table.into_inner())), &place)
}

/// Turns a parsed TOML value into a node. `place_at` gives the place of an offset in the text.
pub fn convert(value: &Spanned<DeValue>, place_at: &dyn Fn(usize) -> Place) -> Result<Node> {
    let place = place_at(value.span().start);
    let too_large = || place.error("this number is too large");
    let value = match value.get_ref() {
        // Bytes of an unknown encoding are harmless in a comment, but not in a name.
        DeValue::String(text) if text.contains(char::REPLACEMENT_CHARACTER) => {
            return Err(place.error("this text is not valid UTF-8. Save the file as UTF-8"));
        }
        DeValue::String(text) => Value::Text(text.to_string()),
        DeValue::Integer(whole) => {
            Value::Whole(i128::from_str_radix(whole.as_str(), whole.radix()).map_err(|_| too_large())?)
        }
        DeValue::Float(real) => Value::Real(real.as_str().parse().map_err(|_| too_large())?),
        DeValue::Boolean(boolean) => Value::Boolean(*boolean),
        DeValue::Datetime(_) => Value::Date,
        DeValue::Array(items) => {
            Value::List(items.iter().map(|item| convert(item, place_at)).collect::<Result<_>>()?)
        }
        DeValue::Table(table) => {
            // Other lists have a fixed length or hold no reals, so there a split number shows.
            if let Some(sides) = table.get("box")
                && let Some([whole, decimals]) =
                    sides.get_ref().as_array().and_then(|sides| slips::split_number(sides))
            {
                return Err(place_at(sides.span().start).error(format_args!(
                    "`{whole},{decimals}` in `box` looks like a decimal comma. Write {whole}.{decimals} for one number, or a space after the comma for two"
                )));
            }
            let entries =
                table.iter().map(|(key, value)| Ok((key.get_ref().to_string(), convert(value, place_at)?)));
            Value::Table(entries.collect::<Result<_>>()?)
        }
    };
    Ok(Node { value, place })
}
