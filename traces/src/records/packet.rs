//! The rows of `packets.csv`: what happens to each packet at each link.

use overlaysim_units::Time;

use crate::cell::Cell;
use crate::table::Table;

/// What happened to a packet.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum PacketEvent<'a> {
    /// A link's queue accepted it.
    Enqueue,
    /// It was dropped, for a cause such as `queue` or `loss`.
    Drop(&'a str),
    /// It reached its destination.
    Deliver,
}

/// One row of `packets.csv`. The ends of the link are named as in `links.csv`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct PacketRecord<'a> {
    /// When it happened.
    pub time: Time,
    /// What happened.
    pub event: PacketEvent<'a>,
    /// The sending end of the link.
    pub from: &'a str,
    /// The receiving end of the link.
    pub to: &'a str,
    /// The address that made the packet.
    pub source: &'a str,
    /// The address that it is for.
    pub destination: &'a str,
    /// `udp` or `tcp`.
    pub protocol: &'a str,
    /// Its size, headers included.
    pub bytes: u32,
}

impl PacketRecord<'_> {
    pub(crate) const TABLE: Table = Table {
        file: "packets.csv",
        columns: &[
            "time_s",
            "event",
            "from",
            "to",
            "source",
            "destination",
            "protocol",
            "bytes",
            "cause",
        ],
    };

    pub(crate) fn cells(&self) -> [Cell<'_>; 9] {
        let (event, cause) = match self.event {
            PacketEvent::Enqueue => ("enqueue", ""),
            PacketEvent::Drop(cause) => ("drop", cause),
            PacketEvent::Deliver => ("deliver", ""),
        };
        [
            Cell::instant(self.time),
            event.into(),
            self.from.into(),
            self.to.into(),
            self.source.into(),
            self.destination.into(),
            self.protocol.into(),
            self.bytes.into(),
            cause.into(),
        ]
    }
}
