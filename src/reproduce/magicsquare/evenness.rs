//! How evenly entries and searches fall on the peers.

use overlaysim_input::InputError;
use overlaysim_plots::{Axis, Chart, Figure, Point, Series, quantity};
use overlaysim_traces::{Estimate, Group, Outcome, Run};

use super::{INTERVALS, Measure, OVERLAY, RECALL, chart, tabulate};
use crate::reproduce::claim::{Claim, Published};
use crate::reproduce::findings::Findings;
use crate::reproduce::results::{Results, curve};

const FULLEST: Measure = Measure::new("entries_max_over_mean", "Fullest peer ÷ mean", "");
const MOVED: Measure = Measure::new("entries_moved_per_s", "Entries moved per second", "");
/// With `c` = 2 at both levels.
const BOUND: f64 = 4.0;

pub(super) fn smoothing(results: &Results, findings: &mut Findings) -> Result<(), InputError> {
    const KEY: &str = "workload.values";
    let smoothed = results.group("smoothing", "smoothed", &[(KEY, "skewed")]);
    let what = "fullest peer ÷ mean on skewed values, with c = 2";
    let (bound, ours) = (Published::Below(BOUND), smoothed.estimate(FULLEST.metric));
    findings.claim(Claim::new("derived: c at two levels", what, bound, ours));
    let (mut rows, mut charts) = (Vec::new(), Vec::new());
    for values in results.study("smoothing").swept_values(KEY) {
        let mut series = Vec::new();
        for overlay in ["smoothed", "unsmoothed"] {
            let group = results.group("smoothing", overlay, &[(KEY, values)]);
            let fullest = quantity(group.estimate(FULLEST.metric), "");
            let [exact, wrong, timed_out] = outcomes(&group)?.map(|count| count.to_string());
            rows.push(vec![
                values.into(),
                overlay.into(),
                fullest,
                exact,
                wrong,
                timed_out,
            ]);
            series.push(Series::line(overlay, entries_by_rank(group.runs[0])?));
        }
        let x = Axis::new(format!("Peers, fullest first ({values} values)")).log(true);
        charts.push(Chart::new(x, Axis::new("Entries").log(true), series));
    }
    let header = [
        KEY,
        "overlay",
        FULLEST.heading,
        "Exact",
        "Wrong",
        "Timed out",
    ];
    findings.table("Smoothing", &header, rows);
    let figure =
        Figure::grid(charts, 2).note("First replication. Peers with no entry are left out.");
    findings.figure("entries_per_peer", "Entries per peer at the end.", &figure);
    Ok(())
}

/// Counts every search, with those of the warm-up, in which the boundaries move.
fn outcomes(group: &Group<'_>) -> Result<[u64; 3], InputError> {
    let mut counts = [0; 3];
    for run in &group.runs {
        run.queries(|query| match query.outcome {
            Outcome::Ok => counts[0] += 1,
            Outcome::Wrong | Outcome::Miss => counts[1] += 1,
            Outcome::Timeout => counts[2] += 1,
            _ => {}
        })?;
    }
    Ok(counts)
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
    let upkeep = Measure::new("upkeep_bytes_per_peer_s", "Upkeep per peer", "B/s");
    let measures = [FULLEST, MOVED, upkeep, RECALL];
    tabulate(findings, "The threshold c", &groups, &[KEY], &measures);
    let x = Axis::new("c").including(1.0);
    let charts = [FULLEST, upkeep].map(|measure| chart(&groups, KEY, &x, measure));
    let figure = Figure::grid(charts.into(), 2).note(INTERVALS);
    let caption =
        "Evenness under churn, averaged over time, and the upkeep traffic, smoothing included.";
    findings.figure("threshold", caption, &figure);
}

pub(super) fn popularity(results: &Results, findings: &mut Findings) -> Result<(), InputError> {
    const KEY: &str = "workload.ranges.zipf";
    const RECEIVED: &str = "load_max_over_mean";
    let groups = results.groups("popularity", OVERLAY, &[]);
    let (mut rows, mut points) = (Vec::new(), Vec::new());
    for group in &groups {
        let served = searches_served(group)?;
        let zipf = group.value(KEY).unwrap_or_default();
        let estimates = [
            group.estimate(FULLEST.metric),
            served,
            group.estimate(RECEIVED),
        ];
        let cells = estimates.map(|estimate| quantity(estimate, ""));
        rows.push(std::iter::once(zipf.to_owned()).chain(cells).collect());
        points.extend(zipf.parse().map(|zipf| Point::estimated(zipf, served)));
    }
    let header = [KEY, "Entries", "Searches served", "Query messages received"];
    findings.table(
        "Popular ranges: the greatest load ÷ the mean",
        &header,
        rows,
    );
    let series = [
        Series::joined("entries", curve(&groups, KEY, FULLEST.metric)),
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
