//! Carrying out runs side by side. A run's folder gets its name only when it is complete.

use std::cmp::Reverse;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use overlaysim_traces::RunInfo;
use overlaysim_units::Time;

use super::console::command_line;
use super::fingerprint::PROGRAM_VERSION;
use super::folder::Folder;
use super::plan::{Plan, PlannedRun};
use super::progress::{Progress, STEPS};
use super::{Failure, Options};
use crate::settings::Start;
use crate::simulation::{self, RunError, RunOutcome, RunSpec};

/// What a main thread usually has, so that a run does not depend on which thread it gets.
const STACK_BYTES: usize = 8 << 20;

struct Batch<'a> {
    plan: &'a Plan,
    folder: &'a Folder,
    threads: usize,
    /// The longest first, so that none is left to run alone at the end.
    queue: Vec<&'a PlannedRun>,
    next: AtomicUsize,
    progress: Progress,
}

/// Carries out `runs`. One that fails is reported and the others go on, unless the disk failed.
pub(super) fn execute(plan: &Plan, folder: &Folder, runs: &[&PlannedRun], options: &Options) {
    let mut queue = runs.to_vec();
    queue.sort_by_key(|run| Reverse(plan.weight(run)));
    let batch = Batch {
        plan,
        folder,
        threads: options.threads,
        queue,
        next: AtomicUsize::new(0),
        progress: Progress::new(runs.len(), options.quiet),
    };
    let cores = || thread::available_parallelism().map_or(1, usize::from);
    let jobs = options.jobs.unwrap_or_else(|| cores() / options.threads);
    thread::scope(|scope| {
        for _ in 1..jobs.min(runs.len()) {
            // If the system grants fewer threads, those that there are do the work.
            let worker = thread::Builder::new().stack_size(STACK_BYTES);
            let _ = worker.spawn_scoped(scope, || batch.work());
        }
        batch.work();
    });
}

impl Batch<'_> {
    fn work(&self) {
        while let Some(run) = self.queue.get(self.next.fetch_add(1, Ordering::Relaxed)) {
            let began = Instant::now();
            let panicked = |_| Err(Failure::Other("the simulator panicked".to_owned()));
            let attempt = AssertUnwindSafe(|| self.complete(run, began));
            match catch_unwind(attempt).unwrap_or_else(panicked) {
                Ok(()) => self.progress.finished(&run.name, began.elapsed()),
                Err(failure) => self.report(run, &failure),
            }
        }
    }

    fn report(&self, run: &PlannedRun, failure: &Failure) {
        if let Failure::Write(_) = failure {
            self.next.fetch_max(self.queue.len(), Ordering::Relaxed);
        }
        let (name, repeat) = (&run.name, repeat_command(self.folder.path(), &run.name));
        let report = format!("error: run {name} failed: {failure}\n  to repeat it: {repeat}");
        self.progress.failed(&report);
    }

    fn complete(&self, run: &PlannedRun, began: Instant) -> Result<(), Failure> {
        let scratch = self.folder.scratch()?;
        let partial = scratch.path().join(&run.name);
        let whole = self.folder.run_dir(&run.name);
        fs::create_dir(&partial).map_err(Failure::writing(&partial))?;
        let outcome = self.simulate(run, &partial)?;
        self.describe(run, outcome, began.elapsed())
            .write(&partial)?;
        match fs::rename(&partial, &whole) {
            // A batch system may start a task twice, and both give the same bytes.
            Err(_) if self.folder.has_run(&run.name) => Ok(()),
            renamed => renamed.map_err(Failure::writing(&whole)),
        }
    }

    fn simulate(&self, run: &PlannedRun, dir: &Path) -> Result<RunOutcome, Failure> {
        let (case, settings) = (self.plan.case(run), self.plan.settings(run));
        let (overlay, inputs) = (case.overlay.as_ref(), self.plan.inputs(run));
        let spec = RunSpec {
            settings,
            inputs: &*inputs.map_err(Failure::Other)?,
            overlay: overlay.map(|overlay| &overlay.configured),
            seed: run.seed,
            threads: self.threads,
            keep_topology: run.replication == 0,
        };
        let mut shown = 0;
        let mut show = |now: Time| {
            let steps = (now.secs_f64() / settings.duration.secs_f64() * STEPS as f64) as u64;
            self.progress.advance(steps.saturating_sub(shown));
            shown = steps;
        };
        let outcome = simulation::run(&spec, dir, &mut show).map_err(|error| match error {
            RunError::Write(error) => Failure::Write(error),
            other => Failure::Other(other.to_string()),
        })?;
        for warning in &outcome.warnings {
            self.progress.warn(&run.name, warning);
        }
        Ok(outcome)
    }

    fn describe(&self, run: &PlannedRun, outcome: RunOutcome, wall_time: Duration) -> RunInfo {
        let (case, settings) = (self.plan.case(run), self.plan.settings(run));
        let mut info = RunInfo::default();
        info.program_version = PROGRAM_VERSION.clone();
        info.wall_time_s = wall_time.as_secs_f64();
        info.run = run.name.clone();
        info.replication = run.replication;
        info.seed = run.seed;
        info.sweep = case.sweep.clone();
        info.fingerprint = run.fingerprint.clone();
        info.shape = outcome.shape;
        info.chosen = outcome.chosen;
        info.cautions = outcome.cautions;
        if let Some(overlay) = &case.overlay {
            info.overlay = overlay.name.clone();
            info.kind = overlay.configured.kind().name.to_owned();
            info.converged_start = settings.peers.start == Start::Converged;
        }
        info
    }
}

/// The command that carries out the run called `name`, and no other.
pub(super) fn repeat_command(dir: &Path, name: &str) -> String {
    let program = env::args_os().next().unwrap_or("overlaysim".into());
    command_line(&[
        &program,
        "run".as_ref(),
        Folder::scenario_file(dir).as_ref(),
        "--out".as_ref(),
        dir.as_ref(),
        "--only".as_ref(),
        name.as_ref(),
    ])
}
