//! The rows of `debug.csv`.

use overlaysim_input::{InputError, Row};
use overlaysim_units::Time;

use crate::reader::{optional_time, text, time};
use crate::table::Table;

/// One step of a followed query or a logged peer.
#[doc(hidden)]
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct StepRecord<'a> {
    pub time: Time,
    pub event: &'a str,
    pub peer: u32,
    pub other: Option<u32>,
    /// The ends of the link, or empty texts.
    pub link: (&'a str, &'a str),
    pub queue_delay: Option<Time>,
    pub detail: &'a str,
}

impl<'a> StepRecord<'a> {
    pub const TABLE: Table = Table {
        file: "debug.csv",
        columns: &[
            "time_s",
            "event",
            "peer",
            "other",
            "link_from",
            "link_to",
            "queue_delay_s",
            "detail",
        ],
    };

    pub(crate) fn read(row: &Row<'a>) -> Result<Self, InputError> {
        Ok(Self {
            time: time(row, "time_s")?,
            event: text(row, "event"),
            peer: row.integer("peer")?,
            other: row.optional_integer("other")?,
            link: (text(row, "link_from"), text(row, "link_to")),
            queue_delay: optional_time(row, "queue_delay_s")?,
            detail: text(row, "detail"),
        })
    }
}
