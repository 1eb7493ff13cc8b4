//! A table with a row for each link.

use overlaysim_input::{Column, InputError, Row, Table, Text, counted, is_missing, lookalikes};
use overlaysim_units::{Bandwidth, Quantity, Time};
use rustc_hash::FxHashSet;

use super::columns::{self, BANDWIDTHS, DELAYS, Measure, PINGS};
use super::draft::{Draft, DraftLink};
use super::values;
use crate::export::unmarked;
use crate::{QueueLimit, UnderlayConfig};

pub(super) fn has_header(text: &Text, config: &UnderlayConfig) -> bool {
    Table::new(text, &all_columns(config)).is_ok()
        || Table::new(text, &columns::ends(config)).is_ok()
}

/// Whether it has the header of a table of links, but for one of the two ends.
pub(super) fn lacks_an_end(text: &Text, config: &UnderlayConfig) -> bool {
    let delay = Column::required("delay_s", &DELAYS);
    let has = |end| Table::new(text, &[end, delay]).is_ok();
    columns::ends(config).into_iter().any(has)
}

/// Whether it has a header with both ends and a delay.
pub(super) fn names_a_delay(text: &Text, config: &UnderlayConfig) -> bool {
    let [a, b] = columns::ends(config);
    Table::new(text, &[a, b, Column::required("delay_s", &PINGS)]).is_ok()
}

/// Says how to name the columns of a table whose header is at fault.
pub(super) fn with_advice(mut error: InputError) -> InputError {
    error.cause +=
        " (underlay.columns names the columns; a matrix needs underlay.format = \"matrix\")";
    error
}

fn all_columns(config: &UnderlayConfig) -> Vec<Column<'_>> {
    let optional = |role, name, usual| Column::optional(name, usual).under(config.heading(role));
    let mut all = columns::ends(config).to_vec();
    all.extend([
        optional("delay", "delay_s", &DELAYS),
        optional("bandwidth", "bandwidth_bps", &BANDWIDTHS),
        optional("queue", "queue_packets", columns::QUEUE),
        optional("loss", "loss", columns::LOSS),
        optional("discipline", "discipline", columns::DISCIPLINE),
        optional("jitter", "jitter_s", columns::JITTER),
        optional("length", "length_km", columns::LENGTH),
        optional("weight", "weight", columns::WEIGHT),
    ]);
    all
}

pub(super) fn read(text: &Text, config: &UnderlayConfig) -> Result<Draft, InputError> {
    let mut table = Table::new(text, &all_columns(config)).map_err(with_advice)?;
    let units = Units::new(&table, config);
    let mut draft = Draft::new();
    while let Some(row) = table.next_row()? {
        let mut end = |column| {
            draft
                .mention(unmarked(row.text(column)?))
                .map_err(|c| row.error(c))
        };
        let mut link = units.link([end("a")?, end("b")?], &row)?;
        let discipline = row
            .optional_text("discipline")
            .filter(|cell| !is_missing(cell));
        link.discipline = discipline.and_then(|name| draft.discipline(name));
        draft.add_link(link).map_err(|cause| row.error(cause))?;
    }
    draft.mark_directions();
    draft.warnings = table.warnings();
    let node_names = draft.nodes.iter().map(|node| &*node.name);
    draft.notes.extend(lookalikes(node_names));
    // Under the header `a,b`, such a row may have been meant as a link.
    let (repeats, what) = (table.header_repeats(), "rows that repeat the header");
    draft.notes.extend(counted(repeats, what, "left out"));
    if looks_like_pings(text, &table, &draft, config) {
        let note = "is read as links, over which routes take detours; if its rows are \
                    measurements between sites, set underlay.format = \"pings\"";
        draft.notes.push(note.to_owned());
    }
    Ok(draft)
}

/// Measurements have no bandwidths or queues. They have the headings of pings, or repeats, or a
/// row for nearly every pair.
fn looks_like_pings(
    text: &Text,
    table: &Table<'_>,
    draft: &Draft,
    config: &UnderlayConfig,
) -> bool {
    const FEWEST_IN_A_MESH: usize = 4;
    let of_links = ["bandwidth_bps", "queue_packets", "weight"];
    if config.format.is_some() || of_links.iter().any(|name| table.heading(name).is_some()) {
        return false;
    }
    let Some(heading) = table.heading("delay_s") else {
        return names_a_delay(text, config);
    };
    let arcs: FxHashSet<[u32; 2]> = draft.links.iter().map(|link| link.ends).collect();
    let is_first = |&&[a, b]: &&[u32; 2]| a < b || (a > b && !arcs.contains(&[b, a]));
    let (nodes, pairs) = (draft.nodes.len(), arcs.iter().filter(is_first).count());
    let is_mesh = nodes >= FEWEST_IN_A_MESH && 10 * pairs >= 9 * (nodes * (nodes - 1) / 2);
    Measure::of(heading).is_round_trip || draft.links.len() >= 2 * arcs.len() || is_mesh
}

/// What the bare numbers of a table stand for.
struct Units<'a> {
    delay: Option<&'a str>,
    bandwidth: Option<&'a str>,
    queue: Option<&'a str>,
    jitter: Option<&'a str>,
    round_trip: Option<bool>,
    whole_loss: f64,
}

impl<'a> Units<'a> {
    fn new(table: &Table<'_>, config: &'a UnderlayConfig) -> Self {
        let measure = |column| table.heading(column).map(Measure::of).unwrap_or_default();
        let (delay, bandwidth) = (measure("delay_s"), measure("bandwidth_bps"));
        let delay_unit = delay.delay_unit.or(config.delay_unit.as_deref());
        Self {
            delay: delay_unit,
            bandwidth: bandwidth
                .bandwidth_unit
                .or(config.bandwidth_unit.as_deref()),
            queue: measure("queue_packets").queue_unit(),
            jitter: measure("jitter_s").delay_unit.or(delay_unit),
            round_trip: config.round_trip.or(Some(delay.is_round_trip)),
            whole_loss: measure("loss").whole_loss(),
        }
    }

    fn loss(&self, row: &Row<'_>) -> Result<Option<f64>, InputError> {
        let has_own_unit = row.optional_text("loss").is_some_and(|c| c.ends_with('%'));
        let whole = if has_own_unit { 1.0 } else { self.whole_loss };
        Ok(row.optional_number("loss")?.map(|loss| loss / whole))
    }

    /// In the cell's own unit, or else in that of the heading, or else in packets.
    fn queue(&self, row: &Row<'_>) -> Result<Option<QueueLimit>, InputError> {
        const COLUMN: &str = "queue_packets";
        let (_, own) = values::split_unit(row.optional_text(COLUMN).unwrap_or_default());
        Ok(
            match Some(own).filter(|own| !own.is_empty()).or(self.queue) {
                None => row.optional_integer(COLUMN)?.map(QueueLimit::Packets),
                Some(unit) if QueueLimit::is_time(unit) => {
                    row.optional_quantity(COLUMN, unit)?.map(QueueLimit::Time)
                }
                Some(unit) => row.optional_quantity(COLUMN, unit)?.map(QueueLimit::Bytes),
            },
        )
    }

    fn link(&self, ends: [u32; 2], row: &Row<'_>) -> Result<DraftLink, InputError> {
        let delay: Option<Time> = quantity(row, "delay", "delay_s", self.delay)?;
        let jitter: Option<Time> = quantity(row, "delay", "jitter_s", self.jitter)?;
        let bandwidth = match row.optional_text("bandwidth_bps") {
            Some(cell) if values::is_infinite(cell) => Some(values::INFINITE),
            _ => quantity(row, "bandwidth", "bandwidth_bps", self.bandwidth)?,
        };
        if bandwidth == Some(Bandwidth::from_bps(0)) {
            return Err(row.error("a link's bandwidth must be at least 1bps"));
        }
        Ok(DraftLink {
            ends,
            directed: false,
            delay: delay.map(|delay| values::one_way(delay, self.round_trip)),
            length: row.optional_number("length_km")?,
            bandwidth,
            queue: self.queue(row)?,
            loss: self.loss(row)?,
            discipline: None,
            jitter: jitter.map(|jitter| values::one_way(jitter, self.round_trip)),
            weight: row.optional_number("weight")?,
        })
    }
}

fn quantity<Q: Quantity>(
    row: &Row<'_>,
    what: &str,
    column: &str,
    unit: Option<&str>,
) -> Result<Option<Q>, InputError> {
    if unit.is_none() && matches!(row.optional_number(column), Ok(Some(_))) {
        return Err(row.error(format!(
            "the {what} has no unit; put it in the heading, as in `{column}`, \
             or set underlay.{what}_unit"
        )));
    }
    row.optional_quantity(column, unit.unwrap_or_default())
}
