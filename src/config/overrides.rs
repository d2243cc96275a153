//! `--set KEY=VALUE`: changes to the document before it is read.

use toml::de::DeValue;

use super::document::{Node, Place, Value};
use super::syntax::convert;
use super::table::suggest;
use super::text::lookalikes;
use crate::error::Result;

/// The top-level keys that hold lists of tables.
const LISTS: [&str; 5] = ["pair", "swap", "bond", "angle", "stage"];

/// Carries out one `assignment` on the `document`.
pub fn apply(document: &mut Node, assignment: &str) -> Result<()> {
    let place = Place::of_override(assignment);
    let malformed =
        || place.error("write it as KEY=VALUE, such as `swap.lambda=1.1` or `stage[0].steps=1000`");
    let (key, text) = assignment.split_once('=').ok_or_else(malformed)?;
    let text = text.trim_matches(|letter: char| letter.is_whitespace() || lookalikes::is_invisible(letter));
    let key = key.replace(lookalikes::is_invisible, "").replace('[', ".").replace(']', "");
    let path: Vec<&str> = key.split('.').map(str::trim).collect();
    if path.contains(&"") {
        return Err(malformed());
    }
    // A shell strips quotes, so what is no TOML value is text.
    let value = match DeValue::parse(&lookalikes::mend(text)) {
        Ok(value) => convert(&value, &|_| place.clone())?,
        Err(_) => Node { value: Value::Text(text.to_owned()), place: place.clone() },
    };
    if LISTS.contains(&path[0])
        && path.len() > 1
        && matches!(&document.value, Value::Table(entries) if entries.iter().all(|(key, _)| key != path[0]))
    {
        return Err(place.error(format_args!("the config has no [[{}]] to change", path[0])));
    }
    let target = descend(document, &path, "", &place)?;
    *target = value;
    Ok(())
}

/// The node at `path` below `node`, which is called `name`. Missing tables are made.
fn descend<'a>(node: &'a mut Node, path: &[&str], name: &str, place: &Place) -> Result<&'a mut Node> {
    let Some((&step, rest)) = path.split_first() else { return Ok(node) };
    match &mut node.value {
        Value::Table(entries) => {
            let index = entries.iter().position(|(key, _)| key == step).unwrap_or_else(|| {
                entries
                    .push((step.to_owned(), Node { value: Value::Table(Vec::new()), place: place.clone() }));
                entries.len() - 1
            });
            descend(&mut entries[index].1, rest, step, place)
        }
        Value::List(items) => {
            let count = items.len();
            let names = items.iter().map(name_of).collect::<Vec<_>>();
            // A stage's name may have dots of its own.
            let dotted = (2..path.len()).find_map(|parts| {
                Some((names.iter().position(|name| *name == Some(&path[..parts].join(".")))?, parts))
            });
            if let Some((index, parts)) = dotted {
                return descend(&mut items[index], &path[parts..], name, place);
            }
            let numbered = step.parse::<usize>().ok();
            if let Some(index) = names.iter().position(|name| *name == Some(step)).or(numbered) {
                let missing = || place.error(format_args!("`{name}` has {count} entries, counted from 0"));
                return descend(items.get_mut(index).ok_or_else(missing)?, rest, name, place);
            }
            let names: Vec<&str> = names.into_iter().flatten().collect();
            if !names.is_empty()
                && !rest.is_empty()
                && !["thermostat", "swap", "trajectory", "barostat", "deform", "force"].contains(&step)
            {
                return Err(
                    place.error(format_args!("no {name} is named `{step}`; {}", suggest(step, &names)))
                );
            }
            match &mut items[..] {
                [only] => descend(only, path, name, place),
                _ => Err(place.error(format_args!(
                    "`{name}` has {count} entries. Say which, as in `{name}[0].{step}`"
                ))),
            }
        }
        other => Err(place.error(format_args!("`{name}` is {other}, which has no `{step}`"))),
    }
}

fn name_of(node: &Node) -> Option<&str> {
    let Value::Table(entries) = &node.value else { return None };
    entries.iter().find_map(|(key, node)| match &node.value {
        Value::Text(name) if key == "name" => Some(name.as_str()),
        _ => None,
    })
}
