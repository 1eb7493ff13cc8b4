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

pub(super) fn has_header(text: &Text) -> bool {
    Table::new(text, &ENDS).is_ok()
}

/// Whether it has the header of a table of links, but for one of the two ends.
pub(super) fn lacks_an_end(text: &Text) -> bool {
    let delays: Vec<&str> = DELAYS.iter().map(|m| m.name.as_str()).collect();
    let delay = Column::required("delay_s", &delays);
    let has = |end| Table::new(text, &[end, delay]).is_ok();
    ENDS.into_iter().any(has)
}

pub(super) fn read(text: &Text, config: &UnderlayConfig) -> Result<Draft, InputError> {
    let names = |all: &'static [Measure]| all.iter().map(|m| m.name.as_str()).collect::<Vec<_>>();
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
    let measure = |column, all: &'static [Measure]| {
        let heading = table.heading(column)?;
        all.iter().find(|measure| measure.name == heading)
    };
    let (delay, bandwidth) = (
        measure("delay_s", &DELAYS),
        measure("bandwidth_bps", &BANDWIDTHS),
    );
    let units = Units {
        delay: delay.and_then(|m| m.unit).or(config.delay_unit.as_deref()),
        bandwidth: (bandwidth.and_then(|m| m.unit)).or(config.bandwidth_unit.as_deref()),
        round_trip: (config.round_trip).unwrap_or(delay.is_some_and(Measure::is_round_trip)),
    };
    let mut draft = Draft::new();
    while let Some(row) = table.next_row()? {
        let mut end = |column| draft.mention(row.text(column)?).map_err(|c| row.error(c));
        let link = units.link([end("a")?, end("b")?], &row)?;
        draft.add_link(link).map_err(|cause| row.error(cause))?;
    }
    draft.mark_directions();
    draft.warnings = table.warnings();
    draft
        .notes
        .extend(lookalikes(draft.nodes.iter().map(|node| &*node.name)));
    Ok(draft)
}

struct Units<'a> {
    delay: Option<&'a str>,
    bandwidth: Option<&'a str>,
    round_trip: bool,
}

impl Units<'_> {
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
            loss: row.optional_number("loss")?,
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
