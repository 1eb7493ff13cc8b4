//! Figures 4 and 5: cost and links repaired against the configured period.

use overlaysim_plots::{Axis, Chart, Figure, Point, Series, quantity};
use overlaysim_traces::{Estimate, Group};
use overlaysim_units::Time;

use super::{
    ADAPTIVE, BROKEN_SHARE, ESTIMATE, GOSSIP_MESSAGES, NOT_PUBLISHED, PERIODIC, RECOVERY_MESSAGES,
};
use crate::reproduce::claim::{Claim, Published, RELATIVE};
use crate::reproduce::results::{Results, gain};
use crate::reproduce::{Experiment, Findings};

const NAME: &str = "periods";
const REPAIRED: &str = "links_repaired";
/// The paper says "constant" and gives no numbers. A spread below this share counts as flat.
const FLAT: f64 = 0.25;
const NOTE: &str = "All peers together. Bars: 95% intervals.";

pub(super) fn experiment() -> Experiment {
    Experiment::built_in(NAME, "dks-periods").quick(&["replications=2", "peers.count=60"])
}

/// One scheme's runs, from the shortest period to the longest.
struct Sweep<'a> {
    scheme: &'static str,
    points: Vec<(f64, Group<'a>)>,
}

impl<'a> Sweep<'a> {
    fn new(results: &'a Results, scheme: &'static str) -> Self {
        let key = format!("overlay.{scheme}.period");
        let with_period = |group: Group<'a>| {
            let period: Time = group.value(&key)?.parse().ok()?;
            Some((period.secs_f64(), group))
        };
        let groups = results.groups(NAME, scheme, &[]).into_iter();
        let mut points: Vec<_> = groups.filter_map(with_period).collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        Self { scheme, points }
    }

    /// The relative change in `metric` from the shortest period to the longest.
    fn change(&self, metric: &str) -> Option<Estimate> {
        gain(&self.points.last()?.1, &self.points.first()?.1, metric)
    }

    /// By how much the greatest sum of `metrics` at any period exceeds the least, by replication.
    fn spread(&self, metrics: &[&str]) -> Option<Estimate> {
        let by_period: Vec<_> = self.points.iter().map(|(_, g)| sums(g, metrics)).collect();
        let spread = |replication: usize| {
            let values = || by_period.iter().map(|sums| sums[replication]);
            Some(values().reduce(f64::max)? / values().reduce(f64::min)? - 1.0)
        };
        let replications = by_period.iter().map(Vec::len).min()?;
        Estimate::of(&(0..replications).filter_map(spread).collect::<Vec<_>>())
    }

    /// The slope of `metric` from the shortest period to the longest, on logarithmic axes.
    fn exponent(&self, metric: &str) -> Option<Estimate> {
        let ((short, first), (long, last)) = (self.points.first()?, self.points.last()?);
        let slope = |(at_long, at_short): (f64, f64)| (at_long / at_short).log(long / short);
        let slopes: Vec<f64> = last.pairs(first, metric).into_iter().map(slope).collect();
        Estimate::of(&slopes)
    }

    /// The sum of `metrics` against the period.
    fn series(&self, name: &str, metrics: &[&str]) -> Series {
        let point = |(period, group): &(f64, Group<'_>)| {
            Point::estimated(*period, Estimate::of(&sums(group, metrics)))
        };
        Series::joined(name, self.points.iter().map(point))
    }
}

/// The sum of `metrics` in each replication.
fn sums(group: &Group<'_>, metrics: &[&str]) -> Vec<f64> {
    let runs = group.runs.iter();
    runs.filter_map(|run| metrics.iter().map(|m| run.metrics.get(m)).sum())
        .collect()
}

pub(super) fn assess(results: &Results, findings: &mut Findings) {
    let sweeps = [PERIODIC, ADAPTIVE].map(|scheme| Sweep::new(results, scheme));
    add_claims(&sweeps, findings);
    add_table(&sweeps, findings);
    add_figures(&sweeps, findings);
}

fn add_claims([periodic, adaptive]: &[Sweep<'_>; 2], findings: &mut Findings) {
    findings.claim(Claim::new(
        "figure 4",
        "periodic: exponent of cost against period",
        Published::Value(-1.0),
        periodic.exponent(RECOVERY_MESSAGES),
    ));
    let falls = Claim::new(
        "figure 5",
        "periodic: links repaired, longest period against shortest",
        Published::Below(0.0),
        periodic.change(REPAIRED),
    );
    findings.claim(falls.unit(RELATIVE));
    let flat: [(&str, &str, &[&str]); 4] = [
        ("figure 4", "cost", &[RECOVERY_MESSAGES]),
        (
            "figure 4",
            "cost with gossip",
            &[RECOVERY_MESSAGES, GOSSIP_MESSAGES],
        ),
        ("figure 5", "links repaired", &[REPAIRED]),
        (NOT_PUBLISHED, "broken links", &[BROKEN_SHARE]),
    ];
    for (source, what, metrics) in flat {
        let quantity = format!("adaptive: spread of {what} (our bound for \"flat\")");
        let claim = Claim::new(
            source,
            quantity,
            Published::Below(FLAT),
            adaptive.spread(metrics),
        );
        findings.claim(claim.unit(RELATIVE));
    }
}

fn add_table(sweeps: &[Sweep<'_>; 2], findings: &mut Findings) {
    let (titles, metrics): (Vec<&str>, Vec<&str>) = [
        ("recovery messages/s", RECOVERY_MESSAGES),
        ("gossip messages/s", GOSSIP_MESSAGES),
        ("links repaired/s", REPAIRED),
        ("broken share", BROKEN_SHARE),
        ("leave rate (1/s)", ESTIMATE),
        ("lookup success", "success_ratio"),
    ]
    .into_iter()
    .unzip();
    let mut rows = Vec::new();
    for Sweep { scheme, points } in sweeps {
        for (period, group) in points {
            let mut row = vec![(*scheme).to_owned(), format!("{period} s")];
            row.extend(metrics.iter().map(|m| quantity(group.estimate(m), "")));
            rows.push(row);
        }
    }
    let header = [&["recovery", "period"], &titles[..]].concat();
    findings.table("By configured period", &header, rows);
}

fn add_figures(sweeps: &[Sweep<'_>; 2], findings: &mut Findings) {
    let both = |metric| {
        let series = sweeps.iter().map(|s| s.series(s.scheme, &[metric]));
        series.collect::<Vec<_>>()
    };
    let figure = |y: Axis, series: Vec<Series>| {
        let x = Axis::new("Configured period").unit("s").log(true);
        Figure::new(Chart::new(x, y.within(0.0, f64::MAX), series)).note(NOTE)
    };
    let mut costs = both(RECOVERY_MESSAGES);
    costs.push(sweeps[1].series(
        "adaptive, with gossip",
        &[RECOVERY_MESSAGES, GOSSIP_MESSAGES],
    ));
    let cost = Axis::new("Messages per second").log(true);
    let caption = "Figure 4: the cost of recovery against the configured period.";
    findings.figure("figure4_cost", caption, &figure(cost, costs));
    let repaired = Axis::new("Links repaired per second").including(0.0);
    let caption = "Figure 5: links repaired against the configured period.";
    findings.figure(
        "figure5_repairs",
        caption,
        &figure(repaired, both(REPAIRED)),
    );
    let broken = Axis::new("Share of links broken").including(0.0);
    let caption = "Not in the paper: the links that point to an offline peer.";
    findings.figure("broken_links", caption, &figure(broken, both(BROKEN_SHARE)));
}
