//! Figures 4 and 5: cost and links repaired against the configured period.

use std::ops::Range;

use overlaysim_input::InputError;
use overlaysim_plots::{Axis, Chart, Figure, Point, Series, quantity};
use overlaysim_traces::Estimate;

use super::samples::Scheme;
use super::{
    ADAPTIVE, BROKEN_SHARE, ESTIMATE, FLAT, GOSSIP_MESSAGES, ON_CHANGE, PERIODIC,
    RECOVERY_MESSAGES, REPAIRED, SUCCESS, WHOLE_LOG, with_papers_gossip,
};
use crate::reproduce::claim::{Claim, Published, RELATIVE};
use crate::reproduce::results::{Results, swept};
use crate::reproduce::{Experiment, Findings};

const NAME: &str = "periods";
/// An adaptive peer uses the configured period only until it knows the leave rate. So the claim
/// that the period does not matter is judged from the start: later it could hardly fail.
const WHOLE_RUN: Range<u64> = 0..1500;
const SETTLED: Range<u64> = 900..1500;
const COST: [&str; 2] = [RECOVERY_MESSAGES, GOSSIP_MESSAGES];
const NOTE: &str = "For 1,000 peers, from the start of the run. Bars: 95% intervals.";

pub(super) fn experiment() -> Experiment {
    let periods = format!("sweep.overlay.{ON_CHANGE}.period=['600s', '200s', '60s', '20s', '6s']");
    with_papers_gossip(NAME, "dks-periods", &[(ON_CHANGE, WHOLE_LOG)])
        .set(&[&periods])
        .quick(&["replications=2", "peers.count=60"])
}

/// One scheme's runs, from the shortest period to the longest.
struct Sweep<'a> {
    scheme: &'static str,
    points: Vec<(f64, Scheme<'a>)>,
}

impl<'a> Sweep<'a> {
    fn read(results: &'a Results, scheme: &'static str) -> Result<Self, InputError> {
        let key = format!("overlay.{scheme}.period");
        let mut points = Vec::new();
        for group in results.groups(NAME, scheme, &[]) {
            points.push((swept(&group, &key), Scheme::read(&group)?));
        }
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        Ok(Self { scheme, points })
    }

    /// For each replication, the sum of `metrics` at the longest period and at the shortest.
    fn ends(&self, metrics: &[&str]) -> Vec<(f64, f64)> {
        let at = |index: usize| self.points[index].1.means(metrics, &WHOLE_RUN);
        at(self.points.len() - 1).into_iter().zip(at(0)).collect()
    }

    /// By how much the greatest sum of `metrics` at any period exceeds the least, by replication.
    fn spread(&self, metrics: &[&str]) -> Option<Estimate> {
        let by_period: Vec<_> = self
            .points
            .iter()
            .map(|(_, runs)| runs.means(metrics, &WHOLE_RUN))
            .collect();
        let spread = |replication: usize| {
            let values = || by_period.iter().map(|sums| sums[replication]);
            Some(values().reduce(f64::max)? / values().reduce(f64::min)? - 1.0)
        };
        let replications = by_period.iter().map(Vec::len).min()?;
        Estimate::of(&(0..replications).filter_map(spread).collect::<Vec<_>>())
    }

    /// The slope of the cost from the shortest period to the longest, on logarithmic axes.
    fn exponent(&self) -> Option<Estimate> {
        let span = self.points.last()?.0 / self.points.first()?.0;
        let slope = |(at_long, at_short): (f64, f64)| (at_long / at_short).log(span);
        Estimate::of(&self.ends(&COST).into_iter().map(slope).collect::<Vec<_>>())
    }

    /// The sum of `metrics` against the period.
    fn series(&self, metrics: &[&str]) -> Series {
        let point = |(period, runs): &(f64, Scheme<'_>)| {
            Point::estimated(*period, Estimate::of(&runs.means(metrics, &WHOLE_RUN)))
        };
        Series::joined(self.scheme, self.points.iter().map(point))
    }
}

pub(super) fn assess(results: &Results, findings: &mut Findings) -> Result<(), InputError> {
    let read = |scheme| Sweep::read(results, scheme);
    let sweeps = [read(PERIODIC)?, read(ON_CHANGE)?, read(ADAPTIVE)?];
    let [periodic, adaptive @ ..] = &sweeps;
    claim_periodic(periodic, findings);
    for sweep in adaptive {
        claim_adaptive(sweep, periodic, findings);
    }
    add_table(&sweeps, &WHOLE_RUN, findings);
    add_table(&sweeps, &SETTLED, findings);
    add_figures(&sweeps, findings);
    Ok(())
}

fn claim_periodic(periodic: &Sweep<'_>, findings: &mut Findings) {
    findings.claim(Claim::new(
        "figure 4",
        "periodic: exponent of cost against period",
        Published::Value(-1.0),
        periodic.exponent(),
    ));
    let falls = Claim::new(
        "figure 5",
        "periodic: links repaired, longest period against shortest",
        Published::Below(0.0),
        Estimate::relative_gain(&periodic.ends(&[REPAIRED])),
    );
    findings.claim(falls.unit(RELATIVE));
}

fn claim_adaptive(sweep: &Sweep<'_>, periodic: &Sweep<'_>, findings: &mut Findings) {
    let scheme = sweep.scheme;
    let flat: [(&str, &str, &[&str]); 3] = [
        ("figure 4", "cost", &COST),
        ("figure 5", "links repaired", &[REPAIRED]),
        ("section 5", "broken links", &[BROKEN_SHARE]),
    ];
    for (source, what, metrics) in flat {
        let quantity = format!("{scheme}: spread of {what} (our bound for \"flat\")");
        let claim = Claim::new(
            source,
            quantity,
            Published::Below(FLAT),
            sweep.spread(metrics),
        );
        findings.claim(claim.unit(RELATIVE));
    }
    // The paper's peers repair as many links as is needed, which the shortest period does.
    let ours = sweep
        .ends(&[REPAIRED])
        .into_iter()
        .map(|(longest, _)| longest);
    let needed = periodic
        .ends(&[REPAIRED])
        .into_iter()
        .map(|(_, shortest)| shortest);
    let claim = Claim::new(
        "section 5",
        format!("{scheme}: links repaired from the longest period, against those needed"),
        Published::Above(-FLAT),
        Estimate::relative_gain(&ours.zip(needed).collect::<Vec<_>>()),
    );
    findings.claim(claim.unit(RELATIVE));
}

fn add_table(sweeps: &[Sweep<'_>], seconds: &Range<u64>, findings: &mut Findings) {
    let (titles, metrics): (Vec<&str>, Vec<&str>) = [
        ("recovery messages/s", RECOVERY_MESSAGES),
        ("gossip messages/s", GOSSIP_MESSAGES),
        ("links repaired/s", REPAIRED),
        ("broken share", BROKEN_SHARE),
        ("leave rate (1/s)", ESTIMATE),
        ("lookup success", SUCCESS),
    ]
    .into_iter()
    .unzip();
    let mut rows = Vec::new();
    for Sweep { scheme, points } in sweeps {
        for (period, runs) in points {
            let mut row = vec![(*scheme).to_owned(), format!("{period} s")];
            let cell = |&metric| quantity(Estimate::of(&runs.means(&[metric], seconds)), "");
            row.extend(metrics.iter().map(cell));
            rows.push(row);
        }
    }
    let header = [&["recovery", "period"], &titles[..]].concat();
    let Range { start, end } = seconds;
    let title = format!("By configured period, for 1,000 peers, from {start} to {end} s");
    findings.table(&title, &header, rows);
}

fn add_figures(sweeps: &[Sweep<'_>], findings: &mut Findings) {
    let figure = |y: Axis, metrics: &[&str]| {
        let x = Axis::new("Configured period").unit("s").log(true);
        let series = sweeps.iter().map(|sweep| sweep.series(metrics));
        Figure::new(Chart::new(x, y.within(0.0, f64::MAX), series)).note(NOTE)
    };
    let cost = Axis::new("Messages per second").log(true);
    let caption = "Figure 4: the cost of recovery and gossip against the configured period.";
    findings.figure("figure4_cost", caption, &figure(cost, &COST));
    let repaired = Axis::new("Links repaired per second").including(0.0);
    let caption = "Figure 5: links repaired against the configured period.";
    findings.figure("figure5_repairs", caption, &figure(repaired, &[REPAIRED]));
    let broken = Axis::new("Share of links broken").including(0.0);
    let caption = "Not in the paper: the links that point to an offline peer.";
    findings.figure("broken_links", caption, &figure(broken, &[BROKEN_SHARE]));
}
