//! The files that a scenario names, read and checked once for all of its runs.

use std::sync::Arc;

use overlaysim_input::InputError;
use overlaysim_protocols::WorkloadKind;
use overlaysim_underlay::{Blueprint, Routes};
use overlaysim_units::Invalid;

use super::flows::FlowFile;
use super::population::SERVERS;
use super::{faults, run_seed};
use crate::ranges::Descriptions;
use crate::recorded::{Availability, RequestLog};
use crate::settings::Settings;

#[derive(Debug, thiserror::Error)]
pub enum LoadError {
    #[error(transparent)]
    Invalid(#[from] Invalid),
    #[error(transparent)]
    Input(#[from] InputError),
}

#[derive(Debug)]
pub struct Inputs {
    pub(super) blueprint: Blueprint,
    pub(super) flows: Option<FlowFile>,
    pub(super) availability: Option<Arc<Availability>>,
    pub(super) log: Option<Arc<RequestLog>>,
    pub(super) descriptions: Option<Descriptions>,
    has_peers: bool,
    unused_keys: Vec<String>,
}

impl Inputs {
    /// `has_peers` is false where the flows of `[traffic]` run alone.
    pub fn load(settings: &Settings, has_peers: bool) -> Result<Self, LoadError> {
        let (workload, churn) = (&settings.workload, settings.churn.as_ref());
        let trace = churn.and_then(|churn| Some((churn.file.as_ref()?, &churn.trace)));
        let log = workload
            .file
            .as_ref()
            .filter(|_| workload.kind == WorkloadKind::Trace);
        let has_ranges = workload.kind == WorkloadKind::Ranges;
        let inputs = Self {
            unused_keys: settings.unused_keys(),
            blueprint: settings.underlay.load()?,
            flows: settings
                .traffic
                .as_ref()
                .map(|traffic| FlowFile::read(&traffic.file))
                .transpose()?,
            availability: trace
                .map(|(file, format)| format.read(file, settings.duration))
                .transpose()?
                .map(Arc::new),
            log: log
                .map(|file| workload.log.read(file))
                .transpose()?
                .map(Arc::new),
            descriptions: has_ranges
                .then(|| Descriptions::load(settings))
                .transpose()?,
            has_peers,
        };
        inputs.check(settings, if has_peers { settings.peers.count } else { 0 })?;
        Ok(inputs)
    }

    fn check(&self, settings: &Settings, peers: u32) -> Result<(), LoadError> {
        self.blueprint
            .check(peers)
            .map_err(|invalid| invalid.inside("underlay"))?;
        if let Some(machines) = self.availability.as_ref().map(|trace| trace.machines.len()) {
            let cause = format!(
                "is {peers}, but the availability trace has only {machines} machines in this period"
            );
            Invalid::unless(peers as usize <= machines, "peers.count", cause)?;
        }
        if self.flows.is_some() || settings.fault.iter().any(|fault| !fault.links.is_empty()) {
            let routes = self.routes(run_seed(settings.seed, 0), peers);
            self.flows
                .iter()
                .try_for_each(|flows| flows.resolve(&routes).map(drop))?;
            faults::named_links(&settings.fault, routes.underlay())?;
        }
        Ok(())
    }

    pub(super) fn routes(&self, seed: u64, peers: u32) -> Arc<Routes> {
        let servers = if peers > 0 { SERVERS } else { 0 };
        Arc::new(Routes::new(Arc::new(
            self.blueprint.build(seed, peers, servers),
        )))
    }

    /// What had to be assumed about the files.
    pub fn warnings(&self) -> Vec<String> {
        let lists = [
            Some(&self.unused_keys[..]),
            Some(self.blueprint.warnings()),
            self.has_peers.then_some(self.blueprint.host_warnings()),
            self.flows.as_ref().map(|flows| &flows.warnings[..]),
            self.availability.as_ref().map(|trace| &trace.warnings[..]),
            self.log.as_ref().map(|log| &log.warnings[..]),
            self.descriptions
                .as_ref()
                .map(|descriptions| &descriptions.warnings[..]),
        ];
        lists.into_iter().flatten().flatten().cloned().collect()
    }
}
