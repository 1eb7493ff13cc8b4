//! Classes of peers, and the names of their metrics.

use std::collections::BTreeSet;

const PREFIX: &str = "class.";

/// What each class has in a run with requests.
pub(crate) const OF_REQUESTS: &[&str] = &[
    "queries",
    "success_ratio",
    "hit_ratio",
    "response_mean_s",
    "response_p50_s",
    "response_p95_s",
    "response_p99_s",
    "complete_mean_s",
    "download_rate_bps",
    "stored_bytes",
    "load_mean",
    "sent_bytes_per_peer",
];
/// What each class has in a run with broadcasts.
pub(crate) const OF_BROADCASTS: &[&str] = &[
    "delivery_ratio",
    "delay_mean_s",
    "delay_p50_s",
    "delay_p95_s",
    "delay_p99_s",
    "duplicates_mean",
    "sent_bytes_per_peer",
];

/// The name of `metric` over the peers of `class` alone.
pub fn class_metric(class: &str, metric: &str) -> String {
    format!("{PREFIX}{class}.{metric}")
}

/// The class and the plain metric, if `name` is a metric of a class.
pub fn split_class_metric(name: &str) -> Option<(&str, &str)> {
    let is_known = |metric| OF_REQUESTS.contains(&metric) || OF_BROADCASTS.contains(&metric);
    let parts = name.strip_prefix(PREFIX)?.split_once('.');
    parts.filter(|&(_, metric)| is_known(metric))
}

/// Which class each peer is in.
#[derive(Debug, Clone, Default)]
pub struct Classes {
    /// In alphabetical order, which is the same in every run.
    names: Vec<String>,
    of_peer: Vec<Option<u32>>,
}

impl Classes {
    /// From the name of each peer's class, in order of peer. An empty name is no class.
    pub fn new(of_peer: &[impl AsRef<str>]) -> Self {
        let of_peer = || of_peer.iter().map(AsRef::as_ref);
        let names: BTreeSet<&str> = of_peer().filter(|name| !name.is_empty()).collect();
        let names = Vec::from_iter(names);
        let place = |name| Some(names.binary_search(&name).ok()? as u32);
        Self {
            of_peer: of_peer().map(place).collect(),
            names: names.into_iter().map(String::from).collect(),
        }
    }

    /// The classes that have peers.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The place of the peer's class among the names.
    pub fn of(&self, peer: u32) -> Option<usize> {
        Some((*self.of_peer.get(peer as usize)?)? as usize)
    }
}
