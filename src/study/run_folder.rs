//! One run's folder, in which users keep files too. It holds a run while it holds `run.json`,
//! which therefore comes last and goes first.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use overlaysim_traces::{Ledger, RunInfo, Standing};
use serde_json::{Map, Value};

use super::contents::{entries, is_real_folder};
use super::{Failure, unrecorded};

/// The traces that nearly every run has. If a file of the user's had one of these names, the next
/// run would learn only at its end that it cannot be installed.
const USUAL_TRACES: [&str; 7] = [
    "links.csv",
    "messages.csv",
    "metrics.csv",
    "peers.csv",
    "queries.csv",
    "run_metrics.csv",
    "timeseries.csv",
];

/// Records the traces in `partial`, adds `run.json`, and moves the run to `whole`.
pub(super) fn install(partial: &Path, whole: &Path, info: &RunInfo) -> Result<(), Failure> {
    let mut traces = Ledger::open(partial)?;
    for (name, _) in entries(partial) {
        traces.adopt(&name);
    }
    traces.save()?;
    info.write(partial)?;
    let Err(error) = fs::rename(partial, whole) else {
        return Ok(());
    };
    let file = whole.join(RunInfo::FILE);
    if file.exists() {
        // A batch system may start a task twice, and both give the same bytes.
        return Ok(());
    }
    let mut ledger = Ledger::open(whole)?;
    if !ledger.exists() {
        return Err(Failure::writing(whole)(error));
    }
    // The user's files have kept the folder of a discarded run.
    ledger.take_over(&traces)?;
    fs::rename(partial.join(RunInfo::FILE), &file).map_err(Failure::writing(&file))
}

/// Fails unless a run could be installed in `dir`, which holds none.
pub(super) fn require_free(dir: &Path) -> Result<(), Failure> {
    let is_free = match is_real_folder(dir) {
        true => entries(dir).is_empty() || Ledger::open(dir)?.exists(),
        false => dir.symlink_metadata().is_err(),
    };
    if !is_free || dir.join(RunInfo::FILE).is_symlink() {
        let cause = "is in the way of a run, but has no run.json; move it or remove it";
        return Err(Failure::input(dir, cause));
    }
    require_unchanged(dir, &mut Ledger::open(dir)?)
}

/// Fails if the `run.json` in `dir` says more than `info`, which was read from it.
pub(super) fn require_plain_info(dir: &Path, info: &RunInfo) -> Result<(), Failure> {
    let file = dir.join(RunInfo::FILE);
    let text = fs::read(&file).unwrap_or_default();
    let fields: Map<String, Value> = serde_json::from_slice(&text).unwrap_or_default();
    let known = serde_json::to_value(info).expect("every key is a text");
    let is_known = |key: &String| key == "format_version" || known.get(key).is_some();
    match fields.keys().all(is_known) && !file.is_symlink() {
        true => Ok(()),
        false => Failure::unless_replaceable(&file, Standing::Changed),
    }
}

fn require_unchanged(dir: &Path, ledger: &mut Ledger) -> Result<(), Failure> {
    let mut names = (ledger.names().into_iter()).chain(USUAL_TRACES.map(String::from));
    names.try_for_each(|name| Failure::unless_replaceable(&dir.join(&name), ledger.standing(&name)))
}

/// A run, or what is left of one, whose files have been checked and may go.
#[derive(Debug)]
pub(super) struct Discard {
    dir: PathBuf,
    ledger: Ledger,
}

impl Discard {
    /// Fails if a trace in `dir` has been edited, or is one of the scenario's `inputs`.
    pub(super) fn check(dir: PathBuf, inputs: &BTreeSet<PathBuf>) -> Result<Self, Failure> {
        let mut ledger = unrecorded::ledger_of_run(&dir)?;
        require_unchanged(&dir, &mut ledger)?;
        let real = dir.canonicalize().map_err(Failure::writing(&dir))?;
        let mut names = ledger.names().into_iter();
        match names.find(|name| inputs.contains(&real.join(name))) {
            Some(name) => Err(Failure::in_the_way(
                dir.join(name),
                "is an input of the scenario",
            )),
            None => Ok(Self { dir, ledger }),
        }
    }

    /// Removes the run's own files. The folder and its record stay if anything else is there.
    pub(super) fn carry_out(mut self) -> Result<(), Failure> {
        if !self.ledger.exists() {
            self.ledger.save()?;
        }
        let file = self.dir.join(RunInfo::FILE);
        if file.exists() {
            fs::remove_file(&file).map_err(Failure::writing(&file))?;
        }
        self.ledger.remove(&self.ledger.names())?;
        if entries(&self.dir).len() == 1 {
            self.ledger.dissolve()?;
        }
        Ok(())
    }
}
