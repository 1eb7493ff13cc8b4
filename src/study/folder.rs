//! A results folder: who may change it, and where things are in it.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use overlaysim_traces::{Ledger, RunInfo, Study};

use super::lock::{Hold, LOCK, Lock};
use super::name::is_run_name;
use super::{Failure, scenario_file, tables, unrecorded};

pub(super) const SCENARIO: &str = "scenario.toml";
pub(super) const INDEX: &str = "plan.csv";
const FIGURES: [&str; 2] = ["report.html", "plots"];
/// Holds runs while they are written.
const PARTIAL: &str = ".partial";
/// The tables that a run may write.
const TRACES: &[&str] = &[
    "broadcasts",
    "debug",
    "deliveries",
    "flows",
    "items",
    "links",
    "messages",
    "metrics",
    "packets",
    "peers",
    "queries",
    "ranges",
    "run_metrics",
    "timeseries",
    "topology",
];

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

    /// Where a results folder at `path` has its scenario.
    pub(crate) fn scenario_file(path: &Path) -> PathBuf {
        path.join(SCENARIO)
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

/// The name and path of everything in `dir`, if that can be read.
pub(super) fn entries(dir: &Path) -> Vec<(String, PathBuf)> {
    let entries = fs::read_dir(dir).into_iter().flatten().flatten();
    let named = |entry: fs::DirEntry| (entry.file_name().to_string_lossy().into(), entry.path());
    entries.map(named).collect()
}

/// Whether `path` is a folder, and not a link to one.
pub(super) fn is_real_folder(path: &Path) -> bool {
    path.symlink_metadata().is_ok_and(|found| found.is_dir())
}

fn folders(dir: &Path) -> impl Iterator<Item = (String, PathBuf)> + use<> {
    let entries = entries(dir).into_iter();
    entries.filter(|(_, path)| is_real_folder(path))
}

/// Whether `name` is that of a peer's packet capture.
pub(super) fn is_capture(name: &str) -> bool {
    let peer = || name.strip_prefix("peer-")?.strip_suffix(".pcap");
    peer().is_some_and(|peer| peer.parse::<u32>().is_ok())
}

/// Whether a run writes a file called `name`.
fn is_trace(name: &str) -> bool {
    let name = name.strip_prefix(".overlaysim-writes-").unwrap_or(name);
    let is_table = |table| TRACES.contains(&table);
    name.strip_suffix(".csv").is_some_and(is_table)
        || is_capture(name)
        || [RunInfo::FILE, Ledger::FILE, "run.json.partial"].contains(&name)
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
    match names.chain(FIGURES).chain(tables::names()).find(is_used) {
        Some(name) => Err(Failure::input(
            path,
            format!("holds `{name}`, but is not overlaysim's folder; choose another --out"),
        )),
        None => Ok(()),
    }
}
