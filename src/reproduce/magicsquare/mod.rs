//! Experiments on MagicSquare. Its paper is a design with no evaluation, so the claims are bounds
//! that follow from the design. The last two experiments take up the questions that it leaves open,
//! and have no verdicts.

mod cost;
mod evenness;

use overlaysim_input::InputError;
use overlaysim_plots::{Axis, Chart, Series, quantity};
use overlaysim_traces::Group;

use super::findings::Findings;
use super::results::{Results, curve};
use super::{Experiment, Paper};

const OVERLAY: &str = "magicsquare";
const INTERVALS: &str = "Bars: 95% intervals.";

/// Searches of a settled index, with time enough for the longest walk.
const SEARCHES: &str = r#"duration = "220s"
warmup = "150s"
replications = 3

[peers]
count = 500
start = "converged"

[workload]
kind = "ranges"
items = 10000
values = "skewed"
start = "150s"
stop = "190s"
timeout = "30s"

[[overlay]]
kind = "magicsquare"
"#;

const LOOKUPS: &str = r#"duration = "20s"
replications = 3

[peers]
start = "converged"

[workload]
kind = "lookups"
start = "0s"
stop = "15s"
interval = "10s"

[[overlay]]
kind = "magicsquare"

[sweep]
"peers.count" = [100, 300, 1000, 3000, 10000]
"#;

const SMALL: [&str; 3] = ["replications=2", "peers.count=50", "workload.items=500"];
const FEW_SIZES: [&str; 2] = ["replications=2", "sweep.peers.count=[30, 100]"];
const SHORT: [&str; 2] = ["duration=300s", "warmup=150s"];

pub(super) fn papers() -> Vec<Paper> {
    let experiments = vec![
        Experiment::built_in("smoothing", "magicsquare-smoothing").quick(&SMALL),
        Experiment::new("width", SEARCHES)
            .set(&["sweep.workload.ranges.width=[0.001, 0.01, 0.03, 0.1, 0.3]"])
            .quick(&SMALL)
            .quick(&["sweep.workload.ranges.width=[0.01, 0.3]"]),
        Experiment::new("size", SEARCHES)
            .set(&["workload.items=20000", "workload.ranges.width=0.001"])
            .set(&["sweep.peers.count=[100, 300, 1000, 3000, 10000]"])
            .quick(&FEW_SIZES)
            .quick(&["workload.items=1000"]),
        Experiment::new("lookups", LOOKUPS).quick(&FEW_SIZES),
        Experiment::built_in("churn", "magicsquare-churn")
            .quick(&SMALL)
            .quick(&SHORT)
            .quick(&[r#"sweep.churn.uptime.mean=["40min", "5min"]"#]),
        Experiment::built_in("threshold", "magicsquare-threshold")
            .quick(&SMALL)
            .quick(&SHORT)
            .quick(&["sweep.overlay.magicsquare.c=[1.2, 2.0, 4.0]"]),
        Experiment::new("popularity", SEARCHES)
            .set(&["workload.interval=4s"])
            .set(&["sweep.workload.ranges.zipf=[0.0, 0.4, 0.8, 1.2]"])
            .quick(&SMALL)
            .quick(&["sweep.workload.ranges.zipf=[0.0, 1.2]"]),
    ];
    vec![Paper {
        name: "magicsquare",
        title: "Range search on the MagicSquare skip list (Han, Youm, Han and Kim)",
        experiments,
        assess,
    }]
}

fn assess(results: &Results) -> Result<Findings, InputError> {
    let mut findings = Findings::default();
    evenness::smoothing(results, &mut findings)?;
    cost::width(results, &mut findings);
    cost::size(results, &mut findings);
    cost::churn(results, &mut findings);
    evenness::threshold(results, &mut findings);
    evenness::popularity(results, &mut findings)?;
    Ok(findings)
}

/// A metric, and how tables and charts name it.
#[derive(Clone, Copy)]
struct Measure {
    metric: &'static str,
    heading: &'static str,
    unit: &'static str,
}

impl Measure {
    const fn new(metric: &'static str, heading: &'static str, unit: &'static str) -> Self {
        Self {
            metric,
            heading,
            unit,
        }
    }
}

const RECALL: Measure = Measure::new("recall", "Recall", "");

/// A row for each group: its swept values under `keys`, and then the measures.
fn tabulate(
    findings: &mut Findings,
    title: &str,
    groups: &[Group<'_>],
    keys: &[&str],
    measures: &[Measure],
) {
    let headings = measures.iter().map(|measure| measure.heading);
    let header: Vec<&str> = keys.iter().copied().chain(headings).collect();
    let row = |group: &Group<'_>| {
        let values = keys
            .iter()
            .map(|key| group.value(key).unwrap_or_default().to_owned());
        let show = |measure: &Measure| quantity(group.estimate(measure.metric), measure.unit);
        values.chain(measures.iter().map(show)).collect()
    };
    findings.table(title, &header, groups.iter().map(row).collect());
}

/// One measure against the swept `key`.
fn chart(groups: &[Group<'_>], key: &str, x: &Axis, measure: Measure) -> Chart {
    let y = Axis::new(measure.heading).unit(measure.unit).including(0.0);
    let series = Series::joined(OVERLAY, curve(groups, key, measure.metric));
    Chart::new(x.clone(), y, [series])
}
