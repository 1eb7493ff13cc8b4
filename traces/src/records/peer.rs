//! The rows of `peers.csv`.

use overlaysim_input::{InputError, Row};

use crate::cell::Cell;
use crate::reader::{choice, text};
use crate::table::Table;

/// One peer at the end of the run: a row of `peers.csv`.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct PeerRecord<'a> {
    /// Its number.
    pub peer: u32,
    /// The name of its host, as in `links.csv`.
    pub host: &'a str,
    /// In hexadecimal, padded to the width of the id space.
    pub overlay_id: &'a str,
    /// Its role in the overlay, such as `root`.
    pub role: &'a str,
    /// The group it belongs to.
    pub group: &'a str,
    /// Whether it is online.
    pub online: bool,
    /// Query messages delivered to it.
    pub queries_received: u64,
    /// Bytes that it sent.
    pub bytes_sent: u64,
    /// Bytes delivered to it.
    pub bytes_received: u64,
    /// Content that it holds.
    pub stored_bytes: u64,
    /// Index entries that it holds, in overlays that keep an index.
    pub entries: Option<u64>,
    /// The part of `queries_received` that came after the warm-up: its load.
    pub queries_after_warmup: u64,
    /// The name of its class, if the scenario has classes.
    pub class: &'a str,
    /// The name of the site or router that its host is attached to.
    pub site: &'a str,
}

impl<'a> PeerRecord<'a> {
    pub(crate) const TABLE: Table = Table {
        file: "peers.csv",
        columns: &[
            "peer",
            "host",
            "overlay_id",
            "role",
            "group",
            "online",
            "queries_received",
            "bytes_sent",
            "bytes_received",
            "stored_bytes",
            "entries",
            "queries_after_warmup",
            "class",
            "site",
        ],
    };

    pub(crate) fn cells(&self) -> [Cell<'_>; 14] {
        [
            self.peer.into(),
            self.host.into(),
            self.overlay_id.into(),
            self.role.into(),
            self.group.into(),
            self.online.into(),
            self.queries_received.into(),
            self.bytes_sent.into(),
            self.bytes_received.into(),
            self.stored_bytes.into(),
            self.entries.into(),
            self.queries_after_warmup.into(),
            self.class.into(),
            self.site.into(),
        ]
    }

    pub(crate) fn read(row: &Row<'a>) -> Result<Self, InputError> {
        let flag_name = |flag| if flag { "true" } else { "false" };
        Ok(Self {
            peer: row.integer("peer")?,
            host: text(row, "host"),
            overlay_id: text(row, "overlay_id"),
            role: text(row, "role"),
            group: text(row, "group"),
            online: choice(row, "online", &[true, false], flag_name)?,
            queries_received: row.integer("queries_received")?,
            bytes_sent: row.integer("bytes_sent")?,
            bytes_received: row.integer("bytes_received")?,
            stored_bytes: row.integer("stored_bytes")?,
            entries: row.optional_integer("entries")?,
            queries_after_warmup: row.integer("queries_after_warmup")?,
            class: text(row, "class"),
            site: text(row, "site"),
        })
    }
}
