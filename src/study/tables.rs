//! Gathering the finished runs into a results folder's tables.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use overlaysim_input::InputError;
use overlaysim_plots::Summary;
use overlaysim_traces::{Ledger, Run, Study};

use super::console::warn;
use super::contents::{INDEX, table_names};
use super::folder::Folder;
use super::{Failure, index, unrecorded};

/// The closing table for LaTeX. Users restyle it, so an edited one never stands in a command's way.
pub(crate) const LATEX: &str = "summary.tex";

/// What a folder has of its plan.
#[derive(Debug)]
pub(crate) struct Gathered {
    /// The finished runs.
    pub(crate) study: Study,
    /// The names of the others.
    pub(crate) missing: Vec<String>,
}

/// Whether the tables have been written, and none has gone since.
pub(crate) fn are_present(folder: &Folder) -> Result<bool, Failure> {
    let recorded = folder.ledger()?.names();
    let mut names = table_names().into_iter().enumerate();
    Ok(names.all(|(place, name)| {
        let is_due = place == 0 || recorded.iter().any(|recorded| recorded == name);
        !is_due || folder.path().join(name).exists()
    }))
}

/// Reads the finished runs with `read_run`, and writes the tables if there are any.
pub(crate) fn gather(
    folder: &Folder,
    read_run: fn(PathBuf) -> Result<Run, InputError>,
) -> Result<Gathered, Failure> {
    let (mut runs, mut missing) = (Vec::new(), Vec::new());
    for (name, fingerprint) in index::read(&folder.path().join(INDEX))? {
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
        write(folder, &mut folder.ledger()?, &study)?;
    }
    Ok(Gathered { study, missing })
}

/// An edited table may stay while the numbers that it began with hold. After that it would pass
/// for the new ones, so nothing is written.
fn write(folder: &Folder, ledger: &mut Ledger, study: &Study) -> Result<(), Failure> {
    let tables = study.tables();
    let tables = Vec::from_iter(tables.iter().map(|(name, bytes)| (*name, &**bytes)));
    for &(name, bytes) in &tables {
        let path = folder.path().join(name);
        if let Some(objection) = ledger.standing(name).objection()
            && !ledger.wrote(name, bytes)
            && !fs::read(&path).is_ok_and(|present| present == bytes)
        {
            return Err(Failure::in_the_way(path, objection));
        }
    }
    write_beside_edits(folder.path(), ledger, &tables)?;
    for (name, bytes) in tables {
        unrecorded::clear_half_written(&folder.path().join(name), bytes);
    }
    write_latex(folder, ledger, study)
}

pub(crate) fn write_latex(
    folder: &Folder,
    ledger: &mut Ledger,
    study: &Study,
) -> Result<(), Failure> {
    let text = Summary::titled(study).latex(&study.cautions_in_brief());
    write_beside_edits(folder.path(), ledger, &[(LATEX, text.as_bytes())])
}

/// Writes `files`, and warns of each that is left out because the user has one of that name.
pub(crate) fn write_beside_edits(
    dir: &Path,
    ledger: &mut Ledger,
    files: &[(&str, &[u8])],
) -> Result<(), Failure> {
    for (name, objection) in ledger.write(files)? {
        warn(&format!(
            "{} {objection}, so it is left as it is; move it to have it written again",
            dir.join(name).display()
        ));
    }
    Ok(())
}
