//! When machines were up: `.avt` files, and tables of sessions or of events.

use std::path::Path;

use overlaysim_input::{InputError, Table, Text, quoted, read_text};
use overlaysim_units::{Invalid, Time};
use serde::{Deserialize, Serialize};

use super::clock::{self, Clock, Replay, TIME_NAMES};
use super::{Field, Numbering};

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
];
const STATE_NAMES: &[&str] = &["state", "event", "status", "action", "online"];
const UP: [&str; 6] = ["up", "join", "online", "on", "1", "true"];
const DOWN: [&str; 6] = ["down", "leave", "offline", "off", "0", "false"];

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

/// A trace as its file has it, in seconds.
#[derive(Debug, Default)]
struct Recording {
    machines: Numbering,
    /// A machine, a start and an end, which may be infinite.
    sessions: Vec<(u32, f64, f64)>,
    /// A machine, a time and whether it comes up.
    events: Vec<(u32, f64, bool)>,
    warnings: Vec<String>,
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
        let starts = recording.sessions.iter().map(|session| session.1);
        let first = starts
            .chain(recording.events.iter().map(|event| event.1))
            .reduce(f64::min);
        let replay = Replay {
            first: first.ok_or_else(|| text.error(None, "has no sessions"))?,
            offset: self.offset,
            speed: self.speed,
        };
        let mut notes = Vec::from_iter(recording.pair_events());
        let (machines, overlaps) = recording.spans(&replay, duration);
        if overlaps > 0 {
            notes.push(format!(
                "sessions that overlap another of their machine ({overlaps}): merged"
            ));
        }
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
        notes.extend(recording.machines.lookalikes());
        let mut warnings = [text.warnings(), &recording.warnings].concat();
        warnings.extend(notes.iter().map(|note| text.error(None, note).to_string()));
        Ok(Availability { machines, warnings })
    }

    fn recording(&self, text: &Text) -> Result<Recording, InputError> {
        let (names, unit) = (&self.columns, self.time_unit.as_deref());
        let machine = Field::required(names.machine.as_deref(), MACHINE_NAMES);
        let start = Field::required(names.start.as_deref(), START_NAMES);
        let end = Field::required(names.end.as_deref(), END_NAMES);
        let time = Field::required(names.time.as_deref(), TIME_NAMES);
        let state = Field::required(names.state.as_deref(), STATE_NAMES);
        let (sessions, events) = ([machine, start, end], [machine, time, state]);
        let open =
            |fields: [Field<'_>; 3]| Table::new(text, &fields.map(|field| field.column)).err();
        let wants_events = names.time.is_some() || names.state.is_some();
        let mut recording = Recording::default();
        match (open(sessions), open(events)) {
            (None, _) if !wants_events => recording.read_sessions(text, sessions, unit)?,
            (_, None) => recording.read_events(text, events, unit)?,
            _ if is_headerless(text) => recording.read_lines(text, Clock::new(unit))?,
            (Some(mut error), _) if !wants_events => {
                error.cause += "; a trace needs machine, start and end, or machine, time and state \
                                (churn.trace.columns names others)";
                return Err(error);
            }
            (_, Some(error)) => return Err(error),
        }
        Ok(recording)
    }
}

/// Whether the first line is `id count start end ...` or `time id up`.
fn is_headerless(text: &Text) -> bool {
    text.data_lines().next().is_some_and(|(_, line)| {
        let count = line.split_whitespace().nth(1);
        event_words(line).is_some() || count.is_some_and(|count| count.parse::<u32>().is_ok())
    })
}

fn event_words(line: &str) -> Option<(&str, &str, bool)> {
    match line.split_whitespace().take(4).collect::<Vec<_>>()[..] {
        [time, machine, state] => Some((time, machine, is_up(state).ok()?)),
        _ => None,
    }
}

fn is_up(state: &str) -> Result<bool, String> {
    let is_among = |words: &[&str]| words.iter().any(|word| state.eq_ignore_ascii_case(word));
    match (is_among(&UP), is_among(&DOWN)) {
        (false, false) => Err(format!(
            "the state {} is neither up nor down",
            quoted(state)
        )),
        (up, _) => Ok(up),
    }
}

impl Recording {
    fn add_session(&mut self, machine: &str, start: f64, end: f64) -> Result<(), String> {
        if end < start {
            return Err("a session ends before it starts".to_owned());
        }
        self.sessions
            .push((self.machines.number(machine), start, end));
        Ok(())
    }

    fn read_lines(&mut self, text: &Text, clock: Clock) -> Result<(), InputError> {
        let first = text.data_lines().next();
        let has_events = first.is_some_and(|(_, line)| event_words(line).is_some());
        for (number, line) in text.data_lines() {
            let read = if has_events {
                Self::read_event_line
            } else {
                Self::read_avt_line
            };
            read(self, line, clock).map_err(|cause| text.error(number, cause))?;
        }
        Ok(())
    }

    fn read_event_line(&mut self, line: &str, clock: Clock) -> Result<(), String> {
        let (time, machine, up) =
            event_words(line).ok_or("is not `time id up` or `time id down`")?;
        self.events
            .push((self.machines.number(machine), clock.word(time)?, up));
        Ok(())
    }

    fn read_avt_line(&mut self, line: &str, clock: Clock) -> Result<(), String> {
        let words: Vec<&str> = line.split_whitespace().collect();
        let [machine, count, ref times @ ..] = words[..] else {
            return Err("is not `id count start end ...`".to_owned());
        };
        let (pairs, odd) = times.as_chunks::<2>();
        if count.parse() != Ok(pairs.len()) || !odd.is_empty() {
            let (count, times) = (quoted(count), times.len());
            return Err(format!("states {count} sessions, but has {times} times"));
        }
        for [start, end] in pairs {
            self.add_session(machine, clock.word(start)?, clock.word(end)?)?;
        }
        Ok(())
    }

    fn read_sessions(
        &mut self,
        text: &Text,
        fields: [Field<'_>; 3],
        unit: Option<&str>,
    ) -> Result<(), InputError> {
        let mut table = Table::new(text, &fields.map(|field| field.column))?;
        let [machine, start, end] = fields.map(|field| field.name);
        let [start_clock, end_clock] =
            [start, end].map(|name| Clock::for_column(unit, &table, name));
        while let Some(row) = table.next_row()? {
            let until = row.optional_text(end).map(|_| end_clock.cell(&row, end));
            let (from, until) = (start_clock.cell(&row, start)?, until.transpose()?);
            self.add_session(row.text(machine)?, from, until.unwrap_or(f64::INFINITY))
                .map_err(|cause| row.error(cause))?;
        }
        self.warnings = table.warnings();
        Ok(())
    }

    fn read_events(
        &mut self,
        text: &Text,
        fields: [Field<'_>; 3],
        unit: Option<&str>,
    ) -> Result<(), InputError> {
        let mut table = Table::new(text, &fields.map(|field| field.column))?;
        let [machine, time, state] = fields.map(|field| field.name);
        let clock = Clock::for_column(unit, &table, time);
        while let Some(row) = table.next_row()? {
            let up = is_up(row.text(state)?).map_err(|cause| row.error(cause))?;
            let machine = self.machines.number(row.text(machine)?);
            self.events.push((machine, clock.cell(&row, time)?, up));
        }
        self.warnings = table.warnings();
        Ok(())
    }

    /// Turns events into sessions. Returns a note if some changed nothing.
    fn pair_events(&mut self) -> Option<String> {
        self.events
            .sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        let mut idle = 0;
        for history in self.events.chunk_by(|a, b| a.0 == b.0) {
            let mut up_since = None;
            for &(machine, time, up) in history {
                match (up_since, up) {
                    (None, true) => up_since = Some(time),
                    (Some(start), false) => {
                        self.sessions.push((machine, start, time));
                        up_since = None;
                    }
                    _ => idle += 1,
                }
            }
            self.sessions
                .extend(up_since.map(|start| (history[0].0, start, f64::INFINITY)));
        }
        let rule = "ignored; a machine is down until it first comes up";
        (idle > 0).then(|| format!("events that repeat their machine's state ({idle}): {rule}"))
    }

    /// The spans of each machine that is up in the run, and how many sessions overlapped.
    fn spans(&mut self, replay: &Replay, duration: Time) -> (Vec<Vec<(Time, Time)>>, usize) {
        self.sessions
            .sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        let (mut machines, mut overlaps) = (Vec::new(), 0);
        for history in self.sessions.chunk_by(|a, b| a.0 == b.0) {
            let mut spans: Vec<(Time, Time)> = Vec::new();
            for &(_, start, end) in history {
                let (start, end) = (replay.simulated(start), replay.simulated(end));
                match spans.last_mut() {
                    _ if start == end || start >= duration => {}
                    Some(last) if start <= last.1 => {
                        overlaps += usize::from(start < last.1);
                        last.1 = last.1.max(end);
                    }
                    _ => spans.push((start, end)),
                }
            }
            machines.extend((!spans.is_empty()).then_some(spans));
        }
        (machines, overlaps)
    }
}
