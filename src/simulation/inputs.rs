//! The files that a scenario names, read and checked once for all of its runs.

use std::sync::Arc;

use overlaysim_input::InputError;
use overlaysim_protocols::WorkloadKind;
use overlaysim_underlay::{Blueprint, Routes};
use overlaysim_units::Invalid;

use super::faults::Faults;
use super::flows::FlowFile;
use super::population::SERVERS;
use super::run_seed;
use crate::ranges::Descriptions;
use crate::recorded::{Availability, RequestLog};
use crate::settings::Settings;

/// A file that cannot be read, or a setting that does not fit it.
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
        let inputs = Self {
            unused_keys: settings.unused_keys(),
            blueprint: settings.underlay.load()?,
            flows: read_flows(settings)?,
            availability: read_availability(settings)?,
            log: read_log(settings)?,
            descriptions: match settings.workload.kind {
                WorkloadKind::Ranges => Some(Descriptions::load(settings)?),
                _ => None,
            },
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
            let seed = run_seed(settings.seed, 0);
            let routes = self.routes(seed, peers);
            if let Some(flows) = &self.flows {
                flows.resolve(&routes)?;
            }
            Faults::new(&settings.fault, routes.underlay(), seed)?;
        }
        Ok(())
    }

    pub(super) fn routes(&self, seed: u64, peers: u32) -> Arc<Routes> {
        let servers = if peers > 0 { SERVERS } else { 0 };
        let underlay = self.blueprint.build(seed, peers, servers);
        Arc::new(Routes::new(Arc::new(underlay)))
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

fn read_flows(settings: &Settings) -> Result<Option<FlowFile>, InputError> {
    let traffic = settings.traffic.as_ref();
    traffic
        .map(|traffic| FlowFile::read(&traffic.file))
        .transpose()
}

fn read_availability(settings: &Settings) -> Result<Option<Arc<Availability>>, LoadError> {
    if let Some(churn) = &settings.churn
        && let Some(file) = &churn.file
    {
        return Ok(Some(Arc::new(churn.trace.read(file, settings.duration)?)));
    }
    Ok(None)
}

fn read_log(settings: &Settings) -> Result<Option<Arc<RequestLog>>, LoadError> {
    let workload = &settings.workload;
    match (workload.kind, &workload.file) {
        (WorkloadKind::Trace, Some(file)) => Ok(Some(Arc::new(workload.log.read(file)?))),
        _ => Ok(None),
    }
}
