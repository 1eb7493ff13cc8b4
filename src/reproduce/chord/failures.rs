//! Chord's own table of lookups after a simultaneous failure.

use overlaysim_input::InputError;
use overlaysim_plots::{Axis, Chart, Figure, Point, Series, quantity};
use overlaysim_traces::{Estimate, Group, Run};

use super::{estimate, failed_share, timeouts_per_lookup};
use crate::reproduce::claim::{Claim, Published};
use crate::reproduce::results::{Results, swept};
use crate::reproduce::{Experiment, Findings, Paper};

const FAILED: &str = "fault.0.fraction";
/// The control for what the check of the holder adds. Its lookups may name a dead one.
const UNCONFIRMED: &str = "unconfirmed";
const SOURCE: &str = "failure table";
/// For 0, 1, 2 and more tenths of the peers failed.
const PATHS: [f64; 6] = [3.84, 4.03, 4.22, 4.44, 4.69, 5.09];
const TIMEOUTS: [f64; 6] = [0.0, 0.60, 1.17, 2.02, 3.23, 5.10];

pub(super) fn paper() -> Paper {
    let quick = ["replications=2", "workload.stop=\"3s\""];
    let experiment = |name| Experiment::built_in(name, "chord-failures").quick(&quick);
    Paper {
        name: "chord",
        title: "Chord: lookups after a simultaneous failure (Stoica et al., 2003)",
        experiments: vec![
            experiment("failures"),
            experiment(UNCONFIRMED).set(&["overlay.chord.confirm=false"]),
        ],
        assess,
    }
}

fn assess(results: &Results) -> Result<Findings, InputError> {
    let mut findings = Findings::default();
    let groups = results.groups("failures", "chord", &[]);
    let mut compare = |name: &str, published: [f64; 6], value: fn(&Run) -> Option<f64>| {
        let (mut ours, mut theirs) = (Vec::new(), Vec::new());
        for (group, number) in groups.iter().zip(published) {
            let (share, measured) = (swept(group, FAILED), estimate(group, value));
            let quantity = format!("{}, {:.0}% failed", name.to_lowercase(), 100.0 * share);
            let published = Published::Value(number);
            findings.claim(Claim::new(SOURCE, quantity, published, measured));
            ours.push(Point::estimated(share, measured));
            theirs.push(Point::new(share, number));
        }
        let series = [
            Series::joined("ours", ours),
            Series::points("published", theirs),
        ];
        Chart::new(Axis::new("Share of peers failed"), Axis::new(name), series)
    };
    let charts = vec![
        compare("Path length", PATHS, |run| run.metrics.get("hops_mean")),
        compare("Timeouts per lookup", TIMEOUTS, timeouts_per_lookup),
    ];
    let runs = results.study("failures").runs().iter();
    let failed: Vec<f64> = runs.filter_map(failed_share).collect();
    findings.claim(Claim::new(
        SOURCE,
        "share of lookups that fail, over all runs",
        Published::Value(0.0),
        Estimate::of(&failed),
    ));
    let row = |(group, published): (&Group<'_>, f64)| {
        let ours = quantity(estimate(group, timeouts_per_lookup), "");
        vec![
            swept(group, FAILED).to_string(),
            published.to_string(),
            ours,
        ]
    };
    let unconfirmed = results.groups(UNCONFIRMED, "chord", &[]);
    findings.table(
        "Timeouts per lookup without the check of the holder",
        &["share failed", "published", "ours"],
        unconfirmed.iter().zip(TIMEOUTS).map(row).collect(),
    );
    let figure = Figure::grid(charts, 2).note("Bars: 95% intervals.");
    let caption = "Iterative lookups among 1,000 peers with 20 successors and no repair.";
    findings.figure("failures", caption, &figure);
    Ok(findings)
}
