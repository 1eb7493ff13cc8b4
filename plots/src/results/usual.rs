//! The metrics that the usual figures show, wherever a study has them.

pub(super) const COSTS: &[&str] = &[
    "stored_bytes",
    "distribution_bytes",
    "active_control_bytes_per_peer_s",
    "active_upkeep_bytes_per_peer_s",
    "setup_control_bytes_per_peer",
    "load_max_over_mean",
];

/// The costs of broadcast.
pub(super) const TRAFFIC: &[&str] = &[
    "sent_over_needed",
    "duplicates_mean",
    "upkeep_over_needed",
    "packets_dropped",
];

pub(super) const BY_CLASS: &[&str] = &[
    "response_mean_s",
    "complete_mean_s",
    "download_rate_bps",
    "hit_ratio",
    "load_mean",
    "delay_mean_s",
    "delivery_ratio",
    "duplicates_mean",
    "sent_bytes_per_peer",
];

/// Those that are drawn against every swept key.
pub(super) const SWEPT: &[&str] = &[
    "response_mean_s",
    "download_rate_bps",
    "success_ratio",
    "hit_ratio",
    "delivery_ratio",
    "delay_mean_s",
    "reach99_median_s",
    "duplicates_mean",
    "sent_over_needed",
    "hops_mean",
    "stretch_mean",
    "peer_queries",
    "control_bytes_per_peer_s",
    "flow_delivery_ratio",
    "flow_delay_mean_s",
    "flow_completion_mean_s",
];

/// Those of them that would mislead where users broadcast.
pub(super) const NOT_OF_BROADCASTS: &[&str] = &["peer_queries", "control_bytes_per_peer_s"];

/// The series of `metrics.csv` that are results of the workload, and no diagnostics of an overlay.
pub(super) const REPORTED: &[&str] = &["recall", "peers_visited"];
