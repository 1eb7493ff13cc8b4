//! What a search costs, and what it finds under churn.

use overlaysim_plots::{Axis, Chart, Figure, Series};
use overlaysim_traces::{Estimate, Group};

use super::{INTERVALS, Measure, OVERLAY, RECALL, chart, tabulate};
use crate::reproduce::claim::{Claim, Published};
use crate::reproduce::findings::Findings;
use crate::reproduce::results::{Results, curve};

const HOPS: Measure = Measure::new("hops_mean", "Hops to the low end", "");
const VISITED: Measure = Measure::new("peers_visited", "Peers visited", "");
const RESPONSE: Measure = Measure::new("response_mean_s", "Mean response time", "s");
const EXACT: Measure = Measure::new("success_ratio", "Share of exact answers", "");

pub(super) fn width(results: &Results, findings: &mut Findings) {
    const KEY: &str = "workload.ranges.width";
    let groups = results.groups("width", OVERLAY, &[]);
    let measures = [HOPS, VISITED, RESPONSE, EXACT];
    tabulate(findings, "Cost against width", &groups, &[KEY], &measures);
    let x = Axis::new("Share of the items in the range").including(0.0);
    let charts = [VISITED, RESPONSE].map(|measure| chart(&groups, KEY, &x, measure));
    let figure = Figure::grid(charts.into(), 2).note(INTERVALS);
    findings.figure(
        "cost_by_width",
        "A search walks one peer at a time.",
        &figure,
    );
}

pub(super) fn size(results: &Results, findings: &mut Findings) {
    const KEY: &str = "peers.count";
    let [searches, lookups] = ["size", "lookups"].map(|name| results.groups(name, OVERLAY, &[]));
    let measures = [HOPS, VISITED, RESPONSE, EXACT];
    tabulate(
        findings,
        "Searches against peers",
        &searches,
        &[KEY],
        &measures,
    );
    let measures = [Measure::new("hops_mean", "Hops", ""), RESPONSE, EXACT];
    tabulate(
        findings,
        "Key lookups against peers",
        &lookups,
        &[KEY],
        &measures,
    );
    let mut series = Vec::new();
    for (name, groups) in [("key lookup", &lookups), ("range search", &searches)] {
        // A skip list whose levels halve takes 2 log2 N steps, less a constant (Pugh, 1990).
        let (smaller, larger) = (
            &groups[..=groups.len() / 2],
            &groups[(groups.len() - 1) / 2..],
        );
        for (sizes, groups) in [("smaller", smaller), ("larger", larger)] {
            let quantity = format!("{name}: more hops for each doubling, {sizes} sizes");
            let (bounds, ours) = (Published::Value(2.0), growth(groups));
            findings.claim(Claim::new("derived: a skip list", quantity, bounds, ours));
        }
        series.push(Series::joined(name, curve(groups, KEY, "hops_mean")));
    }
    let x = Axis::new("Peers").log(true);
    let hops = Chart::new(x.clone(), Axis::new("Mean hops").including(0.0), series);
    let times = Series::joined("range search", curve(&searches, KEY, RESPONSE.metric));
    let y = Axis::new(RESPONSE.heading)
        .unit(RESPONSE.unit)
        .including(0.0);
    let response = Chart::new(x, y, [times.style(1)]);
    let figure = Figure::grid(vec![hops, response], 2).note(INTERVALS);
    let caption =
        "Hops to the owner of a key or to the low end of a range, and the time of a search.";
    findings.figure("cost_by_peers", caption, &figure);
}

/// The slope of hops against log2 N, from the first group to the last.
fn growth(groups: &[Group<'_>]) -> Option<Estimate> {
    let (first, last) = (groups.first()?, groups.last()?);
    let peers = |group: &Group<'_>| group.runs[0].info.shape.peers as f64;
    let doublings = (peers(last) / peers(first)).log2();
    let pairs = last.pairs(first, HOPS.metric).into_iter();
    let slopes: Vec<f64> = pairs
        .map(|(more, fewer)| (more - fewer) / doublings)
        .collect();
    Estimate::of(&slopes)
}

pub(super) fn churn(results: &Results, findings: &mut Findings) {
    const KEYS: [&str; 2] = ["churn.uptime.mean", "churn.graceful"];
    let groups = results.groups("churn", OVERLAY, &[]);
    let measures = [RECALL, EXACT, RESPONSE];
    tabulate(findings, "Recall under churn", &groups, &KEYS, &measures);
    let shares = results.study("churn").swept_values(KEYS[1]);
    let charts = [RECALL, EXACT].map(
        |Measure {
             metric, heading, ..
         }| {
            let series = ["crashes", "graceful departures"]
                .into_iter()
                .zip(&shares)
                .map(|(name, share)| {
                    let groups = results.groups("churn", OVERLAY, &[(KEYS[1], share)]);
                    Series::joined(name, curve(&groups, KEYS[0], metric))
                });
            let x = Axis::new("Mean uptime").unit("s").log(true);
            Chart::new(
                x,
                Axis::new(heading).including(1.0).within(0.0, 1.0),
                series,
            )
        },
    );
    let figure = Figure::grid(charts.into(), 2).note(INTERVALS);
    let caption = "A search that times out counts as having found nothing.";
    findings.figure("recall_under_churn", caption, &figure);
}
