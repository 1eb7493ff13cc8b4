//! A run's metrics. The writer and the rebuilding from files feed the same accumulator with the
//! same rounded values, so both give the same bits.

use std::collections::BTreeMap;

use hdrhistogram::Histogram;
use overlaysim_units::Time;

use crate::records::{FlowRecord, Outcome, PeerRecord, QueryRecord};
use crate::seconds::{Requests, Second};
use crate::table::{NANOS_PER_SECOND, nearest_nanos, whole_nanos};

/// Percentiles are right to one part in 10 to this power.
const PERCENTILE_DIGITS: u8 = 4;

/// The metrics of every run, in the order of `runs.csv`.
pub const METRIC_NAMES: &[&str] = &[
    "queries",
    "answered",
    "success_ratio",
    "hit_ratio",
    "response_mean_s",
    "response_p50_s",
    "response_p95_s",
    "response_p99_s",
    "complete_mean_s",
    "hops_mean",
    "stretch_mean",
    "goodput_bps",
    "peer_queries",
    "messages_per_peer_s",
    "control_bytes_per_peer_s",
    "distribution_bytes",
    "stored_bytes",
    "load_max_over_mean",
    "packet_hops",
    "packets_dropped",
    "upkeep_bytes_per_peer_s",
    "miss_share",
    "wrong_share",
    "timeout_share",
    "aborted_share",
    "pending_share",
];

/// The further metrics of a run that has flows.
pub const FLOW_METRIC_NAMES: &[&str] = &[
    "flow_delivery_ratio",
    "flow_received_bytes",
    "flow_delay_mean_s",
    "flow_completion_mean_s",
];

/// The columns of `runs.csv` that say which run a row is.
pub(crate) const RUN_COLUMNS: [&str; 4] = ["run", "overlay", "replication", "seed"];

/// The named results of one run: [`METRIC_NAMES`], then [`FLOW_METRIC_NAMES`] if it had flows,
/// then the overlay's own by name.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct RunMetrics(pub(crate) Vec<(String, Option<f64>)>);

impl RunMetrics {
    /// The value of `metric`, unless it is undefined or unknown.
    pub fn get(&self, metric: &str) -> Option<f64> {
        self.iter().find(|(name, _)| *name == metric)?.1
    }

    /// Every metric in order, with `None` where it is undefined.
    pub fn iter(&self) -> impl Iterator<Item = (&str, Option<f64>)> {
        self.0.iter().map(|(name, value)| (name.as_str(), *value))
    }

    /// Adds `metric`, under a longer name if an overlay chose one that is taken.
    fn push(&mut self, metric: &str, value: Option<f64>) {
        let mut name = metric.to_owned();
        while RUN_COLUMNS.contains(&name.as_str()) || self.iter().any(|(taken, _)| taken == name) {
            name.insert_str(0, "overlay_");
        }
        self.0.push((name, value.filter(|value| value.is_finite())));
    }
}

pub(crate) fn ratio(part: u64, whole: u64) -> Option<f64> {
    (whole > 0).then(|| part as f64 / whole as f64)
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Mean {
    sum: f64,
    count: u64,
}

impl Mean {
    fn add(&mut self, value: Option<f64>) {
        if let Some(value) = value {
            self.sum += value;
            self.count += 1;
        }
    }

    pub(crate) fn add_time(&mut self, time: Option<Time>) {
        self.add(time.map(|time| nearest_nanos(time) as f64));
    }

    fn value(&self) -> Option<f64> {
        (self.count > 0).then(|| self.sum / self.count as f64)
    }

    /// The mean of the times added.
    pub(crate) fn seconds(&self) -> Option<f64> {
        self.value().map(|nanos| nanos / NANOS_PER_SECOND as f64)
    }
}

/// Times in bounded memory, for percentiles.
#[derive(Debug)]
struct Percentiles {
    nanos: Histogram<u64>,
    least: u64,
    greatest: u64,
}

impl Default for Percentiles {
    fn default() -> Self {
        Self {
            nanos: Histogram::new(PERCENTILE_DIGITS).expect("at most 5 digits"),
            least: u64::MAX,
            greatest: 0,
        }
    }
}

impl Percentiles {
    fn add(&mut self, time: Time) {
        let nanos = nearest_nanos(time);
        self.nanos.record(nanos).expect("the histogram grows");
        self.least = self.least.min(nanos);
        self.greatest = self.greatest.max(nanos);
    }

    /// The least time that `percent` of all do not exceed.
    fn seconds(&self, percent: u64) -> Option<f64> {
        let rank = (self.nanos.len() * percent).div_ceil(100);
        let mut seen = 0;
        let bucket = self.nanos.iter_recorded().find(|bucket| {
            seen += bucket.count_at_value();
            seen >= rank
        })?;
        let middle = self.nanos.median_equivalent(bucket.value_iterated_to());
        ratio(middle.clamp(self.least, self.greatest), NANOS_PER_SECOND)
    }
}

/// Sums over the seconds that begin after the warm-up. Floats hold these counts exactly, and
/// cannot overflow on an edited file.
#[derive(Debug, Default)]
struct NetworkTotals {
    peer_seconds: f64,
    goodput_seconds: f64,
    content_bytes: f64,
    peer_queries: f64,
    messages: f64,
    control_bytes: f64,
    upkeep_bytes: f64,
    distribution_bytes: f64,
    packet_hops: f64,
    packets_dropped: f64,
}

#[derive(Debug, Default)]
struct FlowTotals {
    sent_packets: f64,
    received_packets: f64,
    received_bytes: f64,
    delay: Mean,
    completion: Mean,
}

/// Turns the rows of a run, each file's in order, into its metrics.
#[derive(Debug, Default)]
pub(crate) struct Accumulator {
    warmup: Time,
    has_peers: bool,
    requests: Requests,
    responses: Percentiles,
    complete: Mean,
    hops: Mean,
    stretch: Mean,
    requests_began: bool,
    network: NetworkTotals,
    load: Mean,
    greatest_load: u64,
    stored_bytes: f64,
    flows: Option<FlowTotals>,
    reported: BTreeMap<String, Mean>,
}

impl Accumulator {
    pub(crate) fn new(shape: &crate::RunShape) -> Self {
        Self {
            warmup: whole_nanos(shape.warmup),
            has_peers: shape.peers > 0,
            ..Self::default()
        }
    }

    pub(crate) fn query(&mut self, query: &QueryRecord<'_>) {
        if query.time < self.warmup {
            return;
        }
        self.requests.add(query);
        if query.outcome != Outcome::Ok {
            return;
        }
        self.complete.add_time(query.complete);
        self.hops.add(query.hops.map(f64::from));
        if let Some(response) = query.response {
            self.responses.add(response);
            let direct = query.direct.map_or(0, nearest_nanos);
            self.stretch.add(ratio(nearest_nanos(response), direct));
        }
    }

    pub(crate) fn second(&mut self, second: &Second) {
        self.requests_began |= second.queries > 0;
        if second.start < self.warmup {
            return;
        }
        let (totals, network) = (&mut self.network, &second.network);
        let span = second.span.secs_f64();
        if self.requests_began {
            totals.goodput_seconds += span;
            totals.content_bytes += network.content_bytes as f64;
        }
        totals.peer_seconds += network.peers_online as f64 * span;
        totals.peer_queries += network.peer_queries as f64;
        totals.messages += network.messages as f64;
        totals.control_bytes += network.control_bytes as f64;
        totals.upkeep_bytes += network.upkeep_bytes as f64;
        totals.distribution_bytes += network.distribution_bytes as f64;
        totals.packet_hops += network.packet_hops as f64;
        totals.packets_dropped += network.packets_dropped as f64;
    }

    pub(crate) fn peer(&mut self, peer: &PeerRecord<'_>) {
        self.load.add(Some(peer.queries_after_warmup as f64));
        self.greatest_load = self.greatest_load.max(peer.queries_after_warmup);
        self.stored_bytes += peer.stored_bytes as f64;
    }

    pub(crate) fn flow(&mut self, flow: &FlowRecord<'_>) {
        let totals = self.flows.get_or_insert_default();
        if let Some(received) = flow.received_packets {
            totals.sent_packets += flow.sent_packets as f64;
            totals.received_packets += received as f64;
        }
        totals.received_bytes += flow.received_bytes as f64;
        totals.delay.add_time(flow.mean_delay);
        totals.completion.add_time(flow.completion);
    }

    pub(crate) fn metric(&mut self, time: Time, name: &str, value: Option<f64>) {
        let counted = value.filter(|value| value.is_finite() && time >= self.warmup);
        match self.reported.get_mut(name) {
            Some(mean) => mean.add(counted),
            None => self.reported.entry(name.into()).or_default().add(counted),
        }
    }

    pub(crate) fn finish(&self) -> RunMetrics {
        let mut metrics = RunMetrics::default();
        for name in METRIC_NAMES {
            let applies = self.has_peers || name.starts_with("packet");
            metrics.push(name, self.standard(name).filter(|_| applies));
        }
        if let Some(flows) = &self.flows {
            let values = [
                Some(flows.received_packets / flows.sent_packets),
                Some(flows.received_bytes),
                flows.delay.seconds(),
                flows.completion.seconds(),
            ];
            for (name, value) in FLOW_METRIC_NAMES.iter().zip(values) {
                metrics.push(name, value);
            }
        }
        for (name, mean) in &self.reported {
            metrics.push(name, mean.value());
        }
        metrics
    }

    /// One of [`METRIC_NAMES`]. A division by zero is not finite, and so comes out undefined.
    fn standard(&self, name: &str) -> Option<f64> {
        let (requests, network) = (&self.requests, &self.network);
        let of_decided = |outcome| ratio(requests.count(outcome), requests.decided());
        let of_all = |outcome| ratio(requests.count(outcome), requests.total());
        match name {
            "queries" => Some(requests.total() as f64),
            "answered" => Some(requests.count(Outcome::Ok) as f64),
            "success_ratio" => of_decided(Outcome::Ok),
            "hit_ratio" => ratio(requests.hits, requests.decided()),
            "response_mean_s" => requests.response.seconds(),
            "response_p50_s" => self.responses.seconds(50),
            "response_p95_s" => self.responses.seconds(95),
            "response_p99_s" => self.responses.seconds(99),
            "complete_mean_s" => self.complete.seconds(),
            "hops_mean" => self.hops.value(),
            "stretch_mean" => self.stretch.value(),
            "goodput_bps" => Some(8.0 * network.content_bytes / network.goodput_seconds),
            "peer_queries" => Some(network.peer_queries),
            "messages_per_peer_s" => Some(network.messages / network.peer_seconds),
            "control_bytes_per_peer_s" => Some(network.control_bytes / network.peer_seconds),
            "upkeep_bytes_per_peer_s" => Some(network.upkeep_bytes / network.peer_seconds),
            "distribution_bytes" => Some(network.distribution_bytes),
            "stored_bytes" => Some(self.stored_bytes),
            "load_max_over_mean" => Some(self.greatest_load as f64 / self.load.value()?),
            "packet_hops" => Some(network.packet_hops),
            "packets_dropped" => Some(network.packets_dropped),
            "miss_share" => of_decided(Outcome::Miss),
            "wrong_share" => of_decided(Outcome::Wrong),
            "timeout_share" => of_decided(Outcome::Timeout),
            "aborted_share" => of_all(Outcome::Aborted),
            "pending_share" => of_all(Outcome::Pending),
            _ => unreachable!("{name} has no definition"),
        }
    }
}
