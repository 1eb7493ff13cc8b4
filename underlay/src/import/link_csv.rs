//! A table with a row for each link.

use overlaysim_input::{Column, InputError, Row, Table, Text, lookalikes};
use overlaysim_units::{Bandwidth, Quantity, Time};

use super::columns::{self, BANDWIDTHS, DELAYS, Measure};
use super::draft::{Draft, DraftLink};
use crate::UnderlayConfig;

const ENDS: [Column<'static>; 2] = [
    Column::required("a", columns::FROM),
    Column::required("b", columns::TO),
];

fn names(measures: &[Measure]) -> Vec<&str> {
    measures.iter().map(|m| m.name.as_str()).collect()
}

pub(super) fn has_header(text: &Text) -> bool {
    Table::new(text, &ENDS).is_ok()
}

/// Whether it has the header of a table of links, but for one of the two ends.
pub(super) fn lacks_an_end(text: &Text) -> bool {
    let delays = names(&DELAYS);
    let delay = Column::required("delay_s", &delays);
    let has = |end| Table::new(text, &[end, delay]).is_ok();
    ENDS.into_iter().any(has)
}

pub(super) fn read(text: &Text, config: &UnderlayConfig) -> Result<Draft, InputError> {
    let (delays, bandwidths) = (names(&DELAYS), names(&BANDWIDTHS));
    let mut wanted = ENDS.to_vec();
    wanted.extend([
        Column::optional("delay_s", &delays),
        Column::optional("bandwidth_bps", &bandwidths),
        Column::optional("queue_packets", columns::QUEUE),
        Column::optional("loss", columns::LOSS),
        Column::optional("length_km", columns::LENGTH),
        Column::optional("weight", columns::WEIGHT),
    ]);
    let mut table = Table::new(text, &wanted)?;
    let units = Units::new(&table, config);
    let mut draft = Draft::new();
    while let Some(row) = table.next_row()? {
        let mut end = |column| draft.mention(row.text(column)?).map_err(|c| row.error(c));
        let link = units.link([end("a")?, end("b")?], &row)?;
        draft.add_link(link).map_err(|cause| row.error(cause))?;
    }
    draft.mark_directions();
    draft.warnings = table.warnings();
    let node_names = draft.nodes.iter().map(|node| &*node.name);
    draft.notes.extend(lookalikes(node_names));
    // Under the header `a,b`, such a row may have been meant as a link.
    let repeats = table.header_repeats();
    if repeats > 0 {
        let note = format!("rows that repeat the header ({repeats}): left out");
        draft.notes.push(note);
    }
    Ok(draft)
}

/// What the bare numbers of a table stand for.
struct Units<'a> {
    delay: Option<&'a str>,
    bandwidth: Option<&'a str>,
    round_trip: bool,
    whole_loss: f64,
}

impl<'a> Units<'a> {
    fn new(table: &Table<'_>, config: &'a UnderlayConfig) -> Self {
        let measure = |column, all: &'static [Measure]| {
            let heading = table.heading(column)?;
            all.iter().find(|measure| measure.name == heading)
        };
        let delay = measure("delay_s", &DELAYS);
        let bandwidth = measure("bandwidth_bps", &BANDWIDTHS);
        let unit = |measure: Option<&Measure>, chosen: &'a Option<String>| {
            measure.and_then(|m| m.unit).or(chosen.as_deref())
        };
        let is_named_round_trip = delay.is_some_and(Measure::is_round_trip);
        Self {
            delay: unit(delay, &config.delay_unit),
            bandwidth: unit(bandwidth, &config.bandwidth_unit),
            round_trip: config.round_trip.unwrap_or(is_named_round_trip),
            whole_loss: table.heading("loss").map_or(1.0, columns::whole_loss),
        }
    }

    fn loss(&self, row: &Row<'_>) -> Result<Option<f64>, InputError> {
        let has_own_unit = row.optional_text("loss").is_some_and(|c| c.ends_with('%'));
        let whole = if has_own_unit { 1.0 } else { self.whole_loss };
        Ok(row.optional_number("loss")?.map(|loss| loss / whole))
    }

    fn link(&self, ends: [u32; 2], row: &Row<'_>) -> Result<DraftLink, InputError> {
        let delay: Option<Time> = quantity(row, "delay", "delay_s", self.delay)?;
        let bandwidth = quantity(row, "bandwidth", "bandwidth_bps", self.bandwidth)?;
        if bandwidth == Some(Bandwidth::from_bps(0)) {
            return Err(row.error("a link's bandwidth must be at least 1bps"));
        }
        Ok(DraftLink {
            ends,
            directed: false,
            delay: delay.map(|delay| if self.round_trip { delay / 2 } else { delay }),
            length: row.optional_number("length_km")?,
            bandwidth,
            queue: row.optional_integer("queue_packets")?,
            loss: self.loss(row)?,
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
