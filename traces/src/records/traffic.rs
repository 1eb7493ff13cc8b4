//! The rows of `messages.csv` and `flows.csv`.

use overlaysim_input::{InputError, Row};
use overlaysim_units::Time;

use crate::cell::Cell;
use crate::reader::{optional_time, text};
use crate::table::Table;

/// The totals of one message type: a row of `messages.csv`.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct MessageRecord<'a> {
    /// The `type` column.
    pub kind: &'a str,
    /// Messages sent.
    pub sent: u64,
    /// Messages delivered.
    pub delivered: u64,
    /// Bytes sent.
    pub bytes: u64,
}

impl<'a> MessageRecord<'a> {
    pub(crate) const TABLE: Table = Table {
        file: "messages.csv",
        columns: &["type", "sent", "delivered", "bytes"],
    };

    pub(crate) fn cells(&self) -> [Cell<'_>; 4] {
        [
            self.kind.into(),
            self.sent.into(),
            self.delivered.into(),
            self.bytes.into(),
        ]
    }

    pub(crate) fn read(row: &Row<'a>) -> Result<Self, InputError> {
        Ok(Self {
            kind: text(row, "type"),
            sent: row.integer("sent")?,
            delivered: row.integer("delivered")?,
            bytes: row.integer("bytes")?,
        })
    }
}

/// One UDP or TCP flow: a row of `flows.csv`.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct FlowRecord<'a> {
    /// Its id in the traffic file.
    pub id: &'a str,
    /// Packets sent; for TCP, data segments with retransmissions.
    pub sent_packets: u64,
    /// Packets received, for UDP.
    pub received_packets: Option<u64>,
    /// Bytes received.
    pub received_bytes: u64,
    /// The mean one-way delay of the packets received.
    pub mean_delay: Option<Time>,
    /// For TCP, from the start to the arrival of the last byte.
    pub completion: Option<Time>,
}

impl<'a> FlowRecord<'a> {
    pub(crate) const TABLE: Table = Table {
        file: "flows.csv",
        columns: &[
            "id",
            "sent_packets",
            "received_packets",
            "received_bytes",
            "mean_delay_s",
            "completion_s",
        ],
    };

    pub(crate) fn cells(&self) -> [Cell<'_>; 6] {
        [
            self.id.into(),
            self.sent_packets.into(),
            self.received_packets.into(),
            self.received_bytes.into(),
            self.mean_delay.into(),
            self.completion.into(),
        ]
    }

    pub(crate) fn read(row: &Row<'a>) -> Result<Self, InputError> {
        Ok(Self {
            id: text(row, "id"),
            sent_packets: row.integer("sent_packets")?,
            received_packets: row.optional_integer("received_packets")?,
            received_bytes: row.integer("received_bytes")?,
            mean_delay: optional_time(row, "mean_delay_s")?,
            completion: optional_time(row, "completion_s")?,
        })
    }
}
