//! Availability traces and request logs.

use std::path::Path;

use overlaysim_input::InputError;
use overlaysim_units::{Invalid, Size, Time};
use serde::{Deserialize, Serialize};

/// The `[churn.trace]` table: how to read and replay `churn.file`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct AvailabilityFormat {}

/// When each machine of a trace was up.
#[derive(Debug, Default)]
pub struct Availability {
    /// For each machine, its spans in simulated time: in order, not empty and not touching.
    pub machines: Vec<Vec<(Time, Time)>>,
    pub warnings: Vec<String>,
}

impl AvailabilityFormat {
    pub fn validate(&self) -> Result<(), Invalid> {
        Ok(())
    }

    /// Reads what falls within a run of `duration`.
    pub fn read(&self, path: &Path, _duration: Time) -> Result<Availability, InputError> {
        Err(InputError::new(
            path,
            None,
            "availability traces cannot be read",
        ))
    }
}

/// The `[workload.log]` table: how to read and replay `workload.file`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct LogFormat {}

/// One line of a request log.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct LoggedRequest {
    /// The simulated time since `workload.start`.
    pub time: Time,
    /// The client, numbered from 0 in order of appearance, if the log names one.
    pub client: Option<u32>,
    /// An index into [`RequestLog::objects`].
    pub object: u32,
}

/// Requests to replay.
#[derive(Debug, Default)]
pub struct RequestLog {
    /// Each object's name and size.
    pub objects: Vec<(String, Size)>,
    /// In order of time.
    pub requests: Vec<LoggedRequest>,
    pub warnings: Vec<String>,
}

impl LogFormat {
    pub fn validate(&self) -> Result<(), Invalid> {
        Ok(())
    }

    pub fn read(&self, path: &Path) -> Result<RequestLog, InputError> {
        Err(InputError::new(path, None, "request logs cannot be read"))
    }
}
