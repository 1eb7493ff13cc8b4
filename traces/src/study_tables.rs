//! `runs.csv`, `summary.csv`, `comparison.csv` and `cautions.csv`.

use std::path::{Component, Path};

use overlaysim_input::{InputError, quoted};

use crate::cell::{Cell, push_header, push_row};
use crate::estimate::Estimate;
use crate::info::SweptValue;
use crate::metrics::RUN_COLUMNS;
use crate::output::{WriteError, write_atomically};
use crate::reader::{read_rows, text};
use crate::run::Run;
use crate::study::{Study, swept_value};

const RUNS_FILE: &str = "runs.csv";
const SUMMARY_COLUMNS: [&str; 5] = ["metric", "n", "mean", "ci95_low", "ci95_high"];
const COMPARISON_COLUMNS: [&str; 10] = [
    "metric",
    "n",
    "overlay_mean",
    "baseline_mean",
    "difference",
    "ci95_low",
    "ci95_high",
    "relative_gain",
    "relative_ci95_low",
    "relative_ci95_high",
];

/// A table that has a column for each swept key between its first columns and its last.
struct SweptTable<'a> {
    keys: Vec<&'a str>,
    bytes: Vec<u8>,
}

impl<'a> SweptTable<'a> {
    fn new(study: &'a Study, first: &[&str], last: &[&str]) -> Self {
        let keys = study.swept_keys();
        let heading = |key: &&str| match RUN_COLUMNS.contains(key) {
            true => format!("sweep.{key}"),
            false => (*key).to_owned(),
        };
        let headings: Vec<String> = keys.iter().map(heading).collect();
        let headings: Vec<&str> = headings.iter().map(String::as_str).collect();
        let mut bytes = Vec::new();
        push_header(&mut bytes, &[first, &headings, last].concat());
        Self { keys, bytes }
    }

    fn row(&mut self, first: &[Cell<'_>], sweep: &[SweptValue], last: &[Cell<'_>]) {
        let values = self.keys.iter().map(|key| swept_value(sweep, key).into());
        let values: Vec<Cell<'_>> = values.collect();
        push_row(&mut self.bytes, &[first, &values, last].concat());
    }
}

fn mean_and_bounds(estimate: Option<Estimate>) -> [Cell<'static>; 3] {
    let (low, high) = estimate.and_then(|estimate| estimate.ci).unzip();
    [estimate.map(|e| e.mean).into(), low.into(), high.into()]
}

impl Study {
    /// The folder, inside a results folder, that holds a folder for each run.
    pub const RUNS_DIR: &'static str = "runs";

    /// Reads the study in a results folder: the runs that `runs.csv` lists, with its values.
    pub fn read(dir: &Path) -> Result<Self, InputError> {
        let path = dir.join(RUNS_FILE);
        let mut runs = Vec::new();
        read_rows(&path, &["run", "replication"], |row| {
            let name = text(row, "run");
            let parts: Vec<Component<'_>> = Path::new(name).components().collect();
            if !matches!(parts[..], [Component::Normal(_)]) {
                return Err(row.error(format!("{} is not a run's name", quoted(name))));
            }
            runs.push(Run::read(dir.join(Self::RUNS_DIR).join(name))?);
            Ok(())
        })?;
        let recorded = Self::new(runs);
        let columns = [&["run"], &recorded.metric_names()[..]].concat();
        let mut listed = recorded.runs().iter().cloned();
        let mut runs = Vec::new();
        read_rows(&path, &columns, |row| {
            let changed = || row.error("the file changed while it was read");
            let mut run = listed.next().ok_or_else(changed)?;
            for (name, value) in &mut run.metrics.0 {
                *value = row.optional_number(name)?;
            }
            runs.push(run);
            Ok(())
        })?;
        Ok(Self::new(runs))
    }

    /// Writes `runs.csv`, `summary.csv`, `comparison.csv` and `cautions.csv` into `dir`, each whole
    /// or not at all.
    pub fn write_tables(&self, dir: &Path) -> Result<(), WriteError> {
        let mut tables = self.tables().into_iter();
        tables.try_for_each(|(file, bytes)| write_atomically(&dir.join(file), &bytes))
    }

    /// The name and content of each table. Every study has the same names, an empty one too.
    #[doc(hidden)]
    pub fn tables(&self) -> Vec<(&'static str, Vec<u8>)> {
        vec![
            (RUNS_FILE, self.runs_table()),
            ("summary.csv", self.summary_table()),
            ("comparison.csv", self.comparison_table()),
            ("cautions.csv", self.cautions_table()),
        ]
    }

    fn cautions_table(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        push_header(&mut bytes, &["run", "caution", "detail"]);
        for (run, caution) in self.cautions() {
            let texts = [&run.info.run, &caution.name, &caution.detail];
            push_row(&mut bytes, &texts.map(|text| text.as_str().into()));
        }
        bytes
    }

    fn runs_table(&self) -> Vec<u8> {
        let metrics = self.metric_names();
        let mut table = SweptTable::new(self, &RUN_COLUMNS, &metrics);
        for run in self.runs() {
            let info = &run.info;
            let identity = [
                info.run.as_str().into(),
                info.overlay.as_str().into(),
                info.replication.into(),
                info.seed.into(),
            ];
            let values = metrics.iter().map(|name| run.metrics.get(name).into());
            table.row(&identity, &info.sweep, &values.collect::<Vec<_>>());
        }
        table.bytes
    }

    fn summary_table(&self) -> Vec<u8> {
        let mut table = SweptTable::new(self, &["overlay"], &SUMMARY_COLUMNS);
        for group in self.groups() {
            for metric in group.metric_names() {
                let estimate = group.estimate(metric);
                let n = estimate.map_or(0, |estimate| estimate.n as u64);
                let cells = [&[metric.into(), n.into()], &mean_and_bounds(estimate)[..]].concat();
                table.row(&[group.overlay.into()], group.sweep, &cells);
            }
        }
        table.bytes
    }

    fn comparison_table(&self) -> Vec<u8> {
        let mut table = SweptTable::new(self, &["overlay", "baseline"], &COMPARISON_COLUMNS);
        for row in self.comparisons() {
            let mut cells = vec![
                row.metric.into(),
                (row.difference.n as u64).into(),
                row.overlay_mean.into(),
                row.baseline_mean.into(),
            ];
            cells.extend(mean_and_bounds(Some(row.difference)));
            cells.extend(mean_and_bounds(row.relative_gain));
            let names = [row.overlay.into(), row.baseline.into()];
            table.row(&names, &row.sweep, &cells);
        }
        table.bytes
    }
}
