//! Showing how far the runs are: a bar on a terminal, and a line for each run elsewhere.

use std::collections::BTreeSet;
use std::io::{self, IsTerminal};
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use super::console::{note, warn};

const TEMPLATE: &str = "{msg} [{wide_bar}] {percent:>3}%  {elapsed_precise}";
/// The steps of the bar for each run.
pub(super) const STEPS: u64 = 1_000;

pub(super) struct Progress {
    bar: Option<ProgressBar>,
    lists_runs: bool,
    runs: usize,
    ended: AtomicUsize,
    warned: Mutex<BTreeSet<String>>,
}

impl Progress {
    pub(super) fn new(runs: usize, quiet: bool) -> Self {
        let style = || ProgressStyle::with_template(TEMPLATE).expect("the template is valid");
        let bar = || {
            let bar = ProgressBar::new(runs as u64 * STEPS);
            let bar = bar.with_style(style().progress_chars("=> "));
            bar.with_message(format!("0/{runs} runs"))
        };
        // The bar hides itself on a terminal that cannot redraw a line.
        let bar = (!quiet && io::stderr().is_terminal()).then(bar);
        let bar = bar.filter(|bar| !bar.is_hidden());
        Self {
            lists_runs: !quiet && bar.is_none(),
            bar,
            runs,
            ended: AtomicUsize::new(0),
            warned: Mutex::default(),
        }
    }

    pub(super) fn advance(&self, steps: u64) {
        if let Some(bar) = &self.bar {
            bar.inc(steps);
        }
    }

    pub(super) fn finished(&self, name: &str, wall_time: Duration) {
        let count = self.count_one();
        if self.lists_runs {
            let seconds = wall_time.as_secs_f64();
            note(&format!("[{count}] {name} {seconds:.1} s"));
        }
    }

    pub(super) fn failed(&self, report: &str) {
        self.count_one();
        self.above_the_bar(|| note(report));
    }

    /// Shows a run's warning, unless another run has had the same.
    pub(super) fn warn(&self, name: &str, warning: &str) {
        let mut warned = self.warned.lock().expect("nothing panics while it warns");
        if warned.insert(warning.to_owned()) {
            self.above_the_bar(|| warn(&format!("{name}: {warning}")));
        }
    }

    fn count_one(&self) -> String {
        let ended = self.ended.fetch_add(1, Ordering::Relaxed) + 1;
        let count = format!("{ended}/{}", self.runs);
        if let Some(bar) = &self.bar {
            bar.set_message(format!("{count} runs"));
        }
        count
    }

    fn above_the_bar(&self, print: impl FnOnce()) {
        match &self.bar {
            Some(bar) => bar.suspend(print),
            None => print(),
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some(bar) = &self.bar {
            bar.finish_and_clear();
        }
    }
}
