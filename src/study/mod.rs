//! A study: the runs of a scenario, carried out into a results folder and gathered into tables.
//!
//! A run's name, seed and fingerprint depend on what it is, so the same command does only what is
//! missing, and a longer sweep reuses what has finished.

pub(crate) mod console;
mod execute;
mod failure;
mod fingerprint;
mod folder;
mod index;
mod name;
mod plan;
mod progress;
mod resume;
pub(crate) mod slurm;

use std::path::Path;
use std::sync::LazyLock;
use std::thread;

use overlaysim_plots::FigureSpec;
use overlaysim_traces::Run;

use self::console::{counted, note, warn};
pub(crate) use self::failure::Failure;
pub(crate) use self::folder::Folder;
pub(crate) use self::index::{Gathered, gather};
pub(crate) use self::plan::Plan;
use crate::scenario;

/// How many missing runs a message names.
const NAMED_RUNS: usize = 3;

/// How a study is carried out. None of it changes a CSV file.
#[derive(Debug, Clone)]
pub(crate) struct Options {
    /// The runs side by side. Unset, as many as the cores allow.
    pub(crate) jobs: Option<usize>,
    /// The threads inside a run.
    pub(crate) threads: usize,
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
            threads: 1,
            force: false,
            mix_builds: false,
            plots: true,
            quiet: false,
        }
    }
}

/// Starts hashing the executable, so that no run waits for that and a rebuild comes too late.
pub(crate) fn identify_program() {
    // Without the thread, the first use does the work.
    let _ = thread::Builder::new().spawn(|| LazyLock::force(&fingerprint::PROGRAM_VERSION));
}

/// Carries out the runs that `dir` lacks, or `only` those named, then writes tables and figures.
pub(crate) fn conduct(
    plan: &Plan,
    dir: &Path,
    only: &[String],
    options: &Options,
) -> Result<Gathered, Failure> {
    for name in only {
        plan.run_named(name)?;
    }
    let folder = Folder::create(dir)?;
    let mut missing = resume::adopt(&folder, plan, options)?;
    let (planned, finished) = (plan.runs.len(), plan.runs.len() - missing.len());
    if finished > 0 && !options.quiet {
        let (dir, planned) = (dir.display(), counted(planned, "run"));
        note(&format!("{dir} already has {finished} of {planned}"));
    }
    let is_wanted = |name: &String| only.is_empty() || only.contains(name);
    missing.retain(|run| is_wanted(&run.name));
    if !missing.is_empty() {
        folder.remove_summaries()?;
        execute::execute(plan, &folder, &missing, options);
    }
    folder.clear_partial()?;
    let mut gathered = summarise(&folder, options)?;
    gathered.missing.retain(is_wanted);
    Ok(gathered)
}

/// Writes the tables of the finished runs and, unless `options` say not to, their figures.
pub(crate) fn summarise(folder: &Folder, options: &Options) -> Result<Gathered, Failure> {
    let gathered = gather(folder, Run::read)?;
    if options.plots && !gathered.study.runs().is_empty() {
        draw(folder)?;
    }
    Ok(gathered)
}

/// Draws the folder's figures, with those that its scenario asks for, and its report.
pub(crate) fn draw(folder: &Folder) -> Result<(), Failure> {
    let file = Folder::scenario_file(folder.path());
    let figures: Vec<FigureSpec> = match file.exists() {
        true => scenario::figures_in(&file)?,
        false => Vec::new(),
    };
    for warning in overlaysim_plots::draw(folder.path(), &figures)?.warnings {
        warn(&warning);
    }
    Ok(())
}

impl Gathered {
    /// Fails if any run is missing from the study in `dir`, and says how to make up for it.
    pub(crate) fn require_all(&self, dir: &Path) -> Result<(), Failure> {
        let Some(first) = self.missing.first() else {
            return Ok(());
        };
        let mut names = self.missing[..self.missing.len().min(NAMED_RUNS)].join(", ");
        if self.missing.len() > NAMED_RUNS {
            names += ", ...";
        }
        Err(Failure::Other(format!(
            "the tables lack {} that did not finish ({names})\n  \
             `run` with the same scenario and folder does what is missing; for the first alone: {}",
            counted(self.missing.len(), "run"),
            execute::repeat_command(dir, first),
        )))
    }
}
