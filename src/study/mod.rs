//! A study: the runs of a scenario, carried out into a results folder and gathered into tables.
//!
//! A run's name, seed and fingerprint depend on what it is, so the same command does only what is
//! missing, and a longer sweep reuses what has finished.

mod apart;
mod attempt;
pub(crate) mod console;
mod contents;
mod cores;
mod execute;
mod failure;
mod fingerprint;
mod folder;
mod index;
mod lock;
pub(crate) mod memory;
mod name;
mod options;
mod plan;
mod progress;
mod resume;
mod run_folder;
mod scenario_file;
pub(crate) mod slurm;
pub(crate) mod tables;
mod unrecorded;

use std::path::Path;
use std::sync::LazyLock;
use std::thread;

use overlaysim_plots::ChosenFont;
use overlaysim_protocols::Registry;
use overlaysim_traces::Run;

pub(crate) use self::apart::serve;
use self::console::{abridged, counted, note, warn};
use self::execute::Batch;
pub(crate) use self::failure::Failure;
pub(crate) use self::folder::Folder;
use self::memory::Limit;
pub(crate) use self::options::Options;
pub(crate) use self::plan::Plan;
use self::resume::Adoption;
pub(crate) use self::tables::{Gathered, gather};
pub(crate) use self::unrecorded::ledger_of_paper;
use crate::scenario;

/// Starts hashing the executable, so that no run waits for that and a rebuild comes too late.
pub(crate) fn identify_program() {
    // Without the thread, the first use does the work.
    let _ = thread::Builder::new().spawn(|| LazyLock::force(&fingerprint::PROGRAM_VERSION));
}

/// Takes charge of `dir`, and finds what is to be done there or a reason to refuse.
fn prepare<'p>(
    plan: &'p Plan,
    dir: &Path,
    options: &Options,
    registry: &Registry,
) -> Result<(Folder, Adoption<'p>, Batch<'p>), Failure> {
    for name in &options.only {
        plan.run_named(name)?;
    }
    let folder = Folder::create(dir)?;
    let adoption = Adoption::prepare(&folder, plan, options, registry)?;
    let wanted = adoption
        .missing
        .iter()
        .filter(|run| options.wants(&run.name));
    let batch = Batch::new(plan, wanted.copied().collect(), options);
    if options.force {
        // Nothing would take the place of what is discarded.
        batch.require_one_that_fits()?;
    }
    Ok((folder, adoption, batch))
}

/// Fails if [`conduct`] would refuse. It changes nothing.
pub(crate) fn vet(
    plan: &Plan,
    dir: &Path,
    options: &Options,
    registry: &Registry,
) -> Result<(), Failure> {
    prepare(plan, dir, options, registry).map(drop)
}

/// Carries out the runs that `dir` lacks, then writes tables and figures.
pub(crate) fn conduct(
    plan: &Plan,
    dir: &Path,
    options: &Options,
    registry: &Registry,
) -> Result<Gathered, Failure> {
    let (mut folder, adoption, batch) = prepare(plan, dir, options, registry)?;
    let finished = plan.runs.len() - adoption.missing.len();
    adoption.commit(&mut folder)?;
    if finished > 0 && !options.quiet {
        let (dir, planned) = (dir.display(), counted(plan.runs.len(), "run"));
        note(&format!("{dir} already has {finished} of {planned}"));
    }
    batch.execute(&folder);
    folder.clear_partial();
    let mut gathered = summarise(&folder, options)?;
    gathered.missing.retain(|name| options.wants(name));
    Ok(gathered)
}

/// Writes the tables of the finished runs and, unless `options` say not to, their figures.
pub(crate) fn summarise(folder: &Folder, options: &Options) -> Result<Gathered, Failure> {
    let gathered = gather(folder, Run::read)?;
    if options.plots && !gathered.study.runs().is_empty() {
        draw(folder, options.jobs)?;
    }
    Ok(gathered)
}

/// Draws the folder's figures, with those that its scenario asks for, and its report, on no more
/// cores than `jobs`.
pub(crate) fn draw(folder: &Folder, jobs: Option<usize>) -> Result<(), Failure> {
    let file = folder.path().join(contents::SCENARIO);
    let (figures, font) = match file.exists() {
        true => scenario::figures_in(&file)?,
        false => Default::default(),
    };
    let font = font.and_then(|name| ChosenFont::find(&name).inspect_err(|why| warn(why)).ok());
    let threads = cores::usable(&Limit::here(), jobs);
    let draw = || overlaysim_plots::draw_on_threads(folder.path(), &figures, threads);
    for warning in font.map_or_else(draw, |font| font.during(draw))?.warnings {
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
        let names = abridged(&self.missing);
        Err(Failure::Other(format!(
            "the tables lack {} that did not finish ({names})\n  \
             `run` with the same scenario and folder does what is missing; for the first alone: {}",
            counted(self.missing.len(), "run"),
            execute::repeat_command(dir, first),
        )))
    }
}
