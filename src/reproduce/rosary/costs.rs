//! What Rosary's speed costs in storage and distribution, which the paper does not count.

use overlaysim_plots::{Chart, Figure, Point, Series, describe_metric, metric_axis, quantity};
use overlaysim_traces::Group;

use super::{GNUTELLA, PASTRY, RESPONSE, ROSARY, comparison, further_scenario};
use crate::reproduce::results::gain;
use crate::reproduce::{Experiment, Findings, Results, percent};

const VARIANTS: &str = "variants";
const EQUAL_STORAGE: &str = "equal-storage";
/// The default underlay's stub domains, in each of which Rosary forms a group.
pub(super) const GROUPS: u32 = 12;
const METRICS: [&str; 9] = [
    "located_mean_s",
    RESPONSE,
    "complete_mean_s",
    "hit_ratio",
    "peer_queries",
    "load_max_over_mean",
    "active_control_bytes_per_peer_s",
    "stored_bytes",
    "distribution_bytes",
];

/// Pastry with caching, and Rosary's other ways to push.
pub(super) fn variants() -> Experiment {
    further_scenario(VARIANTS).set(&[r#"overlay=[
        { kind = "pastry", name = "pastry, caching", cache = true },
        { kind = "rosary", name = "rosary, push leaves", push = "leaves" },
        { kind = "rosary", name = "rosary, push home", push = "home" },
        { kind = "rosary", name = "rosary, push none", push = "none" },
    ]"#])
}

/// The baselines, with as many copies of each object as Rosary has groups.
pub(super) fn equal_storage() -> Experiment {
    let overlays = [GNUTELLA, PASTRY]
        .map(|kind| format!(r#"{{ kind = "{kind}", name = "{kind}, {GROUPS} copies" }}"#));
    further_scenario(EQUAL_STORAGE).set(&[
        &format!("content.copies={GROUPS}"),
        &format!("overlay=[{}]", overlays.join(", ")),
    ])
}

pub(super) fn assess(results: &Results, findings: &mut Findings) {
    let experiments = [comparison::EXPERIMENT, EQUAL_STORAGE, VARIANTS];
    let groups = experiments
        .map(|name| results.study(name).groups())
        .concat();
    let rosary = results.group(comparison::EXPERIMENT, ROSARY, &[]);
    let row = |group: &Group<'_>| {
        let cell = |metric| quantity(group.estimate(metric), describe_metric(metric).1);
        let mut row = vec![group.overlay.to_owned()];
        row.extend(METRICS.map(cell));
        let change = gain(&rosary, group, RESPONSE).filter(|_| *group != rosary);
        row.push(percent(change));
        row
    };
    let formed = quantity(rosary.estimate("groups"), "");
    let title = format!("Gains and their costs (Rosary forms {formed} groups)");
    let mut header = vec!["overlay"];
    header.extend(METRICS);
    header.push("rosary's response against it");
    findings.table(&title, &header, groups.iter().map(row).collect());
    let charts = ["stored_bytes", "distribution_bytes"].map(|cost| chart(&groups, cost));
    findings.figure(
        "costs",
        "Response time against the storage and the distribution traffic that buy it.",
        &Figure::grid(charts.to_vec(), charts.len()).note("Means, with 95% intervals."),
    );
}

fn chart(groups: &[Group<'_>], cost: &str) -> Chart {
    let marker = |group: &Group<'_>| {
        let point = group
            .estimate(cost)
            .map(|cost| Point::estimated(cost.mean, group.estimate(RESPONSE)).x_interval(cost.ci));
        Series::points(group.overlay, point)
    };
    let (x, y) = (metric_axis(cost), metric_axis(RESPONSE));
    Chart::new(x.log(true), y, groups.iter().map(marker))
}
