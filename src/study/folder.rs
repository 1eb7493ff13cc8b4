//! A results folder in the hands of a command: who may change it, and its runs.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use overlaysim_traces::{Ledger, RunInfo, Study};

use super::contents::{FIGURES, INDEX, PARTIAL, SCENARIO, entries, folders, is_trace, table_names};
use super::lock::{Hold, LOCK, Lock};
use super::name::is_run_name;
use super::{Failure, scenario_file, unrecorded};

/// A results folder, locked for as long as this lives.
#[derive(Debug)]
pub(crate) struct Folder {
    path: PathBuf,
    lock: Option<Lock>,
}

impl Folder {
    /// Takes sole charge of the folder at `path`. One that is missing is made, and is removed
    /// again unless it is [kept](Self::keep).
    pub(super) fn create(path: &Path) -> Result<Self, Failure> {
        refuse_foreign_folder(path)?;
        Self::locked(path, Hold::Alone)
    }

    /// Takes sole charge of a folder of results.
    pub(crate) fn open(path: &Path) -> Result<Self, Failure> {
        Self::hold(path, Hold::Alone)
    }

    /// Locks a folder of results.
    pub(super) fn hold(path: &Path, hold: Hold) -> Result<Self, Failure> {
        if !path.join(Study::RUNS_DIR).is_dir() {
            let cause = "is not a folder of results, which has a folder `runs` in it";
            return Err(Failure::input(path, cause));
        }
        Self::locked(path, hold)
    }

    /// A folder that the parent process holds.
    pub(super) fn inherit(path: &Path) -> Self {
        Self {
            path: path.to_owned(),
            lock: None,
        }
    }

    fn locked(path: &Path, hold: Hold) -> Result<Self, Failure> {
        Ok(Self {
            path: path.to_owned(),
            lock: Some(Lock::take(path, &path.join(Study::RUNS_DIR), hold)?),
        })
    }

    /// To be called before the first change.
    pub(super) fn keep(&mut self) {
        self.lock.iter_mut().for_each(Lock::keep);
    }

    /// A handle by which a child process keeps the folder locked.
    pub(super) fn lock_handle(&self) -> Option<File> {
        self.lock.as_ref()?.handle().ok()
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// The record of its scenario, plan and tables. The runs and the figures have their own.
    pub(crate) fn ledger(&self) -> Result<Ledger, Failure> {
        unrecorded::ledger_of_study(&self.path)
    }

    /// Where the run called `name` is, once it has finished.
    pub(super) fn run_dir(&self, name: &str) -> PathBuf {
        self.path.join(Study::RUNS_DIR).join(name)
    }

    /// Fails if the first finished run is in a format that this program cannot read.
    pub(crate) fn check_format(&self) -> Result<(), Failure> {
        let runs = entries(&self.path.join(Study::RUNS_DIR)).into_iter();
        let finished = runs.filter(|(name, _)| is_run_name(name) && self.has_run(name));
        if let Some((_, dir)) = finished.min() {
            RunInfo::read(&dir)?;
        }
        Ok(())
    }

    pub(super) fn has_run(&self, name: &str) -> bool {
        self.run_dir(name).join(RunInfo::FILE).exists()
    }

    /// A new, empty folder that is removed when dropped, or else by the next command.
    pub(super) fn scratch(&self) -> Result<tempfile::TempDir, Failure> {
        let partial = self.path.join(PARTIAL);
        let make = || fs::create_dir_all(&partial).and_then(|()| tempfile::tempdir_in(&partial));
        make().map_err(Failure::writing(&partial))
    }

    /// Removes the traces of unfinished runs. It needs sole charge.
    pub(super) fn clear_partial(&self) {
        let partial = self.path.join(PARTIAL);
        // What cannot be removed costs only room, and a folder that is not empty has to stay.
        for (_, scratch) in folders(&partial) {
            let runs = folders(&scratch).filter(|(name, _)| is_run_name(name));
            for (_, run) in runs {
                let files = entries(&run).into_iter().filter(|(name, _)| is_trace(name));
                files.for_each(|(_, file)| _ = fs::remove_file(file));
                let _ = fs::remove_dir(run);
            }
            let _ = fs::remove_dir(scratch);
        }
        let _ = fs::remove_dir(partial);
    }
}

/// A folder that holds someone else's results is not a study's, even if their names are free.
fn refuse_foreign_folder(path: &Path) -> Result<(), Failure> {
    if path.exists() && !path.is_dir() {
        let cause = "is not a folder; choose another --out";
        return Err(Failure::input(path, cause));
    }
    let is_recorded = Ledger::open(path)?.names().iter().any(|name| name == INDEX);
    let has_plan = path.join(INDEX).exists() || path.join(LOCK).exists();
    if is_recorded || (has_plan && scenario_file::is_marked(path)) {
        return Ok(());
    }
    let is_used = |name: &&str| match fs::read_dir(path.join(name)) {
        Ok(mut entries) => entries.next().is_some(),
        Err(_) => path.join(name).symlink_metadata().is_ok(),
    };
    let names = [SCENARIO, INDEX, PARTIAL, Study::RUNS_DIR].into_iter();
    match names.chain(FIGURES).chain(table_names()).find(is_used) {
        Some(name) => Err(Failure::input(
            path,
            format!("holds `{name}`, but is not overlaysim's folder; choose another --out"),
        )),
        None => Ok(()),
    }
}
