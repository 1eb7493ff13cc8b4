//! Figures 10 to 12 and table 7.
//!
//! The paper introduces "system throughput" as the share of queries answered but labels it as a
//! rate, and praises both most queries arriving and fewest queries sent. Each reading is assessed.

use overlaysim_input::InputError;

use super::timeline::{self, Measure, Timeline};
use super::{GNUTELLA, OVERLAYS, PASTRY, ROSARY, papers_scenario};
use crate::reproduce::claim::{Claim, Published, RELATIVE};
use crate::reproduce::results::gain;
use crate::reproduce::{Experiment, Findings, Results};

pub(super) const EXPERIMENT: &str = "comparison";
const SILENT: &str = "silent-departures";
/// Figure 11's table, in the order of [`OVERLAYS`].
const THROUGHPUTS: [f64; 3] = [0.803_278_7, 0.838_383_8, 0.859_375];
/// Table 7: how each of our metrics should differ in Rosary from Gnutella and from Pastry.
const CHANGES: [(&str, &str, [f64; 2]); 5] = [
    ("response time", "response_mean_s", [-0.1656, -0.0824]),
    ("throughput as hit ratio", "hit_ratio", [0.0698, 0.0250]),
    ("throughput as goodput", "goodput_bps", [0.0698, 0.0250]),
    ("queries to peers", "peer_queries", [-0.8007, -0.3551]),
    ("queries as answers", "answered", [0.8007, 0.3551]),
];

pub(super) fn experiment() -> Experiment {
    papers_scenario(EXPERIMENT)
}

/// The paper does not say whether peers that leave say goodbye and hand their content over.
pub(super) fn silent_departures() -> Experiment {
    papers_scenario(SILENT).set(&[
        "workload.sharers.graceful=0",
        "workload.free_riders.graceful=0",
    ])
}

fn add_claims(results: &Results, experiment: &str, remark: &str, findings: &mut Findings) {
    let group = |overlay| results.group(experiment, overlay, &[]);
    for (overlay, published) in OVERLAYS.into_iter().zip(THROUGHPUTS) {
        findings.claim(Claim::new(
            "figure 11",
            format!("throughput as hit ratio, {overlay}{remark}"),
            Published::Value(published),
            group(overlay).estimate("hit_ratio"),
        ));
    }
    for (quantity, metric, changes) in CHANGES {
        for (baseline, change) in [GNUTELLA, PASTRY].into_iter().zip(changes) {
            let ours = gain(&group(ROSARY), &group(baseline), metric);
            let quantity = format!("{quantity}, against {baseline}{remark}");
            let claim = Claim::new("table 7", quantity, Published::Change(change), ours);
            findings.claim(claim.unit(RELATIVE));
        }
    }
}

pub(super) fn assess(results: &Results, findings: &mut Findings) -> Result<(), InputError> {
    add_claims(results, EXPERIMENT, "", findings);
    add_claims(results, SILENT, " (silent departures)", findings);

    let timelines = Timeline::of_all(results, EXPERIMENT)?;
    let mut draw = |name, caption, measures: &[Measure]| {
        findings.figure(name, caption, &timeline::figure(&timelines, measures));
    };
    let throughputs = [Measure::HitRatio, Measure::Goodput];
    draw(
        "figure_10",
        "Figure 10: mean response time.",
        &[Measure::Response],
    );
    draw(
        "figure_12",
        "Figure 12: queries delivered to peers.",
        &[Measure::PeerQueries],
    );
    draw(
        "figure_11",
        "Figure 11: throughput, in both readings.",
        &throughputs,
    );
    Ok(())
}
