//! Lookups under churn, by which the paper motivates its work, but which it does not measure.

use overlaysim_plots::{Axis, Chart, Figure, Point, Series, quantity};
use overlaysim_traces::{Group, Run};

use super::{BARS, MODES};
use crate::reproduce::Findings;
use crate::reproduce::chord::{estimate, failed_share, timeouts_per_lookup};
use crate::reproduce::results::{Results, swept};

const UPTIME: &str = "churn.uptime.mean";

/// A chart of the figure, and a column of the table.
struct Measure {
    title: &'static str,
    unit: &'static str,
    of_run: fn(&Run) -> Option<f64>,
}

const MEASURES: [Measure; 3] = [
    Measure {
        title: "Failed lookups (%)",
        unit: "",
        of_run: |run| Some(100.0 * failed_share(run)?),
    },
    Measure {
        title: "Timeouts per lookup",
        unit: "",
        of_run: timeouts_per_lookup,
    },
    Measure {
        title: "Mean response",
        unit: "s",
        of_run: |run| run.metrics.get("response_mean_s"),
    },
];

pub(super) fn assess(results: &Results, findings: &mut Findings) {
    let charts = MEASURES.map(|measure| chart(results, &measure));
    let caption = "Lookups under churn, which the paper does not measure.";
    findings.figure("churn", caption, &Figure::grid(charts.into(), 3).note(BARS));

    let titles = MEASURES.map(|measure| measure.title.to_lowercase());
    let mut header = vec!["mean uptime", "mode"];
    header.extend(titles.iter().map(String::as_str));
    let rows = results.study("churn").groups().iter().map(row).collect();
    findings.table("Lookups under churn", &header, rows);
}

fn chart(results: &Results, measure: &Measure) -> Chart {
    let point =
        |group: &Group<'_>| Point::estimated(swept(group, UPTIME), estimate(group, measure.of_run));
    let curve = |mode| Series::joined(mode, results.groups("churn", mode, &[]).iter().map(point));
    let x = Axis::new("Mean uptime").unit("s").log(true);
    let y = Axis::new(measure.title).unit(measure.unit).including(0.0);
    Chart::new(x, y, MODES.map(curve))
}

fn row(group: &Group<'_>) -> Vec<String> {
    let uptime = group.value(UPTIME).unwrap_or_default();
    let mut row = vec![uptime.to_owned(), group.overlay.to_owned()];
    row.extend(MEASURES.map(|measure| quantity(estimate(group, measure.of_run), measure.unit)));
    row
}
