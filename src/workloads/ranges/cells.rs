//! Items and conditions as `items.csv` and `ranges.csv` show them.

use overlaysim_protocols::range::{Condition, Item, Property};

use crate::recorded::date;

/// One property of an item, in a form that can be read back as a description.
pub fn value(item: &Item, property: Property) -> String {
    match item.number(property) {
        Some(value) => number(property, value),
        None => item.texts(property).collect::<Vec<_>>().join("|"),
    }
}

/// The least and the greatest value that meet a condition.
pub fn limits(condition: &Condition) -> [String; 2] {
    match condition.range() {
        Some(range) => [*range.start(), *range.end()].map(|end| number(condition.property(), end)),
        None => [condition.text().unwrap_or_default(); 2].map(str::to_owned),
    }
}

/// `type=video`, or `size=10..20`.
pub fn filter(condition: &Condition) -> String {
    let (property, [low, high]) = (condition.property(), limits(condition));
    match condition.range() {
        Some(_) => format!("{property}={low}..{high}"),
        None => format!("{property}={low}"),
    }
}

fn number(property: Property, value: i64) -> String {
    match property {
        Property::CreatedDate | Property::ModifiedDate => date::show(value),
        _ => value.to_string(),
    }
}
