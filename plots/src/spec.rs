//! A `[[figure]]` table of a scenario.

use overlaysim_traces::split_class_metric;
use overlaysim_units::Invalid;
use serde::{Deserialize, Serialize};

use crate::picture::PrintSize;
use crate::results::labels::metric_names;
use crate::results::measures::time_metric_names;

pub(crate) const TIME: &str = "time";
const LONGEST_NAME: usize = 100;
const LONGEST_TITLE: usize = 300;

/// A figure besides the usual ones: a `[[figure]]` table of a scenario.
///
/// The default is the mean response time against time, one column wide, at 300 dots per inch.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct FigureSpec {
    /// The y axis: a metric of `runs.csv` or, against time, of `timeseries.csv` or `metrics.csv`.
    pub metric: String,
    /// The x axis: `time`, a swept key or another metric.
    pub x: String,
    /// Whether the x axis is logarithmic.
    pub log_x: bool,
    /// Whether the y axis is logarithmic.
    pub log_y: bool,
    /// Printed above the figure.
    pub title: String,
    /// The files' name without its ending; `METRIC_vs_X` if empty.
    pub name: String,
    /// The width: 1 or 2 columns of 3.5 inches.
    pub columns: u32,
    /// The PNG's dots per inch, from 72 to 1,200.
    pub dpi: u32,
}

impl Default for FigureSpec {
    fn default() -> Self {
        Self {
            metric: "response_mean_s".into(),
            x: TIME.into(),
            log_x: false,
            log_y: false,
            title: String::new(),
            name: String::new(),
            columns: PrintSize::ONE_COLUMN.columns(),
            dpi: PrintSize::ONE_COLUMN.dpi(),
        }
    }
}

pub(crate) fn is_name_character(character: char) -> bool {
    character.is_ascii_alphanumeric() || matches!(character, '_' | '-')
}

impl FigureSpec {
    /// Checks it before anything has run, in a scenario that sweeps `swept_keys`.
    ///
    /// Overlays name their own metrics as they run, so an unknown metric is refused only if it
    /// looks like a slip.
    pub fn validate(&self, swept_keys: &[&str]) -> Result<(), Invalid> {
        self.size()?;
        self.validate_texts()?;
        self.validate_metrics()?;
        self.validate_sweep(swept_keys)
    }

    fn validate_texts(&self) -> Result<(), Invalid> {
        let is_plain = self.name.len() <= LONGEST_NAME && self.name.chars().all(is_name_character);
        let rule = format!("may have up to {LONGEST_NAME} ASCII letters, digits, `_` and `-`");
        Invalid::unless(is_plain, "name", rule)?;
        let is_short = self.title.chars().count() <= LONGEST_TITLE;
        let rule = format!("may have up to {LONGEST_TITLE} characters");
        Invalid::unless(is_short, "title", rule)
    }

    fn validate_metrics(&self) -> Result<(), Invalid> {
        let is_standard = metric_names().any(|name| name == self.metric);
        let is_traced = time_metric_names().any(|name| name == self.metric);
        if self.x != TIME {
            refuse_slips("x", &self.x, metric_names().chain([TIME]))?;
            let cause = "is traced over time only; it is not a metric of a whole run";
            Invalid::unless(is_standard || !is_traced, "metric", cause)?;
        } else if is_standard && !is_traced {
            let traced = time_metric_names().collect::<Vec<_>>().join(", ");
            let cause = format!("is not traced over time; set `x`, or use one of {traced}");
            return Err(Invalid::new("metric", cause));
        }
        let known = metric_names().chain(time_metric_names());
        refuse_slips("metric", &self.metric, known)
    }

    /// Checks that `x`, if it has the form of a key, is one of the scenario's `swept_keys`.
    fn validate_sweep(&self, swept_keys: &[&str]) -> Result<(), Invalid> {
        if swept_keys.contains(&self.x.as_str()) || split_class_metric(&self.x).is_some() {
            return Ok(());
        }
        let mut known = swept_keys.to_vec();
        metric_names().for_each(|name| known.push(name));
        refuse_slips("x", &self.x, known.into_iter())?;
        let cause = match swept_keys {
            [] => format!("`{}` is not swept: there is no [sweep]", self.x),
            keys => format!("`{}` is not swept; these are: {}", self.x, keys.join(", ")),
        };
        Invalid::unless(!self.x.contains('.'), "x", cause)
    }

    pub(crate) fn size(&self) -> Result<PrintSize, Invalid> {
        PrintSize::new(self.columns, self.dpi)
    }
}

/// Fails if `name` is empty, or is one of `known` misspelt or without its unit.
fn refuse_slips<'a>(
    key: &str,
    name: &str,
    known: impl Iterator<Item = &'a str>,
) -> Result<(), Invalid> {
    Invalid::unless(!name.is_empty(), key, "must not be empty")?;
    let lower = name.to_lowercase();
    let slips = |known: &str| match known.strip_prefix(name) {
        Some("") => 0,
        Some("_s" | "_bps" | "_mean" | "_mean_s") => 1,
        _ if name.strip_prefix(known) == Some("_s") => 1,
        _ => 1 + strsim::damerau_levenshtein(&lower, known),
    };
    let nearest = known.map(|known| (slips(known), known)).min();
    match nearest.filter(|&(slips, known)| slips > 0 && slips <= 2 + known.len() / 12) {
        Some((_, known)) => {
            let cause = format!("`{name}` is unknown; did you mean `{known}`?");
            Err(Invalid::new(key, cause))
        }
        None => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check(table: &str) -> Result<(), Invalid> {
        let spec: FigureSpec = toml::from_str(table).unwrap();
        spec.validate(&["peers.count", "duration"])
    }

    #[test]
    fn accepts_time_keys_and_metrics() {
        for table in [
            "",
            "metric = 'peers_online'",
            "metric = 'broken_link_share'",
            "metric = 'hops_mean'\nx = 'peers.count'",
            "metric = 'hops_mean'\nx = 'duration'",
            "metric = 'response_p99_s'\nx = 'response_p95_s'",
        ] {
            assert_eq!(check(table), Ok(()), "{table}");
        }
    }

    #[test]
    fn names_the_key_and_cause_of_a_refusal() {
        for (table, message) in [
            ("columns = 3", "columns: must be from 1 to 2"),
            ("dpi = 100000", "dpi: must be from 72"),
            ("name = '../x'", "name: may have"),
            ("metric = ''", "metric: must not be empty"),
            ("metric = 'hit_raito'", "did you mean `hit_ratio`"),
            ("metric = 'goodput'", "did you mean `goodput_bps`"),
            ("metric = 'hops_mean'", "metric: is not traced over time"),
            ("x = 'time_s'", "did you mean `time`"),
            ("x = 'content.zipf'", "x: `content.zipf` is not swept"),
            ("x = 'duraton'", "did you mean `duration`"),
        ] {
            let error = check(table).map_err(|error| error.to_string());
            assert!(error.is_err_and(|e| e.contains(message)), "{table}");
        }
    }
}
