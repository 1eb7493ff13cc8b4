//! The quantities of `timeseries.csv` and `broadcasts.csv` that can be drawn against time.

use overlaysim_traces::{BroadcastRecord, Second};

use super::labels::metric_axis;
use crate::chart::Axis;

/// One second's part of a numerator and of a denominator.
pub(super) type Fraction = (f64, f64);

/// A quantity, as one sum over a window divided by another.
pub(super) struct Measure {
    pub metric: &'static str,
    /// Its title and unit, where they differ from those of the run's metric.
    label: Option<(&'static str, &'static str)>,
    /// Whether it is zero or undefined until the first request.
    pub needs_requests: bool,
    pub fraction: fn(&Second) -> Fraction,
}

fn rate(count: u64, second: &Second) -> Fraction {
    (count as f64, second.span.secs_f64())
}

fn rate_per_peer(count: u64, second: &Second) -> Fraction {
    let peers = second.network.peers_online as f64;
    (count as f64, peers * second.span.secs_f64())
}

const fn of_requests(metric: &'static str, fraction: fn(&Second) -> Fraction) -> Measure {
    Measure {
        needs_requests: true,
        ..of_network(metric, fraction)
    }
}

const fn of_network(metric: &'static str, fraction: fn(&Second) -> Fraction) -> Measure {
    Measure {
        metric,
        label: None,
        needs_requests: false,
        fraction,
    }
}

impl Measure {
    const fn titled(mut self, title: &'static str, unit: &'static str) -> Self {
        self.label = Some((title, unit));
        self
    }

    pub fn axis(&self) -> Axis {
        match self.label {
            Some((title, unit)) => Axis::new(title).unit(unit).including(0.0),
            None => metric_axis(self.metric),
        }
    }
}

pub(super) const MEASURES: [Measure; 17] = [
    of_requests("response_mean_s", |s| {
        let answered = s.response_mean.map_or(0.0, |_| s.answered as f64);
        (s.response_mean.unwrap_or(0.0) * answered, answered)
    }),
    of_requests("located_mean_s", |s| {
        let answered = s.located_mean.map_or(0.0, |_| s.answered as f64);
        (s.located_mean.unwrap_or(0.0) * answered, answered)
    }),
    of_requests("download_rate_bps", |s| {
        (8.0 * s.download_bytes as f64, s.download_time.secs_f64())
    }),
    of_requests("offered_bps", |s| {
        let offered = s.network.offered_bytes;
        offered.map_or((0.0, 0.0), |bytes| rate(bytes.saturating_mul(8), s))
    }),
    of_requests("success_ratio", |s| (s.answered as f64, s.decided as f64)),
    of_requests("hit_ratio", |s| (s.hits as f64, s.decided as f64)),
    of_requests("goodput_bps", |s| {
        rate(s.network.content_bytes.saturating_mul(8), s)
    }),
    of_requests("queries", |s| rate(s.queries, s)).titled("Requests per second", ""),
    of_requests("answered", |s| rate(s.answered, s)).titled("Answers per second", ""),
    of_requests("peer_queries", |s| rate(s.network.peer_queries, s))
        .titled("Peer queries per second", ""),
    of_network("peers_online", |s| (s.network.peers_online as f64, 1.0)),
    of_network("messages_per_peer_s", |s| {
        rate_per_peer(s.network.messages, s)
    }),
    of_network("control_bytes_per_peer_s", |s| {
        rate_per_peer(s.network.control_bytes, s)
    }),
    of_network("upkeep_bytes_per_peer_s", |s| {
        rate_per_peer(s.network.upkeep_bytes, s)
    }),
    of_network("distribution_bytes", |s| {
        rate(s.network.distribution_bytes, s)
    })
    .titled("Content distributed", "B/s"),
    of_network("packet_hops", |s| rate(s.network.packet_hops, s))
        .titled("Packet-hops per second", ""),
    of_network("packets_dropped", |s| rate(s.network.packets_dropped, s))
        .titled("Packets dropped per second", ""),
];

/// A metric of broadcasts, with one message's part in it.
pub(super) type BroadcastMeasure = (&'static str, fn(&BroadcastRecord) -> Fraction);

pub(super) const OF_BROADCASTS: [BroadcastMeasure; 3] = [
    ("delivery_ratio", |b| {
        (b.delivered as f64, b.expected as f64)
    }),
    ("delay_mean_s", |b| {
        let (mean, delivered) = (b.delay_mean.unwrap_or_default(), b.delivered as f64);
        (mean.secs_f64() * delivered, delivered)
    }),
    ("duplicates_mean", |b| {
        (b.duplicates as f64, b.delivered as f64)
    }),
];

/// The metrics that every run traces over time.
pub(crate) fn time_metric_names<'a>() -> impl Iterator<Item = &'a str> {
    MEASURES.into_iter().map(|measure| measure.metric)
}
