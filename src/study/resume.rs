//! Deciding which of a folder's finished runs belong to a plan.

use std::collections::BTreeMap;

use overlaysim_traces::RunInfo;

use super::console::{counted, warn};
use super::fingerprint::PROGRAM_VERSION;
use super::folder::Folder;
use super::plan::{Plan, PlannedRun};
use super::{Failure, Options, index};

const REMEDY: &str = "choose another --out, or add --force to discard the folder's results";

/// Makes `folder` the plan's, and returns the runs that it still lacks.
pub(super) fn adopt<'p>(
    folder: &Folder,
    plan: &'p Plan,
    options: &Options,
) -> Result<Vec<&'p PlannedRun>, Failure> {
    refuse_occupied_names(folder, plan)?;
    match options.force {
        true => folder.remove_runs()?,
        false => reuse_finished(folder, plan, options)?,
    }
    folder.write_scenario(&plan.scenario.resolved_text())?;
    index::write(folder, plan)?;
    let runs = plan.runs.iter();
    Ok(runs.filter(|run| !folder.has_run(&run.name)).collect())
}

/// A run could not take its name at the end, and what is in the way may not be overlaysim's.
fn refuse_occupied_names(folder: &Folder, plan: &Plan) -> Result<(), Failure> {
    let missing = plan.runs.iter().filter(|run| !folder.has_run(&run.name));
    let mut dirs = missing.map(|run| folder.run_dir(&run.name));
    let cause = "is in the way of a run, but has no run.json; move it or remove it";
    match dirs.find(|dir| dir.exists()) {
        Some(dir) => Err(Failure::input(dir, cause)),
        None => Ok(()),
    }
}

fn reuse_finished(folder: &Folder, plan: &Plan, options: &Options) -> Result<(), Failure> {
    let planned: BTreeMap<&str, &PlannedRun> =
        plan.runs.iter().map(|run| (&*run.name, run)).collect();
    let (mut reused, mut others) = (Vec::new(), 0);
    for name in folder.finished()? {
        match planned.get(name.as_str()) {
            Some(run) => reused.push((run, matching_info(folder, run, options)?)),
            None => others += 1,
        }
    }
    if others > 0 && reused.is_empty() {
        let cause = format!("holds the results of another scenario; {REMEDY}");
        return Err(Failure::input(folder.path(), cause));
    }
    if others > 0 {
        warn(&format!(
            "{}: {} outside this scenario will be kept, but left out of the tables",
            folder.path().display(),
            counted(others, "finished run"),
        ));
    }
    for (run, mut info) in reused {
        // The swept keys may have changed places, and the tables group runs by the whole list.
        if info.sweep != plan.case(run).sweep {
            info.sweep.clone_from(&plan.case(run).sweep);
            info.write(&folder.run_dir(&run.name))?;
        }
    }
    Ok(())
}

fn matching_info(folder: &Folder, run: &PlannedRun, options: &Options) -> Result<RunInfo, Failure> {
    let dir = folder.run_dir(&run.name);
    let info = RunInfo::read(&dir)?;
    let (theirs, ours) = (&info.program_version, &*PROGRAM_VERSION);
    let cause = if info.fingerprint != run.fingerprint {
        let or_keys = match theirs == ours {
            true => "",
            false => ", or by a build with other keys or defaults",
        };
        format!("was run with other settings or input files{or_keys}; {REMEDY}")
    } else if theirs != ours && !options.mix_builds {
        format!(
            "was run by another build of the program ({theirs}; this is {ours}); {REMEDY}, \
             or --mix-builds if both builds simulate the same"
        )
    } else {
        return Ok(info);
    };
    Err(Failure::input(dir, cause))
}
