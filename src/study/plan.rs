//! The runs that a scenario asks for.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;

use overlaysim_input::InputError;
use overlaysim_protocols::Registry;
use overlaysim_traces::digest;

use super::contents::SCENARIO;
use super::fingerprint::{self, FileDigests, PROGRAM_VERSION};
use super::memory::{self, Extent, Limit};
use super::name::run_name;
use crate::scenario::{Case, Scenario};
use crate::settings::Settings;
use crate::simulation::{Inputs, run_seed};

/// The points whose inputs stay in memory. Those of further points are read again for each run.
const KEPT_INPUTS: usize = 8;

/// One run of a plan.
#[derive(Debug)]
pub(crate) struct PlannedRun {
    pub(crate) name: String,
    pub(crate) replication: u32,
    pub(crate) seed: u64,
    pub(super) fingerprint: String,
    /// Its place in the plan.
    pub(super) number: usize,
    case: usize,
}

/// A scenario with its runs, in the order of the tables.
pub(crate) struct Plan {
    pub(crate) scenario: Scenario,
    pub(crate) runs: Vec<PlannedRun>,
    /// The digest of each point's settings and files.
    digests: Vec<String>,
    /// The inputs of the first points that were read.
    inputs: BTreeMap<usize, Arc<Inputs>>,
    /// The extent of each point that was read.
    extents: BTreeMap<usize, Extent>,
}

impl Plan {
    /// Lists the runs. It takes the digests of the input files, but does not check their content.
    pub(crate) fn new(scenario: Scenario) -> Result<Self, InputError> {
        let mut files = FileDigests::default();
        let points = scenario.points.iter();
        let digests = points.map(|point| files.of_settings(&point.settings));
        let digests = digests.collect::<Result<Vec<_>, _>>()?;
        let mut runs = Vec::new();
        for (index, case) in scenario.cases.iter().enumerate() {
            let settings = &scenario.points[case.point].settings;
            let overlay = case.overlay.as_ref();
            let name = overlay.map(|overlay| overlay.name.as_str());
            for replication in 0..settings.replications {
                let seed = run_seed(settings.seed, replication);
                runs.push(PlannedRun {
                    name: run_name(name, &case.sweep, replication),
                    fingerprint: fingerprint::of_run(&digests[case.point], overlay, seed),
                    number: runs.len(),
                    case: index,
                    replication,
                    seed,
                });
            }
        }
        Ok(Self {
            scenario,
            runs,
            digests,
            inputs: BTreeMap::new(),
            extents: BTreeMap::new(),
        })
    }

    /// The plan of the study in `dir`, for a process that is to carry out the runs with these
    /// `numbers`. Fails unless it is the plan that had this [`stamp`](Self::stamp).
    pub(super) fn of_folder(
        dir: &Path,
        stamp: &str,
        numbers: &[usize],
        registry: &Registry,
    ) -> Result<Self, InputError> {
        let mut plan = Self::new(Scenario::open(&dir.join(SCENARIO), &[], registry)?)?;
        if plan.stamp() != stamp || numbers.iter().any(|&number| number >= plan.runs.len()) {
            let cause =
                "the scenario, an input file or the program has changed since the study began";
            return Err(InputError::new(dir, None, cause));
        }
        let points = numbers.iter().map(|&run| plan.case(&plan.runs[run]).point);
        for point in BTreeSet::from_iter(points) {
            plan.read_inputs(point)?;
        }
        Ok(plan)
    }

    /// What another process must find, lest it add runs to another study.
    pub(super) fn stamp(&self) -> String {
        let fingerprints = self.runs.iter().map(|run| run.fingerprint.as_str());
        digest((fingerprints.collect::<String>() + &PROGRAM_VERSION).as_bytes())
    }

    /// Each run's name and fingerprint.
    pub(super) fn index(&self) -> impl Iterator<Item = (&String, &String)> {
        self.runs.iter().map(|run| (&run.name, &run.fingerprint))
    }

    fn read_inputs(&mut self, point: usize) -> Result<Arc<Inputs>, InputError> {
        let inputs = Arc::new(self.scenario.load_inputs(point)?);
        let (routers, links) = inputs.underlay_size(&self.scenario.points[point].settings);
        let extent = Extent {
            routers,
            links,
            logged_objects: inputs.workload.logged_objects,
            logged_requests: inputs.workload.logged_requests,
        };
        self.extents.insert(point, extent);
        if self.inputs.len() < KEPT_INPUTS {
            self.inputs.insert(point, Arc::clone(&inputs));
        }
        Ok(inputs)
    }

    /// Reads and checks the input files at every point, and returns each warning once.
    pub(crate) fn check_inputs(&mut self) -> Result<Vec<String>, InputError> {
        let (mut warnings, limit) = (self.scenario.warnings(), Limit::here());
        for point in 0..self.scenario.points.len() {
            let inputs = self.read_inputs(point)?;
            warnings.extend(inputs.warnings());
            let settings = &self.scenario.points[point].settings;
            // A point whose very underlay is too large is reported with its runs.
            if memory::of_underlay(settings, self.extents[&point]) <= limit.bytes {
                let checked = inputs.check_names(settings);
                checked.map_err(|error| self.scenario.blame(point, error))?;
            }
        }
        let mut seen = BTreeSet::new();
        warnings.retain(|warning| seen.insert(warning.clone()));
        Ok(warnings)
    }

    /// The run called `name`.
    pub(crate) fn run_named(&self, name: &str) -> Result<&PlannedRun, InputError> {
        let found = self.runs.iter().find(|run| run.name == name);
        let cause = "is not a run of this scenario; the command `check` lists them";
        found.ok_or_else(|| InputError::new(name, None, cause))
    }

    pub(crate) fn case(&self, run: &PlannedRun) -> &Case {
        &self.scenario.cases[run.case]
    }

    pub(super) fn settings(&self, run: &PlannedRun) -> &Settings {
        &self.scenario.points[self.case(run).point].settings
    }

    pub(super) fn inputs(&self, run: &PlannedRun) -> Result<Arc<Inputs>, String> {
        let point = self.case(run).point;
        if let Some(kept) = self.inputs.get(&point) {
            return Ok(Arc::clone(kept));
        }
        let describe = |error: InputError| error.to_string();
        let inputs = self.scenario.load_inputs(point).map_err(describe)?;
        let digest = FileDigests::default().of_settings(self.settings(run));
        match digest.map_err(describe)? == self.digests[point] {
            true => Ok(Arc::new(inputs)),
            false => Err("an input file has changed since the command began".to_owned()),
        }
    }

    /// The bytes of memory that `run` is expected to need. Its inputs must have been read.
    pub(crate) fn memory(&self, run: &PlannedRun) -> u64 {
        let case = self.case(run);
        let overlay = case.overlay.as_ref().map(|overlay| &overlay.configured);
        memory::estimate(self.settings(run), overlay, self.extents[&case.point])
    }

    /// A guess at how long `run` takes, compared with others.
    pub(super) fn weight(&self, run: &PlannedRun) -> u128 {
        let settings = self.settings(run);
        u128::from(settings.peers.count) * u128::from(settings.duration.picos())
    }
}
