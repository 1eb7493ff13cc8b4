//! How metrics and their values are written for readers.

use overlaysim_traces::{
    BROADCAST_METRIC_NAMES, Estimate, FLOW_METRIC_NAMES, METRIC_NAMES, split_class_metric,
};

use crate::chart::Axis;
use crate::scale::{decimal, extent, places, prefix};

/// Values that differ by more than this factor get a logarithmic axis.
const LOG_SPREAD: f64 = 30.0;

const TITLES: &[(&str, &str)] = &[
    ("queries", "Requests"),
    ("answered", "Answered requests"),
    ("response_mean_s", "Mean response time"),
    ("response_p50_s", "Median response time"),
    ("response_p95_s", "Response time, 95th percentile"),
    ("response_p99_s", "Response time, 99th percentile"),
    ("located_mean_s", "Mean time to find"),
    ("located_p50_s", "Median time to find"),
    ("located_p95_s", "Time to find, 95th percentile"),
    ("located_p99_s", "Time to find, 99th percentile"),
    ("active_goodput_bps", "Goodput during requests"),
    ("offered_bps", "Offered load"),
    (
        "active_control_bytes_per_peer_s",
        "Control per peer during requests",
    ),
    (
        "active_upkeep_bytes_per_peer_s",
        "Upkeep per peer during requests",
    ),
    ("setup_control_bytes_per_peer", "Setting up, per peer"),
    ("complete_mean_s", "Mean completion time"),
    ("hops_mean", "Mean hops"),
    ("stretch_mean", "Mean stretch"),
    ("messages_per_peer_s", "Messages per peer per second"),
    ("control_bytes_per_peer_s", "Control per peer"),
    ("upkeep_bytes_per_peer_s", "Upkeep per peer"),
    ("distribution_bytes", "Content distributed"),
    ("stored_bytes", "Content stored"),
    ("load_max_over_mean", "Greatest load ÷ mean load"),
    ("packet_hops", "Packet-hops"),
    ("load_mean", "Queries received by a peer"),
    ("sent_bytes_per_peer", "Sent by a peer"),
    ("delay_mean_s", "Mean delay"),
    ("delay_p50_s", "Median delay"),
    ("delay_p95_s", "Delay, 95th percentile"),
    ("delay_p99_s", "Delay, 99th percentile"),
    ("reach50_median_s", "Median time to reach 50%"),
    ("reach90_median_s", "Median time to reach 90%"),
    ("reach99_median_s", "Median time to reach 99%"),
    ("duplicates_mean", "Duplicates per delivery"),
    ("sent_over_needed", "Bytes sent ÷ bytes needed"),
    ("upkeep_over_needed", "Upkeep ÷ bytes needed"),
    ("flow_delivery_ratio", "Delivery ratio of UDP flows"),
    ("flow_received_bytes", "Received by flows"),
    ("flow_delay_mean_s", "Mean packet delay"),
    ("flow_completion_mean_s", "Mean flow completion time"),
];

/// The endings of metric names that give a unit.
const UNITS: [(&str, &str); 7] = [
    ("_bytes_per_peer", "B"),
    ("_bytes_per_peer_s", "B/s"),
    ("_per_peer_s", "per peer per second"),
    ("_per_s", "1/s"),
    ("_bps", "bit/s"),
    ("_bytes", "B"),
    ("_s", "s"),
];

/// A metric's title and unit. An overlay's own metric gets both from its name.
pub fn describe_metric(metric: &str) -> (String, &'static str) {
    if let Some((class, plain)) = split_class_metric(metric) {
        let (title, unit) = describe_metric(plain);
        return (format!("{title}, {class}"), unit);
    }
    let with_unit = |&(ending, unit)| Some((metric.strip_suffix(ending)?, unit));
    let (stem, unit) = UNITS.iter().find_map(with_unit).unwrap_or((metric, ""));
    match TITLES.iter().find(|(name, _)| *name == metric) {
        Some((_, title)) if title.ends_with("per second") => ((*title).into(), ""),
        Some((_, title)) => ((*title).into(), unit),
        None => {
            let mut title = stem.replace('_', " ");
            if let Some(first) = title.get_mut(..1) {
                first.make_ascii_uppercase();
            }
            (title, unit)
        }
    }
}

/// The metrics that a figure can show whatever the overlay. Those of broadcasts are left out, since
/// an outside overlay may have a metric of its own that would pass for a slip of one.
pub(crate) fn metric_names() -> impl Iterator<Item = &'static str> {
    METRIC_NAMES.iter().chain(FLOW_METRIC_NAMES).copied()
}

/// The axis for `metric`, which reaches zero.
pub fn metric_axis(metric: &str) -> Axis {
    let (title, unit) = describe_metric(metric);
    let axis = Axis::new(title).unit(unit).including(0.0);
    let is_standard = metric_names().any(|name| name == metric)
        || BROADCAST_METRIC_NAMES.contains(&metric)
        || split_class_metric(metric).is_some();
    if !is_standard {
        axis
    } else if metric.ends_with("_ratio") || metric.ends_with("_share") {
        axis.within(0.0, 1.0)
    } else {
        axis.within(0.0, f64::MAX)
    }
}

/// An overlay's name, or a word for a run without one.
pub fn overlay_name(overlay: &str) -> &str {
    if overlay.is_empty() { "flows" } else { overlay }
}

/// Whether a linear axis would flatten the smaller of `values`.
pub(super) fn is_widely_spread(values: impl Iterator<Item = f64>) -> bool {
    let positive = values.filter(|&value| value > 0.0);
    extent(positive).is_some_and(|(low, high)| high > LOG_SPREAD * low)
}

/// An estimate in words, such as `212 ± 14 ms`, with three significant digits or all the whole ones.
pub fn quantity(estimate: Option<Estimate>, unit: &str) -> String {
    let Some(Estimate { mean, ci, .. }) = estimate else {
        return "–".to_owned();
    };
    let half_width = ci.map(|(low, high)| (high - low) / 2.0);
    let reach = mean.abs().max(half_width.unwrap_or(0.0));
    let (prefix, factor) = prefix(unit, reach);
    let decimals = places(reach / factor);
    let spread = half_width.map(|half| format!(" ± {}", decimal(half / factor, decimals)));
    let (mean, spread) = (decimal(mean / factor, decimals), spread.unwrap_or_default());
    let text = format!("{mean}{spread} {prefix}{unit}");
    text.trim_end().to_owned()
}

/// A relative gain, such as `-16.6% [-20.1, -12.9]`. Its interval need not be symmetric.
pub fn percent(gain: Option<Estimate>) -> String {
    let Some(Estimate { mean, ci, .. }) = gain else {
        return quantity(None, "");
    };
    let decimals = usize::from(mean.abs() < 1.0);
    let number = |fraction: f64| format!("{:+.decimals$}", 100.0 * fraction);
    let interval = ci.map(|(low, high)| format!(" [{}, {}]", number(low), number(high)));
    format!("{}%{}", number(mean), interval.unwrap_or_default())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantities_have_three_digits_and_a_prefix() {
        // The half-width is t(0.975, 1) = 12.706 times the standard error of 1 ms.
        assert_eq!(quantity(Estimate::of(&[0.211, 0.213]), "s"), "212 ± 13 ms");
        assert_eq!(quantity(Estimate::of(&[2_540_000.0]), "B"), "2.54 MB");
        assert_eq!(quantity(Estimate::of(&[1_234_567.0]), ""), "1,234,567");
        assert_eq!(quantity(Estimate::of(&[0.0, 0.0]), "s"), "0 ± 0 s");
        assert_eq!(quantity(Estimate::of(&[-1e4, 9_999.0]), "B"), "0 ± 127 kB");
        assert_eq!(quantity(None, "s"), "–");
    }

    #[test]
    fn an_overlays_metric_is_titled_from_its_name() {
        assert_eq!(
            describe_metric("repair_time_s"),
            ("Repair time".into(), "s")
        );
        assert_eq!(describe_metric("drops_per_s"), ("Drops".into(), "1/s"));
    }
}
