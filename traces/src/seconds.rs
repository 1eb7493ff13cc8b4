//! The rows of `timeseries.csv`, which join two streams that reach the writer at different times.

use std::collections::VecDeque;

use overlaysim_units::Time;

use crate::metrics::{Mean, ratio};
use crate::records::{Outcome, QueryRecord, Via};
use crate::table::{Cell, Table};

/// What the network did in one simulated second.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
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
}

/// What became of some requests.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Requests {
    by_outcome: [u64; Outcome::ALL.len()],
    /// Answered without the origin.
    pub(crate) hits: u64,
    pub(crate) response: Mean,
}

impl Requests {
    pub(crate) fn add(&mut self, query: &QueryRecord<'_>) {
        self.by_outcome[query.outcome as usize] += 1;
        if query.outcome == Outcome::Ok {
            self.hits += u64::from(query.via != Some(Via::Origin));
            self.response.add_time(query.response);
        }
    }

    pub(crate) fn count(&self, outcome: Outcome) -> u64 {
        self.by_outcome[outcome as usize]
    }

    pub(crate) fn total(&self) -> u64 {
        self.by_outcome.iter().sum()
    }

    /// The requests that count in ratios.
    pub(crate) fn decided(&self) -> u64 {
        self.total() - self.count(Outcome::Aborted) - self.count(Outcome::Pending)
    }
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
        ],
    };

    pub(crate) fn cells(&self) -> [Cell<'static>; 19] {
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
        ]
    }
}

/// The seconds that still wait for their requests to end, or for the clock to pass them.
#[derive(Debug, Default)]
pub(crate) struct OpenSeconds {
    duration: Time,
    /// The second that both queues start with.
    first: u64,
    network: VecDeque<NetworkSecond>,
    requests: VecDeque<Requests>,
}

impl OpenSeconds {
    pub(crate) fn new(duration: Time) -> Self {
        Self {
            duration,
            ..Self::default()
        }
    }

    pub(crate) fn add_network(&mut self, second: NetworkSecond) {
        self.network.push_back(second);
    }

    pub(crate) fn add_query(&mut self, query: &QueryRecord<'_>) {
        // A request at the very end of the run belongs to the last second.
        let second = query.time.min(self.duration - Time::from_picos(1)).secs();
        let index = second.checked_sub(self.first);
        let index = index.expect("a query is given before its second is settled") as usize;
        if index >= self.requests.len() {
            self.requests.resize(index + 1, Requests::default());
        }
        self.requests[index].add(query);
    }

    /// The earliest second, if the network has reported it and it ends by `settled`.
    pub(crate) fn close(&mut self, settled: Time) -> Option<Second> {
        let start = Time::from_secs(self.first);
        let end = start + Time::SECOND;
        // The last second stays open for requests made at the very end.
        if end > settled || (end >= self.duration && settled <= self.duration) {
            return None;
        }
        let network = self.network.pop_front()?;
        let requests = self.requests.pop_front().unwrap_or_default();
        self.first += 1;
        let span = end.min(self.duration) - start;
        Some(Second {
            start,
            span,
            queries: requests.total(),
            decided: requests.decided(),
            answered: requests.count(Outcome::Ok),
            hits: requests.hits,
            response_mean: requests.response.seconds(),
            network,
        })
    }
}
