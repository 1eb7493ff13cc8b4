//! Carrying out one run. Its folder gets its name only when it is complete.

use std::fs;
use std::io::ErrorKind;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::time::Instant;

use overlaysim_traces::RunInfo;
use overlaysim_units::Time;
use serde::{Deserialize, Serialize};

use super::cores::Threads;
use super::fingerprint::PROGRAM_VERSION;
use super::folder::Folder;
use super::plan::{Plan, PlannedRun};
use super::progress::STEPS;
use super::{Failure, run_folder};
use crate::settings::Start;
use crate::simulation::{self, RunError, RunOutcome, RunSpec};

/// What a run says before it ends.
#[derive(Debug, Serialize, Deserialize)]
pub(super) enum News {
    /// It has come this many of its [`STEPS`] further.
    Advanced(u64),
    Warning(String),
}

/// Why a run did not finish.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Mishap {
    pub(super) cause: String,
    /// Whether other runs would fail as well, because the disk did.
    pub(super) ends_study: bool,
}

impl From<Failure> for Mishap {
    fn from(failure: Failure) -> Self {
        Self {
            cause: failure.to_string(),
            ends_study: match failure {
                Failure::Write(error) => {
                    let of_this_run = [ErrorKind::FileTooLarge, ErrorKind::Other];
                    !of_this_run.contains(&error.cause.kind())
                }
                _ => false,
            },
        }
    }
}

/// One run, with where it goes and how it is carried out.
#[derive(Clone, Copy)]
pub(super) struct Attempt<'a> {
    pub(super) plan: &'a Plan,
    pub(super) run: &'a PlannedRun,
    pub(super) folder: &'a Folder,
    pub(super) threads: Threads<'a>,
}

impl Attempt<'_> {
    /// Carries it out in this process.
    pub(super) fn make(self, tell: &dyn Fn(News)) -> Result<(), Mishap> {
        let panicked = |_| Err(Failure::Other("the simulator panicked".to_owned()));
        let attempt = AssertUnwindSafe(|| self.complete(tell));
        Ok(catch_unwind(attempt).unwrap_or_else(panicked)?)
    }

    fn complete(self, tell: &dyn Fn(News)) -> Result<(), Failure> {
        let (began, scratch) = (Instant::now(), self.folder.scratch()?);
        let partial = scratch.path().join(&self.run.name);
        fs::create_dir(&partial).map_err(Failure::writing(&partial))?;
        let mut info = self.describe(self.simulate(&partial, tell)?);
        info.wall_time_s = began.elapsed().as_secs_f64();
        run_folder::install(&partial, &self.folder.run_dir(&self.run.name), &info)
    }

    fn simulate(self, dir: &Path, tell: &dyn Fn(News)) -> Result<RunOutcome, Failure> {
        let Self { plan, run, .. } = self;
        let (case, settings) = (plan.case(run), plan.settings(run));
        let (threads, spare) = match self.threads {
            Threads::Fixed(threads) => (threads, None),
            Threads::Spare(share) => (1, Some(share)),
        };
        let spec = RunSpec {
            settings,
            inputs: &*plan.inputs(run).map_err(Failure::Other)?,
            overlay: case.overlay.as_ref().map(|overlay| &overlay.configured),
            seed: run.seed,
            threads,
            keep_topology: run.replication == 0,
        };
        let mut shown = 0;
        let mut show = |now: Time| {
            let steps = (now.secs_f64() / settings.duration.secs_f64() * STEPS as f64) as u64;
            if steps > shown {
                tell(News::Advanced(steps - shown));
                shown = steps;
            }
        };
        let outcome =
            simulation::run(&spec, dir, spare, &mut show).map_err(|error| match error {
                RunError::Write(error) => Failure::Write(error),
                other => Failure::Other(other.to_string()),
            })?;
        for warning in &outcome.warnings {
            tell(News::Warning(warning.clone()));
        }
        Ok(outcome)
    }

    fn describe(self, outcome: RunOutcome) -> RunInfo {
        let Self { plan, run, .. } = self;
        let (case, settings) = (plan.case(run), plan.settings(run));
        let mut info = RunInfo::default();
        info.program_version = PROGRAM_VERSION.clone();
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
