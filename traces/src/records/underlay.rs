//! The rows of `links.csv` and `topology.csv`.

use overlaysim_input::{InputError, Row};

use crate::cell::Cell;
use crate::reader::text;
use crate::table::Table;

/// One direction of a link: a row of `links.csv`.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct LinkRecord<'a> {
    /// The name of the sending node.
    pub from: &'a str,
    /// The name of the receiving node.
    pub to: &'a str,
    /// Packets that its queue accepted, including those then lost on the wire.
    pub packets: u64,
    /// Their bytes, headers included.
    pub bytes: u64,
    /// Packets that found the queue full.
    pub queue_drops: u64,
    /// Packets lost on the wire.
    pub loss_drops: u64,
    /// The share of the run spent transmitting.
    pub utilisation: f64,
}

impl<'a> LinkRecord<'a> {
    pub(crate) const TABLE: Table = Table {
        file: "links.csv",
        columns: &[
            "from",
            "to",
            "packets",
            "bytes",
            "queue_drops",
            "loss_drops",
            "utilisation",
        ],
    };

    pub(crate) fn cells(&self) -> [Cell<'_>; 7] {
        [
            self.from.into(),
            self.to.into(),
            self.packets.into(),
            self.bytes.into(),
            self.queue_drops.into(),
            self.loss_drops.into(),
            self.utilisation.into(),
        ]
    }

    pub(crate) fn read(row: &Row<'a>) -> Result<Self, InputError> {
        Ok(Self {
            from: text(row, "from"),
            to: text(row, "to"),
            packets: row.integer("packets")?,
            bytes: row.integer("bytes")?,
            queue_drops: row.integer("queue_drops")?,
            loss_drops: row.integer("loss_drops")?,
            utilisation: row.number("utilisation")?,
        })
    }
}

/// One node of the underlay: a row of `topology.csv`, from which the report draws the network.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct NodeRecord<'a> {
    /// Its name, as in `links.csv`.
    pub node: &'a str,
    /// `transit`, `stub`, `router`, `host` or `server`.
    pub kind: &'a str,
    /// Where it lies, in any unit, with y upwards.
    pub position: Option<(f64, f64)>,
}

impl<'a> NodeRecord<'a> {
    pub(crate) const TABLE: Table = Table {
        file: "topology.csv",
        columns: &["node", "kind", "x", "y"],
    };

    pub(crate) fn cells(&self) -> [Cell<'_>; 4] {
        let (x, y) = self.position.unzip();
        [self.node.into(), self.kind.into(), x.into(), y.into()]
    }

    pub(crate) fn read(row: &Row<'a>) -> Result<Self, InputError> {
        Ok(Self {
            node: text(row, "node"),
            kind: text(row, "kind"),
            position: row.optional_number("x")?.zip(row.optional_number("y")?),
        })
    }
}
