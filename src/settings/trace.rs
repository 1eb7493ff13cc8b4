//! The `[trace]` table.

use overlaysim_traces::{Rows, TraceDetail};
use overlaysim_units::{Invalid, Time};
use serde::{Deserialize, Serialize};

/// Each capture is an open file.
const MOST_CAPTURES: usize = 100;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Trace {
    /// The peers whose packets are captured.
    pub pcap: Vec<u32>,
    /// Whether to write `packets.csv`.
    pub packets: bool,
    pub queries: Rows,
    pub links: Rows,
    pub peers: Rows,
    #[serde(skip_serializing_if = "Rows::is_all")]
    pub deliveries: Rows,
    /// The time between the rows of `metrics.csv`.
    pub metrics_interval: Time,
    /// A query to follow, hop by hop, in `debug.csv`.
    pub follow: Option<u64>,
    /// A peer whose messages and timers go to `debug.csv`.
    pub log: Option<u32>,
}

impl Default for Trace {
    fn default() -> Self {
        Self {
            pcap: Vec::new(),
            packets: false,
            queries: Rows::ALL,
            links: Rows::ALL,
            peers: Rows::ALL,
            deliveries: Rows::ALL,
            metrics_interval: Time::from_secs(10),
            follow: None,
            log: None,
        }
    }
}

impl Trace {
    pub fn detail(&self) -> TraceDetail {
        let mut detail = TraceDetail::default();
        (detail.queries, detail.links, detail.peers) = (self.queries, self.links, self.peers);
        detail.deliveries = self.deliveries;
        detail
    }

    pub(super) fn validate(&self, peers: u32) -> Result<(), Invalid> {
        let cause = format!("may name at most {MOST_CAPTURES} peers");
        Invalid::unless(self.pcap.len() <= MOST_CAPTURES, "pcap", cause)?;
        self.pcap
            .iter()
            .try_for_each(|&peer| Invalid::unless_within("pcap", peer, 0, peers - 1))?;
        Invalid::unless_within("log", self.log.unwrap_or(0), 0, peers - 1)?;
        let interval = self.metrics_interval;
        let is_whole = interval >= Time::SECOND && interval == Time::from_secs(interval.secs());
        Invalid::unless(
            is_whole,
            "metrics_interval",
            "must be a whole number of seconds, at least 1s",
        )
    }
}
