//! When machines were up: the keys of `[churn.trace]`, and which form a trace has.

use std::path::Path;

use overlaysim_input::{InputError, Table, Text, heading_key, lookalikes, read_text};
use overlaysim_units::{Invalid, Time};
use serde::{Deserialize, Serialize};

use super::clock::{self, Clock, Replay, TIME_NAMES};
use super::sessions::{Recording, is_headerless};
use super::{counted, optional, required};

const MACHINE_NAMES: &[&str] = &[
    "machine",
    "node",
    "peer",
    "host",
    "machine_id",
    "node_id",
    "peer_id",
    "host_id",
    "id",
];
const START_NAMES: &[&str] = &[
    "start",
    "start_s",
    "start_ms",
    "start_time",
    "session_start",
    "join",
    "join_time",
    "up",
    "from",
    FTA_START,
];
const END_NAMES: &[&str] = &[
    "end",
    "end_s",
    "end_ms",
    "end_time",
    "session_end",
    "stop",
    "stop_s",
    "leave",
    "leave_time",
    "down",
    "to",
    "event_stop_time",
    "event_end_time",
];
const STATE_NAMES: &[&str] = &["state", "event", "status", "action", "online"];
/// The Failure Trace Archive lists spells of either kind, and their type says which.
const FTA_START: &str = "event_start_time";
const FTA_STATE: &[&str] = &["state", "event_type"];

/// The `[churn.trace]` table: how to read and replay `churn.file`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct AvailabilityFormat {
    /// How long after the trace's earliest time the run begins.
    offset: Time,
    /// The seconds of the trace that pass in one simulated second.
    speed: f64,
    time_unit: Option<String>,
    columns: Columns,
}

/// Headings, for a table that does not use the usual ones.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Columns {
    machine: Option<String>,
    start: Option<String>,
    end: Option<String>,
    time: Option<String>,
    state: Option<String>,
}

impl Default for AvailabilityFormat {
    fn default() -> Self {
        Self {
            offset: Time::ZERO,
            speed: 1.0,
            time_unit: None,
            columns: Columns::default(),
        }
    }
}

/// When each machine of a trace was up.
#[derive(Debug)]
pub struct Availability {
    /// For each machine, its spans in simulated time: in order, not empty and not touching.
    pub machines: Vec<Vec<(Time, Time)>>,
    pub warnings: Vec<String>,
}

impl AvailabilityFormat {
    pub fn validate(&self) -> Result<(), Invalid> {
        clock::validate(self.time_unit.as_deref(), self.speed)
    }

    /// Reads what falls within a run of `duration`. Machines that are never up in it are left out.
    pub fn read(&self, path: &Path, duration: Time) -> Result<Availability, InputError> {
        self.parse(&read_text(path)?, duration)
    }

    pub(super) fn parse(&self, text: &Text, duration: Time) -> Result<Availability, InputError> {
        let mut recording = self.recording(text)?;
        let replay = Replay {
            first: recording
                .earliest()
                .ok_or_else(|| text.error(None, "has no sessions"))?,
            offset: self.offset,
            speed: self.speed,
        };
        let mut notes = Vec::from_iter(recording.pair_events());
        notes.extend(recording.take_out_downtime());
        let (machines, overlaps) = recording.spans(&replay, duration);
        let what = "sessions that overlap another of their machine";
        notes.extend(counted(overlaps, what, "merged"));
        let ends = machines.iter().filter_map(|spans| spans.last());
        let nobody = "has no machine up during the run; is churn.trace.offset beyond its end?";
        let last = ends
            .map(|span| span.1)
            .max()
            .ok_or_else(|| text.error(None, nobody))?;
        if last < duration {
            notes.push(format!(
                "no machine is up from {last} to the end of the run"
            ));
        }
        notes.extend(lookalikes(recording.machines.names()));
        let mut warnings = [text.warnings(), &recording.warnings].concat();
        warnings.extend(notes.iter().map(|note| text.error(None, note).to_string()));
        Ok(Availability { machines, warnings })
    }

    fn recording(&self, text: &Text) -> Result<Recording, InputError> {
        let (names, unit) = (&self.columns, self.time_unit.as_deref());
        let machine = required(&names.machine, MACHINE_NAMES);
        let (start, end) = (
            required(&names.start, START_NAMES),
            required(&names.end, END_NAMES),
        );
        let (time, state) = (
            required(&names.time, TIME_NAMES),
            required(&names.state, STATE_NAMES),
        );
        let as_sessions = Table::new(text, &[machine, start, end]).and_then(|table| {
            let is_fta = table.heading("start").map(heading_key) == Some(heading_key(FTA_START));
            match is_fta || names.state.is_some() {
                true => Table::new(
                    text,
                    &[machine, start, end, optional(&names.state, FTA_STATE)],
                ),
                false => Ok(table),
            }
        });
        let as_events = Table::new(text, &[machine, time, state]);
        let wants_events = names.time.is_some()
            || (names.state.is_some() && (as_events.is_ok() || as_sessions.is_err()));
        match (as_sessions, as_events) {
            (Ok(table), _) if !wants_events => Recording::from_sessions(table, unit),
            (_, Ok(table)) => Recording::from_events(table, unit),
            _ if is_headerless(text) => Recording::from_lines(text, Clock::new(unit)),
            (Err(mut error), _) if !wants_events => {
                error.cause += "; a trace needs machine, start and end, or machine, time and state \
                                (churn.trace.columns names others)";
                Err(error)
            }
            (_, Err(error)) => Err(error),
        }
    }
}
