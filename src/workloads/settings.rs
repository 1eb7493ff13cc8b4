//! The `[workload]` table.

use std::path::PathBuf;

use overlaysim_protocols::WorkloadKind;
use overlaysim_units::{Distribution, Invalid, Time};
use serde::{Deserialize, Serialize};

use super::broadcast::BroadcastSettings;
use super::{content, ranges};
use crate::validation::{validate_recurring, validate_share};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct WorkloadSettings {
    pub kind: WorkloadKind,
    pub start: Option<Time>,
    /// No request is made from this time on.
    pub stop: Option<Time>,
    /// A plain time is the mean of an exponential distribution.
    pub interval: Distribution<Time>,
    pub timeout: Time,
    /// The share of peers that do not keep what they download.
    pub free_rider_share: f64,
    /// The request log of `trace`, or the descriptions of `ranges`.
    pub file: Option<PathBuf>,
    pub items: u32,
    pub values: ranges::Values,
    pub sharers: content::UserClass,
    pub free_riders: content::UserClass,
    pub flash_crowd: Option<content::FlashCrowd>,
    pub ranges: ranges::RangeSettings,
    pub log: content::log::LogFormat,
    #[serde(skip_serializing_if = "BroadcastSettings::is_default")]
    pub broadcast: BroadcastSettings,
}

impl Default for WorkloadSettings {
    fn default() -> Self {
        Self {
            kind: WorkloadKind::default(),
            start: None,
            stop: None,
            interval: Time::from_secs(60).into(),
            timeout: Time::from_secs(10),
            free_rider_share: 0.25,
            file: None,
            items: 10_000,
            values: Default::default(),
            sharers: Default::default(),
            free_riders: Default::default(),
            flash_crowd: None,
            ranges: Default::default(),
            log: Default::default(),
            broadcast: Default::default(),
        }
    }
}

impl WorkloadSettings {
    pub fn moves_content(&self) -> bool {
        matches!(self.kind, WorkloadKind::PeerBehaviour | WorkloadKind::Trace)
    }

    /// No request is made from this time on.
    pub fn end(&self) -> Time {
        self.stop.unwrap_or(Time::MAX)
    }

    /// Checks the keys that workloads share.
    pub(super) fn validate(&self, reads_file: bool) -> Result<(), Invalid> {
        validate_recurring("interval", &self.interval)?;
        Invalid::unless_within(
            "timeout",
            self.timeout,
            Time::from_millis(1),
            Time::from_secs(3_600),
        )?;
        validate_share("free_rider_share", self.free_rider_share)?;
        Invalid::unless(
            reads_file || self.file.is_none(),
            "file",
            "only the trace and ranges workloads read a file",
        )
    }
}
