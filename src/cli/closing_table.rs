//! The table that ends a run, and the runs' cautions.

use overlaysim_plots::Summary;
use overlaysim_traces::Study;

use super::output::columns;

pub(super) fn closing_table(study: &Study) -> String {
    let Summary { rows, notes, .. } = Summary::of(study);
    if rows.is_empty() {
        return String::new();
    }
    let mut text = format!("{}\n{}\n", columns(&rows), notes.join(" "));
    let cautions = study.cautions_in_brief();
    if !cautions.is_empty() {
        text += "\nCautions (every run's are in cautions.csv)\n";
        text.extend(cautions.iter().map(|line| format!("  {line}\n")));
    }
    text
}
