//! Computing a run's metrics. The writer and the rebuilding from files feed the same accumulator
//! with the same rounded values, so both give the same bits.

use std::collections::BTreeMap;

use overlaysim_units::Time;

use crate::classes::{self, Classes, class_metric};
use crate::metrics::{BROADCAST_METRIC_NAMES, FLOW_METRIC_NAMES, METRIC_NAMES, RunMetrics};
use crate::nanos::{nearest_nanos, whole_nanos};
use crate::population::Population;
use crate::records::{
    BroadcastRecord, DeliveryRecord, FlowRecord, Outcome, PeerRecord, QueryRecord, Second,
};
use crate::shape::RunShape;
use crate::tallies::{Mean, Percentiles, ratio};

/// They would be a misleading 0 where users broadcast.
const ONLY_OF_REQUESTS: [&str; 4] = ["queries", "answered", "distribution_bytes", "stored_bytes"];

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

#[derive(Debug, Default)]
struct BroadcastTotals {
    /// The first message after the warm-up.
    first: Option<u32>,
    count: u64,
    reach: [Percentiles; 3],
}

/// Turns the rows of a run, each file's in order, into its metrics.
#[derive(Debug, Default)]
pub(crate) struct Accumulator {
    warmup: Time,
    peers: u64,
    all: Population,
    classes: Classes,
    by_class: Vec<Population>,
    located: Percentiles,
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
    broadcasts: Option<BroadcastTotals>,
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

    /// Makes it that of a run in which users broadcast.
    pub(crate) fn expect_broadcasts(&mut self) {
        self.broadcasts = Some(BroadcastTotals::default());
    }

    /// Must come before any row.
    pub(crate) fn divide(&mut self, classes: Classes) {
        let count = classes.names().len();
        self.by_class.resize_with(count, Population::default);
        self.classes = classes;
    }

    /// All peers, and the class of `peer`.
    fn populations(&mut self, peer: u32) -> impl Iterator<Item = &mut Population> {
        let class = self.classes.of(peer).map(|class| &mut self.by_class[class]);
        [&mut self.all].into_iter().chain(class)
    }

    /// Messages come in order, each before its deliveries.
    pub(crate) fn broadcast(&mut self, broadcast: &BroadcastRecord) {
        let totals = self.broadcasts.get_or_insert_default();
        if broadcast.time < self.warmup {
            return;
        }
        totals.first.get_or_insert(broadcast.message);
        totals.count += 1;
        for (times, reach) in totals.reach.iter_mut().zip(broadcast.reach) {
            match reach {
                Some(time) => times.add(time),
                None if broadcast.expected > 0 => times.add_endless(),
                None => {}
            }
        }
    }

    pub(crate) fn delivery(&mut self, delivery: &DeliveryRecord) {
        let first = self.broadcasts.as_ref().and_then(|totals| totals.first);
        if first.is_some_and(|first| delivery.message >= first) {
            self.populations(delivery.peer)
                .for_each(|population| population.delivery(delivery));
        }
    }

    pub(crate) fn query(&mut self, query: &QueryRecord<'_>) {
        if query.time < self.warmup {
            return;
        }
        self.populations(query.peer)
            .for_each(|population| population.query(query));
        if query.outcome != Outcome::Ok {
            return;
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

    /// Whether a request was made in it, or a broadcast was published or arrived.
    fn is_active(
        &self,
        Second {
            queries, network, ..
        }: &Second,
    ) -> bool {
        let has_moved = network.offered_bytes > Some(0)
            || network.content_bytes > 0
            || network.distribution_bytes > 0;
        *queries > 0 || (self.broadcasts.is_some() && has_moved)
    }

    pub(crate) fn second(&mut self, second: &Second) {
        let is_active = self.is_active(second);
        self.requests_began |= is_active;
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
        if is_active {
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
        self.populations(peer.peer)
            .for_each(|population| population.peer(peer));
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
            let applies = match self.broadcasts {
                Some(_) => !ONLY_OF_REQUESTS.contains(name),
                None => self.peers > 0 || name.starts_with("packet"),
            };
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
        let (further, of_classes) = match self.broadcasts {
            Some(_) => (BROADCAST_METRIC_NAMES, classes::OF_BROADCASTS),
            None => (&[][..], classes::OF_REQUESTS),
        };
        for name in further {
            metrics.push(name, self.standard(name));
        }
        for name in of_classes {
            for (class, population) in self.classes.names().iter().zip(&self.by_class) {
                metrics.push(&class_metric(class, name), population.metric(name));
            }
        }
        for (name, mean) in &self.reported {
            metrics.push(name, mean.value());
        }
        metrics
    }

    /// A division by zero is not finite, and so comes out undefined.
    fn standard(&self, name: &str) -> Option<f64> {
        let (network, all, active) = (&self.network, &self.network.traffic, &self.active);
        let reach = |place: usize| self.broadcasts.as_ref()?.reach[place].seconds(50);
        match name {
            "stretch_mean" => self.stretch.value(),
            "goodput_bps" => Some(self.since_requests_began.goodput()),
            "peer_queries" => Some(network.peer_queries),
            "messages_per_peer_s" => Some(network.messages / all.peer_seconds),
            "control_bytes_per_peer_s" => Some(all.control_bytes / all.peer_seconds),
            "upkeep_bytes_per_peer_s" => Some(all.upkeep_bytes / all.peer_seconds),
            "distribution_bytes" => Some(network.distribution_bytes),
            "packet_hops" => Some(network.packet_hops),
            "packets_dropped" => Some(network.packets_dropped),
            "located_p50_s" => self.located.seconds(50),
            "located_p95_s" => self.located.seconds(95),
            "located_p99_s" => self.located.seconds(99),
            "offered_bps" => Some(8.0 * active.offered_bytes? / active.seconds),
            "active_goodput_bps" => Some(active.goodput()),
            "active_control_bytes_per_peer_s" => Some(active.control_bytes / active.peer_seconds),
            "active_upkeep_bytes_per_peer_s" => Some(active.upkeep_bytes / active.peer_seconds),
            "setup_control_bytes_per_peer" => Some(self.setup_bytes? / self.peers as f64),
            "broadcasts" => Some(self.broadcasts.as_ref()?.count as f64),
            "reach50_median_s" => reach(0),
            "reach90_median_s" => reach(1),
            "reach99_median_s" => reach(2),
            "sent_over_needed" => Some(active.control_bytes / active.content_bytes),
            "upkeep_over_needed" => Some(active.upkeep_bytes / active.content_bytes),
            _ => self.all.metric(name),
        }
    }
}
