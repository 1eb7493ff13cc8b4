//! The names that link properties go by, as CSV headings and as graph attributes.

use std::sync::LazyLock;

use overlaysim_input::{Column, heading_key};

use crate::UnderlayConfig;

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
    "from_node_id",
    "id1",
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
    "to_node_id",
    "id2",
];
pub(super) const QUEUE: &[&str] = &[
    "queue_packets",
    "queue",
    "queue_size",
    "buffer_packets",
    "queue_bytes",
    "buffer_bytes",
    "queue_s",
    "queue_ms",
];
pub(super) const DISCIPLINE: &[&str] = &["discipline", "queue_discipline"];
/// The last states no unit. As an attribute, Shadow and Mininet mean other things by it.
pub(super) const JITTER: &[&str] = &["jitter_s", "jitter_ms", "jitter_us", "jitter_ns", "jitter"];
pub(super) const LOSS: &[&str] = &[
    "loss",
    "packet_loss",
    "loss_rate",
    "loss_probability",
    "loss_percent",
    "packet_loss_percent",
    "loss_rate_percent",
];
pub(super) const LENGTH: &[&str] = &[
    "length_km",
    "distance_km",
    "length",
    "distance",
    "km",
    "dist_km",
    "dist",
];
pub(super) const WEIGHT: &[&str] = &["weight", "cost", "metric"];

const DELAY_STEMS: [&str; 6] = [
    "delay",
    "latency",
    "propagation_delay",
    "rtt",
    "delays",
    "rtts",
];
const BANDWIDTH_STEMS: [&str; 6] = ["bandwidth", "capacity", "bw", "rate", "speed", "link_speed"];
/// What tools that ping call the typical delay of their probes.
const PING_STEMS: [&str; 14] = [
    "median_rtt",
    "rtt_median",
    "median",
    "avg_rtt",
    "rtt_avg",
    "avg",
    "average",
    "mean_rtt",
    "rtt_mean",
    "mean",
    "avg_latency",
    "latency_avg",
    "ping",
    "round_trip",
];

/// The last words of a name, each with the unit that it states.
type Units = [(&'static str, &'static str)];

const DELAY_UNITS: &Units = &[
    ("s", "s"),
    ("sec", "s"),
    ("seconds", "s"),
    ("ms", "ms"),
    ("msec", "ms"),
    ("us", "us"),
    ("ns", "ns"),
];
const SIZE_UNITS: &Units = &[("bytes", "B")];
const BANDWIDTH_UNITS: &Units = &[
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

pub(super) static DELAYS: LazyLock<Vec<&str>> = LazyLock::new(|| names(&DELAY_STEMS, DELAY_UNITS));
pub(super) static BANDWIDTHS: LazyLock<Vec<&str>> =
    LazyLock::new(|| names(&BANDWIDTH_STEMS, BANDWIDTH_UNITS));
pub(super) static PINGS: LazyLock<Vec<&str>> =
    LazyLock::new(|| [DELAYS.clone(), names(&PING_STEMS, DELAY_UNITS)].concat());

/// Every stem with every suffix, and then the bare stems. They last as long as the program.
fn names(stems: &[&'static str], units: &Units) -> Vec<&'static str> {
    let with_units = |stem| {
        units
            .iter()
            .map(move |(suffix, _)| &*format!("{stem}_{suffix}").leak())
    };
    stems
        .iter()
        .flat_map(with_units)
        .chain(stems.iter().copied())
        .collect()
}

/// The columns of a link's two ends.
pub(super) fn ends(config: &UnderlayConfig) -> [Column<'_>; 2] {
    [("a", FROM), ("b", TO)]
        .map(|(role, usual)| Column::required(role, usual).under(config.heading(role)))
}

/// What a heading, or an attribute's name, says about the values under it.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Measure {
    pub delay_unit: Option<&'static str>,
    pub bandwidth_unit: Option<&'static str>,
    pub size_unit: Option<&'static str>,
    pub is_round_trip: bool,
    pub is_percentage: bool,
}

impl Measure {
    pub fn of(name: &str) -> Self {
        let key = heading_key(name);
        let starts_word = |word: &str| endings(name).any(|end| heading_key(end).starts_with(word));
        // `avgrtt` has it, but `port_to_port` and `transportTime` do not.
        let has_rtt = words(name).any(|word| heading_key(word).contains("rtt"));
        Self {
            delay_unit: unit(name, DELAY_UNITS),
            bandwidth_unit: unit(name, BANDWIDTH_UNITS),
            size_unit: unit(name, SIZE_UNITS),
            is_round_trip: has_rtt
                || key.contains("roundtrip")
                || starts_word("rtt")
                || starts_word("ping"),
            is_percentage: key.replace("percentile", "").contains("percent") || starts_word("pct"),
        }
    }

    /// The unit of a queue's bare numbers, unless they count packets.
    pub fn queue_unit(self) -> Option<&'static str> {
        self.size_unit.or(self.delay_unit)
    }

    /// The value that stands for the loss of every packet.
    pub fn whole_loss(self) -> f64 {
        if self.is_percentage { 100.0 } else { 1.0 }
    }
}

/// `name` from each of its words on, longest first.
fn endings(name: &str) -> impl Iterator<Item = &str> {
    let before = std::iter::once(' ').chain(name.chars());
    let starts_word = |before: char, first: char| {
        first.is_alphanumeric()
            && (!before.is_alphanumeric() || (before.is_lowercase() && first.is_uppercase()))
    };
    let characters = name.char_indices().zip(before);
    let starts = characters.filter(move |&((_, first), before)| starts_word(before, first));
    starts.map(|((at, _), _)| &name[at..])
}

/// The words of `name`, each with the marks that follow it.
fn words(name: &str) -> impl Iterator<Item = &str> {
    let rests = endings(name).skip(1).chain([""]);
    let word = |(ending, rest): (_, &str)| str::strip_suffix(ending, rest);
    endings(name).zip(rests).filter_map(word)
}

fn unit(name: &str, units: &Units) -> Option<&'static str> {
    let as_suffix = |words: &str| heading_key(&format!("x_{words}"));
    endings(name).map(as_suffix).find_map(|ending| {
        let found = units.iter().find(|(suffix, _)| as_suffix(suffix) == ending);
        found.map(|&(_, unit)| unit)
    })
}
