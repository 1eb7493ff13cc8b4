//! Descriptions in a table with a column for each property.

use overlaysim_input::{Column, InputError, Row, Table, Text};
use overlaysim_protocols::range::{Item, Property};
use overlaysim_units::Size;

use super::vocabulary::{aliases, is_list, number, refuse_fraction};
use super::{Catalogue, Spellings, next_item};

pub(super) fn read(text: &Text) -> Result<Catalogue, InputError> {
    let column = |property: &Property| Column::optional(property.name(), aliases(*property));
    let columns: Vec<Column<'_>> = Property::ALL.iter().map(column).collect();
    let mut table = Table::new(text, &columns)?;
    let (mut items, mut spellings) = (Vec::new(), Spellings::default());
    let is_known = |property: &Property| table.heading(property.name()).is_some();
    if Property::ALL.iter().any(is_known) {
        while let Some(row) = table.next_row()? {
            let item = next_item(&items).map_err(|cause| row.error(cause))?;
            items.push(describe(item, &row, &mut spellings)?);
        }
    }
    let warnings = table.warnings();
    Ok(Catalogue { items, warnings })
}

fn describe(mut item: Item, row: &Row<'_>, spellings: &mut Spellings) -> Result<Item, InputError> {
    if let Some(bytes) = size(row)? {
        item = item.with_number(Property::Size, bytes);
    }
    for &property in Property::ALL {
        if property == Property::Size || row.optional_text(property.name()).is_none() {
            continue;
        }
        let cell = row.text(property.name())?;
        if property.is_ranged() {
            let instant = number(property, cell).map_err(|cause| row.error(cause))?;
            item = item.with_number(property, instant);
        } else if is_list(property) {
            let values = cell.split(['|', ';']).map(str::trim);
            for value in values.filter(|value| !value.is_empty()) {
                item = item.with_text(property, spellings.first(value));
            }
        } else {
            item = item.with_text(property, spellings.first(cell));
        }
    }
    Ok(item)
}

/// The table knows how the file writes numbers, such as `1.500` and `1,5 kB`.
fn size(row: &Row<'_>) -> Result<Option<i64>, InputError> {
    let column = Property::Size.name();
    let Some(size) = row.optional_quantity::<Size>(column, "B")? else {
        return Ok(None);
    };
    if let Ok(Some(bare)) = row.optional_number(column) {
        refuse_fraction(bare, row.text(column)?).map_err(|cause| row.error(cause))?;
    }
    let bytes = i64::try_from(size.bytes()).map_err(|_| row.error("`size` is too large"))?;
    Ok(Some(bytes))
}
