//! Writing a scenario out with every value resolved.

use toml::{Table, Value};

use super::overlays::OVERLAY;
use super::sweep::{Axis, SWEEP};
use super::{DIRECTORY, FIGURE, FONT, Scenario};

impl Scenario {
    /// The scenario as TOML that gives the same runs from any folder.
    ///
    /// A default that follows a swept key stays unset, so that it goes on following it.
    pub(crate) fn resolved_text(&self) -> String {
        let points = self.points.iter().map(|point| point.table());
        let mut root = shared(points);
        // A swept path labels its runs, so it stays as it was written.
        if !self.axes.is_empty() && self.points.iter().any(|point| !point.paths().is_empty()) {
            let directory = self.directory.to_string_lossy().into_owned();
            root.insert(DIRECTORY.to_owned(), directory.into());
        }
        let overlay = |name: &String| {
            let overlays = self.cases.iter().filter_map(|case| case.overlay.as_ref());
            let named = overlays.filter(|overlay| overlay.name == *name);
            shared(named.map(|overlay| overlay.table()))
        };
        let overlays: Vec<Table> = self.sources.overlays.iter().map(overlay).collect();
        if !overlays.is_empty() {
            root.insert(OVERLAY.to_owned(), overlays.into());
        }
        if let Some(font) = &self.font {
            root.insert(FONT.to_owned(), font.as_str().into());
        }
        if !self.figures.is_empty() {
            let figures = Value::try_from(&self.figures).expect("figures were read from TOML");
            root.insert(FIGURE.to_owned(), figures);
        }
        match self.axes.is_empty() {
            true => root.to_string(),
            false => {
                let lines: String = self.axes.iter().map(sweep_line).collect();
                format!("{root}\n[{SWEEP}]\n{lines}")
            }
        }
    }
}

/// TOML's writer would move a list of tables to the end, and the keys' order is that of the columns.
fn sweep_line(axis: &Axis) -> String {
    let placeholder = Table::from_iter([(axis.key.clone(), 0.into())]).to_string();
    let key = placeholder.trim_end().trim_end_matches('0');
    format!("{key}{}\n", Value::from(axis.values.clone()))
}

/// What all of `tables` have in common.
fn shared(tables: impl Iterator<Item = Table>) -> Table {
    let narrow = |mut common: Table, other: Table| {
        narrow_table(&mut common, &other);
        common
    };
    tables.reduce(narrow).unwrap_or_default()
}

fn narrow_table(common: &mut Table, other: &Table) {
    common.retain(|key, value| other.get(key).is_some_and(|other| narrow(value, other)));
}

/// Takes from `common` what differs in `other`, and says whether anything is left.
fn narrow(common: &mut Value, other: &Value) -> bool {
    match (common, other) {
        (Value::Table(common), Value::Table(other)) => narrow_table(common, other),
        (Value::Array(common), Value::Array(other)) if common.len() == other.len() => {
            // A swept item keeps its place, so that the others keep their numbers.
            for (item, other) in common.iter_mut().zip(other) {
                narrow(item, other);
            }
        }
        (common, other) => return common == other,
    }
    true
}
