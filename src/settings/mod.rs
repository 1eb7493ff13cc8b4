//! What one run is given: every table of a scenario but its overlays, sweep and figures.

mod churn;
#[cfg(test)]
mod documented;
mod fault;
mod peers;
mod trace;
mod unused;

use std::path::PathBuf;

use overlaysim_input::limits;
use overlaysim_protocols::{Configured, RpcSettings};
use overlaysim_sim::TcpSettings;
use overlaysim_underlay::UnderlayConfig;
use overlaysim_units::{Invalid, Time};
use serde::{Deserialize, Serialize};

pub use churn::Churn;
pub use fault::{Fault, FaultKind, SERVER_ROLES, Unit};
pub use peers::{Peers, Start};
pub use trace::Trace;

use crate::workloads::{ContentSettings, Tables, WorkloadSettings};

/// How long after publishing the requests start, unless the scenario says.
const SETTLING: Time = Time::from_secs(100);

/// The `[traffic]` table.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Traffic {
    pub file: PathBuf,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    pub seed: u64,
    pub duration: Time,
    pub warmup: Time,
    pub replications: u32,
    /// Whether a run fails unless the overlay's invariants hold at its end.
    pub check_invariants: bool,
    pub underlay: UnderlayConfig,
    pub peers: Peers,
    pub rpc: RpcSettings,
    #[serde(skip_serializing_if = "TcpSettings::is_default")]
    pub tcp: TcpSettings,
    pub content: ContentSettings,
    pub workload: WorkloadSettings,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub churn: Option<Churn>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub fault: Vec<Fault>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub traffic: Option<Traffic>,
    pub trace: Trace,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            seed: 1,
            duration: Time::from_secs(1_000),
            warmup: Time::ZERO,
            replications: 3,
            check_invariants: false,
            underlay: UnderlayConfig::default(),
            peers: Peers::default(),
            rpc: RpcSettings::default(),
            tcp: TcpSettings::default(),
            content: ContentSettings::default(),
            workload: WorkloadSettings::default(),
            churn: None,
            fault: Vec::new(),
            traffic: None,
            trace: Trace::default(),
        }
    }
}

impl Settings {
    /// When the last peer has come online.
    pub fn joining_ends(&self) -> Time {
        match self.peers.start {
            Start::Join => self.peers.join_window,
            Start::Converged => Time::ZERO,
        }
    }

    pub fn publish_at(&self) -> Time {
        self.content.publish_at.unwrap_or(self.joining_ends())
    }

    pub fn requests_start(&self) -> Time {
        self.workload.start.unwrap_or(self.publish_at() + SETTLING)
    }

    pub fn of_workloads(&self) -> Tables<'_> {
        Tables {
            content: &self.content,
            workload: &self.workload,
        }
    }

    /// The same settings, with every default that derives from another key filled in.
    pub fn resolved(&self) -> Self {
        let mut resolved = self.clone();
        resolved.content.publish_at = Some(self.publish_at());
        resolved.workload.start = Some(self.requests_start());
        let usual_warmup = self.of_workloads().usual_warmup(self.requests_start());
        if self.warmup == Time::ZERO && usual_warmup < self.duration {
            resolved.warmup = usual_warmup;
        }
        if let Some(churn) = resolved.churn.as_mut().filter(|churn| churn.file.is_none()) {
            churn.start.get_or_insert(self.joining_ends());
        }
        for fault in &mut resolved.fault {
            fault.fraction = Some(fault.fraction());
        }
        resolved
    }

    /// The files that the settings name.
    pub fn paths_mut(&mut self) -> Vec<&mut PathBuf> {
        let mut paths = self.underlay.paths_mut();
        paths.extend(&mut self.workload.file);
        paths.extend(self.churn.as_mut().and_then(|churn| churn.file.as_mut()));
        paths.extend(self.traffic.as_mut().map(|traffic| &mut traffic.file));
        paths
    }

    /// Checks everything that depends on neither a file nor the overlay.
    pub fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_within("seed", self.seed, 0, i64::MAX as u64)?;
        Invalid::unless_within(
            "duration",
            self.duration,
            Time::from_micros(1),
            limits::DURATION,
        )?;
        let cause = format!("must be less than the duration, {}", self.duration);
        Invalid::unless(self.warmup < self.duration, "warmup", cause)?;
        Invalid::unless_within("replications", self.replications as usize, 1, limits::RUNS)?;
        inside("underlay", self.underlay.validate())?;
        inside("peers", self.peers.validate())?;
        inside("rpc", self.rpc.validate())?;
        inside("tcp", self.tcp.validate())?;
        self.of_workloads().validate()?;
        inside("churn", self.churn.as_ref().map_or(Ok(()), Churn::validate))?;
        for (index, fault) in self.fault.iter().enumerate() {
            inside(&format!("fault.{index}"), fault.validate(self.peers.count))?;
        }
        inside("trace", self.trace.validate(self.peers.count))
    }

    /// Checks that `overlay` can do what the settings ask of it.
    pub fn validate_for(&self, overlay: &Configured) -> Result<(), Invalid> {
        self.of_workloads().validate_for(overlay)?;
        let kind = overlay.kind();
        let cause = format!("{} has no converged start", kind.name);
        Invalid::unless(
            kind.converges || self.peers.start == Start::Join,
            "peers.start",
            cause,
        )?;
        let bits = overlay.runnable().id_bits();
        let cause = format!(
            "{}'s {bits}-bit ids are too few for this many peers",
            kind.name
        );
        Invalid::unless(
            bits >= u32::BITS || self.peers.count <= 1 << bits,
            "peers.count",
            cause,
        )
    }
}

fn inside(table: &str, checked: Result<(), Invalid>) -> Result<(), Invalid> {
    checked.map_err(|invalid| invalid.inside(table))
}
