//! The rows of a run's files. An empty text, like `None`, is an empty cell.

use overlaysim_units::Time;

use crate::table::{Cell, Table, whole_nanos};

/// How a request ended.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Outcome {
    /// Answered correctly.
    Ok,
    /// Answered "not found".
    Miss,
    /// Answered, but the judge disagrees.
    Wrong,
    /// Not answered in time.
    Timeout,
    /// The asker left first.
    Aborted,
    /// The run ended first.
    #[default]
    Pending,
}

impl Outcome {
    pub(crate) const ALL: [Self; 6] = [
        Self::Ok,
        Self::Miss,
        Self::Wrong,
        Self::Timeout,
        Self::Aborted,
        Self::Pending,
    ];

    /// As written in `queries.csv`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::Miss => "miss",
            Self::Wrong => "wrong",
            Self::Timeout => "timeout",
            Self::Aborted => "aborted",
            Self::Pending => "pending",
        }
    }
}

/// Where the answer came from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Via {
    /// The asker itself.
    Local,
    /// The asker's own group.
    Group,
    /// The overlay at large.
    Overlay,
    /// The origin server.
    Origin,
}

impl Via {
    pub(crate) const ALL: [Self; 4] = [Self::Local, Self::Group, Self::Overlay, Self::Origin];

    /// As written in `queries.csv`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Local => "local",
            Self::Group => "group",
            Self::Overlay => "overlay",
            Self::Origin => "origin",
        }
    }
}

/// One request: a row of `queries.csv`.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct QueryRecord<'a> {
    /// Unique within the run.
    pub query: u64,
    /// When it was made.
    pub time: Time,
    /// The asker.
    pub peer: u32,
    /// The object asked for, if content was.
    pub object: Option<u64>,
    /// In hexadecimal, padded to the width of the id space.
    pub key: &'a str,
    /// How it ended.
    pub outcome: Outcome,
    /// The peer that the answer names.
    pub holder: Option<u32>,
    /// Where the answer came from.
    pub via: Option<Via>,
    /// Forwards up to the peer that answered.
    pub hops: Option<u32>,
    /// From the request until the asker knew a holder ready to serve.
    pub response: Option<Time>,
    /// The round-trip propagation delay between asker and holder.
    pub direct: Option<Time>,
    /// From the request until the last content byte arrived.
    pub complete: Option<Time>,
    /// Content bytes delivered to the asker.
    pub bytes: Option<u64>,
}

impl QueryRecord<'_> {
    pub(crate) const TABLE: Table = Table {
        file: "queries.csv",
        columns: &[
            "query",
            "time_s",
            "peer",
            "object",
            "key",
            "outcome",
            "holder",
            "via",
            "hops",
            "response_s",
            "direct_s",
            "complete_s",
            "bytes",
        ],
    };

    pub(crate) fn cells(&self) -> [Cell<'_>; 13] {
        [
            self.query.into(),
            whole_nanos(self.time).into(),
            self.peer.into(),
            self.object.into(),
            self.key.into(),
            self.outcome.name().into(),
            self.holder.into(),
            self.via.map(Via::name).into(),
            self.hops.into(),
            self.response.into(),
            self.direct.into(),
            self.complete.into(),
            self.bytes.into(),
        ]
    }
}

/// One peer at the end of the run: a row of `peers.csv`.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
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
}

impl PeerRecord<'_> {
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
        ],
    };

    pub(crate) fn cells(&self) -> [Cell<'_>; 12] {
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
        ]
    }
}

/// The totals of one message type: a row of `messages.csv`.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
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

impl MessageRecord<'_> {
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
}

/// One direction of a link: a row of `links.csv`.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct LinkRecord<'a> {
    /// The name of the sending node.
    pub from: &'a str,
    /// The name of the receiving node.
    pub to: &'a str,
    /// Packets transmitted.
    pub packets: u64,
    /// Their bytes, headers included.
    pub bytes: u64,
    /// Packets that found the queue full.
    pub queue_drops: u64,
    /// Packets lost on the wire.
    pub loss_drops: u64,
    /// The share of the run spent transmitting. NaN is an empty cell.
    pub utilisation: f64,
}

impl LinkRecord<'_> {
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
}

/// One UDP or TCP flow: a row of `flows.csv`.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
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

impl FlowRecord<'_> {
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
}

/// One node of the underlay: a row of `topology.csv`, from which the report draws the network.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct NodeRecord<'a> {
    /// Its name, as in `links.csv`.
    pub node: &'a str,
    /// `transit`, `stub`, `router`, `host` or `server`.
    pub kind: &'a str,
    /// Where it lies, in any unit, with y upwards.
    pub position: Option<(f64, f64)>,
}

impl NodeRecord<'_> {
    /// The largest network that is worth drawing.
    pub const MOST_NODES: usize = 5_000;

    pub(crate) const TABLE: Table = Table {
        file: "topology.csv",
        columns: &["node", "kind", "x", "y"],
    };

    pub(crate) fn cells(&self) -> [Cell<'_>; 4] {
        let (x, y) = self.position.unzip();
        [self.node.into(), self.kind.into(), x.into(), y.into()]
    }
}

/// What an overlay reports about itself.
pub(crate) const OVERLAY_METRICS: Table = Table {
    file: "metrics.csv",
    columns: &["time_s", "metric", "value"],
};

/// The run's metrics, for when the traces are too thin to rebuild them.
pub(crate) const RUN_METRICS: Table = Table {
    file: "run_metrics.csv",
    columns: &["metric", "value"],
};
