//! The names in a results folder: where figures go, and the trace files that they are drawn from.

pub(super) const PLOTS: &str = "plots";
pub(super) const REPORT: &str = "report.html";

pub(super) const BROADCASTS: &str = "broadcasts.csv";
pub(super) const DEBUG: &str = "debug.csv";
pub(super) const DELIVERIES: &str = "deliveries.csv";
pub(super) const FLOWS: &str = "flows.csv";
pub(super) const LINKS: &str = "links.csv";
pub(super) const METRICS: &str = "metrics.csv";
pub(super) const PEERS: &str = "peers.csv";
pub(super) const QUERIES: &str = "queries.csv";
pub(super) const TIMESERIES: &str = "timeseries.csv";
pub(super) const TOPOLOGY: &str = "topology.csv";
pub(super) const ALL: [&str; 10] = [
    DEBUG, BROADCASTS, DELIVERIES, FLOWS, LINKS, METRICS, PEERS, QUERIES, TIMESERIES, TOPOLOGY,
];
