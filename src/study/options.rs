//! What the command line says about carrying out a study.

use super::memory::Memory;

/// How a study is carried out. None of it changes a CSV file.
#[derive(Debug, Clone)]
pub(crate) struct Options {
    /// The runs side by side. Unset, as many as the cores allow.
    pub(crate) jobs: Option<usize>,
    /// The threads inside a run. Unset, one, and any spare cores where they pay.
    pub(crate) threads: Option<usize>,
    /// The memory of each run, in place of the estimate.
    pub(crate) memory: Option<Memory>,
    /// The only runs to carry out. Empty, all of them.
    pub(crate) only: Vec<String>,
    /// Whether to discard the folder's results first.
    pub(crate) force: bool,
    /// Whether runs of another build of the program count as finished.
    pub(crate) mix_builds: bool,
    pub(crate) plots: bool,
    pub(crate) quiet: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            jobs: None,
            threads: None,
            memory: None,
            only: Vec::new(),
            force: false,
            mix_builds: false,
            plots: true,
            quiet: false,
        }
    }
}

impl Options {
    pub(super) fn wants(&self, run: &String) -> bool {
        self.only.is_empty() || self.only.contains(run)
    }
}
