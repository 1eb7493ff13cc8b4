//! How evenly entries and searches fall on the peers.

use overlaysim_input::InputError;
use overlaysim_plots::{Axis, Chart, Figure, Point, Series, quantity};
use overlaysim_traces::{Estimate, Group, Run};

use super::{INTERVALS, Measure, OVERLAY, chart, tabulate};
use crate::reproduce::claim::{Claim, Published};
use crate::reproduce::findings::Findings;
use crate::reproduce::results::{Results, curve};

const FULLEST: Measure = ("entries_max_over_mean", "Fullest peer ÷ mean", "");
const MOVED: Measure = ("entries_moved", "Entries moved per second", "");
/// With `c` = 2 at both levels.
const BOUND: f64 = 4.0;

pub(super) fn smoothing(results: &Results, findings: &mut Findings) -> Result<(), InputError> {
    const KEY: &str = "workload.values";
    let skewed = |overlay| results.group("smoothing", overlay, &[(KEY, "skewed")]);
    let (smoothed, unsmoothed) = (skewed("smoothed"), skewed("unsmoothed"));
    for (how, group, published) in [
        ("with c = 2", &smoothed, Published::Below(BOUND)),
        ("without smoothing", &unsmoothed, Published::Above(BOUND)),
    ] {
        let what = format!("fullest peer ÷ mean on skewed values, {how}");
        let ours = group.estimate(FULLEST.0);
        findings.claim(Claim::new("section 3.2.2", what, published, ours));
    }
    let (mut rows, mut charts) = (Vec::new(), Vec::new());
    for values in results.study("smoothing").swept_values(KEY) {
        let mut series = Vec::new();
        for overlay in ["smoothed", "unsmoothed"] {
            let group = results.group("smoothing", overlay, &[(KEY, values)]);
            let show = |metric| quantity(group.estimate(metric), "");
            rows.push(vec![
                values.into(),
                overlay.into(),
                show(FULLEST.0),
                show("success_ratio"),
            ]);
            series.push(Series::line(overlay, entries_by_rank(group.runs[0])?));
        }
        let x = Axis::new(format!("Peers, fullest first ({values} values)")).log(true);
        charts.push(Chart::new(x, Axis::new("Entries").log(true), series));
    }
    let header = [KEY, "overlay", FULLEST.1, "Share of exact answers"];
    findings.table("Smoothing", &header, rows);
    let figure =
        Figure::grid(charts, 2).note("First replication. Peers with no entry are left out.");
    findings.figure("entries_per_peer", "Entries per peer at the end.", &figure);
    Ok(())
}

fn entries_by_rank(run: &Run) -> Result<Vec<Point>, InputError> {
    let mut counts = Vec::new();
    run.peers(|peer| counts.extend(peer.entries.filter(|&count| count > 0)))?;
    counts.sort_unstable_by(|a, b| b.cmp(a));
    let point = |(rank, count): (u32, u64)| Point::new(rank.into(), count as f64);
    Ok((1..).zip(counts).map(point).collect())
}

pub(super) fn threshold(results: &Results, findings: &mut Findings) {
    const KEY: &str = "overlay.magicsquare.c";
    let groups = results.groups("threshold", OVERLAY, &[]);
    let (least, greatest) = (&groups[0], &groups[groups.len() - 1]);
    for (what, metric, more, less) in [
        (
            "entries moved per second: least c less greatest",
            MOVED.0,
            least,
            greatest,
        ),
        (
            "fullest peer ÷ mean: greatest c less least",
            FULLEST.0,
            greatest,
            least,
        ),
    ] {
        let ours = Estimate::difference(&more.pairs(less, metric));
        findings.claim(Claim::new("section 4", what, Published::Above(0.0), ours));
    }
    let upkeep = ("upkeep_bytes_per_peer_s", "Upkeep per peer", "B/s");
    let measures = [FULLEST, MOVED, upkeep, ("recall", "Recall", "")];
    tabulate(findings, "The threshold c", &groups, &[KEY], &measures);
    let x = Axis::new("c").including(1.0);
    let charts = [FULLEST, MOVED].map(|measure| chart(&groups, KEY, &x, measure));
    let figure = Figure::grid(charts.into(), 2).note(INTERVALS);
    let caption = "Evenness under churn, averaged over time, and what smoothing moves to keep it.";
    findings.figure("threshold", caption, &figure);
}

pub(super) fn popularity(results: &Results, findings: &mut Findings) -> Result<(), InputError> {
    const KEY: &str = "workload.ranges.zipf";
    const RECEIVED: &str = "load_max_over_mean";
    let groups = results.groups("popularity", OVERLAY, &[]);
    let (mut rows, mut points, mut served) = (Vec::new(), Vec::new(), None);
    for group in &groups {
        served = searches_served(group)?;
        let zipf = group.value(KEY).unwrap_or_default();
        let estimates = [group.estimate(FULLEST.0), served, group.estimate(RECEIVED)];
        let cells = estimates.map(|estimate| quantity(estimate, ""));
        rows.push(std::iter::once(zipf.to_owned()).chain(cells).collect());
        points.extend(zipf.parse().map(|zipf| Point::estimated(zipf, served)));
    }
    let what = "searches served, busiest peer ÷ mean, at the greatest skew of popularity";
    findings.claim(Claim::new(
        "section 4",
        what,
        Published::Above(BOUND),
        served,
    ));
    let header = [KEY, "Entries", "Searches served", "Query messages received"];
    findings.table(
        "Popular ranges: the greatest load ÷ the mean",
        &header,
        rows,
    );
    let series = [
        Series::joined("entries", curve(&groups, KEY, FULLEST.0)),
        Series::joined("searches served", points),
        Series::joined("query messages", curve(&groups, KEY, RECEIVED)),
    ];
    let y = Axis::new("Greatest ÷ mean").including(0.0);
    let chart = Chart::new(Axis::new("Zipf exponent of popularity"), y, series);
    let caption = "Smoothing evens out entries, not searches. Query messages include forwarding.";
    findings.figure("query_load", caption, &Figure::new(chart).note(INTERVALS));
    Ok(())
}

/// The metric counts from the start, so its last value covers every search.
fn searches_served(group: &Group<'_>) -> Result<Option<Estimate>, InputError> {
    let mut finals = Vec::new();
    for run in &group.runs {
        let mut last = None;
        run.reported(|_, name, value| {
            if name == "searches_max_over_mean" {
                last = value;
            }
        })?;
        finals.extend(last);
    }
    Ok(Estimate::of(&finals))
}
