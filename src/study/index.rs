//! `plan.csv`: the runs that belong in a folder's tables, so that those need no scenario.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::path::PathBuf;

use overlaysim_input::{Column, InputError, Table, quoted, read_text};
use overlaysim_traces::{Run, Study};

use super::Failure;
use super::console::warn;
use super::folder::{Folder, INDEX};
use super::name::is_run_name;
use super::plan::Plan;

/// What a folder has of its plan.
#[derive(Debug)]
pub(crate) struct Gathered {
    /// The finished runs.
    pub(crate) study: Study,
    /// The names of the others.
    pub(crate) missing: Vec<String>,
}

pub(super) fn write(folder: &Folder, plan: &Plan) -> Result<(), Failure> {
    let mut text = "run,fingerprint\n".to_owned();
    for run in &plan.runs {
        writeln!(text, "{},{}", run.name, run.fingerprint).expect("a string takes any text");
    }
    folder.update(INDEX, text.as_bytes())
}

/// Each run's name and fingerprint.
pub(super) fn read(folder: &Folder) -> Result<Vec<(String, String)>, InputError> {
    let text = read_text(folder.path().join(INDEX))?;
    let columns = ["run", "fingerprint"].map(|name| Column::required(name, &[]));
    let mut table = Table::new(&text, &columns)?;
    let mut runs = Vec::new();
    while let Some(row) = table.next_row()? {
        let name = row.text("run")?;
        if !is_run_name(name) {
            return Err(row.error(format!("{} is not a run's name", quoted(name))));
        }
        runs.push((name.to_owned(), row.text("fingerprint")?.to_owned()));
    }
    Ok(runs)
}

/// Reads the finished runs with `read_run`, and writes the tables if there are any.
pub(crate) fn gather(
    folder: &Folder,
    read_run: fn(PathBuf) -> Result<Run, InputError>,
) -> Result<Gathered, Failure> {
    let (mut runs, mut missing) = (Vec::new(), Vec::new());
    for (name, fingerprint) in read(folder)? {
        if !folder.has_run(&name) {
            missing.push(name);
            continue;
        }
        let run = read_run(folder.run_dir(&name))?;
        if (&run.info.run, &run.info.fingerprint) != (&name, &fingerprint) {
            let cause = format!("is not the run that {INDEX} lists; it is of another scenario");
            return Err(Failure::input(&run.dir, cause));
        }
        runs.push(run);
    }
    let builds: BTreeSet<&str> = runs.iter().map(|run| &*run.info.program_version).collect();
    if builds.len() > 1 {
        let builds = Vec::from_iter(builds).join(", ");
        warn(&format!("the runs are of several builds: {builds}"));
    }
    let study = Study::new(runs);
    if !study.runs().is_empty() {
        study.write_tables(folder.path())?;
    }
    Ok(Gathered { study, missing })
}
