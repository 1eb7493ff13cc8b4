//! Computing a run's metrics. The writer and the rebuilding from files feed the same accumulator
//! with the same rounded values, so both give the same bits.

use std::collections::BTreeMap;

use overlaysim_units::Time;

use crate::metrics::{FLOW_METRIC_NAMES, METRIC_NAMES, RunMetrics};
use crate::nanos::{nearest_nanos, whole_nanos};
use crate::records::{FlowRecord, Outcome, PeerRecord, QueryRecord, Second};
use crate::shape::RunShape;
use crate::tallies::{Mean, Percentiles, Requests, ratio};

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
    pub(crate) fn new(shape: &RunShape) -> Self {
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
