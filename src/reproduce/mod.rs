//! Published experiments, run again.
//!
//! A [`Paper`] is a set of ordinary studies, and a function that reads their results and sets them
//! beside the paper's claims. Every verdict is computed by the one rule in [`claim`].

mod chord;
mod claim;
mod dks;
mod findings;
mod gossipsub;
mod magicsquare;
mod pastry;
mod results;
mod rosary;

use std::path::PathBuf;

use overlaysim_input::{InputError, Text};
use overlaysim_protocols::Registry;

pub(crate) use self::claim::percent;
pub(crate) use self::findings::Findings;
use self::results::Results;
use crate::scenario::{BuiltIn, Override, Scenario};
use crate::study::console::{note, warn};
use crate::study::{self, Failure, Options, Plan};

/// A publication whose experiments can be run again.
pub(crate) struct Paper {
    /// Its name on the command line.
    pub(crate) name: &'static str,
    /// One line: what it is, and when it appeared.
    pub(crate) title: &'static str,
    experiments: Vec<Experiment>,
    /// Must cope with either [`Scale`], so it takes swept values from the results.
    assess: fn(&Results) -> Result<Findings, InputError>,
}

/// One study of a paper.
struct Experiment {
    /// The name of its folder.
    name: &'static str,
    scenario: String,
    /// The changes to `scenario` at either scale, as `--set` takes them.
    always: Vec<String>,
    /// The further changes of the quick version.
    quick: Vec<String>,
}

/// Whether experiments are as large as the paper's, or just large enough to test the machinery.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Scale {
    Full,
    Quick,
}

impl Scale {
    fn name(self) -> &'static str {
        match self {
            Self::Full => "full",
            Self::Quick => "quick",
        }
    }

    pub(crate) fn caveat(self) -> Option<&'static str> {
        let caveat = "This is the quick version. It is too small to say anything about the paper.";
        (self == Self::Quick).then_some(caveat)
    }
}

impl Experiment {
    /// An experiment whose `scenario` is given as TOML.
    fn new(name: &'static str, scenario: impl Into<String>) -> Self {
        Self {
            name,
            scenario: scenario.into(),
            always: Vec::new(),
            quick: Vec::new(),
        }
    }

    /// An experiment that is the built-in `scenario`.
    fn built_in(name: &'static str, scenario: &str) -> Self {
        let built_in = BuiltIn::named(scenario).expect("the scenario is built in");
        Self::new(name, built_in.text)
    }

    /// Changes keys as `--set` does, such as `peers.count=100` or `sweep.peers.count=[50, 100]`.
    #[must_use]
    fn set(mut self, changes: &[&str]) -> Self {
        self.always.extend(changes.iter().map(|&text| text.into()));
        self
    }

    /// Changes keys in the quick version only.
    #[must_use]
    fn quick(mut self, changes: &[&str]) -> Self {
        self.quick.extend(changes.iter().map(|&text| text.into()));
        self
    }

    fn changes(&self, scale: Scale) -> Vec<&str> {
        let quick = self.quick.iter().filter(|_| scale == Scale::Quick);
        let changes = self.always.iter().chain(quick);
        changes.map(String::as_str).collect()
    }

    fn plan(&self, scale: Scale, registry: &Registry) -> Result<Plan, InputError> {
        let overrides = self.changes(scale).into_iter().map(Override::parse);
        let overrides = overrides.collect::<Result<Vec<_>, _>>()?;
        let text = Text::decode(self.name, self.scenario.clone().into())?;
        let mut plan = Plan::new(Scenario::read(text, &overrides, registry)?)?;
        plan.check_inputs()?.iter().for_each(|text| warn(text));
        Ok(plan)
    }
}

/// Every paper.
pub(crate) fn papers() -> Vec<Paper> {
    let families = [
        rosary::papers,
        pastry::papers,
        chord::papers,
        dks::papers,
        magicsquare::papers,
        gossipsub::papers,
    ];
    families.into_iter().flat_map(|family| family()).collect()
}

/// A paper's experiments, planned and found acceptable to their folders. Nothing has changed yet.
pub(crate) struct Undertaking<'a> {
    pub(crate) paper: &'a Paper,
    pub(crate) dir: PathBuf,
    scale: Scale,
    plans: Vec<(&'static str, Plan)>,
}

impl<'a> Undertaking<'a> {
    pub(crate) fn new(
        paper: &'a Paper,
        scale: Scale,
        dir: PathBuf,
        options: &Options,
        registry: &Registry,
    ) -> Result<Self, Failure> {
        findings::refuse_foreign_files(paper, &dir)?;
        let mut plans = Vec::new();
        for experiment in &paper.experiments {
            let plan = experiment.plan(scale, registry)?;
            study::vet(&plan, &dir.join(experiment.name), options, registry)?;
            plans.push((experiment.name, plan));
        }
        Ok(Self {
            paper,
            dir,
            scale,
            plans,
        })
    }

    /// Carries out what the folder lacks of the experiments, and writes the claims and the report.
    pub(crate) fn carry_out(
        &self,
        options: &Options,
        registry: &Registry,
    ) -> Result<Findings, Failure> {
        let (mut studies, mut complete) = (Vec::new(), Ok(()));
        for (name, plan) in &self.plans {
            if !options.quiet {
                note(&format!("{}: {name}", self.paper.name));
            }
            let dir = self.dir.join(name);
            let gathered = study::conduct(plan, &dir, options, registry)?;
            complete = complete.and(gathered.require_all(&dir));
            studies.push((*name, gathered.study));
        }
        complete?;
        let results = Results { studies };
        let mut findings = (self.paper.assess)(&results)?;
        findings.add_cautions(&results);
        findings.write(self.paper, self.scale, &self.dir)?;
        Ok(findings)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_experiment_is_valid_at_both_scales() {
        let registry = Registry::default();
        for paper in papers() {
            for experiment in &paper.experiments {
                for scale in [Scale::Full, Scale::Quick] {
                    let error = experiment.plan(scale, &registry).err();
                    assert_eq!(error, None, "{}: {}", paper.name, experiment.name);
                }
            }
        }
    }
}
