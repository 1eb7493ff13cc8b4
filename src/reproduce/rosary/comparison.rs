//! Figures 10 to 12 and table 7.
//!
//! The paper introduces "system throughput" as the share of queries answered but labels it as a
//! rate, and praises both most queries arriving and fewest queries sent. Each reading is assessed.

use overlaysim_input::InputError;
use overlaysim_traces::{Estimate, Run};

use super::timeline::{self, Measure, Timeline};
use super::{GNUTELLA, OVERLAYS, PASTRY, ROSARY, papers_scenario};
use crate::reproduce::claim::{Claim, Published, RELATIVE};
use crate::reproduce::results::gain;
use crate::reproduce::{Experiment, Findings, Results};

pub(super) const EXPERIMENT: &str = "comparison";
/// Rosary without our repair of lost content, which the paper does not have.
const UNREPAIRED: &str = "rosary, no repair";
/// Our way of letting a root count requests, on which the paper is silent.
const NOTICE: &str = "rosary-requested";
const QUERIES: &str = "peer_queries";
const FULL_LINKS: &str = "full-links";
const SILENT: &str = "silent-departures";
/// Figure 11's table, in the order of [`OVERLAYS`].
const THROUGHPUTS: [f64; 3] = [0.803_278_7, 0.838_383_8, 0.859_375];
const FEWER_QUERIES: [f64; 2] = [-0.8007, -0.3551];
/// Table 7: how each of our metrics should differ in Rosary from Gnutella and from Pastry.
const CHANGES: [(&str, &str, [f64; 2]); 3] = [
    ("response time", "response_mean_s", [-0.1656, -0.0824]),
    ("throughput as hit ratio", "hit_ratio", [0.0698, 0.0250]),
    ("queries to peers", QUERIES, FEWER_QUERIES),
];
/// The readings that only follow demand, which is the same for all, until the links are full.
const CHANGES_AT_FULL_LOAD: [(&str, &str, [f64; 2]); 2] = [
    ("throughput as goodput", "goodput_bps", [0.0698, 0.0250]),
    ("queries as answers", "answered", [0.8007, 0.3551]),
];

fn with_unrepaired(name: &'static str) -> Experiment {
    let usual = OVERLAYS
        .map(|kind| format!(r#"{{ kind = "{kind}" }}"#))
        .join(", ");
    let unrepaired =
        format!(r#"{{ kind = "rosary", name = "{UNREPAIRED}", repair_content = false }}"#);
    papers_scenario(name).set(&[&format!("overlay=[{usual}, {unrepaired}]")])
}

pub(super) fn experiment() -> Experiment {
    with_unrepaired(EXPERIMENT)
}

/// The paper does not say whether peers that leave say goodbye and hand their content over.
pub(super) fn silent_departures() -> Experiment {
    with_unrepaired(SILENT).set(&[
        "workload.sharers.graceful=0",
        "workload.free_riders.graceful=0",
    ])
}

/// The busiest point of the scenario `saturation`.
pub(super) fn full_links() -> Experiment {
    let small = ["replications=2", "peers.count=10", "content.objects=20"];
    Experiment::built_in(FULL_LINKS, "saturation")
        .set(&["workload.interval=1s", "figure=[]"])
        .quick(&small)
}

fn change(quantity: String, published: f64, ours: Option<Estimate>) -> Claim {
    Claim::new("table 7", quantity, Published::Change(published), ours).unit(RELATIVE)
}

fn add_claims_at_full_load(results: &Results, findings: &mut Findings) {
    let group = |overlay| results.group(FULL_LINKS, overlay, &[]);
    for (quantity, metric, changes) in CHANGES_AT_FULL_LOAD {
        for (baseline, published) in [GNUTELLA, PASTRY].into_iter().zip(changes) {
            let ours = gain(&group(ROSARY), &group(baseline), metric);
            let quantity = format!("{quantity} on full links, against {baseline}");
            findings.claim(change(quantity, published, ours));
        }
    }
}

fn add_claims(
    results: &Results,
    experiment: &str,
    remark: &str,
    findings: &mut Findings,
) -> Result<(), InputError> {
    let group = |overlay| results.group(experiment, overlay, &[]);
    for (overlay, published) in OVERLAYS.into_iter().zip(THROUGHPUTS) {
        findings.claim(Claim::new(
            "figure 11",
            format!("throughput as hit ratio, {overlay}{remark}"),
            Published::Value(published),
            group(overlay).estimate("hit_ratio"),
        ));
    }
    let mut claim_change = |quantity: String, published, ours| {
        findings.claim(change(quantity + remark, published, ours));
    };
    for (rosary, variant) in [(ROSARY, ""), (UNREPAIRED, " without repair")] {
        for (quantity, metric, changes) in CHANGES {
            for (baseline, change) in [GNUTELLA, PASTRY].into_iter().zip(changes) {
                let ours = gain(&group(rosary), &group(baseline), metric);
                claim_change(
                    format!("{quantity}{variant}, against {baseline}"),
                    change,
                    ours,
                );
            }
        }
    }
    for (baseline, change) in [GNUTELLA, PASTRY].into_iter().zip(FEWER_QUERIES) {
        let mut pairs = Vec::new();
        for (ours, theirs) in group(UNREPAIRED).runs.iter().zip(&group(baseline).runs) {
            pairs.extend(queries_but_notices(ours)?.zip(theirs.metrics.get(QUERIES)));
        }
        let quantity = format!("queries to peers without repair or notices, against {baseline}");
        claim_change(quantity, change, Estimate::relative_gain(&pairs));
    }
    Ok(())
}

/// The experiments have no warm-up, so `messages.csv` covers the same time as the metric.
fn queries_but_notices(run: &Run) -> Result<Option<f64>, InputError> {
    let mut notices = 0;
    run.messages(|row| notices += if row.kind == NOTICE { row.delivered } else { 0 })?;
    Ok(run.metrics.get(QUERIES).map(|all| all - notices as f64))
}

pub(super) fn assess(results: &Results, findings: &mut Findings) -> Result<(), InputError> {
    add_claims(results, EXPERIMENT, "", findings)?;
    add_claims(results, SILENT, " (silent departures)", findings)?;
    add_claims_at_full_load(results, findings);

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
