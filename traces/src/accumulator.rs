//! Computing a run's metrics. The writer and the rebuilding from files feed the same accumulator
//! with the same rounded values, so both give the same bits.

use std::collections::BTreeMap;

use overlaysim_units::Time;

use crate::metrics::{FLOW_METRIC_NAMES, METRIC_NAMES, RunMetrics};
use crate::nanos::{nearest_nanos, whole_nanos};
use crate::records::{FlowRecord, Outcome, PeerRecord, QueryRecord, Second};
use crate::shape::RunShape;
use crate::tallies::{Mean, Percentiles, Requests, ratio};

/// The traffic of some seconds.
#[derive(Debug, Clone, Copy, Default)]
struct Traffic {
    seconds: f64,
    peer_seconds: f64,
    control_bytes: f64,
    upkeep_bytes: f64,
    content_bytes: f64,
    offered_bytes: Option<f64>,
}

impl Traffic {
    fn add(&mut self, second: &Second) {
        let (network, span) = (&second.network, second.span.secs_f64());
        self.seconds += span;
        self.peer_seconds += network.peers_online as f64 * span;
        self.control_bytes += network.control_bytes as f64;
        self.upkeep_bytes += network.upkeep_bytes as f64;
        self.content_bytes += network.content_bytes as f64;
        if let Some(offered) = network.offered_bytes {
            *self.offered_bytes.get_or_insert(0.0) += offered as f64;
        }
    }

    fn goodput(&self) -> f64 {
        8.0 * self.content_bytes / self.seconds
    }
}

/// Sums over the seconds that begin after the warm-up. Floats hold these counts exactly, and
/// cannot overflow on an edited file.
#[derive(Debug, Default)]
struct NetworkTotals {
    traffic: Traffic,
    peer_queries: f64,
    messages: f64,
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
    peers: u64,
    requests: Requests,
    responses: Percentiles,
    located: Percentiles,
    complete: Mean,
    hops: Mean,
    stretch: Mean,
    requests_began: bool,
    network: NetworkTotals,
    was_settled: bool,
    /// Control bytes until the overlay has settled or requests begin, whatever the warm-up.
    setup_bytes: Option<f64>,
    /// From the first request or the warm-up's end, whichever is later.
    since_requests_began: Traffic,
    /// The same, as it stood at the latest request.
    active: Traffic,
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
            peers: shape.peers,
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
        }
        if let Some(located) = query.located {
            self.located.add(located);
        }
        // Results of the first release have no `located_s`, and keep their stretch.
        if let Some(found) = query.located.or(query.response) {
            let direct = query.direct.map_or(0, nearest_nanos);
            self.stretch.add(ratio(nearest_nanos(found), direct));
        }
    }

    pub(crate) fn second(&mut self, second: &Second) {
        self.requests_began |= second.queries > 0;
        if let Some(is_settled) = second.network.is_settled {
            let is_setting_up = !self.requests_began && !self.was_settled;
            let bytes = second.network.control_bytes * u64::from(is_setting_up);
            *self.setup_bytes.get_or_insert(0.0) += bytes as f64;
            self.was_settled = is_settled;
        }
        if second.start < self.warmup {
            return;
        }
        if self.requests_began {
            self.since_requests_began.add(second);
        }
        if second.queries > 0 {
            self.active = self.since_requests_began;
        }
        let (totals, network) = (&mut self.network, &second.network);
        totals.traffic.add(second);
        totals.peer_queries += network.peer_queries as f64;
        totals.messages += network.messages as f64;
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
            let applies = self.peers > 0 || name.starts_with("packet");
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
        let (all, active, downloads) = (&network.traffic, &self.active, &requests.downloads);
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
            "goodput_bps" => Some(self.since_requests_began.goodput()),
            "peer_queries" => Some(network.peer_queries),
            "messages_per_peer_s" => Some(network.messages / all.peer_seconds),
            "control_bytes_per_peer_s" => Some(all.control_bytes / all.peer_seconds),
            "upkeep_bytes_per_peer_s" => Some(all.upkeep_bytes / all.peer_seconds),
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
            "located_mean_s" => requests.located.seconds(),
            "located_p50_s" => self.located.seconds(50),
            "located_p95_s" => self.located.seconds(95),
            "located_p99_s" => self.located.seconds(99),
            "download_rate_bps" => Some(8.0 * downloads.bytes / downloads.seconds()),
            "offered_bps" => Some(8.0 * active.offered_bytes? / active.seconds),
            "active_goodput_bps" => Some(active.goodput()),
            "active_control_bytes_per_peer_s" => Some(active.control_bytes / active.peer_seconds),
            "active_upkeep_bytes_per_peer_s" => Some(active.upkeep_bytes / active.peer_seconds),
            "setup_control_bytes_per_peer" => Some(self.setup_bytes? / self.peers as f64),
            _ => unreachable!("{name} has no definition"),
        }
    }
}
