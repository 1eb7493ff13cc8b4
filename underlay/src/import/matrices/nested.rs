//! A matrix in JSON: an object for each sender, with a delay for each receiver.

use overlaysim_input::{InputError, Numbering, Text};

use super::scale::{self, Scale};
use super::{Matrix, declare};
use crate::UnderlayConfig;
use crate::import::fields;
use crate::import::json::{self, Document, Json, Members};

pub(super) fn read(text: &Text, config: &UnderlayConfig) -> Result<Matrix, InputError> {
    let document = Document::new(text);
    let root = document.root()?;
    let cause = r#"is JSON, but neither a matrix such as {"lima": {"oslo": 200}, "oslo": {"lima": 200}} nor a graph with `nodes` and `edges`"#;
    // Further in, `{"oslo": {"min": 1, "max": 2}}` would pass for a matrix of unpaired names.
    let unpaired = || {
        root.members()
            .filter(has_only_delays)
            .map(|top| (top, Vec::new()))
    };
    let found = json::unwrapped(root, has_paired_names).or_else(unpaired);
    let (members, mut beside) = found.ok_or_else(|| text.error(None, cause))?;
    let (rows, others): (Members<'_>, _) =
        members.into_iter().partition(|(_, value)| is_row(*value));
    beside.extend(others.into_iter().map(|(name, _)| name));

    let (mut sites, mut count) = (Numbering::default(), 0);
    for (name, row) in &rows {
        declare(&mut sites, name).map_err(|cause| document.error(*row, cause))?;
    }
    for (name, _) in rows.iter().flat_map(|(_, row)| cells(*row)) {
        sites.number(&name);
        count += 1;
    }
    let mut matrix = Matrix::new(sites, count).map_err(|cause| text.error(None, cause))?;
    let mut scale = Scale::new(config.delay_unit.as_deref(), config.round_trip);
    for (from, (_, row)) in rows.iter().enumerate() {
        for (name, cell) in cells(*row) {
            let written = cell.scalar().unwrap_or(cell.source().into());
            if !scale::is_missing(written.trim()) {
                let (number, unit) = scale::number_and_unit(written.trim());
                let delay =
                    fields::number(number, "delay").and_then(|value| scale.delay(value, unit));
                let to = matrix.sites.number(&name) as usize;
                matrix.set(
                    from,
                    to,
                    delay.map_err(|cause| document.error(cell, cause))?,
                );
            }
        }
    }
    for name in beside {
        matrix.ignored.name("keys", &name);
    }
    matrix.note_sites("sites that only receive", rows.len()..matrix.len(), "kept");
    matrix.unstated = scale.unstated(text);
    matrix.finish(text)
}

fn cells(row: Json<'_>) -> Members<'_> {
    row.members().unwrap_or_default()
}

fn is_delay(cell: Json<'_>) -> bool {
    let is_number = |cell: &str| {
        scale::is_missing(cell) || scale::number_and_unit(cell).0.parse::<f64>().is_ok()
    };
    cell.scalar().is_some_and(|cell| is_number(cell.trim()))
}

/// An object of which at least half is delays. Others, such as a description, stand beside the rows.
fn is_row(value: Json<'_>) -> bool {
    let count = |cells: Members<'_>| {
        2 * cells.iter().filter(|cell| is_delay(cell.1)).count() >= cells.len()
    };
    value.members().is_some_and(count)
}

/// Whether some sender is also a receiver.
fn has_paired_names(members: &Members<'_>) -> bool {
    let mut senders = Numbering::default();
    for (name, _) in members.iter().filter(|(_, row)| row.is_object()) {
        senders.number(name);
    }
    let mut cells = members.iter().flat_map(|(_, row)| cells(*row));
    cells.any(|(name, cell)| senders.find(&name).is_some() && is_delay(cell))
}

/// Whether it is all rows of delays, as from some sites to quite other ones.
fn has_only_delays(members: &Members<'_>) -> bool {
    let is_all_delays = |row: Json<'_>| {
        row.members()
            .is_some_and(|cells| cells.iter().all(|cell| is_delay(cell.1)))
    };
    !members.is_empty() && members.iter().all(|(_, row)| is_all_delays(*row))
}
