//! The names and values of a run's metrics.

/// The metrics of every run, in the order of `runs.csv`. Later releases may add more.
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
    "located_mean_s",
    "located_p50_s",
    "located_p95_s",
    "located_p99_s",
    "download_rate_bps",
    "offered_bps",
    "active_goodput_bps",
    "active_control_bytes_per_peer_s",
    "active_upkeep_bytes_per_peer_s",
    "setup_control_bytes_per_peer",
];

/// The further metrics of a run that has flows.
pub const FLOW_METRIC_NAMES: &[&str] = &[
    "flow_delivery_ratio",
    "flow_received_bytes",
    "flow_delay_mean_s",
    "flow_completion_mean_s",
];

/// The further metrics of a run of the broadcast workload. Later releases may add more.
pub const BROADCAST_METRIC_NAMES: &[&str] = &[
    "broadcasts",
    "delivery_ratio",
    "delay_mean_s",
    "delay_p50_s",
    "delay_p95_s",
    "delay_p99_s",
    "reach50_median_s",
    "reach90_median_s",
    "reach99_median_s",
    "duplicates_mean",
    "sent_over_needed",
    "upkeep_over_needed",
];

/// The columns of `runs.csv` that say which run a row is.
pub(crate) const RUN_COLUMNS: [&str; 4] = ["run", "overlay", "replication", "seed"];

/// The named results of one run: [`METRIC_NAMES`], then [`FLOW_METRIC_NAMES`] if it had flows,
/// [`BROADCAST_METRIC_NAMES`] if it had broadcasts, those of each class of peers as `class.NAME.METRIC`,
/// and the overlay's own by name.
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

    /// Adds the metrics of `other` whose names are missing here.
    pub(crate) fn fill_from(&mut self, other: Self) {
        for (name, value) in other.0 {
            if !self.has(&name) {
                self.0.push((name, value));
            }
        }
    }

    fn has(&self, metric: &str) -> bool {
        self.iter().any(|(name, _)| name == metric)
    }

    /// Adds `metric`, under a longer name if an overlay chose one that is taken.
    pub(crate) fn push(&mut self, metric: &str, value: Option<f64>) {
        let mut name = metric.to_owned();
        while RUN_COLUMNS.contains(&name.as_str()) || self.has(&name) {
            name.insert_str(0, "overlay_");
        }
        self.0.push((name, value.filter(|value| value.is_finite())));
    }
}
