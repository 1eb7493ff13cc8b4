//! `report.html`.

use std::collections::BTreeMap;
use std::path::Path;

use overlaysim_input::{InputError, read_text};
use overlaysim_traces::{Comparison, Estimate, Group, Study};

use super::album::Plate;
use super::labels::{describe_metric, overlay_name, percent, quantity};
use super::selection::describe_point;
use super::summary::Summary;
use crate::page::Page;

/// Tables are shown for this many points of a sweep; the CSV files hold them all.
const MOST_POINTS: usize = 12;
/// Overlays are compared with each other in this many tables at most.
const MOST_COMPARISONS: usize = 18;

pub(super) fn page(dir: &Path, study: &Study, plates: &[Plate]) -> Result<Page, InputError> {
    let mut page = Page::new("overlaysim report");
    page.text(&introduction(study));
    add_cautions(&mut page, study);
    add_summary(&mut page, study);
    let (main, diagnostic) = plates.iter().partition(|plate| plate.diagnoses.is_empty());
    page.heading("Figures");
    add_figures(&mut page, main);
    add_diagnostics(&mut page, diagnostic);
    add_means(&mut page, study);
    add_comparisons(&mut page, study);
    let scenario = dir.join("scenario.toml");
    if scenario.exists() {
        page.heading("Scenario");
        page.listing(read_text(scenario)?.as_str());
    }
    Ok(page)
}

fn introduction(study: &Study) -> String {
    let runs = study.runs();
    let Some(first) = runs.first() else {
        return "There are no finished runs.".to_owned();
    };
    let overlays: Vec<&str> = study.overlays().into_iter().map(overlay_name).collect();
    let (count, overlays) = (runs.len(), overlays.join(", "));
    let noun = if count == 1 { "run" } else { "runs" };
    let version = &first.info.program_version;
    let mut text = format!("{count} {noun} of {overlays}, simulated by overlaysim {version}.");
    if !study.swept_keys().is_empty() {
        text += &format!(" Swept: {}.", study.swept_keys().join(", "));
    }
    if runs.iter().any(|run| run.info.converged_start) {
        text += " Converged start: routing tables were built directly, not by joining.";
    }
    text
}

fn add_cautions(page: &mut Page, study: &Study) {
    let lines = study.cautions_in_brief();
    if !lines.is_empty() {
        page.heading("Cautions");
        page.text("These runs may not measure what they seem to. cautions.csv has every run's.");
        for line in lines {
            page.text(&line);
        }
    }
}

fn add_summary(page: &mut Page, study: &Study) {
    let Summary { rows, notes, .. } = Summary::titled(study);
    if let Some((header, rows)) = rows.split_first() {
        page.heading("Summary")
            .table(header, rows)
            .text(&notes.join(" "));
    }
}

fn add_figures(page: &mut Page, plates: Vec<&Plate>) {
    for plate in plates {
        let caption = format!("{} (plots/{})", plate.caption, plate.name);
        page.figure(&plate.picture, &caption);
    }
}

fn add_diagnostics(page: &mut Page, plates: Vec<&Plate>) {
    if !plates.is_empty() {
        page.heading("Diagnostics");
        page.text("What the overlays report about their own workings.");
    }
    for (overlays, plates) in gathered(plates, |plate| plate.diagnoses.clone()) {
        add_figures(page.subheading(&overlays), plates);
    }
}

/// `items` gathered under their keys, in order of first appearance.
fn gathered<T>(items: Vec<T>, key: impl Fn(&T) -> String) -> Vec<(String, Vec<T>)> {
    let (mut lists, mut places) = (Vec::<(String, Vec<T>)>::new(), BTreeMap::new());
    for item in items {
        let place = *places.entry(key(&item)).or_insert(lists.len());
        if place == lists.len() {
            lists.push((key(&item), Vec::new()));
        }
        lists[place].1.push(item);
    }
    lists
}

fn add_means(page: &mut Page, study: &Study) {
    page.heading("All metrics");
    page.text("Means over replications, ± half the 95% confidence interval (Student t).");
    let points = gathered(study.groups(), |group| describe_point(group.sweep));
    let metrics = study.metric_names();
    for (point, groups) in points.iter().take(MOST_POINTS) {
        if !point.is_empty() {
            page.subheading(point);
        }
        let mut header = vec!["metric"];
        header.extend(groups.iter().map(|group| overlay_name(group.overlay)));
        let mut counts = vec!["replications".to_owned()];
        counts.extend(groups.iter().map(|group| group.runs.len().to_string()));
        let mut rows = vec![counts];
        rows.extend(metrics.iter().filter_map(|metric| means(groups, metric)));
        page.table(&header, &rows);
    }
    add_remainder(page, points.len(), MOST_POINTS, "summary.csv");
}

/// The row of `metric`, unless it is undefined in every group.
fn means(groups: &[Group<'_>], metric: &str) -> Option<Vec<String>> {
    let estimates: Vec<_> = groups.iter().map(|group| group.estimate(metric)).collect();
    let unit = describe_metric(metric).1;
    let mut row = vec![metric.to_owned()];
    row.extend(estimates.iter().map(|&estimate| quantity(estimate, unit)));
    estimates.iter().any(Option::is_some).then_some(row)
}

fn add_comparisons(page: &mut Page, study: &Study) {
    let tables = gathered(study.comparisons(), |row| {
        let pair = format!("{} against {}", row.overlay, row.baseline);
        match describe_point(&row.sweep).as_str() {
            "" => pair,
            point => format!("{pair}, with {point}"),
        }
    });
    if tables.is_empty() {
        return;
    }
    page.heading("Paired differences");
    page.text(
        "The first overlay minus the second, replication by replication, with 95% confidence \
         intervals. A difference is significant if its interval excludes zero; no allowance is \
         made for testing many metrics at once. Metrics that are equal are left out.",
    );
    for (title, comparisons) in tables.iter().take(MOST_COMPARISONS) {
        let is_equal = |e: Estimate| e.mean == 0.0 && e.ci.is_none_or(|ci| ci == (0.0, 0.0));
        let unequal = comparisons.iter().filter(|row| !is_equal(row.difference));
        let header = ["metric", "difference", "relative", "significant"];
        page.subheading(title);
        page.table(&header, &unequal.map(difference).collect::<Vec<_>>());
    }
    add_remainder(page, tables.len(), MOST_COMPARISONS, "comparison.csv");
}

fn difference(comparison: &Comparison<'_>) -> Vec<String> {
    let significant = match comparison.difference.ci {
        Some((low, high)) if low > 0.0 || high < 0.0 => "yes",
        Some(_) => "no",
        None => "–",
    };
    vec![
        comparison.metric.to_owned(),
        quantity(
            Some(comparison.difference),
            describe_metric(comparison.metric).1,
        ),
        percent(comparison.relative_gain),
        significant.to_owned(),
    ]
}

fn add_remainder(page: &mut Page, tables: usize, shown: usize, file: &str) {
    if tables > shown {
        page.text(&format!(
            "These are {shown} of {tables} tables; {file} has them all."
        ));
    }
}
