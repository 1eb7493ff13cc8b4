//! Reading descriptions from `workload.file`.

mod rdf;
mod table;
#[cfg(test)]
mod tests;
mod vocabulary;
mod xml;

use std::sync::Arc;

use overlaysim_input::{InputError, Numbering, Text, read_text};
use overlaysim_protocols::range::{Item, Property};

use crate::workloads::WorkloadSettings;

/// The most items of one file.
pub(super) const MOST_ITEMS: u32 = 10_000_000;

/// What was read from `workload.file`, once for all runs.
#[derive(Debug, Default)]
pub struct Descriptions {
    pub(super) items: Option<Arc<[Arc<Item>]>>,
    pub warnings: Vec<String>,
}

impl Descriptions {
    pub fn load(workload: &WorkloadSettings) -> Result<Self, InputError> {
        let Some(path) = &workload.file else {
            return Ok(Self::default());
        };
        let text = read_text(path)?;
        let Catalogue {
            items,
            mut warnings,
        } = read_items(&text)?;
        let ranges = &workload.ranges;
        let filter = (ranges.filtered > 0.0).then_some(&ranges.filter);
        for &property in ranges.properties.iter().chain(filter) {
            let lacking = items.iter().filter(|item| !states(item, property)).count();
            let all = items.len();
            if lacking == all {
                let cause =
                    format!("no file has a `{property}`, which `workload.ranges` searches by");
                return Err(text.error(None, cause));
            } else if lacking > 0 {
                let cause = format!(
                    "{lacking} of {all} files have no `{property}`; no search by it finds them"
                );
                warnings.push(text.error(None, cause).to_string());
            }
        }
        let items = Some(items.into_iter().map(Arc::new).collect());
        Ok(Self { items, warnings })
    }
}

/// The descriptions in a file.
#[derive(Debug)]
struct Catalogue {
    /// Numbered from 0 in the file's order.
    items: Vec<Item>,
    /// What was assumed or left out. Each warning starts with the file's name.
    warnings: Vec<String>,
}

/// Reads Turtle, N-Triples, RDF/XML or a table with a column for each property, whichever it is.
fn read_items(text: &Text) -> Result<Catalogue, InputError> {
    let mut catalogue = match rdf::Syntax::of(text) {
        Some(syntax) => rdf::read(text, syntax)?,
        None => table::read(text)?,
    };
    if catalogue.items.is_empty() {
        let names: Vec<&str> = Property::ALL.iter().map(|known| known.name()).collect();
        let cause = format!("describes no file by any of {}", names.join(", "));
        return Err(text.error(None, cause));
    }
    let decoding = text.warnings().iter().cloned();
    catalogue.warnings.splice(..0, decoding);
    Ok(catalogue)
}

/// Gives texts that differ only in Unicode normalisation the spelling that came first.
#[derive(Debug, Default)]
struct Spellings(Numbering);

impl Spellings {
    fn first<'a>(&'a mut self, text: &'a str) -> &'a str {
        if text.is_ascii() {
            return text;
        }
        let number = self.0.number(text);
        self.0.name(number)
    }
}

/// An empty description to follow `items`.
fn next_item(items: &[Item]) -> Result<Item, String> {
    match u32::try_from(items.len()) {
        Ok(id) if id < MOST_ITEMS => Ok(Item::new(id)),
        _ => Err(format!("describes more than {MOST_ITEMS} files")),
    }
}

fn states(item: &Item, property: Property) -> bool {
    item.number(property).is_some() || item.texts(property).next().is_some()
}
