//! The table that ends a run: each overlay's gains, with their costs beside them.

use overlaysim_traces::{Estimate, FLOW_METRIC_NAMES, Group, Study, class_metric};

use super::labels::{describe_metric, overlay_name, percent, quantity};
use crate::latex;

/// The metrics that tell most about a kind of workload.
struct Headlines {
    gains: &'static [&'static str],
    costs: &'static [&'static str],
    by_class: &'static [&'static str],
    /// What fits across a terminal when each overlay and point has a row.
    brief: &'static [&'static str],
}

const OF_REQUESTS: Headlines = Headlines {
    gains: &[
        "answered",
        "success_ratio",
        "hit_ratio",
        "located_mean_s",
        "response_mean_s",
        "response_p95_s",
        "complete_mean_s",
        "download_rate_bps",
        "hops_mean",
        "offered_bps",
        "goodput_bps",
        "active_goodput_bps",
    ],
    costs: &[
        "peer_queries",
        "active_control_bytes_per_peer_s",
        "setup_control_bytes_per_peer",
        "distribution_bytes",
        "stored_bytes",
        "load_max_over_mean",
        "packets_dropped",
    ],
    by_class: &[
        "hit_ratio",
        "response_mean_s",
        "complete_mean_s",
        "load_mean",
    ],
    brief: &[
        "hit_ratio",
        "located_mean_s",
        "response_mean_s",
        "complete_mean_s",
        "hops_mean",
        "peer_queries",
        "stored_bytes",
        "distribution_bytes",
        "flow_delivery_ratio",
        "flow_completion_mean_s",
    ],
};
const OF_BROADCASTS: Headlines = Headlines {
    gains: &[
        "broadcasts",
        "delivery_ratio",
        "delay_mean_s",
        "delay_p95_s",
        "reach50_median_s",
        "reach90_median_s",
        "reach99_median_s",
        "hops_mean",
    ],
    costs: &[
        "duplicates_mean",
        "sent_over_needed",
        "upkeep_over_needed",
        "mesh_degree",
        "setup_control_bytes_per_peer",
        "packets_dropped",
    ],
    by_class: &["delivery_ratio", "delay_mean_s", "sent_bytes_per_peer"],
    brief: &[
        "delivery_ratio",
        "delay_mean_s",
        "delay_p95_s",
        "reach99_median_s",
        "duplicates_mean",
        "sent_over_needed",
    ],
};
/// The first metric of each pair is shown only where it differs from the second.
const REFINEMENTS: [(&str, &str); 2] = [
    ("located_mean_s", "response_mean_s"),
    ("active_goodput_bps", "goodput_bps"),
];
/// The overlays that fit side by side.
const MOST_COLUMNS: usize = 3;
const MOST_ROWS: usize = 60;
const MOST_CLASSES: usize = 4;

/// A study's closing table, for the terminal, the report and LaTeX.
#[derive(Debug, Clone, Default)]
pub struct Summary {
    /// The header, and the rows below it. A row of one cell heads a section.
    pub rows: Vec<Vec<String>>,
    /// What the numbers are, and what is left out.
    pub notes: Vec<String>,
    /// The columns that say what a row is about.
    labels: usize,
}

impl Summary {
    /// With the metrics' names as in `runs.csv`.
    pub fn of(study: &Study) -> Self {
        Self::new(study, &str::to_owned)
    }

    /// With the metrics' titles.
    pub fn titled(study: &Study) -> Self {
        Self::new(study, &|metric| describe_metric(metric).0)
    }

    fn new(study: &Study, label: Label<'_>) -> Self {
        let groups = study.groups();
        let Some(most) = groups.iter().map(|group| group.runs.len()).max() else {
            return Self::default();
        };
        let is_even = groups.iter().all(|group| group.runs.len() == most);
        let up_to = if is_even { "" } else { "up to " };
        let mut notes = vec![match most {
            1 => "One replication, so no confidence intervals.".to_owned(),
            _ => format!("Means of {up_to}{most} replications, with 95% confidence intervals."),
        }];
        if let Some(more @ 1..) = groups.len().checked_sub(MOST_ROWS) {
            notes.push(format!("There are {more} more rows, in summary.csv."));
        }
        let labels = 1 + study.swept_keys().len();
        let rows = match labels == 1 && groups.len() <= MOST_COLUMNS {
            true => side_by_side(study, &groups, label),
            false => row_by_row(study, &groups[..groups.len().min(MOST_ROWS)], label),
        };
        Self {
            rows,
            notes,
            labels,
        }
    }

    /// The text of `summary.tex`. The study's `cautions` go into its comments.
    pub fn latex(&self, cautions: &[String]) -> String {
        latex::table(&self.rows, self.labels, &[&self.notes, cautions].concat())
    }
}

/// What to call a metric.
type Label<'a> = &'a dyn Fn(&str) -> String;

fn cell(group: &Group<'_>, metric: &str) -> String {
    let (estimate, runs) = (group.estimate(metric), group.runs.len());
    let text = quantity(estimate, describe_metric(metric).1);
    // The runs that leave a metric undefined are often the worst.
    match estimate {
        Some(Estimate { n, .. }) if n < runs => format!("{text} ({n} of {runs})"),
        _ => text,
    }
}

/// One of the lists of the headlines, for the workloads of `study`.
fn headlines(study: &Study, list: fn(Headlines) -> &'static [&'static str]) -> Vec<&'static str> {
    let mut metrics = Vec::new();
    for (of_workload, broadcast) in [(OF_REQUESTS, false), (OF_BROADCASTS, true)] {
        if study
            .runs()
            .iter()
            .any(|run| run.info.shape.broadcast == broadcast)
        {
            let list = list(of_workload);
            metrics.retain(|metric| !list.contains(metric));
            metrics.extend(list);
        }
    }
    metrics
}

fn by_class(study: &Study) -> Vec<String> {
    let classes = study.classes();
    if !(2..=MOST_CLASSES).contains(&classes.len()) {
        return Vec::new();
    }
    let of_each = |metric| classes.iter().map(move |class| class_metric(class, metric));
    let metrics = headlines(study, |lists| lists.by_class);
    metrics.into_iter().flat_map(of_each).collect()
}

fn name<'a>(group: &Group<'a>) -> &'a str {
    overlay_name(group.overlay)
}

/// Those of `metrics` that say something about any of `groups`.
fn telling<'m>(study: &Study, metrics: &[&'m str], groups: &[Group<'_>]) -> Vec<&'m str> {
    let tells =
        |metric: &str, estimate: Estimate| estimate.mean != 0.0 || !metric.ends_with("bytes");
    let is_telling = |metric: &&str| {
        let mut estimates = groups.iter().filter_map(|group| group.estimate(metric));
        estimates.any(|estimate| tells(metric, estimate))
    };
    let metrics = metrics.iter().map(|metric| study.metric_to_show(metric));
    let mut metrics: Vec<&str> = metrics.filter(is_telling).collect();
    for (finer, plain) in REFINEMENTS {
        let differs = |group: &Group<'_>| cell(group, finer) != cell(group, plain);
        metrics.retain(|&metric| metric != finer || groups.iter().any(differs));
    }
    metrics.dedup();
    metrics
}

/// A column for each overlay, and one for the last overlay against each of the others.
fn side_by_side(study: &Study, groups: &[Group<'_>], label: Label<'_>) -> Vec<Vec<String>> {
    let (last, others) = groups.split_last().expect("there is a group");
    let mut header = vec![String::new()];
    header.extend(groups.iter().map(|group| name(group).to_owned()));
    let versus = |other| format!("{} vs {}", name(last), name(other));
    header.extend(others.iter().map(versus));

    let mut rows = vec![header];
    let by_class = by_class(study);
    let sections = [
        ("Gains", headlines(study, |lists| lists.gains)),
        ("Flows", FLOW_METRIC_NAMES.to_vec()),
        ("Costs", headlines(study, |lists| lists.costs)),
        ("By class", by_class.iter().map(String::as_str).collect()),
    ];
    for (title, metrics) in sections {
        let metrics = telling(study, &metrics, groups);
        rows.extend((!metrics.is_empty()).then(|| vec![title.to_owned()]));
        for metric in metrics {
            let change = |other| percent(Estimate::relative_gain(&last.pairs(other, metric)));
            let mut row = vec![format!("  {}", label(metric))];
            row.extend(groups.iter().map(|group| cell(group, metric)));
            row.extend(others.iter().map(change));
            rows.push(row);
        }
    }
    rows
}

fn row_by_row(study: &Study, groups: &[Group<'_>], label: Label<'_>) -> Vec<Vec<String>> {
    let brief = headlines(study, |lists| lists.brief);
    let (keys, metrics) = (study.swept_keys(), telling(study, &brief, groups));
    let header = ["overlay"].iter().chain(&keys).map(|&key| key.to_owned());
    let mut rows = vec![
        header
            .chain(metrics.iter().map(|metric| label(metric)))
            .collect(),
    ];
    for group in groups {
        let mut row = vec![name(group).to_owned()];
        row.extend(keys.iter().map(|key| group.value(key).unwrap_or("").into()));
        row.extend(metrics.iter().map(|metric| cell(group, metric)));
        rows.push(row);
    }
    rows
}
