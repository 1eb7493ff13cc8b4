//! The names that link properties go by, as CSV headings and as graph attributes.

use std::sync::LazyLock;

pub(super) const FROM: &[&str] = &[
    "source",
    "src",
    "from",
    "node_a",
    "node1",
    "node_from",
    "from_node",
    "source_id",
    "u",
];
pub(super) const TO: &[&str] = &[
    "target",
    "dst",
    "dest",
    "destination",
    "to",
    "node_b",
    "node2",
    "node_to",
    "to_node",
    "target_id",
    "v",
];
pub(super) const QUEUE: &[&str] = &["queue_packets", "queue", "queue_size", "buffer_packets"];
pub(super) const LOSS: &[&str] = &[
    "loss",
    "packet_loss",
    "loss_rate",
    "loss_probability",
    "loss_percent",
    "packet_loss_percent",
    "loss_rate_percent",
];
pub(super) const LENGTH: &[&str] = &["length_km", "distance_km", "length", "distance", "km"];
pub(super) const WEIGHT: &[&str] = &["weight", "cost", "metric"];

/// The value that stands for the loss of every packet, under one of the names in [`LOSS`].
pub(super) fn whole_loss(name: &str) -> f64 {
    if name.ends_with("percent") {
        100.0
    } else {
        1.0
    }
}

/// A name for a quantity, with the unit that the name states.
#[derive(Debug)]
pub(super) struct Measure {
    pub name: String,
    pub unit: Option<&'static str>,
}

impl Measure {
    pub fn is_round_trip(&self) -> bool {
        self.name.starts_with("rtt")
    }
}

pub(super) static DELAYS: LazyLock<Vec<Measure>> = LazyLock::new(|| {
    let stems = [
        "delay",
        "latency",
        "propagation_delay",
        "rtt",
        "delays",
        "rtts",
    ];
    let units = [
        ("s", "s"),
        ("sec", "s"),
        ("seconds", "s"),
        ("ms", "ms"),
        ("msec", "ms"),
        ("us", "us"),
        ("ns", "ns"),
    ];
    measures(&stems, &units)
});

pub(super) static BANDWIDTHS: LazyLock<Vec<Measure>> = LazyLock::new(|| {
    let stems = ["bandwidth", "capacity", "bw", "rate", "speed", "link_speed"];
    let units = [
        ("bps", "bps"),
        ("kbps", "kbps"),
        ("mbps", "Mbps"),
        ("gbps", "Gbps"),
        ("bit_s", "bps"),
        ("kbit_s", "kbps"),
        ("mbit_s", "Mbps"),
        ("gbit_s", "Gbps"),
        ("kbyte_s", "kB/s"),
        ("mbyte_s", "MB/s"),
        ("gbyte_s", "GB/s"),
        // The Topology Zoo's `LinkSpeedRaw`.
        ("raw", "bps"),
    ];
    measures(&stems, &units)
});

/// Every stem with every suffix, and then the bare stems.
fn measures(stems: &[&str], units: &[(&str, &'static str)]) -> Vec<Measure> {
    let with_units = stems.iter().flat_map(|stem| {
        units.iter().map(move |&(suffix, unit)| Measure {
            name: format!("{stem}_{suffix}"),
            unit: Some(unit),
        })
    });
    let bare = stems.iter().map(|&stem| Measure {
        name: stem.to_owned(),
        unit: None,
    });
    with_units.chain(bare).collect()
}
