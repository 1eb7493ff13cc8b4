//! Reading the rows and cells of a run's files.

use std::path::Path;

use overlaysim_input::{Column, InputError, Row, quoted, read_text};
use overlaysim_units::Time;

use crate::cell::TEXT_MARK;
use crate::nanos::NANOS_PER_SECOND;

/// The columns that results of earlier releases lack.
const LATER_COLUMNS: &[&str] = &[
    "located_s",
    "located_holder",
    "download_s",
    "located_mean_s",
    "download_bytes",
    "offered_bytes",
    "settled",
    "class",
    "site",
];

/// Passes each row of the file at `path` to `visit`. It must have all of `columns` that the first
/// release wrote.
pub(crate) fn read_rows(
    path: &Path,
    columns: &[&str],
    mut visit: impl FnMut(&Row<'_>) -> Result<(), InputError>,
) -> Result<(), InputError> {
    let contents = read_text(path)?;
    if !contents.warnings().is_empty() {
        let cause = "was written as UTF-8, but its encoding has changed; save it as UTF-8";
        return Err(contents.error(None, cause));
    }
    let columns = columns
        .iter()
        .map(|name| match LATER_COLUMNS.contains(name) {
            true => Column::optional(name, &[]),
            false => Column::required(name, &[]),
        });
    let mut table = overlaysim_input::Table::new(&contents, &columns.collect::<Vec<_>>())?;
    while let Some(row) = table.next_row()? {
        visit(&row)?;
    }
    Ok(())
}

/// A text as it was before it was kept from becoming a formula.
pub(crate) fn text<'a>(row: &Row<'a>, column: &str) -> &'a str {
    let written = row.optional_text(column).unwrap_or_default();
    written.strip_prefix(TEXT_MARK).unwrap_or(written)
}

/// A time in seconds. The float is exact to a nanosecond below `EXACT_SECONDS`, and much faster.
pub(crate) fn optional_time(row: &Row<'_>, column: &str) -> Result<Option<Time>, InputError> {
    const EXACT_SECONDS: f64 = 1e6;
    match row.optional_number(column) {
        Ok(None) => Ok(None),
        Ok(Some(seconds)) if (0.0..EXACT_SECONDS).contains(&seconds) => {
            let nanos = (seconds * NANOS_PER_SECOND as f64).round();
            Ok(Some(Time::from_nanos(nanos as u64)))
        }
        _ => row.optional_quantity(column, "s"),
    }
}

pub(crate) fn time(row: &Row<'_>, column: &str) -> Result<Time, InputError> {
    optional_time(row, column)?.map_or_else(|| row.quantity(column, "s"), Ok)
}

/// The one of `choices` whose `name` is in the cell.
pub(crate) fn choice<T: Copy>(
    row: &Row<'_>,
    column: &str,
    choices: &[T],
    name: fn(T) -> &'static str,
) -> Result<T, InputError> {
    let written = row.text(column)?;
    let mut choices = choices.iter().copied();
    let names = choices.clone().map(name);
    let found = choices.find(|&choice| name(choice).eq_ignore_ascii_case(written));
    found.ok_or_else(|| {
        let (written, names) = (quoted(written), names.collect::<Vec<_>>().join(", "));
        row.error(format!("`{column}`: {written} is not one of {names}"))
    })
}
