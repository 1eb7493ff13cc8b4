//! What files call each property, and how they write its values.

use overlaysim_input::quoted;
use overlaysim_protocols::range::Property;
use overlaysim_units::Size;

use crate::recorded::date;

/// Relative IRIs are resolved against this, and shown without it.
pub(super) const BASE: &str = "file:///";

/// Whether a file can have several values of it.
pub(super) fn is_list(property: Property) -> bool {
    matches!(
        property,
        Property::Category
            | Property::Creator
            | Property::Modifier
            | Property::Source
            | Property::Relation
            | Property::Keyword
    )
}

/// What Dublin Core, schema.org and file listings call it.
pub(super) fn aliases(property: Property) -> &'static [&'static str] {
    match property {
        Property::Name => &["fileName"],
        Property::Category => &["genre"],
        Property::Size => &["sizeBytes", "bytes", "byteSize", "fileSize", "contentSize"],
        Property::Format => &["mediaType", "encodingFormat"],
        Property::Creator => &["author"],
        Property::CreatedDate => &["created", "dateCreated"],
        Property::ModifiedDate => &["modified", "dateModified"],
        Property::Keyword => &["keywords", "subject"],
        Property::Rights => &["license"],
        _ => &[],
    }
}

/// A date, or a size in bytes or with a unit.
pub(super) fn number(property: Property, written: &str) -> Result<i64, String> {
    let refuse = |cause: &str| format!("`{property}`: {} {cause}", quoted(written));
    if property != Property::Size {
        return date::parse(written).ok_or_else(|| {
            refuse("is not a date with the year first, such as 2006-10-21 or 2006-10-21T09:30:00Z")
        });
    }
    if may_be_grouped(written) {
        return Err(refuse(
            "is ambiguous: its point may group thousands; write it without",
        ));
    }
    let is_bare = written.ends_with(|c: char| c.is_ascii_digit());
    if is_bare && let Ok(bytes) = written.parse() {
        refuse_fraction(bytes, written)?;
    }
    let unit = if is_bare { "B" } else { "" };
    let size = format!("{written}{unit}").parse::<Size>();
    let bytes = size.ok().and_then(|size| i64::try_from(size.bytes()).ok());
    bytes.ok_or_else(|| refuse("is not a size, such as 1500 or \"1.5 MB\""))
}

/// Whether it is like `1.500` or `20.000`.
fn may_be_grouped(written: &str) -> bool {
    written.split_once('.').is_some_and(|(whole, decimals)| {
        let mut digits = whole.bytes().chain(decimals.bytes());
        (1..=3).contains(&whole.len()) && decimals.len() == 3 && digits.all(|d| d.is_ascii_digit())
    })
}

/// A size with no unit is in bytes, so a fraction shows that some other unit was meant.
pub(super) fn refuse_fraction(bytes: f64, written: &str) -> Result<(), String> {
    if bytes.fract() == 0.0 {
        return Ok(());
    }
    let cause = "is not a whole number of bytes; give its unit, as in \"1.5 MB\"";
    Err(format!("`size`: {} {cause}", quoted(written)))
}
