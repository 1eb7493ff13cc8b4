//! A results folder's `scenario.toml`, which users may edit, to add a figure for one.

use std::fs;
use std::path::Path;

use overlaysim_protocols::Registry;
use toml::{Table, Value};

use super::contents::SCENARIO;
use super::plan::Plan;
use crate::scenario::Scenario;

/// Marks the file, and with it the folder, as written by this program.
const HEADER: &str = "# Written by overlaysim: the scenario of this folder, every value resolved.";
/// A figure that the program wrote out has each of its keys.
const FIGURE_KEYS: [&str; 8] = [
    "metric", "x", "log_x", "log_y", "title", "name", "columns", "dpi",
];

/// What the file holds for `plan`.
pub(super) fn text(plan: &Plan) -> String {
    format!("{HEADER}\n\n{}", plan.scenario.resolved_text())
}

fn read(dir: &Path) -> String {
    fs::read_to_string(dir.join(SCENARIO)).unwrap_or_default()
}

/// Whether the file in `dir` began as this program's.
pub(super) fn is_marked(dir: &Path) -> bool {
    read(dir).starts_with(HEADER)
}

/// Whether it has neither a comment nor a figure that a person would have added.
pub(super) fn looks_unedited(dir: &Path) -> bool {
    let text = read(dir);
    let Some(rest) = text.strip_prefix(HEADER) else {
        return false;
    };
    let Ok(table) = rest.parse::<Table>() else {
        return false;
    };
    let marks = |text: &str| text.matches('#').count();
    let figures = table.get("figure").and_then(Value::as_array);
    let is_written_out = |figure: &Value| FIGURE_KEYS.iter().all(|key| figure.get(key).is_some());
    marks(rest) == marks(&table.to_string()) && figures.into_iter().flatten().all(is_written_out)
}

/// Whether the file in `dir`, however it is worded, has the runs of `plan` and at least its figures.
pub(super) fn says_the_same(dir: &Path, plan: &Plan, registry: &Registry) -> bool {
    let Ok(mut theirs) = Scenario::open(&dir.join(SCENARIO), &[], registry) else {
        return false;
    };
    let figures = &plan.scenario.figures;
    let has_the_figures = figures.iter().all(|figure| theirs.figures.contains(figure));
    theirs.figures.clone_from(figures);
    if plan.scenario.font.is_none() {
        theirs.font = None;
    }
    has_the_figures && theirs.resolved_text() == plan.scenario.resolved_text()
}
