//! The comparison when every peer of every overlay has a store of the same size. The paper's disks
//! have no bound, which favours the overlay that makes the most copies.

use overlaysim_plots::{
    Axis, Chart, Figure, Point, Series, describe_metric, metric_axis, quantity,
};
use overlaysim_traces::Group;
use overlaysim_units::Size;

use super::costs::GROUPS;
use super::{RESPONSE, ROSARY, further_scenario};
use crate::reproduce::results::gain;
use crate::reproduce::{Experiment, Findings, Results, percent};

const EQUAL_COPIES: &str = "bounded-equal-copies";
const ONE_COPY: &str = "bounded-one-copy";
const STORAGE: &str = "peers.storage";
const COMPLETE: &str = "complete_mean_s";
const CHARTED: [&str; 4] = [RESPONSE, COMPLETE, "hit_ratio", "distribution_bytes"];
const TABULATED: [&str; 6] = [
    RESPONSE,
    COMPLETE,
    "hit_ratio",
    "peer_queries",
    "stored_bytes",
    "distribution_bytes",
];

/// A copy of every object in every group comes to 600 kB for each peer.
fn bounded(name: &'static str, overlays: &str) -> Experiment {
    let sizes = |list| format!("sweep.{STORAGE}={list}");
    further_scenario(name)
        .set(&[
            &format!("overlay=[{overlays}]"),
            &sizes(r#"["300kB", "600kB", "1200kB", "2400kB"]"#),
        ])
        .quick(&[&sizes(r#"["40kB", "200kB"]"#)])
}

/// Each overlay publishes as many copies as Rosary has groups.
pub(super) fn equal_copies() -> Experiment {
    let overlays = format!(
        r#"{{ kind = "gnutella", name = "gnutella, {GROUPS} copies" }},
           {{ kind = "pastry", name = "pastry, {GROUPS} copies" }},
           {{ kind = "rosary" }}"#
    );
    bounded(EQUAL_COPIES, &overlays).set(&[&format!("content.copies={GROUPS}")])
}

/// One copy is published, which fits any of the stores, and the rest fill on demand.
pub(super) fn one_copy() -> Experiment {
    let overlays = r#"{ kind = "pastry", name = "pastry, caching", cache = true },
                      { kind = "rosary", name = "rosary, push home", push = "home" }"#;
    bounded(ONE_COPY, overlays)
}

fn storage<'a>(group: &'a Group<'_>) -> &'a str {
    group.value(STORAGE).unwrap_or_default()
}

fn bytes(group: &Group<'_>) -> u64 {
    storage(group).parse().map_or(0, Size::bytes)
}

pub(super) fn assess(results: &Results, findings: &mut Findings) {
    let studies = [EQUAL_COPIES, ONE_COPY].map(|name| results.study(name));
    let mut groups = studies.map(|study| study.groups()).concat();
    groups.sort_by_key(bytes);
    let row = |group: &Group<'_>| {
        let rosary = results.group(EQUAL_COPIES, ROSARY, &[(STORAGE, storage(group))]);
        let cell = |metric| quantity(group.estimate(metric), describe_metric(metric).1);
        let mut row = vec![storage(group).to_owned(), group.overlay.to_owned()];
        row.extend(TABULATED.map(cell));
        row.push(percent(
            gain(&rosary, group, COMPLETE).filter(|_| *group != rosary),
        ));
        row
    };
    let header = [
        &["storage", "overlay"][..],
        &TABULATED,
        &["rosary's last byte against it"],
    ]
    .concat();
    findings.table(
        "Equal, bounded storage",
        &header,
        groups.iter().map(row).collect(),
    );

    let chart = |metric| {
        let curve = |overlay| {
            let own = groups.iter().filter(|group| group.overlay == overlay);
            let point = |group| Point::estimated(bytes(group) as f64, group.estimate(metric));
            Series::joined(overlay, own.map(point))
        };
        let overlays = studies.iter().flat_map(|study| study.overlays());
        let x = Axis::new("Each peer's storage").unit("B").log(true);
        Chart::new(x, metric_axis(metric), overlays.map(curve))
    };
    let charts = CHARTED.map(chart).to_vec();
    findings.figure(
        "bounded_storage",
        "Times, hit ratio and distribution traffic when every peer has a store of the same size.",
        &Figure::grid(charts, 2).note("Means, with 95% intervals."),
    );
}
