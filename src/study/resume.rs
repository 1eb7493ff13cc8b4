//! Making a folder a plan's: which of its runs are kept, and which discarded.
//!
//! Every reason to refuse is found first, so that a command that is refused changes nothing.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::PathBuf;

use overlaysim_protocols::Registry;
use overlaysim_traces::{Ledger, RunInfo};

use super::console::{counted, warn};
use super::contents::{INDEX, SCENARIO, is_real_folder, table_names};
use super::fingerprint::PROGRAM_VERSION;
use super::folder::Folder;
use super::plan::{Plan, PlannedRun};
use super::run_folder::{self, Discard};
use super::{Failure, Options, index, scenario_file, tables};

const REMEDY: &str = "choose another --out, or add --force to discard the folder's results";
/// The finished runs of earlier plans, which `--force` thereby tells from the user's copies.
const EARLIER: &str = ".earlier-runs";

/// The changes that make a folder a plan's.
pub(super) struct Adoption<'p> {
    /// The runs that the folder then lacks.
    pub(super) missing: Vec<&'p PlannedRun>,
    ledger: Ledger,
    discards: Vec<Discard>,
    /// The kept runs whose swept keys have changed places.
    relabelled: Vec<RunInfo>,
    /// The finished runs that stay though the plan does not have them, with their fingerprints.
    outside: BTreeMap<String, String>,
    files: Vec<(&'static str, String)>,
    outdates_tables: bool,
}

impl<'p> Adoption<'p> {
    /// Finds the changes, or a reason to refuse. It changes nothing.
    pub(super) fn prepare(
        folder: &Folder,
        plan: &'p Plan,
        options: &Options,
        registry: &Registry,
    ) -> Result<Self, Failure> {
        let mut adoption = Self {
            missing: Vec::new(),
            ledger: folder.ledger()?,
            discards: Vec::new(),
            relabelled: Vec::new(),
            outside: BTreeMap::new(),
            files: Vec::new(),
            outdates_tables: options.force,
        };
        let mut missing = plan.runs.iter().filter(|run| !folder.has_run(&run.name));
        missing.try_for_each(|run| run_folder::require_free(&folder.run_dir(&run.name)))?;
        match options.force {
            true => adoption.discard_runs(folder, plan)?,
            false => adoption.reuse_runs(folder, plan, options)?,
        }
        adoption.update_files(folder, plan, registry)?;
        adoption.outdates_tables |= adoption.missing.iter().any(|run| options.wants(&run.name));
        if adoption.outdates_tables {
            let mut names = table_names().into_iter();
            names.try_for_each(|name| adoption.require_ours(folder, name))?;
        }
        Ok(adoption)
    }

    /// Makes the changes.
    pub(super) fn commit(mut self, folder: &mut Folder) -> Result<(), Failure> {
        folder.keep();
        folder.clear_partial();
        if self.outdates_tables {
            self.ledger.remove(&table_names())?;
            self.ledger.remove(&[tables::LATEX])?;
            overlaysim_plots::erase(folder.path())?;
        }
        self.discards.into_iter().try_for_each(Discard::carry_out)?;
        for info in self.relabelled {
            info.write(&folder.run_dir(&info.run))?;
        }
        if !self.files.is_empty() {
            let files = self
                .files
                .iter()
                .map(|(name, text)| (*name, text.as_bytes()));
            if let Some((name, objection)) = self.ledger.write(&Vec::from_iter(files))?.first() {
                return Err(Failure::in_the_way(folder.path().join(name), objection));
            }
        }
        match self.outside.len() {
            0 => self.ledger.remove(&[EARLIER])?,
            count => warn(&format!(
                "{}: {} outside this scenario will be kept, but left out of the tables",
                folder.path().display(),
                counted(count, "finished run"),
            )),
        }
        Ok(())
    }

    fn require_ours(&mut self, folder: &Folder, name: &str) -> Result<(), Failure> {
        Failure::unless_replaceable(&folder.path().join(name), self.ledger.standing(name))
    }

    /// The fingerprint of each run that was ever planned here and may still be there.
    fn known_runs(&mut self, folder: &Folder) -> Result<BTreeMap<String, String>, Failure> {
        let mut known = BTreeMap::new();
        for name in [EARLIER, INDEX] {
            let path = folder.path().join(name);
            if path.exists() {
                self.require_ours(folder, name)?;
                known.extend(index::read(&path)?);
            }
        }
        Ok(known)
    }

    fn discard_runs(&mut self, folder: &Folder, plan: &'p Plan) -> Result<(), Failure> {
        self.missing = plan.runs.iter().collect();
        let known = self.known_runs(folder)?;
        let planned: BTreeMap<&String, &String> = plan.index().collect();
        let inputs = plan.scenario.points.iter().flat_map(|point| point.paths());
        let inputs: BTreeSet<PathBuf> = inputs.flat_map(fs::canonicalize).collect();
        for name in BTreeSet::from_iter(known.keys().chain(planned.keys().copied())) {
            let dir = folder.run_dir(name);
            let is_ours = if folder.has_run(name) {
                let info = RunInfo::read(&dir)?;
                run_folder::require_plain_info(&dir, &info)?;
                let expected = [known.get(name), planned.get(name).copied()];
                let is_expected = known.is_empty() || expected.contains(&Some(&info.fingerprint));
                info.run == *name && is_expected
            } else {
                dir.join(Ledger::FILE).exists()
            };
            if is_ours && is_real_folder(&dir) {
                self.discards.push(Discard::check(dir, &inputs)?);
            } else if planned.contains_key(name) && folder.has_run(name) {
                return Err(in_the_way_of_a_run(dir));
            }
        }
        Ok(())
    }

    fn reuse_runs(
        &mut self,
        folder: &Folder,
        plan: &'p Plan,
        options: &Options,
    ) -> Result<(), Failure> {
        for run in &plan.runs {
            if !folder.has_run(&run.name) {
                self.missing.push(run);
                continue;
            }
            let mut info = matching_info(folder, run, options)?;
            // The swept keys may have changed places, and the tables group runs by the whole list.
            if info.sweep != plan.case(run).sweep {
                run_folder::require_plain_info(&folder.run_dir(&run.name), &info)?;
                info.sweep.clone_from(&plan.case(run).sweep);
                self.relabelled.push(info);
            }
        }
        self.outside = self.known_runs(folder)?;
        plan.runs
            .iter()
            .for_each(|run| _ = self.outside.remove(&run.name));
        self.outside.retain(|name, _| folder.has_run(name));
        if !self.outside.is_empty() && self.missing.len() == plan.runs.len() {
            let cause = format!("holds the results of another scenario; {REMEDY}");
            return Err(Failure::input(folder.path(), cause));
        }
        Ok(())
    }

    fn update_files(
        &mut self,
        folder: &Folder,
        plan: &Plan,
        registry: &Registry,
    ) -> Result<(), Failure> {
        let mut files = Vec::new();
        if !self.outside.is_empty() {
            files.push((EARLIER, index::text(self.outside.iter())));
        }
        match self.ledger.standing(SCENARIO).objection() {
            None => files.push((SCENARIO, scenario_file::text(plan))),
            Some(_) if scenario_file::says_the_same(folder.path(), plan, registry) => {}
            Some(objection) => {
                let cause = format!(
                    "{objection}, and differs from the scenario being run; \
                     make the change in it and run that file itself, without --set or --seed, \
                     or move it"
                );
                return Err(Failure::input(folder.path().join(SCENARIO), cause));
            }
        }
        files.push((INDEX, index::text(plan.index())));
        for (name, text) in files {
            let present = fs::read(folder.path().join(name)).ok();
            if present.as_deref() != Some(text.as_bytes()) {
                self.require_ours(folder, name)?;
                self.outdates_tables |= present.is_some();
                self.files.push((name, text));
            }
        }
        Ok(())
    }
}

fn in_the_way_of_a_run(dir: PathBuf) -> Failure {
    let cause = "is in the way of a run, but is a copy or a link; move it or remove it";
    Failure::input(dir, cause)
}

fn matching_info(folder: &Folder, run: &PlannedRun, options: &Options) -> Result<RunInfo, Failure> {
    let dir = folder.run_dir(&run.name);
    let info = RunInfo::read(&dir)?;
    let (theirs, ours) = (&info.program_version, &*PROGRAM_VERSION);
    let cause = if info.run != run.name {
        return Err(in_the_way_of_a_run(dir));
    } else if info.fingerprint != run.fingerprint {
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
