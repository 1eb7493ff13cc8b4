//! The rows of `timeseries.csv`.

use overlaysim_input::{InputError, Row};
use overlaysim_units::Time;

use crate::cell::Cell;
use crate::reader::{optional_time, time};
use crate::table::Table;
use crate::tallies::ratio;

/// What the network did in one simulated second.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct NetworkSecond {
    /// Peers online at the end of the second.
    pub peers_online: u64,
    /// Content delivered to askers.
    pub content_bytes: u64,
    /// Query messages delivered to peers.
    pub peer_queries: u64,
    /// Overlay messages sent.
    pub messages: u64,
    /// IP bytes sent, other than for content transfers and flows.
    pub control_bytes: u64,
    /// The part of `control_bytes` that keeps the overlay up rather than serving a request.
    pub upkeep_bytes: u64,
    /// Content moved other than to an asker.
    pub distribution_bytes: u64,
    /// Packets that crossed a link.
    pub packet_hops: u64,
    /// Packets dropped anywhere.
    pub packets_dropped: u64,
    /// Content asked for by peers that did not hold it. Results of the first release lack it.
    pub offered_bytes: Option<u64>,
    /// Whether joining and publishing were over by its end. Results of the first release lack it.
    pub is_settled: Option<bool>,
}

/// One row of `timeseries.csv`.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct Second {
    /// When it begins.
    pub start: Time,
    /// One second, or less at the end of the run.
    pub span: Time,
    /// Requests made in it.
    pub queries: u64,
    /// Those that were neither aborted nor pending.
    pub decided: u64,
    /// Those that were `ok`.
    pub answered: u64,
    /// Those that were `ok` without the origin.
    pub hits: u64,
    /// The mean response time of the answered ones, in seconds.
    pub response_mean: Option<f64>,
    /// Their mean time until a holder had been found, in seconds.
    pub located_mean: Option<f64>,
    /// The content of their timed downloads.
    pub download_bytes: u64,
    /// The times of those downloads, added up.
    pub download_time: Time,
    /// What the network did in it.
    pub network: NetworkSecond,
}

impl Second {
    pub(crate) const TABLE: Table = Table {
        file: "timeseries.csv",
        columns: &[
            "time_s",
            "peers_online",
            "queries",
            "answered",
            "success_ratio",
            "hit_ratio",
            "response_mean_s",
            "goodput_bps",
            "peer_queries",
            "control_bytes",
            "packets_dropped",
            "span_s",
            "decided",
            "hits",
            "content_bytes",
            "messages",
            "upkeep_bytes",
            "distribution_bytes",
            "packet_hops",
            "located_mean_s",
            "download_bytes",
            "download_s",
            "offered_bytes",
            "settled",
        ],
    };

    pub(crate) fn cells(&self) -> [Cell<'static>; 24] {
        let network = &self.network;
        let content_bits = 8.0 * network.content_bytes as f64;
        [
            self.start.secs().into(),
            network.peers_online.into(),
            self.queries.into(),
            self.answered.into(),
            ratio(self.answered, self.decided).into(),
            ratio(self.hits, self.decided).into(),
            self.response_mean.map(Time::from_secs_f64).into(),
            (content_bits / self.span.secs_f64()).into(),
            network.peer_queries.into(),
            network.control_bytes.into(),
            network.packets_dropped.into(),
            self.span.secs_f64().into(),
            self.decided.into(),
            self.hits.into(),
            network.content_bytes.into(),
            network.messages.into(),
            network.upkeep_bytes.into(),
            network.distribution_bytes.into(),
            network.packet_hops.into(),
            self.located_mean.map(Time::from_secs_f64).into(),
            self.download_bytes.into(),
            self.download_time.into(),
            network.offered_bytes.into(),
            network.is_settled.map(u64::from).into(),
        ]
    }

    pub(crate) fn read(row: &Row<'_>) -> Result<Self, InputError> {
        Ok(Self {
            start: time(row, "time_s")?,
            span: row.quantity("span_s", "s")?,
            queries: row.integer("queries")?,
            decided: row.integer("decided")?,
            answered: row.integer("answered")?,
            hits: row.integer("hits")?,
            response_mean: row.optional_number("response_mean_s")?,
            located_mean: row.optional_number("located_mean_s")?,
            download_bytes: row.optional_integer("download_bytes")?.unwrap_or(0),
            download_time: optional_time(row, "download_s")?.unwrap_or_default(),
            network: NetworkSecond {
                peers_online: row.integer("peers_online")?,
                content_bytes: row.integer("content_bytes")?,
                peer_queries: row.integer("peer_queries")?,
                messages: row.integer("messages")?,
                control_bytes: row.integer("control_bytes")?,
                upkeep_bytes: row.integer("upkeep_bytes")?,
                distribution_bytes: row.integer("distribution_bytes")?,
                packet_hops: row.integer("packet_hops")?,
                packets_dropped: row.integer("packets_dropped")?,
                offered_bytes: row.optional_integer("offered_bytes")?,
                is_settled: row.optional_integer("settled")?.map(|flag: u64| flag > 0),
            },
        })
    }
}
