//! The files that a scenario names, read and checked once for all of its runs.

use std::sync::Arc;

use overlaysim_input::InputError;
use overlaysim_underlay::{Blueprint, Routes, Underlay};
use overlaysim_units::Invalid;

use super::faults::Faults;
use super::flows::FlowFile;
use super::{population, run_seed};
use crate::recorded::Availability;
use crate::settings::Settings;
use crate::workloads::{LoadError, Loaded};

#[derive(Debug)]
pub struct Inputs {
    pub(super) blueprint: Blueprint,
    pub(super) flows: Option<FlowFile>,
    pub(super) availability: Option<Arc<Availability>>,
    pub workload: Loaded,
    has_peers: bool,
}

impl Inputs {
    /// `has_peers` is false where the flows of `[traffic]` run alone.
    pub fn load(settings: &Settings, has_peers: bool) -> Result<Self, LoadError> {
        let inputs = Self {
            blueprint: settings.underlay.load()?,
            flows: read_flows(settings)?,
            availability: read_availability(settings)?,
            workload: settings.of_workloads().load()?,
            has_peers,
        };
        inputs.check_room(inputs.peers(settings))?;
        Ok(inputs)
    }

    fn check_room(&self, peers: u32) -> Result<(), LoadError> {
        self.blueprint
            .check(peers)
            .map_err(|invalid| invalid.inside("underlay"))?;
        if let Some(machines) = self.availability.as_ref().map(|trace| trace.machines.len()) {
            let cause = format!(
                "is {peers}, but the availability trace has only {machines} machines in this period"
            );
            Invalid::unless(peers as usize <= machines, "peers.count", cause)?;
        }
        Ok(())
    }

    /// Checks that the underlay of every replication has the nodes and links that flows and faults
    /// name. It has to build each.
    pub fn check_names(&self, settings: &Settings) -> Result<(), LoadError> {
        if self.flows.is_none() && settings.fault.iter().all(|fault| fault.links.is_empty()) {
            return Ok(());
        }
        for replication in 0..settings.replications {
            let seed = run_seed(settings.seed, replication);
            let underlay = self.underlay(settings, seed);
            let note = match replication {
                0 => String::new(),
                _ => format!(
                    " in replication {replication}; the seed decides what a generated underlay \
                     has and where hosts are, and only the routers of a file stay the same"
                ),
            };
            if let Err(mut invalid) = Faults::new(&settings.fault, &underlay, seed) {
                invalid.cause += &note;
                return Err(invalid.into());
            }
            if let Some(flows) = &self.flows
                && let Err(mut error) = flows.resolve(&Routes::new(underlay))
            {
                error.cause += &note;
                return Err(error.into());
            }
        }
        Ok(())
    }

    /// How many routers and links the underlay has.
    pub fn underlay_size(&self, settings: &Settings) -> (u64, u64) {
        self.blueprint.size(self.peers(settings))
    }

    fn peers(&self, settings: &Settings) -> u32 {
        if self.has_peers {
            settings.peers.count
        } else {
            0
        }
    }

    fn underlay(&self, settings: &Settings, seed: u64) -> Arc<Underlay> {
        Arc::new(match self.has_peers {
            true => population::underlay(settings, &self.blueprint, seed),
            false => self.blueprint.build(seed, 0, 0),
        })
    }

    pub(super) fn routes(&self, settings: &Settings, seed: u64) -> Arc<Routes> {
        Arc::new(Routes::new(self.underlay(settings, seed)))
    }

    /// What had to be assumed about the files.
    pub fn warnings(&self) -> Vec<String> {
        let lists = [
            Some(self.blueprint.warnings()),
            self.has_peers.then_some(self.blueprint.host_warnings()),
            self.flows.as_ref().map(|flows| &flows.warnings[..]),
            self.availability.as_ref().map(|trace| &trace.warnings[..]),
            Some(&self.workload.warnings[..]),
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
