//! A results folder: who may change it, and what in it is overlaysim's.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use overlaysim_traces::{RunInfo, Study, write_atomically};

use super::Failure;
use super::console::warn;
use super::name::is_run_name;

const SCENARIO: &str = "scenario.toml";
/// Marks `scenario.toml`, and with it the folder, as written by this program.
const HEADER: &str =
    "# Written by overlaysim: the scenario of this folder, every value resolved.\n";
pub(super) const INDEX: &str = "plan.csv";
const TABLES: [&str; 3] = ["runs.csv", "summary.csv", "comparison.csv"];
const REPORT: &str = "report.html";
const PLOTS: &str = "plots";
const LOCK: &str = ".lock";
/// Holds runs while they are written, and while they are removed.
const PARTIAL: &str = ".partial";

/// A results folder, locked for as long as this lives.
#[derive(Debug)]
pub(crate) struct Folder {
    path: PathBuf,
    _lock: File,
}

impl Folder {
    /// Takes sole charge of the folder at `path`, which is made if it is missing.
    pub(super) fn create(path: &Path) -> Result<Self, Failure> {
        refuse_foreign_files(path)?;
        let runs = path.join(Study::RUNS_DIR);
        fs::create_dir_all(&runs).map_err(Failure::writing(&runs))?;
        let folder = Self::open(path)?;
        folder.clear_partial()?;
        Ok(folder)
    }

    /// Takes sole charge of a folder of results.
    pub(crate) fn open(path: &Path) -> Result<Self, Failure> {
        Self::locked(path, File::try_lock)
    }

    /// Joins other commands that only add runs, once no command has sole charge.
    pub(super) fn share(path: &Path) -> Result<Self, Failure> {
        Self::locked(path, |file| file.lock_shared().map_err(TryLockError::Error))
    }

    /// Takes sole charge once the folder is free.
    pub(super) fn wait_for(path: &Path) -> Result<Self, Failure> {
        Self::locked(path, |file| file.lock().map_err(TryLockError::Error))
    }

    fn locked(path: &Path, lock: fn(&File) -> Result<(), TryLockError>) -> Result<Self, Failure> {
        if !path.join(Study::RUNS_DIR).is_dir() {
            let cause = "is not a folder of results, which has a folder `runs` in it";
            return Err(Failure::input(path, cause));
        }
        let name = path.join(LOCK);
        let mut options = File::options();
        options.read(true).append(true).create(true);
        let file = options.open(&name).map_err(Failure::writing(&name))?;
        let shown = path.display();
        match lock(&file) {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => {
                let cause = format!("{shown} is in use by another command; wait for that to end");
                return Err(Failure::Other(cause));
            }
            Err(TryLockError::Error(error)) => warn(&format!(
                "{shown} cannot be locked ({error}); aim only one command at it at a time"
            )),
        }
        Ok(Self {
            path: path.to_owned(),
            _lock: file,
        })
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// Where a results folder at `path` has its scenario.
    pub(crate) fn scenario_file(path: &Path) -> PathBuf {
        path.join(SCENARIO)
    }

    /// Where the run called `name` is, once it has finished.
    pub(super) fn run_dir(&self, name: &str) -> PathBuf {
        self.path.join(Study::RUNS_DIR).join(name)
    }

    /// The names of the finished runs, sorted.
    pub(super) fn finished(&self) -> Result<Vec<String>, Failure> {
        let runs = self.path.join(Study::RUNS_DIR);
        let fail = |error| Failure::input(&runs, format!("cannot be read: {error}"));
        let mut names = Vec::new();
        for entry in fs::read_dir(&runs).map_err(fail)? {
            let name = entry.map_err(fail)?.file_name().into_string().ok();
            names.extend(name.filter(|name| is_run_name(name) && self.has_run(name)));
        }
        names.sort();
        Ok(names)
    }

    /// Fails if the first finished run is in a format that this program cannot read.
    pub(crate) fn check_format(&self) -> Result<(), Failure> {
        if let Some(name) = self.finished()?.first() {
            RunInfo::read(&self.run_dir(name))?;
        }
        Ok(())
    }

    pub(super) fn has_run(&self, name: &str) -> bool {
        self.run_dir(name).join(RunInfo::FILE).exists()
    }

    pub(crate) fn has_tables(&self) -> bool {
        TABLES.iter().all(|table| self.path.join(table).exists())
    }

    pub(super) fn has_report(&self) -> bool {
        self.path.join(REPORT).exists()
    }

    /// A new, empty folder that is removed when dropped, or else by the next command.
    pub(super) fn scratch(&self) -> Result<tempfile::TempDir, Failure> {
        let partial = self.path.join(PARTIAL);
        let make = || fs::create_dir_all(&partial).and_then(|()| tempfile::tempdir_in(&partial));
        make().map_err(Failure::writing(&partial))
    }

    /// Removes what unfinished runs left. It needs sole charge.
    pub(super) fn clear_partial(&self) -> Result<(), Failure> {
        let partial = self.path.join(PARTIAL);
        unless_missing(fs::remove_dir_all(&partial)).map_err(Failure::writing(&partial))
    }

    /// Writes `scenario.toml`, unless it has this `text` already.
    pub(super) fn write_scenario(&self, text: &str) -> Result<(), Failure> {
        self.update(SCENARIO, format!("{HEADER}\n{text}").as_bytes())
    }

    /// Gives the file `name` this content. The tables and figures of other content go first.
    pub(super) fn update(&self, name: &str, content: &[u8]) -> Result<(), Failure> {
        let path = self.path.join(name);
        match fs::read(&path) {
            Ok(old) if old == content => return Ok(()),
            Ok(_) => self.remove_summaries()?,
            Err(_) => {}
        }
        Ok(write_atomically(&path, content)?)
    }

    /// Removes the tables, the figures and the report, all of which can be made again.
    pub(super) fn remove_summaries(&self) -> Result<(), Failure> {
        for path in TABLES.map(|table| self.path.join(table)) {
            unless_missing(fs::remove_file(&path)).map_err(Failure::writing(&path))?;
        }
        Ok(overlaysim_plots::erase(&self.path)?)
    }

    /// Removes every finished run, each at a stroke, so that none is ever left in part.
    pub(super) fn remove_runs(&self) -> Result<(), Failure> {
        self.remove_summaries()?;
        for name in self.finished()? {
            let (dir, bin) = (self.run_dir(&name), self.scratch()?);
            fs::rename(&dir, bin.path().join(name)).map_err(Failure::writing(&dir))?;
        }
        Ok(())
    }
}

fn unless_missing(result: io::Result<()>) -> io::Result<()> {
    result.or_else(|error| match error.kind() {
        ErrorKind::NotFound => Ok(()),
        _ => Err(error),
    })
}

/// Not even `--force` replaces a file that someone else wrote.
fn refuse_foreign_files(path: &Path) -> Result<(), Failure> {
    if path.exists() && !path.is_dir() {
        let cause = "is not a folder; choose another --out";
        return Err(Failure::input(path, cause));
    }
    let scenario = fs::read(path.join(SCENARIO));
    let is_marked = scenario.is_ok_and(|text| text.starts_with(HEADER.trim_end().as_bytes()));
    if is_marked && (path.join(INDEX).exists() || path.join(LOCK).exists()) {
        return Ok(());
    }
    let is_used = |name: &&str| match fs::read_dir(path.join(name)) {
        Ok(mut entries) => entries.next().is_some(),
        Err(_) => path.join(name).exists(),
    };
    let names = [SCENARIO, INDEX, REPORT, PARTIAL, Study::RUNS_DIR, PLOTS];
    match names.into_iter().chain(TABLES).find(is_used) {
        Some(name) => Err(Failure::input(
            path,
            format!("holds `{name}`, but is not overlaysim's folder; choose another --out"),
        )),
        None => Ok(()),
    }
}
