//! Reading descriptions from a file.

use overlaysim_input::{Column, InputError, Row, Table, Text, quoted};
use overlaysim_units::Size;

use super::{Item, Property, date, rdf};

/// The most items of one run.
pub const MOST_ITEMS: u32 = 10_000_000;

/// The descriptions in a file.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Catalogue {
    /// Numbered from 0 in the file's order.
    pub items: Vec<Item>,
    /// What was assumed or left out. Each warning starts with the file's name.
    pub warnings: Vec<String>,
}

/// Reads Turtle, N-Triples, RDF/XML or a table with a column for each property, whichever it is.
pub fn read_items(text: &Text) -> Result<Catalogue, InputError> {
    let mut catalogue = match rdf::Syntax::of(text) {
        Some(syntax) => rdf::read(text, syntax)?,
        None => read_table(text)?,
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

fn read_table(text: &Text) -> Result<Catalogue, InputError> {
    let column = |property: &Property| Column::optional(property.name(), property.aliases());
    let mut columns: Vec<Column<'_>> = Property::ALL.iter().map(column).collect();
    // `items.csv` has these too.
    columns.extend(["item", "publisher"].map(|name| Column::optional(name, &[])));
    let mut table = Table::new(text, &columns)?;
    let mut items = Vec::new();
    let is_known = |property: &Property| table.heading(property.name()).is_some();
    if Property::ALL.iter().any(is_known) {
        while let Some(row) = table.next_row()? {
            let item = next_item(&items).map_err(|cause| row.error(cause))?;
            items.push(describe(item, &row)?);
        }
    }
    let warnings = table.warnings();
    Ok(Catalogue { items, warnings })
}

fn describe(mut item: Item, row: &Row<'_>) -> Result<Item, InputError> {
    if let Some(size) = row.optional_quantity::<Size>(Property::Size.name(), "B")? {
        let bytes = i64::try_from(size.bytes()).map_err(|_| row.error("`size` is too large"))?;
        item = item.with_number(Property::Size, bytes);
    }
    for &property in Property::ALL {
        let Some(cell) = row.optional_text(property.name()) else {
            continue;
        };
        if property.is_date() {
            let instant = number(property, cell).map_err(|cause| row.error(cause))?;
            item = item.with_number(property, instant);
        } else if property.is_list() {
            let values = cell.split(['|', ';']).map(str::trim);
            for value in values.filter(|value| !value.is_empty()) {
                item = item.with_text(property, value);
            }
        } else if !property.is_ranged() {
            item = item.with_text(property, cell);
        }
    }
    Ok(item)
}

/// An empty description to follow `items`.
pub(super) fn next_item(items: &[Item]) -> Result<Item, String> {
    let id = u32::try_from(items.len()).ok();
    let id = id.filter(|&id| id < MOST_ITEMS);
    id.map(Item::new)
        .ok_or_else(|| format!("describes more than {MOST_ITEMS} files"))
}

/// A date, or a size in bytes or with a unit.
pub(super) fn number(property: Property, written: &str) -> Result<i64, String> {
    let refuse = |cause: &str| format!("`{property}`: {} {cause}", quoted(written));
    if property.is_date() {
        return date::parse(written).ok_or_else(|| {
            refuse("is not a date with the year first, such as 2006-10-21 or 2006-10-21T09:30:00Z")
        });
    }
    let is_bare = written.ends_with(|c: char| c.is_ascii_digit());
    let size = format!("{written}{}", if is_bare { "B" } else { "" }).parse::<Size>();
    let bytes = size.ok().and_then(|size| i64::try_from(size.bytes()).ok());
    bytes.ok_or_else(|| refuse("is not a size, such as 1500 or \"1.5 MB\""))
}
